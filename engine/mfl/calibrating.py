"""Fitting a calibration to a scan of a reference pipe with known defects (Huang 2012, 8.2.2)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import optimize, special

from engine.core.errors import InputError, listing
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.mfl.calibration import GAUSS, Calibration, ChannelGain, KnownDefect, Point
from engine.mfl.cautions import EDGES_ONLY
from engine.mfl.leakage import Leakage, leakage_of, levels_tell_gains
from engine.mfl.narrow import corrected_for_width
from engine.mfl.regions import Region
from engine.mfl.response import fit_response, middle_reading, scaled
from engine.mfl.scan import MEASURED, SATURATED, Scan
from engine.mfl.sizing import Reading, measure

Fit = Literal["auto", "line", "curve"]

# A fit is poor where it misses a known depth by more than this share of the wall.
POOR_FIT = 0.01
_USELESS_FIT = 0.15


@dataclass(frozen=True, eq=False)
class Calibrated:
    calibration: Calibration
    line_miss: float
    """The line's largest residual, in wall fractions."""
    slope_uncertainty: float
    """Half the 95% interval of the line's slope, in tesla."""
    warnings: tuple[str, ...]


def calibrate(
    scan: Scan,
    known: Sequence[KnownDefect],
    *,
    fit: Fit = "auto",
    outer_diameter: float | None = None,
    progress: Progress | None = None,
) -> Calibrated:
    """With `fit` "auto", the curve is taken where the line is poor and the curve clearly better."""
    progress = progress or Progress()
    warnings: list[str] = []
    known = _usable(scan, sorted(known, key=lambda defect: defect.start), warnings)
    depths = np.array([defect.depth_fraction for defect in known])
    draft = _draft(scan, known, progress.part(0.0, 0.7))
    leakage = leakage_of(scan, draft, progress.part(0.7, 0.85))
    channels, gain_from_level = _channel_gains(
        leakage, _readings(leakage, draft, known), draft.slope, warnings
    )
    draft = draft.changed(
        intercept=float(leakage.levels.mean()), channels=channels, gain_from_level=gain_from_level
    )
    leakage = leakage_of(scan, draft, progress.part(0.85, 1.0))
    readings = corrected_for_width(leakage, _readings(leakage, draft, known), draft.response, outer_diameter)
    rises = np.array([reading.rise for reading in readings])
    _check_slope(depths, rises)

    slope = float(depths @ rises / (depths @ depths))
    line = draft.changed(
        slope=slope,
        initial_slope=slope,
        outer_diameter=outer_diameter,
        drift=float(leakage.sound.std()),
        points=tuple(
            Point(**dict(defect), rise=rise) for defect, rise in zip(known, rises.tolist(), strict=True)
        ),
    )
    chosen = _choose(line, depths, rises, fit, warnings)
    residuals = chosen.depth(rises) - depths
    _check_residuals(residuals, known, warnings)
    warnings += _placement_warnings(known, readings)
    if not leakage.holds_level:
        warnings.append(EDGES_ONLY)
    line_residuals = rises / slope - depths
    return Calibrated(
        chosen.changed(scatter=_scatter(residuals, 2 if chosen.curvature else 1)),
        float(np.abs(line_residuals).max()),
        slope * _scatter(line_residuals, 1) / math.sqrt(depths @ depths),
        (*warnings, *scan.warnings),
    )


