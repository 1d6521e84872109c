"""A plot's coordinates, which are in the preferred units, and the ticks of its axes."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFontMetrics

from engine.core.dimensions import DATE
from engine.core.presentation import Axis
from engine.core.record import Floats
from gui.preferences import preferences
from gui.widgets.date_ticks import date_labels, date_ticks

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def to_plot(values: ArrayLike, axis: Axis) -> Floats:
    """From base units to the plot's coordinates, with NaN for what the axis cannot show."""
    shown = np.asarray(values, dtype=float) / axis.dimension.shown_in(preferences().units).size
    if axis.log:
        shown = np.log10(np.where(shown > 0, shown, np.nan))
    return np.where(np.isfinite(shown), shown, np.nan)


def from_plot(value: float, axis: Axis) -> float:
    return (10 ** min(value, 300) if axis.log else value) * axis.dimension.shown_in(preferences().units).size


class TickAxis(pg.AxisItem):
    """Ticks for an `Axis`. The plot's coordinates are already logarithms where the axis is logarithmic."""

    def __init__(self, side: str) -> None:
        super().__init__(side)
        self.axis = Axis("")
        self._look: object = None
        self.autoSIPrefix = False
        self.setStyle(maxTickLevel=1, tickLength=-4, hideOverlappingLabels=False)

    def set_axis(self, axis: Axis) -> None:
        theme, heading = preferences().theme, axis.heading(preferences().units)
        self.axis, self.picture = axis, None
        self.update()
        before, self._look = self._look, (theme, heading)
        if before == self._look:
            return
        self.setPen(theme.border)
        self.setTickPen(theme.muted)
        self.setTextPen(theme.muted)
        self.setLabel(html.escape(heading), color=theme.muted)
        # pyqtgraph centres the label only when the axis is resized.
        self.resizeEvent()

    def boundingRect(self) -> QRectF:
        """With a grid, pyqtgraph drops the label of a tick at either end. The plot's margins have room."""
        bounds = super().boundingRect()
        if self.grid is False:
            return bounds
        return bounds.adjusted(-8, 0, 10, 0) if self.orientation == "bottom" else bounds.adjusted(0, -4, 0, 8)

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, Any]]:
        low, high = sorted((minVal, maxVal))
        room = QFontMetrics(self.font()).height() * (3.8 if self.orientation == "bottom" else 1.9)
        most = max(size / room, 2.5)
        if not high > low or not math.isfinite(high - low):
            return []
        if self.axis.dimension is DATE:
            return [(1.0, date_ticks(low, high, max(most / 1.6, 2)))]
        if not self.axis.log:
            return [(1.0, _even_ticks(low, high, most, self.axis.whole))]
        low, high = max(low, -300), min(high, 300)
        if high - low < 0.7:
            return [
                (1.0, np.log10([t for t in _even_ticks(10**low, 10**high, most, False) if t > 0]).tolist())
            ]
        for steps in ((1, 2, 5), (1, 3)):
            if (high - low) * len(steps) * 1.1 <= most:
                ticks = [
                    d + math.log10(s) for d in range(math.floor(low), math.ceil(high) + 1) for s in steps
                ]
                return [(1.0, [tick for tick in ticks if low <= tick <= high])]
        return [(1.0, _even_ticks(low, high, most, True))]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        if self.axis.dimension is DATE:
            return date_labels(values)
        if not self.axis.log:
            largest = max(map(abs, values), default=0.0)
            return [_tick_text(value, 10, largest) for value in values]
        if all(value == round(value) for value in values) and max(map(abs, values), default=0) > 3:
            return ["10" + str(round(value)).translate(_SUPERSCRIPTS) for value in values]
        return [_tick_text(10**value, 6, 10**value) for value in values]


def _even_ticks(low: float, high: float, most: float, whole: bool) -> list[float]:
    """About `most` of them, and at least two, since one alone gives no scale."""
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    wanted = next(factor for factor in (1, 2, 5, 10) if power * factor >= 0.9 * least)
    ticks: list[float] = []
    for factor in (10, 5, 4, 2, 1):
        if len(ticks) < 2 and factor <= wanted:
            step = max(power * factor, float(whole))
            ticks = [
                n * step for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
            ]
    return ticks


def _tick_text(value: float, digits: int, size: float) -> str:
    """`size` decides on an exponent, so that the ticks of a linear axis are all written alike."""
    if value and not 1e-3 <= size < 1e6:
        mantissa, exponent = f"{value:.5e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}"
    return f"{value:.{digits}g}"
