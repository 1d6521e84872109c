"""The Modes page: what the riser vibrates in, with the picked mode moving on the riser strip."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QTabWidget, QWidget

from engine.analyses import modes_figures as figures
from engine.analyses.modes import ANALYSIS, tracked
from engine.analyses.modes_export import export_modes
from engine.analyses.modes_result import ModesResult
from engine.analyses.outputs import check_target
from engine.core.presentation import Axis, Figure
from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from gui import dialogs
from gui.jobs import Runner, describe
from gui.pages.analysis_page import AnalysisPage
from gui.pages.modes_table import ModeTable
from gui.widgets.basics import button, column, frame, label, row, splitter
from gui.widgets.figure_view import FigureView
from gui.widgets.pacer import Pacer
from gui.widgets.progress_row import ProgressRow, run_in_status_bar
from gui.widgets.riser_strip import RiserStrip
from gui.widgets.strip_tabs import level_with_tabs
from gui.widgets.table_view import TableView

_FRAME_MS = 40
_SECONDS_PER_CYCLE = 1.6
# Of a cycle in one frame. Larger steps could make a wave seem to run backwards.
_LARGEST_STEP = 0.125
_SWAY = 0.85
_FORMATS = {"CSV": ".csv", "Universal File Format": ".uff", "Excel": ".xlsx"}


class ModesPage(AnalysisPage):
    analysis = ANALYSIS
    purpose = "Finds the frequencies, damping and shapes of the vibration, from the response alone."
    run_label = "Identify"
    hidden_fields = ("drop", "track", "out")

    def build_body(self) -> QWidget:
        self.picked: int | None = None
        """A place in the result's modes."""
        self._shape: tuple[Floats, Complexes] | None = None
        self._clock = Pacer(self, self._move, _FRAME_MS)
        self._phase = self._last_frame = 0.0
        self._worker = Runner(self)
        self.strip = RiserStrip(self.workspace)
        self.amplitude, self.phase, self.complexity = (FigureView(self.workspace) for _ in range(3))
        self.spectrum, self.coordinate, self.scalogram, self.mac = (FigureView() for _ in range(4))
        self.tracks, self.shares = FigureView(), FigureView()
        self.strip.link(self.amplitude, self.phase)
        self.views = QTabWidget()
        self._tracking = frame(column((self.tracks, 3), (self.shares, 2)))
        for view, title in (
            (self.spectrum, "Spectrum"),
            (self.scalogram, "Scalogram"),
            (self.coordinate, "Motion"),
            (self.complexity, "Complexity"),
            (self.mac, "MAC"),
            (self._tracking, "Tracking"),
        ):
            self.views.addTab(view, title)
        self._along = frame(row(self.strip, (self.amplitude, 1), (self.phase, 1)))
        level_with_tabs(self._along, self.views)
        self.table, self.opinions = ModeTable(), TableView()
        self.tables = QTabWidget()
        self.tables.addTab(self.table, "Modes")
        self.tables.addTab(self.opinions, "Second opinions")
        self._build_extras()

        self._worker.failed.connect(self._explain)
        self._worker.cancelled.connect(lambda: self._say("Cancelled. Open this tab again to go on."))
        self.table.row_picked.connect(self.pick)
        self.table.toggled.connect(self._toggle)
        self.spectrum.clicked.connect(self._pick_nearest)
        self.views.currentChanged.connect(self._draw_slow_view)
        self.workspace.sensor_picked.connect(self._follow_sensor)
        return splitter("modes", (frame(row((self._along, 4), (self.views, 5))), 5), (self.tables, 2))

    def _build_extras(self) -> None:
        self.animate = QCheckBox("Animate the riser")
        self.animate.setChecked(True)
        self.animate.toggled.connect(self._run_clock)
        self.export_button = button(
            "Export the modes…", self._export, tip="The kept modes, as CSV, UFF or Excel"
        )
        self.export_button.setEnabled(False)
        self.remark = label("", "muted", wrap=True)
        progress = ProgressRow(self._worker, narrow=True)
        for widget in (self.animate, self.export_button, self.remark, progress):
            self.extras.addWidget(widget)

    def parameters(self) -> Any:
        drop = self.workspace.settings(self._record_settings()).get("drop", ())
        return self.form.parameters().changed(drop=drop, track=False, out=None)

    def show_result(self, result: ModesResult) -> None:
        self.picked = result.strongest if result.kept else 0 if result.modes else None
        self._along.setVisible(bool(result.modes) and len(result.channels.used) > 1)
        self.strip.setVisible(any(trace.position is not None for trace in result.channels.used))
        self._show_kept()

    def clear_result(self) -> None:
        self._worker.abandon()
        self.picked = self._shape = None
        self.export_button.setEnabled(False)
        self.remark.clear()
        self._run_clock()

    def pick(self, index: int | None) -> None:
        """Show one mode's shape."""
        result, self.picked = self.result, index
        if result is None:
            return
        self.spectrum.set_figure(figures.spectrum_figure(result, index))
        for view, figure in (
            (self.amplitude, figures.amplitude_figure),
            (self.phase, figures.phase_figure),
            (self.complexity, figures.complexity_figure),
            (self.coordinate, figures.coordinate_figure),
        ):
            view.set_figure(None if index is None else figure(result, index))
        self.remark.setText("" if index is None else result.modes[index].remark)
        self._shape = None if index is None else figures.moving_shape(result, index)
        self._run_clock()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._run_clock()

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self._clock.set_running(False)

    def _show_kept(self) -> None:
        result = self.result
        self.table.show_modes(result, self.picked)
        self.opinions.set_table(result.opinion_table())
        self.mac.set_figure(figures.mac_figure(result) if result.kept else None)
        self.export_button.setEnabled(bool(result.kept))
        self.pick(self.picked)
        self._draw_slow_view()

    def _toggle(self) -> None:
        """Dropping changes no other mode, so nothing is identified again."""
        if (result := self.result) is None or self.picked is None:
            return
        drop = [result.modes[index].frequency for index in sorted(result.dropped ^ {self.picked})]
        self.workspace.store_settings(self._record_settings(), {"drop": drop})
        self.result = result.without(drop)
        if not self.out_of_date:
            self.workspace.store_result(self.analysis, self.result)
        self._restate()
        self._show_kept()

    def _record_settings(self) -> str:
        link = self.workspace.project.record
        return self.analysis.record_settings_name(link.fingerprint if link else "")

    def _pick_nearest(self, frequency: float, _: float) -> None:
        if self.result and self.result.modes:
            index = int(np.argmin([abs(mode.frequency - frequency) for mode in self.result.modes]))
            self.table.pick_row(index)
            self.pick(index)

    def _run_clock(self) -> None:
        self._clock.set_running(bool(self._shape) and self.animate.isChecked() and self.isVisible())
        self._phase = 0.0
        self.show_phase(0.0)

    def _move(self) -> None:
        start = time.monotonic()
        self._phase += 2 * np.pi * min((start - self._last_frame) / _SECONDS_PER_CYCLE, _LARGEST_STEP)
        self._last_frame = start
        self.show_phase(self._phase)

    def show_phase(self, phase: float) -> None:
        """Bend the riser as it is at ωt = `phase`."""
        if self._shape is None:
            self.strip.show_shape(None)
        else:
            self.strip.show_shape(self._shape[0], _SWAY * (self._shape[1] * np.exp(1j * phase)).real)

    def _follow_sensor(self) -> None:
        if self.views.currentWidget() is self.scalogram and self.isVisible():
            self._draw_slow_view()

    def _draw_slow_view(self) -> None:
        """The scalogram and the tracks are computed only when they are in view."""
        view, result, sensor = self.views.currentWidget(), self.result, self.workspace.picked_sensor
        self._worker.abandon()
        if result is None:
            return
        if view is self.scalogram:
            self._say("Computing the scalogram…")
            self._worker.start(
                lambda p: figures.scalogram_figure(result, sensor, p), self.scalogram.set_figure
            )
        elif view is self._tracking and result.tracking:
            self._show_tracks(result)
        elif view is self._tracking and not self.out_of_date:
            inputs, parameters = self.workspace.inputs, self.parameters()

            def track(progress: Progress) -> ModesResult:
                return replace(result, tracking=tracked(inputs, parameters, result, progress))

            self._say("Tracking the modes…")
            self._worker.start(track, self._show_tracks)

    def _show_tracks(self, result: ModesResult) -> None:
        self.result = result
        self.tracks.set_figure(figures.tracking_figure(result))
        self.shares.set_figure(figures.tracking_figure(result, energy=True))

    def _explain(self, error: BaseException) -> None:
        self._say("Cannot be shown: see the note on the right")
        self.remark.setText(describe(error))

    def _say(self, text: str) -> None:
        blank = Figure(text, Axis(""), Axis(""), ())
        if self.views.currentWidget() is self.scalogram:
            self.scalogram.set_figure(blank)
        else:
            self.tracks.set_figure(blank)
            self.shares.set_figure(None)

    def _export(self) -> None:
        result, record = self.result, self.workspace.record
        if path := dialogs.choose_target(self, "Export the modes", "modes", _FORMATS):

            def write(progress: Progress) -> None:
                progress.check()
                check_target(path, record.path if record else None)
                export_modes(result, path)

            run_in_status_bar(self, write, f"Wrote {path.name}")


PAGE = ModesPage
