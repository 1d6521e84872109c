"""Colours for values: the two colour maps, and the bar that explains one."""

from __future__ import annotations

from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from engine.core.presentation import Axis
from engine.core.record import Floats
from gui.widgets.plot_axes import TickAxis, to_plot
from gui.widgets.plot_canvas import Plot


@cache
def colour_map(palette: str) -> pg.ColorMap:
    """Both are even in lightness and safe for colour-blind readers."""
    return pg.colormap.get("viridis" if palette == "sequential" else "CET-D1")


def levels(shown: Floats, scale: Axis, palette: str = "sequential") -> tuple[float, float]:
    """The two ends of the colour map, for values that are already in the plot's coordinates."""
    known = to_plot(scale.limits, scale) if scale.limits else shown
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    if palette == "diverging" and not scale.limits:
        high = max(abs(low), abs(high))
        low = -high
    return (low, high) if high > low else (low - 0.5, high + 0.5)


class ColourBar(Plot):
    """Sits to the right of a plot."""

    def __init__(self, plot: Plot) -> None:
        self._ticks = TickAxis("right")
        super().__init__({"right": self._ticks})
        self.view.setMouseEnabled(False, False)
        self.view.setFixedWidth(10)
        self.setContentsMargins(8, 0, 0, 0)
        self._ticks.setStyle(tickLength=3)
        self._ramp = pg.ImageItem(np.linspace(0, 1, 256)[None, :])
        self.add(self._ramp)
        self._ticks.setWidth(58)
        self.setFixedWidth(78)
        plot.grid.addItem(self, 0, 3)

    def show_scale(self, scale: Axis, palette: str, ends: tuple[float, float]) -> None:
        self._ticks.set_axis(scale)
        self._ramp.setColorMap(colour_map(palette))
        self._ramp.setRect(QRectF(0, ends[0], 1, ends[1] - ends[0]))
        self.view.setRange(xRange=(0, 1), yRange=ends, padding=0)
