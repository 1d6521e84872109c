"""The riser, its surroundings and its sensors, as the setup file describes them. All values are SI."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import field_validator, model_validator

from engine.core import dimensions as dim
from engine.core.acquisition import Acquisition
from engine.core.catenary import Catenary
from engine.core.conditioning import Conditioning
from engine.core.errors import InputError
from engine.core.parameters import REQUIRED, Parameters, param
from engine.core.riser import PipeProperties, Riser
from engine.core.sensor import Sensor

FORMAT_VERSION = 1

# Positions copied from a drawing, or converted from feet, may overshoot the end by a rounding.
_END_TOLERANCE = 1e-6


class Water(Parameters):
    density: float = param(1025.0, "Water density", "0 for a test in air.", dimension=dim.DENSITY, ge=0)


class Current(Parameters):
    """The `[current]` table."""

    position: tuple[float, ...] = param(REQUIRED, "Position", "From the datum.", dimension=dim.LENGTH)
    speed: tuple[float, ...] = param(REQUIRED, "Speed", "Linear between the points.", dimension=dim.SPEED)

    @model_validator(mode="after")
    def _is_a_profile(self) -> Self:
        if not self.position or len(self.position) != len(self.speed):
            raise ValueError(
                f"position has {len(self.position)} values and speed {len(self.speed)}; "
                "they need the same number, at least one"
            )
        steps = [after - before for before, after in pairwise(self.position)]
        if min(steps, default=0) < 0 < max(steps, default=0):
            raise ValueError("the positions must be in order along the riser")
        return self

    def speed_at(self, position: ArrayLike) -> NDArray[np.float64]:
        """Speed in m/s. Beyond the first and last points it stays at their values."""
        order = -1 if self.position[0] > self.position[-1] else 1
        return np.asarray(np.interp(np.asarray(position, float), self.position[::order], self.speed[::order]))


class RecordSettings(Parameters):
    sample_rate: float | None = param(
        None,
        "Sample rate",
        "For files and streams that carry none.",
        dimension=dim.FREQUENCY,
        gt=0,
        blank="the file's",
    )


class CurveConstants(Parameters):
    """A user's S-N curve: log N = log_a − m log S, for stress ranges S in MPa."""

    m: float = param(REQUIRED, "Slope m", "The inverse slope.", gt=0, le=50)
    log_a: float = param(REQUIRED, "log a", "The intercept, for stress ranges in MPa.", gt=0, le=150)
    m2: float | None = param(None, "Second slope", "For the small ranges.", gt=0, le=50, blank="none")
    log_a2: float | None = param(None, "Second log a", "Or give the knee.", gt=0, le=150, blank="from knee")
    knee_cycles: float | None = param(None, "Knee", "Cycles at which the slope changes.", gt=1, blank="")
    thickness_exponent: float = param(0.0, "Thickness exponent", "k in (t / t_ref)^k.", ge=0, le=1)
    reference_thickness: float = param(
        0.025, "Reference thickness", "Thicker walls are corrected.", dimension=dim.SMALL_LENGTH, gt=0
    )

    @model_validator(mode="after")
    def _second_slope_is_whole(self) -> Self:
        placed = self.log_a2 is not None or self.knee_cycles is not None
        if placed != (self.m2 is not None):
            raise ValueError("a second slope needs m2, and log_a2 or knee_cycles")
        if self.m2 is not None and self.m2 <= self.m:
            raise ValueError("the second slope m2 must be greater than m")
        return self


class FatigueSettings(Parameters):
    curve: CurveConstants | str | None = param(
        None, "S-N curve", "A name, or { m, log_a } for stress ranges in MPa.", blank=""
    )
    youngs_modulus: float | None = param(
        None, "Young's modulus", "Turns strain into stress.", dimension=dim.MODULUS, gt=0, blank="the riser's"
    )
    scf: float = param(1.0, "SCF", "Stress concentration factor.", gt=0)
    design_factor: float = param(1.0, "Design factor", "The life is divided by this.", gt=0)

    @field_validator("curve", mode="before")
    @classmethod
    def _name_or_table(cls, value: Any) -> Any:
        if value is None or isinstance(value, str | dict | CurveConstants):
            return value
        raise ValueError('give a name such as "D", or { m = 3, log_a = 12.164 }')


class Setup(Parameters):
    """Only what an analysis cannot do without is required, so analyses ask through `require`."""

    format_version: int = param(FORMAT_VERSION, "Format version", "Of the file.", ge=1, le=FORMAT_VERSION)
    # Validating these defaults would build each table's schema twice, at every start of the program.
    riser: Riser = Riser.model_construct()
    water: Water = Water.model_construct()
    current: Current | None = None
    catenary: Catenary | None = None
    record: RecordSettings = RecordSettings.model_construct()
    fatigue: FatigueSettings = FatigueSettings.model_construct()
    conditioning: Conditioning = Conditioning.model_construct()
    acquisition: Acquisition = Acquisition.model_construct()
    sensor: tuple[Sensor, ...] = ()

    def require(self, key: str, purpose: str, *, at: float | None = None) -> float:
        """A value of `[riser]`, at a position if given, or a message that names what is missing."""
        varies = key in PipeProperties.model_fields
        value = self.riser.value_at(key, at) if varies else getattr(self.riser, key)
        if value is None:
            key = "outer_diameter" if key == "hydrodynamic_diameter" else key
            raise InputError(
                f"{purpose} needs the riser's {key}", remedy=f"Add {key} under [riser] in the setup"
            )
        return float(value)

    def gauge_radius(self, gauge: Sensor, purpose: str) -> float:
        """Its own, or else that of the pipe's surface there."""
        return gauge.radius or self.require("outer_diameter", purpose, at=gauge.position) / 2

    def profile(self, key: str, positions: ArrayLike, purpose: str) -> NDArray[np.float64]:
        """`require` at each of some positions, shape (n,)."""
        return np.array([self.require(key, purpose, at=z) for z in np.asarray(positions, float).ravel()])

    @model_validator(mode="before")
    @classmethod
    def _is_not_from_the_future(cls, values: Any) -> Any:
        version = values.get("format_version") if isinstance(values, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ValueError(
                InputError(
                    f"this setup has format version {version}, and this program reads up to {FORMAT_VERSION}",
                    remedy="Open it with a newer RiserScope",
                )
            )
        return values

    @model_validator(mode="after")
    def _fits_on_the_riser(self) -> Self:
        length = self.riser.length or math.inf
        ends = [(f"sensor {n}", "position", s.position) for n, s in enumerate(self.sensor, 1)]
        for key in ("section", "wall_loss"):
            ends += [(f"riser.{key} {n}", "end", s.end) for n, s in enumerate(getattr(self.riser, key), 1)]
        for place, key, position in ends:
            if position is not None and position > length * (1 + _END_TOLERANCE):
                raise ValueError(
                    InputError(
                        f"{position:g} m is beyond the riser's end at {length:g} m",
                        place=f"{place}, {key}",
                        remedy=f"Correct the {key} or the riser's length",
                    )
                )
        return self
