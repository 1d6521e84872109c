"""The band round a reconstruction: kriging's posterior, widened or narrowed by its own validation."""

from __future__ import annotations

import numpy as np

from engine.core.record import Floats
from engine.reconstruct.estimate import Estimate
from engine.reconstruct.field import Field

# Standard deviations that hold 90% of a normal distribution.
BAND_SIGMAS = 1.645
# How far the errors of different frequencies go together.
_TOGETHER = 0.3
_LEAST_SPREAD = 0.01
# The posterior is believed as much as this many left-out sensors.
_PRIOR_SENSORS = 8
# Errors have heavier tails and a narrower core than a normal distribution. With this factor the band holds
# 90% on simulated risers.
_CORE = 0.75


def size_spread(field: Field, estimate: Estimate) -> Floats:
    """The standard deviation of the logarithm of the response's size at each place."""
    scatter = estimate.scatter
    squares = _TOGETHER * scatter.sum(axis=0) ** 2 + (1 - _TOGETHER) * (scatter**2).sum(axis=0)
    variance = np.maximum(field.variance(estimate.weights).sum(axis=0), 1e-150)
    return np.sqrt(np.log1p(squares / variance**2) / 4 + estimate.doubt + _LEAST_SPREAD**2)


def calibration(size_errors: Floats, spread: Floats) -> float:
    """The factor on `size_spread` that the errors at the left-out sensors call for."""
    scores = np.abs(size_errors / spread)
    scores = np.minimum(scores[np.isfinite(scores)], 10.0)
    # A normal distribution's mean absolute value is 0.8, and a mean is little moved by one broken gauge.
    return _CORE * float((_PRIOR_SENSORS + scores.sum() / 0.8) / (_PRIOR_SENSORS + len(scores)))
