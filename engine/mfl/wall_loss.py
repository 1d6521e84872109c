"""Between the riser as a whole and one inspection of it (Huang 2012, 1.2)."""

from __future__ import annotations

from engine.core.errors import InputError
from engine.core.riser import WallLoss
from engine.core.setup import Setup
from engine.mfl.calls import Inspection


def with_wall_loss(setup: Setup, inspection: Inspection) -> tuple[Setup, int]:
    """The setup with the accepted and edited defects as its wall loss, and how many those are.

    Earlier entries give way where a reviewed call lies over them, so doing this twice changes nothing.
    """
    reviewed = [entry for entry in inspection.reviewed() if entry.status != "unreviewed"]
    if not reviewed:
        raise InputError(
            "no call has been accepted yet, so there is no wall loss to put into the setup",
            remedy="Accept the calls first, in the window or with --accept-all",
        )
    length = setup.riser.length or float("inf")
    losses = []
    for call in (entry.call for entry in reviewed if entry.status != "rejected"):
        start, end = round(max(call.start, 0.0), 4), round(min(call.end, length), 4)
        if end <= start:
            raise InputError(
                f"the defect at {call.start:.3f} m lies off the riser",
                remedy="Give the scan's origin, so that positions are measured from the riser's datum",
            )
        losses.append(WallLoss(start=start, end=end, depth_fraction=round(call.depth_fraction, 4)))
    judged = [call for entry in reviewed for call in (entry.call, entry.measured)]
    kept = [
        old
        for old in setup.riser.wall_loss
        if not any(call.start - 0.05 <= old.start and old.end <= call.end + 0.05 for call in judged)
    ]
    wall_loss = sorted(kept + losses, key=lambda loss: loss.start)
    return setup.changed(riser=setup.riser.changed(wall_loss=wall_loss)), len(losses)


def coverage(inspection: Inspection, start: float, end: float) -> float:
    """The share of a stretch that the scan passed with its sensors working."""
    low, high = max(start, inspection.start), min(end, inspection.end)
    if end <= start:
        return float(inspection.start <= start <= inspection.end)
    blind = sum(
        max(min(flag.end, high) - max(flag.start, low), 0.0)
        for flag in inspection.flagged
        if flag.kind == "no data"
    )
    return max(high - low - blind, 0.0) / (end - start)
