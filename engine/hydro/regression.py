"""Fitting more modes than there are sensors, by Bayesian regression with a prior chosen from the data."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from engine.core.record import Floats

# How far a refinement may move a mode's variance from the smooth prior's.
_FURTHEST_DOWN, _FURTHEST_UP = 1e4, 10.0


class Fit(NamedTuple):
    gain: Floats
    """Gives the modes' weights from the readings. Shape (modes, sensors)."""
    doubt: Floats
    """The covariance of the weights' errors."""


def likeliest_fit(
    design: Floats,
    cross: Floats,
    priors: Iterable[Floats],
    *,
    least_share: float = 1e-11,
    noise: float = 0.0,
    refinements: int = 0,
) -> Fit:
    """The fit under which readings with the covariance `cross` are most likely.

    `design` has the shape (sensors, modes). Each of `priors` holds the modes' relative variances, whose scale
    is free. So is the variance of a sensor's error, above `least_share` of its signal and the known `noise`.
    Each refinement (MacKay's) then moves every mode's variance towards what the readings show of it.
    """
    signal = max(float(np.trace(cross)) / len(cross), 1e-200)
    shares, best = np.geomspace(least_share, 10, 49), (math.inf, np.ones(design.shape[1]), 1.0)
    for shape in priors:
        prior = shape / np.mean(design**2 @ shape)
        values, vectors = np.linalg.eigh(design * prior @ design.T)
        spread = np.maximum(values, 0) + shares[:, None]
        misfits = (
            np.mean(np.abs(np.sum(vectors * (cross @ vectors), axis=0)) / signal / spread, axis=1) + 1e-30
        )
        scales = np.maximum(misfits, noise / signal / shares)
        costs = len(design) * (np.log(scales) + misfits / scales) + np.log(spread).sum(axis=1)
        if costs[choice := costs.argmin()] < best[0]:
            best = (costs[choice], prior * scales[choice], shares[choice] * scales[choice])
    _, smooth, error = best

    def gain_for(prior: Floats) -> Floats:
        readings = design * prior @ design.T + error * np.eye(len(design))
        return np.asarray(np.linalg.solve(readings, design * prior).T, float)

    gain = gain_for(smooth)
    # A refined prior believes its own guesses, so the doubt is that of the smooth one.
    doubt = signal * (np.diag(smooth) - gain @ design * smooth)
    for _ in range(refinements):
        seen, determined = np.sum(gain @ cross * gain, axis=1) / signal, np.sum(gain * design.T, axis=1)
        gain = gain_for(
            np.clip(seen / np.maximum(determined, 1e-30), smooth / _FURTHEST_DOWN, smooth * _FURTHEST_UP)
        )
    return Fit(gain, doubt)
