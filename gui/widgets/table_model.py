"""A `Table` as Qt's item model."""

from __future__ import annotations

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt

from engine.core.presentation import Column, Table
from gui.preferences import preferences
from gui.widgets.basics import tooltip

Index = QModelIndex | QPersistentModelIndex
ROOT = QModelIndex()
# Plain numbers, since painting asks for seven roles of each cell and Qt's enums are slow to compare.
_DISPLAY, _TIP, _ALIGNMENT = (
    role.value
    for role in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole, Qt.ItemDataRole.TextAlignmentRole)
)
_RIGHT, _LEFT = (
    (side | Qt.AlignmentFlag.AlignVCenter).value
    for side in (Qt.AlignmentFlag.AlignRight, Qt.AlignmentFlag.AlignLeft)
)


class TableModel(QAbstractTableModel):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.table = Table("", ())
        self.order: list[int] = []
        """The table's row at each place."""
        self.is_text: list[bool] = []

    def set_table(self, table: Table, column: int, order: Qt.SortOrder, *, in_place: bool = False) -> None:
        if not in_place:
            self.beginResetModel()
        self.table, self.order = table, list(range(len(table)))
        self.is_text = [any(isinstance(value, str) for value in c.values[:50]) for c in table.columns]
        if 0 <= column < len(table.columns):
            self.order = _sorted_rows(table.columns[column], order == Qt.SortOrder.DescendingOrder)
        if in_place:
            self.dataChanged.emit(self.index(0, 0), self.index(len(table) - 1, len(table.columns) - 1))
        else:
            self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.set_table(self.table, column, order)

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.table.columns)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role in (_DISPLAY, _TIP):
            text = self.table.columns[index.column()].text(self.order[index.row()], preferences().units)
            return text if role == _DISPLAY else tooltip(text) if len(text) > 30 else None
        return (_LEFT if self.is_text[index.column()] else _RIGHT) if role == _ALIGNMENT else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if role not in (_DISPLAY, _ALIGNMENT) or section >= len(self.table.columns):
            return None
        if role == _DISPLAY:
            return self.table.columns[section].heading(preferences().units)
        return _LEFT if self.is_text[section] else _RIGHT


def _sorted_rows(column: Column, descending: bool) -> list[int]:
    """Numbers before text, and missing values last either way."""
    values = column.values.tolist() if isinstance(column.values, np.ndarray) else column.values
    numbers, texts, missing = list[int](), list[int](), list[int]()
    for row, value in enumerate(values):
        kind = texts if isinstance(value, str) else missing if value is None or value != value else numbers
        kind.append(row)
    for rows in (numbers, texts):
        rows.sort(key=values.__getitem__, reverse=descending)
    return [*texts, *numbers, *missing] if descending else [*numbers, *texts, *missing]
