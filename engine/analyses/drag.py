"""Local mean drag coefficients from the mean bending strain."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.drag_result import DragResult
from engine.analyses.drag_strain import PURPOSE, MeanStrain, mean_strain, places
from engine.analyses.tow import TowingParameters
from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import param
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.setup import Setup
from engine.hydro.drag import amplified_drag, drag_coefficient, string_share
from engine.hydro.gauges import station_signals
from engine.hydro.inverse import invert
from engine.hydro.load_cell import measured_tension
from engine.hydro.towed import TowedShape
from engine.structure.pipe import covering_at, tension

# Shares of the largest speed: below the first there is no coefficient, below the second a rough one.
_STILL, _SLOW = 0.03, 0.2
# Errors, as shares of the coefficient.
_NOTABLE, _ROUGH, _USELESS = 0.05, 0.25, 0.5
_EXPLAINED = {
    "no current": "where the current is too slow to bend the pipe: left blank",
    "too little strain": "where the current is too slow for its bending to show: left blank",
    "slow current": f"where the current is slow, under {_SLOW:.0%} of the largest: see the error band",
    "too stiff": (
        f"where the pipe is too stiff or too heavy for the method, which errs by over {_NOTABLE:.0%}: "
        "see the corrected coefficient. Where it errs by a factor of two, the plain one is left blank"
    ),
}


class DragParameters(TowingParameters):
    zero: Path | None = param(
        None, "Zero file", "A record of the riser at rest, whose strains are subtracted.", blank="the setup's"
    )
    speed_error: float = param(
        0.02,
        "Error of the current",
        "One standard deviation, as a share of the largest speed.",
        dimension=dim.FRACTION,
        ge=0,
        le=1,
        advanced=True,
    )
    tension_error: float = param(
        0.02,
        "Error of the tension",
        "One standard deviation.",
        dimension=dim.FRACTION,
        ge=0,
        le=1,
        advanced=True,
    )


@dataclass(frozen=True, eq=False)
class _Statics:
    """At the stations."""

    tension: Floats
    speed: Floats
    """Normal to the pipe."""
    weight: Floats
    """N/m of the pipe's weight that acts across it."""
    towed: TowedShape | None = None


def compute(inputs: Inputs, parameters: DragParameters, progress: Progress) -> DragResult:
    setup, warnings = parameters.with_current(inputs.setup)
    if setup.current is None or not any(setup.current.speed) or not setup.water.density:
        raise InputError(
            "there is no current, and a drag coefficient needs one"
            if setup.water.density
            else "the water's density is 0",
            remedy="Give the speed of the water under [current] in the setup, or as a table with --current",
        )
    strain = mean_strain(inputs, parameters.zero, progress.part(0.0, 0.5))
    positions, bending = strain.positions, strain.bending
    setup, load_cell, notices = measured_tension(strain.measurement, setup)
    warnings += [*strain.warnings, *notices]
    diameter = setup.profile("hydrodynamic_diameter", positions, PURPOSE)

    def coefficients(statics: _Statics) -> Floats:
        force = statics.tension * bending.curvature + statics.weight
        moving = np.abs(statics.speed) * (np.abs(statics.speed) > _STILL * np.abs(statics.speed).max())
        return drag_coefficient(force, setup.water.density, diameter, moving)

    statics = _statics(setup, parameters, positions, coefficients, warnings, progress)
    values, speed = coefficients(statics), np.abs(statics.speed)
    progress.update(0.55, "Checking the method against the beam")
    share = _string_share(setup, positions, statics, warnings)
    by_strain = bending.error / np.maximum(bending.curvature, 1e-300)
    by_speed = 2 * parameters.speed_error * speed.max() / np.maximum(speed, 1e-30)
    by_model = np.abs(1 - np.nan_to_num(share, nan=1.0)) / np.clip(np.nan_to_num(share, nan=1.0), 0.01, None)
    measured = ~np.isnan(bending.curvature)
    still, faint = measured & np.isnan(values), ~np.isnan(values) & (by_strain > _USELESS)
    stiff = ~np.isnan(values) & (by_model > _NOTABLE)
    values[faint | (by_model > 2 * _USELESS)] = np.nan
    slow = ~np.isnan(values) & (speed < _SLOW * speed.max())
    errors = values * np.sqrt(
        np.minimum(by_strain, 1) ** 2 + by_speed**2 + by_model**2 + parameters.tension_error**2
    )
    flags = {
        "no gauge": ~measured,
        "no current": still,
        "too little strain": faint,
        "too stiff": stiff,
        "slow current": slow,
    }
    warnings += [
        f"{places(positions[flags[key]])} {text}." for key, text in _EXPLAINED.items() if flags[key].any()
    ]
    if np.nanmedian(np.append(values, 1.0 if np.isnan(values).all() else np.nan)) > 5:
        warnings.append("Coefficients above 5 are not physical: check the zero, the units and the current.")
    rms = _vibration(setup, strain, statics, warnings, progress.part(0.6, 1.0)) / diameter
    coverings = [setup.riser.value_at("covering", position) for position in positions]
    at_rest = np.array([covering_at(setup, position).drag_coefficient for position in positions])
    return DragResult(
        setup=setup,
        stations=strain.stations,
        positions=positions,
        coefficients=values,
        errors=errors,
        corrected=np.where(faint | ~(share > 0.02), np.nan, coefficients(statics) / np.maximum(share, 0.02)),
        reliable=errors < _ROUGH * values,
        remarks=tuple(
            ", ".join(key for key, where in flags.items() if where[i]) for i in range(len(positions))
        ),
        curvature=bending.curvature,
        twist=np.where(measured & bending.twist_measured, np.degrees(bending.twist), np.nan),
        tension=statics.tension,
        speed=speed,
        rms_over_d=rms,
        amplified=np.where(np.isin(coverings, ("bare", "buoyancy")), amplified_drag(at_rest, rms), np.nan),
        towed=statics.towed,
        from_angle=parameters.top_angle is not None,
        zero=strain.zero,
        load_cell=load_cell.name if load_cell else None,
        along=inputs.position_axis(),
        warnings=tuple(warnings),
    )


