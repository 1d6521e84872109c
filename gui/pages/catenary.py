"""The Catenary page: the riser animated in its plane, and its motion along its length."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QCheckBox, QTabWidget, QWidget

from engine.analyses.catenary import ANALYSIS
from engine.analyses.catenary_result import CatenaryResult
from gui.pages.analysis_page import AnalysisPage
from gui.preferences import preferences
from gui.widgets.answer import Remedy
from gui.widgets.basics import frame, row, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.pacer import Pacer
from gui.widgets.plot_axes import to_plot
from gui.widgets.record_saver import RecordSaver
from gui.widgets.table_view import TableTabs

# A cycle is shown in this many seconds, whatever its true period.
_CYCLE = 3.0
# The motion is magnified to about this share of the riser's length.
_VISIBLE = 0.03


class PlaneView(FigureView):
    """A figure with one more line, which moves without the rest being drawn again."""

    def redraw(self) -> None:
        super().redraw()
        self.line = pg.PlotCurveItem(pen=pg.mkPen(preferences().theme.colour(0), width=3))
        self.plot.add(self.line)

    def show_line(self, points: np.ndarray) -> None:
        if self.is_drawn:
            self.line.setData(to_plot(points.real, self.x_axis), to_plot(points.imag, self.y_axis))


class CatenaryPage(AnalysisPage):
    analysis = ANALYSIS
    purpose = "Gives a catenary riser's shape, and its motion from that of its top and its strain."
    hidden_fields = ("out",)

    def build_body(self) -> QWidget:
        self.plane, self.tables = PlaneView(self.workspace), TableTabs(self.workspace)
        self.along = [FigureView() for _ in range(4)]
        self.tabs = QTabWidget()
        self.tabs.addTab(frame(row((self.plane, 5), (self.along[0], 3))), "In its plane")
        self.tabs.addTab(
            frame(row((self.along[1], 2), (self.along[2], 2), (self.along[3], 4))), "Velocity and KC"
        )
        self._magnified, self._pacer = 1.0, Pacer(self, self._advance, 40)
        self.animate = QCheckBox("Animate the riser")
        self.animate.setChecked(True)
        self.animate.toggled.connect(self._pace)
        self.saver = RecordSaver("catenary-motion", "Displacement and velocity in time")
        self.extras.addWidget(self.animate)
        self.extras.addWidget(self.saver)
        return splitter("catenary", (self.tabs, 3), (self.tables, 1))

    def missing(self) -> tuple[str, Sequence[Remedy]] | None:
        if (need := super().missing()) or self.workspace.setup.catenary:
            return need
        describe = ("Describe the catenary", partial(self.workspace.edit_setup, "catenary", "depth"))
        return "The setup needs the catenary's depth and span", [describe, self.workspace.setup_remedies()[1]]

    def show_result(self, result: CatenaryResult) -> None:
        movement, self._magnified = result.movement, 1.0
        if movement:
            wanted = _VISIBLE * result.shape.length / max(movement.amplitudes["total"].max(), 1e-9)
            self._magnified = max(step for step in (1, 2, 5, 10, 20, 50, 100) if step <= max(wanted, 1))
        self.plane.set_figure(result.plane_figure(self._magnified))
        for view, figure in zip(self.along, result.along_figures(), strict=False):
            view.set_figure(figure)
        self.along[0].setVisible(movement is not None)
        self.tabs.setTabEnabled(1, movement is not None)
        self.tables.set_tables(result.tables())
        self.saver.offer(movement.histories if movement else None)
        self._pace()

    def clear_result(self) -> None:
        self.saver.offer(None)
        self._pace()

    def _pace(self) -> None:
        self._pacer.set_running(self.animate.isChecked() and bool(self.result and self.result.movement))

    def _advance(self) -> None:
        if self.result and (movement := self.result.movement) and self.plane.isVisible():
            per_second = movement.period / _CYCLE / (movement.times[1] - movement.times[0])
            sample = int(time.monotonic() * per_second) % len(movement.times)
            self.plane.show_line(self.result.outline(sample, self._magnified))


PAGE = CatenaryPage
