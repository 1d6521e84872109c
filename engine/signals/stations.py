"""Sensors at one position, and the two bending planes that they resolve together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.core.record import Floats
from engine.signals.traces import Trace

# Gauges this close along the pipe (m) are one station.
_SAME_POSITION = 1e-3
# Beyond this, resolving two planes from nearly parallel gauges would mostly amplify noise.
_WORST_CONDITION = 4.0


@dataclass(frozen=True, eq=False)
class Station:
    position: float
    traces: tuple[Trace, ...]

    @property
    def angles(self) -> Floats:
        """Degrees."""
        return np.array([trace.sensor.angle for trace in self.traces if trace.sensor])


def stations(traces: Sequence[Trace]) -> list[Station]:
    """Traces of one kind grouped by position, in rising order."""
    groups: list[tuple[float, list[Trace]]] = []
    for position, _, trace in sorted((t.position, t.index, t) for t in traces if t.position is not None):
        if not groups or position - groups[-1][0] > _SAME_POSITION:
            groups.append((position, []))
        groups[-1][1].append(trace)
    return [Station(position, tuple(members)) for position, members in groups]


def plane_weights(angles: ArrayLike, *, radii: ArrayLike = 1.0) -> Floats | None:
    """Least-squares weights for reading = axial + radius (in_line cos θ + cross_flow sin θ).

    `angles` are in degrees, shape (n,). Returns shape (3, n), whose rows give the axial, in-line and
    cross-flow parts from the readings; the axial row is zero where the gauges cannot separate it. Returns
    None where they do not span both planes.
    """
    theta = np.radians(np.asarray(angles, dtype=float))
    design = np.stack([np.ones_like(theta), np.cos(theta), np.sin(theta)], axis=1)
    for first in (0, 1):
        if len(theta) >= 3 - first and np.linalg.cond(design[:, first:]) <= _WORST_CONDITION:
            design[:, 1:] *= np.reshape(radii, (-1, 1))
            return np.vstack([np.zeros((first, len(theta))), np.linalg.pinv(design[:, first:])])
    return None
