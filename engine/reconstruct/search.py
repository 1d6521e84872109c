"""Choosing one band's covariance by its likelihood, for all folds at once.

One inverse gives a candidate's likelihood without each sensor in turn (Rasmussen and Williams 2006,
section 5.4.2). So each fold can climb by its own sensors alone, and pay only where it goes its own way.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from engine.core.progress import Progress
from engine.core.record import Complexes, Flags, Floats, Indices
from engine.reconstruct.covariance import CHOICES, NUGGETS, Candidates, WaveModel
from engine.reconstruct.dispersion import MODE_NUMBERS, Dispersion, log_prior, nearest
from engine.reconstruct.envelope import Envelope, misfit_forms
from engine.reconstruct.field import Field, variance_of

_NAMES = list(CHOICES)
_SIZES = [len(choice.values) for choice in CHOICES.values()]
# The steps that each sweep tries, in order. The envelope is fitted again between sweeps.
_ONE, _TWO = (-1, 1), (-2, 2)
_SWEEPS: tuple[dict[str, tuple[int, ...]], ...] = (
    {"mode": (-4, -2, 2, 4), "lean": _TWO, "rough": (-2, 2, 4), "noise": (-2, 2, 4)},
    {
        "width": _TWO,
        "mode": _ONE,
        "lean": _ONE,
        "parting": _ONE,
        "rough": _ONE,
        "noise": _ONE,
        "pinned": (-1,),
    },
    {"rough": _ONE, "noise": _ONE, "width": _ONE, "lean": _ONE, "parting": _ONE, "mode": (-2, -1, 1, 2)},
)
_FURTHEST = 7
_BATCH_ELEMENTS = 20_000
_MOST_KEPT = 6
# With fewer sensors than this the likelihood counts for less, as so many choices would fit them too well.
AMPLE_SENSORS = 24


@dataclass(frozen=True, eq=False)
class Posterior:
    """The likeliest candidates of each fold."""

    candidates: Candidates
    inverses: Complexes
    """Of their covariances among all the sensors."""
    variances: Floats
    """The diagonals of those covariances."""
    chosen: Indices
    """Shape (kept, folds), best first. The next two are alike."""
    probability: Floats
    scale: Floats
    """The factor on the covariance that fits best."""
    logs: Floats
    """Of the envelope, shape (folds, sensors)."""
    divisors: Floats
    """1 over the envelope, with the sensors' polarity; 0 for the sensor that is left out."""
    realisations: Floats
    """Shape (folds,)."""


