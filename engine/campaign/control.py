"""Control limits for a quantity that is measured once in each record."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from engine.core.record import Floats

FEWEST_REFERENCES = 5
# The share of a normal distribution below three standard deviations above its mean.
_THREE_SIGMA = 0.99865


class Limits(NamedTuple):
    centre: float
    low: float
    high: float


def control_limits(reference: Floats, *, least_scatter: float = 0.0, log: bool = False) -> Limits | None:
    """Shewhart's three-sigma limits for single values, or None with too few reference values.

    They are a prediction interval by Student's t, so that 0.27% of later values fall outside however few the
    reference values are. The scatter is their standard deviation, not their moving range, which neighbours
    that share their weather would make too small.
    """
    from scipy.special import stdtrit

    values = reference[np.isfinite(reference)]
    values = np.log(values[values > 0]) if log else values
    if (count := len(values)) < FEWEST_REFERENCES:
        return None
    scatter = max(float(values.std(ddof=1)), least_scatter)
    reach = float(stdtrit(count - 1, _THREE_SIGMA)) * scatter * math.sqrt(1 + 1 / count)
    limits = values.mean() + np.array([0.0, -reach, reach])
    return Limits(*(np.exp(np.minimum(limits, 700.0)) if log else limits).tolist())


def has_left(sides: Floats) -> int | None:
    """The side, 1 or -1, on which the last value is outside, or two of the last three. 0 if on neither.

    `sides` holds 1, -1 or 0 for each value, and NaN where there is none. None if the last three have none.
    """
    latest = sides[-3:][~np.isnan(sides[-3:])]
    if not len(latest):
        return None
    return int(latest[-1] or (np.sign(latest.sum()) if abs(latest.sum()) >= 2 else 0))
