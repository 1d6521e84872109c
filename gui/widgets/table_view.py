"""A result's table: sortable, in the preferred units, and ready to copy or export."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QTableView, QTabWidget, QWidget

from engine.core.presentation import Table
from gui import dialogs
from gui.preferences import preferences
from gui.widgets.basics import tooltip, without_mnemonic
from gui.widgets.progress_row import run_in_status_bar
from gui.workspace import Workspace

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_WIDEST_COLUMN = 360


def export_formats() -> dict[str, str]:
    from engine.io import EXPORT_FORMATS

    return {item.name: item.suffix for item in EXPORT_FORMATS}


def export_table(owner: QWidget, table: Table) -> None:
    from engine.io import write_table

    units = preferences().units
    if path := dialogs.choose_target(owner, "Export the table", table.title, export_formats()):
        run_in_status_bar(owner, lambda _: write_table(table, path, units=units), f"Wrote {path.name}")


class _Model(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.table = Table("", ())
        self.order: list[int] = []
        self._is_text: list[bool] = []

    def set_table(self, table: Table, column: int, order: Qt.SortOrder) -> None:
        self.beginResetModel()
        self.table, self.order = table, list(range(len(table)))
        self._is_text = [any(isinstance(value, str) for value in c.values[:50]) for c in table.columns]
        if 0 <= column < len(table.columns):
            values = [table.columns[column].value(row) for row in self.order]
            known = [row for row in self.order if values[row] is not None]
            known.sort(
                key=lambda row: (isinstance(values[row], str), values[row]),
                reverse=order == Qt.SortOrder.DescendingOrder,
            )
            self.order = known + [row for row in self.order if values[row] is None]
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.set_table(self.table, column, order)

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.table.columns)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole):
            text = self.table.columns[index.column()].text(self.order[index.row()], preferences().units)
            return text if role == Qt.ItemDataRole.DisplayRole else tooltip(text) if len(text) > 30 else None
        return self._alignment(index.column()) if role == Qt.ItemDataRole.TextAlignmentRole else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.table.columns):
            return None
        if role == Qt.ItemDataRole.DisplayRole:
            return self.table.columns[section].heading(preferences().units)
        return self._alignment(section) if role == Qt.ItemDataRole.TextAlignmentRole else None

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignLeft if self._is_text[column] else Qt.AlignmentFlag.AlignRight
        return side | Qt.AlignmentFlag.AlignVCenter


class TableView(QTableView):
    """Given a workspace, picking a row that is about a sensor picks that sensor everywhere."""

    row_picked = Signal(int)
    """The row's place in the table, however it is sorted."""

    def __init__(self, workspace: Workspace | None = None) -> None:
        super().__init__()
        self._workspace = workspace
        self._model = _Model(self)
        self._following = False
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setResizeContentsPrecision(20)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorClearable(True)
        self.setSortingEnabled(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.copy_action = self._action("Copy", QKeySequence(QKeySequence.StandardKey.Copy), self.copy)
        self.export_action = self._action(
            "Export…", QKeySequence("Ctrl+E"), lambda: export_table(self, self.table)
        )
        self.selectionModel().currentRowChanged.connect(self._announce)
        preferences().changed.connect(self._refresh)
        if workspace:
            workspace.sensor_picked.connect(self._follow_sensor)

    @property
    def table(self) -> Table:
        return self._model.table

    def set_table(self, table: Table) -> None:
        header = self.horizontalHeader()
        self._model.set_table(table, header.sortIndicatorSection(), header.sortIndicatorOrder())
        self.setAccessibleName(table.title)
        self.resizeColumnsToContents()
        for column in range(len(table.columns)):
            self.setColumnWidth(column, min(self.columnWidth(column) + 4, _WIDEST_COLUMN))
        self._follow_sensor()

    def pick_row(self, row: int) -> None:
        """Select a row and bring it into view, without announcing it."""
        if self.currentIndex().row() != (shown := self._model.order.index(row)):
            self._following = True
            self.selectRow(shown)
            self._following = False
            # Once the view has its size.
            QTimer.singleShot(0, self, lambda: self.scrollTo(self.currentIndex()))

    def copy(self) -> None:
        """The selected rows, or all of them, as a spreadsheet pastes them."""
        shown = sorted(index.row() for index in self.selectionModel().selectedRows()) or range(
            len(self.table)
        )
        units, columns = preferences().units, self.table.columns
        lines = [[column.heading(units) for column in columns]]
        lines += [[column.value(self._model.order[row], units) for column in columns] for row in shown]
        QApplication.clipboard().setText("".join("\t".join(map(_pasted, line)) + "\n" for line in lines))

    def _action(self, text: str, keys: QKeySequence, slot: Any) -> QAction:
        action = QAction(text, self, shortcut=keys, shortcutContext=Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(lambda: slot())
        self.addAction(action)
        return action

    def _refresh(self) -> None:
        self.set_table(self.table)

    def _announce(self, current: QModelIndex) -> None:
        if current.isValid() and not self._following:
            row = self._model.order[current.row()]
            self.row_picked.emit(row)
            if self._workspace and self.table.sensors:
                self._workspace.pick_sensor(self.table.sensors[row])

    def _follow_sensor(self) -> None:
        sensor = self._workspace.picked_sensor if self._workspace else None
        if sensor is not None and self.table.sensors and sensor in self.table.sensors:
            self.pick_row(self.table.sensors.index(sensor))


def _pasted(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = " ".join(value.split())
    return "'" + text if text.startswith(("=", "+", "-", "@", '"')) else text


class TableTabs(QTabWidget):
    """A result's tables, with tabs where there are several."""

    def __init__(self, workspace: Workspace | None = None) -> None:
        super().__init__()
        self._workspace = workspace
        self.views: list[TableView] = []
        self.setTabBarAutoHide(True)

    def set_tables(self, tables: Sequence[Table]) -> None:
        while len(self.views) > len(tables):
            self.removeTab(len(self.views) - 1)
            self.views.pop().deleteLater()
        while len(self.views) < len(tables):
            self.views.append(TableView(self._workspace))
            self.addTab(self.views[-1], "")
        for index, (view, table) in enumerate(zip(self.views, tables, strict=True)):
            view.set_table(table)
            self.setTabText(index, without_mnemonic(table.title))
