"""A flaw: stiffness or wall lost over a length."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from engine.core import dimensions as dim
from engine.core.parameters import param
from engine.core.riser import Riser, Stretch

_STEEL_DENSITY = 7850.0


class Remaining(NamedTuple):
    """The shares of the sound pipe's values that are left."""

    bending_stiffness: float
    axial_stiffness: float
    mass: float
    radius: float


class Flaw(Stretch):
    """The same all round the pipe. Where flaws overlap, the shares that they leave multiply."""

    stiffness_loss: float = param(
        0.0, "Stiffness loss", "The share of EI that is gone.", dimension=dim.FRACTION, ge=0, le=0.999
    )
    wall_loss: float = param(
        0.0,
        "Wall loss",
        "The share of the wall's thickness that is gone, which lowers EI, EA and the mass.",
        dimension=dim.FRACTION,
        ge=0,
        le=0.99,
    )
    side: Literal["inside", "outside"] = param("inside", "Side", "The surface that the wall is lost from.")

    def remaining(self, riser: Riser, position: float) -> Remaining:
        """Without both diameters the wall is taken as thin, so that all falls in proportion to it."""
        sound, wall = 1 - self.stiffness_loss, 1 - self.wall_loss
        outer, inner, mass = (
            riser.value_at(key, position) for key in ("outer_diameter", "inner_diameter", "mass")
        )
        if outer is None or inner is None or mass is None:
            return Remaining(sound * wall, wall, wall, 1.0)
        lost = self.wall_loss * (outer - inner)
        new_outer, new_inner = (outer, inner + lost) if self.side == "inside" else (outer - lost, inner)
        inertia = (new_outer**4 - new_inner**4) / (outer**4 - inner**4)
        area = (new_outer**2 - new_inner**2) / (outer**2 - inner**2)
        # A setup does not split the mass into wall and contents: the wall takes all that steel could.
        wall_share = min(1.0, _STEEL_DENSITY * math.pi / 4 * (outer**2 - inner**2) / mass)
        return Remaining(sound * inertia, area, 1 - wall_share * (1 - area), new_outer / outer)

    @model_validator(mode="after")
    def _loses_something(self) -> Self:
        if not {"stiffness_loss", "wall_loss"} & self.model_fields_set:
            raise ValueError("a flaw needs a stiffness_loss or a wall_loss")
        return self
