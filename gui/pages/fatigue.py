"""The Fatigue page: life and damage along the riser, and the cycles behind them at one gauge."""

from __future__ import annotations

from PySide6.QtWidgets import QTabWidget, QWidget

from engine.analyses.fatigue import ANALYSIS
from engine.analyses.fatigue_result import FatigueResult
from engine.core import dimensions as dim
from engine.core.presentation import Axis, Mark
from gui.pages.analysis_page import AnalysisPage
from gui.widgets.basics import column, frame, row, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.riser_strip import RiserStrip
from gui.widgets.table_view import TableTabs


class FatiguePage(AnalysisPage):
    analysis = ANALYSIS
    purpose = "Counts the stress cycles at each strain gauge, and gives the life that they leave."

    def build_body(self) -> QWidget:
        self.strip = RiserStrip(self.workspace)
        self.life, self.damage = FigureView(self.workspace), FigureView(self.workspace)
        self.histogram, self.matrix, self.sn_curve = FigureView(), FigureView(), FigureView()
        self.tables = TableTabs(self.workspace)
        self.strip.link(self.life, self.damage)
        self.details = QTabWidget()
        self.details.addTab(frame(column((self.histogram, 1), (self.matrix, 1))), "Cycles")
        self.details.addTab(self.sn_curve, "S-N curve")
        self.workspace.sensor_picked.connect(self._show_gauge)
        plots = frame(row(self.strip, (self.life, 1), (self.damage, 1), (self.details, 2)))
        return splitter("fatigue", (plots, 4), (self.tables, 1))

    def show_result(self, result: FatigueResult) -> None:
        self.strip.show_values(result.damage_per_year, Axis("damage", dim.PER_YEAR))
        self.strip.show_marks([Mark("y", (result.worse_around or result.worst).position, colour="danger")])
        self.life.set_figure(result.along_figure(life=True))
        self.damage.set_figure(result.along_figure(life=False))
        self.tables.set_tables(result.tables())
        self._show_gauge()

    def _show_gauge(self) -> None:
        if result := self.result:
            sensor = self.workspace.picked_sensor
            self.histogram.set_figure(result.histogram_figure(sensor))
            self.matrix.set_figure(result.matrix_figure(sensor))
            self.sn_curve.set_figure(result.sn_figure(sensor))
            if sensor is None:
                self.tables.views[0].pick_row(result.worst_gauge.trace.index)


PAGE = FatiguePage
