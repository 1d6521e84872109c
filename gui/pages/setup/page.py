"""The page itself: it holds the draft, shows it in every part, and hands it on whenever it is valid."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QKeyEvent, QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QLineEdit, QPushButton, QScrollArea, QTabWidget, QWidget

from engine.core.setup import Setup
from gui.pages.setup.cross_section import CrossSection
from gui.pages.setup.draft import FORMS, OWN_CURVE, TABLES, Draft, History, Problem, check, draft_of, restored
from gui.pages.setup.form import FormCard
from gui.pages.setup.parts import create_part
from gui.pages.setup.placement import PlacementPage
from gui.pages.setup.preview import ConditioningPreview
from gui.pages.setup.saving import save_setup
from gui.pages.setup.sensors import SensorTable
from gui.pages.setup.status import state_of
from gui.pages.setup.table import RowsTable
from gui.preferences import preferences
from gui.slices import later
from gui.widgets.basics import ElidedLabel, button, column, frame, refill, restyle, row, scrolling, tooltip
from gui.widgets.deferred import Deferred
from gui.widgets.riser_strip import RiserStrip
from gui.workspace import Workspace

_STEPS = {QKeySequence.StandardKey.Undo: -1, QKeySequence.StandardKey.Redo: 1}


class SetupPage(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.history = History(draft_of(workspace.setup))
        self.problems: list[Problem] = []
        self._applying = False
        self._parts = {name: Deferred(partial(self._build_part, name)) for name in (*TABLES, *FORMS)}
        self._preview = Deferred(partial(ConditioningPreview, workspace))
        self._placement = Deferred(partial(PlacementPage, workspace))
        self.strip, self.section = RiserStrip(workspace), CrossSection(workspace)
        self.section.setFixedWidth(self.strip.width())
        # One line each, so that the tables do not jump under the pointer as the messages change.
        self.headline, self.status = ElidedLabel(role="headline"), ElidedLabel(role="muted")
        self.links: list[QPushButton] = []
        self._links = row(gap=10)
        self.undo_button = button("Undo", partial(self.step, -1))
        self.redo_button = button("Redo", partial(self.step, 1))
        self.open_button = button("Open…", partial(workspace.action_requested.emit, "open_setup"))
        self.save_button = button("Save", lambda: self._save(workspace.setup_path))
        self.save_as_button = button("Save as…", lambda: self._save(None))
        self.tabs = self._build_tabs()
        files = row(
            self.undo_button, self.redo_button, self.open_button, self.save_button, self.save_as_button
        )
        second_line = frame(row(self.status, self._links, None, gap=10))
        second_line.setFixedHeight(self.fontMetrics().height() + 6)
        body = row(column((self.strip, 1), self.section), (self.tabs, 1), gap=10)
        self.setLayout(column(row((self.headline, 1), files), second_line, (body, 1), margin=10, gap=4))

        for key, step in _STEPS.items():
            QShortcut(key, self, partial(self.step, step))

        workspace.project_changed.connect(self._load_project)
        workspace.setup_changed.connect(self._follow_workspace)
        workspace.edited.connect(self._follow_workspace)
        workspace.record_changed.connect(self._show_again)
        preferences().changed.connect(self._show_again)
        self._load_project()

    def part(self, name: str) -> Any:
        """A table or a form, by its name in the draft."""
        return self._parts[name].content

    @property
    def sensors(self) -> SensorTable:
        return self.part("sensor")

    def step(self, step: int) -> None:
        """Undo with -1, and redo with 1."""
        before = self.history.draft
        self.history.step(step)
        self._apply()
        changed = [name for name in self._parts if before[name] != self.history.draft[name]]
        if len(changed) == 1:
            self._show_tab_of(self._parts[changed[0]])

    def go_to(self, name: str, row: int | None = None, key: str | None = None) -> None:
        self._show_tab_of(self._parts[name])
        self.part(name).focus_on(row, key)
        for area in self.tabs.findChildren(QScrollArea):
            if (focused := self.focusWidget()) and area.isAncestorOf(focused):
                area.ensureWidgetVisible(focused)

    def showEvent(self, event: QShowEvent) -> None:
        wanted, self.workspace.wanted_entry = self.workspace.wanted_entry, None
        if wanted:
            table, key = wanted
            name = "pipe" if table == "riser" and key in FORMS["pipe"].specs() else table
            if name in self._parts:
                later(self, partial(self.go_to, name, None, key))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A field claims the undo keys even with no typing of its own to undo."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            untouched = isinstance(watched, QLineEdit) and not watched.isModified()
            return untouched and any(event.matches(key) for key in _STEPS)
        return False

    def _build_part(self, name: str) -> RowsTable | FormCard:
        part = create_part(name, self.workspace)
        part.edited.connect(partial(self._edit, name))
        part.typing.connect(partial(self._sketch, name))
        for line in part.findChildren(QLineEdit):
            line.installEventFilter(self)
        self._show_part(part)
        return part

    def _show_part(self, part: RowsTable | FormCard) -> None:
        problems = [problem for problem in self.problems if problem.part == part.part]
        part.show_values(self.history.draft[part.part], problems)

    def _hide_filler(self) -> None:
        if self._parts["sensor"].built:
            self.sensors.show_filler(False)

    def _build_tabs(self) -> QTabWidget:
        parts, line = self._parts, self.fontMetrics().height()
        columns = (("riser", "record", "catenary"), ("pipe",), ("fatigue", "curve"))
        riser = row(*((column(*(parts[name] for name in names), None), 1) for names in columns))
        water, conditioning = (
            scrolling(frame(column(parts[name], None))) for name in ("water", "conditioning")
        )
        for side in (water, conditioning):
            side.setFixedWidth(19 * line)
        tabs = QTabWidget()
        tabs.addTab(parts["sensor"], "Sensors")
        tabs.addTab(scrolling(frame(riser)), "Riser and fatigue")
        tabs.addTab(frame(column(parts["section"], parts["wall_loss"], gap=14)), "Sections and wall loss")
        tabs.addTab(frame(row((parts["current"], 1), water, gap=10)), "Current and water")
        tabs.addTab(frame(row((self._preview, 1), conditioning, gap=10)), "Conditioning")
        tabs.addTab(self._placement, "Placement")
        return tabs

    def _show_tab_of(self, part: QWidget) -> None:
        for index in range(self.tabs.count()):
            if (tab := self.tabs.widget(index)) and (tab is part or tab.isAncestorOf(part)):
                self.tabs.setCurrentIndex(index)

    def _load_project(self) -> None:
        self._applied = self.workspace.setup
        self.history = History(draft_of(self._applied))
        if unfinished := restored(self.workspace.settings("setup").get("draft")):
            self.history.add(unfinished)
        self._hide_filler()
        self._show()

    def _follow_workspace(self) -> None:
        """A setup that was opened, or changed on another page, is one more step to undo."""
        if self._applying:
            return
        discarded = bool(self.problems) and not self.workspace.settings("setup")
        before, self._applied = self._applied, self.workspace.setup
        if discarded or (before is not self._applied and draft_of(before) != draft_of(self._applied)):
            self.history.add(draft_of(self.workspace.setup))
            self._hide_filler()
            self._apply()
        else:
            self._describe()

    def _edit(self, name: str, values: Any) -> None:
        if name == "conditioning" and isinstance(zero_file := values.get("zero_file"), Path):
            folder = (
                self.workspace.setup_path.parent
                if self.workspace.setup_path
                else self.workspace.project.folder
            )
            values = values | {"zero_file": ((folder or Path()) / zero_file).absolute()}
        self.history.add({**self.history.draft, name: values})
        self._apply()

    def _sketch(self, name: str, values: Any) -> None:
        self._draw(check({**self.history.draft, name: values}, self.workspace.setup)[0])

    def _draw(self, setup: Setup) -> None:
        if setup != self.strip.setup:
            self.strip.show_setup(setup)
        self.section.show_setup(setup)

    def _apply(self) -> None:
        draft: Draft = self.history.draft
        setup, problems = check(draft, self.workspace.setup)
        self._applying = True
        try:
            # The project keeps an unfinished draft, so that not even a crash loses it.
            unfinished = {"problem": str(problems[0]), "draft": draft} if problems else {}
            self.workspace.store_settings("setup", unfinished)
            if not problems:
                self.workspace.set_setup(setup)
        finally:
            self._applying = False
        self._applied = self.workspace.setup
        self._show((setup, problems))

    def _show(self, checked: tuple[Setup, list[Problem]] | None = None) -> None:
        draft = self.history.draft
        setup, self.problems = checked or check(draft, self.workspace.setup)
        self.workspace.set_setup_problem(str(self.problems[0]) if self.problems else "")
        for holder in self._parts.values():
            if holder.built:
                self._show_part(holder.built)
        self._parts["curve"].setVisible(draft["fatigue"].get("curve") == OWN_CURVE)
        self._draw(setup)
        self._describe()

    def _show_again(self) -> None:
        later(self, self._show)

    def _describe(self) -> None:
        headline, tone, status, links = state_of(self)
        for text, widget in ((headline, self.headline), (status, self.status)):
            widget.setText(text)
            widget.setToolTip(tooltip(text))
        restyle(self.headline, "tone", tone)
        self.links = [button(text, action, "link") for text, action in links]
        refill(self._links, self.links)
        self.undo_button.setEnabled(self.history.can_step(-1))
        self.redo_button.setEnabled(self.history.can_step(1))
        path = self.workspace.setup_path
        self.save_button.setToolTip(tooltip(f"To {path}" if path else "To a file of its own"))
        for saver in (self.save_button, self.save_as_button):
            saver.setEnabled(not self.problems)

    def start_filling(self) -> None:
        self.go_to("sensor")
        self.sensors.show_filler(True)
        self.sensors.filler.editors["first"].setFocus()

    def _save(self, path: Path | None) -> None:
        # On macOS a button takes no focus, so what is being typed would not be entered yet.
        if focused := self.focusWidget():
            focused.clearFocus()
        if not self.problems:
            save_setup(self, self.workspace, path)
