"""The `[riser]` table: the pipe, and the stretches where it differs. All values are SI."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import model_validator

from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import REQUIRED, Parameters, param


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
