"""A calibration: how one tool's axial field answers wall loss in one pipe. Fields are in tesla."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from engine.core import dimensions as dim
from engine.core.parameters import REQUIRED, Parameters, param

GAUSS = 1e-4
# Depths this far past the deepest known defect still count as inside the calibration.
RANGE_MARGIN = 0.025


class KnownDefect(Parameters):
    start: float = param(REQUIRED, "Start", "Along the reference scan.", dimension=dim.LENGTH)
    end: float = param(REQUIRED, "End", "Along the reference scan.", dimension=dim.LENGTH)
    depth_fraction: float = param(
        REQUIRED, "Depth", "The share of the wall that is gone.", dimension=dim.FRACTION, ge=0, lt=1
    )

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"its end ({self.end:g} m) must lie beyond its start ({self.start:g} m)")
        return self


class Point(KnownDefect):
    """A known defect with what the tool read over it."""

    rise: float


class Response(Parameters):
    """The field across a step in the wall, as a sum of three shapes: see `response.step_response`."""

    blur: float = param(0.002, "Blur", "Width of the Gaussian part.", gt=0, le=0.1)
    lift_off: float = param(0.003, "Lift-off", "Height in the two potential-field parts.", gt=0, le=0.1)
    blurred: float = 1.0
    continued: float = 0.0
    poles: float = 0.0


class ChannelGain(Parameters):
    name: str
    level: float
    """Over sound wall."""
    gain: float = param(REQUIRED, "Gain", "Relative to the other channels.", gt=0)


class Calibration(Parameters):
    """Huang's (2012) equation 8.1: over a defect the field is `intercept + slope * depth`.

    The curved fit, `intercept + initial_slope * depth / (1 - curvature * depth)`, is the one that sizes.
    With no curvature it is the line.
    """

    tool: str = ""
    pipe: str = ""
    date: str = ""
    wall: float | None = param(None, "Wall", "Of the reference pipe.", gt=0)
    outer_diameter: float | None = param(None, "Outer diameter", "Of the reference pipe.", gt=0)
    intercept: float
    slope: float = param(REQUIRED, "Slope", "Per unit of wall fraction.", gt=0)
    initial_slope: float = param(REQUIRED, "Initial slope", "Of the fit that sizes.", gt=0)
    curvature: float = param(0.0, "Curvature", "0 for a line.", ge=-20, le=1.5)
    scatter: float = param(0.0, "Scatter", "Half the 95% interval of a depth about the fit.", ge=0)
    response: Response = Response()
    channels: tuple[ChannelGain, ...] = ()
    gain_from_level: float = 1.0
    """How far a channel's level tells its gain: 1 wholly, 0 where levels differ by offsets."""
    drift: float = 0.0
    """Standard deviation of the mean level along the reference scan."""
    points: tuple[Point, ...] = ()

    @property
    def deepest(self) -> float:
        return max((point.depth_fraction for point in self.points), default=1.0)

    def rise(self, depth: Any) -> Any:
        """The field above the sound wall's at a depth fraction."""
        return self.initial_slope * depth / np.maximum(1 - self.curvature * depth, 1e-3)

    def depth(self, rise: Any) -> Any:
        """The inverse of `rise`. Extra metal, which lowers the field, follows the initial slope."""
        bent = self.initial_slope + self.curvature * np.maximum(rise, 0)
        return rise / np.maximum(bent, 1e-3 * self.initial_slope)

    def uncertainty(self, depth: float) -> float:
        """Half the 95% interval that the fit alone leaves on a depth, which grows beyond its range."""
        leverage = depth**2 / (sum(point.depth_fraction**2 for point in self.points) or 1.0)
        return self.scatter * math.sqrt(1 + leverage) + 0.3 * max(depth - self.deepest, 0.0)
