"""The fluid force along the riser, and its excitation and added-mass coefficients."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.forces_result import BandCoefficients, ForcesResult
from engine.analyses.forces_scales import Scales, passing_nodes
from engine.analyses.forces_signals import force_signals
from engine.analyses.outputs import check_targets
from engine.analyses.tow import CurrentParameters
from engine.core import dimensions as dim
from engine.core.errors import InputError, counted, listing
from engine.core.parameters import param
from engine.core.progress import Progress
from engine.core.record import Flags, Floats
from engine.hydro import coefficients as fit
from engine.hydro.frequencies import varying_frequencies
from engine.hydro.inverse import PURPOSE, BandFit, Histories, Inversion, band_histories, invert
from engine.io import write_record, write_table
from engine.structure.pipe import on_riser

_SAMPLES_PER_PERIOD = 5
_MOST_VALUES = 40_000_000
# Errors of the force, as shares of it.
_ROUGH, _USELESS = 0.2, 0.6
_FREQUENCY_TIMES = 120


class ForcesParameters(CurrentParameters):
    band: tuple[float, ...] = param(
        (), "Bands", "The low and high edge of each; else the excited ones.", dimension=dim.FREQUENCY
    )
    forgetting_factor: float | None = param(
        None, "Forgetting factor", "Per sample of the record. 1 gives constant coefficients.", ge=0.01, le=1
    )
    causal: bool = param(
        False,
        "Past only",
        "Track from the past alone, as Liu does. The coefficients then lag.",
        advanced=True,
    )
    at: tuple[float, ...] = param(
        (), "Positions", "Of the results; else the stations'.", dimension=dim.LENGTH, advanced=True
    )
    out: Path | None = param(
        None,
        "Table",
        "A file for the coefficients against amplitude ratio and reduced velocity.",
        output=True,
        blank="none",
    )
    out_histories: Path | None = param(
        None, "Histories", "A file for the force and the coefficients in time.", output=True, blank="none"
    )


def compute(inputs: Inputs, parameters: ForcesParameters, progress: Progress) -> ForcesResult:
    check_targets(inputs, parameters.out, parameters.out_histories, sources=[parameters.current])
    setup, warnings = parameters.with_current(inputs.setup)
    if not setup.water.density:
        raise InputError("the water's density is 0, so there is no fluid force to find")
    measured = force_signals(inputs, setup)
    setup, signals = measured.setup, measured.signals
    warnings += measured.warnings
    length = setup.require("length", PURPOSE)
    positions = on_riser(parameters.at, length) if parameters.at else measured.positions
    inversion = invert(setup, signals, measured.kind, progress.part(0.0, 0.5), edges=parameters.band)
    rate = _clock_rate(inversion, positions, signals.rate, parameters.forgetting_factor)
    clock = inversion.spectra.clock(rate)
    main = inversion.strongest
    sound = measured.sound(clock.times, 1 / main.frequency, warnings)
    pull = inversion.spectra.alike(signals.others).values[0] if len(signals.others) else None
    scales = Scales(inversion, positions, warnings)
    whole = Histories(*np.zeros((3, len(positions), len(clock.times))))
    per_band = []
    for band_fit, part in zip(inversion.fits, band_histories(inversion, positions, rate, pull), strict=True):
        progress.update(0.55, "Finding the force")
        part.force[:, ~sound] = np.nan
        per_band.append(scales.constant(part, band_fit, sound))
        for total, addend in zip(vars(whole).values(), vars(part).values(), strict=True):
            total += addend
    constant = scales.constant(whole, None, sound)
    force_rms = np.sqrt(np.mean(whole.force[:, sound] ** 2, axis=1))
    doubt = inversion.force_doubt(positions) / np.maximum(
        np.maximum(force_rms, scales.inertia(whole, sound)), 1e-300
    )
    known = ~np.isnan(constant.added_mass) & (doubt < _USELESS)
    warnings += _trust_warnings(inversion, positions, constant, doubt)
    if parameters.forgetting_factor is not None:
        factor = parameters.forgetting_factor ** (signals.rate / clock.rate)
    else:
        factor = _chosen_factor(whole, known, main, clock.rate)
    motion = (whole.force, whole.velocity, whole.acceleration)
    parts = fit.tracked_parts(*motion, factor, causal=parameters.causal, progress=progress.part(0.6, 0.85))
    explained = _explained(whole, parts, known)
    parts[:, ~known] = np.nan
    parts[:, :, ~sound] = np.nan
    parts[:, passing_nodes(whole.velocity, clock.rate / main.frequency)] = np.nan
    excitation, added_mass = scales.coefficients(parts, whole, sound)
    excitation[np.isnan(constant.excitation)] = np.nan
    picked = np.flatnonzero(sound)[np.linspace(0, sound.sum() - 1, _FREQUENCY_TIMES).astype(int)]
    count = min(
        math.ceil(1.3 * inversion.pipe.half_waves(inversion.fits[-1].frequency)) + 2, len(inversion.modes), 80
    )
    fine = np.linspace(0, length, 8 * count + 201)
    fed, lost = inversion.power(fine)
    result = ForcesResult(
        setup=setup,
        direction=inputs.selection.direction,
        kind=measured.kind,
        stations=len(signals.positions),
        sensors=None if parameters.at else measured.sensors,
        positions=positions,
        times=signals.start_time + clock.times,
        force=whole.force,
        force_rms=force_rms,
        force_doubt=inversion.force_doubt(positions),
        excitation=excitation,
        added_mass=added_mass,
        constant=replace(
            constant.blanked(~known), frequency=main.frequency, reduced_velocity=scales.reduced(main)
        ),
        bands=tuple(band.blanked(doubt >= _USELESS) for band in per_band),
        forgetting_factor=factor ** (clock.rate / signals.rate),
        memory=-1 / (clock.rate * math.log(factor)) if factor < 1 else math.inf,
        explained=explained,
        fine_positions=fine,
        power=fed,
        dissipation=float(np.trapezoid(lost, fine)),
        frequency_times=signals.start_time + clock.times[picked],
        natural_frequencies=varying_frequencies(
            setup, inversion.modes, positions, added_mass[:, picked], count, progress.part(0.85, 0.95)
        ),
        still_water=inversion.modes.frequencies[:count],
        load_cell=measured.load_cell,
        along=inputs.position_axis(),
        warnings=tuple(warnings),
    )
    if parameters.out:
        write_table(result.band_table(), parameters.out)
    if parameters.out_histories:
        write_record(result.histories(), parameters.out_histories, progress=progress.part(0.95, 1.0))
    return result


def _clock_rate(
    inversion: Inversion, positions: Floats, record_rate: float, forgetting_factor: float | None
) -> float:
    """The rate in Hz at which the force is worked out: no more than its bands need."""
    rate = _SAMPLES_PER_PERIOD * inversion.fits[-1].band.top
    if forgetting_factor:
        # A short memory must still span some samples.
        rate = max(rate, record_rate * min(-2 * math.log(forgetting_factor), 1))
    if (size := len(positions) * len(inversion.spectra.clock(rate).times)) > _MOST_VALUES:
        raise InputError(
            f"the coefficients would take {size:,} values, and the limit is {_MOST_VALUES:,}",
            remedy="Choose a shorter time range or fewer positions",
        )
    return rate


def _chosen_factor(whole: Histories, known: Flags, main: BandFit, rate: float) -> float:
    """From a few of the positions whose force is known."""
    rows = np.flatnonzero(known) if known.any() else np.arange(len(known))
    rows = rows[:: max(len(rows) // 6, 1)]
    gap = rate * max(1 / main.frequency, 1 / (main.band.high - main.band.low))
    return fit.chosen_factor(
        whole.force[rows], whole.velocity[rows], whole.acceleration[rows], rate / main.frequency, gap
    )


def _explained(whole: Histories, parts: Floats, known: Flags) -> float:
    """The share of the force's mean square that the tracked coefficients account for."""
    if not known.any():
        return math.nan
    left = (whole.force - parts[0] * whole.velocity - parts[1] * whole.acceleration)[known]
    return float(1 - np.nansum(left**2) / max(np.nansum(whole.force[known] ** 2), 1e-300))


