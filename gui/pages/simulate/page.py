"""What the current will excite, then the run itself, its envelopes and orbits, and a record beside it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QStackedWidget, QWidget

from engine.analyses import natural_modes
from engine.analyses.natural_modes import NaturalModesResult
from engine.analyses.simulate import ANALYSIS, save
from engine.analyses.simulate_overlay import Overlay, overlay
from engine.analyses.simulate_result import SimulateResult, live_figures
from engine.core.errors import InputError
from engine.core.presentation import Mark
from engine.core.sensor import Sensor
from engine.simulate import Frame
from gui import dialogs
from gui.jobs import Runner, describe
from gui.pages.analysis_page import AnalysisPage
from gui.preferences import preferences
from gui.widgets.animation import Animation
from gui.widgets.answer import EmptyState, Remedy
from gui.widgets.basics import button, column, frame, label, row, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.pacer import Pacer
from gui.widgets.progress_row import ProgressRow
from gui.widgets.riser_strip import RiserStrip
from gui.widgets.strip_tabs import strip_tabs
from gui.widgets.table_view import TableTabs, export_formats

PLAN, MOTION, OFFSET, RECORD = range(4)


class SimulatePage(AnalysisPage):
    analysis = ANALYSIS
    purpose = "Predicts how the riser vibrates in its current, and what its sensors would record."
    run_label = "Simulate"
    auto_run = False
    keeps_body = True
    hidden_fields = ("out", "measured")

    def build_body(self) -> QWidget:
        self.forecast: NaturalModesResult | None = None
        self.overlay: Overlay | None = None
        self._has_failed = False
        self._forecaster, self._comparer, self._writer = Runner(self), Runner(self), Runner(self)
        self._forecast_timer = QTimer(self, singleShot=True, interval=80)
        self.strip = RiserStrip(self.workspace)
        self.animation = Animation(self.strip)
        self._frame: Frame | None = None
        self._live = Pacer(self, self._show_frame, 100)
        self.tables = TableTabs(self.workspace)
        plots = self._build_plots()
        self._build_extras()

        self._forecast_timer.timeout.connect(self._start_forecast)
        self._forecaster.failed.connect(self._show_forecast_error)
        self._comparer.failed.connect(lambda error: self._explain_overlay("Cannot compare", describe(error)))
        self._writer.failed.connect(lambda error: dialogs.show_error(self, error))
        self.runner.previewed.connect(self._take_frame)
        self.runner.busy_changed.connect(self._show_busy)
        self.runner.cancelled.connect(self._show_idle)
        self.tabs.currentChanged.connect(self._show_tables)
        self.workspace.sensor_picked.connect(self._show_picked_orbit)
        self.workspace.inputs_changed.connect(self._start_overlay)
        preferences().changed.connect(self._show_idle)
        self.clear_result()
        return splitter("simulate", (plots, 4), (self.tables, 1))

    def _build_plots(self) -> QWidget:
        self.shedding, self.shape, self.frequencies = FigureView(), FigureView(), FigureView()
        self.cross_flow, self.in_line, self.orbit = FigureView(), FigureView(), FigureView()
        self.offset, self.modes = FigureView(), FigureView()
        self.rms, self.spectra = FigureView(self.workspace), FigureView()
        self.strip.link(self.shedding, self.shape, self.cross_flow, self.in_line, self.offset, self.rms)
        for view in (self.cross_flow, self.in_line):
            view.clicked.connect(lambda _, position: self._show_orbit(position))
        self.comparison = label(role="heading", wrap=True)
        self.no_overlay, self._record_stack = EmptyState(), QStackedWidget()
        self._record_stack.addWidget(self.no_overlay)
        self._record_stack.addWidget(
            frame(row((self.rms, 2), (column(self.comparison, (self.spectra, 1)), 3)))
        )
        pages = {
            "Before the run": frame(row((self.shedding, 3), (self.shape, 2), (self.frequencies, 4))),
            "Motion": frame(row((self.cross_flow, 3), (self.in_line, 3), (self.orbit, 3))),
            "Offset and modes": frame(row((self.offset, 2), (self.modes, 3))),
            "Against the record": self._record_stack,
        }
        self.tabs, whole = strip_tabs(self.strip, pages)
        return whole

    def _build_extras(self) -> None:
        self.animate = QCheckBox("Animate the riser")
        self.animate.toggled.connect(self.animation.set_running)
        self.animate.setChecked(True)
        self.save_button = button("Save the record…", self._save, tip="Write what the sensors read")
        self.open_button = button(
            "Save and open…",
            lambda: self._save(then_open=True),
            tip="Make it the record that the other pages analyse",
        )
        for widget in (
            self.animate,
            self.save_button,
            self.open_button,
            ProgressRow(self._writer, narrow=True),
        ):
            self.extras.addWidget(widget)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self.forecast is None:
            self._forecast_timer.start()
        else:
            self._show_idle()

    def invalidate(self) -> None:
        super().invalidate()
        self._forecaster.abandon()
        self.forecast, self._has_failed = None, False
        self._forecast_timer.start()

    def show_error(self, error: BaseException) -> None:
        self._has_failed = True
        super().show_error(error)

    def show_result(self, result: SimulateResult) -> None:
        self._show_motion(result)
        self.offset.set_figure(result.offset_figure())
        self.modes.set_figure(result.modes_figure())
        self._offer_result(True)
        if self.tabs.currentIndex() == PLAN:
            self.tabs.setCurrentIndex(MOTION)
        self._start_overlay()

    def clear_result(self) -> None:
        self._comparer.abandon()
        self.overlay = None
        self.animation.clear()
        self._offer_result(False)
        self.tabs.setCurrentIndex(PLAN)
        self._show_tables()

    def _offer_result(self, there: bool) -> None:
        for tab in (MOTION, OFFSET, RECORD):
            self.tabs.setTabEnabled(tab, there)
        self.save_button.setEnabled(there)
        self.open_button.setEnabled(there)

    def _start_forecast(self) -> None:
        if not self.isVisible() or self.missing():
            return
        try:
            settings = self.parameters()
        except InputError:
            # The form marks the field.
            return
        inputs = self.workspace.inputs
        wanted = natural_modes.NaturalModesParameters(
            speed=settings.speed, flaw=settings.flaw, strouhal=settings.strouhal
        )
        self.strip.show_marks([Mark("y", flaw.start, flaw.end, colour="danger") for flaw in settings.flaw])
        self._forecaster.start(
            lambda progress: natural_modes.ANALYSIS.run(inputs, wanted, progress=progress),
            self._show_forecast,
        )

    def _show_forecast(self, forecast: NaturalModesResult) -> None:
        self.forecast = forecast
        self.strip.show_setup(None if forecast.setup == self.workspace.setup else forecast.setup)
        self.shedding.set_figure(forecast.shedding_figure())
        self.frequencies.set_figure(forecast.frequency_figure())
        self.shape.set_figure(forecast.shape_figure(forecast.likeliest or 1))
        self._show_tables()
        self._show_idle()

    def _show_forecast_error(self, error: BaseException) -> None:
        self.strip.show_setup(None)
        for view in (self.shedding, self.frequencies, self.shape):
            view.set_figure(None)
        self._show_tables()
        if self.result is None:
            self.show_error(error)

    def _show_idle(self) -> None:
        """Until there is a run, the forecast is the page's answer."""
        if self.result is None and self.forecast and not (self.runner.busy or self._has_failed):
            units = preferences().units
            self.answer.show_answer(
                self.forecast.headline(units), "neutral", self.forecast.notes(units), self.forecast.warnings
            )

    def _show_busy(self, busy: bool) -> None:
        """A run that ends without a result leaves its live frames behind, so they are replaced."""
        self._frame, self._has_failed = None, False
        self._live.set_running(busy)
        if busy:
            return
        if self.result is None:
            self.clear_result()
        else:
            self._show_motion(self.result)

    def _take_frame(self, latest: Frame) -> None:
        """Frames may come faster than they can be drawn, so only the latest waits."""
        self._frame = latest

    def _show_frame(self) -> None:
        latest, self._frame = self._frame, None
        if latest is None:
            return
        self.animation.play(latest)
        if self.tabs.currentIndex() == PLAN:
            self.tabs.setTabEnabled(MOTION, True)
            self.tabs.setCurrentIndex(MOTION)
        figures = live_figures(latest, self.workspace.inputs.position_axis(), preferences().units)
        for view, figure in zip((self.cross_flow, self.in_line, self.orbit), figures, strict=True):
            view.set_figure(figure)

    def _show_motion(self, result: SimulateResult) -> None:
        self.cross_flow.set_figure(result.envelope_figure("Cross-flow"))
        self.in_line.set_figure(result.envelope_figure("In-line"))
        self._show_picked_orbit()
        self.animation.play(result.last_cycles())

    def _show_picked_orbit(self) -> None:
        picked, sensors = self.workspace.picked_sensor, self.workspace.setup.sensor
        self._show_orbit(sensors[picked].position if picked is not None and picked < len(sensors) else None)

    def _show_orbit(self, position: float | None) -> None:
        if self.result:
            self.orbit.set_figure(self.result.orbit_figure(position, preferences().units))

    def _show_tables(self) -> None:
        tab = self.tabs.currentIndex()
        if tab == RECORD and self.overlay:
            tables = [self.overlay.table()]
        elif tab != PLAN and self.result:
            tables = self.result.tables()
        else:
            tables = self.forecast.tables() if self.forecast else []
        known = len(self.tables.views)
        self.tables.set_tables(tables)
        for view in self.tables.views[known:]:
            view.row_picked.connect(self._show_mode)

    def _show_mode(self, row: int) -> None:
        if self.forecast and self.tabs.currentIndex() == PLAN:
            self.shape.set_figure(self.forecast.shape_figure(row + 1))

    def _start_overlay(self) -> None:
        inputs, result = self.workspace.inputs, self.result
        self._comparer.abandon()
        if result is None:
            return
        if inputs.record is None:
            purpose = "Lays the simulation over a record of this riser, sensor by sensor."
            self._explain_overlay("Open a measured record", purpose, self.workspace.record_remedies())
        else:
            self._explain_overlay("Comparing…", "")
            self._comparer.start(lambda progress: overlay(result.run, inputs, progress), self._show_overlay)

    def _explain_overlay(self, title: str, message: str, remedies: Sequence[Remedy] = ()) -> None:
        self.overlay = None
        self.no_overlay.explain(title, message, remedies)
        self._record_stack.setCurrentIndex(0)
        self._show_tables()

    def _show_overlay(self, found: Overlay) -> None:
        self.overlay = found
        self.rms.set_figure(found.rms_figure())
        self.spectra.set_figure(found.spectrum_figure())
        self.comparison.setText(found.summary())
        self._record_stack.setCurrentIndex(1)
        self._show_tables()

    def _save(self, *, then_open: bool = False) -> None:
        run = self.result.run
        formats = dict(sorted(export_formats().items(), key=lambda item: item[1] != ".h5"))
        if path := dialogs.choose_target(self, "Save the simulated record", "simulated", formats):
            done = (lambda _: self._open(path, run.setup.sensor)) if then_open else None
            self._writer.start(lambda progress: save(run, path, progress=progress), done)

    def _open(self, path: Path, sensors: Sequence[Sensor]) -> None:
        setup = self.workspace.setup
        self.workspace.open_record(
            path,
            setup=None if setup.sensor else setup.changed(sensor=sensors),
            then=lambda: self.workspace.page_requested.emit("Signals"),
        )
