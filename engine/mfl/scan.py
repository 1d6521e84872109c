"""A scan: the Hall channels on an even grid along the pipe, however the tool moved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.record import Floats

Field = NDArray[np.float32]
"""Shape (channels, cells), in tesla unless said otherwise."""

MEASURED, MISSING, SATURATED = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Scan:
    """Rows are the live channels, by rising angle. Cells that `state` marks missing are interpolated."""

    start: float
    """The centre of the first cell, in metres."""
    step: float
    axial: Field
    state: NDArray[np.uint8]
    angles: Floats
    names: tuple[str, ...]
    radial: Field
    radial_angles: Floats
    pitch: float = 360.0
    """Degrees between neighbouring sensors."""
    closed: bool = True
    """The sensors go all the way round, so the last row lies beside the first."""
    oriented: bool = True
    """The angles were given, not assumed."""
    warnings: tuple[str, ...] = ()

    @property
    def cells(self) -> int:
        return int(self.axial.shape[1])

    @property
    def end(self) -> float:
        return self.place(self.cells - 1)

    @property
    def position(self) -> Floats:
        return self.start + self.step * np.arange(self.cells)

    def place(self, cell: float) -> float:
        return float(self.start + self.step * cell)

    def cell(self, position: float) -> int:
        """The nearest cell, or 0 or `cells` beyond the ends."""
        return min(max(round((position - self.start) / self.step), 0), self.cells)

    def count(self, length: float) -> int:
        """The cells in a length, at least one."""
        return max(round(length / self.step), 1)


def robust_std(values: NDArray[np.floating]) -> float:
    """The standard deviation of noise about zero, whatever outliers lie among it."""
    thinned = values[:: max(len(values) // 20_000, 1)]
    thinned = thinned[~np.isnan(thinned)]
    return 1.4826 * float(np.median(np.abs(thinned))) if len(thinned) else 0.0
