"""A plot, a table and an answer that are renewed again and again."""

from __future__ import annotations

from typing import Any

from PySide6.QtWidgets import QWidget

from engine.analyses.record_review import Review
from engine.core import dimensions as dim
from engine.core.presentation import Figure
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
