"""Inspecting a scan: sizing what is wall loss, and flagging what is not or cannot be sized."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.riser import Riser
from engine.core.threads import side_by_side
from engine.mfl.calibration import RANGE_MARGIN, Calibration
from engine.mfl.calls import Call, Flagged, FlagKind, Inspection
from engine.mfl.cautions import calibration_warnings, finding_warnings
from engine.mfl.leakage import Leakage, denoised, leakage_of
from engine.mfl.narrow import corrected_for_width
from engine.mfl.regions import SIGNIFICANCE, evidence, regions
from engine.mfl.scan import MEASURED, MISSING, SATURATED, Field, Scan
from engine.mfl.sizing import GAIN_ERROR, Reading, measure, radial_peaks_agree
from engine.mfl.stretches import Stretches
from engine.signals.health import spans_where

DEFAULT_THRESHOLD = 0.03
# A field that says more of the wall is gone than this is taken for a gap between two pipes.
_NO_WALL = 0.95
_LONGEST_WELD = 0.04
# Sound wall's level is flagged beyond this share of the wall, and this share of the calibration's level.
_GENERAL_LOSS, _GAIN_CHANGE = 0.05, 0.07
# Defects are searched for at this share of the threshold, so that one just above it is found whole.
_SEARCH = 0.8


@dataclass(frozen=True, eq=False)
class Survey:
    inspection: Inspection
    depth: Field
    """The denoised map, in wall fractions; NaN where nothing was measured."""


def inspect(
    scan: Scan,
    calibration: Calibration,
    *,
    riser: Riser | None = None,
    threshold: float = DEFAULT_THRESHOLD,
    progress: Progress | None = None,
) -> Survey:
    """Find and size the wall loss deeper than `threshold` of the wall."""
    progress, riser = progress or Progress(), riser or Riser()
    leakage = leakage_of(scan, calibration, progress.part(0.0, 0.55))
    clean = np.empty_like(leakage.rise)
    rows = progress.part(0.55, 0.75).each(range(len(clean)), "Denoising")
    for row, values in side_by_side(lambda row: denoised(leakage.rise[row]), rows):
        clean[row] = values
    field, floor = evidence(leakage, clean, float(calibration.rise(_SEARCH * threshold)))
    raised, lowered = (
        [
            measure(leakage, region, floor, sign=sign)
            for region in progress.part(*stage).each(
                regions(field, sign, closed=scan.closed, dip=floor), "Sizing"
            )
        ]
        for sign, stage in ((1, (0.8, 0.95)), (-1, (0.95, 1.0)))
    )
    del field
    least = float(calibration.rise(threshold))
    raised, lowered = (
        [found for found in readings if found.rise >= max(least, SIGNIFICANCE * found.rise_error)]
        for readings in (raised, lowered)
    )
    raised = _without_splinters(raised, leakage)
    diameter = riser.outer_diameter or calibration.outer_diameter
    raised = corrected_for_width(leakage, raised, calibration.response, diameter)
    fittings = [found for found in lowered if _is_fitting(found, leakage, least)]
    flagged = [_fitting(found, scan) for found in fittings]
    calls, along = [], Stretches(fittings)
    for reading in raised:
        beside = along.near(reading.start, reading.end, 0.01 + 3 * leakage.edge)
        if any(reading.length < _LONGEST_WELD and reading.rise < found.rise for found in beside):
            continue  # a side lobe of the fitting's own field
        if flag := _unsized(reading, leakage, calibration):
            flagged.append(flag)
        else:
            calls.append(_call(reading, leakage, calibration, riser, bool(beside)))
    flagged += _unmeasured(scan, flagged) + _thin_throughout(leakage, calibration)
    for row, state in zip(clean, scan.state, strict=True):
        row[:] = np.where(state == MISSING, np.nan, np.minimum(calibration.depth(row), 1.0))
    reached = max(threshold, float(calibration.depth(floor)))
    warnings = [
        *finding_warnings(calls, flagged, calibration),
        *calibration_warnings(leakage, calibration, riser),
        *scan.warnings,
    ]
    if reached > 1.2 * threshold:
        warnings.append(f"The noise hides loss shallower than about {1.5 * reached:.0%} of the wall.")
    inspection = Inspection(
        tool=calibration.tool,
        start=scan.start,
        end=scan.end,
        threshold=reached,
        calls=tuple(sorted(calls, key=lambda call: call.start)),
        flagged=tuple(sorted(flagged, key=lambda flag: flag.start)),
        warnings=tuple(warnings),
    )
    return Survey(inspection, clean)


def _without_splinters(raised: Sequence[Reading], leakage: Leakage) -> list[Reading]:
    """A splinter is a bit of a deeper defect's flank, which noise has cut off from it."""
    along = Stretches(raised)
    return [
        found
        for found in raised
        if found.length >= 10 * leakage.edge
        or not any(
            other.rise > found.rise and other.across[found.core].mean() > found.rise
            for other in along.near(found.start, found.end, leakage.edge)
        )
    ]


def _is_fitting(found: Reading, leakage: Leakage, least: float) -> bool:
    """Extra metal lowers the field, but so, a little, does a deep defect just beyond its ends."""
    scan = leakage.scan
    near = slice(scan.cell(found.start - 0.05), scan.cell(found.end + 0.05))
    if (scan.state[found.core, near] == MISSING).any():
        return False
    highest = float(leakage.rise[found.core, near].mean(axis=0).max())
    return found.rise > max(0.35 * highest, least if found.ring else 3 * least)


