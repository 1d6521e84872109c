"""Putting records in order: which follow each other, which overlap, and where there is none."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from engine.core.record import Floats

_DATE_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T ]?(\d\d)[-_.:h]?(\d\d)(?:[-_.:m]?(\d\d))?(?!\d)"
)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each array has a value for each record, in the order of time. Records without a time come last."""

    order: NDArray[np.intp]
    starts: Floats
    own_share: Floats
    """The share of the record that no earlier one covers."""
    follows: NDArray[np.bool_]
    """It starts where the one before it ends."""
    overlaps: tuple[tuple[int, int, float], ...]
    """The places in `order` of two records, and the seconds that they share."""
    gaps: tuple[tuple[float, float], ...]
    span: float
    """Seconds from the first start to the last end, or NaN."""


def arrange(starts: Floats, durations: Floats, tolerances: Floats) -> Timeline:
    """All in seconds. A start is NaN where it is not known; ends within the tolerance count as meeting."""
    order = np.argsort(starts, kind="stable")
    starts, durations, tolerances = starts[order], durations[order], tolerances[order]
    share, follows = np.ones(len(order)), np.zeros(len(order), bool)
    overlaps, gaps = [], []
    reached, furthest = np.nan, 0
    for place in np.flatnonzero(np.isfinite(starts)).tolist():
        start, end = float(starts[place]), float(starts[place] + durations[place])
        if abs(start - reached) <= tolerances[place]:
            follows[place] = furthest == place - 1
        elif start < reached:
            shared = min(reached, end) - start
            share[place] = 1 - shared / durations[place] if end - reached > tolerances[place] else 0.0
            overlaps.append((furthest, place, shared))
        elif start > reached:
            gaps.append((reached, start))
        if not end <= reached:
            reached, furthest = end, place
    span = float(reached - starts[0]) if len(starts) else np.nan
    return Timeline(order, starts, share, follows, tuple(overlaps), tuple(gaps), span)


def date_in_name(name: str) -> float | None:
    """Seconds since 1970 from a name such as riser_20260301_1400.csv. The year must come first."""
    if found := _DATE_IN_NAME.search(name):
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups())
        with suppress(ValueError):
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    return None
