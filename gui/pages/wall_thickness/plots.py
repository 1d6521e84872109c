"""Plots along a scan. They fetch only what is in view, so a kilometre pans as quickly as a metre."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from engine.analyses.mfl_inspect_result import POSITION, InspectResult
from engine.core import dimensions as dim
from engine.core.figure_table import figure_table
from engine.core.presentation import Axis, Curve, Figure, Mark, Table
from engine.mfl.calls import Call, Flagged, clock_text
from engine.mfl.scan import Field, Scan
from engine.mfl.unrolled import envelope
from gui.preferences import preferences
from gui.widgets.colour_scale import ColourBar, colour_map
from gui.widgets.figure_view import mark_items
from gui.widgets.plot_axes import from_plot, to_plot
from gui.widgets.plot_panel import PlotPanel

_FIELD = Axis("Field", dim.FLUX_DENSITY)


class ScanPlot(PlotPanel):
    def __init__(self) -> None:
        super().__init__()
        self.scan: Scan | None = None
        self.marks: Sequence[Mark] = ()
        self.right_margin = 0
        """In pixels, so that it lines up with a neighbour that has a colour bar."""
        self._span = (0.0, 1.0)
        self._linked: list[ScanPlot] = []

    def prepare_canvas(self) -> None:
        super().prepare_canvas()
        self.plot.setContentsMargins(0, 4, 10 + self.right_margin, 0)
        self.view.setMouseEnabled(y=False)
        self.y_ticks.setWidth(3 * self.fontMetrics().height() + 4)
        self.view.sigXRangeChanged.connect(self._moved)
        self.view.sigResized.connect(lambda: self.fetch() if self.scan and self.is_drawn else None)

    @property
    def span(self) -> tuple[float, float]:
        """What is in view, in metres."""
        return self._span

    @property
    def columns(self) -> int:
        return max(int(self.view.width()), 200)

    def link(self, other: ScanPlot) -> None:
        self._linked.append(other)
        other._linked.append(self)

    def show_span(self, start: float, end: float) -> None:
        self.view.setXRange(*to_plot([start, end], POSITION), padding=0)

    def show_all(self) -> None:
        if self.scan:
            self.show_span(self.scan.start, self.scan.end)

    def set_scan(self, scan: Scan | None) -> None:
        """The view stays where it is if the scan covers the same stretch as before."""
        same = scan and self.scan and (scan.start, scan.end) == (self.scan.start, self.scan.end)
        self.scan = scan
        if scan and not same:
            self._span = (scan.start, scan.end)
        self.refresh()

    def redraw(self) -> None:
        span = self._span
        self.plot.clear()
        self.draw()
        for mark in self.marks:
            self.plot.add(*mark_items(mark, POSITION))
        self.show_span(*span)
        if self.scan:
            self.fetch()

    def draw(self) -> None:
        """Set the axes and add the items."""
        raise NotImplementedError

    def fetch(self) -> None:
        """Fill the items for `span`."""
        raise NotImplementedError

    def _moved(self, _: object, shown: Sequence[float]) -> None:
        self._span = (from_plot(shown[0], POSITION), from_plot(shown[1], POSITION))
        if self.scan:
            self.fetch()
        for other in self._linked:
            if not other.is_drawn:
                other._span = self._span
            elif not np.allclose(other.view.viewRange()[0], shown, rtol=0, atol=1e-9):
                other.view.setXRange(*shown, padding=0)


class TraceView(ScanPlot):
    def __init__(self) -> None:
        super().__init__()
        self._title = ""
        self._traces: Sequence[tuple[str, Field]] = ()
        self._curves: list[pg.PlotCurveItem] = []
        self.handle: pg.LinearRegionItem | None = None
        """A stretch that the user drags, where the page has given one."""

    def set_traces(self, scan: Scan | None, title: str, traces: Sequence[tuple[str, Field]]) -> None:
        self._title, self._traces = title, traces
        self.set_scan(scan)

    def draw(self) -> None:
        theme = preferences().theme
        self.set_axes(self._title, POSITION, _FIELD)
        self._curves = [pg.PlotCurveItem(pen=theme.colour(index)) for index in range(len(self._traces))]
        for curve in self._curves:
            self.plot.add(curve)
        if self.handle:
            self.handle.setBrush(theme.colour("warning", 50))
            for line in self.handle.lines:
                line.setPen(pg.mkPen(theme.colour("warning"), width=2))
            self.plot.add(self.handle)
        legend = [("━", name, theme.colour(index)) for index, (name, _) in enumerate(self._traces)]
        self.set_legend(legend if len(legend) > 1 else [], inside=True)

    def _shown(self) -> list[Curve]:
        scan = self.scan
        return [
            Curve(*envelope(scan, values, *self.span, self.columns), name)
            for name, values in self._traces
            if scan
        ]

    def fetch(self) -> None:
        shown = self._shown()
        for item, curve in zip(self._curves, shown, strict=False):
            item.setData(to_plot(curve.x, POSITION), to_plot(curve.y, _FIELD))
        if shown:
            limits = to_plot([min(c.y.min() for c in shown), max(c.y.max() for c in shown)], _FIELD)
            self.view.setYRange(*limits, padding=0.1)

    def data_table(self) -> Table | None:
        return (
            figure_table(Figure(self._title, POSITION, _FIELD, tuple(self._shown()))) if self.scan else None
        )


class MapView(ScanPlot):
    """The unrolled wall, with a box round each call."""

    def __init__(self) -> None:
        super().__init__()
        self.result: InspectResult | None = None
        self.picked: Call | None = None
        self.image = pg.ImageItem(axisOrder="row-major")
        self.image.setZValue(-10)
        self.bar_width = 5 * self.fontMetrics().height()

    def prepare_canvas(self) -> None:
        super().prepare_canvas()
        self.colour_bar = ColourBar(self.plot)
        self.colour_bar.setFixedWidth(self.bar_width)
        self.view.setYRange(0, 360, padding=0)
        self.y_ticks.setTicks([[(angle, clock_text(angle)) for angle in range(0, 361, 90)]])

    def set_result(self, result: InspectResult | None, picked: Call | None) -> None:
        self.result, self.picked = result, picked
        self.set_scan(result.unrolled.scan if result else None)

    def draw(self) -> None:
        self.set_axes("Unrolled wall", POSITION, Axis("Clock", reversed=True))
        if not (result := self.result):
            return
        scale = result.depth_scale
        ends = tuple(to_plot(scale.limits or (0, 1), scale))
        self.colour_bar.show_scale(scale, "sequential", ends)
        self.image.setColorMap(colour_map("sequential"))
        self.image.setLevels(scale.limits)
        self.plot.add(self.image)
        self._outline([entry.call for entry in result.defects], "#ffffff", 1)
        self._outline(result.inspection.flagged, "#ffb000", 1)
        self._outline([self.picked] if self.picked else [], "#ff5fa2", 2)

    def _outline(self, found: Sequence[Call | Flagged], colour: str, width: int) -> None:
        corners: list[tuple[float, float]] = []
        for item in found:
            arc = getattr(item, "arc", None) or 45.0
            low, high = (1.0, 359.0) if item.angle is None else (item.angle - arc / 2, item.angle + arc / 2)
            for turn in {0, 360 * (low < 0), -360 * (high > 360)}:
                along = [item.start, item.end, item.end, item.start, item.start, np.nan]
                corners += zip(along, np.array([low, low, high, high, low, np.nan]) + turn, strict=True)
        if corners:
            x, y = np.array(corners).T
            # The map is dark in both themes, so its outlines do not follow the theme.
            pen = pg.mkPen(colour, width=width)
            self.plot.add(pg.PlotCurveItem(to_plot(x, POSITION), y, pen=pen, connect="finite"))

    def fetch(self) -> None:
        if self.result:
            position, depth = self.result.unrolled.window(*self.span, self.columns)
            x = to_plot(position, POSITION)
            step = x[1] - x[0] if len(x) > 1 else 1e-3
            self.image.setImage(depth, autoLevels=False)
            self.image.setRect(QRectF(x[0] - step / 2, 0, step * len(x), 360))

    def describe_point(self, x: float, y: float) -> str:
        text = f"{dim.LENGTH.format(x, preferences().units, 5)}, {clock_text(y)}"
        if self.result and self.scan and self.scan.start <= x <= self.scan.end:
            pixel = (self.span[1] - self.span[0]) / self.columns
            depth = self.result.unrolled.window(x - pixel / 2, x + pixel / 2, 1)[1]
            value = depth[int(y / 360 * len(depth)) % len(depth), 0]
            text += ": no data" if np.isnan(value) else f": {dim.FRACTION.format(value, digits=2)}"
        return text

    def data_table(self) -> Table | None:
        return figure_table(self.result.map_figure(*self.span)) if self.result else None
