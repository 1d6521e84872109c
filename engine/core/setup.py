"""The riser, its surroundings and its sensors, as the setup file describes them. All values are SI."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import field_validator, model_validator

from engine.core import dimensions as dim
from engine.core.acquisition import Acquisition
from engine.core.catenary import Catenary
from engine.core.conditioning import Conditioning
from engine.core.errors import InputError
from engine.core.parameters import REQUIRED, Parameters, param
from engine.core.sensor import Sensor

FORMAT_VERSION = 1

# Positions copied from a drawing, or converted from feet, may overshoot the end by a rounding.
_END_TOLERANCE = 1e-6


class PipeProperties(Parameters):
    """What may change along the riser."""

    outer_diameter: float | None = param(
        None,
        "Outer diameter",
        "Of the pipe that carries the load.",
        dimension=dim.SMALL_LENGTH,
        gt=0,
        blank="",
    )
    inner_diameter: float | None = param(
        None, "Inner diameter", "Of the bore; 0 for a solid rod.", dimension=dim.SMALL_LENGTH, ge=0, blank=""
    )
    hydrodynamic_diameter: float | None = param(
        None,
        "Hydrodynamic diameter",
        "The diameter that the flow meets, over coating or buoyancy.",
        dimension=dim.SMALL_LENGTH,
        gt=0,
        blank="outer",
    )
    mass: float | None = param(
        None,
        "Mass",
        "Per length, with contents, without added mass.",
        dimension=dim.MASS_PER_LENGTH,
        gt=0,
        blank="",
    )
    bending_stiffness: float | None = param(
        None, "Bending stiffness", "EI.", dimension=dim.BENDING_STIFFNESS, ge=0, blank=""
    )
    axial_stiffness: float | None = param(None, "Axial stiffness", "EA.", dimension=dim.FORCE, gt=0, blank="")
    youngs_modulus: float | None = param(
        None, "Young's modulus", "Of the pipe's wall.", dimension=dim.MODULUS, gt=0, blank=""
    )
    yield_strength: float | None = param(
        None, "Yield strength", "The specified minimum (SMYS).", dimension=dim.STRESS, gt=0, blank=""
    )
    tensile_strength: float | None = param(
        None, "Tensile strength", "The specified minimum (SMTS).", dimension=dim.STRESS, gt=0, blank=""
    )
    submerged_weight: float | None = param(
        None,
        "Submerged weight",
        "Per length; negative where the pipe floats.",
        dimension=dim.FORCE_PER_LENGTH,
        blank="0",
    )
    added_mass_coefficient: float | None = param(
        None,
        "Added-mass coefficient",
        "In still water, on the hydrodynamic diameter.",
        ge=0,
        blank="by covering",
        advanced=True,
    )
    drag_coefficient: float | None = param(
        None,
        "Drag coefficient",
        "Of the pipe held still, on the hydrodynamic diameter.",
        ge=0,
        blank="by covering",
        advanced=True,
    )
    covering: Literal["bare", "buoyancy", "strakes", "fairing"] | None = param(
        None, "Covering", "What the flow meets.", blank="bare"
    )


class Stretch(Parameters):
    start: float = param(REQUIRED, "Start", "From the datum.", dimension=dim.LENGTH, ge=0)
    end: float = param(REQUIRED, "End", "From the datum.", dimension=dim.LENGTH, gt=0)

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"its end ({self.end:g} m) must lie beyond its start ({self.start:g} m)")
        return self


class Section(PipeProperties, Stretch):
    """A stretch whose properties differ from the riser's."""

    name: str = param("", "Name", "Shown beside the stretch.")


class WallLoss(Stretch):
    """Measured thinning, which raises the stress in fatigue."""

    depth_fraction: float = param(
        REQUIRED, "Depth", "The share of the wall that is gone.", dimension=dim.FRACTION, ge=0, lt=1
    )


class Riser(PipeProperties):
    """The `[riser]` table."""

    name: str = param("", "Name", "Shown in the window and in results.")
    length: float | None = param(
        None, "Length", "Between the supports.", dimension=dim.LENGTH, gt=0, blank=""
    )
    top_tension: float | None = param(
        None, "Top tension", "The mean during the run.", dimension=dim.FORCE, blank=""
    )
    top_stiffness: float | None = param(
        None,
        "Top stiffness",
        "Of the tensioner. Only where it is given does offset add to the tension.",
        dimension=dim.FORCE_PER_LENGTH,
        ge=0,
        blank="constant tension",
    )
    damping_ratio: float = param(0.0, "Damping ratio", "Structural, as a fraction of critical.", ge=0, lt=1)
    supports: Literal["pinned-pinned", "fixed-free"] = param(
        "pinned-pinned", "Supports", "A fixed-free pipe is clamped at the datum end."
    )
    datum: Literal["bottom", "top"] = param(
        "bottom", "Datum", "The end that all positions are measured from."
    )
    section: tuple[Section, ...] = param((), "Sections", "Buoyancy modules, strakes and other joints.")
    wall_loss: tuple[WallLoss, ...] = param((), "Wall loss", "Thinning that an inspection has measured.")

    def value_at(self, key: str, position: float | None) -> Any:
        """A pipe property at a position, or None. Where sections overlap, the later one holds."""
        if position is not None:
            for section in reversed(self.section):
                if section.start <= position <= section.end and getattr(section, key) is not None:
                    return getattr(section, key)
        if key == "hydrodynamic_diameter" and self.hydrodynamic_diameter is None:
            return self.value_at("outer_diameter", position)
        if key == "submerged_weight":
            return self.submerged_weight or 0.0
        if key == "covering":
            return self.covering or "bare"
        return getattr(self, key)

    def wall_thickness_at(self, position: float | None) -> float | None:
        outer, inner = (self.value_at(key, position) for key in ("outer_diameter", "inner_diameter"))
        return None if outer is None or inner is None else (outer - inner) / 2

    @model_validator(mode="after")
    def _has_a_wall(self) -> Self:
        places = {f"section {n}": (s.start + s.end) / 2 for n, s in enumerate(self.section, 1)}
        for place, position in {"": None, **places}.items():
            wall = self.wall_thickness_at(position)
            if wall is not None and wall <= 0:
                cause = "the inner diameter must be less than the outer"
                raise ValueError(InputError(cause, place=place or "inner_diameter"))
        return self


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
