"""How the size of one band's waves varies along the riser.

Its logarithm is a second Gaussian process. The likeliest envelope is the one that makes the sensors'
readings, divided by it, look most like the waves of `covariance.py`.
"""

from __future__ import annotations

import numpy as np

from engine.core.record import Complexes, Flags, Floats
from engine.reconstruct.covariance import nearness
from engine.reconstruct.field import Field

# Standard deviations of the log amplitude, each with the share of the riser's length over which it varies.
_BROAD = (0.5, 0.3)
_FINE = (0.07, 0.08)
# Long, even rows of gauges often alternate between two fibres, which differ in gain or in angle.
_ALTERNATING = (0.2, 0.15)
_ROW = 12
_GAIN_ERROR = 0.03
_NEWTON_STEPS = 2
_LONGEST_STEP = 0.7


class Envelope:
    def __init__(self, field: Field) -> None:
        self._field = field
        self._pitch = _pitch(field.positions[field.bends])
        self.near = nearness(field, field.positions, field.bends)
        own = 1e-5 * np.eye(len(field))
        self._precision = np.linalg.inv(self._prior(field.positions, field.bends) + own)

    def at(self, positions: Floats, bends: Flags) -> tuple[Floats, Floats]:
        """Weights on the sensors' log envelopes, shape (places, sensors), and the variance that remains."""
        prior = self._prior(positions, bends)
        weights = prior @ self._precision
        of_gauges = np.full(len(positions), _GAIN_ERROR**2)
        if self._pitch:
            # Midway between two gauges of the row, neither fibre's error applies.
            nearest = np.abs(positions[:, None] - self._field.positions[self._field.bends]).min(axis=1)
            of_gauges += (_ALTERNATING[0] * np.cos(np.pi * nearest / self._pitch)) ** 2
        variance = _BROAD[0] ** 2 + _FINE[0] ** 2 + bends * of_gauges
        return weights, np.maximum(variance - (weights * prior).sum(axis=1), 0.0)

    def left_out(self) -> Floats:
        """The variance that remains at each sensor without it."""
        return 1 / self._precision.diagonal()

    def improved(self, logs: Floats, used: Flags, misfit: Floats, realisations: Floats) -> Floats:
        """Newton's steps on each fold's log envelope, shape (folds, sensors).

        Readings divided by an envelope 1/u have the squared Mahalanobis length uᵀ·misfit·u.
        """
        counts = used.sum(axis=1, keepdims=True)
        for _ in range(_NEWTON_STEPS):
            scale = np.exp(-logs) * used
            form = misfit * scale[:, :, None] * scale[:, None, :]
            parts = form.sum(axis=2)
            weight = 2 * realisations[:, None] * counts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
            slope = 2 * realisations[:, None] * used - weight * parts + logs @ self._precision
            bend = form * weight[:, :, None] + self._precision
            np.einsum("fii->fi", bend)[:] += 2 * realisations[:, None] * used
            step = np.linalg.solve(bend, slope[..., None])[..., 0]
            longest = np.abs(step * used).max(axis=1, keepdims=True)
            logs = logs - step * _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)
        return logs

    def _prior(self, positions: Floats, bends: Flags) -> Floats:
        field = self._field
        apart = np.abs(positions[:, None] - field.positions) / field.span.length

        def smooth(size: float, reach: float) -> Floats:
            steps = np.sqrt(5) * apart / reach
            return size**2 * (1 + steps + steps**2 / 3) * np.exp(-steps)

        of_gauges = _GAIN_ERROR**2 * nearness(field, positions, bends)
        if self._pitch:
            of_gauges += smooth(*_ALTERNATING) * np.cos(np.pi * apart * field.span.length / self._pitch)
        return smooth(*_BROAD) + smooth(*_FINE) + np.outer(bends, field.bends) * of_gauges


def misfit_forms(inverses: Complexes, left_out: Flags, cross: Complexes) -> Floats:
    """For `Envelope.improved`, from each fold's inverse covariance among all the sensors."""
    row = (inverses * left_out[:, :, None]).sum(axis=1)
    pivot = np.maximum((row * left_out).sum(axis=1).real, 1e-300)
    reduced = inverses - row.conj()[:, :, None] * (row / pivot[:, None])[:, None, :]
    return reduced.real * cross.real + reduced.imag * cross.imag


def _pitch(positions: Floats) -> float | None:
    """The spacing of a long, even row of gauges, some of which may be missing."""
    gaps = np.diff(np.unique(positions))
    if len(gaps) < _ROW:
        return None
    even = np.abs(gaps / np.median(gaps) - 1) < 0.02
    return float(gaps[even].mean()) if even.mean() > 0.6 else None