def _usable(scan: Scan, known: Sequence[KnownDefect], warnings: list[str]) -> list[KnownDefect]:
    for one, other in pairwise(known):
        if other.start < one.end - 1e-9:
            raise InputError(
                f"the known defects at {one.start:g} m and {other.start:g} m overlap",
                remedy="List only defects that lie apart along the pipe",
            )
    usable = []
    for defect in known:
        if defect.start < scan.start - 2 * scan.step or defect.end > scan.end + 2 * scan.step:
            raise InputError(
                f"the known defect from {defect.start:g} m to {defect.end:g} m lies outside the scan, which "
                f"runs from {scan.start:.3f} m to {scan.end:.3f} m",
                remedy="Check the positions and their unit, and that this is the reference scan",
            )
        state = scan.state[:, _span(scan, defect.start, defect.end)]
        if (state == SATURATED).any() or (state != MEASURED).mean() > 0.25:
            warnings.append(
                f"The known defect at {defect.start:g} m is left out: it saturates or lacks data."
            )
        else:
            usable.append(defect)
    depths = {defect.depth_fraction for defect in usable}
    if len(depths) < 2:
        given = "one calibration point" if len(usable) == 1 else "one depth" if usable else "no known defect"
        raise InputError(
            f"a line cannot be fitted and checked with {given}"
            + (", once those that saturate or lack data are left out" if warnings else ""),
            remedy="Give at least two known defects of different depths; five or more are better",
        )
    if len(usable) < 4:
        warnings.append(f"With only {len(usable)} known defects, the fit and its uncertainty are rough.")
    return usable


def _span(scan: Scan, start: float, end: float) -> slice:
    first = min(scan.cell(start), scan.cells - 1)
    return slice(first, max(scan.cell(end), first + 1))


def _draft(scan: Scan, known: Sequence[KnownDefect], progress: Progress) -> Calibration:
    """The tool's response, with a line that is good enough to tell steps from drift."""
    outside = np.ones(scan.cells, dtype=bool)
    for defect in known:
        outside[_span(scan, defect.start, defect.end)] &= defect.depth_fraction == 0
    if outside.sum() * scan.step < 0.05:
        raise InputError(
            "the scan has no sound wall beside its known defects", remedy="Scan a longer stretch"
        )
    rises = []
    for defect in known:
        quarter = (defect.end - defect.start) / 4
        middle = scan.axial[:, _span(scan, defect.start + quarter, defect.end - quarter)].mean(axis=1)
        near = _span(scan, defect.start - 0.15, defect.end + 0.15)
        beside = scan.axial[:, near][:, outside[near]] if outside[near].any() else scan.axial[:, outside]
        change = middle - np.median(beside, axis=1)
        rises.append(float(change[np.abs(change) >= 0.8 * np.abs(change).max()].mean()))
    depths = np.array([defect.depth_fraction for defect in known])
    _check_slope(depths, np.array(rises))
    response = fit_response(scan.position, scan.axial.mean(axis=0, dtype=float), known, progress)
    # Equalised defects then read what Huang's middle half reads on defects as long as the known ones.
    typical = np.average([middle_reading(response, d.end - d.start) for d in known], weights=depths**2)
    slope = float(depths @ rises / (depths @ depths))
    return Calibration(
        intercept=float(np.median(scan.axial[:, outside], axis=1).mean()),
        slope=slope,
        initial_slope=slope,
        response=scaled(response, 1 / float(typical)),
    )


def _check_slope(depths: Floats, rises: Floats) -> None:
    slope = min(float(np.polyfit(depths, rises, 1)[0]), float(depths @ rises / (depths @ depths)))
    if slope <= 0:
        raise InputError(
            f"the slope has the wrong sign ({slope / GAUSS:.3g} G per wall): the axial field must rise as "
            "the wall gets thinner, and over these defects it does not",
            remedy="Check that the table gives the loss and not the remaining wall, that its positions "
            "belong to this scan, and the sign of the axial sensors",
        )


def _readings(leakage: Leakage, draft: Calibration, known: Sequence[KnownDefect]) -> list[Reading]:
    scan, readings = leakage.scan, []
    limits = [-math.inf, *((one.end + other.start) / 2 for one, other in pairwise(known)), math.inf]
    for defect, (low, high) in zip(known, pairwise(limits), strict=True):
        span = _span(scan, max(defect.start - 0.02, low), min(defect.end + 0.02, high))
        region = Region(np.arange(len(scan.axial)), span.start, span.stop)
        readings.append(measure(leakage, region, 0.025 * draft.slope, flat=True))
    return readings


