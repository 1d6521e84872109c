"""Kriging: in each band of frequencies, a Gaussian process along the riser.

The posterior mean is too smooth far from the sensors, and would miss damage. So each band's mean is scaled
up to the posterior's expected variance, which keeps the measured rise and fall of the vibration in time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from engine.reconstruct.covariance import Candidates, WaveModel, nearness
from engine.reconstruct.dispersion import Dispersion
from engine.reconstruct.envelope import Envelope
from engine.reconstruct.estimate import Estimate
from engine.reconstruct.field import Field, variance_of
from engine.reconstruct.search import AMPLE_SENSORS, Posterior, Search

# The share of the riser's length over which neighbouring sensors speak for a place's level.
_NEIGHBOURHOOD = 0.07
_MOST_FROM_NEIGHBOURS = 0.6
# Below this share of a band's mode number, integration would raise mostly error.
_LONGEST_WAVES = 0.3
# The error in the local k², which no motion sensor that is left out can reveal.
_INFERRED_STRAIN = 0.1


@dataclass(frozen=True, eq=False)
class _Band:
    """The last fold of a `Posterior`, which has all the sensors."""

    model: WaveModel
    candidates: Candidates
    inverses: Complexes
    variances: Floats
    probability: Floats
    scale: Floats
    logs: Floats
    divisors: Floats
    realisations: float

    @classmethod
    def of(cls, model: WaveModel, found: Posterior) -> _Band:
        likely = found.probability[:, -1] > 0
        chosen = found.chosen[likely, -1]
        return cls(
            model,
            found.candidates[chosen],
            found.inverses[chosen],
            found.variances[chosen],
            found.probability[likely, -1:],
            found.scale[likely, -1:],
            found.logs[-1].copy(),
            found.divisors[-1].copy(),
            float(found.realisations[-1]),
        )


class Kriging:
    def __init__(self, field: Field, dispersion: Dispersion, progress: Progress) -> None:
        self._field, self.dispersion, self._envelope = field, dispersion, Envelope(field)
        self._bands: dict[int, _Band] = {}
        self._left_out = _empty(field, len(field))
        self._left_out.doubt[:] = self._envelope.left_out()
        # A band of nothing but noise is no part of the riser's response.
        has_gauges = (field.folds & field.bends).any(axis=1, keepdims=True)
        signal = np.where(has_gauges, dispersion.gauge_signal, dispersion.motion_signal)
        self._bending = np.sqrt(signal) * dispersion.polarity[:, None]
        alive = (signal + dispersion.moves).any(axis=0)
        effort = np.cumsum(dispersion.matters.any(axis=0) + 0.1 * alive)
        for band in np.flatnonzero(alive).tolist():
            progress.update(effort[band] / effort[-1], "Fitting the waves")
            search = Search(field, dispersion, self._envelope, band)
            found = search.run(progress)
            self._bands[band] = _Band.of(search.model, found)
            if len(field) > 1:
                self._predict_left_out(band, search.model, found)

    def left_out(self, progress: Progress) -> Estimate:
        return self._left_out

    def at(self, positions: Floats, *, bends: bool) -> Estimate:
        if not bends and self._field.bends.all() and self._field.span.pinned:
            return self._integrated(positions)
        return self._kriged(positions, bends)

    def _kriged(self, positions: Floats, bends: bool) -> Estimate:
        field, kinds = self._field, np.full(len(positions), bends)
        estimate = _empty(field, len(positions))
        spread, estimate.doubt[:] = self._envelope.at(positions, kinds)
        if bends and not field.bends.any():
            estimate.doubt[:] += _INFERRED_STRAIN**2
        gates = (self._bending if bends else self.dispersion.moves)[-1]
        phase, slope = field.span.phases(positions, field.frequencies)
        near, around = nearness(field, positions, kinds), self._around(positions)
        for number, band in self._bands.items():
            if not gates[number]:
                continue
            places = band.model.places(kinds, phase[number], slope[number], near)
            covariance, variance = band.model.with_sensors(band.candidates, places)
            weights = covariance @ band.inverses
            say = around * self._comparable(number)[-1]
            level = say @ (field.power[number] * band.divisors**2) / (band.variances @ say.T)
            unknown = variance - (weights * covariance.conj()).real.sum(axis=2)
            unknown *= _tempered(band.scale, level, len(field))
            found = _blend(
                weights * band.divisors, unknown, band.probability, band.realisations, field.cross[number]
            )
            _store(estimate, number, *found, gates[number] * np.exp(spread @ band.logs))
        return estimate

    def _integrated(self, positions: Floats) -> Estimate:
        """Displacement from the sine series of the curvature, which holds whatever the local wavelength."""
        field, moves, modes = self._field, self.dispersion.moves[-1], self.dispersion.measured[-1]
        count = int(np.clip(2 * modes[self.dispersion.matters[-1]].max(initial=0), 96, 400))
        grid, numbers = (np.arange(count) + 0.5) / count, np.arange(1, count)
        curvature = self._kriged(grid * field.span.length, True).weights
        series = 2 / count * np.sin(np.pi * np.outer(numbers, grid))
        wavenumbers = np.pi / field.span.length * numbers
        shapes = np.sin(np.outer(positions, wavenumbers)) / wavenumbers**2
        estimate = _empty(field, len(positions))
        for band in np.flatnonzero(moves):
            kept = moves[band] / (1 + (_LONGEST_WAVES * modes[band] / numbers) ** 8)
            coefficients = kept[:, None] * (series @ curvature[band].view(float))
            estimate.weights[band] = (shapes @ coefficients).view(complex)
        return estimate

    def _predict_left_out(self, band: int, model: WaveModel, found: Posterior) -> None:
        field, sensors = self._field, np.arange(len(self._field))
        chosen, divisors = found.chosen[:, :-1], found.divisors[:-1]
        rows = found.inverses[chosen, sensors]
        pivots = rows[:, sensors, sensors].real
        say = self._around(field.positions) * field.folds[:-1] * self._comparable(band)[:-1]
        level = (say * divisors**2) @ field.power[band] / (found.variances[chosen] * say).sum(axis=2)
        unknown = 1 / pivots - model.own_noise(found.candidates)[chosen, sensors]
        unknown *= _tempered(found.scale[:, :-1], level, len(field) - 1)
        weights = -rows / pivots[..., None] * divisors
        blended = _blend(
            weights, unknown, found.probability[:, :-1], found.realisations[:-1], field.cross[band]
        )
        gates = np.where(field.bends, self._bending[:-1, band], self.dispersion.moves[:-1, band])
        _store(self._left_out, band, *blended, gates * np.exp(found.logs.diagonal()))

    def _around(self, positions: Floats) -> Floats:
        apart = np.abs(positions[:, None] - self._field.positions) / self._field.span.length
        return np.exp(-apart / _NEIGHBOURHOOD)

    def _comparable(self, band: int) -> Floats:
        """For each fold, the factors that put the variances of gauges and motion sensors on one scale."""
        wavenumbers = self.dispersion.modes[:, band, None] * self._field.phases[1][band]
        return np.where(self._field.bends, wavenumbers**-4, 1.0)


def _tempered(scale: Floats, level: Floats, sensors: int) -> Floats:
    """Few sensors fix the likeliest scale poorly, so it is drawn towards the level that they read nearby."""
    share = _MOST_FROM_NEIGHBOURS * max(1 - sensors / AMPLE_SENSORS, 0.0)
    return scale ** (1 - share) * level**share


def _blend(
    weights: Complexes, unknown: Floats, probability: Floats, realisations: Floats | float, cross: Complexes
) -> tuple[Complexes, Floats]:
    """Average over candidates, the first axis. Gives the scaled mean, and the scatter of the variance."""
    known, unknown = variance_of(weights, cross), np.maximum(unknown, 0.0)
    expected = (probability * (known + unknown)).sum(axis=0)
    # Within a candidate, the variance of a wave with a Gaussian error is noncentral chi-squared.
    scatter = unknown * (2 * known + unknown) / realisations + (known + unknown - expected) ** 2
    mean = (probability[..., None] * weights).sum(axis=0)
    gain = np.sqrt(expected / (variance_of(mean, cross) + 1e-12 * expected + 1e-300))
    return mean * gain[:, None], np.sqrt((probability * scatter).sum(axis=0))


def _store(estimate: Estimate, band: int, weights: Complexes, scatter: Floats, size: Floats) -> None:
    estimate.weights[band], estimate.scatter[band] = weights * size[:, None], scatter * size**2


def _empty(field: Field, places: int) -> Estimate:
    shape = (len(field.bands), places)
    return Estimate(np.zeros((*shape, len(field)), complex), np.zeros(shape), np.zeros(places))
