"""Strain, displacement and damage anywhere along the riser, from the sensors that there are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Literal
from weakref import WeakKeyDictionary

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.fatigue_model import FatigueModel, MaterialParameters
from engine.analyses.reconstruct_result import ReconstructResult
from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import param
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.sensor import RESPONSE_KINDS
from engine.core.setup import Setup
from engine.fatigue.rainflow import Cycles
from engine.fatigue.tally import StressModel
from engine.fatigue.thinning import thinning_factor
from engine.structure.pipe import on_riser

if TYPE_CHECKING:
    from engine.reconstruct.motion import Fit
    from engine.reconstruct.validation import Damage
    from engine.simulate import Frame

MethodName = Literal["wwa", "modified-wwa", "pod", "mpr", "hybrid", "kriging"]
_GRID_POINTS = 201
_MOST_POSITIONS = 5000
# A change of curve or of method need not fit the waves again.
_fits: WeakKeyDictionary[Inputs, Fit] = WeakKeyDictionary()


class ReconstructParameters(MaterialParameters):
    method: MethodName | None = param(
        None, "Method", "One of Shi's five, or kriging. Left alone, the best in validation."
    )
    at: tuple[float, ...] = param(
        (), "Positions", "From the datum. Without them, the whole riser.", dimension=dim.LENGTH
    )
    cross_validate: bool = param(
        False, "Cross-validate", "Predict each sensor from the others by every method, and list the ratios."
    )
    modes: int | None = param(
        None, "Modes", "How many modes WWA, POD and the hybrid fit.", ge=1, le=200, advanced=True
    )


def compute(inputs: Inputs, parameters: ReconstructParameters, progress: Progress) -> ReconstructResult:
    from engine.reconstruct.motion import Fit
    from engine.reconstruct.profile import profile
    from engine.reconstruct.validation import cubed

    setup, measurement, direction = inputs.setup, inputs.measurement(), inputs.selection.direction
    if len(parameters.at) > _MOST_POSITIONS:
        raise InputError(f"at most {_MOST_POSITIONS:,} positions can be reconstructed at once", place="--at")
    asked = on_riser(parameters.at, length := setup.require("length", "reconstruction"))
    model, warnings = FatigueModel.if_described(setup, parameters)
    if inputs not in _fits:
        _fits[inputs] = Fit.of(measurement, setup, direction, progress.part(0.0, 0.55))
    fit = _fits[inputs]
    radius = cache(
        lambda z: setup.require("outer_diameter", "strain", at=z) / 2 if fit.readings.has_radius else 1.0
    )
    motion = fit.motion(
        parameters.method,
        modes=parameters.modes,
        damage=_damage(model, radius, thinned=False) if model else cubed,
        validate_all=parameters.cross_validate,
        progress=progress.part(0.55, 0.75),
    )
    positions = asked if parameters.at else on_riser(_whole_riser(setup, motion.field.positions), length)
    damage = _damage(model, radius, thinned=True) if model else None
    along = profile(motion, positions, damage, progress.part(0.75, 1.0))
    result = ReconstructResult(
        traces=measurement.traces,
        motion=motion,
        along=along,
        radii=np.array([radius(z) for z in positions.tolist()]),
        model=model,
        direction=direction,
        automatic=parameters.method is None,
        whole_riser=not parameters.at,
        cross_validated=parameters.cross_validate,
        position_axis=inputs.position_axis(),
    )
    return replace(result, warnings=(*motion.warnings, *warnings, *_warnings(result)))


def liveliest_cycles(result: ReconstructResult) -> Frame:
    """A few cycles of the motion along the riser, to animate."""
    from engine.reconstruct.profile import frames
    from engine.simulate import Frame

    positions = result.along.positions[~np.isnan(result.along.displacement_rms)]
    times, shapes = frames(result.motion, positions)
    return Frame(times, positions, np.nan_to_num(np.stack([shapes, shapes], axis=1)))


def _whole_riser(setup: Setup, sensors: Floats) -> Floats:
    """An even grid, with the sensors and the wall losses on it."""
    grid = np.linspace(0, setup.riser.length or 0.0, _GRID_POINTS)
    special = np.union1d(sensors, [(loss.start + loss.end) / 2 for loss in setup.riser.wall_loss])
    clear = np.abs(grid[:, None] - special).min(axis=1) > 0.01 * grid[1]
    return np.union1d(grid[clear].round(9), special)


def _damage(model: FatigueModel, radius: Callable[[float], float], *, thinned: bool) -> Damage:
    riser = model.setup.riser

    @cache
    def stress(position: float) -> StressModel:
        depths = [
            loss.depth_fraction for loss in riser.wall_loss if thinned and loss.start <= position <= loss.end
        ]
        diameters = (riser.value_at(key, position) for key in ("outer_diameter", "inner_diameter"))
        factor = thinning_factor(max(depths), *diameters) if depths else 1.0
        return model.stress(position, radius(position) * factor)

    def damage(cycles: Cycles, position: float) -> float:
        return model.curve.damage(stress(position).ranges(cycles), cycles.counts)

    return damage


def _warnings(result: ReconstructResult) -> list[str]:
    warnings, sensors = [], result.motion.field.positions
    outside = (result.along.positions < sensors.min() - 1e-3) | (
        result.along.positions > sensors.max() + 1e-3
    )
    reach = f"{sensors.min():.4g} m to {sensors.max():.4g} m"
    if np.isnan(result.along.curvature_rms).any():
        warnings.append(
            f"{result.method_title} interpolates, so it gives nothing outside the sensors ({reach})."
        )
    elif result.hot_spot is not None and outside[result.hot_spot] and result.whole_riser:
        warnings.append(f"The hot spot lies outside the sensors ({reach}), where the supports are assumed.")
    elif outside.any() and not result.whole_riser:
        warnings.append(f"Positions outside the sensors ({reach}) rest on the assumed supports.")
    if result.model:
        warnings += result.model.curve.cautions
        if result.model.parameters.goodman:
            warnings.append(
                "The mean strain is not reconstructed, so Goodman's correction uses the static stress alone."
            )
    return warnings


SECTION = ReportSection(
    "Between the sensors",
    55,
    "The response is reconstructed along the riser by kriging, or by one of the five methods of Shi, Manuel "
    "and Tognarelli (2018), and counted by rainflow. Each method is checked by leaving out one sensor at "
    "a time.",
    automatic=False,
)
ANALYSIS = Analysis(
    "reconstruct", ReconstructParameters, compute, sensor_kinds=RESPONSE_KINDS, section=SECTION
)
