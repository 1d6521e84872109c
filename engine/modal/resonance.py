"""Fitting one pole to a source's periodogram by Whittle's likelihood.

The periodogram is of the demixed record itself, not of wavelet coefficients, so no wavelet adds its decay.
Each pole contributes the exact spectrum of a sampled, damped oscillation's correlation function: a peak and
its skew. Neighbouring poles are held still, with their sizes free, so imperfect separation does no harm.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from engine.core.record import Complexes, Floats
from engine.modal.spectrum import cell_means

# A steady tone's half-width, in bins.
SHARPEST = 0.02
# Added to both sides, as a share of the peak, so that the depth of a notch cannot steer the fit.
_FLOOR = 2e-4
# The squared t value that a background term needs to stay in the model.
_NEEDED = 5.0
# Standard deviations by which a stretch must exceed the model to be tried as another pole.
_SHOULDER = 4.5


@dataclass(frozen=True, eq=False)
class Resonance:
    """`pole` is −half-width + i·frequency, in bins. The errors are standard deviations of the two."""

    pole: complex
    frequency_error: float
    width_error: float
    height: float
    """Of this pole's own peak."""
    contrast: float
    """That height, over what the neighbours and the noise leave there."""
    clarity: float
    """The peak's area, in its standard deviations."""
    misfit: float
    """In standard deviations of its chi-square."""
    shoulder: complex | None
    """A guess at one more pole, where the data rise clearly above the model."""


def response(pole: complex, places: Floats, size: int) -> Complexes:
    """The one-sided transform of exp(pole·τ), scaled to about 1 at its peak."""
    ratio = np.exp((2 * np.pi / size) * (pole - 1j * places))
    return (-pole.real * np.pi / size) * (1 + ratio) / (1 - ratio)


def _terms(pole: complex, places: Floats, size: int) -> Floats:
    both = response(pole, places, size) + response(pole, -places, size)
    return np.stack([both.real, both.imag])


def fit_resonance(
    powers: Floats, first: int, size: int, start: complex, neighbours: Sequence[complex]
) -> Resonance | None:
    """`powers` are the bins from `first` on, of a record of `size` samples. None if no peak fits."""
    cell = max(int(-start.real / 4), 1)
    places = np.arange(first, first + len(powers), dtype=np.float64)
    centres, data = cell_means(places, cell), cell_means(powers, cell)
    offsets = (centres - start.imag) / max(np.ptp(centres), 1.0)
    fixed = [np.ones((1, len(data)))]
    keep = np.ones(len(data), dtype=bool)
    for pole in neighbours:
        if abs(pole.imag - start.imag) > 0.5 * len(powers) + 20 * -pole.real:
            continue
        coarse = -pole.real > 2 * cell
        fixed.append(_terms(pole, centres, size) if coarse else cell_means(_terms(pole, places, size), cell))
        if -pole.real < 1:
            keep &= (np.abs(centres - pole.imag) > 1.5 * cell) | (np.abs(centres - start.imag) < 1.5)
    background = np.concatenate([*fixed, offsets[None]])[:, keep]
    centres, data = centres[keep], data[keep]
    near = np.abs(centres - start.imag) <= max(-start.real, 1.0)
    if len(data) < len(background) + 6 or not near.any():
        return None
    level = float(data[near].mean())
    floor = _FLOOR * min(1.0, start.real**2)
    return _Fit(centres, data / level + floor, background, size, cell, level, floor).run(start)


