"""The Setup page's Placement tab: the aliasing of the present sensors, beside that of the best positions."""

from __future__ import annotations

from PySide6.QtWidgets import QWidget

from engine.analyses.placement import ANALYSIS, PlacementResult, with_best_positions
from gui.pages.analysis_page import AnalysisPage
from gui.widgets.basics import button, frame, row, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.table_view import TableTabs


class PlacementPage(AnalysisPage):
    analysis = ANALYSIS
    purpose = "Shows which modes the sensors cannot tell apart, and where sensors would do it best."

    def build_body(self) -> QWidget:
        self.positions, self.present, self.best = FigureView(), FigureView(), FigureView()
        self.tables = TableTabs()
        self.use_button = button(
            "Plan sensors there",
            self._use_best,
            tip="Puts the setup's sensors of this kind and plane at the best positions, for a test that is "
            "still to be run. It is off while a record is open.",
        )
        self.extras.addWidget(self.use_button)
        self.clear_result()
        below = frame(row((self.positions, 1), (self.tables, 2)))
        return splitter("placement", (frame(row((self.present, 1), (self.best, 1))), 1), (below, 1))

    def show_result(self, result: PlacementResult) -> None:
        self.positions.set_figure(result.positions_figure())
        self.present.setVisible(result.present is not None)
        self.present.set_figure(result.matrix_figure("Present") if result.present else None)
        self.best.set_figure(result.matrix_figure("Best"))
        self.tables.set_tables(result.tables())
        # A record was measured where its sensors were: moving them would falsify every result.
        self.use_button.setEnabled(self.workspace.record is None)

    def clear_result(self) -> None:
        self.use_button.setEnabled(False)

    def _use_best(self) -> None:
        if self.result is not None and not self.out_of_date and self.workspace.record is None:
            self.workspace.set_setup(with_best_positions(self.workspace.setup, self.result))
