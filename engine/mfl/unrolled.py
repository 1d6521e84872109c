"""Views of a long scan at any zoom, each of a bounded size. A thinned view never hides a defect."""

from __future__ import annotations

import math

import numpy as np

from engine.core.record import Floats
from engine.mfl.scan import Field, Scan

_FACTOR = 4
_ROWS = 144


class Unrolled:
    """The wall laid flat: depth fractions on `scan`'s cells, with coarser copies that keep the deepest."""

    def __init__(self, scan: Scan, depth: Field) -> None:
        self.scan = scan
        self._levels = [depth]
        while (last := self._levels[-1]).shape[1] > 1000:
            coarser = last[:, ::_FACTOR].copy()
            for offset in range(1, _FACTOR):
                part = last[:, offset::_FACTOR]
                np.fmax(coarser[:, : part.shape[1]], part, out=coarser[:, : part.shape[1]])
            self._levels.append(coarser)
        self.angles = (np.arange(_ROWS) + 0.5) * 360 / _ROWS
        apart = np.abs((self.angles[:, None] - scan.angles + 180) % 360 - 180)
        self._row = apart.argmin(axis=1)
        self._blind = apart.min(axis=1) > 0.6 * scan.pitch

    def _cells(self, start: float, end: float, columns: int) -> tuple[Floats, Field]:
        scan = self.scan
        first = min(scan.cell(start), scan.cells - 2)
        after = max(scan.cell(end) + 1, first + 2)
        level = min(max(int(math.log((after - first) / columns, _FACTOR)), 0), len(self._levels) - 1)
        size = _FACTOR**level
        values = self._levels[level][:, first // size : -(-after // size)]
        # Exactly `columns` or fewer, so that no column is dropped when they are drawn.
        group = -(-values.shape[1] // columns)
        starts = np.arange(0, values.shape[1], group)
        centres = (first // size + starts + group / 2) * size - 0.5
        return scan.start + scan.step * centres, np.fmax.reduceat(values, starts, axis=1)

    def window(self, start: float, end: float, columns: int = 1000) -> tuple[Floats, Field]:
        """Positions, and depths of shape (angles, positions), with NaN where no sensor passed."""
        position, values = self._cells(start, end, columns)
        values = values[self._row]
        values[self._blind] = np.nan
        return position, values

    def deepest(self, start: float, end: float, columns: int = 1000) -> tuple[Floats, Floats]:
        """Positions, and the greatest depth round the pipe at each."""
        position, values = self._cells(start, end, columns)
        return position, np.fmax.reduce(values, axis=0).astype(float)


def envelope(
    scan: Scan, values: Field, start: float, end: float, columns: int = 1000
) -> tuple[Floats, Floats]:
    """One channel between two positions, thinned to the lowest and highest of each column."""
    first = min(scan.cell(start), scan.cells - 2)
    part = values[first : max(scan.cell(end) + 1, first + 2)]
    if len(part) <= 2 * columns:
        return scan.start + scan.step * (first + np.arange(len(part))), part.astype(float)
    starts = np.arange(0, len(part), -(-len(part) // columns))
    extremes = np.stack([np.minimum.reduceat(part, starts), np.maximum.reduceat(part, starts)], axis=1)
    return np.repeat(scan.start + scan.step * (first + starts), 2), extremes.ravel().astype(float)


def nearest_row(angles: Floats, angle: float) -> int:
    return int(np.abs((angles - angle + 180) % 360 - 180).argmin())