def _angle(reading: Reading, scan: Scan) -> float | None:
    return reading.angle if scan.oriented and not reading.ring else None


def _fitting(found: Reading, scan: Scan) -> Flagged:
    kind: FlagKind = (
        "extra metal" if not found.ring else "weld" if found.length < _LONGEST_WELD else "coupling"
    )
    return Flagged(kind=kind, start=found.start, end=found.end, angle=_angle(found, scan))


def _unsized(reading: Reading, leakage: Leakage, calibration: Calibration) -> Flagged | None:
    scan = leakage.scan
    span = slice(scan.cell(reading.start), scan.cell(reading.end) + 1)
    state = scan.state[reading.core, span]
    depth = float(calibration.depth(reading.rise))
    kind: FlagKind
    if (state == SATURATED).any(axis=1).mean() > 0.5:
        kind = "saturation"
    elif depth >= _NO_WALL:
        kind = "gap"
    elif (state == MISSING).mean() > 0.25:
        kind = "no data"
    else:
        return None
    angle = _angle(reading, scan)
    return Flagged(kind=kind, start=reading.start, end=reading.end, angle=angle, at_least=min(depth, 1.0))


def _unmeasured(scan: Scan, flagged: Sequence[Flagged]) -> list[Flagged]:
    """Stretches in which some channel gave nothing usable, and that no other flag covers."""
    found, along = [], Stretches(flagged)
    kinds: dict[FlagKind, int] = {"no data": MISSING, "saturation": SATURATED}
    for kind, state in kinds.items():
        spans: list[list[float]] = []
        for first, after in spans_where((scan.state == state).any(axis=0)):
            if spans and scan.place(first) - spans[-1][1] < 0.05:
                spans[-1][1] = scan.place(after - 0.5)
            else:
                spans.append([scan.place(first - 0.5), scan.place(after - 0.5)])
        found += [
            Flagged(kind=kind, start=start, end=end)
            for start, end in spans
            if not any(
                flag.start - 0.02 <= start and end <= flag.end + 0.02 for flag in along.near(start, end, 0.02)
            )
        ]
    return found


def _thin_throughout(leakage: Leakage, calibration: Calibration) -> list[Flagged]:
    """Loss along the whole scan has no ends, and shows only as a level that drift and gain do not explain."""
    rise = float(leakage.levels.mean()) - calibration.intercept
    drifting = 3 * math.hypot(calibration.drift, float(leakage.sound.std()))
    least = max(float(calibration.rise(_GENERAL_LOSS)), _GAIN_CHANGE * abs(calibration.intercept), drifting)
    if rise <= least or not leakage.holds_level:
        return []
    scan, depth = leakage.scan, min(float(calibration.depth(rise)), 1.0)
    return [Flagged(kind="general thinning", start=scan.start, end=scan.end, at_least=depth)]


def _call(
    reading: Reading, leakage: Leakage, calibration: Calibration, riser: Riser, by_fitting: bool
) -> Call:
    scan = leakage.scan
    middle = (reading.start + reading.end) / 2
    diameter = riser.value_at("outer_diameter", middle) or calibration.outer_diameter
    depth = float(calibration.depth(reading.rise))
    near = slice(scan.cell(reading.start - 2 * scan.step), scan.cell(reading.end + 2 * scan.step) + 1)
    short = reading.length < max(5 * leakage.edge, 3 * scan.step, 0.015)
    # Each remark, with the share of the rise by which it may put the depth out.
    doubts = {
        "short: corrected, but may read shallow": (short, 0.3),
        "may be a weld": (short and reading.ring, 0.0),
        "narrow: may read shallow": (not reading.ring and reading.arc < 2.5 * scan.pitch, 0.15),
        "uneven: deepest part given": (reading.uneven, 0.1),
        "beyond the calibration": (depth > calibration.deepest + RANGE_MARGIN, 0.0),
        "beside a fitting": (by_fitting, 0.1),
        "partly unmeasured": (bool((scan.state[reading.core, near] != MEASURED).any()), 0.1),
        "runs off the scan": (near.start == 0 or near.stop >= scan.cells, 0.05),
        "no radial peaks at its ends": (radial_peaks_agree(leakage, reading) is False, 0.0),
    }
    shares = [(2 if reading.ring else 3) * GAIN_ERROR, *(share for holds, share in doubts.values() if holds)]
    # The baseline under a defect is about as uncertain as its own reading, and more so under a long one.
    baseline = calibration.initial_slope * 0.005 * min(1 + reading.length / 0.5, 4.0)
    error = math.hypot(2.8 * reading.rise_error, baseline, reading.rise * math.hypot(*shares))
    spread = min(float(calibration.depth(reading.rise + error)), 1.0) - depth
    return Call(
        start=reading.start,
        end=reading.end,
        depth_fraction=depth,
        depth_uncertainty=math.hypot(spread, calibration.uncertainty(depth)),
        end_uncertainty=math.hypot(2 * reading.end_error, 0.01 if reading.uneven else leakage.edge / 2),
        angle=_angle(reading, scan),
        arc=reading.arc if scan.oriented else None,
        wall=riser.wall_thickness_at(middle) or calibration.wall,
        outer_diameter=diameter,
        remarks=tuple(remark for remark, (holds, _) in doubts.items() if holds),
    )
