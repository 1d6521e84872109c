"""How an inspection is presented."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analyses.base import Result, Tone
from engine.analyses.mfl_inputs import depth_column, position_column
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import counted, listing
from engine.core.presentation import Axis, Column, Curve, Figure, Image, Mark, Table
from engine.mfl.calibration import Calibration
from engine.mfl.calls import Edit, Inspection, Reviewed, clock_text
from engine.mfl.wall_loss import coverage

if TYPE_CHECKING:
    from engine.mfl.unrolled import Unrolled

POSITION = Axis("Position", dim.LENGTH)
ANGLE = Axis("Angle", dim.ANGLE, limits=(0, 360))
_STRAY = "No call lies at the edit made at"


@dataclass(frozen=True, eq=False, kw_only=True)
class InspectResult(Result):
    inspection: Inspection
    calibration: Calibration
    unrolled: Unrolled
    wall: float | None
    position_axis: Axis

    @cached_property
    def reviewed(self) -> list[Reviewed]:
        return self.inspection.reviewed()

    @property
    def defects(self) -> list[Reviewed]:
        return [entry for entry in self.reviewed if entry.status != "rejected"]

    @property
    def deepest(self) -> Reviewed | None:
        return max(self.defects, key=lambda entry: entry.call.depth_fraction, default=None)

    def edited(self, edits: Sequence[Edit]) -> InspectResult:
        """The same measurements under other edits."""
        inspection = self.inspection.changed(edits=tuple(edits))
        inspection.reviewed()
        warnings = [text for text in self.warnings or inspection.warnings if not text.startswith(_STRAY)]
        if stray := inspection.stray_edits():
            warnings.insert(
                0, f"{_STRAY} {listing(f'{edit.at:.3f} m' for edit in stray)}, so it has no effect."
            )
        return replace(self, inspection=inspection, warnings=tuple(warnings))

    def headline(self, units: UnitSystem = "si") -> str:
        inspection = self.inspection
        unsized = sum(flag.may_be_deep for flag in inspection.flagged)
        doubt = f"; {counted(unsized, 'place')} could not be sized and may be deep" if unsized else ""
        if self.deepest is None:
            scanned = dim.LENGTH.format(inspection.end - inspection.start, units)
            none = "No sized" if unsized else "No"
            return f"{none} wall loss above {inspection.threshold:.0%} in {scanned}{doubt}"
        call = self.deepest.call
        left = f", leaving {dim.SMALL_LENGTH.format(call.remaining_wall, units)}" if call.wall else ""
        place = dim.LENGTH.format(call.start, units, 4)
        found = counted(len(self.defects), "defect")
        return f"{found}; the deepest is {call.depth_fraction:.0%} at {place}{left}{doubt}"

    def tone(self) -> Tone:
        if any(flag.may_be_deep for flag in self.inspection.flagged):
            return "danger"
        if self.deepest is None:
            return "neutral" if any(flag.kind == "no data" for flag in self.inspection.flagged) else "good"
        return "danger" if self.deepest.call.depth_fraction > 0.5 else "warning"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        scan, fit = self.unrolled.scan, self.calibration
        start, end = (dim.LENGTH.format(round(at, 2), units, 4) for at in (scan.start, scan.end))
        notes = [
            f"{start} to {end} on {counted(len(scan.axial), 'axial channel')}",
            " ".join(filter(None, (fit.tool, "calibrated", fit.date, fit.pipe and f"on {fit.pipe}"))),
        ]
        if self.inspection.edits:
            counts = Counter(entry.status for entry in self.reviewed)
            notes.append(", ".join(f"{count} {status}" for status, count in sorted(counts.items())))
        return notes

    def about_stretch(self, start: float, end: float, units: UnitSystem = "si") -> str:
        """What this scan says of a stretch that the vibration pointed to."""
        share = coverage(self.inspection, start, end)
        if share == 0:
            return "This scan does not cover it."
        inside = [entry.call for entry in self.defects if entry.call.end >= start and entry.call.start <= end]
        found = f"no wall loss above {self.inspection.threshold:.0%} (a crack would not show)"
        if inside:
            worst = max(inside, key=lambda call: call.depth_fraction)
            place = dim.LENGTH.format(worst.start, units, 4)
            found = f"{counted(len(inside), 'defect')}, the deepest {worst.depth_fraction:.0%} at {place}"
        if any(f.may_be_deep and f.end >= start and f.start <= end for f in self.inspection.flagged):
            found += ", and a place that could not be sized"
        part = "all" if share > 0.999 else f"only {min(share, 0.99):.0%}"
        return f"This scan covers {part} of it, and finds {found}."

    def values(self) -> dict[str, Any]:
        inspection = self.inspection
        return {
            "defects": [_defect_json(entry) for entry in self.defects],
            "rejected": [_defect_json(entry) for entry in self.reviewed if entry.status == "rejected"],
            "flagged": [
                {
                    "kind": flag.kind,
                    "start_m": flag.start,
                    "end_m": flag.end,
                    "angle_deg": flag.angle,
                    "at_least_fraction": flag.at_least,
                }
                for flag in inspection.flagged
            ],
            "scanned_m": [inspection.start, inspection.end],
            "threshold_fraction": inspection.threshold,
            "date": inspection.date or None,
        }

    def tables(self) -> list[Table]:
        entries, flagged = self.reviewed, self.inspection.flagged
        calls = [entry.call for entry in entries]
        defects = (
            Column("No.", [entry.number for entry in entries]),
            Column("Status", [entry.status for entry in entries]),
            position_column("Start", [call.start for call in calls]),
            position_column("End", [call.end for call in calls]),
            Column("Clock", ["all round" if call.arc == 360 else clock_text(call.angle) for call in calls]),
            Column("Width", [call.width for call in calls], dim.SMALL_LENGTH, 3),
            depth_column("Depth", [call.depth_fraction for call in calls]),
            depth_column("±", [call.depth_uncertainty for call in calls]),
            Column("Wall left", [call.remaining_wall for call in calls], dim.SMALL_LENGTH, 3),
            Column("Remarks", [_remarks(entry) for entry in entries]),
        )
        unsized = (
            Column("Kind", [flag.kind for flag in flagged]),
            position_column("Start", [flag.start for flag in flagged]),
            position_column("End", [flag.end for flag in flagged]),
            Column("Clock", [clock_text(flag.angle) for flag in flagged]),
            depth_column("Field shows at least", [flag.at_least for flag in flagged]),
        )
        return [Table("Defects", defects), Table("Flagged, not sized", unsized)]

    @property
    def depth_scale(self) -> Axis:
        deepest = max((call.depth_fraction for call in self.inspection.calls), default=0.0)
        return Axis("Wall loss", dim.FRACTION, limits=(0.0, max(np.ceil(10 * deepest) / 10, 0.2)))

    def map_figure(self, start: float, end: float) -> Figure:
        position, depth = self.unrolled.window(start, end)
        return Figure(
            "Unrolled wall",
            POSITION,
            ANGLE,
            (Image(position, self.unrolled.angles, depth, self.depth_scale),),
        )

    def profile_figure(self) -> Figure:
        """The thinnest wall round the pipe, as called: the map's noise and the fittings stay out of it."""
        scan = self.unrolled.scan
        calls = [entry.call for entry in self.defects]
        edges = np.unique([scan.start, scan.end, *(at for call in calls for at in (call.start, call.end))])
        loss = np.zeros(len(edges) - 1)
        for call in calls:
            span = slice(*np.searchsorted(edges, [call.start, call.end]))
            loss[span] = np.maximum(loss[span], call.depth_fraction)
        whole = self.wall or 1.0
        across = Axis("Wall left", dim.SMALL_LENGTH if self.wall else dim.FRACTION, limits=(0.0, 1.1 * whole))
        profile = Curve(np.repeat(whole * (1 - loss), 2), np.repeat(edges, 2)[1:-1])
        doubts = [
            Mark("y", f.start, f.end, colour="danger") for f in self.inspection.flagged if f.may_be_deep
        ]
        return Figure("Wall", across, self.position_axis, (profile, *doubts[:200]), along_riser=True)

    def figures(self) -> list[Figure]:
        return [self.map_figure(self.inspection.start, self.inspection.end), self.profile_figure()]


