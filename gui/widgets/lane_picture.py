"""Many thin traces as one picture, which is several times quicker to draw than as lines."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from engine.core.record import Floats


def draw_line(picture: NDArray[np.uint8], x: Floats, y: Floats, shade: int) -> None:
    """Set the pixels that a line passes through. `x` rises; both are in pixels, and NaN breaks the line."""
    height, width = picture.shape
    if not len(x):
        return
    edges = np.interp(np.arange(width + 1), x, y, left=np.nan, right=np.nan)
    low, high = np.fmin(edges[:-1], edges[1:]), np.fmax(edges[:-1], edges[1:])
    first, last = np.searchsorted(x, (0, width))
    if last > first:
        columns = x[first:last].astype(np.intp)
        starts = np.flatnonzero(np.diff(columns, prepend=-1))
        used = columns[starts]
        low[used] = np.fmin(low[used], np.fmin.reduceat(y[first:last], starts))
        high[used] = np.fmax(high[used], np.fmax.reduceat(y[first:last], starts))
    top, bottom = np.fmin.reduce(low), np.fmax.reduce(high)
    if top < height and bottom >= 0:
        span = slice(max(int(top), 0), min(int(bottom) + 1, height))
        rows = np.arange(span.start, span.stop, dtype=np.float32)[:, None]
        lit = (low.astype(np.float32) < rows + 1) & (high.astype(np.float32) >= rows)
        np.maximum(picture[span], lit.view(np.uint8) * np.uint8(shade), out=picture[span])
