"""The last seconds of every channel, reduced to the columns of a screen as the samples arrive."""

from __future__ import annotations

import math

import numpy as np

from engine.acquire.history import History
from engine.core.record import Floats
from engine.signals.health import OVERLOAD

# More than this at once would hold up a frame, so a long stretch fills in from its end over several.
_VALUES_AT_ONCE = 1 << 21


class Sweep:
    """Each cell holds the extremes of a fixed run of samples, so a trace does not shimmer as it scrolls."""

    def __init__(self, history: History, samples: int, columns: int) -> None:
        self._history = history
        self.per_cell = max(math.ceil(samples / columns), 1)
        cells = max(math.ceil(samples / self.per_cell), 2)
        rows = len(history.read(0, 0))
        self.low: Floats = np.full((rows, cells), np.nan)
        self.high: Floats = np.full((rows, cells), np.nan)
        self.count = 0
        """The samples that have been taken in. The last cell may not be full yet."""
        self._at_once = max(_VALUES_AT_ONCE // (rows * self.per_cell), 1)
        self._end = self._filled_from = 0

    @property
    def held(self) -> int:
        """How many samples back the cells have been filled. What is empty within that is a gap."""
        return self.count - self._filled_from * self.per_cell

    def update(self, most: int | None = None, *, lag: int = 0) -> bool:
        """Take in `most` new samples, or more if over `lag` would be left. Says whether anything changed."""
        count, cells = self._history.count, self.low.shape[1]
        count = count if most is None else min(max(self.count + most, count - lag), count)
        end = -(-count // self.per_cell)
        oldest = max(end - cells, -(-(count - self._history.capacity) // self.per_cell), 0)
        if count == self.count and self._filled_from <= oldest:
            return False
        if moved := min(end - self._end, cells):
            for side in (self.low, self.high):
                side[:, : cells - moved] = side[:, moved:]
                side[:, cells - moved :] = np.nan
        first = max(self.count // self.per_cell, end - cells)
        self._end, self.count = end, count
        if end - first > self._at_once:
            first = self._filled_from = end - self._at_once
        elif self._filled_from > oldest:
            stop, self._filled_from = self._filled_from, max(self._filled_from - self._at_once, oldest)
            self._fill(self._filled_from, stop)
        self._fill(first, end)
        return True

    def _fill(self, first: int, stop: int) -> None:
        if stop <= first:
            return
        values = self._history.read(first * self.per_cell, stop * self.per_cell)
        values[:, self.count - first * self.per_cell :] = np.nan
        values[np.abs(values) >= OVERLOAD] = np.nan
        values = values.reshape(len(values), stop - first, self.per_cell)
        origin = self._end - self.low.shape[1]
        self.low[:, first - origin : stop - origin] = np.fmin.reduce(values, axis=2)
        self.high[:, first - origin : stop - origin] = np.fmax.reduce(values, axis=2)
