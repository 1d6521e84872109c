"""The main window: the start screen, or the sidebar and its pages."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QFileOpenEvent
from PySide6.QtWidgets import QListWidget, QMainWindow, QStackedWidget, QWidget

from gui import jobs, pages, slices
from gui.autosave import project_title
from gui.file_actions import FileActions
from gui.menus import Menus
from gui.page_stack import PageStack
from gui.preferences import preferences, settings
from gui.start_screen import StartScreen, application_icon
from gui.theme import Theme, style_sheet_of
from gui.widgets.basics import frame, row
from gui.widgets.progress_row import ProgressRow
from gui.widgets.selection_bar import SelectionBar
from gui.workspace import Workspace

_MESSAGE_MS = 10000


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self._theme: Theme | None = None
        preferences().changed.connect(self._follow_theme)
        preferences().load()
        self.setWindowIcon(application_icon())
        self.setAcceptDrops(True)
        self.workspace = Workspace(self)
        self.files = FileActions(self, self.workspace)
        self.start_screen = StartScreen(self.files, self.show_manual)
        self.sidebar = QListWidget()
        self.sidebar.setObjectName("sidebar")
        self.sidebar.setAccessibleName("Pages")
        # Rows are measured once, so the style sheet's padding must be known before they are added.
        self.sidebar.setParent(self)
        self.sidebar.ensurePolished()
        self.sidebar.addItems(list(pages.MODULES))
        self.sidebar.setFixedWidth(max(map(self.fontMetrics().horizontalAdvance, pages.MODULES)) + 38)
        self._pages = PageStack(self.workspace)
        self.selection_bar = SelectionBar(self.workspace)
        # The bar stands beside the sidebar, which must not move under the pointer when a page hides the bar.
        # Only a main window can fold a bar that is too long for it.
        beside = QMainWindow()
        beside.setWindowFlag(Qt.WindowType.Window, False)
        beside.addToolBar(self.selection_bar)
        beside.setCentralWidget(self._pages)
        self._work_area = frame(row(self.sidebar, (beside, 1), gap=0))
        self._screens = QStackedWidget()
        self._screens.addWidget(self.start_screen)
        self._screens.addWidget(self._work_area)
        self.setCentralWidget(self._screens)
        for runner in (self.workspace.loader, self.files.runner, self.files.saver):
            self.statusBar().addPermanentWidget(progress := ProgressRow(runner))
            progress.hide()
        self.menus = Menus(self)
        self.actions_by_text = self.menus.actions_by_text

        self._pages.page_shown.connect(self._follow_page)
        self.sidebar.currentTextChanged.connect(self.show_page)
        self.workspace.page_requested.connect(self.show_page)
        self.workspace.edited.connect(self._follow_project)
        self.workspace.record_changed.connect(self._follow_project)
        self.files.opened.connect(self.show_page)
        self.files.closed.connect(self.show_start_screen)
        self.files.announced.connect(self._announce)
        self.selection_bar.refused.connect(self._announce)
        self.show_start_screen()
        self.resize(1366, 768)
        if geometry := settings().value("layout/window"):
            self.restoreGeometry(geometry)

    @property
    def is_working(self) -> bool:
        """Whether the pages are showing, rather than the start screen."""
        return self._screens.currentWidget() is self._work_area

    def page(self, title: str) -> QWidget:
        """Built at once, if it has not been shown yet."""
        return self._pages.page(title)

    def show_page(self, title: str) -> None:
        """An empty or unknown title stays on the present page."""
        if title not in pages.MODULES:
            title = self.sidebar.currentItem().text() if self.sidebar.currentRow() >= 0 else "Signals"
        self._pages.show_page(title)
        self.sidebar.setCurrentRow(list(pages.MODULES).index(title))
        self._screens.setCurrentWidget(self._work_area)
        self._follow_page()
        self.workspace.update_project(
            replace(self.workspace.project, page=title), unsaved=self.workspace.unsaved
        )

    def show_manual(self, chapter: str) -> None:
        from gui.manual import Manual

        (self.findChild(Manual) or Manual(self)).show_page(chapter)

    def show_start_screen(self) -> None:
        self._screens.setCurrentWidget(self.start_screen)
        self.selection_bar.hide()
        self._follow_project()

    def event(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.UpdateRequest:
            return super().event(event)
        with slices.painting_the_screen():
            return super().event(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        self.files.open_paths(
            [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        )

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """macOS hands a double-clicked file to the application as an event, not as an argument."""
        if isinstance(event, QFileOpenEvent):
            self.files.open_paths([Path(event.file())])
        return False

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_discard():
            event.ignore()
            return
        settings().setValue("layout/window", self.saveGeometry())
        self.hide()
        jobs.stop_all()
        self.files.autosave.close()
        event.accept()

    def _follow_theme(self) -> None:
        if self._theme != preferences().theme:
            self._theme = preferences().theme
            self.setStyleSheet(style_sheet_of(self._theme))

    def _follow_page(self) -> None:
        self.selection_bar.setVisible(self.is_working and getattr(self._pages.shown, "uses_selection", True))

    def _follow_project(self) -> None:
        # Qt would take [*] in a user's name for its own mark of unsaved work.
        name = project_title(self.workspace.project).replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name}[*] – RiserScope" if self.is_working else "RiserScope[*]")
        self.setWindowModified(self.workspace.unsaved)
        self.menus.enable()

    def _announce(self, text: str) -> None:
        self.statusBar().showMessage(text, _MESSAGE_MS)
