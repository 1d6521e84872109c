"""Time histories of many channels, one lane each, with the time range that the analyses use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, QTimer

from engine.core import dimensions as dim
from engine.core.presentation import Axis, Colour, Column, Table
from engine.core.progress import Progress
from engine.signals.envelope import Envelope
from engine.signals.traces import Trace
from gui.jobs import Runner
from gui.preferences import preferences
from gui.widgets.lane_picture import column_extremes, lane_picture
from gui.widgets.plot_panel import PlotPanel
from gui.widgets.time_range import RangeBox, TimeRange, span_of
from gui.workspace import Workspace

# Cells of all the lanes' finest levels together: about 110 MB with the coarser ones.
_CELLS = 1 << 24
_LANE_FILL = 0.62
# More lanes than this are too thin to read, so the rest wait for a scroll or for "Show all".
_FIRST_LANES = 8
_DETAIL_DELAY_MS = 150
_MOST_LINES = 16
_SHADES: tuple[Colour, ...] = (0, 4, "danger", 1)


def build_envelopes(traces: Sequence[Trace], progress: Progress) -> list[Envelope]:
    budget = max(_CELLS // max(len(traces), 1), 4096)
    return [Envelope(trace.samples, budget=budget) for trace in progress.each(traces, "Preparing the traces")]


class _Pictured(NamedTuple):
    """What the picture was drawn for."""

    scale: object
    start: float
    end: float


class TimeTraces(PlotPanel):
    """Lanes of one unit share a scale. With a single trace, the y axis shows its values instead."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(box := RangeBox())
        self.workspace = workspace
        self.traces: Sequence[Trace] = ()
        self._envelopes: Sequence[Envelope] = ()
        self._details: dict[int, Envelope] = {}
        self._curves: dict[int, pg.PlotCurveItem] = {}
        self._kept_times: Any = None
        self._placements: list[tuple[float, float]] = []
        self._top_first, self._arranging = True, False
        self._ticks: object = None
        self.picture = pg.ImageItem(axisOrder="row-major")
        self._pictured: _Pictured | None = None
        self.region = TimeRange(workspace, box)
        self._detailer = Runner(self)
        self._detail_timer = QTimer(self, singleShot=True, interval=_DETAIL_DELAY_MS)
        self._detail_timer.timeout.connect(self._fetch_detail)
        box.sigRangeChanged.connect(self._follow_view)
        box.sigResized.connect(self._follow_view)
        self.clicked.connect(self._pick)
        workspace.sensor_picked.connect(lambda: self.refresh(self._follow_pick))

    def set_traces(
        self, traces: Sequence[Trace], envelopes: Sequence[Envelope], *, top_first: bool = True
    ) -> None:
        """In the order of the lanes, each over the whole record. The zoom stays with the record."""
        if not traces and not self.traces:
            return
        same_span = bool(self.traces and traces) and span_of(traces) == span_of(self.traces)
        self._kept_times = self.region.box.viewRange()[0] if same_span and self.is_drawn else None
        self.traces, self._envelopes, self._details, self._top_first = traces, envelopes, {}, top_first
        self._detailer.abandon()
        self.region.set_traces(traces)
        self.refresh()

    def redraw(self) -> None:
        self.plot.clear()
        self._curves, self._pictured = {}, None
        theme, units = preferences().theme, preferences().units
        reaches: dict[dim.Dimension, float] = {}
        for trace, envelope in zip(self.traces, self._envelopes, strict=True):
            low, high = envelope.extremes
            reaches[trace.dimension] = np.fmax(reaches.get(trace.dimension, 0.0), (high - low) / 2)
        if len(self.traces) == 1:
            (trace,) = self.traces
            self._placements = [(1 / trace.dimension.shown_in(units).size, 0.0)]
            title, y = trace.name, Axis((trace.kind or "value").capitalize(), trace.dimension)
        else:
            sign = -1 if self._top_first else 1
            gains = [sign * _LANE_FILL / (reaches[trace.dimension] or 1.0) for trace in self.traces]
            middles = [np.nan_to_num(np.mean(envelope.extremes)) for envelope in self._envelopes]
            self._placements = [
                (g, lane - g * m) for lane, (g, m) in enumerate(zip(gains, middles, strict=True))
            ]
            title, y = "Time histories", Axis("", reversed=self._top_first)
            if len(self.traces) > 1.5 * _FIRST_LANES:
                title += f" (double-click for all {len(self.traces)})"
            elif self.traces:
                title += f" of {len(self.traces)} channels"
            if len(reaches) == 1 and (reach := next(iter(reaches.values()))):
                title += f", {self.traces[0].dimension.format(reach / _LANE_FILL, units)} apart"
        self.set_axes(title, Axis("Time", dim.TIME), y)
        shades = [(0, 0, 0, 0), *(theme.colour(shade).getRgb() for shade in _SHADES)]
        self.picture.setLookupTable(np.resize(np.array(shades, np.uint8), (256, 4)))
        self.region.use_theme()
        self.plot.add(self.picture, self.region)
        # Each change of the view would fill the lanes again.
        self._arranging = True
        self.show_all()
        self._bring_into_view(_FIRST_LANES)
        times, self._kept_times = self._kept_times, None
        if times:
            self.view.setXRange(*times, padding=0)
        self._arranging = False
        self._fill()

    def show_all(self) -> None:
        lanes = (-1.0, max(len(self.traces), 1.0))
        if len(self.traces) == 1 and np.ptp(extremes := np.array(self._envelopes[0].extremes)) > 0:
            lanes = tuple((extremes + np.ptp(extremes) * np.array([-0.05, 0.05])) * self._placements[0][0])
        self.view.setRange(xRange=span_of(self.traces), yRange=lanes, padding=0)

    def data_table(self) -> Table | None:
        """The lines as they are drawn. "Export this record" writes every sample."""
        lines = [self._line(lane) for lane in range(len(self.traces))]
        if not lines:
            return None
        names = [trace.name for trace, (time, _) in zip(self.traces, lines, strict=True) for _ in time]
        shown = [trace.dimension.shown_in(preferences().units) for trace in self.traces]
        columns = (
            Column("Channel", names),
            Column("Time", np.concatenate([time for time, _ in lines]), dim.TIME),
            Column(
                "Value",
                np.concatenate([v / u.size for (_, v), u in zip(lines, shown, strict=True)]),
                dim.NUMBER,
            ),
            Column("Unit", [unit.symbol for unit, (time, _) in zip(shown, lines, strict=True) for _ in time]),
        )
        return Table(self.title.text(), columns)

    def describe_point(self, x: float, y: float) -> str:
        if len(self.traces) < 2:
            return super().describe_point(x, y)
        lane = self._lane_at(y)
        trace, (time, values) = self.traces[lane], self._line(lane)
        value = (
            trace.dimension.format(values[np.abs(time - x).argmin()], preferences().units)
            if len(time)
            else ""
        )
        return f"{trace.name}, {dim.TIME.format(x, digits=5)}: {value}"

    def _lane_at(self, y: float) -> int:
        return min(max(round(y), 0), len(self.traces) - 1)

    def _visible_lanes(self) -> range:
        if len(self.traces) < 2:
            return range(len(self.traces))
        low, high = self.view.viewRange()[1]
        return range(self._lane_at(low - 1), self._lane_at(high + 1) + 1)

    def _samples(self, lane: int, times: Sequence[float] | None = None) -> tuple[float, float]:
        """Those in a span of time, or in view."""
        trace = self.traces[lane]
        first, last = ((time - trace.start_time) * trace.rate for time in times or self.view.viewRange()[0])
        return min(max(first, 0.0), len(trace)), min(max(last, 0.0), len(trace))

    def _columns(self) -> int:
        # Lanes thinner than a few pixels show nothing more for being drawn finely.
        return max(int(self.view.width() * min(1.0, 100 / max(len(self._visible_lanes()), 1))), 16)

    def _source(self, lane: int) -> Envelope:
        first, last = self._samples(lane)
        detail = self._details.get(lane)
        return detail if detail and detail.start <= first and last <= detail.stop else self._envelopes[lane]

    def _line(self, lane: int, times: Sequence[float] | None = None, columns: int = 0) -> tuple[Any, Any]:
        """Times and values, as finely as `columns` can show them over a span of time, or over the view."""
        trace, (first, last) = self.traces[lane], self._samples(lane, times)
        share = (last - first) / trace.rate / (np.ptp(times or self.view.viewRange()[0]) or 1.0)
        wanted = max(round((columns or self._columns()) * share), 1)
        places, values = self._source(lane).view(first, last, wanted)
        return trace.start_time + places / trace.rate, values

    def _follow_view(self) -> None:
        if self.is_drawn and not self._arranging:
            self._fill()

    def _fill(self) -> None:
        lanes = self._visible_lanes()
        self.picture.setVisible(as_picture := len(lanes) > _MOST_LINES)
        if as_picture:
            self._fill_picture(lanes)
        # Even a hidden item costs time at each move of the view, so it leaves the plot.
        for lane in [lane for lane in self._curves if as_picture or lane not in lanes]:
            self.plot.remove(self._curves.pop(lane))
        for lane in () if as_picture else lanes:
            if lane not in self._curves:
                self._curves[lane] = pg.PlotCurveItem(pen=preferences().theme.colour(self._shade(lane)))
                self.plot.add(self._curves[lane])
            (time, values), (gain, offset) = self._line(lane), self._placements[lane]
            whole = not np.isnan(values.sum())
            self._curves[lane].setData(
                time, values * gain + offset, connect="all" if whole else "finite", skipFiniteCheck=whole
            )
        step = max(
            int(np.ceil(len(lanes) * 1.15 * self.fontMetrics().height() / max(self.view.height(), 1))), 1
        )
        names = [(lane, self.traces[lane].name[-16:]) for lane in lanes if lane % step == 0]
        if (ticks := [names] if len(self.traces) != 1 else None) != self._ticks:
            self._ticks = ticks
            self.y_ticks.setTicks(ticks)
        self._detail_timer.start()

    def _fill_picture(self, lanes: range) -> None:
        """It reaches beyond the view on both sides, so that panning seldom has to draw it again."""
        (left, right), (bottom, top) = self.view.viewRange()
        width, height = (
            max(round(side * self.devicePixelRatio()), 16) for side in self.view.size().toTuple()
        )
        scale = (f"{right - left:.6g}", bottom, top, width, height)
        if (drawn := self._pictured) and drawn.scale == scale and drawn.start <= left < right <= drawn.end:
            return
        step, margin = (right - left) / width, width // 2
        left, right, width = left - margin * step, right + margin * step, width + 2 * margin
        low, high = np.full((2, len(self.traces), width), np.nan, np.float32)
        shades = np.zeros(len(self.traces), np.uint8)
        for lane in lanes:
            # The envelope's columns may be half as wide again as asked for, and no pixel may go without.
            time, values = self._line(lane, (left, right), int(1.5 * width) + 1)
            gain, offset = self._placements[lane]
            low[lane], high[lane] = column_extremes((time - left) / step, values * gain + offset, width)
            # Dense neighbours would merge, so sound lanes take two shades in turn.
            shades[lane] = 1 + _SHADES.index(self._shade(lane) or 4 * (lane % 2))
        picture = lane_picture(low, high, shades, (bottom, top), height, overlapping=True)
        self.picture.setImage(picture, autoLevels=False)
        self.picture.setRect(QRectF(left, bottom, right - left, top - bottom))
        self._pictured = _Pictured(scale, left, right)

    def _fetch_detail(self) -> None:
        """Zoomed in beyond what the envelopes hold, read that part of the record again."""
        wanted = {}
        for lane in self._visible_lanes():
            first, last = self._samples(lane)
            if self._source(lane).finest > max((last - first) / self._columns(), 1) and last > first:
                reach = last - first
                wanted[lane] = self.traces[lane], int(max(first - reach, 0)), int(last + reach) + 2

        def read(progress: Progress) -> dict[int, Envelope]:
            return {
                lane: Envelope(trace.samples, start=start, stop=min(stop, len(trace)), budget=1 << 16)
                for lane, (trace, start, stop) in progress.each(list(wanted.items()))
            }

        def show(details: dict[int, Envelope]) -> None:
            self._details |= details
            self._pictured = None
            self.refresh(self._fill)

        if wanted:
            self._detailer.start(read, show)

    def _follow_pick(self) -> None:
        self.plot.remove(*self._curves.values())
        self._curves, self._pictured = {}, None
        self._fill()
        low, high = self.view.viewRange()[1]
        if not low <= self._picked_lane() <= high:
            self._bring_into_view(high - low)

    def _picked_lane(self) -> int:
        """Or the liveliest, while none is picked."""
        indices = [trace.index for trace in self.traces]
        if self.workspace.picked_sensor in indices:
            return indices.index(self.workspace.picked_sensor)
        return int(np.argmax(np.nan_to_num([0.0, *(trace.health.std for trace in self.traces)]))) - 1

    def _bring_into_view(self, lanes: float) -> None:
        if len(self.traces) > 1.5 * lanes and len(self.traces) > 1:
            low = np.clip(self._picked_lane() - lanes / 2, -1, len(self.traces) - lanes)
            self.view.setYRange(low, low + lanes, padding=0)

    def _shade(self, lane: int) -> Colour:
        trace = self.traces[lane]
        picked = trace.index == self.workspace.picked_sensor and len(self.traces) > 1
        return 1 if picked else 0 if trace.usable else "danger"

    def _pick(self, x: float, y: float) -> None:
        if len(self.traces) > 1:
            self.workspace.pick_sensor(self.traces[self._lane_at(y)].index)