def _channel_gains(
    leakage: Leakage, readings: Sequence[Reading], slope: float, warnings: list[str]
) -> tuple[tuple[ChannelGain, ...], float]:
    """Defects that run all round show each channel's gain. Without any, the levels must serve."""
    gains, share = leakage.gains, 1.0
    rings = [reading for reading in readings if reading.ring and reading.rise > 0.1 * slope]
    if rings:
        heights = np.array([np.median(reading.across) for reading in rings])
        answers = heights @ np.array([reading.across for reading in rings]) / (heights @ heights) * gains
        deaf = answers < 0.5 * np.median(answers)
        if deaf.any():
            names = listing(name for name, lost in zip(leakage.scan.names, deaf, strict=True) if lost)
            warnings.append(f"Channels that hardly answer the known defects should be switched off: {names}.")
        gains = np.where(deaf, gains, answers)
        if len(gains) >= 4 and levels_tell_gains(leakage.levels, slope):
            levels = np.log(leakage.levels / leakage.levels.mean())
            # The small term keeps the share at 1 where the levels hardly differ.
            share = float((np.cov(levels, np.log(gains))[0, 1] + 1e-5) / (levels.var(ddof=1) + 1e-5))
    channels = tuple(
        ChannelGain(name=name, level=float(level), gain=float(gain))
        for name, level, gain in zip(leakage.scan.names, leakage.levels, gains / gains.mean(), strict=True)
    )
    return channels, min(max(share, 0.0), 1.0)


def _choose(line: Calibration, depths: Floats, rises: Floats, fit: Fit, warnings: list[str]) -> Calibration:
    line_misses = line.depth(rises) - depths
    poor = np.abs(line_misses).max() > POOR_FIT
    if len(set(depths[depths > 0])) < 3:
        if fit == "curve":
            raise InputError(
                "a curved fit needs known defects of three depths or more", remedy="Fit the line"
            )
        return line

    def curve(values: Floats) -> Calibration:
        return line.model_copy(update={"initial_slope": line.slope * values[0], "curvature": values[1]})

    best = optimize.least_squares(
        lambda values: curve(values).depth(rises) - depths, [1.0, 0.0], bounds=([0.01, -20], [30, 1.5])
    )
    better = np.linalg.norm(best.fun) < 0.5 * np.linalg.norm(line_misses)
    if fit == "line" and poor and better:
        warnings.append(
            f"The line misses a known depth by {np.abs(line_misses).max():.1%} of the wall, and a curve by "
            f"only {np.abs(best.fun).max():.1%}. Choose the curved fit."
        )
    if fit == "curve" or (fit == "auto" and poor and better):
        return line.changed(initial_slope=line.slope * float(best.x[0]), curvature=float(best.x[1]))
    return line


def _scatter(residuals: Floats, fitted: int) -> float:
    freedom = max(len(residuals) - fitted, 1)
    return float(special.stdtrit(freedom, 0.975) * math.sqrt(residuals @ residuals / freedom))


def _check_residuals(residuals: Floats, known: Sequence[KnownDefect], warnings: list[str]) -> None:
    worst = int(np.abs(residuals).argmax())
    miss = f"the defect at {known[worst].start:g} m reads {abs(residuals[worst]):.1%} of the wall off the fit"
    if abs(residuals[worst]) > _USELESS_FIT:
        raise InputError(
            f"the field does not follow the known depths: {miss}",
            remedy="Check the depths and positions, and that this is the reference scan",
        )
    if abs(residuals[worst]) > 2.5 * POOR_FIT:
        warnings.append(f"The fit is poor: {miss}. Check its depth and position.")


def _placement_warnings(known: Sequence[KnownDefect], readings: Sequence[Reading]) -> list[str]:
    defects = [(d, reading) for d, reading in zip(known, readings, strict=True) if d.depth_fraction > 0]
    if all(reading.rise < 8 * reading.rise_error for _, reading in defects):
        raise InputError(
            "none of the known defects stands out from the noise",
            remedy="Check their positions, and that this is the reference scan",
        )
    moved = [d for d, found in defects if max(abs(found.start - d.start), abs(found.end - d.end)) > 0.015]
    if not moved:
        return []
    places = listing(f"{defect.start:g} m" for defect in moved)
    return [
        f"The field puts the ends of the known defects at {places} over 15 mm from where they are listed."
    ]
