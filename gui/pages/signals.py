"""The Signals page: the record as it was measured, in time, in frequency and along the riser."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QTabWidget, QWidget

from engine.analyses import info, signal_maps
from engine.analyses.base import Inputs
from engine.analyses.scalogram import ScalogramParameters, scalogram
from engine.analyses.spectrum import ANALYSIS, SpectrumResult
from engine.core.errors import InputError
from engine.core.presentation import Axis, Figure
from engine.core.progress import Progress
from engine.signals.envelope import Envelope
from engine.signals.traces import Trace
from gui.jobs import Runner, describe
from gui.pages.analysis_page import AnalysisPage
from gui.pages.signals_harmonics import Harmonics
from gui.widgets.basics import column, frame, label, row, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.parameter_form import ParameterForm
from gui.widgets.progress_row import ProgressRow
from gui.widgets.riser_strip import RiserStrip
from gui.widgets.strip_tabs import level_with_tabs
from gui.widgets.table_view import TableTabs
from gui.widgets.time_traces import TimeTraces, build_envelopes

_HINT = (
    "Drag across the time histories to choose the time range. Shift with a drag pans. "
    "The wheel zooms time, or with Ctrl the channels. A double click shows all."
)


class SignalsPage(AnalysisPage):
    analysis = ANALYSIS
    purpose = "Shows each channel in time and in frequency, and checks its health."
    keeps_body = True

    def build_body(self) -> QWidget:
        workspace = self.workspace
        self.strip = RiserStrip(workspace)
        self.time_traces = TimeTraces(workspace)
        self.spectrum, self.rms = FigureView(), FigureView(workspace)
        self.spectrogram, self.scalogram = FigureView(), FigureView()
        self.time_map, self.frequency_map = FigureView(), FigureView()
        self.tables = TableTabs(workspace)
        self.strip.link(self.rms, self.time_map, self.frequency_map)
        self.rms.setFixedWidth(10 * self.fontMetrics().height())
        self.views = QTabWidget()
        self.views.addTab(frame(column((self.time_traces, 1), (self.spectrum, 1))), "Traces")
        self.views.addTab(self.spectrogram, "Spectrogram")
        self.views.addTab(self.scalogram, "Scalogram")
        self.views.addTab(self.time_map, "Time map")
        self.views.addTab(self.frequency_map, "Frequency map")
        self.harmonics = Harmonics(workspace, self.strip)
        for title, tab in self.harmonics.tabs.items():
            self.views.addTab(tab, title)
        self._beside = row(self.strip, (self.rms, 1))
        level_with_tabs(self._beside, self.views)

        self.only_picked = QCheckBox("Only the picked channel")
        self.wavelet_form = ParameterForm(ScalogramParameters)
        self._wavelet_box = frame(column(label("Scalogram", "heading"), self.wavelet_form))
        self._wavelet_box.hide()
        self._lanes: tuple[list[Trace], list[Envelope]] = ([], [])
        self._lanes_of: Inputs | None = None
        self._statistics: info.InfoResult | None = None
        self._tracer, self._counter, self._mapper = Runner(self), Runner(self), Runner(self)
        for widget in (self.only_picked, label(_HINT, "muted", wrap=True), self._wavelet_box, self.harmonics):
            self.extras.addWidget(widget)
        for runner in (self._tracer, self._mapper):
            self.extras.addWidget(ProgressRow(runner, narrow=True))

        self._mapper.failed.connect(self._explain_map)
        self.views.currentChanged.connect(self._draw_map)
        self.views.currentChanged.connect(self._change_view)
        self.harmonics.changed.connect(self._show_tables)
        self.wavelet_form.edited.connect(self._draw_map)
        self.only_picked.toggled.connect(self._show_lanes)
        workspace.sensor_picked.connect(self._show_sensor)
        workspace.inputs_changed.connect(self._survey)
        self._surveyed: Inputs | None = None
        return splitter("signals", (frame(row((self._beside, 0), (self.views, 5))), 4), (self.tables, 1))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._survey()

    def show_result(self, result: SpectrumResult) -> None:
        self._show_tables()
        self._show_sensor()

    def clear_result(self) -> None:
        self._mapper.abandon()
        self.strip.show_values(None)
        for view in (
            self.spectrum,
            self.rms,
            self.spectrogram,
            self.scalogram,
            self.time_map,
            self.frequency_map,
        ):
            view.set_figure(None)
        self._show_tables()

    def _survey(self) -> None:
        """The statistics and the time histories need no spectrum, so they come by themselves."""
        inputs = self.workspace.inputs
        if not self.isVisible() or inputs is self._surveyed:
            return
        self._surveyed = inputs
        self.harmonics.refresh(in_view=self._on_harmonics())
        self.strip.setVisible(any(sensor.position is not None for sensor in inputs.setup.sensor))
        self._set_statistics(None)
        self._counter.abandon()
        if inputs.record is not None:
            self._counter.start(
                lambda progress: info.ANALYSIS.run(inputs, progress=progress), self._set_statistics
            )
        whole = inputs
        if (inputs.selection.start, inputs.selection.end) != (None, None):
            whole = replace(inputs, selection=inputs.selection.changed(start=None, end=None))
        before, self._lanes_of = self._lanes_of, whole
        if before and (before.record, before.setup, before.selection) == (
            whole.record,
            whole.setup,
            whole.selection,
        ):
            return
        self._tracer.abandon()
        self._set_lanes(([], []))
        if whole.record is not None:
            self._tracer.start(lambda progress: _lanes(whole, progress), self._set_lanes)

    def _set_statistics(self, statistics: info.InfoResult | None) -> None:
        self._statistics = statistics
        if statistics or self.workspace.record is None:
            self._show_tables()

    def _on_harmonics(self) -> bool:
        return self.views.currentWidget() in self.harmonics.tabs.values()

    def _change_view(self) -> None:
        self.harmonics.refresh(in_view=self._on_harmonics())
        self._show_tables()

    def _show_tables(self) -> None:
        results = (self.harmonics.result,) if self._on_harmonics() else (self._statistics, self.result)
        self.tables.set_tables([table for result in results if result for table in result.tables()])

    def _set_lanes(self, lanes: tuple[list[Trace], list[Envelope]]) -> None:
        self._lanes = lanes
        self._show_lanes()

    def _show_lanes(self) -> None:
        traces, envelopes = self._lanes
        if self.only_picked.isChecked() and traces:
            picked = self.workspace.picked_sensor
            picked = self.result.of(None).trace.index if picked is None and self.result else picked
            lane = next((lane for lane, trace in enumerate(traces) if trace.index == picked), 0)
            traces, envelopes = traces[lane : lane + 1], envelopes[lane : lane + 1]
        setup = self.workspace.inputs.setup
        self.time_traces.set_traces(
            traces, envelopes, top_first=not setup.sensor or setup.riser.datum == "top"
        )

    def _show_sensor(self) -> None:
        if self.only_picked.isChecked():
            self._show_lanes()
        if result := self.result:
            sensor = self.workspace.picked_sensor
            self.spectrum.set_figure(result.spectrum_figure(sensor))
            self.rms.set_figure(result.rms_figure(sensor))
            self._draw_map()

    def _draw_map(self) -> None:
        """Only the map that is in view is computed."""
        view, result = self.views.currentWidget(), self.result
        self._wavelet_box.setVisible(view is self.scalogram)
        self._mapper.abandon()
        if result is not None and isinstance(view, FigureView):
            try:
                self._mapper.start(self._map_maker(view, result), view.set_figure)
            except InputError as error:
                self._explain_map(error)

    def _map_maker(self, view: FigureView, result: SpectrumResult) -> Callable[[Progress], Figure]:
        sensor = self.workspace.picked_sensor
        trace, dominant = result.of(sensor).trace, result.dominant_frequency
        if view is self.scalogram:
            parameters = self.wavelet_form.parameters()
            return lambda progress: scalogram(trace, parameters, progress)
        if view is self.spectrogram:
            return lambda _: signal_maps.spectrogram_figure(trace, dominant, result.band)
        if view is self.time_map:
            traces = [item.trace for item in result.alike(sensor)]
            return lambda progress: signal_maps.time_map(traces, result.position_axis, dominant, progress)
        return lambda _: result.frequency_map(sensor)

    def _explain_map(self, error: BaseException) -> None:
        if isinstance(view := self.views.currentWidget(), FigureView):
            view.set_figure(Figure(describe(error), Axis(""), Axis(""), ()))


def _lanes(inputs: Inputs, progress: Progress) -> tuple[list[Trace], list[Envelope]]:
    traces = [
        trace
        for trace in inputs.measurement(progress.part(0, 0.5)).traces
        if trace.sample_rate and len(trace)
    ]
    traces.sort(key=lambda trace: (trace.position is None, trace.position or 0.0))
    return traces, build_envelopes(traces, progress.part(0.5, 1))


PAGE = SignalsPage
