"""A towed pipe's static shape, the current normal to it, and its mean drag from the top angle."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from engine.analyses.base import Analysis, Inputs, Result
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError
from engine.core.parameters import Parameters, param
from engine.core.presentation import Axis, Column, Curve, Figure, Table
from engine.core.progress import Progress
from engine.core.setup import Setup
from engine.hydro.towed import PURPOSE, TowedShape, towed_shape
from engine.io.current_table import read_current
from engine.structure.pipe import tension


class CurrentParameters(Parameters):
    current: Path | None = param(
        None, "Current table", "Positions or depths and speeds, in CSV or Excel.", blank="the setup's"
    )

    def with_current(self, setup: Setup) -> tuple[Setup, list[str]]:
        if setup.catenary:
            raise InputError(
                "this analysis is for a straight riser, and the setup describes a catenary",
                remedy="Use the catenary analysis",
            )
        if self.current is None:
            return setup, []
        current, warnings = read_current(self.current, setup)
        return setup.changed(current=current), warnings


class TowingParameters(CurrentParameters):
    bottom_weight: float | None = param(
        None, "Bottom weight", "Of a towed pipe, in water.", dimension=dim.FORCE, gt=0, blank=""
    )
    top_angle: float | None = param(
        None,
        "Top angle",
        "Of a towed pipe, measured from the vertical. It gives the mean drag.",
        dimension=dim.ANGLE,
        gt=0,
        lt=90,
        blank="not measured",
    )
    bottom_drag_area: float = param(
        0.0,
        "Weight's drag area",
        "Its drag coefficient times its area.",
        dimension=dim.plain("m²", "area"),
        ge=0,
        advanced=True,
    )

    def shape(
        self, setup: Setup, mean_drag: float | None, progress: Progress
    ) -> tuple[TowedShape, list[str]]:
        weight, warnings = self.bottom_weight, []
        if weight is None:
            if setup.riser.top_tension is None:
                raise InputError(f"{PURPOSE} needs its bottom weight", remedy="Give it with --bottom-weight")
            bottom = setup.require("length", PURPOSE) if setup.riser.datum == "top" else 0.0
            weight = float(tension(setup, bottom))
            warnings.append(
                f"The bottom weight is taken as the top tension less the pipe's weight: {weight:.4g} N."
            )
        shape = towed_shape(
            setup,
            weight,
            drag_coefficient=mean_drag,
            top_angle=self.top_angle,
            bottom_drag_area=self.bottom_drag_area,
            progress=progress,
        )
        return shape, warnings


class TowParameters(TowingParameters):
    drag_coefficient: float | None = param(
        None, "Drag coefficient", "The mean, where no top angle gives it.", gt=0, le=20, blank="the setup's"
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class TowResult(Result):
    shape: TowedShape
    from_angle: bool
    along: Axis

    def headline(self, units: UnitSystem = "si") -> str:
        angle, drag = dim.ANGLE.format(self.shape.top_angle), f"{self.shape.drag_coefficient:.2f}"
        if self.from_angle:
            return f"Mean drag coefficient {drag}, from a top angle of {angle}"
        return f"Top angle {angle} from the vertical, with a mean drag coefficient of {drag}"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        shape = self.shape
        depth, offset = (dim.LENGTH.format(np.abs(x).max(), units) for x in (shape.depth, shape.offset))
        return [
            f"The bottom is {depth} down and {offset} behind",
            f"Top tension {dim.FORCE.format(shape.tension[shape.top], units, 4)}",
        ]

    def values(self) -> dict[str, Any]:
        shape = self.shape
        return {
            "mean_drag_coefficient": shape.drag_coefficient,
            "top_angle_deg": shape.top_angle,
            "top_tension_n": shape.tension[shape.top],
            "bottom_depth_m": shape.depth.max(),
            "positions_m": shape.positions,
            "offset_m": shape.offset,
            "depth_m": shape.depth,
            "angle_deg": shape.angle,
            "tension_n": shape.tension,
            "normal_speed_m_per_s": shape.normal_speed,
        }

    def tables(self) -> list[Table]:
        shape, rows = self.shape, slice(None, None, 10)
        columns = (
            Column("Position", shape.positions[rows], dim.LENGTH),
            Column("Depth", shape.depth[rows], dim.LENGTH),
            Column("Offset", shape.offset[rows], dim.LENGTH),
            Column("Angle", shape.angle[rows], dim.ANGLE, 3),
            Column("Tension", shape.tension[rows], dim.FORCE),
            Column("Current", shape.speed[rows], dim.SPEED, 3),
            Column("Normal current", shape.normal_speed[rows], dim.SPEED, 3),
        )
        return [Table("Towed shape", columns)]

    def figures(self) -> list[Figure]:
        shape = self.shape
        axes = Axis("Downstream", dim.LENGTH), Axis("Depth", dim.LENGTH, reversed=True)
        speeds = (
            Curve(shape.speed, shape.positions, "At its depth", "dashed", "muted"),
            Curve(shape.normal_speed, shape.positions, "Normal to the pipe"),
        )
        return [
            Figure("Towed shape", *axes, (Curve(shape.offset, shape.depth),), equal_axes=True),
            Figure("Current", Axis("Speed", dim.SPEED), self.along, speeds, along_riser=True),
        ]


def compute(inputs: Inputs, parameters: TowParameters, progress: Progress) -> TowResult:
    if parameters.top_angle and parameters.drag_coefficient:
        raise InputError("the top angle and the drag coefficient each fix the other, so give only one")
    setup, warnings = parameters.with_current(inputs.setup)
    progress.update(0.1, "Finding the shape")
    shape, assumed = parameters.shape(setup, parameters.drag_coefficient, progress)
    if not (parameters.top_angle or parameters.drag_coefficient):
        assumed.append(
            "The drag is that of the pipe held still. Vibration can double it: give the top angle."
        )
    return TowResult(
        shape=shape,
        from_angle=parameters.top_angle is not None,
        along=inputs.position_axis(),
        warnings=(*warnings, *assumed),
    )


ANALYSIS = Analysis("tow", TowParameters, compute, record="unused")
