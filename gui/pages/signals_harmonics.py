"""The Signals page's harmonics: their views, and the steady windows that are offered as the time range."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from engine.analyses.base import Inputs
from engine.analyses.harmonics import ANALYSIS
from engine.analyses.harmonics_result import HarmonicsResult
from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.signals.steady import SteadyWindow
from gui.jobs import Runner, describe
from gui.widgets.basics import button, column, frame, label, refill, row
from gui.widgets.figure_view import FigureView
from gui.widgets.parameter_form import ParameterForm
from gui.widgets.progress_row import ProgressRow
from gui.widgets.riser_strip import RiserStrip
from gui.wording import in_window_words
from gui.workspace import Workspace

# A longer record is worked through only when its harmonics are looked at.
_UNASKED_SAMPLES = 4_000_000
_MOST_OFFERS = 3


class Harmonics(QWidget):
    """This widget is the side panel's part. `tabs` holds the views."""

    changed = Signal()

    def __init__(self, workspace: Workspace, strip: RiserStrip) -> None:
        super().__init__()
        self._workspace = workspace
        self.result: HarmonicsResult | None = None
        self._computed: Inputs | None = None
        self._in_view = False
        self.cross_flow, self.in_line, self.damage = (FigureView(workspace) for _ in range(3))
        self.waves, self.phase, self.orbit, self.course = (
            FigureView(),
            FigureView(workspace),
            FigureView(),
            FigureView(),
        )
        strip.link(self.cross_flow, self.in_line, self.damage, self.waves, self.phase)
        beside = column((self.orbit, 1), (self.course, 1))
        self.tabs: dict[str, QWidget] = {
            "Harmonics": frame(row((self.cross_flow, 1), (self.in_line, 1), (self.damage, 1))),
            "Waves, orbits": frame(row((self.waves, 2), (self.phase, 2), (beside, 3))),
        }
        self.runner = Runner(self)
        self.form = ParameterForm(ANALYSIS.parameters)
        self.summary = label(wrap=True)
        self.offers: list[QPushButton] = []
        self._offers = column()
        progress = ProgressRow(self.runner, narrow=True)
        self.setLayout(column(label("Harmonics", "heading"), self.form, self.summary, self._offers, progress))
        self._load()
        self.form.edited.connect(self._edit)
        self.runner.failed.connect(lambda error: self._show(None, describe(error)))
        self.runner.cancelled.connect(self._forget)
        workspace.project_changed.connect(self._load)
        workspace.sensor_picked.connect(self._draw_orbit)

    def refresh(self, *, in_view: bool) -> None:
        """Bring the result up to date with the workspace, if it is cheap or if a view is showing."""
        inputs, was_in_view, self._in_view = self._workspace.inputs, self._in_view, in_view
        placed = inputs.record is not None and any(
            sensor.position is not None for sensor in inputs.setup.sensor
        )
        self.setVisible(placed or in_view)
        if inputs is self._computed:
            if in_view and not was_in_view:
                self._draw()
            return
        self.runner.abandon()
        self._computed = None
        self._show(None, "" if placed else "Harmonics need a record, and a setup that places its sensors.")
        if inputs.record is None or not placed or self._workspace.setup_problem:
            return
        if in_view or sum(map(len, inputs.record.channels)) <= _UNASKED_SAMPLES:
            try:
                parameters = self.form.parameters()
            except InputError as error:
                self._show(None, describe(error))
                return
            self._computed = inputs
            self.runner.start(
                lambda progress: ANALYSIS.run(inputs, parameters, progress=progress), self._show
            )

    def _load(self) -> None:
        self.form.set_values(self._workspace.settings(ANALYSIS.name))

    def _forget(self) -> None:
        self._computed = None

    def _edit(self) -> None:
        try:
            self._workspace.store_settings(ANALYSIS.name, self.form.values())
        except InputError as error:
            self._show(None, describe(error))
        self._forget()
        self.refresh(in_view=self._in_view)

    def _show(self, result: HarmonicsResult | None, message: str = "") -> None:
        self.result = result
        if result:
            general = self._workspace.inputs.measurement().warnings
            own = [f"⚠ {in_window_words(warning)}" for warning in result.warnings if warning not in general]
            lacking = (
                ["Orbits need both planes at one station."] if result.stations and not result.orbits else []
            )
            steady = (
                "This range is steady throughout."
                if result.windows
                else "No stretch of this range is steady."
            )
            lacking += [] if result.offered_windows else [steady]
            message = "\n".join([f"{result.headline()}.", *own, *lacking])
            self._workspace.store_result(ANALYSIS, result)
        self.summary.setText(message)
        self.offers = [
            button(
                f"Use steady {dim.TIME.format(window.start)} to {dim.TIME.format(window.end)}",
                partial(self._choose, window),
            )
            for window in (result.offered_windows[:_MOST_OFFERS] if result else ())
        ]
        refill(self._offers, self.offers)
        if self._in_view:
            self._draw()

    def _choose(self, window: SteadyWindow) -> None:
        selection = self._workspace.selection
        self._workspace.set_selection(
            selection.changed(start=round(window.start, 3), end=round(window.end, 3))
        )

    def _draw(self) -> None:
        result = self.result or None
        figures = {
            self.cross_flow: result.rms_figure("cross-flow") if result else None,
            self.in_line: result.rms_figure("in-line") if result else None,
            self.damage: result.damage_figure() if result else None,
            self.waves: result.waves_figure() if result else None,
            self.phase: result.phase_figure() if result else None,
            self.course: result.course_figure() if result else None,
        }
        for view, figure in figures.items():
            view.set_figure(figure)
            view.setVisible(
                figure is not None
                or view is self.course
                or (view is self.cross_flow and not figures[self.in_line])
            )
        self._draw_orbit()
        self.changed.emit()

    def _draw_orbit(self) -> None:
        if self._in_view:
            figure = self.result.orbit_figure(self._workspace.picked_sensor) if self.result else None
            self.orbit.set_figure(figure)
            self.orbit.setVisible(figure is not None)
