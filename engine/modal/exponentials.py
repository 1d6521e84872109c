"""Least-squares fitting of damped oscillations with shared poles to many channels, by variable projection.

With white noise this is the maximum-likelihood fit of a free decay. Missing samples are left out exactly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Complexes, Floats


def oscillations(poles: Complexes, count: int) -> Complexes:
    """exp(pole·t) for t = 0 … count − 1, shape (poles, count), from two short tables."""
    side = math.isqrt(count) + 1
    steps = np.outer(poles, np.arange(side))
    coarse = steps * side
    # Denormal numbers would slow every product that follows.
    table = np.where(coarse.real < -100, 0.0, np.exp(coarse))
    fine = np.where(steps.real < -100, 0.0, np.exp(steps))
    return (table[:, :, None] * fine[:, None, :]).reshape(len(poles), side * side)[:, :count]


@dataclass(frozen=True, eq=False)
class ExponentialFit:
    """values ≈ Re(amplitudesᵀ·exp(poles·t)) + a straight line, with poles in radians per sample."""

    poles: Complexes
    amplitudes: Complexes
    """Shape (poles, channels)."""
    residual: Floats
    """Shape (channels, samples), with 0 where a sample is missing."""
    cost: float
    losses: Floats
    """Shape (poles, channels): by how much the cost would rise without each pole."""
    curvature: Floats
    """The Gauss-Newton matrix of the poles' real parts, then their imaginary parts."""
    gradient: Floats

    def errors(self) -> Complexes:
        """Standard deviations of the poles' two parts, for noise of unit variance."""
        scale = np.sqrt(np.abs(self.curvature.diagonal())) + 1e-150
        inverse = np.linalg.inv(self.curvature / np.outer(scale, scale) + 1e-12 * np.eye(len(scale)))
        real, imaginary = (np.sqrt(np.abs(inverse.diagonal())) / scale).reshape(2, -1)
        return real + 1j * imaginary


class ExponentialProblem:
    """`values` has shape (channels, samples), each divided by its noise, with NaN where missing."""

    def __init__(self, values: Floats, progress: Progress) -> None:
        self.count = values.shape[1]
        self._values = np.nan_to_num(values)
        self._progress = progress
        self._time = np.arange(self.count, dtype=np.float64)
        missing = np.isnan(values)
        groups: dict[bytes, list[int]] = {}
        for row, mask in enumerate(missing):
            groups.setdefault(mask.tobytes(), []).append(row)
        self._groups = [(rows, np.flatnonzero(missing[rows[0]])) for rows in groups.values()]

    def at(self, poles: Complexes) -> ExponentialFit:
        """The best amplitudes for these poles."""
        self._progress.check()
        waves = oscillations(poles, self.count)
        modes, terms = len(poles), 2 * len(poles)
        basis = np.vstack([waves.real, waves.imag, np.ones(self.count), self._time / self.count])
        stacked = np.vstack([basis, basis[:terms] * self._time])
        whole = stacked @ stacked.T
        amplitudes = np.empty((modes, len(self._values)), dtype=np.complex128)
        losses = np.empty(amplitudes.shape)
        residual = np.empty_like(self._values)
        curvature, gradient = np.zeros((terms, terms)), np.zeros(terms)
        for rows, missing in self._groups:
            gram = whole - stacked[:, missing] @ stacked[:, missing].T
            own, cross, slopes = (
                gram[: terms + 2, : terms + 2],
                gram[: terms + 2, terms + 2 :],
                gram[terms + 2 :, terms + 2 :],
            )
            inverse = np.linalg.inv(own + np.diag(1e-11 * whole.diagonal()[: terms + 2] + 1e-12))
            sizes = inverse @ (basis @ self._values[rows].T)
            left = self._values[rows] - sizes.T @ basis
            left[:, missing] = 0.0
            residual[rows] = left
            cosine, sine = sizes[:modes], sizes[modes:terms]
            amplitudes[:, rows] = cosine - 1j * sine
            cc, ss, cs = (
                v[:modes, None]
                for v in (inverse.diagonal(), inverse.diagonal()[modes:], inverse.diagonal(modes))
            )
            losses[:, rows] = (ss * cosine**2 - 2 * cs * cosine * sine + cc * sine**2) / (
                cc * ss - cs**2 + 1e-300
            )
            # Kaufman's Jacobian: the slopes of the model, less what the amplitudes can absorb.
            factors = np.vstack([cosine, sine, sine, -cosine])
            projected = np.tile(slopes - cross.T @ inverse @ cross, (2, 2)) * (factors @ factors.T)
            curvature += projected.reshape(2, 2, modes, 2, 2, modes).sum(axis=(1, 4)).reshape(terms, terms)
            pulls = (np.tile(stacked[terms + 2 :] @ left.T, (2, 1)) * factors).sum(axis=1)
            gradient += pulls.reshape(2, 2, modes).sum(axis=1).ravel()
        cost = float(np.vdot(residual, residual))
        return ExponentialFit(poles, amplitudes, residual, cost, losses, curvature, gradient)

    def solve(self, poles: Complexes, *, iterations: int = 25) -> ExponentialFit:
        """Levenberg-Marquardt from these poles."""
        fit, caution = self.at(poles), 1e-3
        for _ in range(iterations if len(poles) else 0):
            scale = np.diag(np.abs(fit.curvature.diagonal()) + 1e-100)
            real, imaginary = np.linalg.solve(fit.curvature + caution * scale, fit.gradient).reshape(2, -1)
            step = real + 1j * imaginary
            reach = np.abs(fit.poles.real) + 4 / self.count
            moved = fit.poles + step / np.maximum(np.abs(step) / (0.8 * reach), 1.0)
            trial = self.at(
                np.clip(moved.real, -2.0, 3 / self.count) + 1j * np.clip(moved.imag, 1 / self.count, 3.14)
            )
            gain = fit.cost - trial.cost
            if gain > 0:
                fit, caution = trial, max(caution / 10, 1e-9)
            else:
                caution = max(10 * caution, 1e-2)
            excess = max(fit.cost - self._values.size, 0.0)
            if abs(gain) < 0.05 + 1e-3 * excess:
                break
        return fit