class Search:
    def __init__(self, field: Field, dispersion: Dispersion, envelope: Envelope, band: int) -> None:
        self._field, self._dispersion, self._envelope, self._band = field, dispersion, envelope, band
        self._cross = field.cross[band]
        self._expected, self._measured = dispersion.modes[:, band], nearest(dispersion.measured[:, band])
        self._searching = dispersion.matters[:, band]
        self._realisations = _realisations(self._cross, field)
        highest = max(nearest(self._expected).max(), self._measured.max()) + _FURTHEST
        self.model = WaveModel(field, band, MODE_NUMBERS[min(highest, len(MODE_NUMBERS) - 1)], envelope.near)
        self._signs: Floats = np.where(field.bends, dispersion.polarity[:, None], 1.0) * field.folds
        self._logs = np.zeros(field.folds.shape)
        self._divisors = self._signs
        self._inverses: dict[int, tuple[Complexes, float, Floats]] = {}
        self._scores: dict[int, tuple[Floats, Floats]] = {}
        self._visits: list[Indices] = []

    def run(self, progress: Progress) -> Posterior:
        state = self._start()
        if not self._searching.any():
            self._best(state[None])
            return self._posterior()
        bends = self._field.bends
        applies = {"rough": bends.any(), "noise": not bends.all(), "pinned": self._field.span.pinned}
        for sweep, steps in enumerate(_SWEEPS):
            if sweep == len(_SWEEPS) - 1:
                self._searching = self._dispersion.matters_most[:, self._band]
            if not self._searching.any():
                break
            if sweep:
                self._fit_envelope(state)
            for name in (name for name in steps if applies.get(name, True)):
                progress.check()
                moves = np.tile(state, (len(steps[name]) + 1, 1, 1))
                column = _NAMES.index(name)
                moves[1:, :, column] += np.array(steps[name])[:, None]
                if name == "mode" and not sweep:
                    moves = np.concatenate([moves, state[None]])
                    moves[-1, :, column] = self._measured
                moves[:, :, column] = np.clip(moves[:, :, column], 0, _SIZES[column] - 1)
                state = self._best(np.where(self._searching[:, None], moves, state))
        return self._posterior()

    def _start(self) -> Candidates:
        state = np.tile([choice.start for choice in CHOICES.values()], (len(self._expected), 1))
        state[:, 0] = nearest(self._expected)
        state[:, _NAMES.index("pinned")] = self._field.span.pinned
        signals = {"rough": self._dispersion.gauge_signal, "noise": self._dispersion.motion_signal}
        for (name, signal), kind in zip(
            signals.items(), (self._field.bends, ~self._field.bends), strict=True
        ):
            least = np.where(self._searching, 0.02, 0.1)
            noise = np.maximum(1 / np.maximum(signal[:, self._band], 1e-4) - 1, least)
            place = np.minimum(np.searchsorted(NUGGETS, noise), len(NUGGETS) - 1)
            state[:, _NAMES.index(name)] = place if kind.any() else 0
        return state

    def _fit_envelope(self, state: Candidates) -> None:
        moving, folds = self._searching, self._field.folds
        inverses = np.array([self._inverses[code][0] for code in _codes(state[moving]).tolist()])
        signs = self._signs[moving]
        misfit = misfit_forms(inverses, ~folds[moving], self._cross) * signs[:, :, None] * signs[:, None, :]
        self._logs[moving] = self._envelope.improved(
            self._logs[moving], folds[moving], misfit, self._realisations[moving]
        )
        self._divisors = self._signs * np.exp(-self._logs)
        # The folds that stay as they are keep their candidates.
        self._visits = [np.where(moving, _codes(state), visited) for visited in self._visits]
        self._scores = {}

    def _best(self, moves: Candidates) -> Candidates:
        """`moves` has shape (moves, folds, hyperparameters). The first of equals wins."""
        visited = _codes(moves)
        self._visits.append(visited)
        return moves[self._looked_up(visited)[0].argmax(axis=0), np.arange(moves.shape[1])]

    def _looked_up(self, visited: Indices) -> tuple[Floats, Floats]:
        """The scores and the scales of codes that have one column for each fold."""
        distinct = sorted(set(visited.ravel().tolist()))
        new = [code for code in distinct if code not in self._scores]
        batch = max(_BATCH_ELEMENTS // len(self._field) ** 2, 1)
        for start in range(0, len(new), batch):
            self._score(new[start : start + batch])
        table = np.array([self._scores[code] for code in distinct])
        found = table[np.searchsorted(distinct, visited), :, np.arange(visited.shape[1])]
        return found[..., 0], found[..., 1]

    def _score(self, codes: list[int]) -> None:
        if fresh := [code for code in codes if code not in self._inverses]:
            covariances = self.model.among_sensors(_candidates(fresh))
            self._inverses |= dict(zip(fresh, map(_inverted, covariances), strict=True))
        inverse = np.array([self._inverses[code][0] for code in codes])
        volume = np.array([[self._inverses[code][1]] for code in codes])
        divisors, cross, candidates = self._divisors, self._cross, _candidates(codes)
        misfit = ((divisors @ (inverse.real * cross.real + inverse.imag * cross.imag)) * divisors).sum(axis=2)
        pivots = np.einsum("cii->ci", inverse).real
        misfit[:, :-1] -= variance_of(inverse * divisors[:-1], cross) / pivots
        counts = self._field.folds.sum(axis=1)
        scale = np.maximum(misfit, 1e-300) / np.maximum(counts, 1)
        likelihood = -counts * np.log(scale) - np.hstack([volume + np.log(pivots), volume])
        prior = sum(choice.prior[candidates[:, n, None]] for n, choice in enumerate(CHOICES.values()))
        prior = prior + log_prior(MODE_NUMBERS[candidates[:, :1]], self._expected)
        # Free ends also soak up other misfit, the more so with many sensors, so they must fit far better.
        prior -= (candidates[:, _NAMES.index("pinned"), None] == 0) * np.clip(
            0.4 * self._realisations * counts, 4, 20
        )
        self._scores |= dict(
            zip(codes, zip(self._realisations * likelihood + prior, scale, strict=True), strict=True)
        )

    def _posterior(self) -> Posterior:
        """A fold counts only what it tried itself: other folds' paths were led by the sensor it lacks."""
        visited = np.sort(np.vstack(self._visits), axis=0)
        scores, scales = self._looked_up(visited)
        scores[1:][visited[1:] == visited[:-1]] = -np.inf
        order = np.argsort(-scores, axis=0, kind="stable")[:_MOST_KEPT]
        probability = np.exp(np.take_along_axis(scores, order, 0) - scores.max(axis=0))
        probability[probability < 0.05] = 0.0
        used, chosen = np.unique(np.take_along_axis(visited, order, 0), return_inverse=True)
        return Posterior(
            _candidates(used.tolist()),
            np.array([self._inverses[code][0] for code in used.tolist()]),
            np.array([self._inverses[code][2] for code in used.tolist()]),
            chosen.reshape(order.shape),
            probability / probability.sum(axis=0),
            np.take_along_axis(scales, order, 0),
            self._logs,
            self._divisors,
            self._realisations,
        )


def _codes(candidates: Candidates) -> Indices:
    return np.asarray(np.ravel_multi_index(tuple(np.moveaxis(candidates, -1, 0)), _SIZES))


def _candidates(codes: list[int]) -> Candidates:
    return np.array(np.unravel_index(codes, _SIZES)).T


def _inverted(covariance: Complexes) -> tuple[Complexes, float, Floats]:
    """The inverse, the logarithm of the determinant, and the diagonal."""
    factor, _ = lapack.zpotrf(covariance, lower=True)
    half, _ = lapack.ztrtri(factor, lower=True)
    return half.conj().T @ half, 2 * float(np.log(factor.diagonal().real).sum()), covariance.diagonal().real


def _realisations(cross: Complexes, field: Field) -> Floats:
    """How many independent shapes a band holds, for each fold. A steady wave is one, however many bins."""
    counts = []
    kinds: tuple[Flags, ...] = (field.bends, ~field.bends)
    for kind in kinds:
        used = (field.folds & kind).astype(float)
        squares = ((used @ np.abs(cross) ** 2) * used).sum(axis=1)
        counts.append((used @ cross.diagonal().real) ** 2 / np.maximum(squares, 1e-300))
    trust = np.clip(2 * field.folds.sum(axis=1) / AMPLE_SENSORS, 0.6, 2.0)
    return np.maximum(np.maximum(counts[0], counts[1]), 1.0) * trust
