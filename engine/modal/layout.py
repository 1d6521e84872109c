"""What is known about the channels, which makes a shape's entries comparable along the riser."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.record import Complexes, Floats
from engine.modal.shapes import travel_direction, travelling_index

# The phase of each kind relative to displacement. The side of a pipe that bulges out is stretched.
_QUADRATURE = "in quadrature"
_PHASES = {"velocity": 1j, "acceleration": -1, _QUADRATURE: 1j}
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

    def with_quadrature(self, shapes: Sequence[Complexes], frequencies: Sequence[float]) -> Layout:
        """Tells velocities from the other kinds, among channels that nothing describes.

        Channels that are a quarter cycle from the rest in every mode, over an octave or more, differ in kind.
        No wave does that, and taken for one they would make every mode seem to travel.
        """
        if any(self.kinds) or len(shapes) < 3 or max(frequencies) < 2 * min(frequencies):
            return self
        values = np.array(shapes)
        live = np.isfinite(values).all(axis=0) & values.any(axis=0)
        values = values[:, live] / np.abs(values[:, live]).max(axis=0)
        squares = (values / np.abs(values).max(axis=1, keepdims=True)) ** 2
        squares /= np.sqrt(np.abs(squares)) + 1e-300
        agreement = (squares.T @ squares.conj()).real / (np.abs(squares).T @ np.abs(squares) + 1e-300)
        other = agreement[np.abs(agreement).sum(axis=1).argmax()] < 0
        signs = np.where(other, -1.0, 1.0)
        if not other.any() or np.mean((agreement * np.outer(signs, signs))[other][:, ~other]) < 0.8:
            return self
        shifted = np.flatnonzero(live)[other]
        return replace(
            self, kinds=tuple(_QUADRATURE if row in shifted else "" for row in range(len(self.kinds)))
        )

    def facing(self, shape: Complexes) -> Complexes:
        """As if every sensor faced the same way and were in phase with displacement."""
        return shape / self.projections / np.array([_PHASES.get(kind, 1) for kind in self.kinds])

    def balanced(self, shape: Complexes) -> Complexes:
        """`facing`, with each kind scaled to an RMS of 1."""
        result, kinds = self.facing(shape), np.array(self.kinds)
        for kind in set(self.kinds):
            chosen = (kinds == kind) & np.isfinite(result)
            if result[chosen].any():
                result[chosen] /= np.abs(result[chosen]).max()
                result[chosen] /= np.sqrt(np.mean(np.abs(result[chosen]) ** 2))
        return result

    def standing(self, shape: Complexes) -> Complexes:
        """Without its travelling part. Its `balanced` form must already be aligned with the real axis."""
        return self.facing(shape).real / self.facing(np.ones(len(shape), dtype=complex))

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