@dataclass(frozen=True, eq=False)
class _Fit:
    """The unknowns are frequency, log half-width, the pole's peak and skew, then the background's sizes."""

    centres: Floats
    data: Floats
    background: Floats
    size: int
    cell: int
    level: float
    floor: float

    def run(self, start: complex) -> Resonance | None:
        free = np.ones(4 + len(self.background), dtype=bool)
        unknowns, covariance = self._descend(self._first_guess(start), free)
        # Terms that the data do not ask for would only blur the damping, so they are dropped one by one.
        moved, spread = unknowns.copy(), covariance.copy()
        optional = list(range(5, len(free)))
        # A skew of the order of the damping ratio is real, and shifts the peak by that ratio squared.
        if math.exp(2 * unknowns[1]) / unknowns[0] < math.sqrt(abs(covariance[0, 0])):
            optional.append(3)
        while optional:
            # Rounding can leave a term no variance. Such a term stays.
            variances = spread[optional, optional]
            needs = np.where(variances > 1e-100, moved[optional] ** 2 / np.maximum(variances, 1e-100), np.inf)
            if needs.min() > _NEEDED:
                break
            index = optional.pop(int(needs.argmin()))
            pull = spread[index] / spread[index, index]
            trial = moved - pull * moved[index]
            gentle = abs(trial[1] - unknowns[1]) < 0.5 and abs(trial[0] - unknowns[0]) < math.exp(unknowns[1])
            if gentle and self._cost(self._model(trial)) < math.inf:
                moved, spread, free[index] = trial, spread - np.outer(pull, spread[index]), False
        if not free.all():
            unknowns, spread = self._descend(moved, free)
        # Choosing terms by the data leaves more scatter than the chosen model admits.
        return self._result(unknowns, np.abs(covariance.diagonal() + spread.diagonal()) / 2)

    def _descend(self, unknowns: Floats, free: np.ndarray) -> tuple[Floats, Floats]:
        """Damped Fisher scoring. Returns the unknowns and their covariance."""
        model = self._model(unknowns)
        cost, caution = self._cost(model), 1e-3
        for _ in range(40):
            slopes = self._slopes(unknowns) / model * free[:, None]
            information, gradient = slopes @ slopes.T, slopes @ (self.data / model - 1)
            scale = np.diag(information.diagonal() + 1e-100)
            for _ in range(12):
                trial = unknowns + self._limited(
                    np.linalg.solve(information + caution * scale, gradient), unknowns
                )
                trial_model = self._model(trial)
                if (trial_cost := self._cost(trial_model)) < cost:
                    break
                caution *= 5
            else:
                break
            gain, caution = cost - trial_cost, max(caution / 8, 1e-9)
            unknowns, model, cost = trial, trial_model, trial_cost
            if gain * self.cell < 0.01 and caution < 1e-2:
                break
        return unknowns, np.linalg.inv(information + 1e-10 * scale) * np.outer(free, free) / self.cell

    def _pole(self, unknowns: Floats) -> complex:
        return complex(-math.exp(unknowns[1]), unknowns[0])

    def _own(self, unknowns: Floats) -> Floats:
        """The sizes are per unit of area, which the data fix far better than a sharp peak's height."""
        return _terms(self._pole(unknowns), self.centres, self.size) / math.exp(unknowns[1])

    def _model(self, unknowns: Floats) -> Floats:
        return unknowns[2:4] @ self._own(unknowns) + unknowns[4:] @ self.background

    def _cost(self, model: Floats) -> float:
        return (
            float(np.sum(np.log(model) + self.data / model)) if model.min() > 0.3 * self.floor else math.inf
        )

    def _slopes(self, unknowns: Floats) -> Floats:
        own = self._own(unknowns)
        slopes = []
        for index, step in ((0, 1e-4 * math.exp(unknowns[1])), (1, 1e-4)):
            moved = unknowns.copy()
            moved[index] += step
            slopes.append(unknowns[2:4] @ (self._own(moved) - own) / step)
        return np.concatenate([slopes, own, self.background])

    def _limited(self, step: Floats, unknowns: Floats) -> Floats:
        step = step / max(1.0, abs(step[0]) / max(math.exp(unknowns[1]), 0.5), abs(step[1]) / 0.7)
        step[1] = max(step[1], math.log(SHARPEST) - unknowns[1])
        return step

    def _first_guess(self, start: complex) -> Floats:
        """Peaks without skew and a flat background, which cannot make the spectrum negative."""
        unknowns = np.zeros(4 + len(self.background))
        unknowns[:2] = start.imag, math.log(max(-start.real, 0.2))
        positive = np.array([0, 2, *range(3, len(self.background) + 1, 2)])
        terms = np.concatenate([self._own(unknowns), self.background])[positive]
        model = np.convolve(np.pad(self.data, 2, mode="edge"), np.full(5, 0.2), "valid")
        for _ in range(3):
            sizes = optimize.nnls((terms / model).T, self.data / model, maxiter=50 * len(terms))[0]
            sizes[:2] = np.maximum(sizes[:2], [1e-3, self.floor])
            model = sizes @ terms
        unknowns[2 + positive] = sizes
        return unknowns

    def _result(self, unknowns: Floats, variances: Floats) -> Resonance | None:
        pole, model = self._pole(unknowns), self._model(unknowns)
        if unknowns[2] <= 0 or not self.centres[0] < pole.imag < self.centres[-1]:
            return None
        chi_square = float(np.mean((self.data / model - 1) ** 2)) * self.cell
        variances = variances * max(chi_square, 1.0)
        near = np.abs(self.centres - pole.imag) <= max(-pole.real, self.cell)
        if not near.any():
            return None
        own = float(unknowns[2] * self._own(unknowns)[0, near].mean())
        return Resonance(
            pole,
            math.sqrt(variances[0]),
            -pole.real * math.sqrt(variances[1]),
            self.level * unknowns[2] / -pole.real,
            own / max(float(model[near].mean()) - own, self.floor),
            unknowns[2] / math.sqrt(variances[2]),
            (chi_square - 1) / math.sqrt((2 + 6 / self.cell) / len(model)),
            self._shoulder(self.data / model, pole),
        )

    def _shoulder(self, ratios: Floats, pole: complex) -> complex | None:
        best, found = _SHOULDER, None
        for cells in (4, 8, 16) if self.cell > 1 and len(ratios) > 48 else ():
            excess = np.convolve(np.log(ratios), np.ones(cells), "valid") * math.sqrt(self.cell / cells)
            middles = (self.centres[cells - 1 :] + self.centres[: 1 - cells]) / 2
            excess[np.abs(middles - pole.imag) < -1.2 * pole.real] = 0.0
            if excess.max() > best:
                best, found = excess.max(), complex(-0.5 * cells * self.cell, middles[excess.argmax()])
        return found
