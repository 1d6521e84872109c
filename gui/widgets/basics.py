"""Small building blocks. Text is always plain, so that a name such as <b> is shown as it is."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from gui.preferences import settings

GAP = 6


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Roles: title, headline, heading, muted, error."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    if wrap:
        widget.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        # A long path must not widen the window.
        widget.setMinimumWidth(1)
    return widget


class ElidedLabel(QLabel):
    """One line that gives way with an ellipsis where it does not fit."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        QPainter(self).drawText(self.rect(), self.alignment(), text)


def button(text: str, action: Callable[[], object], role: str = "", *, tip: str = "") -> QPushButton:
    """Roles: primary, link."""
    widget = QPushButton(without_mnemonic(text))
    widget.setProperty("role", role)
    widget.setAutoDefault(False)
    widget.setToolTip(tooltip(tip))
    widget.clicked.connect(lambda: action())
    return widget


def add_action(
    owner: QWidget, text: str, keys: str | QKeySequence.StandardKey, slot: Callable[[], object]
) -> QAction:
    """An entry of the widget's context menu, whose keys work while it has the focus."""
    action = QAction(text, owner, shortcutContext=Qt.ShortcutContext.WidgetWithChildrenShortcut)
    action.setShortcut(QKeySequence(keys))
    action.triggered.connect(lambda: slot())
    owner.addAction(action)
    owner.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
    return action


def without_mnemonic(text: str) -> str:
    """For buttons, tabs and menus, which would swallow the & of "R&D"."""
    return text.replace("&", "&&")


def tooltip(text: str) -> str:
    """Qt guesses whether a tip is HTML, so it is always given as escaped HTML, which also wraps."""
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>" if text else ""


def restyle(widget: QWidget, name: str, value: Any) -> None:
    """Set a property that the style sheet looks at."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def row(*parts: Part, margin: int = 0, gap: int = GAP) -> QBoxLayout:
    """Parts side by side. `(part, 1)` gives a stretch factor, and None is empty space that stretches."""
    return _filled(QHBoxLayout(), parts, margin, gap)


def column(*parts: Part, margin: int = 0, gap: int = GAP) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, margin, gap)


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], margin: int, gap: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(gap)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)
    return layout


def refill(layout: QBoxLayout, widgets: Sequence[QWidget]) -> None:
    """Put these in the place of the widgets that the layout holds."""
    while (item := layout.takeAt(0)) and (old := item.widget()):
        old.hide()
        old.deleteLater()
    for widget in widgets:
        layout.addWidget(widget)


def frame(layout: QLayout, role: str = "") -> QFrame:
    """A widget around a layout. Roles: card, notice, panel."""
    widget = QFrame()
    widget.setProperty("role", role)
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    content.setProperty("role", "scrolled")
    area.setWidget(content)
    return area


def splitter(name: str, *parts: tuple[QWidget, int], vertical: bool = True) -> QSplitter:
    """Widgets with their shares of the space. The user's own split is remembered under `name`."""
    widget = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    for index, (part, share) in enumerate(parts):
        widget.addWidget(part)
        widget.setStretchFactor(index, share)
    widget.setHandleWidth(GAP)
    widget.setChildrenCollapsible(False)
    widget.setSizes([1000 * share for _, share in parts])
    key = f"layout/{name}"
    if state := settings().value(key):
        widget.restoreState(state)
    widget.splitterMoved.connect(lambda: settings().setValue(key, widget.saveState()))
    return widget
