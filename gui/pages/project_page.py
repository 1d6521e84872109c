"""A page whose answer depends on the whole project, and not on the current record alone."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from PySide6.QtGui import QShowEvent

from engine.analyses.base import Inputs
from engine.analyses.batch_options import results_folder, saved_parameters
from engine.analyses.campaign_inputs import is_out_of_date
from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.io.campaign_folder import INDEX
from gui.pages.analysis_page import AnalysisPage
from gui.workspace import Workspace


class ProjectPage(AnalysisPage):
    """It goes out of date when any setting, any record's range or the batch's results change."""

    def __init__(self, workspace: Workspace) -> None:
        self._project = workspace.project
        self._seen: object = None
        super().__init__(workspace)
        workspace.edited.connect(self.follow_project)

    def parameters(self) -> Any:
        self._project, self._seen = self.workspace.project, self._state()
        return super().parameters()

    def compute(self, inputs: Inputs, parameters: Any, progress: Progress) -> Any:
        return super().compute(replace(inputs, project=self._project), parameters, progress)

    def follow_project(self) -> None:
        if self.isVisible() and self._seen is not None and self._seen != self._state():
            self._seen = None
            self.invalidate()

    def accept_project(self) -> None:
        """What has changed since the run was this page's own doing."""
        self._seen = self._state()

    def showEvent(self, event: QShowEvent) -> None:
        self.follow_project()
        super().showEvent(event)

    def _restate(self) -> None:
        """A batch's results may be out of date even where this page's reading of them is not."""
        own = self.out_of_date
        self.out_of_date = own or (self.result is not None and is_out_of_date(self.result))
        super()._restate()
        self.out_of_date = own

    def _state(self) -> object:
        project, written = self.workspace.project, 0
        with suppress(OSError, InputError):
            written = (results_folder(project, saved_parameters(project)) / INDEX).stat().st_mtime_ns
        records = [(link.path, link.options, link.selection, link.conditions) for link in project.records]
        return project.setup, project.settings, records, written
