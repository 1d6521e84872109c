"""Scrolling traces, one lane for each sensor.

They are drawn as one picture, whose cost does not grow with the number of lanes or with their noise.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt

from engine.acquire.binding import Binding, LiveSensor
from engine.acquire.history import History
from engine.acquire.sweep import Sweep
from engine.acquire.vitals import FAULTS
from engine.analyses.record_figures import round_up
from engine.core import dimensions as dim
from engine.core.presentation import Axis, Column, Table
from engine.core.record import Floats
from gui.preferences import preferences
from gui.widgets.lane_picture import lane_picture
from gui.widgets.plot_panel import PlotPanel
from gui.workspace import Workspace

_BLANK, _GAP, _MARK, _SOUND, _PICKED, _FAULTY = range(6)
_LANE_FILL = 0.48
_NAME_WIDTH = 7
_LONGEST_LAG = 0.05
# A scale grows at once, but shrinks only when the signal uses less than this share of it.
_SHRINK = 0.4


class LiveTraces(PlotPanel):
    """Lanes of one unit share a scale unless `own_scales`. With a single lane the y axis shows its values."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.sweep: Sweep | None = None
        self.lanes: list[int] = []
        self.statuses: Sequence[str] = ()
        self.marks: deque[int] = deque(maxlen=100)
        """Numbers of samples."""
        self.own_scales = False
        self._sensors: list[LiveSensor] = []
        self._history: History | None = None
        self._shape = (0.0, 0)
        self._seconds, self._rate = 10.0, 1.0
        self._reach = np.empty(0)
        self._value_span = (0.0, 0.0)
        self._painting = False
        self._advanced = 0.0
        self.image = pg.ImageItem(axisOrder="row-major")
        self.clicked.connect(self._pick)
        workspace.sensor_picked.connect(lambda: self.refresh(self._paint))

    def prepare_canvas(self) -> None:
        super().prepare_canvas()
        self.plot.add(self.image)
        self.view.setMouseEnabled(x=False)
        self.view.sigYRangeChanged.connect(self._follow_view)
        self.view.sigResized.connect(self._follow_view)

    def clear(self) -> None:
        self.marks.clear()
        self.sweep, self._history, self._shape, self.lanes, self._sensors = None, None, (0.0, 0), [], []
        self.refresh()

    def set_lanes(self, history: History, binding: Binding, lanes: Sequence[int], seconds: float) -> None:
        self._history = history
        self.lanes = [index for index in lanes if binding.sensors[index].row is not None]
        self._sensors, self._seconds = [binding.sensors[index] for index in self.lanes], seconds
        self.refresh()

    def advance(self, rate: float, *, smoothly: bool) -> None:
        """Take in what has arrived. `smoothly` spreads a device's blocks over the frames between them."""
        if self._history is None or not self.is_drawn:
            return
        if (shape := (self._seconds, self._pixels()[0])) != self._shape:
            self.sweep, self._shape = Sweep(self._history, math.ceil(shape[0] * rate), shape[1]), shape
        before, self._advanced, self._rate = self._advanced, time.monotonic(), rate
        due = math.ceil((self._advanced - before) * rate) if smoothly else None
        if self.sweep and self.sweep.update(due, lag=int(_LONGEST_LAG * rate)):
            self._paint()

    def redraw(self) -> None:
        theme = preferences().theme
        colours = [theme.colour("muted", 0), theme.colour("danger", 50), theme.colour("muted")]
        colours += [theme.colour(0), theme.colour(1), theme.colour("danger")]
        table = np.zeros((256, 4), np.uint8)
        table[: len(colours)] = [(c.red(), c.green(), c.blue(), c.alpha()) for c in colours]
        self.image.setLookupTable(table)
        y = Axis("", reversed=True)
        if len(self._sensors) == 1:
            y = Axis((self._sensors[0].kind or "value").capitalize(), self._sensors[0].dimension)
        self.set_axes("Traces", Axis("Time", dim.TIME), y)
        self.y_ticks.showLabel(len(self._sensors) == 1)
        self.show_all()

    def show_all(self) -> None:
        self._reach, self._value_span = np.zeros(len(self.lanes)), (0.0, 0.0)
        lanes = (-0.5, max(len(self.lanes), 1) - 0.5)
        self.view.setRange(xRange=(-self._seconds, 0.0), yRange=lanes, padding=0)
        self._follow_view()

    def data_table(self) -> Table | None:
        """The extremes that are drawn. The recording has every sample."""
        if not (self.sweep and self.lanes):
            return None
        columns = [Column("Time", self._times(self.sweep), dim.TIME)]
        for sensor, low, high in zip(self._sensors, *self._extremes(self.sweep), strict=True):
            columns += [
                Column(f"{sensor.name} least", low, sensor.dimension),
                Column(f"{sensor.name} most", high, sensor.dimension),
            ]
        return Table("Traces", tuple(columns))

    def describe_point(self, x: float, y: float) -> str:
        if len(self.lanes) < 2 or not self.sweep:
            return super().describe_point(x, y)
        lane, cell = self._lane_at(y), np.abs(self._times(self.sweep) - x).argmin()
        sensor, value = (
            self._sensors[lane],
            np.mean([side[lane, cell] for side in self._extremes(self.sweep)]),
        )
        return f"{sensor.name}, {dim.TIME.format(x)}: {sensor.dimension.format(value, preferences().units)}"

    def _lane_at(self, y: float) -> int:
        return min(max(round(y), 0), len(self.lanes) - 1)

    def _pick(self, x: float, y: float) -> None:
        """A second click lets go of the sensor."""
        if len(self.lanes) > 1:
            index = self.lanes[self._lane_at(y)]
            self.workspace.pick_sensor(None if index == self.workspace.picked_sensor else index)

    def _pixels(self) -> tuple[int, int]:
        return max(round(self.view.width()), 16), max(round(self.view.height()), 16)

    def _times(self, sweep: Sweep) -> Floats:
        return np.arange(1.0 - sweep.low.shape[1], 1.0) * sweep.per_cell / self._rate

    def _extremes(self, sweep: Sweep) -> tuple[Floats, Floats]:
        """In base units, one row for each lane."""
        rows = [sensor.row or 0 for sensor in self._sensors]
        scale, offset, least, most = np.array([(s.scale, s.offset, s.low, s.high) for s in self._sensors]).T[
            ..., None
        ]
        low, high = sweep.low[rows], sweep.high[rows]
        low[(low <= least) | (high >= most)] = np.nan
        low, high = low * scale + offset, high * scale + offset
        return np.minimum(low, high), np.maximum(low, high)

    def _follow_view(self) -> None:
        if len(self.lanes) == 1:
            self.y_ticks.setTicks(None)
            self.y_ticks.setWidth(4.5 * self.fontMetrics().height())
        else:
            metrics, (first, last) = self.fontMetrics(), self.view.viewRange()[1]
            step = max(math.ceil((last - first) * metrics.height() / self._pixels()[1]), 1)
            room = _NAME_WIDTH * metrics.height()
            names = [metrics.elidedText(s.name, Qt.TextElideMode.ElideLeft, room) for s in self._sensors]
            self.y_ticks.setTicks([[(n, name) for n, name in enumerate(names) if n % step == 0]])
            self.y_ticks.setWidth(max(map(metrics.horizontalAdvance, names), default=0) + 12)
        self._paint()

    def _paint(self) -> None:
        if self._painting:
            return
        self.image.setVisible(bool(self.sweep and self.lanes))
        if not (self.sweep and self.lanes):
            return
        self._painting = True
        try:
            self._fill(self.sweep)
        finally:
            self._painting = False

    def _fill(self, sweep: Sweep) -> None:
        width, height = self._pixels()
        low, high = self._placed(*self._extremes(sweep))
        low, high = (_across(side, width, smooth=sweep.per_cell == 1) for side in (low, high))
        # Each column reaches to its neighbour, so that a steep line has no holes.
        empty, before = np.isnan(low), (low[:, :-1].copy(), high[:, :-1].copy())
        np.fmin(low[:, 1:], before[1], out=low[:, 1:])
        np.fmax(high[:, 1:], before[0], out=high[:, 1:])
        low[empty] = np.nan
        first, last = self.view.viewRange()[1]
        picture = lane_picture(low, high, self._colours(), (first, last), height)
        span = sweep.low.shape[1] * sweep.per_cell
        start = math.ceil(width * max(1 - sweep.held / span, 0.0)) + 2
        picture[:, start + np.flatnonzero(empty[:, start:].all(axis=0))] = _GAP
        for mark in self.marks:
            if 0 <= (age := sweep.count - mark) < span:
                picture[::2, width - 1 - age * width // span] = _MARK
        self.image.setImage(picture, autoLevels=False)
        self.image.setRect(QRectF(-span / self._rate, first, span / self._rate, last - first))

    def _colours(self) -> np.ndarray:
        faulty = {index for index, status in enumerate(self.statuses) if status in FAULTS}
        picked = self.workspace.picked_sensor if len(self.lanes) > 1 else None
        colours = [_FAULTY if n in faulty else _PICKED if n == picked else _SOUND for n in self.lanes]
        return np.array(colours, np.uint8)

    def _placed(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """In the plot's coordinates."""
        units = preferences().units
        sizes = np.array([sensor.dimension.shown_in(units).size for sensor in self._sensors])[:, None]
        low, high = low / sizes, high / sizes
        least, most = np.nan_to_num(np.fmin.reduce(low, axis=1)), np.nan_to_num(np.fmax.reduce(high, axis=1))
        if len(self.lanes) == 1:
            self._fit_values(float(least[0]), float(most[0]))
            self._name_scale(self._sensors[0].name)
            return low, high
        needed = (most - least) / 2
        dimensions = [sensor.dimension.shown_in(units).symbol for sensor in self._sensors]
        for symbol in () if self.own_scales else set(dimensions):
            alike = np.array(dimensions) == symbol
            # A sensor that has run wild must not flatten all the others.
            sound = alike & (self._colours() != _FAULTY)
            needed[alike] = needed[sound if sound.any() else alike].max()
        for lane in np.flatnonzero((needed > self._reach) | (needed < _SHRINK * self._reach)):
            self._reach[lane] = float(f"{1.2 * needed[lane]:.2g}")
        shared = f"Traces, ±{self._reach[0]:g} {dimensions[0]}".rstrip()
        self._name_scale(shared if len(set(dimensions)) == 1 and not self.own_scales else "Traces")
        gain = (_LANE_FILL / np.where(self._reach > 0, self._reach, 1.0))[:, None]
        lanes, middle = np.arange(len(self.lanes))[:, None], (least + most)[:, None] / 2
        return lanes - (high - middle) * gain, lanes - (low - middle) * gain

    def _name_scale(self, title: str) -> None:
        if title != self.title.text():
            self.title.setText(title)

    def _fit_values(self, least: float, most: float) -> None:
        low, high = self._value_span
        step = round_up((most - least) / 4 or abs(most) / 10 or 1.0)
        span = (math.floor(least / step - 0.1) * step, math.ceil(most / step + 0.1) * step)
        if span != self._value_span and (
            least <= low or most >= high or most - least < _SHRINK * (high - low)
        ):
            self._value_span = span
            self.view.setYRange(*span, padding=0)


def _across(cells: Floats, width: int, *, smooth: bool) -> np.ndarray:
    """One value for each pixel: of the nearest cell, or where cells are samples, on the line between them."""
    count, values = cells.shape[1], cells.astype(np.float32)
    places = np.linspace(0, count - 1, width, dtype=np.float32)
    if not smooth:
        return values[:, np.rint(places).astype(int)]
    before = np.minimum(places.astype(int), count - 2)
    share = (places - before).astype(np.float32)
    return values[:, before] * (1 - share) + values[:, before + 1] * share
