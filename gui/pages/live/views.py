"""A plot, a table and an answer that are renewed again and again."""

from __future__ import annotations

from typing import Any

from PySide6.QtWidgets import QWidget

from engine.analyses.record_review import Review
from engine.core import dimensions as dim
from engine.core.presentation import Figure, Table
from gui.preferences import preferences
from gui.widgets.answer import Answer
from gui.widgets.basics import column, frame, row, scrolling
from gui.widgets.figure_view import FigureView
from gui.widgets.table_view import TableView

_WAITING = {
    "modes": (
        "Tick Identify modes, under Analysis, to have them found as the run goes on",
        "Identifying modes…",
    ),
    "damage": (
        "Add a baseline, under Analysis, for a running damage verdict",
        "Comparing with the baseline…",
    ),
}


class LiveFigure(FigureView):
    """It keeps the user's zoom from one update to the next, and otherwise fits each."""

    _home: Any = None

    def follow(self, figure: Figure | None) -> None:
        zoomed = self.figure is not None and self.view.viewRange() != self._home
        self.set_figure(figure, keep_view=zoomed)

    def show_all(self) -> None:
        super().show_all()
        self._home = self.view.viewRange()


class LiveTable(TableView):
    """New numbers go into the rows as they stand. Fitting the columns afresh would cost several frames."""

    def follow(self, table: Table) -> None:
        headings = ([column.label for column in each.columns] for each in (table, self.table))
        is_sorted = self.horizontalHeader().sortIndicatorSection() >= 0
        if len(table) == len(self.table) and next(headings) == next(headings) and not is_sorted:
            self._model.table = table
            self.viewport().update()
            return
        self.set_table(table)
        for place in range(len(table.columns)):
            self.setColumnWidth(place, max(self.columnWidth(place), 5 * self.fontMetrics().height()))


class ReviewTab(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self._shown: Review | None = None
        self.answer, self.table = Answer(), TableView()
        self.setLayout(row((scrolling(frame(column(self.answer, None, margin=4))), 1), (self.table, 1)))

    def show_review(self, review: Review | None, wanted: bool, age: float) -> None:
        result, units = review.result if review else None, preferences().units
        if review is None or result is None:
            problem = f"Cannot tell. {review.problem}" if review else ""
            self.answer.show_answer("", notes=[problem or _WAITING[self.name][wanted]])
        else:
            stretch = f"From {dim.TIME.format(review.seconds)} that ended {age:.0f} s ago"
            self.answer.show_answer(result.headline(units), result.tone(), [stretch], result.warnings)
        tables = [table for table in result.tables() if len(table)] if result else []
        self.table.setVisible(bool(tables))
        if tables and review is not self._shown:
            self._shown = review
            self.table.set_table(tables[0])
