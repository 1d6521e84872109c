"""The Wall thickness page: calibrate, inspect, assess, and follow the growth."""

from __future__ import annotations

from functools import partial

from gui.pages.wall_thickness.calibrate import CalibrateStep
from gui.pages.wall_thickness.inspect import InspectStep
from gui.pages.wall_thickness.judge import AssessStep, GrowthStep
from gui.widgets.deferred import DeferredTabs
from gui.workspace import Workspace


class WallThicknessPage(DeferredTabs):
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        super().__init__(
            {
                "Calibrate": self._build_calibration,
                "Inspect": self._build_inspection,
                "Assess": partial(self._build_judgement, AssessStep),
                "Growth": partial(self._build_judgement, GrowthStep),
            }
        )
        workspace.stretch_changed.connect(self._show_inspection)
        self._show_inspection()

    def _build_calibration(self) -> CalibrateStep:
        step = CalibrateStep(self.workspace)
        step.saved.connect(lambda path: self.tab("Inspect").set_values(calibration=path))
        step.inspection_wanted.connect(self._show_inspection)
        return step

    def _build_inspection(self) -> InspectStep:
        step = InspectStep(self.workspace)
        step.calibration_wanted.connect(partial(self.show_tab, "Calibrate"))
        step.assessment_wanted.connect(partial(self.show_tab, "Assess"))
        return step

    def _build_judgement(self, kind: type[AssessStep | GrowthStep]) -> AssessStep | GrowthStep:
        step = kind(self.workspace, self.tab("Inspect"))
        step.inspection_wanted.connect(self._show_inspection)
        return step

    def _show_inspection(self) -> None:
        self.show_tab("Inspect")


PAGE = WallThicknessPage
