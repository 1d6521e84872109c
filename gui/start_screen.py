"""What the window shows before anything is open."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import TYPE_CHECKING

from PySide6.QtGui import QIcon, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QLabel, QPushButton, QWidget

from engine import __version__
from engine.analyses.demo import all_demos
from gui.autosave import Recovery
from gui.recent import recent_paths
from gui.widgets.basics import ElidedLabel, button, column, frame, label, refill, row, scrolling

if TYPE_CHECKING:
    from gui.file_actions import FileActions


TUTORIALS = {
    "at the tank": "tutorial-tank",
    "analysing a record": "tutorial-analyst",
    "inspecting a riser": "tutorial-inspection",
}


def application_icon() -> QIcon:
    return QIcon(str(files("resources").joinpath("icons", "riserscope.svg")))


class StartScreen(QWidget):
    def __init__(self, actions: FileActions, show_manual: Callable[[str], object]) -> None:
        super().__init__()
        self._actions = actions
        logo = QLabel()
        logo.setPixmap(application_icon().pixmap(64, 64))
        purpose = (
            f"Vibration, damage, wall thickness and fatigue life of marine risers. Version {__version__}"
        )
        self.open_button = button("Open a record or a setup…", actions.open, "primary")
        self.project_button = button("Open a project…", actions.open_project)
        self.new_button = button("Describe a riser", actions.new_project)
        self.connect_button = button(
            "Connect", actions.connect_live, tip="To a serial or NI stream, or a replay."
        )
        self.demo_buttons: dict[str, QPushButton] = {}
        self.recent_buttons: list[QPushButton] = []
        self.recovery_buttons: list[QPushButton] = []
        demos = column(label("Demos", "heading"), margin=16, gap=2)
        for name, demo in all_demos().items():
            self.demo_buttons[name] = button(demo.title, partial(actions.open_demo, name), "link")
            demos.addSpacing(8)
            demos.addLayout(row(self.demo_buttons[name], None))
            demos.addLayout(_indented(label(demo.summary, "muted", wrap=True)))
        demos.addStretch()
        self._recent = column(margin=16)
        self._recoveries = column()
        tutorials = column(label("Five-minute tutorials", "heading"), margin=16, gap=4)
        for title, chapter in TUTORIALS.items():
            tutorials.addLayout(row(button(title.capitalize(), partial(show_manual, chapter), "link"), None))
        left = column((frame(self._recent, "card"), 1), frame(tutorials, "card"), gap=16)
        content = column(
            None,
            row(logo, (column(label("RiserScope", "title"), label(purpose, "muted"), gap=0), 1), gap=16),
            row(
                self.open_button,
                self.project_button,
                self.new_button,
                self.connect_button,
                label("or drop a file here", "muted"),
                None,
                gap=10,
            ),
            self._recoveries,
            row((left, 1), (frame(demos, "card"), 1), gap=16),
            None,
            margin=16,
            gap=20,
        )
        page = frame(content)
        page.setMaximumWidth(62 * self.fontMetrics().height())
        self.setLayout(column(scrolling(frame(row(None, (page, 20), None)))))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.refresh()

    def refresh(self) -> None:
        listing = column(label("Recent", "heading"), gap=2)
        self.recent_buttons = []
        for path in recent_paths()[:6]:
            self.recent_buttons.append(
                button(path.name[:50], partial(self._actions.open_paths, [path]), "link")
            )
            listing.addSpacing(8)
            listing.addLayout(row(self.recent_buttons[-1], None))
            listing.addLayout(_indented(ElidedLabel(str(path.parent), "muted")))
        if not self.recent_buttons:
            listing.addSpacing(8)
            listing.addWidget(
                label("Projects and records that you open will be listed here.", "muted", wrap=True)
            )
        listing.addStretch()
        refill(self._recent, [frame(listing)])
        notices: list[QWidget] = []
        self.recovery_buttons = []
        for found in self._actions.autosave.abandoned():
            text = label(
                f"Unsaved work on {found.title} was kept at {found.time:%H:%M on %d %B %Y}.", wrap=True
            )
            self.recovery_buttons.append(button("Recover", partial(self._actions.recover, found), "primary"))
            discard = button("Discard", partial(self._discard, found))
            notices.append(frame(row((text, 1), self.recovery_buttons[-1], discard, margin=8), "notice"))
        refill(self._recoveries, notices)

    def _discard(self, found: Recovery) -> None:
        found.discard()
        self.refresh()


def _indented(widget: QWidget) -> QBoxLayout:
    layout = row(widget)
    layout.setContentsMargins(3, 0, 0, 0)
    return layout
