"""The compiled loops of `rainflow.py`. Unsigned indices spare numba its test for negative ones."""

from __future__ import annotations

import math

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

from engine.core.record import Floats

# Reversals are found a block at a time, so that they are still in the cache when they are counted.
_BLOCK = 4096
_SWEEPS = 3


@njit(cache=True, nogil=True)
def _sweep(reversals: Floats, pending: int, ranges: Floats, means: Floats, found: int) -> tuple[int, int]:
    """Count and remove each range that is smaller than the one before it and no larger than the next.

    The standard's stack would count exactly these as whole cycles, but with a branch for each.
    """
    if pending < 4:
        return pending, found
    kept = 1
    previous_closed = False
    point, following = reversals[1], reversals[2]
    before, span = abs(point - reversals[0]), abs(following - point)
    for index in range(3, pending):
        beyond = reversals[uint64(index)]
        after = abs(beyond - following)
        closed = (span < before) & (span <= after)
        ranges[uint64(found)] = span
        means[uint64(found)] = 0.5 * (point + following)
        found += closed
        reversals[uint64(kept)] = point
        kept += not (closed | previous_closed)
        previous_closed = closed
        point, following, before, span = following, beyond, span, after
    reversals[kept] = point
    kept += not previous_closed
    reversals[kept] = following
    return kept + 1, found


@njit(cache=True, nogil=True)
def count(
    signal: Floats,
    stack: Floats,
    depth: int,
    last: float,
    direction: int,
    finish: bool,
    ranges: Floats,
    means: Floats,
    is_half: NDArray[np.bool_],
) -> tuple[int, int, float, int]:
    """Returns the number of cycles written, and the new depth, last value and direction."""
    reversals = np.empty(_BLOCK + 2)
    found = 0
    place = 0
    while True:
        pending = 0
        stop = min(place + _BLOCK, len(signal))
        if place < stop and math.isnan(last) and math.isfinite(signal[place]):
            last = signal[place]
        while place < stop:
            value = signal[uint64(place)]
            if not math.isfinite(value):
                break
            # Always written, and kept only at a turn: a branch here would be mispredicted half the time.
            reversals[uint64(pending)] = last
            if value != last:
                move = 2 * int(value > last) - 1
                pending += move != direction
                direction = move
                last = value
            place += 1
        at_gap = place < stop
        ends = at_gap or (finish and place == len(signal))
        if ends and direction != 0:
            reversals[pending] = last
            pending += 1

        for _ in range(_SWEEPS):
            pending, found = _sweep(reversals, pending, ranges, means, found)
        for index in range(pending):
            point = reversals[uint64(index)]
            while depth >= 2:
                older, newer = stack[uint64(depth - 2)], stack[uint64(depth - 1)]
                span = abs(newer - older)
                if abs(point - newer) < span:
                    break
                ranges[uint64(found)] = span
                means[uint64(found)] = 0.5 * (older + newer)
                if depth == 2:
                    # The range holds the starting point: half a cycle, and the start moves on.
                    is_half[found] = True
                    stack[0] = newer
                    depth = 1
                else:
                    depth -= 2
                found += 1
            stack[uint64(depth)] = point
            depth += 1

        if ends:
            for index in range(depth - 1):
                ranges[found] = abs(stack[index + 1] - stack[index])
                means[found] = 0.5 * (stack[index + 1] + stack[index])
                is_half[found] = True
                found += 1
            depth, last, direction = 0, np.nan, 0
            place += at_gap
        if place >= len(signal):
            return found, depth, last, direction
