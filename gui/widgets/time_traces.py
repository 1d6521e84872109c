"""Time histories of many channels, one lane each, with the time range that the analyses use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, QTimer, Signal

from engine.core import dimensions as dim
from engine.core.presentation import Axis, Colour, Column, Table
from engine.core.progress import Progress
from engine.signals.envelope import Envelope
from engine.signals.traces import Trace
from gui.jobs import Runner
from gui.preferences import preferences
from gui.widgets.lane_picture import draw_line
from gui.widgets.plot_panel import PlotPanel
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


class _RangeBox(pg.ViewBox):
    """The left button drags out a time range; the right or middle one, or Shift, pans."""

    dragged = Signal(float, float, bool)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        selects = event.button() == Qt.MouseButton.LeftButton and axis is None
        if selects and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            first, last = (self.mapToView(point).x() for point in (event.buttonDownPos(), event.pos()))
            self.dragged.emit(min(first, last), max(first, last), event.isFinish())
        else:
            move = self.mapToView(event.lastPos()) - self.mapToView(event.pos())
            self.translateBy(x=move.x() if axis != 1 else None, y=move.y() if axis != 0 else None)

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        lanes = axis == 1 or event.modifiers() & Qt.KeyboardModifier.ControlModifier
        super().wheelEvent(event, axis=1 if lanes else 0)


class TimeTraces(PlotPanel):
    """Lanes of one unit share a scale. With a single trace, the y axis shows its values instead."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(_RangeBox())
        self.workspace = workspace
        self.traces: Sequence[Trace] = ()
        self._envelopes: Sequence[Envelope] = ()
        self._details: dict[int, Envelope] = {}
        self._curves: list[pg.PlotCurveItem] = []
        self._placements: list[tuple[float, float]] = []
        self._top_first = True
        self._ticks: object = None
        self.picture = pg.ImageItem(axisOrder="row-major")
        self._pictured: tuple[object, float, float] | None = None
        self.region = pg.LinearRegionItem(swapMode="sort")
        self.region.setZValue(10)
        # Dragging inside the range draws a new one; only its edges move it.
        self.region.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.region.movable = False
        self._detailer = Runner(self)
        self._detail_timer = QTimer(self, singleShot=True, interval=_DETAIL_DELAY_MS)
        self._detail_timer.timeout.connect(self._fetch_detail)
        self.view.sigRangeChanged.connect(self._fill)
        self.view.sigResized.connect(self._fill)
        self.view.dragged.connect(self._drag)
        for edge in self.region.lines:
            edge.sigPositionChangeFinished.connect(self._select_region)
        self.clicked.connect(self._pick)
        workspace.inputs_changed.connect(self._show_range)
        workspace.sensor_picked.connect(self._follow_pick)
        self.redraw()

    def set_traces(
        self, traces: Sequence[Trace], envelopes: Sequence[Envelope], *, top_first: bool = True
    ) -> None:
        """In the order of the lanes, each over the whole record. The zoom stays with the record."""
        same_span = bool(self.traces and traces) and self._span(traces) == self._span(self.traces)
        times = self.view.viewRange()[0]
        self.traces, self._envelopes, self._details, self._top_first = traces, envelopes, {}, top_first
        self._detailer.abandon()
        self.redraw()
        if same_span:
            self.view.setXRange(*times, padding=0)

    def redraw(self) -> None:
        self.plot.clear()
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
            title += f" of {len(self.traces)} channels" if self.traces else ""
            if len(reaches) == 1 and (reach := next(iter(reaches.values()))):
                title += f", {self.traces[0].dimension.format(reach / _LANE_FILL, units)} apart"
        self.set_axes(title, Axis("Time", dim.TIME), y)
        self._curves = [pg.PlotCurveItem() for _ in self.traces]
        shades = [(0, 0, 0, 0), *(theme.colour(shade).getRgb() for shade in _SHADES)]
        self.picture.setLookupTable(np.resize(np.array(shades, np.uint8), (256, 4)))
        self.plot.addItem(self.picture, ignoreBounds=True)
        self.region.setBrush(theme.colour("accent", 28))
        self.region.setHoverBrush(theme.colour("accent", 28))
        for edge in self.region.lines:
            edge.setPen(pg.mkPen(theme.accent, width=2))
            edge.setHoverPen(pg.mkPen(theme.text, width=3))
        self.plot.addItem(self.region, ignoreBounds=True)
        self._colour()
        self._show_range()
        self.show_all()
        self._bring_into_view(_FIRST_LANES)
        self._fill()

    def show_all(self) -> None:
        lanes = (-1.0, max(len(self.traces), 1.0))
        if len(self.traces) == 1 and np.ptp(extremes := np.array(self._envelopes[0].extremes)) > 0:
            lanes = tuple((extremes + np.ptp(extremes) * np.array([-0.05, 0.05])) * self._placements[0][0])
        self.view.setRange(xRange=self._span(self.traces), yRange=lanes, padding=0)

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

    @staticmethod
    def _span(traces: Sequence[Trace]) -> tuple[float, float]:
        first = min((trace.start_time for trace in traces), default=0.0)
        return first, max((t.start_time + max(len(t) - 1, 1) / t.rate for t in traces), default=1.0)

    def _lane_at(self, y: float) -> int:
        return min(max(round(y), 0), len(self.traces) - 1)

    def _visible_lanes(self) -> range:
        if len(self.traces) < 2:
            return range(len(self.traces))
        low, high = self.view.viewRange()[1]
        return range(self._lane_at(low - 1), self._lane_at(high + 1) + 1)

    def _visible_samples(self, lane: int) -> tuple[float, float]:
        trace = self.traces[lane]
        first, last = ((time - trace.start_time) * trace.rate for time in self.view.viewRange()[0])
        return max(first, 0.0), min(last, len(trace))

    def _columns(self) -> int:
        # Lanes thinner than a few pixels show nothing more for being drawn finely.
        return max(int(self.view.width() * min(1.0, 100 / max(len(self._visible_lanes()), 1))), 16)

    def _source(self, lane: int) -> Envelope:
        first, last = self._visible_samples(lane)
        detail = self._details.get(lane)
        return detail if detail and detail.start <= first and last <= detail.stop else self._envelopes[lane]

    def _line(self, lane: int) -> tuple[Any, Any]:
        trace = self.traces[lane]
        first, last = self._visible_samples(lane)
        share = (last - first) / trace.rate / (np.ptp(self.view.viewRange()[0]) or 1.0)
        places, values = self._source(lane).view(first, last, max(round(self._columns() * share), 1))
        return trace.start_time + places / trace.rate, values

    def _fill(self) -> None:
        lanes = self._visible_lanes()
        self.picture.setVisible(as_picture := len(lanes) > _MOST_LINES)
        if as_picture:
            self._fill_picture(lanes)
        for lane, curve in enumerate(self._curves):
            drawn = lane in lanes and not as_picture
            # Even a hidden item costs time at each move of the view, so it leaves the plot.
            if drawn and curve.scene() is None:
                self.plot.addItem(curve, ignoreBounds=True)
            elif not drawn and curve.scene() is not None:
                self.plot.removeItem(curve)
            if drawn:
                time, values = self._line(lane)
                gain, offset = self._placements[lane]
                whole = not np.isnan(values.sum())
                curve.setData(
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
        if (
            self._pictured
            and self._pictured[0] == scale
            and self._pictured[1] <= left < right <= self._pictured[2]
        ):
            return
        step, margin = (right - left) / width, width // 2
        left, right = left - margin * step, right + margin * step
        picture = np.zeros((height, width + 2 * margin), np.uint8)
        for lane in lanes:
            trace, (gain, offset) = self.traces[lane], self._placements[lane]
            first, last = np.clip((np.array([left, right]) - trace.start_time) * trace.rate, 0, len(trace))
            # The envelope's columns may be half as wide again as asked for, and no pixel may go without.
            columns = int(1.5 * (last - first) / trace.rate / step) + 1
            places, values = self._source(lane).view(first, last, columns)
            x = (trace.start_time - left + places / trace.rate) / step
            y = (values * gain + (offset - bottom)) * (height / (top - bottom))
            # Dense neighbours would merge, so sound lanes take two shades in turn.
            draw_line(picture, x, y, 1 + _SHADES.index(self._shade(lane) or 4 * (lane % 2)))
        self.picture.setImage(picture, autoLevels=False)
        self.picture.setRect(QRectF(left, bottom, right - left, top - bottom))
        self._pictured = scale, left, right

    def _fetch_detail(self) -> None:
        """Zoomed in beyond what the envelopes hold, read that part of the record again."""
        wanted = {}
        for lane in self._visible_lanes():
            first, last = self._visible_samples(lane)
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
            self._fill()

        if wanted:
            self._detailer.start(read, show)

    def _follow_pick(self) -> None:
        self._colour()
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

    def _colour(self) -> None:
        self._pictured = None
        for lane, curve in enumerate(self._curves):
            curve.setPen(preferences().theme.colour(self._shade(lane)))

    def _shade(self, lane: int) -> Colour:
        trace = self.traces[lane]
        picked = trace.index == self.workspace.picked_sensor and len(self.traces) > 1
        return 1 if picked else 0 if trace.usable else "danger"

    def _pick(self, x: float, y: float) -> None:
        if len(self.traces) > 1:
            self.workspace.pick_sensor(self.traces[self._lane_at(y)].index)

    def _show_range(self) -> None:
        selection, (first, last) = self.workspace.selection, self._span(self.traces)
        self.region.setVisible(bool(self.traces) and (selection.start, selection.end) != (None, None))
        self.region.setRegion(
            (
                first if selection.start is None else selection.start,
                last if selection.end is None else selection.end,
            )
        )

    def _drag(self, first: float, last: float, finished: bool) -> None:
        if self.traces:
            self.region.setRegion((first, last))
            self.region.show()
            if finished:
                self._select_region()

    def _select_region(self) -> None:
        first, last = self._span(self.traces)
        # As many decimals as a pixel can tell.
        decimals = int(np.ceil(-np.log10(self.view.viewPixelSize()[0])))
        start, end = (round(float(time), decimals) for time in self.region.getRegion())
        if min(end, last) > max(start, first):
            chosen = {"start": start if start > first else None, "end": end if end < last else None}
            self.workspace.set_selection(self.workspace.selection.changed(**chosen))
        self._show_range()
