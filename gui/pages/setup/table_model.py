"""Rows of a draft as Qt's item model, and the editors of their cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import QAbstractItemModel, QAbstractTableModel, Qt, Signal
from PySide6.QtWidgets import QCompleter, QLineEdit, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from engine.core.parameters import FieldSpec
from gui.pages.setup.cells import heading, with_text
from gui.pages.setup.draft import Values
from gui.preferences import preferences
from gui.widgets.basics import tooltip
from gui.widgets.editors import ComboBox, value_text
from gui.widgets.table_model import ROOT, Index

Role = Qt.ItemDataRole
Marks = Mapping[tuple[int | None, str | None], tuple[str, str]]
"""(tone, message) by row and key. None stands for every row, or every key."""


_ANSWERED = {
    getattr(Role, f"{name}Role").value
    for name in ("Display", "Edit", "CheckState", "TextAlignment", "Background", "ToolTip")
}


class RowsModel(QAbstractTableModel):
    """It changes nothing itself: `edited` offers the new rows, and `show_rows` is told what holds."""

    edited = Signal(object)
    typing = Signal(object)
    """The rows as they would be, while a cell is being typed in."""

    def __init__(self, specs: Sequence[FieldSpec], parent: QWidget) -> None:
        super().__init__(parent)
        self.specs = specs
        self.rows: Sequence[Values] = ()
        self.channels: Sequence[str] = ()
        self._marks: Marks = {}

    def show_rows(self, rows: Sequence[Values], marks: Marks) -> None:
        before, after = len(self.rows), len(rows)
        if after > before:
            self.beginInsertRows(ROOT, before, after - 1)
        elif after < before:
            self.beginRemoveRows(ROOT, after, before - 1)
        self.rows, self._marks = rows, marks
        if after > before:
            self.endInsertRows()
        elif after < before:
            self.endRemoveRows()
        self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(self.specs) - 1)
        if rows:
            self.dataChanged.emit(self.index(0, 0), self.index(after - 1, len(self.specs) - 1))

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.specs)

    def flags(self, index: Index) -> Qt.ItemFlag:
        ticked = self.specs[index.column()].kind == "bool"
        return super().flags(index) | (
            Qt.ItemFlag.ItemIsUserCheckable if ticked else Qt.ItemFlag.ItemIsEditable
        )

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return str(section + 1) if role == Role.DisplayRole else None
        spec = self.specs[section]
        answers = {Role.DisplayRole: heading, Role.ToolTipRole: _help, Role.TextAlignmentRole: _alignment}
        return answers[Role(role)](spec) if role in answers else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role not in _ANSWERED:
            return None
        spec, values = self.specs[index.column()], self.rows[index.row()]
        value = values.get(spec.name, spec.default)
        if role in (Role.DisplayRole, Role.EditRole):
            return "" if isinstance(value, bool) else value_text(spec, value)
        if role == Role.CheckStateRole and spec.kind == "bool":
            return Qt.CheckState.Checked if value is True else Qt.CheckState.Unchecked
        if role == Role.TextAlignmentRole:
            return _alignment(spec)
        places = ((index.row(), spec.name), (index.row(), None), (None, spec.name))
        mark = next((self._marks[place] for place in places if place in self._marks), None)
        if mark and role == Role.BackgroundRole:
            return preferences().theme.colour("danger" if mark[0] == "danger" else "warning", 70)
        return tooltip(mark[1]) if mark and role == Role.ToolTipRole else None

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        if role == Role.CheckStateRole:
            value = "yes" if Qt.CheckState(value) == Qt.CheckState.Checked else "no"
        # Untouched text keeps the exact value, which the display rounds.
        self.edited.emit(self.rows if value == self.data(index) else self.with_cell(index, value))
        return True

    def with_cell(self, index: Index, text: str) -> list[Values]:
        rows = list(self.rows)
        rows[index.row()] = with_text(rows[index.row()], self.specs[index.column()], text, self.channels)
        return rows


def _help(spec: FieldSpec) -> str:
    return tooltip(spec.help + (f" Blank: {spec.blank}." if spec.optional and spec.blank else ""))


def _alignment(spec: FieldSpec) -> Qt.AlignmentFlag:
    side = Qt.AlignmentFlag.AlignRight if spec.kind == "float" else Qt.AlignmentFlag.AlignLeft
    return side | Qt.AlignmentFlag.AlignVCenter


class CellDelegate(QStyledItemDelegate):
    def __init__(self, model: RowsModel) -> None:
        super().__init__(model)
        self._model = model

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        model, spec = self._model, self._model.specs[index.column()]
        row, column = index.row(), index.column()
        if spec.kind == "choice":
            combo = ComboBox()
            combo.setParent(parent)
            combo.addItems([""] * spec.optional + list(spec.choices))
            combo.activated.connect(lambda: self.commitData.emit(combo))
            return combo
        line = QLineEdit(parent, placeholderText=spec.blank if spec.optional else "")
        line.textEdited.connect(
            lambda text: model.typing.emit(model.with_cell(model.index(row, column), text))
        )
        if spec.name.endswith("channel"):
            completer = QCompleter(list(model.channels), line)
            completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
            completer.setFilterMode(Qt.MatchFlag.MatchContains)
            line.setCompleter(completer)
        return line

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        if isinstance(editor, ComboBox):
            editor.setCurrentIndex(editor.findText(index.data()))
        elif isinstance(editor, QLineEdit):
            editor.setText(index.data())

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        if isinstance(editor, QLineEdit):
            model.setData(index, editor.text())
        elif isinstance(editor, ComboBox) and editor.currentIndex() >= 0:
            model.setData(index, editor.currentText())
