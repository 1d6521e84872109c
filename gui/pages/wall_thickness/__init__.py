"""The Wall thickness page: calibrate, inspect, assess, and follow the growth."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtWidgets import QTabWidget

from gui.pages.wall_thickness.calibrate import CalibrateStep
from gui.pages.wall_thickness.inspect import InspectStep
from gui.pages.wall_thickness.judge import AssessStep, GrowthStep
from gui.workspace import Workspace


class WallThicknessPage(QTabWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.calibrate = CalibrateStep(workspace)
        self.inspect = InspectStep(workspace)
        self.assess = AssessStep(workspace, self.inspect)
        self.growth = GrowthStep(workspace, self.inspect)
        steps = {
            "Calibrate": self.calibrate,
            "Inspect": self.inspect,
            "Assess": self.assess,
            "Growth": self.growth,
        }
        for title, step in steps.items():
            self.addTab(step, title)
        self.setDocumentMode(True)
        self.calibrate.saved.connect(self._use_calibration)
        self.inspect.calibration_wanted.connect(lambda: self.setCurrentWidget(self.calibrate))
        for step in (self.assess, self.growth):
            step.inspection_wanted.connect(self._show_inspection)
        workspace.stretch_changed.connect(self._show_inspection)
        self._show_inspection()

    def _show_inspection(self) -> None:
        self.setCurrentWidget(self.inspect)

    def _use_calibration(self, path: Path) -> None:
        self.inspect.set_values(calibration=path)


PAGE = WallThicknessPage
