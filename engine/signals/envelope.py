"""The least and greatest values of a long signal at every scale, so that any view of it is drawn at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from engine.core.record import Floats, Samples
from engine.signals.health import CHUNK

_STEP = 4


class Envelope:
    """Of `samples[start:stop]`. The finest level has at most `budget` cells, to bound the memory."""

    def __init__(
        self, samples: Samples, *, start: int = 0, stop: int | None = None, budget: int = 1 << 20
    ) -> None:
        self.start, self.stop = start, len(samples) if stop is None else stop
        self.finest = 1
        """Samples in a cell of the finest level."""
        while (self.stop - start) > budget * self.finest:
            self.finest *= _STEP
        # Single precision suffices once a large offset is out of the way.
        self.origin = np.nan
        lows, highs = [np.empty(0, np.float32)], [np.empty(0, np.float32)]
        size = max(CHUNK, self.finest)
        for first in range(start, self.stop, size):
            values = np.asarray(samples[first : min(first + size, self.stop)], dtype=float)
            if np.isnan(self.origin):
                self.origin = np.fmin.reduce(values)
            relative = (values - self.origin).astype(np.float32)
            lows.append(_reduced(np.fmin, relative, self.finest))
            highs.append(_reduced(np.fmax, relative, self.finest))
        low = np.concatenate(lows)
        self._levels = [(low, low if self.finest == 1 else np.concatenate(highs))]
        while len(self._levels[-1][0]) > _STEP:
            low, high = self._levels[-1]
            self._levels.append((_reduced(np.fmin, low, _STEP), _reduced(np.fmax, high, _STEP)))

    @property
    def extremes(self) -> tuple[float, float]:
        """NaN where there is no value."""
        low, high = self._levels[-1]
        if not len(low):
            return np.nan, np.nan
        return self.origin + float(np.fmin.reduce(low)), self.origin + float(np.fmax.reduce(high))

    def view(self, first: float, last: float, columns: int) -> tuple[Floats, Floats]:
        """(sample numbers, values) of a line through every extreme between two samples, `columns` wide."""
        first, last = max(first, self.start) - self.start, min(last, self.stop) - self.start
        per_column = max((last - first) / max(columns, 1), 0.0)
        level = 0
        while level + 1 < len(self._levels) and self.finest * _STEP ** (level + 1) <= per_column / 2:
            level += 1
        cell = self.finest * _STEP**level
        # Groups start at multiples of their size, so that the picture does not shimmer as it is panned.
        group = max(int(np.ceil(per_column / cell)), 1) if per_column > 2 else 1
        begin, end = (
            max(int(first // (cell * group)) - 1, 0) * group,
            (int(last // (cell * group)) + 2) * group,
        )
        low, high = (values[begin : max(end, begin)] for values in self._levels[level])
        if cell * group == 1:
            return self.start + begin + np.arange(len(low), dtype=float), low.astype(float) + self.origin
        values = np.column_stack([_reduced(np.fmin, low, group), _reduced(np.fmax, high, group)])
        # Every other column runs downwards, so that the joins between columns are short to draw.
        odd = slice((begin // group + 1) % 2, None, 2)
        values[odd] = values[odd, ::-1].copy()
        centres = self.start + (begin + (np.arange(len(values)) + 0.5) * group) * cell - 0.5
        return np.repeat(np.minimum(centres, self.stop - 1), 2), values.ravel().astype(float) + self.origin


def _reduced(function: np.ufunc, values: NDArray[np.float32], group: int) -> NDArray[np.float32]:
    if group == 1 or not len(values):
        return values
    if group > 8:
        return function.reduceat(values, np.arange(0, len(values), group))
    # For small groups, whole-array passes are several times quicker than reduceat.
    result = values[::group].copy()
    for offset in range(1, group):
        part = values[offset::group]
        function(result[: len(part)], part, out=result[: len(part)])
    return result
