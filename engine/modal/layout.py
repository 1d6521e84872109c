"""What is known about the channels, which makes a shape's entries comparable along the riser."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats
from engine.modal.shapes import travel_direction, travelling_index
from engine.signals.wavelets import Complexes

# The phase of each kind relative to displacement. Strain follows curvature, which opposes it.
_PHASES = {"velocity": 1j, "acceleration": -1, "strain": -1, "wavelength": -1}
# Below this index a wave has too little travelling part to have a direction.
STANDING = 0.2


@dataclass(frozen=True, eq=False)
class Layout:
    """One entry per channel. Channels of one kind must share a unit; "" stands for an unknown kind."""

    kinds: tuple[str, ...]
    positions: Floats
    """NaN where unknown."""
    projections: Floats
    """The share of the plane's motion that each reads: −1 for a gauge on the far side."""

    @classmethod
    def unknown(cls, channels: int) -> Layout:
        return cls(("",) * channels, np.full(channels, np.nan), np.ones(channels))

    def facing(self, shape: Complexes) -> Complexes:
        """As if every sensor faced the same way and were in phase with displacement."""
        return shape / self.projections / np.array([_PHASES.get(kind, 1) for kind in self.kinds])

    def balanced(self, shape: Complexes) -> Complexes:
        """`facing`, with each kind scaled to an RMS of 1."""
        result, kinds = self.facing(shape), np.array(self.kinds)
        for kind in set(self.kinds):
            chosen = (kinds == kind) & np.isfinite(result)
            if result[chosen].any():
                result[chosen] /= np.sqrt(np.mean(np.abs(result[chosen]) ** 2))
        return result

    def commonest(self, shape: Complexes) -> np.ndarray:
        """A mask of the channels of the kind that has most values in a shape."""
        known = np.isfinite(shape)
        kinds = np.array(self.kinds)
        return known & (kinds == Counter(kinds[known]).most_common(1)[0][0])

    def travel(self, shape: Complexes) -> tuple[float, int]:
        """The travelling index and direction."""
        index, chosen = travelling_index(self.balanced(shape)), self.commonest(shape)
        direction = travel_direction(self.facing(shape)[chosen], self.positions[chosen])
        return index, direction if index > STANDING else 0
