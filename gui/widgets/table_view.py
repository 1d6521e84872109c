"""A result's table: sortable, in the preferred units, and ready to copy or export."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QModelIndex, Qt, QTimer, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QTableView, QTabWidget, QWidget

from engine.core.presentation import Table
from gui import dialogs
from gui.preferences import preferences
from gui.widgets.basics import add_action, without_mnemonic
from gui.widgets.progress_row import run_in_status_bar
from gui.widgets.table_model import TableModel
from gui.workspace import Workspace

_WIDEST_COLUMN = 360
# A column is fitted to about this many of its cells.
_FITTED_ROWS = 16


def export_formats() -> dict[str, str]:
    from engine.io.writing import EXPORT_FORMATS

    return {item.name: item.suffix for item in EXPORT_FORMATS}


def export_table(owner: QWidget, table: Table) -> None:
    from engine.io import write_table

    units = preferences().units
    if path := dialogs.choose_target(owner, "Export the table", table.title, export_formats()):
        run_in_status_bar(owner, lambda _: write_table(table, path, units=units), f"Wrote {path.name}")


class TableView(QTableView):
    """Given a workspace, picking a row that is about a sensor picks that sensor everywhere."""

    row_picked = Signal(int)
    """The row's place in the table, however it is sorted."""
    rows_picked = Signal()
    """`picked_rows` has changed."""
    row_opened = Signal(int)
    """By a double click or Enter."""

    def __init__(self, workspace: Workspace | None = None) -> None:
        super().__init__()
        self._workspace = workspace
        self._model = TableModel(self)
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
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorClearable(True)
        self.setSortingEnabled(True)
        self.copy_action = add_action(self, "Copy", QKeySequence.StandardKey.Copy, self.copy)
        self.export_action = add_action(
            self, "Export the table…", "Ctrl+E", lambda: export_table(self, self.shown_table())
        )
        self.selectionModel().currentRowChanged.connect(self._announce)
        self.selectionModel().selectionChanged.connect(self.rows_picked)
        self.doubleClicked.connect(self._open)
        preferences().changed.connect(self._refresh)
        if workspace:
            workspace.sensor_picked.connect(self._follow_sensor)

    @property
    def table(self) -> Table:
        return self._model.table

    def set_table(self, table: Table, *, in_place: bool = False) -> None:
        """`in_place` is for new numbers in the same rows: the columns and the selection stay as they are."""
        header, labels = self.horizontalHeader(), [column.label for column in self.table.columns]
        alike = len(table) == len(self.table) and labels == [column.label for column in table.columns]
        sorting = header.sortIndicatorSection(), header.sortIndicatorOrder()
        self._model.set_table(table, *sorting, in_place=in_place and alike)
        if not (in_place and alike):
            self.setAccessibleName(table.title)
            self._fit_columns(least=5 * self.fontMetrics().height() if in_place else 0)
            self._follow_sensor()

    def pick_row(self, row: int) -> None:
        """Select a row and bring it into view, without announcing it."""
        if self.currentIndex().row() != (shown := self._model.order.index(row)):
            self._following = True
            self.selectRow(shown)
            self._following = False
            # Once the view has its size.
            QTimer.singleShot(0, self, lambda: self.scrollTo(self.currentIndex()))

    def picked_rows(self) -> list[int]:
        """The selected rows' places in the table, in the order in which they are shown."""
        selection = self.selectionModel().selection()
        spans = [range(part.top(), part.bottom() + 1) for part in map(selection.at, range(selection.count()))]
        return [self._model.order[row] for row in sorted(set().union(*spans))]

    def shown_table(self) -> Table:
        """With its rows as they are sorted."""
        table, order = self.table, self._model.order
        if order == sorted(order):
            return table
        columns = tuple(replace(each, values=[each.values[row] for row in order]) for each in table.columns)
        return Table(table.title, columns, table.sensors and tuple(table.sensors[row] for row in order))

    def focusInEvent(self, event: QFocusEvent) -> None:
        """Qt makes the first row current. Merely passing through with Tab must not pick it."""
        self._following = True
        super().focusInEvent(event)
        self._following = False

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._open(self.currentIndex())
        super().keyPressEvent(event)

    def copy(self) -> None:
        """The selected rows, or all of them, as a spreadsheet pastes them."""
        units, columns = preferences().units, self.table.columns
        lines = [[column.heading(units) for column in columns]]
        lines += [[c.value(row, units) for c in columns] for row in self.picked_rows() or self._model.order]
        QApplication.clipboard().setText("".join("\t".join(map(_pasted, line)) + "\n" for line in lines))

    def _fit_columns(self, least: int) -> None:
        """Qt's own fitting asks the model for every role of every cell, which takes ten times as long."""
        units, metrics, count = preferences().units, self.fontMetrics(), len(self.table)
        rows = range(0, count, max(count // _FITTED_ROWS, 1))
        for place, column in enumerate(self.table.columns):
            texts = [column.text(row, units) for row in rows]
            if self._model.is_text[place]:
                texts.append(max(map(str, column.values[:1000]), key=len))
            # Room for a digit more than was seen, and beside the heading for the sorting mark.
            cells = metrics.horizontalAdvance(max(texts, key=len, default="") + "0") + 18
            heading = metrics.horizontalAdvance(column.heading(units)) + 28
            self.setColumnWidth(place, min(max(cells, heading, least), _WIDEST_COLUMN))

    def _open(self, index: QModelIndex) -> None:
        if index.isValid():
            self.row_opened.emit(self._model.order[index.row()])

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
        # Qt would hand the focus on to the hidden bar, from which Tab never gets away.
        self.setFocusProxy(None)  # type: ignore[arg-type]
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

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