def _statics(
    setup: Setup,
    parameters: DragParameters,
    positions: Floats,
    coefficients: Callable[[_Statics], Floats],
    warnings: list[str],
    progress: Progress,
) -> _Statics:
    """A towed pipe's shape depends on the drag that is sought, so the two are found in turn."""
    if parameters.bottom_weight or parameters.top_angle:
        mean, diameter = None, setup.profile("hydrodynamic_diameter", positions, PURPOSE)
        for _ in range(1 if parameters.top_angle else 6):
            shape, assumed = parameters.shape(setup, mean, progress)
            statics = _towed(setup, shape, positions)
            weights = np.where(np.isnan(found := coefficients(statics)), 0.0, statics.speed**2 * diameter)
            mean = float(np.clip(np.nansum(found * weights) / max(weights.sum(), 1e-300), 0.02, 20))
        warnings += assumed
    else:
        setup.require("top_tension", PURPOSE)
        assert setup.current
        statics = _Statics(
            tension(setup, positions), setup.current.speed_at(positions), np.zeros(len(positions))
        )
    if statics.tension.min() <= 0:
        raise InputError(
            f"the tension falls to {statics.tension.min():.4g} N, and the method needs a taut pipe",
            remedy="Check top_tension, and submerged_weight, which is per length",
        )
    return statics


def _towed(setup: Setup, shape: TowedShape, positions: Floats) -> _Statics:
    pull, speed, angle = (
        np.interp(positions, shape.positions, values)
        for values in (shape.tension, shape.normal_speed, shape.angle)
    )
    weight = setup.profile("submerged_weight", positions, PURPOSE) * np.abs(np.sin(np.radians(angle)))
    return _Statics(pull, speed, weight, shape)


def _as_straight(setup: Setup, statics: _Statics) -> Setup:
    """A towed pipe as a pinned one of the same top tension."""
    if statics.towed is None:
        return setup
    top = float(statics.towed.tension[statics.towed.top])
    return setup.changed(riser=setup.riser.changed(top_tension=top, supports="pinned-pinned"))


def _string_share(setup: Setup, positions: Floats, statics: _Statics, warnings: list[str]) -> Floats:
    assert setup.current
    setup = _as_straight(setup, statics)
    try:
        along = np.linspace(0, setup.require("length", "it"), 2001)
        speed = setup.current.speed_at(along) if setup.current else along
        if statics.towed:
            # Its weight is already in the coefficient.
            speed = np.interp(along, statics.towed.positions, statics.towed.normal_speed)
            sections = [section.changed(submerged_weight=None) for section in setup.riser.section]
            setup = setup.changed(riser=setup.riser.changed(submerged_weight=0.0, section=sections))
        load = setup.profile("hydrodynamic_diameter", along, PURPOSE) * speed * np.abs(speed)
        load *= [covering_at(setup, place).drag_coefficient or 1.0 for place in along]
        return string_share(setup, positions, along, load)
    except InputError as error:
        warnings.append(
            f"That tension dominates over bending stiffness is assumed, not checked: {error.cause}."
        )
        return np.full(len(positions), np.nan)


def _vibration(
    setup: Setup, strain: MeanStrain, statics: _Statics, warnings: list[str], progress: Progress
) -> Floats:
    """The RMS cross-flow displacement in m at the stations, across the direction of the mean bending."""
    setup = _as_straight(setup, statics)
    try:
        signals = station_signals(setup, strain.stations, "cross-flow", "it", turns=strain.bending.twist)
        inversion = invert(setup, signals, "strain", progress)
    except InputError as error:
        warnings.append(f"There is no comparison with the drag amplification formula: {error.cause}.")
        return np.full(len(strain.positions), np.nan)
    return inversion.displacement_rms(strain.positions)


SECTION = ReportSection(
    "Drag",
    70,
    "Opposite gauges give the mean curvature whatever their twist, and tension times curvature is the drag "
    "(Jhingran 2008). The band holds the errors of the strain, the current, the tension and the method.",
    automatic=False,
)
ANALYSIS = Analysis(
    "drag", DragParameters, compute, sensor_kinds=("strain", "wavelength", "tension"), section=SECTION
)
