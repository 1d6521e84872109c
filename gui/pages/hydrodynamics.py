"""The Hydrodynamics page: the mean drag, the fluid force with its coefficients, and a towed pipe's shape."""

from __future__ import annotations

from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from engine.analyses import drag, forces, tow
from engine.analyses.drag_result import DragResult
from engine.analyses.forces_result import ForcesResult
from engine.core.presentation import Axis, Mark
from gui.pages.analysis_page import AnalysisPage
from gui.widgets.basics import button, frame, row, splitter
from gui.widgets.deferred import DeferredTabs
from gui.widgets.figure_view import FigureView
from gui.widgets.record_saver import RecordSaver
from gui.widgets.riser_strip import RiserStrip
from gui.widgets.strip_tabs import strip_tabs
from gui.widgets.table_view import TableTabs, export_table
from gui.workspace import Workspace


class DragTab(AnalysisPage):
    analysis = drag.ANALYSIS
    purpose = "Gives the local mean drag coefficient from the mean bending strain."

    def build_body(self) -> QWidget:
        self.strip, self.tables = RiserStrip(self.workspace), TableTabs(self.workspace)
        self.drag, self.bending, self.amplification = (FigureView(self.workspace) for _ in range(3))
        self.strip.link(self.drag, self.bending)
        plots = frame(row(self.strip, (self.drag, 4), (self.bending, 3), (self.amplification, 4)))
        return splitter("drag", (plots, 3), (self.tables, 1))

    def show_result(self, result: DragResult) -> None:
        self.strip.show_setup(result.setup)
        self.strip.show_values(result.per_sensor(), Axis("drag"))
        for view, figure in zip(
            (self.drag, self.bending, self.amplification), result.figures(), strict=False
        ):
            view.set_figure(figure)
        self.tables.set_tables(result.tables())


class ForcesTab(AnalysisPage):
    analysis = forces.ANALYSIS
    purpose = "Finds the fluid force from the vibration, and its excitation and added-mass coefficients."
    hidden_fields = ("out", "out_histories")

    def build_body(self) -> QWidget:
        self.strip, self.tables = RiserStrip(self.workspace), TableTabs(self.workspace)
        counts = {
            "Along the riser": 3,
            "In time": 2,
            "Force": 1,
            "Against amplitude and speed": 2,
            "Frequencies": 1,
        }
        groups = {
            title: [FigureView(self.workspace) for _ in range(count)] for title, count in counts.items()
        }
        self.views = [view for views in groups.values() for view in views]
        """In the order of the result's figures."""
        self.strip.link(*self.views[:6])
        pages = {title: frame(row(*((view, 1) for view in views))) for title, views in groups.items()}
        self.tabs, plots = strip_tabs(self.strip, pages)
        self.export_button = button(
            "Export the coefficients…",
            lambda: export_table(self, self.result.band_table()),
            tip="Per frequency, against amplitude ratio and reduced velocity",
        )
        self.saver = RecordSaver("forces", "The force and both coefficients in time")
        self.extras.addWidget(self.export_button)
        self.extras.addWidget(self.saver)
        self.clear_result()
        return splitter("forces", (plots, 3), (self.tables, 1))

    def show_result(self, result: ForcesResult) -> None:
        sensors = [np.nan if s.position is None else s.position for s in result.setup.sensor]
        nearest = np.abs(np.subtract.outer(np.nan_to_num(sensors), result.positions)).argmin(axis=1)
        there = np.isclose(result.positions[nearest], sensors, atol=2e-3)
        self.strip.show_setup(result.setup)
        self.strip.show_values(np.where(there, result.means[1][nearest], np.nan), Axis("added mass"))
        self.strip.show_marks(
            [Mark("y", r.start_m, r.end_m, colour="good") for r in result.regions if r.power_w > 0]
        )
        for view, figure in zip(self.views, result.figures(), strict=True):
            view.set_figure(figure)
        self.tables.set_tables(result.tables())
        self.export_button.setEnabled(True)
        self.saver.offer(result.histories)

    def clear_result(self) -> None:
        self.export_button.setEnabled(False)
        self.saver.offer(None)


class TowTab(AnalysisPage):
    analysis = tow.ANALYSIS
    purpose = "Gives a towed pipe's shape and the current normal to it, and its mean drag from the top angle."

    def build_body(self) -> QWidget:
        self.shape, self.current, self.tables = FigureView(), FigureView(), TableTabs()
        return splitter("tow", (frame(row((self.shape, 1), (self.current, 1))), 3), (self.tables, 1))

    def show_result(self, result: tow.TowResult) -> None:
        for view, figure in zip((self.shape, self.current), result.figures(), strict=True):
            view.set_figure(figure)
        self.tables.set_tables(result.tables())


class HydrodynamicsPage(DeferredTabs):
    def __init__(self, workspace: Workspace) -> None:
        tabs = {"Drag": DragTab, "Force coefficients": ForcesTab, "Towed pipe": TowTab}
        super().__init__({title: partial(tab, workspace) for title, tab in tabs.items()})
        sensors = workspace.setup.sensor
        if sensors and not any(sensor.faces("in-line") for sensor in sensors):
            self.show_tab("Force coefficients")


PAGE = HydrodynamicsPage
