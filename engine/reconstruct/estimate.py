"""What every method gives: each band's weights on the sensors, and for kriging how uncertain they are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from engine.core.progress import Progress
from engine.core.record import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    weights: Complexes
    """Shape (bands, places, sensors). NaN at a place beyond the method's reach."""
    scatter: Floats
    """The standard deviation of each band's variance, shape (bands, places). Zero where it is not known."""
    doubt: Floats
    """The variance of the log amplitude that all bands share, shape (places,)."""


class Method(Protocol):
    def at(self, positions: Floats, *, bends: bool) -> Estimate:
        """Curvature or displacement, from all the sensors."""

    def left_out(self, progress: Progress) -> Estimate:
        """What each sensor would read, from a fit that it had no part in."""
