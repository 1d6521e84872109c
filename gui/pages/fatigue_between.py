"""The Fatigue page's reconstruction: its settings, its job, and the riser strip's animation of it."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from engine.analyses.fatigue_model import MaterialParameters
from engine.analyses.reconstruct import ANALYSIS, ReconstructParameters, liveliest_cycles
from engine.analyses.reconstruct_result import ReconstructResult
from engine.core.errors import InputError
from engine.core.progress import Progress
from gui.jobs import Runner, describe
from gui.widgets.animation import Animation
from gui.widgets.basics import column, label
from gui.widgets.parameter_form import ParameterForm
from gui.widgets.progress_row import ProgressRow
from gui.widgets.riser_strip import RiserStrip
from gui.workspace import Workspace, saved_form

_OWN_FIELDS = ("method", "cross_validate", "modes")


class BetweenSensors(QWidget):
    """The curve and the stress come from the page's own form, so that the curve meets the gauges' points."""

    edited = Signal()
    finished = Signal(object)

    def __init__(self, workspace: Workspace, strip: RiserStrip, material: ParameterForm) -> None:
        super().__init__()
        self._workspace, self._material = workspace, material
        self.result: ReconstructResult | None = None
        self.runner, self._framer, self.animation = Runner(self), Runner(self), Animation(strip)
        hidden = [name for name in ReconstructParameters.specs() if name not in _OWN_FIELDS]
        self.form = ParameterForm(ReconstructParameters, hidden=hidden)
        self.box, self.animate = QCheckBox("Reconstruct the whole riser"), QCheckBox("Animate the riser")
        self.box.setChecked(True)
        self.problem = label(role="muted", wrap=True)
        progress = ProgressRow(self.runner, narrow=True)
        heading = label("Between the sensors", "heading")
        self.setLayout(column(heading, self.box, self.form, self.animate, self.problem, progress))
        self._load()
        self.abandon()
        self.box.toggled.connect(self._edit)
        self.form.edited.connect(self._edit)
        self.animate.toggled.connect(self._animate)
        self.runner.failed.connect(lambda error: self._explain(describe(error)))
        self.runner.cancelled.connect(lambda: self._explain("Cancelled. Analyse starts it again."))
        workspace.project_changed.connect(self._load)

    @property
    def wanted(self) -> bool:
        return self.box.isChecked()

    def parameters(self) -> ReconstructParameters:
        return ReconstructParameters.create(self._values())

    def store(self) -> None:
        """So that the command and the report reconstruct a project as the page does."""
        with suppress(InputError):
            self._workspace.store_settings(ANALYSIS.name, self._values())

    def start(self) -> None:
        self.abandon()
        if not self.wanted:
            return
        try:
            inputs, parameters = self._workspace.inputs, self.parameters()
        except InputError as error:
            self._explain(describe(error))
            return

        def work(progress: Progress) -> ReconstructResult:
            saved_form(result := ANALYSIS.run(inputs, parameters, progress=progress))
            return result

        self.runner.start(work, self.take)

    def take(self, result: ReconstructResult) -> None:
        self.result = result
        self._workspace.store_result(ANALYSIS, result)
        self.animate.setEnabled(result.motion.fit.readings.has_radius)
        self._animate()
        self.finished.emit(result)

    def abandon(self) -> None:
        self.result = None
        self.runner.abandon()
        self.animate.setEnabled(False)
        self._explain("")
        self._animate()

    def _values(self) -> dict[str, Any]:
        material = {k: v for k, v in self._material.values().items() if k in MaterialParameters.specs()}
        return material | {key: value for key, value in self.form.values().items() if key in _OWN_FIELDS}

    def _load(self) -> None:
        self.form.set_values(self._workspace.settings(ANALYSIS.name))

    def _edit(self) -> None:
        self.store()
        self.edited.emit()

    def _explain(self, text: str) -> None:
        self.problem.setText(text)
        self.problem.setVisible(bool(text))

    def _animate(self) -> None:
        self._framer.abandon()
        self.animation.clear()
        result = self.result if self.animate.isChecked() and self.animate.isEnabled() else None
        self.animation.set_running(result is not None)
        if result is not None:
            self._framer.start(lambda _: liveliest_cycles(result), self.animation.play)