def _remarks(entry: Reviewed) -> str:
    measured = entry.measured
    was = f"measured {measured.depth_fraction:.1%} from {measured.start:.3f} to {measured.end:.3f} m"
    return "; ".join(
        filter(
            None, (entry.edit.comment if entry.edit else "", was if entry.changed else "", *measured.remarks)
        )
    )


def _defect_json(entry: Reviewed) -> dict[str, Any]:
    call, measured = entry.call, entry.measured
    return {
        "number": entry.number,
        "start_m": call.start,
        "end_m": call.end,
        "length_m": call.length,
        "depth_fraction": call.depth_fraction,
        "remaining_wall_m": call.remaining_wall,
        "angle_deg": call.angle,
        "clock": clock_text(call.angle),
        "arc_deg": call.arc,
        "width_m": call.width,
        "depth_uncertainty_fraction": call.depth_uncertainty,
        "remaining_wall_uncertainty_m": call.wall and call.wall * call.depth_uncertainty,
        "end_uncertainty_m": call.end_uncertainty,
        "remarks": call.remarks,
        "status": entry.status,
        "comment": entry.edit.comment if entry.edit else "",
        "measured": {
            "start_m": measured.start,
            "end_m": measured.end,
            "depth_fraction": measured.depth_fraction,
        },
    }
