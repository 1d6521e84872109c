"""The picked sensor before and after the setup's conditioning."""

from __future__ import annotations

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from engine.analyses.conditioning_preview import Preview, preview
from engine.core.progress import Progress
from engine.signals.measurement import Measurement
from gui.jobs import Runner, describe
from gui.widgets.answer import Answer, EmptyState
from gui.widgets.axis_link import AxisLink
from gui.widgets.basics import column, frame, label, row
from gui.widgets.editors import ComboBox
from gui.widgets.figure_view import FigureView
from gui.widgets.progress_row import ProgressRow
from gui.workspace import Remedies, Workspace


class ConditioningPreview(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.runner = Runner(self)
        self.sensors = ComboBox()
        self.sensors.setAccessibleName("Sensor")
        self.sensors.setMinimumContentsLength(18)
        self.before, self.after, self.spectrum, self.twist = (FigureView() for _ in range(4))
        self.notices, self.empty = Answer(), EmptyState()
        self._stack = QStackedWidget()
        self._stack.addWidget(self.empty)
        plots = column((row(self.before, self.after), 1), (row(self.spectrum, self.twist), 1))
        self._stack.addWidget(frame(plots))
        chooser = row(label("Sensor"), self.sensors, None, ProgressRow(self.runner))
        self.setLayout(column(chooser, (self._stack, 1), self.notices))
        self._link = AxisLink([self.before, self.after], "x")
        self.sensors.activated.connect(workspace.pick_sensor)
        self.runner.failed.connect(lambda error: self._explain("No preview", describe(error)))
        self.runner.cancelled.connect(
            lambda: self._explain("Cancelled", remedies=[("Try again", self.refresh)])
        )
        workspace.inputs_changed.connect(self.refresh)
        workspace.sensor_picked.connect(self.refresh)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.refresh()

    def refresh(self) -> None:
        self.runner.abandon()
        if not self.isVisible():
            return
        workspace = self.workspace
        inputs, picked = workspace.inputs, workspace.picked_sensor
        if inputs.record is None:
            purpose = "Its sensors are then shown here, before and after conditioning."
            self._explain(workspace.record_problem or "Open a record", purpose, workspace.record_remedies())
            return

        def work(progress: Progress) -> tuple[Measurement, Preview]:
            measurement = inputs.measurement(progress.part(0.0, 0.5))
            return measurement, preview(measurement, picked, progress.part(0.5, 1.0))

        self.runner.start(work, lambda outcome: self._show(*outcome))

    def _explain(self, title: str, message: str = "", remedies: Remedies | None = None) -> None:
        self.empty.explain(title, message, remedies or ())
        self.notices.show_answer("")
        self.sensors.setEnabled(False)
        self._stack.setCurrentIndex(0)

    def _show(self, measurement: Measurement, shown: Preview) -> None:
        self.sensors.clear()
        self.sensors.addItems([trace.name for trace in measurement.traces])
        self.sensors.setCurrentIndex(shown.index)
        self.sensors.setEnabled(True)
        self._stack.setCurrentIndex(1)
        for name in ("before", "after", "spectrum", "twist"):
            view, figure = getattr(self, name), getattr(shown, name)
            view.setVisible(figure is not None)
            view.set_figure(figure)
        # The conditioning's own come last, and matter most here.
        self.notices.show_answer("", warnings=measurement.warnings[::-1])
