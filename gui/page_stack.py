"""The window's pages. Each is loaded in the background, and built when it is first shown."""

from __future__ import annotations

import threading
from functools import partial
from importlib import import_module

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from engine.core import dimensions as dim
from engine.core.progress import Progress
from engine.core.setup import Setup
from engine.core.units import parse_quantity
from gui import dialogs, pages
from gui.jobs import Runner
from gui.widgets.deferred import Deferred
from gui.workspace import Workspace

# Two threads that enter a package by different modules can each wait for the other's.
_importing = threading.Lock()


def _load(title: str) -> None:
    with _importing:
        import_module(f"gui.pages.{pages.MODULES[title]}")


def load_ahead(owner: QObject) -> None:
    """Load what the first clicks and keys would otherwise wait for."""

    def load(progress: Progress) -> None:
        Setup.create({})
        for title in progress.each(list(pages.MODULES)):
            _load(title)
        # The first unusual unit that is typed would load the whole registry of units.
        parse_quantity("1 yd", dim.LENGTH)

    Runner(owner).start(load)


class PageStack(QStackedWidget):
    page_shown = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._holders = {
            title: Deferred(partial(pages.create_page, title, workspace)) for title in pages.MODULES
        }
        self._loaded: set[str] = set()
        self._wanted = ""
        self._loader = Runner(self)
        self._loader.failed.connect(lambda error: dialogs.show_error(self, error))
        self._blank = QWidget()
        self.addWidget(self._blank)
        for holder in self._holders.values():
            self.addWidget(holder)
            holder.filled.connect(self.page_shown)

    @property
    def shown(self) -> QWidget | None:
        return getattr(self.currentWidget(), "built", None)

    def page(self, title: str) -> QWidget:
        if title not in self._loaded:
            _load(title)
            self._loaded.add(title)
        if self._loader.busy and title == self._wanted:
            self.show_page(title)
        return self._holders[title].content

    def show_page(self, title: str) -> None:
        self._loader.abandon()
        self._wanted = title
        if title in self._loaded:
            self._show_loaded(title)
        else:
            self.setCurrentWidget(self._blank)
            self._loader.start(lambda _: _load(title), lambda _: self._show_loaded(title))

    def _show_loaded(self, title: str) -> None:
        self._loaded.add(title)
        self.setCurrentWidget(self._holders[title])
        self.page_shown.emit()
