"""A catenary riser's static shape, and its motion in its plane."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.catenary_result import CatenaryResult, Movement
from engine.analyses.catenary_signals import CatenarySignals, catenary_signals
from engine.analyses.outputs import check_targets
from engine.core import dimensions as dim
from engine.core.errors import InputError, counted, listing
from engine.core.parameters import Parameters, param
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.setup import Setup
from engine.hydro.catenary_motion import MOST_MODES, CatenaryMotion, catenary_motion
from engine.hydro.spectra import low_passed
from engine.io import write_record
from engine.structure.catenary import PURPOSE, CatenaryShape, from_anchor, line_weight, static_catenary
from engine.structure.catenary_modes import catenary_modes
from engine.structure.pipe import on_riser

_LISTED_MODES = 8
_DRAWN_POINTS = 81
_HIGHEST_HARMONIC = 6.5


class CatenaryParameters(Parameters):
    quasi_static: bool = param(False, "Quasi-static only", "Use the top's motion alone, and no strain.")
    modes: int | None = param(
        None, "Modes", "Of the dynamic part.", ge=1, le=MOST_MODES, blank="two a station", advanced=True
    )
    low_pass: float | None = param(
        None, "Low-pass", "Faster changes are taken for noise.", dimension=dim.FREQUENCY, gt=0, advanced=True
    )
    at: tuple[float, ...] = param(
        (), "Positions", "Of the results; else the stations'.", dimension=dim.LENGTH, advanced=True
    )
    out: Path | None = param(
        None, "Histories", "A file for the displacement and velocity in time.", output=True, blank="none"
    )


def compute(inputs: Inputs, parameters: CatenaryParameters, progress: Progress) -> CatenaryResult:
    check_targets(inputs, parameters.out)
    setup, warnings = inputs.setup, []
    shape = static_catenary(setup)
    on_riser(parameters.at, shape.length)
    if shape.vertex < 0:
        warnings.append("The riser lifts its anchor, so it has no touchdown point.")
    weight, frequencies = np.nan, np.empty(0)
    try:
        weight = line_weight(setup)
        frequencies = catenary_modes(setup, shape, _LISTED_MODES, start=float(shape.touchdown)).frequencies
    except InputError as error:
        # The shape needs no weight, but a weight that is there must be a catenary's.
        if np.isnan(weight) and any(part.submerged_weight for part in (setup.riser, *setup.riser.section)):
            raise
        warnings.append(f"{'Tension and modes' if np.isnan(weight) else 'The modes'} are left out. {error}")
    top_tension, stated = weight * shape.tension_per_weight([shape.length])[0], setup.riser.top_tension
    if stated and abs(top_tension / stated - 1) > 0.05:
        warnings.append(
            f"This shape has a top tension of {top_tension:.4g} N, not the setup's {stated:.4g} N."
        )
    result = CatenaryResult(
        setup=setup, shape=shape, weight=weight, frequencies=frequencies, along=inputs.position_axis()
    )
    if inputs.record is None:
        if parameters.out:
            raise InputError("without a record there is no motion to write", remedy="Give the record too")
        return replace(result, warnings=tuple(warnings))
    signals = catenary_signals(inputs, parameters.low_pass, parameters.quasi_static, progress.part(0.0, 0.3))
    warnings += signals.warnings
    movement = _movement(setup, shape, signals, parameters, warnings, progress.part(0.3, 0.95))
    if parameters.out:
        write_record(movement.histories(), parameters.out, progress=progress.part(0.95, 1.0))
    return replace(result, movement=movement, warnings=tuple(warnings))


def _movement(
    setup: Setup,
    shape: CatenaryShape,
    signals: CatenarySignals,
    parameters: CatenaryParameters,
    warnings: list[str],
    progress: Progress,
) -> Movement:
    positions = np.array(parameters.at) if parameters.at else signals.listed
    if not len(positions):
        positions = np.linspace(0, shape.length, 26)
    arcs = np.concatenate([from_anchor(setup, positions), np.linspace(0, shape.length, _DRAWN_POINTS)])

    def solved(times: slice | np.ndarray, sign: int, wanted: Floats, progress: Progress) -> CatenaryMotion:
        return catenary_motion(
            setup,
            signals.top[times],
            from_anchor(setup, signals.positions),
            sign * signals.curvature[:, times],
            wanted,
            zeroed=signals.zeroed,
            extra_tension=None if signals.extra_tension is None else signals.extra_tension[times],
            modes=parameters.modes,
            progress=progress,
        )

    motion = solved(slice(None), 1, arcs, progress.part(0.0, 0.7))
    trusted, cutoff = True, signals.low_pass
    if motion.modes:
        # A sharp wave at touchdown passes from gauge to gauge, which the fit turns into a fast, false sway.
        if parameters.low_pass is None and signals.top.any():
            cutoff = min(cutoff, _HIGHEST_HARMONIC / signals.period)
        rate, parts = (
            1 / (signals.times[1] - signals.times[0]),
            np.hstack([motion.total.real, motion.total.imag]),
        )
        along, up = np.split(low_passed(parts.T, rate, cutoff, progress.part(0.7, 1.0)), 2)
        motion = replace(motion, total=(along + 1j * up).T)
        some = np.random.default_rng(0).integers(len(signals.top), size=200)
        trusted = solved(some, -1, arcs[:1], Progress()).conflict > motion.conflict / 2
    if len(left_out := signals.positions[~motion.used]):
        where = listing(map(dim.LENGTH.format, np.sort(left_out)))
        warnings.append(
            f"{counted(len(left_out), 'station')} on the seabed or near touchdown ({where}): left out, since "
            "the contact makes their strain nonlinear. The motion there is the least certain."
        )
    if not trusted:
        warnings.append(
            "The strain fits the top's motion far better with its sign reversed, so the result is not to be "
            "trusted. Angle 0 is the pipe's upper side, and the top's motion is positive upwards and away "
            "from the anchor."
        )
    return Movement(
        positions=positions,
        sensors=signals.sensors if positions is signals.listed else None,
        diameter=setup.profile("hydrodynamic_diameter", from_anchor(setup, arcs), PURPOSE),
        times=signals.times,
        period=signals.period,
        low_pass=cutoff,
        clear=signals.clear,
        motion=motion,
        tangents=np.exp(1j * shape.angle(arcs)),
        left_out=left_out,
        trusted=trusted,
        brief=signals.brief,
    )


SECTION = ReportSection(
    "Catenary motion",
    80,
    "The catenary through the measured hang-off gives the quasi-static motion, and its modes, fitted to the "
    "strain, the dynamic part (Wang et al. 2019). Stations near touchdown are left out.",
)
ANALYSIS = Analysis(
    "catenary",
    CatenaryParameters,
    compute,
    record="optional",
    sensor_kinds=("strain", "wavelength", "top_horizontal", "top_vertical", "tension"),
    section=SECTION,
)
