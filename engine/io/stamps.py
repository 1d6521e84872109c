"""The steady clock behind a column of time stamps, which may be rounded, jittery or have gaps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.core.record import Flags, Floats

# Departures from a steady clock below this share of a step are not worth a word.
NEGLIGIBLE = 0.02
_FLOAT32_PRECISION = 1.2e-7


@dataclass(frozen=True, eq=False)
class Clock:
    step: float
    ticks: Floats
    """The whole number of steps from the first stamp to each."""
    jitter: float
    """The largest departure in seconds, or 0 where rounding explains it."""


def resolution(times: Floats) -> float:
    """The coarsest rounding that the stamps show, in decimals or as 32-bit floats."""
    coarsest = 0.0
    for part in (times[:500], times[-500:]):
        size = float(np.abs(part).max())
        for decimals in range(-3, 10):
            scaled = part * 10.0**decimals
            if size * 10.0**decimals > 1e14:
                break
            if (
                np.abs(scaled - np.rint(scaled)).max() < 1e-6 + 4e-16 * size * 10.0**decimals
                and size * 10.0**decimals > 0.5
            ):
                coarsest = max(coarsest, 10.0**-decimals)
                break
        if size < 1e38 and np.array_equal(part.astype(np.float32), part):
            coarsest = max(coarsest, float(np.spacing(np.float32(size))))
    return coarsest


def usual_step(steps: Floats) -> float:
    """The median of the steps forward, and always one that occurs. 0 if there is none."""
    forward = steps[steps > 0]
    middle = (len(forward) - 1) // 2
    return float(np.partition(forward, middle)[middle]) if len(forward) else 0.0


def is_coarse(steps: Floats, rounding: float) -> bool:
    """Whether the stamps have so few decimals that steps of none or two digits are the rule.

    A few double steps among single ones are lost samples, and a few repeats are repeated rows.
    """
    if not 0.5 * rounding < usual_step(steps) < 1.5 * rounding:
        return False
    odd = max(np.count_nonzero(np.abs(steps - size * rounding) < rounding / 2) for size in (0, 2))
    repeats = np.count_nonzero(steps == 0)
    return bool(odd >= max(0.02 * len(steps), 3) or repeats >= 5)


def rounded_clock(times: Floats, rounding: float) -> Clock | None:
    """The clock of coarse stamps, if rounding alone explains their uneven steps."""
    steps = np.diff(times)
    single = usual_step(steps)
    repeating = np.count_nonzero(steps == 0) > np.count_nonzero(np.abs(steps / single - 2) < 0.5)
    breaks = steps > (1.5 if repeating else 2.5) * single
    # Of a run of equal stamps, only the first is close to its true time.
    weights = np.where(np.r_[False, steps > 0] & np.r_[False, ~breaks], 1.0, 1e-9) if repeating else None
    step, offsets = _common_slope(times, breaks, weights)
    if not step > 0:
        return None
    ticks = _ticks(breaks, np.diff(offsets) / step)
    slope = _common_slope(times, np.zeros_like(breaks), weights, ticks)[0]
    tolerance = 1.001 * rounding + (step if breaks.any() else 0.0)
    if not slope > 0 or _spread(times, ticks, slope) > tolerance + min(step, 0.25 * rounding):
        return None
    return Clock(_simplest(times, ticks, slope, tolerance), ticks, 0.0)


def steady_clock(times: Floats, rounding: float) -> Clock:
    """The best clock for rising stamps. A step is a gap if it is clearly longer than jitter makes them."""
    steps = np.diff(times)
    usual = usual_step(steps)
    scatter = float(np.median(np.abs(steps - usual)))
    allowed = _allowance(rounding, usual)
    breaks = steps > usual + max(0.5 * usual, 5 * scatter, 1.01 * allowed)
    ticks = np.arange(len(times), dtype=np.float64)
    mean = (times[-1] - times[0]) / ticks[-1]
    if len(times) > 50 and breaks.any() and _spread(times, ticks, mean) < 0.9 * mean:
        breaks[:] = False
    if breaks.any():
        step = _common_slope(times, breaks)[0]
        ticks = _ticks(breaks, steps[breaks] / (step if step > 0 else usual) - 1)
    step = _common_slope(times, np.zeros_like(breaks), None, ticks)[0]
    step = step if step > 0 else usual
    spread, size = _spread(times, ticks, step), float(np.abs(times[[0, -1]]).max())
    tolerance = max(1.001 * spread, min(1.001 * allowed, 2 * spread)) + 8 * math.ulp(size)
    blur = 1.5 * allowed + 2 * NEGLIGIBLE * step + min(_FLOAT32_PRECISION * size, 0.25 * step)
    return Clock(_simplest(times, ticks, step, tolerance), ticks, spread / 2 if spread > blur else 0.0)


def looks_steady(values: Floats) -> bool:
    """Whether unnamed values can only be a clock: they rise, at the same pace from first to last."""
    times = values[np.isfinite(values)]
    if len(times) < max(3, 0.9 * len(values)) or np.abs(times).max() > 1e19:
        return False
    steps, rounding = np.diff(times), resolution(times)
    usual = usual_step(steps)
    if not usual or np.count_nonzero(steps < 0) > len(steps) // 100 + (len(steps) > 20):
        return False
    if is_coarse(steps, rounding) and steps.min() >= 0 and rounded_clock(times, rounding):
        return int(np.count_nonzero(steps)) >= 3
    slack = 1.01 * _allowance(rounding, usual)
    if len(times) < 20:
        # Three whole numbers in even steps may well be data, unless they start from nothing.
        telling = len(times) >= 8 or times[0] == 0 or rounding < 1
        off = np.abs(steps / usual - np.maximum(np.rint(steps / usual), 1)) * usual
        return bool(
            telling and off.max() <= slack + 1e-3 * usual and np.mean(steps > 1.5 * usual + slack) < 0.25
        )
    ordinary = np.abs(steps - usual) <= 0.7 * usual + slack
    if ordinary.mean() < 0.8:
        return False
    paces = [part.mean() for part in np.array_split(steps[ordinary], min(max(len(steps) // 10, 3), 8))]
    return bool(np.ptp(paces) < 0.1 * usual + slack / 5)


def _allowance(rounding: float, usual: float) -> float:
    """How much of a step rounding may explain. Where a step is one digit, the stamps are exact."""
    return rounding if rounding < 0.6 * usual else 0.0


def _ticks(breaks: Flags, missing: Floats) -> Floats:
    advance = np.ones(len(breaks) + 1)
    advance[0] = 0
    advance[1:][breaks] += np.maximum(np.rint(missing), 0)
    return np.cumsum(advance)


def _common_slope(
    times: Floats, breaks: Flags, weights: Floats | None = None, ticks: Floats | None = None
) -> tuple[float, Floats]:
    """Least squares: one slope for all the stretches between breaks, and an offset for each."""
    ticks = np.arange(len(times), dtype=np.float64) if ticks is None else ticks
    weights = np.ones(len(times)) if weights is None else weights
    starts = np.r_[0, np.flatnonzero(breaks) + 1]
    lengths = np.diff(starts, append=len(times))
    elapsed, totals = times - times[0], np.add.reduceat(weights, starts)
    mean_tick, mean_time = (np.add.reduceat(weights * values, starts) / totals for values in (ticks, elapsed))
    centred = ticks - np.repeat(mean_tick, lengths)
    scale = float((weights * centred**2).sum())
    slope = (
        float((weights * centred * (elapsed - np.repeat(mean_time, lengths))).sum()) / scale if scale else 0.0
    )
    return slope, mean_time - slope * mean_tick


def _spread(times: Floats, ticks: Floats, step: float) -> float:
    return float(np.ptp(times - times[0] - step * ticks))


def _simplest(times: Floats, ticks: Floats, step: float, tolerance: float) -> float:
    """The step or rate with the fewest digits that fits the stamps: 1200 Hz, not 1200.0003."""
    if not 1e-100 < step < 1e100:
        return step
    rate = 1 / step
    for digits in range(1, 13):
        candidates = [1 / float(f"{rate:.{digits}g}"), float(f"{step:.{digits}g}")]
        candidates += [2.0 ** round(math.log2(step))] * (digits == 2)
        for candidate in sorted(candidates, key=lambda other: abs(other - step)):
            near = abs(candidate - step) * ticks[-1] <= 2 * tolerance
            if near and _spread(times, ticks, candidate) <= tolerance:
                return candidate
    return step
