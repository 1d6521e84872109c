"""The Live page's plots and tables. Traces move with every frame, and the rest take turns."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QTabWidget, QWidget

from engine.acquire.binding import Binding
from engine.acquire.vitals import FAULTS
from engine.analyses.record_figures import flux_figure, flux_sensors, spectrum_figure, waterfall_figure
from engine.analyses.record_status import log_table, sensor_table
from engine.analyses.record_watch import Readings, Watch
from engine.core import dimensions as dim
from engine.core.presentation import Axis, Figure, Mark
from gui.pages.live.traces import LiveTraces
from gui.pages.live.views import LiveFigure, ReviewTab
from gui.preferences import preferences
from gui.widgets.basics import button, column, frame, row, splitter
from gui.widgets.editors import ComboBox
from gui.widgets.riser_strip import RiserStrip
from gui.widgets.table_view import TableView
from gui.workspace import Workspace

_SPANS = {"2 s": 2.0, "5 s": 5.0, "10 s": 10.0, "30 s": 30.0, "1 min": 60.0, "5 min": 300.0}
# Hz. A slower stream is of a slower riser, and is first shown over a longer time.
_FAST_RATE = 100.0
_TURN_SECONDS = 0.2
_SHOWN_LINES = 50


class LiveDisplay(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.watch: Watch | None = None
        self.readings: Readings | None = None
        """Those on show, which stay while it is paused."""
        self.paused = False
        self.highest_frequency: float | None = None
        self.strip, self.traces = RiserStrip(workspace), LiveTraces(workspace)
        self.spectrum, self.waterfall, self.flux = LiveFigure(), LiveFigure(), LiveFigure()
        self.sensors, self.log = TableView(workspace), TableView()
        self.reviews = {name: ReviewTab(name) for name in ("modes", "damage")}
        self.raw = QPlainTextEdit(readOnly=True, placeholderText="What a serial source sends shows here.")
        self.raw.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.raw.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.tabs = QTabWidget()
        for title, tab in zip(
            ("Sensors", "Log", "Modes", "Damage", "Raw lines"),
            (self.sensors, self.log, *self.reviews.values(), self.raw),
            strict=True,
        ):
            self.tabs.addTab(tab, title)
        self._build_controls()
        self._spectra = frame(column((self.spectrum, 1), (self.waterfall, 1)))
        plots = frame(row(self.strip, (self.traces, 1), (self._spectra, 1), (self.flux, 1)))
        self.setLayout(column(splitter("live", (plots, 3), (self.tabs, 1))))
        self.flux.hide()
        self._groups: dict[str, list[int]] = {}
        self._drawn: dict[object, object] = {}
        self._parts: list[Callable[[Watch, Readings], None]] = [
            self._draw_strip,
            self._draw_spectrum,
            self._draw_waterfall,
            self._draw_flux,
        ]
        self._turn, self._next_turn = 0, 0.0
        self.tabs.currentChanged.connect(self._draw_tab)
        workspace.sensor_picked.connect(self._follow_pick)
        preferences().changed.connect(self.draw_all)

    def set_watch(self, watch: Watch | None) -> None:
        self.watch, self.readings, self._drawn, self._groups = watch, None, {}, {}
        self.traces.clear()
        for view in (self.spectrum, self.waterfall, self.flux):
            view.set_figure(None)

    def advance(self) -> None:
        """One frame."""
        if self.watch is None or self.paused:
            return
        before, self.readings = self.readings, self.watch.readings
        if self.readings:
            if before is None or before.binding is not self.readings.binding:
                self._rebind(self.readings.binding)
            self.traces.statuses = self.readings.vitals.statuses
            session = self.watch.session
            self.traces.advance(session.source.rate, smoothly=session.state == "live")
        if time.monotonic() >= self._next_turn:
            self._turn, self._next_turn = (
                (self._turn + 1) % (len(self._parts) + 1),
                time.monotonic() + _TURN_SECONDS,
            )
            if self._turn == len(self._parts):
                self._draw_tab()
            elif self.readings:
                self._parts[self._turn](self.watch, self.readings)

    def draw_all(self) -> None:
        self._drawn = {}
        self._draw_tab()
        for part in self._parts:
            if self.watch and self.readings:
                part(self.watch, self.readings)

    def _build_controls(self) -> None:
        self.group, self.span = ComboBox(), ComboBox()
        self.group.setMinimumContentsLength(11)
        self.group.setAccessibleName("Sensors shown")
        self.span.setAccessibleName("Time shown")
        self.span.addItems(list(_SPANS))
        self.own_scales = QCheckBox("Own scales")
        self.own_scales.setToolTip("Fill each lane, to see whether a quiet sensor is alive")
        self.reset_button = button(
            "Reset peaks", self._reset, tip="Start the averages and the peak hold afresh"
        )
        self.controls = row(self.group, self.span, self.own_scales, self.reset_button)
        for signal in (self.group.activated, self.span.activated, self.own_scales.clicked):
            signal.connect(self._arrange)

    def _reset(self) -> None:
        if self.watch:
            self.watch.reset_spectra()

    def _rebind(self, binding: Binding) -> None:
        sensors = dict(enumerate(binding.sensors))
        groups = {
            "All sensors": [n for n, each in sensors.items() if each.in_use],
            "Cross-flow": [
                n for n, each in sensors.items() if each.sensor and each.sensor.faces("cross-flow")
            ],
            "In-line": [n for n, each in sensors.items() if each.sensor and each.sensor.faces("in-line")],
            "Flux": flux_sensors(binding),
        }
        is_scan = bool(groups["Flux"]) and not (groups["Cross-flow"] or groups["In-line"])
        chosen = self.group.currentText() if self._groups else "Flux" if is_scan else ""
        if not self._groups:
            self.span.setCurrentText("5 s" if binding.stream.sample_rate >= _FAST_RATE else "30 s")
        self._groups = {name: members for name, members in groups.items() if members}
        self.group.clear()
        self.group.addItems([*self._groups, "Picked sensor"])
        self.group.setCurrentText(chosen)
        self.strip.show_setup(binding.setup)
        self.strip.setVisible(any(each.position is not None for each in binding.sensors))
        self._arrange()

    def _arrange(self) -> None:
        if not (self.watch and self.readings and (history := self.watch.session.history)):
            return
        binding, picked = self.readings.binding, self._picked(self.readings)
        alone = [picked] if picked is not None else binding.leading()[:1]
        self.traces.own_scales = self.own_scales.isChecked()
        lanes = self._groups.get(self.group.currentText(), alone)
        self.traces.set_lanes(history, binding, lanes, _SPANS[self.span.currentText()])
        self.flux.setVisible(self.group.currentText() == "Flux")
        self._spectra.setVisible(self.flux.isHidden())
        self.draw_all()

    def _picked(self, readings: Readings) -> int | None:
        picked = self.workspace.picked_sensor
        return picked if picked is not None and picked < len(readings.binding) else None

    def _follow_pick(self) -> None:
        if self.group.currentText() not in self._groups:
            self._arrange()
        elif self.watch and self.readings:
            self._draw_spectrum(self.watch, self.readings)

    def _is_new(self, view: object, *content: object) -> bool:
        is_new, self._drawn[view] = self._drawn.get(view) != content, content
        return is_new

    def _draw_strip(self, watch: Watch, readings: Readings) -> None:
        binding, vitals = readings.binding, readings.vitals
        sensors, leading = binding.sensors[: len(binding.setup.sensor)], binding.leading()
        if self.strip.isHidden() or not leading or not self._is_new(self.strip, vitals):
            return
        faulty = {s.position for s, status in zip(sensors, vitals.statuses, strict=False) if status in FAULTS}
        if self._is_new("faults", faulty):
            self.strip.show_marks([Mark("y", at, colour="danger") for at in faulty if at is not None])
        if self._is_new("statuses", vitals.statuses):
            self.strip.show_statuses(vitals.statuses)
        dimension = binding.sensors[leading[0]].dimension
        rms = np.where(
            [sensor.dimension == dimension for sensor in sensors], vitals.rms[: len(sensors)], np.nan
        )
        largest = float(np.fmax.reduce(rms, initial=0.0))
        scale = Axis(
            f"RMS, to {dimension.format(largest, preferences().units, 2)}", dimension, limits=(0, largest)
        )
        self.strip.show_values(rms, scale)

    def _draw_spectrum(self, watch: Watch, readings: Readings) -> None:
        spectra, picked, highest = readings.spectra, self._picked(readings), self.highest_frequency
        if self._is_new(self.spectrum, spectra, picked, highest):
            waiting = Figure("Spectrum: gathering samples…", Axis("Frequency", dim.FREQUENCY), Axis(""), ())
            self.spectrum.follow(
                spectrum_figure(spectra, readings.binding, picked, highest) if spectra else waiting
            )

    def _draw_waterfall(self, watch: Watch, readings: Readings) -> None:
        spectra, highest = readings.spectra, self.highest_frequency
        if self._is_new(self.waterfall, spectra, highest):
            waiting = Figure("Waterfall", Axis("Frequency", dim.FREQUENCY), Axis(""), ())
            self.waterfall.follow(
                waterfall_figure(spectra, readings.binding, highest) if spectra else waiting
            )

    def _draw_flux(self, watch: Watch, readings: Readings) -> None:
        history, seconds = watch.session.history, _SPANS[self.span.currentText()]
        if history and not self.flux.isHidden() and not (self.paused and self.flux.figure):
            self.flux.follow(flux_figure(history, readings.binding, seconds, watch.session.source.rate))

    def _draw_tab(self) -> None:
        tab, watch = self.tabs.currentWidget(), self.watch
        if watch is None:
            return
        session = watch.session
        if tab is self.sensors and self.readings and self._is_new(tab, self.readings.vitals):
            self.sensors.set_table(sensor_table(self.readings, preferences().units), in_place=True)
        elif tab is self.log and self._is_new(tab, events := list(session.log.copy())):
            self.log.set_table(log_table(events[::-1]))
        elif tab is self.raw and self._is_new(tab, lines := session.source.raw_lines()[-_SHOWN_LINES:]):
            self.raw.setPlainText("\n".join(lines))
            self.raw.verticalScrollBar().setValue(self.raw.verticalScrollBar().maximum())
        elif isinstance(tab, ReviewTab):
            review = watch.reviews.get(tab.name)
            age = (
                (session.history.count - review.end) / session.source.rate
                if review and session.history
                else 0
            )
            wanted = bool(
                watch.parameters.identify_modes if tab.name == "modes" else watch.parameters.baseline
            )
            if self._is_new(tab, review, wanted, round(age)):
                tab.show_review(review, wanted, age)
