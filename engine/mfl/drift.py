"""The field that sound wall would give along one channel.

A running median or a high-pass filter swallows long defects. Here the channel is cut into level runs at its
steps, the runs that are sound wall are chosen as the chain that best explains the rest as defects and
fittings, and a smooth curve is drawn through those alone.
"""

from __future__ import annotations

import math

import numba
import numpy as np
from scipy import linalg, ndimage

from engine.core.record import Flags, Floats
from engine.mfl.scan import robust_std
from engine.signals.health import Spans, spans_where

BLOCK = 0.010
# (blocks to either side, the least change of wall fraction between them that is not drift)
_SCALES = ((1, 0.01), (2, 0.01), (4, 0.015), (8, 0.02), (16, 0.03))
_STEP_SIGNIFICANCE = 3.7
# A run's level at an end is taken over this many blocks.
_END_BLOCKS = 8
_LONGEST_SKIP = 60


def steps(values: Floats, scales: tuple[tuple[int, float], ...] = _SCALES) -> Flags:
    """The blocks in which the field, in wall fractions, changes faster than noise and drift explain."""
    marked = np.zeros(len(values), dtype=bool)
    sums = np.concatenate([[0.0], np.cumsum(values)])
    for width, least in scales:
        if len(values) < 4 * width:
            break
        change = (sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width
        # A wide window must not smear a step that a narrow one has already placed.
        taken = np.concatenate([[0], np.cumsum(marked)])
        free = taken[2 * width :] == taken[: -2 * width]
        limit = max(_STEP_SIGNIFICANCE * robust_std(change[free]), least)
        found = np.flatnonzero(free & (np.abs(change) > limit)) + width
        marked[found] = marked[found - 1] = True
    return marked


def slopes(values: Floats) -> Floats:
    """Everything but the steps, for a tool whose level between steps means nothing."""
    moves = np.diff(values, prepend=values[0])
    trend = ndimage.median_filter(moves, 25, mode="mirror")
    for _ in range(2):
        level = ~ndimage.binary_dilation(steps(np.cumsum(moves - trend), _SCALES[:2]))
        level[0] = False
        trend = _smooth(moves, level + 1e-6, 6.0)
    return np.cumsum(trend)


def baseline(values: Floats, level: Flags, block: float, expected: float, tolerance: float) -> Floats:
    """Sound wall's field under `values`, which are in wall fractions on blocks `block` metres long.

    `level` marks the blocks that are measured and free of steps. Sound wall is believed to lie within about
    `tolerance` of `expected`, which settles whether a short low stretch is sound wall or a coupling.
    """
    runs = spans_where(level)
    runs = runs[runs[:, 1] - runs[:, 0] >= 2]
    if not len(runs):
        return np.full(len(values), np.percentile(values, 10))
    noise = robust_std(np.diff(values)[level[1:] & level[:-1]]) / math.sqrt(2)
    sums = np.concatenate([[0.0], np.cumsum(values)])
    first, after = runs.T
    reach = np.minimum(after - first, _END_BLOCKS)
    heads, tails = (sums[first + reach] - sums[first]) / reach, (sums[after] - sums[after - reach]) / reach
    means = (sums[after] - sums[first]) / (after - first)
    oddness = np.log1p(((means - expected) / tolerance) ** 2)
    slope = _drift_slope(sums, level) / block
    sound = _sound_runs(
        (first + reach / 2) * block,
        (after - reach / 2) * block,
        np.stack([heads, means, tails]),
        noise**2 / reach + 0.002**2,
        oddness - oddness.min(),
        slope,
    )
    weights = _painted(runs[sound], len(values)).astype(float)
    targets = values.copy()
    places = np.stack([first, after], axis=1)[sound].ravel()
    levels = np.stack([heads, tails], axis=1)[sound].ravel()
    # Drift goes on under a long defect. Its flat bottom shows how, once the steps at its ends are taken off.
    for run in np.flatnonzero(~sound & ((after - first) * block > 0.2)):
        span = slice(first[run], after[run])
        wander = np.ptp(ndimage.uniform_filter1d(values[span], _END_BLOCKS))
        if wander < 3 * slope * min((after[run] - first[run]) * block, 2.0) + 2 * noise:
            beside = np.array([heads[run], tails[run]]) - np.interp(runs[run], places, levels)
            distance = np.abs(places[:, None] - runs[run]).min(axis=0) + _END_BLOCKS
            targets[span] -= np.average(beside, weights=distance**-2.0)
            weights[span] = 0.3
    stiffness = min(max((noise / 0.003) ** 2 / 3.8, 0.07 / block), 0.2 / block)
    curve = _smooth(targets, weights, stiffness)
    # A shallow defect in heavy noise has no steps to speak of, but stands out from this first curve.
    local = ndimage.uniform_filter1d((targets - curve) * (weights > 0), 5)
    raised = np.abs(local) > max(3 * robust_std(local[weights > 0]), 0.01)
    kept = weights * ~ndimage.binary_dilation(raised, iterations=2)
    return _smooth(targets, kept, stiffness) if raised.any() and kept.sum() > 0.5 * weights.sum() else curve


def _painted(spans: Spans, size: int) -> Flags:
    marks = np.zeros(size + 1, dtype=np.int8)
    marks[spans[:, 0]], marks[spans[:, 1]] = 1, -1
    return np.cumsum(marks[:-1]) > 0


def _drift_slope(sums: Floats, level: Flags) -> float:
    """The typical change per block along level runs."""
    counts = np.concatenate([[0], np.cumsum(level)])
    for width in (12, 6, 3, 1):
        free = counts[2 * width :] - counts[: -2 * width] == 2 * width
        if free.sum() >= 2 * width:
            change = sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]
            return robust_std(change[free]) / width**2
    return 0.0


