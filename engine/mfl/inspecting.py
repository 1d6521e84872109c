"""Inspecting a scan: sizing what is wall loss, and flagging what is not or cannot be sized."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.errors import counted, listing
from engine.core.progress import Progress
from engine.core.setup import Riser
from engine.core.threads import side_by_side
from engine.mfl.calibration import GAUSS, RANGE_MARGIN, Calibration
from engine.mfl.calls import Call, Flagged, FlagKind, Inspection
from engine.mfl.leakage import Leakage, denoised, leakage_of
from engine.mfl.narrow import corrected_for_width
from engine.mfl.regions import SIGNIFICANCE, evidence, regions
from engine.mfl.scan import MEASURED, MISSING, SATURATED, Field, Scan
from engine.mfl.sizing import GAIN_ERROR, Reading, measure, radial_peaks_agree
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
    scan: Scan
    depth: Field
    """The denoised map, in wall fractions; NaN where nothing was measured."""
    gains: Sequence[float]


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
    raised = [found for found in raised if not _is_splinter(found, raised, leakage)]
    diameter = riser.outer_diameter or calibration.outer_diameter
    raised = corrected_for_width(leakage, raised, calibration.response, diameter)
    fittings = [found for found in lowered if _is_fitting(found, leakage, least)]
    flagged = [_fitting(found, scan) for found in fittings]
    calls = []
    for reading in raised:
        beside = [found for found in fittings if _distance(reading, found) < 0.01 + 3 * leakage.edge]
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
        *_finding_warnings(calls, flagged, calibration),
        *_calibration_warnings(leakage, calibration, riser),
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
    return Survey(inspection, scan, clean, leakage.gains.tolist())


def _distance(one: Reading, other: Reading) -> float:
    return max(one.start - other.end, other.start - one.end)


def _is_splinter(found: Reading, raised: Sequence[Reading], leakage: Leakage) -> bool:
    """A bit of a deeper defect's flank, which noise has cut off from it."""
    return found.length < 10 * leakage.edge and any(
        other.rise > found.rise
        and _distance(found, other) < leakage.edge
        and other.across[found.core].mean() > found.rise
        for other in raised
    )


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
    found = []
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
            if not any(flag.start - 0.02 <= start and end <= flag.end + 0.02 for flag in flagged)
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


def _places(found: Sequence[Call | Flagged]) -> str:
    return listing((f"{item.start:.3f} m" for item in found), limit=5)


def _finding_warnings(
    calls: Sequence[Call], flagged: Sequence[Flagged], calibration: Calibration
) -> list[str]:
    warnings = []
    consequences = {
        "general thinning": "From {} on, the whole scan reads thinner than the reference pipe. Measure the "
        "wall another way, or calibrate again: any depths here come on top of that loss.",
        "saturation": "The sensors saturate at {}: not sized, and possibly deep loss. Check it another way.",
        "gap": "The field at {} says that no wall is left: a gap between pipes, or a hole. It is not sized.",
        "no data": "Some or all channels have no data at {}, so loss there may be missed.",
        "coupling": "Couplings or thicker wall at {} are flagged, not sized.",
        "weld": "Welds at {} are flagged, not sized.",
        "extra metal": "Extra metal or a lifted sensor at {} is flagged, not sized.",
    }
    for kind, text in consequences.items():
        if found := [flag for flag in flagged if flag.kind == kind]:
            warnings.append(text.format(_places(found)))
    if deep := [call for call in calls if "beyond the calibration" in call.remarks]:
        warnings.append(
            f"{counted(len(deep), 'defect')} beyond the calibration's range, which ends at "
            f"{calibration.deepest:.0%} of the wall ({_places(deep)}): those depths are extrapolated."
        )
    for word in ("short", "narrow"):
        if small := [call for call in calls if any(remark.startswith(word) for remark in call.remarks)]:
            warnings.append(f"{counted(len(small), f'{word} defect')} may read shallow ({_places(small)}).")
    return warnings


def _calibration_warnings(leakage: Leakage, calibration: Calibration, riser: Riser) -> list[str]:
    scan, warnings = leakage.scan, []
    places = [scan.start, scan.end, *((part.start + part.end) / 2 for part in riser.section)]
    places = [place for place in places if scan.start <= place <= scan.end]
    sizes = {
        "wall": (calibration.wall, [riser.wall_thickness_at(place) for place in places]),
        "diameter": (calibration.outer_diameter, [riser.value_at("outer_diameter", at) for at in places]),
    }
    for name, (then, now) in sizes.items():
        if others := sorted({size for size in now if size and then and abs(size / then - 1) > 0.02}):
            warnings.append(
                f"The calibration was made on a {name} of {(then or 0) * 1e3:.4g} mm, and this pipe's is "
                f"{listing(f'{size * 1e3:.4g}' for size in others)} mm: the depths may be wrong. "
                "Calibrate on a pipe like this one."
            )
    if not any(sizes["wall"][1]):
        warnings.append(
            "The setup gives no wall thickness (outer_diameter and inner_diameter), so "
            + ("the reference pipe's is assumed." if calibration.wall else "the remaining wall is unknown.")
        )
    if calibration.channels and not {channel.name for channel in calibration.channels} & set(scan.names):
        warnings.append("The calibration was made with other channels than these. Is it this tool's?")
    level = float(leakage.levels.mean())
    if abs(level - calibration.intercept) > 0.1 * calibration.slope:
        warnings.append(
            f"Sound wall reads {level / GAUSS:.0f} G here and {calibration.intercept / GAUSS:.0f} G in the "
            "calibration. The tool or the wall differs, or the whole length is thinned; depths are measured "
            "from the wall around each defect."
        )
    wander = float(np.ptp(leakage.sound)) / calibration.initial_slope
    if wander > 0.1:
        warnings.append(
            f"Slow changes worth {wander:.0%} of the wall were removed as drift. Thinning that sets in "
            "over a metre or more looks the same."
        )
    if not leakage.holds_level:
        warnings.append(EDGES_ONLY)
    return warnings


EDGES_ONLY = (
    "This tool's field rises mainly at a defect's ends, as it does when the wall is not saturated, so long "
    "defects are sized less surely."
)
