"""Swaying the riser strip through a simulation's cycles."""

from __future__ import annotations

import numpy as np

from engine.simulate import Frame
from gui.widgets.pacer import Pacer
from gui.widgets.riser_strip import RiserStrip

_TICK_MS = 40
# A cycle is some 16 rows, and is shown in a little over a second whatever its true period.
_ROWS_PER_TICK = 0.5
_SWAY = 0.85


class Animation(Pacer):
    """Plays a frame over and over. A running simulation's newer frame takes over after a cycle."""

    def __init__(self, strip: RiserStrip) -> None:
        super().__init__(strip, self._advance, _TICK_MS)
        self._strip = strip
        self._next: Frame | None = None
        self._positions, self._rows = np.empty(0), np.empty((0, 0))
        self._row = 0.0

    def play(self, frame: Frame) -> None:
        self._next = frame

    def clear(self) -> None:
        self._next, self._rows = None, np.empty((0, 0))
        self._strip.show_shape(None)

    def _advance(self) -> None:
        if self._next and self._row >= min(16, len(self._rows) - 1):
            self._take(self._next)
        if len(self._rows) > 1 and self._strip.isVisible():
            row, share = divmod(self._row % (len(self._rows) - 1), 1)
            self._strip.show_shape(self._positions, [1 - share, share] @ self._rows[int(row) : int(row) + 2])
            self._row += _ROWS_PER_TICK

    def _take(self, frame: Frame) -> None:
        """Across the flow, unless the riser moves only in line."""
        motion = frame.displacement - frame.displacement.mean(axis=0)
        plane = motion[:, 1] if motion[:, 1].any() else motion[:, 0]
        self._positions, self._rows = frame.positions, _SWAY * plane / max(np.abs(plane).max(), 1e-12)
        self._next, self._row = None, 0.0
