"""Draws a `Figure`, the plain description that an analysis gives of a plot."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QGraphicsPathItem

from engine.core.figure_table import figure_table
from engine.core.presentation import Axis, Band, Curve, Figure, Image, Mark, Note, Table
from engine.core.record import Floats
from engine.signals.health import spans_where
from gui.preferences import preferences
from gui.widgets.colour_scale import ColourBar, colour_map, levels
from gui.widgets.plot_axes import to_plot
from gui.widgets.plot_panel import PlotPanel
from gui.workspace import Workspace

_SYMBOLS = {"line": "━", "dashed": "╍", "points": "●", "line+points": "●", "bars": "■"}
# Wide or smoothed lines are many times slower to draw.
_MOST_SMOOTH_POINTS = 1500
_UNEVEN_CELLS = 1200
_PICK_PIXELS = 12
_GRID_ALPHA = 33
RISER_PADDING = 0.02


class FigureView(PlotPanel):
    """Given a workspace, a click on a sensor's point picks that sensor everywhere."""

    point_picked = Signal(int)
    """With the clicked point's entry in its curve's `sensors`."""

    def __init__(self, workspace: Workspace | None = None) -> None:
        super().__init__()
        self.figure: Figure | None = None
        self.shows_position_axis = True
        """False beside a riser strip, which shows the axis for both."""
        self._workspace = workspace
        self._colour_bar: ColourBar | None = None
        self._extents: tuple[list[Floats], list[Floats]] = ([], [])
        self._sensor_points: list[tuple[int, float, float]] = []
        self._kept_view: Any = None
        self.clicked.connect(self._pick)
        if workspace:
            self.point_picked.connect(workspace.pick_sensor)
            workspace.sensor_picked.connect(self._follow_pick)

    def prepare_canvas(self) -> None:
        super().prepare_canvas()
        self._ring = pg.ScatterPlotItem(size=15, brush=None)
        for ticks in (self.x_ticks, self.y_ticks):
            ticks.setGrid(_GRID_ALPHA)

    def set_figure(self, figure: Figure | None, *, keep_view: bool = False) -> None:
        """`keep_view` keeps the user's zoom, as for the next frame of the same figure."""
        if figure is None and self.figure is None:
            return
        self._kept_view = self.view.viewRange() if keep_view and self.figure and self._canvas else None
        self.figure = figure
        self.title.setText(figure.title if figure else "")
        self.refresh()

    def data_table(self) -> Table | None:
        return figure_table(self.figure) if self.figure else None

    def redraw(self) -> None:
        self.plot.clear()
        self._extents, self._sensor_points = ([], []), []
        figure = self.figure or Figure("", Axis(""), Axis(""), ())
        self.set_axes(figure.title, figure.x, figure.y)
        beside_strip = figure.along_riser and not self.shows_position_axis
        self.y_ticks.setStyle(showValues=not beside_strip)
        for ticks in (self.x_ticks, self.y_ticks):
            ticks.show() if self.figure else ticks.hide()
        self.y_ticks.showLabel(not beside_strip)
        self.y_ticks.setWidth(8 if beside_strip else None)
        self.view.setAspectLocked(figure.equal_axes)
        if self._colour_bar and not any(isinstance(layer, Image) for layer in figure.layers):
            self.plot.grid.removeItem(self._colour_bar)
            self.canvas.scene().removeItem(self._colour_bar)
            self._colour_bar = None
        painters: dict[type, Any] = {
            Curve: self._curve,
            Band: self._band,
            Mark: self._mark,
            Note: self._note,
            Image: self._image,
        }
        for layer in figure.layers:
            painters[type(layer)](layer)
        self.set_legend(legend_of(figure), inside=figure.along_riser)
        self.plot.add(self._ring)
        self._ring_picked()
        self.show_all()
        kept, self._kept_view = self._kept_view, None
        if kept:
            self.view.setRange(xRange=kept[0], yRange=kept[1], padding=0)

    def show_all(self) -> None:
        filled = self._colour_bar is not None
        along_riser = bool(self.figure and self.figure.along_riser)
        x = _span(self.x_axis, self._extents[0], 0.0 if filled else 0.04)
        y = _span(self.y_axis, self._extents[1], 0.0 if filled else 0.07)
        margin = RISER_PADDING * (y[1] - y[0]) if along_riser else 0.0
        # A hair of padding, or rounding would drop a tick that stands on a limit.
        self.view.setRange(xRange=x, yRange=(y[0] - margin, y[1] + margin), padding=1e-6)

    def describe_point(self, x: float, y: float) -> str:
        text = super().describe_point(x, y)
        for layer in self.figure.layers if self.figure else ():
            if isinstance(layer, Image) and np.size(layer.values):
                row, column = (np.abs(np.asarray(c) - at).argmin() for c, at in ((layer.y, y), (layer.x, x)))
                value = float(np.asarray(layer.values)[row, column])
                return f"{text}: {layer.scale.dimension.format(value, preferences().units)}"
        return text

    def _placed(self, x: Any, y: Any) -> tuple[Floats, Floats]:
        """In the plot's coordinates, and counted in what "Show all" shows."""
        placed = to_plot(x, self.x_axis), to_plot(y, self.y_axis)
        for extent, values in zip(self._extents, placed, strict=True):
            extent.append(values.ravel())
        return placed

    def _curve(self, curve: Curve) -> None:
        x, y = self._placed(curve.x, curve.y)
        theme = preferences().theme
        colour = theme.colour(curve.colour)
        if not y.size:
            return
        if curve.style == "bars":
            base = np.nanmin(np.append(y, 0.0)) - 0.3 if self.y_axis.log else 0.0
            self._extents[1].append(np.array([base]))
            fill = theme.colour(curve.colour, 110)
            heights = np.nan_to_num(y, nan=base)
            self.plot.add(
                pg.PlotCurveItem(x, heights, stepMode="center", fillLevel=base, brush=fill, pen=colour)
            )
            return
        if curve.style != "points":
            smooth = len(x) <= _MOST_SMOOTH_POINTS
            style = Qt.PenStyle.DashLine if curve.style == "dashed" else Qt.PenStyle.SolidLine
            pen = pg.mkPen(colour, width=1.5 if smooth else 1, style=style)
            self.plot.add(pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=smooth))
        known = np.isfinite(x) & np.isfinite(y)
        if curve.style.endswith("points"):
            self.plot.add(
                pg.ScatterPlotItem(x[known], y[known], size=6, pen=None, brush=colour, antialias=True)
            )
        if curve.sensors:
            self._sensor_points += [(curve.sensors[i], x[i], y[i]) for i in np.flatnonzero(known)]

    def _band(self, band: Band) -> None:
        along = np.asarray(band.along, dtype=float)
        edges = np.array(np.broadcast_arrays(band.low, band.high, along)[:2], dtype=float)
        x, y = self._placed(
            *((np.array([along] * 2), edges) if band.axis == "y" else (edges, np.array([along] * 2)))
        )
        for start, stop in spans_where(np.isfinite(x + y).all(axis=0)):
            outline = [np.append(side[0, start:stop], side[1, start:stop][::-1]) for side in (x, y)]
            item = QGraphicsPathItem(pg.arrayToQPath(*outline))
            item.setPen(pg.mkPen(None))
            item.setBrush(preferences().theme.colour(band.colour, 60))
            self.plot.add(item)

    def _mark(self, mark: Mark) -> None:
        self.plot.add(*mark_items(mark, self.x_axis if mark.axis == "x" else self.y_axis))

    def _note(self, note: Note) -> None:
        x, y = to_plot(note.x, self.x_axis), to_plot(note.y, self.y_axis)
        if np.isfinite(x + y):
            item = pg.TextItem(note.text, color=preferences().theme.colour(note.colour), anchor=(0.5, 1))
            item.setPos(float(x), float(y))
            self.plot.add(item)

    def _image(self, image: Image) -> None:
        if not np.size(image.values):
            return
        along_riser = bool(self.figure and self.figure.along_riser)
        columns, left, right = _cells(to_plot(image.x, self.x_axis), leave_gaps=False)
        rows, bottom, top = _cells(to_plot(image.y, self.y_axis), leave_gaps=along_riser)
        shown = to_plot(image.values, image.scale)
        ends = levels(shown, image.scale, image.palette)
        if image.scale.log:
            shown[np.asarray(image.values) == 0] = ends[0]
        shown = shown.astype(np.float32)[np.ix_(rows, columns)]
        shown[rows < 0] = np.nan
        item = pg.ImageItem(shown, axisOrder="row-major", levels=ends, colorMap=colour_map(image.palette))
        item.setRect(QRectF(left, bottom, right - left, top - bottom))
        item.setZValue(-10)
        self.plot.add(item)
        self._extents[0].append(np.array([left, right]))
        self._extents[1].append(np.array([bottom, top]))
        self._colour_bar = self._colour_bar or ColourBar(self.plot)
        self._colour_bar.show_scale(image.scale, image.palette, ends)

    def _pick(self, x: float, y: float) -> None:
        if self._sensor_points:
            at = np.array([to_plot(x, self.x_axis), to_plot(y, self.y_axis)])
            points = np.array(self._sensor_points)
            pixels = np.hypot(*((points[:, 1:] - at) / self.view.viewPixelSize()).T)
            if pixels.min() <= _PICK_PIXELS:
                self.point_picked.emit(int(points[pixels.argmin(), 0]))

    def _follow_pick(self) -> None:
        if self._sensor_points:
            self.refresh(self._ring_picked)

    def _ring_picked(self) -> None:
        picked = self._workspace.picked_sensor if self._workspace else None
        points = np.reshape([(x, y) for sensor, x, y in self._sensor_points if sensor == picked], (-1, 2))
        self._ring.setData(*points.T, pen=pg.mkPen(preferences().theme.text, width=1.5), antialias=True)


