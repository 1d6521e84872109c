"""The parts of a force in phase with velocity and acceleration, f = b ẏ + c ÿ (Liu et al. 2018, 2.1).

Arrays have the shape (positions, samples). A sample whose force is NaN has no weight.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from engine.core.progress import Progress
from engine.core.record import Floats

# Memories to choose from, in periods of the vibration.
_MEMORIES = 0.5 * 2.0 ** np.arange(10)
_TRIED_POSITIONS = 6
_TRIED_SAMPLES = 30_000


def constant_parts(force: Floats, velocity: Floats, acceleration: Floats) -> Floats:
    """b and c by least squares over all the samples, of shape (2, positions)."""
    sums = [_products(*rows).sum(axis=1) for rows in zip(force, velocity, acceleration, strict=True)]
    return _solved(np.array(sums).T)


def tracked_parts(
    force: Floats,
    velocity: Floats,
    acceleration: Floats,
    forgetting_factor: float,
    *,
    causal: bool = False,
    progress: Progress | None = None,
) -> Floats:
    """b and c at each sample by forgetting-factor least squares, of shape (2, positions, samples).

    A sample k steps away has the weight `forgetting_factor`ᵏ. Liu's equation 27 is `causal`: it uses the
    past alone, and so lags. Otherwise the future counts alike.
    """
    parts = np.empty((2, *force.shape))
    for row in (progress or Progress()).each(range(len(force)), "Tracking the coefficients"):
        products = _products(force[row], velocity[row], acceleration[row])
        sums = _faded(products, forgetting_factor)
        if not causal:
            sums += _faded(products[:, ::-1], forgetting_factor)[:, ::-1]
            sums -= products
        parts[:, row] = _solved(sums)
    return parts


def chosen_factor(force: Floats, velocity: Floats, acceleration: Floats, period: float, gap: float) -> float:
    """The forgetting factor that best predicts the force at each time from samples over `gap` away.

    `period` and `gap` are in samples. A short memory fits any force, so the fit itself would prove nothing;
    the gap must outlast the noise's own correlation. Of factors that do about as well, the largest wins.
    """
    rows = np.unique(np.linspace(0, len(force) - 1, _TRIED_POSITIONS).round().astype(int))
    first = max((force.shape[1] - _TRIED_SAMPLES) // 2, 0)
    signals = np.array(
        [each[rows, first : first + _TRIED_SAMPLES] for each in (force, velocity, acceleration)]
    )
    reach = max(min(round(gap), signals.shape[2] // 4), 1)
    products = _products(*signals)
    factors, errors = np.exp(-1 / (_MEMORIES * period)), []
    for factor in factors:
        past, future = _faded(products, factor), _faded(products[..., ::-1], factor)[..., ::-1]
        parts = _solved(past[..., : -2 * reach] + future[..., 2 * reach :])
        middle = signals[..., reach:-reach]
        errors.append(np.nansum((middle[0] - parts[0] * middle[1] - parts[1] * middle[2]) ** 2))
    good_enough = 1.05 * min(errors) + 1e-8 * np.nansum(signals[0] ** 2)
    return float(factors[np.array(errors) <= good_enough].max())


def excitation_coefficient(
    part: ArrayLike, velocity_rms: ArrayLike, density: float, diameter: ArrayLike, speed: ArrayLike
) -> Floats:
    """From b, by equation 11: positive where the fluid feeds the vibration. NaN without a current."""
    pressure = density * np.asarray(diameter) * np.asarray(speed, float) ** 2
    return np.asarray(part) * (
        2 * math.sqrt(2) * np.asarray(velocity_rms) / np.where(pressure, pressure, np.nan)
    )


def added_mass_coefficient(part: ArrayLike, density: float, diameter: ArrayLike) -> Floats:
    """From c, by equation 11: 1 for a cylinder in potential flow."""
    return np.asarray(part) / (-density * math.pi / 4 * np.asarray(diameter) ** 2)


def _products(force: Floats, velocity: Floats, acceleration: Floats) -> Floats:
    if (unknown := np.isnan(force)).any():
        force, velocity, acceleration = (np.where(unknown, 0.0, x) for x in (force, velocity, acceleration))
    return np.array(
        [velocity**2, velocity * acceleration, acceleration**2, velocity * force, acceleration * force]
    )


def _faded(products: Floats, factor: float) -> Floats:
    from scipy import signal

    return signal.lfilter([1.0], [1.0, -factor], products)


def _solved(sums: Floats) -> Floats:
    """The normal equations, with NaN where the two motions cannot be told apart."""
    vv, va, aa, vf, af = sums
    scale = vv * aa
    determinant = scale - va * va
    determinant[determinant <= 1e-9 * scale + 1e-280] = np.nan
    return np.array([aa * vf - va * af, vv * af - va * vf]) / determinant
