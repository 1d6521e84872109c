"""The likelihood of a flaw's marks at every place: odd gains at the nearest gauges, and a scatterer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats
from engine.damage.components import Complexes
from engine.damage.flaw_priors import CLASS_EDGES, CLASSES, MARKS, PRIORS, Prior
from engine.damage.grid import Grid
from engine.damage.matrices import apply, inverse, real_outer
from engine.damage.wavefield import Gains, WaveField


@dataclass(frozen=True, eq=False)
class Evidence:
    """At each place, the log-likelihood of its marks θ: slope·θ − ½ θᵀ information θ."""

    grid: Grid
    slope: Floats
    """Shape (places, classes × marks)."""
    information: Floats

    def scores(self, slope: Floats | None = None, *, priors: Sequence[Prior] = PRIORS) -> Floats:
        """The log Bayes factor of a flaw against none, for the measured slope or others (..., places, n)."""
        slope = self.slope if slope is None else slope
        best = np.max([np.subtract(*self.fit_and_penalty(slope, prior)) for prior in priors], axis=0)
        return best * np.where(best > 0, self.trust(), 1.0)

    def fit_and_penalty(self, slope: Floats, prior: Prior) -> tuple[Floats, Floats]:
        """What the marks explain, and what their freedom costs."""
        rows = np.arange(len(self.slope)) % 2
        mean, root = prior.mean[rows], prior.root[rows]
        pull = (self.information @ mean[..., None])[..., 0]
        precision = np.eye(mean.shape[1]) + root.transpose(0, 2, 1) @ self.information @ root
        spread = root @ np.linalg.solve(precision, root.transpose(0, 2, 1))
        rest = slope - pull
        fit = (mean * (slope - pull / 2) + rest * (spread @ rest[..., None])[..., 0] / 2).sum(axis=-1)
        return fit, 0.5 * np.linalg.slogdet(precision)[1]

    def expected_scores(self, marks: Floats) -> Floats:
        """Of flaws whose marks, shape (..., places, 4), are the same at every frequency."""
        return self.scores((self.information @ np.tile(marks, CLASSES)[..., None])[..., 0])

    def trust(self) -> Floats:
        """The last gauges have neighbours on one side only, and a support's reflection makes rough nodes."""
        numbers = np.arange(len(self.grid.places))
        inside = np.minimum(numbers, numbers[::-1])
        beyond_the_nodes = np.interp(inside / len(numbers), [0.04, 0.12], [0.4, 1.0])
        return np.interp(inside, [2, 6], [0.5, 1.0]) * beyond_the_nodes

    def lone_gain(self, gauge: int) -> tuple[float, float, float]:
        """If one gauge's gain alone had changed: by what share, its standard error, and the score."""
        own = slice(1, None, MARKS)
        slope, information = self.slope[2 * gauge, own].sum(), self.information[2 * gauge, own, own].sum()
        information = max(information, 0.0) + 1.0
        score = self.trust()[2 * gauge] * 0.5 * slope**2 / information - 0.5 * np.log1p(information / 100)
        return float(slope / information), float(information**-0.5), float(score)

    def marks(self, gauge: int) -> tuple[Floats, Floats]:
        """The marks round a gauge at the fundamental, and their covariance."""
        first = slice(MARKS)
        covariance = inverse(self.information[2 * gauge, first, first] + np.eye(MARKS))
        return covariance @ self.slope[2 * gauge, first], covariance


def evidence_in(
    field: WaveField, model: tuple[Floats, Complexes], gains: Gains, free: Sequence[int]
) -> Evidence:
    """Under a covariance and a prediction of the shapes, whatever the marks at the `free` places may be."""
    grid, count = field.grid, field.grid.count
    covariance, predicted = model
    precision = inverse(covariance + field.freedom(free))
    at_places = np.repeat(predicted, 2, axis=1)
    at_places = (at_places[:, 1:] + at_places[:, :-1]) / 2

    # The unknowns are every gauge's gain and then every place's scatterer, each times the wave there.
    waves = np.hstack([predicted, at_places])
    filters = np.concatenate([precision, field.scatterers @ precision], axis=1)
    shapes = field.corrected + predicted * (field.log_gains - gains.mean)
    classes = np.digitize(field.frequencies / field.frequencies[0], CLASS_EDGES)
    summing = 2.0 * (classes == np.arange(CLASSES)[:, None])
    slope = summing @ (waves.conj() * apply(filters, shapes)).real
    with_gains = np.tensordot(summing, filters * real_outer(waves, predicted), 1)
    scatter = summing @ ((filters[:, count:] * field.scatterers).sum(axis=2) * np.abs(at_places) ** 2)

    gauges = grid.marked_gauges
    marks = np.column_stack([gauges, count + np.arange(len(gauges))])
    information = np.zeros((len(marks), CLASSES, MARKS, CLASSES, MARKS))
    for number in range(CLASSES):
        block = information[:, number, :, number, :]
        block[:, :, :3] = with_gains[number][marks[:, :, None], gauges[:, None, :]]
        block[:, :3, 3], block[:, 3, 3] = block[:, 3, :3], scatter[number]

    # Whatever the doubt about the calibration could explain is no evidence.
    doubt = inverse(with_gains[:, :count].sum(axis=0) + inverse(gains.covariance + grid.slow_gains))
    size = CLASSES * MARKS
    coupling = with_gains[:, marks].transpose(1, 0, 2, 3).reshape(len(marks), size, count)
    explained = coupling @ doubt
    return Evidence(
        grid,
        slope[:, marks].transpose(1, 0, 2).reshape(-1, size) - explained @ slope[:, :count].sum(axis=0),
        information.reshape(-1, size, size) - explained @ coupling.transpose(0, 2, 1),
    )