def legend_of(figure: Figure) -> list[tuple[str, str, QColor]]:
    """(symbol, text, colour) for each labelled curve and band."""
    colour = preferences().theme.colour
    return [
        (_SYMBOLS[layer.style] if isinstance(layer, Curve) else "■", layer.label, colour(layer.colour))
        for layer in figure.layers
        if isinstance(layer, Curve | Band) and layer.label
    ]


def mark_items(mark: Mark, axis: Axis) -> list[Any]:
    """The line or the shaded stretch of a mark, with its label."""
    theme = preferences().theme
    at, end = to_plot([mark.at, mark.at if mark.end is None else mark.end], axis)
    if not np.isfinite(at + end):
        return []
    colour: QColor = theme.colour(mark.colour)
    pen = pg.mkPen(colour, style=Qt.PenStyle.DashLine) if mark.end is None else pg.mkPen(None)
    line = pg.InfiniteLine((at + end) / 2, angle=90 if mark.axis == "x" else 0, pen=pen)
    if mark.label:
        anchors = [(0, 0), (1, 0)] if mark.axis == "x" else [(1, 0), (1, 1)]
        # The label is a format string to pyqtgraph.
        text = mark.label.replace("{", "{{").replace("}", "}}")
        line.label = pg.InfLineLabel(line, text, position=0.99, color=colour, anchors=anchors)
    if mark.end is None:
        return [line]
    orientation = "vertical" if mark.axis == "x" else "horizontal"
    shade = pg.LinearRegionItem(
        (at, end),
        orientation,
        theme.colour(mark.colour, 45),
        pg.mkPen(theme.colour(mark.colour, 70)),
        movable=False,
    )
    shade.setZValue(-5)
    return [shade, line]


