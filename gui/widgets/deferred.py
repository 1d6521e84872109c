"""Parts of the window that are built only when they are first shown or used."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from gui.slices import later
from gui.widgets.basics import column

W = TypeVar("W", bound=QWidget)


class Deferred(QWidget, Generic[W]):
    """Holds the place of what `build` makes. Building, styling and showing it each take their own turn."""

    filled = Signal()

    def __init__(self, build: Callable[[], W]) -> None:
        super().__init__()
        self._build = build
        self.built: W | None = None
        self._place = column()
        self.setLayout(self._place)

    @property
    def content(self) -> W:
        """Built at once, if need be."""
        content = self._make()
        while self._advance():
            pass
        return content

    def showEvent(self, event: QShowEvent) -> None:
        self.fill()

    def fill(self) -> None:
        if self._place.isEmpty():
            later(self, self._go_on)

    def _go_on(self) -> None:
        if self._advance():
            self.fill()

    def _make(self) -> W:
        if self.built is None:
            self.built = self._build()
        return self.built

    def _advance(self) -> bool:
        """Take the next step, if there is one."""
        if self.built is None:
            self._make()
        elif self.built.parent() is None:
            self.built.setParent(self)
        elif not self._place.count():
            self._place.addWidget(self.built)
            self.built.show()
            self.filled.emit()
        else:
            return False
        return True


class DeferredTabs(QTabWidget):
    """A page of several analyses, each on a tab."""

    def __init__(self, builders: Mapping[str, Callable[[], QWidget]]) -> None:
        super().__init__(documentMode=True)
        self.holders = {title: Deferred(build) for title, build in builders.items()}
        for title, holder in self.holders.items():
            self.addTab(holder, title)

    def tab(self, title: str) -> Any:
        return self.holders[title].content

    def show_tab(self, title: str) -> None:
        self.setCurrentWidget(self.holders[title])
