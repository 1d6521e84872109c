"""The internal pressure that a corroded pipe bursts at, and may carry. SI units; arrays broadcast."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from engine.core.record import Floats

Method = Literal["b31g", "modified-b31g", "dnv-f101"]

METHOD_NAMES: dict[Method, str] = {
    "b31g": "B31G",
    "modified-b31g": "Modified B31G",
    "dnv-f101": "DNV-RP-F101",
}
DEEPEST: dict[Method, float] = {"b31g": 0.8, "modified-b31g": 0.8, "dnv-f101": 0.85}
"""The depth fraction up to which each method holds."""
KSI = 6.894757293168e6
# The modelling factor F1 of DNV-RP-F101, part B.
_MODELLING_FACTOR = 0.9
_LONGEST = 1e3


@dataclass(frozen=True, eq=False)
class Pipe:
    """Lengths in m and strengths in Pa, each a number or an array."""

    outer_diameter: Any
    wall: Any
    yield_strength: Any = np.nan
    """SMYS."""
    tensile_strength: Any = np.nan
    """SMTS."""

    def design_pressure(self, design_factor: float) -> Floats:
        """Barlow's formula."""
        return np.asarray(2 * self.yield_strength * self.wall / self.outer_diameter * design_factor)


def failure_pressure(
    method: Method, pipe: Pipe, depth: Any, length: Any, *, extrapolate: bool = False
) -> Floats:
    """For loss of `depth` (a fraction of the wall) over `length` along the pipe.

    NaN beyond the method's deepest, unless `extrapolate`.
    """
    depth = np.asarray(depth, dtype=float)
    z = np.asarray(length, dtype=float) ** 2 / (pipe.outer_diameter * pipe.wall)

    def remaining(area: float, bulging: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return (1 - area * depth) / (1 - area * depth / bulging)

    thinness = 2 * pipe.wall / pipe.outer_diameter
    if method == "b31g":
        share = np.where(z <= 20, remaining(2 / 3, np.sqrt(1 + 0.8 * z)), 1 - depth)
        pressure = thinness * 1.1 * pipe.yield_strength * share
    elif method == "modified-b31g":
        short = np.minimum(z, 50)
        bulging = np.where(z <= 50, np.sqrt(1 + 0.6275 * short - 0.003375 * short**2), 0.032 * z + 3.3)
        pressure = thinness * (pipe.yield_strength + 10 * KSI) * remaining(0.85, bulging)
    else:
        intact = 2 * pipe.wall * pipe.tensile_strength / (pipe.outer_diameter - pipe.wall)
        pressure = intact * remaining(1.0, np.sqrt(1 + 0.31 * z))
    return np.where(
        (depth >= 0) & (depth <= (1.0 if extrapolate else DEEPEST[method] + 1e-9)), pressure, np.nan
    )


def safe_pressure(
    method: Method,
    pipe: Pipe,
    depth: Any,
    length: Any,
    *,
    design_factor: float = 0.72,
    extrapolate: bool = False,
) -> Floats:
    """The failure pressure times the design factor, and never above the sound pipe's design pressure."""
    factor = design_factor * (_MODELLING_FACTOR if method == "dnv-f101" else 1.0)
    safe = factor * failure_pressure(method, pipe, depth, length, extrapolate=extrapolate)
    design = pipe.design_pressure(design_factor)
    return np.where(safe > design, design, safe)


def allowable_depth(
    method: Method, pipe: Pipe, length: Any, pressure: Any, *, design_factor: float
) -> Floats:
    """The deepest loss of this length that is safe at `pressure`: 0 if not even sound pipe is."""

    def margin(depth: Any) -> Floats:
        return safe_pressure(method, pipe, depth, length, design_factor=design_factor) - pressure * (1 - 1e-9)

    return _last_safe(margin, DEEPEST[method])


def allowable_length(
    method: Method, pipe: Pipe, depth: Any, pressure: Any, *, design_factor: float
) -> Floats:
    """The longest loss of this depth that is safe at `pressure`, which may be infinite."""

    def margin(length: Any) -> Floats:
        return safe_pressure(method, pipe, depth, length, design_factor=design_factor) - pressure * (1 - 1e-9)

    length = _last_safe(margin, _LONGEST)
    return np.where(length == _LONGEST, np.inf, length)


def _last_safe(margin: Callable[[Any], Floats], most: float) -> Floats:
    """Bisection, as B31G jumps at z = 20."""
    at_most = margin(most)
    low, high = np.zeros(at_most.shape), np.full(at_most.shape, most)
    for _ in range(36):
        middle = (low + high) / 2
        safe = margin(middle) >= 0
        low, high = np.where(safe, middle, low), np.where(safe, high, middle)
    return np.where(np.isnan(at_most), np.nan, np.where(at_most >= 0, most, low))
