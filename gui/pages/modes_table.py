"""The table of modes, with a box on each row to keep or drop it."""

from __future__ import annotations

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPalette
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem

from engine.analyses.modes_result import ModesResult
from engine.core.presentation import Column, Table
from gui.preferences import preferences
from gui.widgets.table_model import Index
from gui.widgets.table_view import TableView

_KEPT, _DROPPED = "yes", "no"


class _KeepBoxes(QStyledItemDelegate):
    """Draws the first column's words as boxes, and greys a dropped row."""

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        kept = index.sibling(index.row(), 0).data() == _KEPT
        if not kept:
            option.palette.setColor(QPalette.ColorRole.Text, preferences().theme.colour("muted"))
        if index.column() == 0:
            option.text = ""
            option.features |= QStyleOptionViewItem.ViewItemFeature.HasCheckIndicator
            option.checkState = Qt.CheckState.Checked if kept else Qt.CheckState.Unchecked


class ModeTable(TableView):
    toggled = Signal()
    """The current row's box was clicked, or Space was pressed on it."""

    def __init__(self) -> None:
        super().__init__()
        self._picked: int | None = None
        self.setItemDelegate(_KeepBoxes(self))
        self.clicked.connect(self._click)
        self.row_picked.connect(self._remember)
        preferences().changed.connect(self._pick_again)

    def show_modes(self, result: ModesResult, picked: int | None) -> None:
        every = range(len(result.modes))
        keep = Column("Keep", [_DROPPED if index in result.dropped else _KEPT for index in every])
        self.set_table(Table("Modes", (keep, *result.mode_table(every).columns)))
        self._picked = picked
        self._pick_again()

    def pick_row(self, row: int) -> None:
        self._picked = row
        super().pick_row(row)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and self.currentIndex().isValid():
            self.toggled.emit()
        else:
            super().keyPressEvent(event)

    def _remember(self, row: int) -> None:
        self._picked = row

    def _pick_again(self) -> None:
        if self._picked is not None:
            self.pick_row(self._picked)

    def _click(self, index: QModelIndex) -> None:
        if index.column() == 0:
            self.toggled.emit()
