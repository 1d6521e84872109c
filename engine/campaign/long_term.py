"""The long-term damage rate from many short records (Shi, Manuel and Tognarelli 2018, section 7)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.record import Floats

# Neighbouring records share their weather, so scatter is taken between batches of them.
_BATCHES = 12
_FITTING_ROUNDS = 30
CONFIDENCE = 0.9
# An event lasts while the rate stays above this share of its peak.
_EVENT_FLOOR = 0.25


@dataclass(frozen=True, eq=False)
class MeanRate:
    rate: Floats
    """At each place."""
    spread: Floats
    """ln of the factor that the records' scatter allows at `CONFIDENCE`. NaN where it cannot be told."""
    by_class: Floats
    """Shape (classes, places). NaN for a class without a record."""


def filled(rates: Floats) -> Floats:
    """Rates of shape (records, places), with those of dead gauges estimated.

    Leaving them out would understate a gauge that failed in a storm. So each is the product of its record's
    severity and its place's usual share, both fitted to the known rates. A place without any stays NaN.
    """
    known = np.isfinite(rates)
    if known[:, known.any(axis=0)].all():
        return rates
    values, share = np.where(known, rates, 0.0), np.ones(rates.shape[1])
    for _ in range(_FITTING_ROUNDS):
        severity = values.sum(axis=1) / np.maximum(known @ share, 1e-300)
        share = values.sum(axis=0) / np.maximum(severity @ known, 1e-300)
    return np.where(known | ~known.any(axis=0), rates, np.outer(severity, share))


def mean_rate(
    rates: Floats, durations: Floats, classes: NDArray[np.intp], probabilities: Sequence[float]
) -> MeanRate:
    """Σ p r over the classes, where r is the mean of a class's records, weighted by their durations.

    `rates` has shape (records, places), in the order of time, and `classes` gives each record's class or -1.
    A class without a record adds nothing. One class of probability 1 gives the plain mean over time.
    """
    from scipy.special import stdtrit

    means = np.full((len(probabilities), rates.shape[1]), np.nan)
    variances, thirds, counts = means.copy(), np.zeros_like(means), np.zeros(len(probabilities))
    for number in range(len(probabilities)):
        if len(rows := np.flatnonzero((classes == number) & (durations > 0))):
            batches = np.array_split(rows, count := min(len(rows), _BATCHES))
            times = np.array([durations[batch].sum() for batch in batches])
            damage = np.array([durations[batch] @ rates[batch] for batch in batches])
            means[number], counts[number] = damage.sum(axis=0) / times.sum(), count
            if count > 1:
                residuals = (damage - np.outer(times, means[number])) / times.sum()
                variances[number] = (residuals**2).sum(axis=0) * count / (count - 1)
            if count > 2:
                thirds[number] = (residuals**3).sum(axis=0) * count**2 / ((count - 1) * (count - 2))
    weights, measured, several = np.array(probabilities), counts > 0, counts > 1
    rate = weights[measured] @ means[measured]
    if not several.any():
        return MeanRate(rate, np.full(len(rate), np.nan), means)
    freedom = np.where(several, counts - 1, (counts[several] - 1).sum())[measured, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        # A class with one record is taken to scatter as the records of the others do.
        relative = np.nan_to_num(variances[several] * counts[several, None] / means[several] ** 2)
        variances[counts == 1] = np.average(relative, 0, counts[several] - 1) * means[counts == 1] ** 2
        shares = variances[measured] * (weights[measured, None] / rate) ** 2
        satterthwaite = shares.sum(axis=0) ** 2 / (shares**2 / freedom).sum(axis=0)
        error = np.sqrt(shares.sum(axis=0))
        skew = weights**3 @ thirds / (rate * error) ** 3
    spread = _widened(stdtrit(np.nan_to_num(satterthwaite, nan=1.0), 0.5 + CONFIDENCE / 2), skew) * error
    return MeanRate(rate, np.where(rate == 0, 0.0, spread), means)


def _widened(student: Floats, skew: Floats) -> Floats:
    """Student's t for a mean of this skewness, by Hall's cubic transformation. A few storms make most of
    the damage, and without this the interval would miss a higher true rate one time in five."""
    bend = np.maximum(np.nan_to_num(skew, posinf=0.0) / 6, 1e-6)
    return np.maximum((1 - np.cbrt(1 - 6 * bend * (student + bend))) / (2 * bend), student)


def remaining_life(used: Floats, rate: Floats, design_factor: float = 1.0) -> Floats:
    """The time until Miner's sum reaches 1 over the design factor, in the unit of the rate's time."""
    left = np.maximum(1 / design_factor - used, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(left == 0, 0.0, left / rate)


def worst_events(rates: Floats, durations: Floats, starts: Floats, most: int) -> list[range]:
    """Stretches of neighbouring records around a peak of the rate, the most harmful first.

    Records are in the order of time. One without a start is an event by itself.
    """
    steps = np.diff(starts)
    known = steps[np.isfinite(steps)]
    near = steps <= 3 * (float(np.median(known)) if len(known) else -math.inf)
    usual = rates @ durations / durations.sum()
    free = durations > 0
    events = []
    for peak in np.argsort(-rates, kind="stable").tolist():
        if free[peak]:
            floor = max(_EVENT_FLOOR * rates[peak], usual)
            first = last = peak
            while first > 0 and near[first - 1] and free[first - 1] and rates[first - 1] > floor:
                first -= 1
            while last < len(near) and near[last] and free[last + 1] and rates[last + 1] > floor:
                last += 1
            free[first : last + 1] = False
            events.append((float(rates[first : last + 1] @ durations[first : last + 1]), first, last))
    return [range(first, last + 1) for _, first, last in sorted(events, key=lambda event: -event[0])[:most]]
