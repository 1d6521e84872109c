"""A table of the setup, edited as a spreadsheet is."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QItemSelection, QItemSelectionModel, Signal
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QApplication, QCheckBox, QTableView, QWidget

from engine.core.errors import InputError
from engine.core.parameters import FieldSpec
from gui import dialogs
from gui.pages.setup import cells
from gui.pages.setup.draft import TABLES, Problem, Values
from gui.pages.setup.table_model import CellDelegate, Marks, RowsModel
from gui.widgets.basics import add_action, button, column, label, row
from gui.widgets.editors import value_text

_WIDEST_COLUMN = 240
_FITTED_ROWS = 100


class RowsTable(QWidget):
    """`leading` names the first columns. The others are folded away while they are empty."""

    edited = Signal(object)
    typing = Signal(object)

    def __init__(self, part: str, leading: Sequence[str], *, title: str = "", hint: str = "") -> None:
        super().__init__()
        self.part, self._leading = part, len(leading)
        specs = TABLES[part].specs()
        self.model = RowsModel([specs[key] for key in dict.fromkeys((*leading, *specs))], self)
        self.view = QTableView()
        self.view.setModel(self.model)
        self.view.setItemDelegate(CellDelegate(self.model))
        self.view.setAccessibleName(title or f"{part.capitalize()}s")
        self.view.setWordWrap(False)
        self.view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        # Tab would never leave the table. While a cell is edited, it still goes on to the next.
        self.view.setTabKeyNavigation(False)
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.view.horizontalHeader().setHighlightSections(False)

        self.add_button = button("Add", self._add, tip="A row under the current one")
        self.remove_button = button("Remove", self._remove, tip="The selected rows")
        self.up_button = button("↑", lambda: self._move(-1), tip="Move up (Alt+Up)")
        self.down_button = button("↓", lambda: self._move(1), tip="Move down (Alt+Down)")
        self.paste_button = button("Paste", self.paste, tip="From a spreadsheet, with or without headings")
        self.all_columns = QCheckBox("All columns")
        self.tools = row(
            self.add_button, self.remove_button, self.up_button, self.down_button, self.paste_button
        )
        self.body = column(row(self.tools, None, self.all_columns), (self.view, 1))
        if title:
            self.body.insertLayout(
                0, row(label(title, "heading"), (label(hint, "muted", wrap=True), 1), gap=10)
            )
        self.setLayout(self.body)
        self.all_columns.setVisible(len(specs) > len(leading))

        keys = QKeySequence.StandardKey
        add_action(self.view, "Copy", keys.Copy, self.copy)
        add_action(self.view, "Paste", keys.Paste, self.paste)
        add_action(self.view, "Clear", keys.Delete, lambda: self._fill(""))
        add_action(self.view, "Move up", "Alt+Up", lambda: self._move(-1))
        add_action(self.view, "Move down", "Alt+Down", lambda: self._move(1))
        add_action(self.view, "Remove rows", "Ctrl+Del", self._remove)
        self.model.edited.connect(self.edited)
        self.model.typing.connect(self.typing)
        # Escape abandons what was typed, which the drawings must follow.
        self.view.itemDelegate().closeEditor.connect(lambda: self.typing.emit(self.model.rows))
        self.view.selectionModel().selectionChanged.connect(self._enable)
        self.all_columns.toggled.connect(self._fit_columns)

    def show_values(self, rows: Sequence[Values], problems: Sequence[Problem]) -> None:
        faults = {(problem.row, problem.key): ("danger", problem.message) for problem in problems}
        self.model.show_rows(rows, {**self.warnings(rows), **faults})
        self._fit_columns()
        self._enable()

    def warnings(self, rows: Sequence[Values]) -> Marks:
        """Cells that are valid, but doubtful."""
        return {}

    def new_row(self, above: Values | None) -> Values:
        return {}

    def focus_on(self, row: int | None, key: str | None) -> None:
        if row is not None:
            self.view.setCurrentIndex(self.model.index(row, self.column_of(key) if key else 0))
        self.view.setFocus()

    def column_of(self, key: str) -> int:
        return [spec.name for spec in self.model.specs].index(key)

    def selected_rows(self) -> list[int]:
        return sorted({index.row() for index in self.view.selectedIndexes()})

    def copy(self) -> None:
        """With headings where whole rows are copied, so that they paste back into the right columns."""
        specs, rows = self._selected_specs() or self._shown_specs(), self.selected_rows()
        chosen = [self.model.rows[row] for row in rows] or self.model.rows
        QApplication.clipboard().setText(cells.copied(chosen, specs, headed=specs == self._shown_specs()))

    def paste(self) -> None:
        """At the first selected cell, or as new rows. One value fills all the selected cells."""
        rows, specs, shown = self.selected_rows(), self._selected_specs(), self._shown_specs()
        try:
            lines = cells.grid(QApplication.clipboard().text())
            if not lines:
                raise InputError("the clipboard is empty", remedy="Copy some cells in a spreadsheet first")
            if rows and len(lines) == len(lines[0]) == 1:
                self._fill(lines[0][0])
                return
            first, onward = (
                (rows[0], shown[shown.index(specs[0]) :]) if rows else (len(self.model.rows), shown)
            )
            self.edited.emit(
                cells.pasted(self.model.rows, lines, first, onward, self.model.specs, self.model.channels)
            )
        except InputError as error:
            dialogs.show_error(self, error)

    def _shown_specs(self) -> list[FieldSpec]:
        return [spec for place, spec in enumerate(self.model.specs) if not self.view.isColumnHidden(place)]

    def _selected_specs(self) -> list[FieldSpec]:
        return [
            self.model.specs[place] for place in sorted({i.column() for i in self.view.selectedIndexes()})
        ]

    def _fit_columns(self) -> None:
        filled = {key for values in self.model.rows for key in values}
        for place, spec in enumerate(self.model.specs):
            folded = place >= self._leading and spec.name not in filled and not self.all_columns.isChecked()
            self.view.setColumnHidden(place, folded)
            if not folded:
                least = 0 if spec.kind == "bool" else 5 * self.fontMetrics().height()
                needed = max(
                    self.fontMetrics().horizontalAdvance(self._longest_text(spec)) + 24,
                    self.view.horizontalHeader().sectionSizeHint(place),
                )
                self.view.setColumnWidth(place, min(max(needed, least), _WIDEST_COLUMN))

    def _longest_text(self, spec: FieldSpec) -> str:
        rows = self.model.rows[:: len(self.model.rows) // _FITTED_ROWS + 1]
        return max((value_text(spec, values.get(spec.name)) for values in rows), key=len, default="")

    def _enable(self) -> None:
        rows = self.selected_rows()
        self.remove_button.setEnabled(bool(rows))
        self.up_button.setEnabled(bool(rows) and rows[0] > 0)
        self.down_button.setEnabled(bool(rows) and rows[-1] < len(self.model.rows) - 1)

    def _fill(self, text: str) -> None:
        rows = list(self.model.rows)
        for index in self.view.selectedIndexes():
            spec = self.model.specs[index.column()]
            rows[index.row()] = cells.with_text(rows[index.row()], spec, text, self.model.channels)
        self.edited.emit(rows)

    def _add(self) -> None:
        rows = list(self.model.rows)
        place = max(self.selected_rows(), default=len(rows) - 1) + 1
        rows.insert(place, added := self.new_row(rows[place - 1] if place else None))
        self.edited.emit(rows)
        needed = (
            s.name for s in self.model.specs if (s.required or s.name == "position") and s.name not in added
        )
        self.focus_on(place, next(needed, None))

    def _remove(self) -> None:
        gone = set(self.selected_rows())
        self.view.clearSelection()
        self.edited.emit([values for place, values in enumerate(self.model.rows) if place not in gone])

    def _move(self, step: int) -> None:
        if not (self.up_button if step < 0 else self.down_button).isEnabled():
            return
        rows, chosen = list(self.model.rows), self.selected_rows()
        selection = QItemSelection()
        for place in chosen[::-step]:
            rows[place], rows[place + step] = rows[place + step], rows[place]
            selection.select(self.model.index(place + step, 0), self.model.index(place + step, 0))
        self.edited.emit(rows)
        flags = QItemSelectionModel.SelectionFlag
        self.view.selectionModel().setCurrentIndex(self.model.index(chosen[0] + step, 0), flags.NoUpdate)
        self.view.selectionModel().select(selection, flags.ClearAndSelect | flags.Rows)
