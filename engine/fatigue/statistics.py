"""What spectral fatigue needs of a signal: its moments, and how Gaussian and stationary it is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.core.record import Floats, Samples
from engine.fatigue.spectral import Moments
from engine.signals.spectra import segment_length, welch

_MOST_STRETCHES = 8
_CYCLES_IN_STRETCH = 15


@dataclass(frozen=True, eq=False)
class Statistics:
    """In the signal's own unit. Drift slower than a segment of the spectrum is left out."""

    mean: float
    moments: Moments
    kurtosis: float
    stretches: Floats
    """The variance in each of a few equal stretches of time."""

    @property
    def variance(self) -> float:
        return self.moments.m0

    def unsteadiness(self, slope: float) -> float:
        """Damage summed stretch by stretch, over that of their mean variance: 1 for a stationary signal."""
        if not self.stretches.any():
            return 1.0
        return float(np.mean((self.stretches / self.stretches.mean()) ** (slope / 2)))


def statistics_of(samples: Samples, rate: float) -> Statistics:
    """The spectrum's shape is Welch's. Its windows slight the record's ends, so its area is the variance."""
    spectrum = welch(samples, rate)
    shape = Moments.of_lines(spectrum.frequency, spectrum.density)
    segments = max(round(len(samples) / segment_length(len(samples))), 1)
    stretches = int(
        np.clip(
            np.nan_to_num(shape.crossing_rate) * len(samples) / rate / _CYCLES_IN_STRETCH, 1, _MOST_STRETCHES
        )
    )
    total, sums = 0.0, np.zeros((3, stretches))
    edges = np.linspace(0, len(samples), segments + 1).astype(int).tolist()
    for start, stop in pairwise(edges):
        values = np.asarray(samples[start:stop], dtype=float)
        known = np.flatnonzero(~np.isnan(values))
        if len(known) < 3:
            continue
        values, ramp = values[known], known - known.mean()
        total += values.sum()
        values = values - values.mean()
        squares = (values - ramp * (ramp @ values) / (ramp @ ramp)) ** 2
        place = (start + known) * stretches // len(samples)
        sums += [np.bincount(place, weights, stretches) for weights in (None, squares, squares * squares)]
    count, second, fourth = sums.sum(axis=1).tolist()
    if not (second and shape.m0 > 0):
        return Statistics(0.0, Moments(*[math.nan] * 4), math.nan, np.zeros(1))
    moments = shape.times(math.sqrt(second / count / shape.m0))
    return Statistics(
        total / count, moments, fourth * count / second**2, sums[1, sums[0] > 0] / sums[0, sums[0] > 0]
    )