@numba.njit(cache=True, nogil=True)
def _sound_runs(
    starts: Floats, ends: Floats, levels: Floats, variances: Floats, oddness: Floats, slope: float
) -> Flags:
    """The cheapest chain of runs. Costs are rough negative log-likelihoods.

    A link costs by how badly drift explains the change of level across it, and by the runs that it passes
    over: a raised one is a defect, and a lowered one a fitting, which is less likely to be long.
    """
    count = len(starts)
    cost = np.full(count + 1, np.inf)
    previous = np.full(count + 1, -1)
    # Runs -1 and `count` stand for the two ends of the scan.
    for run in range(count + 1):
        for before in range(max(run - _LONGEST_SKIP, -1), run):
            if before < 0 and run == count:
                continue
            left = levels[2, before] if before >= 0 else levels[0, run]
            right = levels[0, run] if run < count else left
            origin = ends[before] if before >= 0 else starts[0]
            gap = max((starts[run] if run < count else ends[count - 1]) - origin, 1e-3)
            inside = before >= 0 and run < count
            total = (cost[before] if before >= 0 else 0.0) + (0.0 if inside or run == before + 1 else 2.0)
            highest = 0.0
            for skipped in range(before + 1, run):
                if total >= cost[run]:
                    break
                length = ends[skipped] - starts[skipped]
                chord = left + (right - left) * (starts[skipped] + length / 2 - origin) / gap
                height = levels[1, skipped] - chord
                highest = max(highest, abs(height))
                total += 1.5 + min(0.5 * length, 4.0) if height > 0 else 3.0 + min(3.0 * length, 8.0)
                # A run that hardly differs from the sound wall beside it is sound too.
                if skipped == before + 1 and before >= 0:
                    height = min(abs(height), abs(levels[0, skipped] - left))
                if skipped == run - 1 and run < count:
                    height = min(abs(height), abs(levels[2, skipped] - right))
                total += 6.0 * math.exp(-((height / 0.03) ** 2))
            if inside:
                noise = variances[before] + variances[run]
                variance = noise + (1.5 * slope) ** 2 * min(gap, gap * gap) + (0.02 * highest) ** 2
                total += 3 * math.log1p((right - left) ** 2 / (3 * variance))
                total += 0.25 * math.log(variance / noise)
            if total < cost[run]:
                cost[run], previous[run] = total, before
        if run < count:
            cost[run] += oddness[run] * (2.0 + min(0.5 * (ends[run] - starts[run]), 4.0))
    sound = np.zeros(count, dtype=np.bool_)
    run = previous[count]
    while run >= 0:
        sound[run] = True
        run = previous[run]
    return sound


def _smooth(values: Floats, weights: Floats, stiffness: float) -> Floats:
    """Whittaker's smoother over about `stiffness` blocks, in tension to cross long gaps straight."""
    size = len(values)
    bending = stiffness**4
    tension = bending / (4 * stiffness) ** 2
    bands = np.zeros((3, size))
    bands[0] = weights
    for penalty, stencil in ((bending, (1, -2, 1)), (tension, (1, -1))):
        rows = size - len(stencil) + 1
        for i, one in enumerate(stencil):
            for j in range(i, len(stencil)):
                bands[j - i, i : i + rows] += penalty * one * stencil[j]
    return linalg.solveh_banded(bands, weights * values, lower=True, check_finite=False)
