"""The `[catenary]` table of a setup: where a catenary riser hangs from."""

from __future__ import annotations

from typing import Self

from pydantic import model_validator

from engine.core import dimensions as dim
from engine.core.errors import listing
from engine.core.parameters import REQUIRED, Parameters, param


class Catenary(Parameters):
    """The riser's `length` runs from the anchor, which is its bottom, to the hang-off.

    One of `span`, `sag_length` and `hang_off_angle` fixes the shape; without any, the `top_tension` does.
    """

    depth: float = param(REQUIRED, "Depth", "From the hang-off to the seabed.", dimension=dim.LENGTH, gt=0)
    span: float | None = param(
        None, "Span", "Horizontal, from the anchor to the hang-off.", dimension=dim.LENGTH, gt=0, blank=""
    )
    sag_length: float | None = param(
        None,
        "Sag length",
        "Of the pipe that hangs clear of the seabed.",
        dimension=dim.LENGTH,
        gt=0,
        blank="",
    )
    hang_off_angle: float | None = param(
        None, "Hang-off angle", "From the horizontal.", dimension=dim.ANGLE, gt=0, lt=90, blank=""
    )

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        given = [key for key in ("span", "sag_length", "hang_off_angle") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{listing(given)} each fix the shape, so give only one of them")
        return self
