"""The window's menus and their keys."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from gui import pages, support
from gui.preferences import preferences
from gui.recent import recent_paths
from gui.start_screen import TUTORIALS
from gui.widgets.basics import without_mnemonic

if TYPE_CHECKING:
    from gui.window import Window


class Menus:
    def __init__(self, window: Window) -> None:
        self._window = window
        self.actions_by_text: dict[str, QAction] = {}
        self._conditions: list[tuple[QAction, Callable[[], object]]] = []
        self._build_file_menu(window.menuBar().addMenu("&File"))
        self._build_view_menu(window.menuBar().addMenu("&View"))
        self._build_help_menu(window.menuBar().addMenu("&Help"))

    def enable(self) -> None:
        """Offer only what can be done now."""
        for action, condition in self._conditions:
            action.setEnabled(bool(condition()))

    def _build_file_menu(self, menu: QMenu) -> None:
        files, workspace = self._window.files, self._window.workspace

        def working() -> bool:
            return self._window.is_working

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
        self._add(menu, "Save project", files.saver.save, "Ctrl+S", when=working)
        self._add(menu, "Save project as…", files.saver.save_as, "Ctrl+Shift+S", when=working)
        self._add(menu, "Copy records into the project", files.gather, when=has_link)
        self._add(menu, "Close project", files.close_project, "Ctrl+W", when=working)
        menu.addSeparator()
        self._add(menu, "Quit", self._window.close, "Ctrl+Q")

    def _build_view_menu(self, menu: QMenu) -> None:
        for number, title in enumerate(pages.MODULES, 1):
            self._add(
                menu, title, partial(self._window.show_page, title), f"Ctrl+{number}" if number < 10 else ""
            )
        menu.addSeparator()
        self._add(menu, "Next page", partial(self._turn_page, 1), "Ctrl+PgDown")
        self._add(menu, "Previous page", partial(self._turn_page, -1), "Ctrl+PgUp")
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
            group = QActionGroup(menu)
            for text, (choose, is_chosen) in options.items():
                action = group.addAction(self._add(menu, text, choose))
                action.setCheckable(True)
                action.setChecked(is_chosen)

    def _build_help_menu(self, menu: QMenu) -> None:
        self._add(menu, "Manual", self._show_manual, "F1")
        for title, chapter in TUTORIALS.items():
            self._add(menu, f"Tutorial: {title}", partial(self._window.show_manual, chapter))
        menu.addSeparator()
        self._add(menu, "Self-test…", partial(support.SelfTestDialog, self._window))
        self._add(menu, "Open the log folder", partial(support.open_log_folder, self._window))
        self._add(menu, "Save diagnostics…", partial(support.save_diagnostics, self._window))
        menu.addSeparator()
        self._add(menu, "About RiserScope", partial(support.about, self._window))

    def _turn_page(self, step: int) -> None:
        titles = list(pages.MODULES)
        self._window.show_page(titles[(self._window.sidebar.currentRow() + step) % len(titles)])

    def _show_manual(self) -> None:
        window = self._window
        window.show_manual(pages.manual_of(window.workspace.project.page) if window.is_working else "window")

    def _write_report(self) -> None:
        from gui.report.dialog import ReportDialog

        ReportDialog(self._window, self._window.workspace).open()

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
            action.triggered.connect(lambda _=False, path=path: self._window.files.open_paths([path]))
        self._recent_menu.setEnabled(not self._recent_menu.isEmpty())
