"""The Fatigue page: life and damage along the riser, and the cycles behind them at one gauge."""

from __future__ import annotations

from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from engine.analyses import reconstruct
from engine.analyses.base import Inputs
from engine.analyses.fatigue import ANALYSIS
from engine.analyses.fatigue_result import FatigueResult
from engine.analyses.reconstruct_result import ReconstructResult
from engine.core import dimensions as dim
from engine.core.presentation import Axis, Mark
from engine.core.progress import Progress
from gui.pages.analysis_page import AnalysisPage
from gui.pages.fatigue_between import BetweenSensors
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
        self.motion, self.validation = FigureView(), FigureView(self.workspace)
        self.tables = TableTabs(self.workspace)
        self.strip.link(self.life, self.damage)
        self.details = QTabWidget()
        self.details.addTab(frame(column((self.histogram, 1), (self.matrix, 1))), "Cycles")
        self.details.addTab(self.sn_curve, "S-N curve")
        self.details.addTab(self.motion, "Motion")
        self.details.addTab(self.validation, "Validation")
        self.between = BetweenSensors(self.workspace, self.strip, self.form)
        self.extras.addWidget(self.between)
        self.between.edited.connect(self._reconstruct_again)
        self.between.finished.connect(self._add_reconstruction)
        self.workspace.sensor_picked.connect(self._show_gauge)
        plots = frame(row(self.strip, (self.life, 2), (self.damage, 2), (self.details, 3)))
        return splitter("fatigue", (plots, 4), (self.tables, 1))

    def parameters(self) -> Any:
        """Motion sensors alone count no cycles, so then the reconstruction is the whole answer."""
        facing = {
            s.kind
            for s in self.workspace.inputs.setup.sensor
            if s.enabled and s.faces(self.workspace.selection.direction)
        }
        motion_only = facing and facing.isdisjoint(ANALYSIS.sensor_kinds)
        parameters = super().parameters()
        return self.between.parameters() if motion_only else parameters

    def compute(self, inputs: Inputs, parameters: Any, progress: Progress) -> Any:
        if isinstance(parameters, reconstruct.ReconstructParameters):
            return reconstruct.ANALYSIS.run(inputs, parameters, progress=progress)
        return super().compute(inputs, parameters, progress)

    def parameters_edited(self) -> None:
        self.between.store()
        super().parameters_edited()

    def invalidate(self) -> None:
        self.between.abandon()
        super().invalidate()

    def set_result(self, result: Any) -> None:
        if isinstance(result, FatigueResult):
            super().set_result(result)
            self.between.start()
        else:
            self.between.take(result)

    def clear_result(self) -> None:
        self.between.abandon()

    def show_result(self, result: FatigueResult | ReconstructResult) -> None:
        counted = isinstance(result, FatigueResult)
        between = result.between if isinstance(result, FatigueResult) else result
        if isinstance(result, FatigueResult):
            self.strip.show_values(result.damage_per_year, Axis("damage", dim.PER_YEAR))
            worst = (result.hot_spot or result.worse_around or result.worst).position
        else:
            self.strip.show_values(None)
            worst = float(result.along.positions[result.hot_spot or 0])
        self.strip.show_marks([Mark("y", worst, colour="danger")])
        self.life.set_figure(result.along_figure(life=True))
        self.damage.set_figure(result.along_figure(life=False))
        self.motion.set_figure(between.displacement_figure() if between else None)
        self.validation.set_figure(between.validation_figure() if between else None)
        for index in range(self.details.count()):
            self.details.setTabVisible(index, counted if index < 2 else self.between.wanted or not counted)
        self.tables.set_tables(result.tables())
        self._show_gauge()

    def _reconstruct_again(self) -> None:
        if isinstance(self.result, FatigueResult) and not self.out_of_date:
            self._add_reconstruction(None)
            self.between.start()
        else:
            self.invalidate()

    def _add_reconstruction(self, between: ReconstructResult | None) -> None:
        if isinstance(self.result, FatigueResult) and not self.out_of_date:
            self.result = self.result.with_between(between)
            self.workspace.store_result(self.analysis, self.result)
        elif between is not None:
            self.result, self.out_of_date = between, False
        else:
            return
        self._restate()
        self.show_body()
        self.show_result(self.result)

    def _show_gauge(self) -> None:
        if isinstance(result := self.result, FatigueResult):
            sensor = self.workspace.picked_sensor
            self.histogram.set_figure(result.histogram_figure(sensor))
            self.matrix.set_figure(result.matrix_figure(sensor))
            self.sn_curve.set_figure(result.sn_figure(sensor))
            if sensor is None:
                self.tables.views[0].pick_row(result.worst_gauge.trace.index)


PAGE = FatiguePage
