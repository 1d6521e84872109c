"""The main window: the start screen, or the sidebar and its pages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QFileOpenEvent,
    QKeySequence,
)
from PySide6.QtWidgets import QListWidget, QMainWindow, QMenu, QStackedWidget, QWidget

from gui import jobs, pages, support
from gui.autosave import project_title
from gui.file_actions import FileActions
from gui.preferences import preferences, settings
from gui.recent import recent_paths
from gui.start_screen import StartScreen, application_icon
from gui.widgets.basics import frame, row, without_mnemonic
from gui.widgets.progress_row import ProgressRow
from gui.widgets.selection_bar import SelectionBar
from gui.workspace import Workspace

_MESSAGE_MS = 10000


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        preferences().load()
        self.setWindowIcon(application_icon())
        self.setAcceptDrops(True)
        self.workspace = Workspace(self)
        self.files = FileActions(self, self.workspace)
        self.start_screen = StartScreen(self.files)
        self.sidebar = QListWidget()
        self.sidebar.setObjectName("sidebar")
        self.sidebar.setAccessibleName("Pages")
        # Rows are measured once, so the style sheet's padding must be known before they are added.
        self.sidebar.ensurePolished()
        self.sidebar.addItems(list(pages.MODULES))
        self.sidebar.setFixedWidth(max(map(self.fontMetrics().horizontalAdvance, pages.MODULES)) + 38)
        self._pages: dict[str, QWidget] = {}
        self._page_stack = QStackedWidget()
        self._work_area = frame(row(self.sidebar, (self._page_stack, 1), gap=0))
        self._screens = QStackedWidget()
        self._screens.addWidget(self.start_screen)
        self._screens.addWidget(self._work_area)
        self.setCentralWidget(self._screens)
        self.selection_bar = SelectionBar(self.workspace)
        self.addToolBar(self.selection_bar)
        for runner in (self.workspace.loader, self.files.runner):
            self.statusBar().addPermanentWidget(progress := ProgressRow(runner))
            progress.hide()
        self.actions_by_text: dict[str, QAction] = {}
        self._conditions: list[tuple[QAction, Callable[[], object]]] = []
        self._build_file_menu(self.menuBar().addMenu("&File"))
        self._build_view_menu(self.menuBar().addMenu("&View"))
        self._build_help_menu(self.menuBar().addMenu("&Help"))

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
        if title not in self._pages:
            self._pages[title] = pages.create_page(title, self.workspace)
            self._page_stack.addWidget(self._pages[title])
        return self._pages[title]

    def show_page(self, title: str) -> None:
        """An empty or unknown title stays on the present page."""
        if title not in pages.MODULES:
            title = self.sidebar.currentItem().text() if self.sidebar.currentRow() >= 0 else "Signals"
        self._page_stack.setCurrentWidget(self.page(title))
        self.sidebar.setCurrentRow(list(pages.MODULES).index(title))
        self._screens.setCurrentWidget(self._work_area)
        self.selection_bar.setVisible(getattr(self.page(title), "uses_selection", True))
        self.workspace.update_project(
            replace(self.workspace.project, page=title), unsaved=self.workspace.unsaved
        )

    def show_start_screen(self) -> None:
        self._screens.setCurrentWidget(self.start_screen)
        self.selection_bar.hide()
        self._follow_project()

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

    def _build_file_menu(self, menu: QMenu) -> None:
        files, workspace = self.files, self.workspace

        def working() -> bool:
            return self.is_working

        def has_link() -> bool:
            return workspace.project.record is not None

        self._add(menu, "New project", files.new_project, "Ctrl+N")
        self._add(menu, "Open…", files.open, "Ctrl+O")
        self._add(menu, "Open setup…", files.open_setup)
        self._add(menu, "Open project…", files.open_project, "Ctrl+Shift+O")
        self._recent_menu = menu.addMenu("Open recent")
        menu.aboutToShow.connect(self._list_recent)
        self._add(menu, "Import with preview…", files.import_file, "Ctrl+I")
        menu.addSeparator()
        self._add(menu, "Import options of this record…", files.import_options, when=has_link)
        self._add(menu, "Export this record…", files.export_record, when=lambda: workspace.record)
        self._add(menu, "Write a report…", self._write_report, "Ctrl+P", when=working)
        self._add(menu, "Remove this record from the project", workspace.remove_record, when=has_link)
        menu.addSeparator()
        self._add(menu, "Save project", files.save, "Ctrl+S", when=working)
        self._add(menu, "Save project as…", files.save_as, "Ctrl+Shift+S", when=working)
        self._add(menu, "Copy records into the project", files.gather, when=has_link)
        self._add(menu, "Close project", files.close_project, "Ctrl+W", when=working)
        menu.addSeparator()
        self._add(menu, "Quit", self.close, "Ctrl+Q")

    def _build_view_menu(self, menu: QMenu) -> None:
        for number, title in enumerate(pages.MODULES, 1):
            self._add(menu, title, partial(self.show_page, title), f"Ctrl+{number}" if number < 10 else "")
        chosen = preferences()
        groups = (
            {
                f"{name.capitalize()} theme": (partial(chosen.set_theme, name), chosen.theme.name == name)
                for name in ("light", "dark")
            },
            {
                "SI units": (partial(chosen.set_units, "si"), chosen.units == "si"),
                "US units": (partial(chosen.set_units, "us"), chosen.units == "us"),
            },
        )
        for options in groups:
            menu.addSeparator()
            group = QActionGroup(self)
            for text, (choose, is_chosen) in options.items():
                action = group.addAction(self._add(menu, text, choose))
                action.setCheckable(True)
                action.setChecked(is_chosen)

    def _build_help_menu(self, menu: QMenu) -> None:
        self._add(menu, "Manual", self._show_manual, "F1")
        menu.addSeparator()
        self._add(menu, "Self-test…", partial(support.SelfTestDialog, self))
        self._add(menu, "Open the log folder", partial(support.open_log_folder, self))
        self._add(menu, "Save diagnostics…", partial(support.save_diagnostics, self))
        menu.addSeparator()
        self._add(menu, "About RiserScope", partial(support.about, self))

    def _show_manual(self) -> None:
        from gui.manual import Manual

        manual = self.findChild(Manual) or Manual(self)
        manual.show_page(pages.manual_of(self.workspace.project.page) if self.is_working else "window")

    def _write_report(self) -> None:
        from gui.report.dialog import ReportDialog

        ReportDialog(self, self.workspace).open()

    def _add(
        self,
        menu: QMenu,
        text: str,
        slot: Callable[[], object],
        keys: str = "",
        when: Callable[[], object] | None = None,
    ) -> QAction:
        self.actions_by_text[text] = action = menu.addAction(text)
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda: slot())
        if when:
            self._conditions.append((action, when))
        return action

    def _list_recent(self) -> None:
        self._recent_menu.clear()
        for path in recent_paths():
            action = self._recent_menu.addAction(without_mnemonic(str(path)))
            action.triggered.connect(lambda _=False, path=path: self.files.open_paths([path]))
        self._recent_menu.setEnabled(not self._recent_menu.isEmpty())

    def _follow_project(self) -> None:
        # Qt would take [*] in a user's name for its own mark of unsaved work.
        name = project_title(self.workspace.project).replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name}[*] – RiserScope" if self.is_working else "RiserScope[*]")
        self.setWindowModified(self.workspace.unsaved)
        for action, condition in self._conditions:
            action.setEnabled(bool(condition()))

    def _announce(self, text: str) -> None:
        self.statusBar().showMessage(text, _MESSAGE_MS)
