"""The eigensystem realisation algorithm (Juang and Pappa 1985), as a second opinion on a free decay."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, linalg

from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from engine.modal.component import HEAVIEST_DAMPING, Component
from engine.modal.exponentials import ExponentialProblem, oscillations
from engine.modal.spectrum import power

_ROWS, _COLUMNS = 320, 1200
_OUTPUTS = 8
_HIGHEST_ORDER = 80
_LONGEST = 1 << 17
_FAINTEST_SHARE = 1e-5


def era_components(values: Floats, start: int, progress: Progress) -> list[Component]:
    """`values` has shape (channels, samples), without NaN, and decays from sample `start`."""
    decay = values[:, start : start + _LONGEST]
    poles = _poles(decay)
    count = decay.shape[1]
    poles = poles[(poles.imag * count > 3 * math.pi) & (poles.real * count < 3) & (poles.real > -1)]
    if not len(poles):
        return []
    fit = ExponentialProblem(decay, progress).at(poles)
    noise = fit.cost / decay.size
    errors = fit.errors() * math.sqrt(noise)
    least = max(_FAINTEST_SHARE * float(np.vdot(decay, decay)), (40 + 4 * len(decay)) * noise)
    length = 256
    return [
        Component(
            complex(pole),
            error.imag,
            error.real,
            amplitude,
            oscillations(np.array([pole.real * count / length + 0j]), length)[0],
            pole.imag,
            count / length,
            start,
        )
        for pole, error, amplitude, loss in zip(poles, errors, fit.amplitudes, fit.losses, strict=True)
        if -pole.real < HEAVIEST_DAMPING * abs(pole) and loss.sum() > least
    ]


def _poles(decay: Floats) -> Complexes:
    """In radians per sample. The Hankel matrix skips rows and columns, so its size is bounded."""
    axes = linalg.eigh(decay @ decay.T)[1][:, -_OUTPUTS:]
    outputs = axes.T @ decay
    shift, count = _shift(outputs), _ringing(outputs)
    rng = np.random.default_rng(0)
    # Uneven offsets cannot alias two modes onto one another.
    rows = np.sort(rng.permutation(count // 3)[: _ROWS // len(outputs)])
    columns = np.sort(rng.permutation(count - count // 3 - shift)[:_COLUMNS])
    first, shifted = (
        outputs[:, rows[:, None] + columns + lag].reshape(-1, len(columns)) for lag in (0, shift)
    )
    left, singular, right = linalg.svd(first, full_matrices=False)
    # Most singular values are the noise's, and its largest is a small multiple of their median.
    order = min(int(np.sum(singular > max(2.5 * np.median(singular), 1e-4 * singular[0]))), _HIGHEST_ORDER)
    root = np.sqrt(singular[:order])
    state = (left[:, :order] / root).T @ shifted @ (right[:order].T / root)
    return np.asarray(np.log(np.linalg.eigvals(state) + 1e-300j) / shift, dtype=np.complex128)


def _ringing(outputs: Floats) -> int:
    """The samples that hold nearly all of the motion above the noise at the end."""
    energy = np.sum((outputs - outputs.mean(axis=1, keepdims=True)) ** 2, axis=0)
    above = np.cumsum(energy - energy[-max(len(energy) // 10, 1) :].mean())
    return int(np.clip(2 * np.argmax(above >= 0.99 * above.max()), min(200, len(energy)), len(energy)))


def _shift(outputs: Floats) -> int:
    """A sixth of the fastest period that stands above the noise: a longer step is less upset by noise."""
    taper = np.hanning(outputs.shape[1]) ** 0.25
    powers = power(fft.rfft(outputs * taper)).sum(axis=0)
    fastest = np.flatnonzero(powers > 12 * np.median(powers)).max(initial=len(powers) // 16)
    return max(int(outputs.shape[1] / max(fastest, 1) / 6), 1)
