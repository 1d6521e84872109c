"""What the reader of an inspection must be told, about its findings and about the calibration."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.core.errors import counted, listing
from engine.core.riser import Riser
from engine.mfl.calibration import GAUSS, Calibration
from engine.mfl.calls import Call, Flagged
from engine.mfl.leakage import Leakage

EDGES_ONLY = (
    "This tool's field rises mainly at a defect's ends, as it does when the wall is not saturated, so long "
    "defects are sized less surely."
)


def _places(found: Sequence[Call | Flagged]) -> str:
    return listing((f"{item.start:.3f} m" for item in found), limit=5)


def finding_warnings(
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


def calibration_warnings(leakage: Leakage, calibration: Calibration, riser: Riser) -> list[str]:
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
