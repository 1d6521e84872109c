"""The static shape of a heavy line from an anchor on a flat seabed (Wang et al. 2019, equation 3).

Arc lengths run from the anchor. A point in the plane is complex: x towards the hang-off, plus i times height.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.core.errors import InputError
from engine.core.record import Complexes, Floats
from engine.core.setup import Setup

PURPOSE = "a catenary"
# Sections whose weights differ from the mean by more than this make another shape, such as a lazy wave.
_MOST_UNEVEN = 0.25


@dataclass(frozen=True, eq=False)
class CatenaryShape:
    """One inextensible catenary, or many: its arrays have the shape of the hang-off positions given."""

    length: float
    parameter: Floats
    """a = T_H / w, in m."""
    vertex: Floats
    """The arc length at which the curve is level. It is negative where the line lifts its anchor."""

    @property
    def touchdown(self) -> Floats:
        return np.maximum(self.vertex, 0.0)

    def angle(self, arcs: ArrayLike) -> Floats:
        """Radians from the horizontal, of shape (..., arcs)."""
        return np.arctan2(self._hanging(arcs), self.parameter[..., None])

    def curvature(self, arcs: ArrayLike) -> Floats:
        """cos²φ / a where it hangs, in 1/m."""
        clear = np.asarray(arcs) > self.vertex[..., None]
        return clear * np.cos(self.angle(arcs)) ** 2 / self.parameter[..., None]

    def tension_per_weight(self, arcs: ArrayLike) -> Floats:
        """T / w in m. The seabed has no friction, so what lies on it carries T_H."""
        return np.hypot(self._hanging(arcs), self.parameter[..., None])

    def points(self, arcs: ArrayLike) -> Complexes:
        a = self.parameter[..., None]
        curve, start = (a * np.arcsinh(s / a) + 1j * np.hypot(s, a) for s in map(self._hanging, (arcs, [0])))
        return np.minimum(np.asarray(arcs, float), self.touchdown[..., None]) + curve - start

    def _hanging(self, arcs: ArrayLike) -> Floats:
        return np.maximum(np.asarray(arcs, float) - self.vertex[..., None], 0.0)


def catenary_through(length: float, span: ArrayLike, depth: ArrayLike) -> CatenaryShape:
    """The catenary whose hang-off is `span` along from its anchor and `depth` above it, all in m."""
    x, h = np.broadcast_arrays(np.asarray(span, float), np.asarray(depth, float))
    if (reach := np.hypot(x, h).max()) >= length:
        raise InputError(
            f"the riser is too short to reach its anchor: it is {length:.6g} m long, and the anchor is "
            f"{reach:.6g} m from the hang-off",
            remedy="Check the riser's length, and the depth and span under [catenary]",
        )
    if h.min() <= 0 or (x + h).min() <= length:
        raise InputError(
            f"the riser is too long to hang as a catenary: its {length:.6g} m would lie slack on the seabed, "
            f"since the span and the depth add up to {(x + h).min():.6g} m",
            remedy="Check the riser's length, and the depth and span under [catenary]",
        )
    a = _rising_root(lambda a: length - _sag_length(a, h) + a * np.arcsinh(_sag_length(a, h) / a) - x, h)
    vertex = length - _sag_length(a, h)
    if (lifted := vertex < 0).any():
        chord = np.sqrt(length**2 - h**2)
        free = _rising_root(lambda a: chord - 2 * a * np.sinh(np.minimum(x / (2 * a), 300)), h)
        a = np.where(lifted, free, a)
        vertex = np.where(lifted, -free * np.sinh(np.arctanh(h / length) - x / (2 * free)), vertex)
    return CatenaryShape(length, np.asarray(a), np.asarray(vertex))


def static_catenary(setup: Setup) -> CatenaryShape:
    """The shape at rest of a setup's riser."""
    if (table := setup.catenary) is None:
        raise InputError(
            "the setup does not describe a catenary",
            remedy="Add a [catenary] table with the depth and the span from the anchor to the hang-off",
        )
    length, depth = setup.require("length", PURPOSE), table.depth
    if table.span is not None:
        return catenary_through(length, table.span, depth)
    if table.sag_length is not None:
        key, a = "sag_length", (table.sag_length**2 - depth**2) / (2 * depth)
    elif table.hang_off_angle is not None:
        key, a = "hang_off_angle", depth / (1 / math.cos(math.radians(table.hang_off_angle)) - 1)
    elif setup.riser.top_tension is not None:
        key, a = "top_tension", setup.riser.top_tension / line_weight(setup) - depth
    else:
        raise InputError(
            "the depth alone does not fix a catenary",
            remedy="Add span, sag_length or hang_off_angle under [catenary], or top_tension under [riser]",
        )
    if a <= 0:
        raise InputError(f"with this {key} the riser does not reach the seabed, {depth:g} m below")
    if (hanging := math.sqrt(depth**2 + 2 * a * depth)) > length * (1 + 1e-9):
        raise InputError(
            f"the riser is too short to reach its anchor: with this {key} it meets the seabed after "
            f"{hanging:.6g} m, and it is {length:.6g} m long",
            remedy="Check the riser's length. For one that lifts its anchor, give the span instead",
        )
    return CatenaryShape(length, np.asarray(a), np.asarray(max(length - hanging, 0.0)))


def line_weight(setup: Setup) -> float:
    """The mean submerged weight in N/m. Refuses a riser that is far from uniform."""
    weights = setup.profile(
        "submerged_weight", (np.arange(200) + 0.5) / 200 * setup.require("length", PURPOSE), PURPOSE
    )
    if weights.mean() <= 0:
        raise InputError(
            "a catenary needs a riser that sinks", remedy="Give submerged_weight under [riser], per length"
        )
    if np.abs(weights / weights.mean() - 1).max() > _MOST_UNEVEN:
        raise InputError(
            f"the submerged weight runs from {weights.min():.4g} to {weights.max():.4g} N/m, and only a "
            "catenary of nearly uniform weight is modelled, not a lazy wave"
        )
    return float(weights.mean())


def from_anchor(setup: Setup, positions: ArrayLike) -> Floats:
    """Arc lengths for positions from the datum, and the reverse."""
    places = np.asarray(positions, float)
    return setup.require("length", PURPOSE) - places if setup.riser.datum == "top" else places


def touchdown_zone(setup: Setup) -> tuple[float, float, float] | None:
    """The static touchdown point, and the stretch round it that bends most, in m from the datum.

    None for a riser that is no catenary, or that does not touch the seabed.
    """
    if setup.catenary is None or (shape := static_catenary(setup)).vertex <= 0:
        return None
    point = float(shape.touchdown)
    reach = 0.05 * (shape.length - point)
    ends = from_anchor(setup, np.clip([point - reach, point + reach], 0, shape.length))
    return float(from_anchor(setup, point)), float(ends.min()), float(ends.max())


def _sag_length(a: Floats, depth: Floats) -> Floats:
    return np.sqrt(depth**2 + 2 * a * depth)


def _rising_root(function: Callable[[Floats], Floats], scale: Floats) -> Floats:
    low, high = 1e-7 * scale, 1e9 * scale
    for _ in range(46):
        middle = np.sqrt(low * high)
        below = function(middle) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray(np.sqrt(low * high))
