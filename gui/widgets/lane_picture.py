"""Many thin traces as one picture, which is several times quicker to draw than as lines."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from engine.core.record import Floats


def column_extremes(x: Floats, y: Floats, width: int) -> tuple[Floats, Floats]:
    """The least and the most of a line in each column. `x` rises and is in pixels; NaN breaks the line."""
    if not len(x):
        return np.full(width, np.nan), np.full(width, np.nan)
    edges = np.interp(np.arange(width + 1), x, y, left=np.nan, right=np.nan)
    low, high = np.fmin(edges[:-1], edges[1:]), np.fmax(edges[:-1], edges[1:])
    first, last = np.searchsorted(x, (0, width))
    if last > first:
        columns = x[first:last].astype(np.intp)
        starts = np.flatnonzero(np.diff(columns, prepend=-1))
        used = columns[starts]
        low[used] = np.fmin(low[used], np.fmin.reduceat(y[first:last], starts))
        high[used] = np.fmax(high[used], np.fmax.reduceat(y[first:last], starts))
    return low, high


def lane_picture(
    low: Floats,
    high: Floats,
    shades: NDArray[np.uint8],
    span: tuple[float, float],
    height: int,
    *,
    overlapping: bool = False,
) -> NDArray[np.uint8]:
    """Each lane's shade from `low` to `high`, which are (lanes, columns), and 0 elsewhere.

    Lane n lies about y = n, and the picture's rows cover `span`. A lane is cut off halfway to its
    neighbours' middles, or at them if it may be `overlapping`.
    """
    half = (span[1] - span[0]) / height / 2
    y = np.linspace(span[0] + half, span[1] - half, height, dtype=np.float32)[:, None]

    def draw(nearby: Floats) -> NDArray[np.uint8]:
        lane = np.clip(nearby[:, 0], 0, len(shades) - 1).astype(int)
        return ((low[lane] < y + half) & (high[lane] >= y - half)).view(np.uint8) * shades[lane, None]

    return np.maximum(draw(np.floor(y)), draw(np.ceil(y))) if overlapping else draw(np.rint(y))