def _trust_warnings(
    inversion: Inversion, positions: Floats, constant: BandCoefficients, doubt: Floats
) -> list[str]:
    warnings, moving = [], ~np.isnan(constant.added_mass)
    if inversion.unresolved:
        bands = listing(f"{band.low:.3g} to {band.high:.3g} Hz" for band in inversion.unresolved)
        warnings.append(
            f"The waves from {bands} are too short or too faint for these stations, and are left out."
        )
    for chosen, consequence in (
        (
            moving & (doubt >= _ROUGH) & (doubt < _USELESS),
            f"by over {_ROUGH:.0%}: the coefficients are rough",
        ),
        (moving & (doubt >= _USELESS), f"by over {_USELESS:.0%}: the coefficients are left blank"),
    ):
        if chosen.any():
            where = listing(map(dim.LENGTH.format, positions[chosen]), limit=5)
            warnings.append(
                f"At {counted(int(chosen.sum()), 'position')} ({where}) the force is uncertain {consequence}."
            )
    vague = moving & (doubt < _USELESS) & np.isnan(constant.excitation) & ~np.isnan(constant.excitation_error)
    if vague.any():
        warnings.append(
            f"At {counted(int(vague.sum()), 'position')} the current is too slow for the error of the force: "
            "the excitation is left blank."
        )
    return warnings


SECTION = ReportSection(
    "Fluid force and its coefficients",
    72,
    "The riser's modes are fitted to the sensors, and the beam's equation gives the force (Liu et al. 2018). "
    "Its parts in phase with velocity and acceleration are tracked by forgetting-factor least squares.",
    automatic=False,
)
ANALYSIS = Analysis(
    "forces",
    ForcesParameters,
    compute,
    sensor_kinds=("strain", "wavelength", "acceleration", "velocity", "displacement", "tension"),
    section=SECTION,
)
