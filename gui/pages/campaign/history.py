"""The tabs that read a batch's results as a history: long-term fatigue and trends."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtWidgets import QGridLayout, QWidget

from engine.analyses import long_term, trends
from engine.analyses.campaign_inputs import has_campaign
from engine.analyses.long_term_result import LongTermResult
from gui.pages.project_page import ProjectPage
from gui.widgets.answer import Remedy
from gui.widgets.basics import GAP, frame, row, scrolling, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.riser_strip import RiserStrip
from gui.widgets.table_view import TableTabs
from gui.workspace import Workspace


class _ResultsTab(ProjectPage):
    hidden_fields = ("folder",)

    def __init__(self, workspace: Workspace, to_runs: Callable[[], object]) -> None:
        self._to_runs = to_runs
        super().__init__(workspace)

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        if not has_campaign(self.workspace.project):
            self.accept_project()
            return "Run a batch first", [("Go to the runs", self._to_runs)]
        return None

    def show_error(self, error: BaseException) -> None:
        super().show_error(error)
        self.empty.explain(
            self.empty.title.text(), self.empty.message.text(), [("Go to the runs", self._to_runs)]
        )


class LongTermTab(_ResultsTab):
    analysis = long_term.ANALYSIS
    purpose = "Sums the fatigue of all the records, and gives the life that is left."

    def build_body(self) -> QWidget:
        self.strip, self.tables = RiserStrip(self.workspace), TableTabs()
        self.along, self.history = FigureView(), FigureView()
        self.strip.link(self.along)
        plots = frame(row(self.strip, (self.along, 1), (self.history, 1)))
        return splitter("long-term", (plots, 2), (self.tables, 1))

    def parameters(self) -> Any:
        # From now on, the overview and the report give the long-term life.
        if self.analysis.name not in self.workspace.project.settings:
            self.workspace.store_settings(self.analysis.name, {"timing": "auto"})
        return super().parameters()

    def show_result(self, result: LongTermResult) -> None:
        for view, figure in zip((self.along, self.history), result.figures(), strict=True):
            view.set_figure(figure)
        self.tables.set_tables(result.tables())


class TrendsTab(_ResultsTab):
    analysis = trends.ANALYSIS
    purpose = (
        "Follows frequencies, the damage score, the damage rate and sensor health against control limits."
    )

    def build_body(self) -> QWidget:
        self.views: list[FigureView] = []
        self.tables, self._grid = TableTabs(), QGridLayout()
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(GAP)
        return splitter("trends", (scrolling(frame(self._grid)), 3), (self.tables, 1))

    def show_result(self, result: trends.TrendsResult) -> None:
        figures = result.figures()
        while len(self.views) < len(figures):
            view = FigureView()
            view.setMinimumHeight(11 * self.fontMetrics().height())
            self._grid.addWidget(view, *divmod(len(self.views), 2))
            self.views.append(view)
        for place, view in enumerate(self.views):
            view.set_figure(figures[place] if place < len(figures) else None)
            view.setVisible(place < len(figures))
        self.tables.set_tables(result.tables())
