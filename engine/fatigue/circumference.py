"""The worst point around the pipe, at a station whose gauges measure both bending planes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats, Samples

_COARSE_STEP = 15.0


@dataclass(frozen=True, eq=False)
class Combination:
    """A weighted sum of channels on one time base, read only when asked for."""

    parts: tuple[Samples, ...]
    weights: Floats

    def __len__(self) -> int:
        return len(self.parts[0])

    def __getitem__(self, span: slice) -> Floats:
        return self.weights @ np.array([part[span] for part in self.parts])


def weights_at(planes: Floats, angle: float) -> Floats:
    """Each gauge's weight in the surface strain at an angle in degrees, from `plane_weights`."""
    theta = np.radians(angle)
    return np.array([1.0, np.cos(theta), np.sin(theta)]) @ planes


def worst_angle(damage_at: Callable[[float], float], *, symmetric: bool) -> tuple[float, float]:
    """(degrees, damage), to about a degree. `symmetric` says that opposite sides fare alike."""
    turn = 180.0 if symmetric else 360.0
    found = {float(angle): damage_at(angle) for angle in np.arange(0.0, turn, _COARSE_STEP)}
    for step in _COARSE_STEP / 2 ** np.arange(1, 5):
        best = max(found, key=found.__getitem__)
        found |= {float(angle % turn): damage_at(angle) for angle in (best - step, best + step)}
    best = max(found, key=found.__getitem__)
    return best, found[best]
