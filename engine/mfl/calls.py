"""What an inspection found, and what its user made of that. Lengths are in metres and angles in degrees."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import REQUIRED, Parameters, param
from engine.mfl.stretches import Stretches

Status = Literal["unreviewed", "accepted", "edited", "rejected"]
FlagKind = Literal["weld", "coupling", "extra metal", "gap", "saturation", "no data", "general thinning"]

# An edit belongs to a call that lies within this of its place.
_EDIT_REACH = 0.02


class Call(Parameters):
    """A defect as measured. Uncertainties are half a 95% interval."""

    start: float
    end: float
    depth_fraction: float = param(REQUIRED, "Depth", "The share of the wall that is gone.", ge=0, lt=1)
    depth_uncertainty: float = 0.0
    end_uncertainty: float = 0.0
    angle: float | None = None
    """Of its middle. None where it runs all round, or where the sensors' angles are unknown."""
    arc: float | None = None
    wall: float | None = None
    """The sound wall there."""
    outer_diameter: float | None = None
    remarks: tuple[str, ...] = ()

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def width(self) -> float | None:
        return math.pi * self.outer_diameter * self.arc / 360 if self.outer_diameter and self.arc else None

    @property
    def remaining_wall(self) -> float | None:
        return self.wall * (1 - self.depth_fraction) if self.wall else None

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


class Flagged(Parameters):
    """A stretch that was not sized."""

    kind: FlagKind
    start: float
    end: float
    angle: float | None = None
    at_least: float | None = None
    """The depth fraction that the field shows at least, where it is raised."""

    @property
    def may_be_deep(self) -> bool:
        return self.at_least is not None


class Edit(Parameters):
    """A user's verdict on the call at a place. It outlives a new calibration, as numbers of calls do not."""

    at: float = param(REQUIRED, "At", "A position within the call.", dimension=dim.LENGTH)
    status: Literal["accepted", "edited", "rejected"] = param("edited", "Status", "The verdict.")
    depth_fraction: float | None = param(
        None, "Depth", "In place of the measured one.", dimension=dim.FRACTION, ge=0, lt=1, blank="measured"
    )
    start: float | None = param(None, "Start", "Likewise.", dimension=dim.LENGTH, blank="measured")
    end: float | None = param(None, "End", "Likewise.", dimension=dim.LENGTH, blank="measured")
    angle: float | None = param(
        None, "Angle", "Tells apart calls at one position.", dimension=dim.ANGLE, blank=""
    )
    comment: str = param("", "Comment", "Why.")


@dataclass(frozen=True)
class Reviewed:
    """A call with its edit applied."""

    number: int
    measured: Call
    call: Call
    edit: Edit | None = None

    @property
    def status(self) -> Status:
        if self.edit is None:
            return "unreviewed"
        return "rejected" if self.edit.status == "rejected" else "edited" if self.changed else "accepted"

    @property
    def changed(self) -> bool:
        return self.call != self.measured


class Inspection(Parameters):
    """The calls stay as measured; the edits lie beside them."""

    scan: str = ""
    tool: str = ""
    date: str = ""
    start: float
    end: float
    threshold: float = 0.0
    """Shallower loss than this fraction was not looked for, or was lost in the noise."""
    calls: tuple[Call, ...] = ()
    flagged: tuple[Flagged, ...] = ()
    edits: tuple[Edit, ...] = ()
    warnings: tuple[str, ...] = ()

    def reviewed(self) -> list[Reviewed]:
        """Every call, the rejected too. Of several edits to one call, the last holds."""
        edits = dict(zip(self.edited_calls(), self.edits, strict=True))
        return [
            Reviewed(
                index + 1, call, _applied(edits[index], call) if index in edits else call, edits.get(index)
            )
            for index, call in enumerate(self.calls)
        ]

    def defects(self) -> list[Reviewed]:
        return [entry for entry in self.reviewed() if entry.status != "rejected"]

    def stray_edits(self) -> list[Edit]:
        return [edit for edit, call in zip(self.edits, self.edited_calls(), strict=True) if call is None]

    def edited_calls(self) -> list[int | None]:
        """For each edit, the index of the call that it is about."""
        along, found = Stretches(self.calls), []
        for edit in self.edits:
            near = sorted(along.places(edit.at, edit.at, _EDIT_REACH))
            index = call_for(edit, [self.calls[place] for place in near])
            found.append(None if index is None else near[index])
        return found


def angle_between(one: float, other: float) -> float:
    return abs((one - other + 180) % 360 - 180)


def clock_text(angle: float | None) -> str | None:
    """0° is 12:00 and 90° is 3:00."""
    if angle is None:
        return None
    hours, minutes = divmod(round(angle * 2) % 720, 60)
    return f"{hours or 12}:{minutes:02d}"


def call_for(edit: Edit, calls: Sequence[Call]) -> int | None:
    """The index of the call that an edit is about."""
    near = []
    for index, call in enumerate(calls):
        if call.start - _EDIT_REACH <= edit.at <= call.end + _EDIT_REACH:
            turn = 0.0 if edit.angle is None or call.angle is None else angle_between(edit.angle, call.angle)
            if turn <= (call.arc or 0.0) / 2 + 15:
                near.append((turn / 360 + abs(call.middle - edit.at), index))
    return min(near)[1] if near else None


def _applied(edit: Edit, call: Call) -> Call:
    values = {key: getattr(edit, key) for key in ("start", "end", "depth_fraction")}
    changed = call.model_copy(update={key: value for key, value in values.items() if value is not None})
    if changed.length <= 0:
        raise InputError(f"the edit at {edit.at:g} m puts the end, {changed.end:g} m, before the start")
    return changed