def _span(axis: Axis, extents: list[Floats], padding: float) -> tuple[float, float]:
    if axis.limits and np.isfinite(limits := to_plot(axis.limits, axis)).all() and limits[0] != limits[1]:
        return float(limits.min()), float(limits.max())
    values = np.concatenate([[], *extents])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    margin = padding * (high - low) if high > low else 0.5 if axis.log else 0.5 * abs(high) or 1.0
    return low - margin, high + margin


def _cells(centres: Floats, *, leave_gaps: bool) -> tuple[Any, float, float]:
    """For each cell of an even grid, the nearest of these centres, or -1; and the grid's two ends."""
    usable = np.flatnonzero(np.isfinite(centres))
    centres = centres[usable]
    if len(centres) < 2:
        middle = float(centres.sum())
        return usable, middle - 0.5, middle + 0.5
    steps = np.diff(centres)
    if np.ptp(steps) < 1e-3 * abs(steps[0]):
        return usable, centres[0] - steps[0] / 2, centres[-1] + steps[0] / 2
    usual = float(np.median(steps))
    low, high = centres[0] - min(steps[0], usual) / 2, centres[-1] + min(steps[-1], usual) / 2
    count = max(_UNEVEN_CELLS, len(centres))
    grid = low + (np.arange(count) + 0.5) * (high - low) / count
    nearest = np.searchsorted(centres[:-1] + steps / 2, grid)
    # Where sensors are missing, blank is more honest than a neighbour's colour.
    far = leave_gaps & (np.abs(grid - centres[nearest]) > 0.75 * usual)
    return np.where(far, -1, usable[nearest]), low, high
