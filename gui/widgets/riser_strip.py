"""The riser drawn to scale, with every sensor at its place, beside the current profile."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPen

from engine.analyses.base import Inputs
from engine.core import dimensions as dim
from engine.core.presentation import Axis, Colour, Column, Mark, Table
from engine.core.record import Floats
from engine.core.sensor import Sensor
from engine.core.setup import Setup
from gui.preferences import preferences
from gui.widgets.axis_link import AxisLink
from gui.widgets.basics import tooltip
from gui.widgets.colour_scale import colour_map, levels
from gui.widgets.figure_view import RISER_PADDING, FigureView, mark_items
from gui.widgets.plot_axes import to_plot
from gui.widgets.plot_panel import PlotPanel
from gui.workspace import Workspace

# Across the strip, the riser stands at 0 and may sway to ±1; the current is drawn to its right.
_CURRENT = (1.25, 2.5)
_SENSOR_SPREAD = 0.42
_SHADES = 40
_SYMBOLS = {"strain": "o", "wavelength": "o", "acceleration": "s", "velocity": "d", "displacement": "t1"}
_COVERINGS: dict[str, Colour] = {"buoyancy": 1, "strakes": 2, "fairing": 3}


# pyqtgraph draws a symbol anew for each pen or brush that it has not met, however like the others it is.
_brush = cache(pg.mkBrush)


@cache
def _pen(colour: str, width: float) -> QPen:
    return pg.mkPen(colour, width=width)


class RiserStrip(PlotPanel):
    """Follows the workspace's setup, sensor health and picked sensor by itself.

    A click, or the up and down keys, pick a sensor.
    """

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self._draft: Setup | None = None
        self._statuses: Sequence[str] | None = None
        self._values: tuple[Floats, Axis] | None = None
        self._marks: Sequence[Mark] = ()
        self._shape: tuple[Floats, Floats] | None = None
        self._link = AxisLink([self], takes_part=_runs_along_riser)
        self._placed: list[tuple[int, Sensor]] = []
        self._offsets = np.empty(0)
        self._pipe = pg.PlotCurveItem(antialias=True)
        self.points = pg.ScatterPlotItem(antialias=True)
        self._ring = pg.ScatterPlotItem(size=16, brush=None, antialias=True)
        self._looks: dict[str, Any] = {}
        self.setFixedWidth(round(11.5 * self.fontMetrics().height()))
        self.clicked.connect(self._pick)
        workspace.setup_changed.connect(self.refresh)
        workspace.record_changed.connect(self.refresh)
        workspace.health_changed.connect(lambda: self.refresh(self._colour_sensors))
        workspace.sensor_picked.connect(lambda: self.refresh(self._place_sensors))

    def prepare_canvas(self) -> None:
        super().prepare_canvas()
        self.plot.setContentsMargins(0, 4, 0, 0)
        self.view.setMouseEnabled(x=False)
        self.x_ticks.setStyle(tickLength=0)

    @property
    def setup(self) -> Setup:
        """The one that is drawn."""
        return self._draft or self.workspace.inputs.setup

    def link(self, *views: FigureView) -> None:
        """Share the position axis with figures beside the strip, whenever they run along the riser."""
        for view in views:
            view.shows_position_axis = False
            self._link.add(view)

    def show_setup(self, setup: Setup | None) -> None:
        """Draw this setup instead of the workspace's; None goes back to that."""
        if setup is not self._draft:
            self._draft = setup
            self.refresh()

    def show_values(self, values: ArrayLike | None, scale: Axis | None = None) -> None:
        """Colour the sensors by a quantity, one value for each or NaN. None colours them by their health."""
        self._values = None if values is None else (np.asarray(values, dtype=float), scale or Axis(""))
        self.refresh(self._colour_sensors)

    def show_statuses(self, statuses: Sequence[str] | None) -> None:
        """Each sensor's health, as for a live stream. None goes back to the open record's."""
        self._statuses = statuses
        self.refresh(self._colour_sensors)

    def show_marks(self, marks: Sequence[Mark]) -> None:
        """Lines and stretches, with `axis="y"` and positions in metres."""
        if marks != self._marks:
            self._marks = marks
            self.refresh(self._draw)

    def show_shape(self, positions: ArrayLike | None, deflection: ArrayLike = ()) -> None:
        """Bend the riser: from -1 to 1 at rising positions (m). Quick to animate. None straightens it."""
        self._shape = (
            None if positions is None else (np.asarray(positions, float), np.asarray(deflection, float))
        )
        self._place_sensors() if self.is_drawn else self.refresh(self._place_sensors)

    def redraw(self) -> None:
        self._draw()
        self.show_all()

    def show_all(self) -> None:
        top = float(to_plot(self._length(), self.y_axis))
        right = _CURRENT[1] + 0.25 if self.setup.current else 1.25
        self.view.setRange(
            xRange=(-1.25, right), yRange=(-RISER_PADDING * top, (1 + RISER_PADDING) * top), padding=0
        )

    def data_table(self) -> Table | None:
        sensors = [sensor for _, sensor in self._placed]
        columns = (
            Column("Sensor", [self._name(index) for index, _ in self._placed]),
            Column("Kind", [sensor.kind for sensor in sensors]),
            Column("Position", [sensor.position for sensor in sensors], dim.LENGTH),
            Column("Angle", [sensor.angle for sensor in sensors], dim.ANGLE),
            Column("Status", [self._status(index) for index, _ in self._placed]),
        )
        return Table("Sensors", columns)

    def describe_point(self, x: float, y: float) -> str:
        """The header has room for the position only, so the nearest sensor is described in the tip."""
        units = preferences().units
        lines = []
        if (index := self._nearest(x, y)) is not None:
            sensor = self.setup.sensor[index]
            place = dim.LENGTH.format(sensor.position, units, 4)
            lines = [self._name(index), f"{sensor.kind} at {place}, {sensor.angle:g}°", self._status(index)]
            if self._values and index < len(self._values[0]):
                values, scale = self._values
                lines.append(f"{scale.label}: {scale.dimension.format(values[index], units)}")
        self.canvas.setToolTip(tooltip("\n".join(filter(None, lines))))
        return dim.LENGTH.format(y, units)

    def press_key(self, key: int) -> bool:
        if key not in (Qt.Key.Key_Up, Qt.Key.Key_Down) or not self._placed:
            return super().press_key(key)
        order = [index for index, _ in sorted(self._placed, key=lambda item: item[1].position or 0.0)]
        step = 1 if (key == Qt.Key.Key_Up) != self.y_axis.reversed else -1
        picked = self.workspace.picked_sensor
        place = order.index(picked) + step if picked in order else 0
        self.workspace.pick_sensor(order[min(max(place, 0), len(order) - 1)])
        return True

    def _length(self) -> float:
        return (
            self.setup.riser.length or max((s.position or 0.0 for s in self.setup.sensor), default=0.0) or 1.0
        )

    def _trace(self, index: int) -> Any:
        traces = self.workspace.traces if self.setup.sensor == self.workspace.inputs.setup.sensor else ()
        return traces[index] if index < len(traces) else None

    def _name(self, index: int) -> str:
        sensor, trace = self.setup.sensor[index], self._trace(index)
        return trace.name if trace is not None else sensor.name or str(sensor.channel)

    def _status(self, index: int) -> str:
        if self._statuses is not None:
            return self._statuses[index] if index < len(self._statuses) else ""
        if not self.setup.sensor[index].enabled:
            return "off"
        # A scan says nothing of the riser's own sensors, and leaves them out.
        trace = self._trace(index)
        return trace.status if trace is not None and (trace.sensor is None or trace.sensor.enabled) else ""

    def _draw(self) -> None:
        theme, setup = preferences().theme, self.setup
        self.plot.clear()
        self.set_axes("Riser", Axis(""), Inputs(setup=setup).position_axis())
        for stretch in (*setup.riser.section, *setup.riser.wall_loss):
            colour = (
                _COVERINGS.get(stretch.covering or "", "muted") if hasattr(stretch, "covering") else "danger"
            )
            low, high = to_plot([stretch.start, stretch.end], self.y_axis)
            fill = theme.colour(colour, 110)
            self.plot.add(pg.BarGraphItem(x0=[-0.3], x1=[0.3], y0=[low], y1=[high], brush=fill, pen=fill))
        self._draw_current()
        for mark in self._marks:
            self.plot.add(*mark_items(mark, self.y_axis))
        self._pipe.setPen(pg.mkPen(theme.colour("muted", 170), width=3))
        self._placed = [
            (index, sensor) for index, sensor in enumerate(setup.sensor) if sensor.position is not None
        ]
        totals, seen, offsets = Counter(sensor.position for _, sensor in self._placed), Counter[Any](), []
        for _, sensor in self._placed:
            total = totals[sensor.position]
            offsets.append((seen[sensor.position] - (total - 1) / 2) * min(_SENSOR_SPREAD, 2 / total))
            seen[sensor.position] += 1
        self._offsets = np.array(offsets)
        self.plot.add(self._pipe, self.points, self._ring)
        self._colour_sensors()

    def _draw_current(self) -> None:
        current, theme = self.setup.current, preferences().theme
        self.x_ticks.setTicks([[]])
        if current is None:
            return
        positions = np.union1d(
            np.linspace(0, self._length(), 41), np.clip(current.position, 0, self._length())
        )
        speed = current.speed_at(positions)
        low, high = min(speed.min(), 0.0), max(speed.max(), 0.0)
        across = np.interp(np.append(speed, 0.0), [low, high + 1e-12], _CURRENT)
        y = to_plot(positions, self.y_axis)
        profile = pg.PlotCurveItem(across[:-1], y, pen=pg.mkPen(theme.colour(4), width=1.5), antialias=True)
        still = pg.PlotCurveItem(np.full(len(y), across[-1]), y, pen=theme.border)
        self.plot.add(pg.FillBetweenItem(profile, still, theme.colour(4, 60)), still, profile)
        fastest = dim.SPEED.format(float(np.abs(speed).max()), preferences().units, 2)
        self.x_ticks.setTicks([[(_CURRENT[0] + 0.1, fastest)]])

    def _colour_sensors(self) -> None:
        theme = preferences().theme
        statuses = [self._status(index) for index, _ in self._placed]
        out = [status in ("dead", "off") for status in statuses]
        colours = [theme.colour("accent" if s == "" else "good" if s == "ok" else 1) for s in statuses]
        caption = ""
        if self._values and len(self._values[0]) == len(self.setup.sensor) and self._placed:
            values, scale = self._values
            shown = to_plot(values[[index for index, _ in self._placed]], scale)
            low, high = levels(shown, scale)
            steps = np.round(np.nan_to_num((shown - low) / (high - low)) * _SHADES) / _SHADES
            shades = colour_map("sequential").map(steps, mode="qcolor")
            colours = [
                QColor(theme.surface) if np.isnan(v) else shade
                for v, shade in zip(shown, shades, strict=True)
            ]
            caption = f"by {scale.label}"
        elif any(statuses):
            caption = "by health"
        self.x_ticks.set_axis(Axis(caption))
        rim = _pen(theme.muted, 0.5)
        crosses = [theme.danger if status == "dead" else theme.muted for status in statuses]
        stations = len({sensor.position for _, sensor in self._placed})
        self._looks = {
            "size": float(np.clip(380 / max(stations, 1), 5, 10)),
            "symbol": [
                "x" if gone else _SYMBOLS.get(s.kind, "p")
                for gone, (_, s) in zip(out, self._placed, strict=True)
            ],
            "brush": [
                _brush(x if gone else c.name()) for gone, x, c in zip(out, crosses, colours, strict=True)
            ],
            "pen": [_pen(x, 1.0) if gone else rim for gone, x in zip(out, crosses, strict=True)],
        }
        self._place_sensors()

    def _place_sensors(self) -> None:
        along, sway = self._shape or (np.array([0.0, self._length()]), np.zeros(2))
        self._pipe.setData(sway, to_plot(along, self.y_axis), connect="finite")
        positions = np.array([sensor.position for _, sensor in self._placed], dtype=float)
        x, y = (
            self._offsets + np.nan_to_num(np.interp(positions, along, sway)),
            to_plot(positions, self.y_axis),
        )
        self.points.setData(x, y, **(self._looks if len(x) else {}))
        picked = np.array([index == self.workspace.picked_sensor for index, _ in self._placed], dtype=bool)
        self._ring.setData(x[picked], y[picked], pen=_pen(preferences().theme.text, 1.5))

    def _nearest(self, x: float, y: float) -> int | None:
        if not self._placed:
            return None
        width, height = self.view.viewPixelSize()
        across, along = self.points.getData()
        pixels = np.hypot((across - x) / width / 3, (along - to_plot(y, self.y_axis)) / height)
        return self._placed[int(pixels.argmin())][0] if pixels.min() < 14 else None

    def _pick(self, x: float, y: float) -> None:
        if (index := self._nearest(x, y)) is not None:
            self.workspace.pick_sensor(index)


def _runs_along_riser(panel: PlotPanel) -> bool:
    return not isinstance(panel, FigureView) or bool(panel.figure and panel.figure.along_riser)
