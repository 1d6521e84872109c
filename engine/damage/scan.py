"""Testing every place on a line for the marks of a flaw: odd gains at the nearest gauges, and a scatterer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Floats
from engine.damage.components import Complexes, Components
from engine.damage.grid import Grid
from engine.damage.wavefield import Gains, WaveField, apply, real_outer

# Lost mass and lost stiffness move the strain opposite ways, and their balance changes with the wavelength.
# So the marks may differ between the fundamental, its second and third harmonics, and the rest.
_CLASS_EDGES = (1.6, 4.0)
_CLASSES = len(_CLASS_EDGES) + 1
_CLASS_CORRELATION = 0.6
_CLASS_ROOT = np.linalg.cholesky(_CLASS_CORRELATION + (1 - _CLASS_CORRELATION) * np.eye(_CLASSES))
MARKS = 4
"""For each class: the gains of three gauges, and the scatterer."""

_WORTH_FREEING = 8.0
_FEWEST_SUSPECTS = 4
_MOST_SUSPECTS = 10
_REFIT_STEPS = 4
# A suspect accounts for the places this near to it.
REACH = 3


@dataclass(frozen=True, eq=False)
class Evidence:
    """At each place, the log-likelihood of its marks θ: slope·θ − ½ θᵀ information θ."""

    grid: Grid
    slope: Floats
    """Shape (places, classes × marks)."""
    information: Floats

    def scores(self, slope: Floats | None = None) -> Floats:
        """The log Bayes factor of a flaw against none, for the measured slope or for others (...,
        places, n)."""
        slope = self.slope if slope is None else slope
        spread, penalty = self._posterior()
        return self._trust() * 0.5 * (slope * (spread @ slope[..., None])[..., 0]).sum(axis=-1) - penalty

    def expected_scores(self, marks: Floats) -> Floats:
        """Of flaws whose marks, shape (..., places, 4), are the same at every frequency."""
        return self.scores((self.information @ np.tile(marks, _CLASSES)[..., None])[..., 0])

    @property
    def penalty(self) -> Floats:
        """What the score charges for the freedom of the marks."""
        return self._posterior()[1]

    def _posterior(self) -> tuple[Floats, Floats]:
        sizes = np.tile(self.grid.mark_sizes, _CLASSES)
        root = np.kron(_CLASS_ROOT, np.eye(MARKS)) * sizes[:, :, None]
        precision = np.eye(sizes.shape[1]) + root.transpose(0, 2, 1) @ self.information @ root
        return root @ np.linalg.solve(precision, root.transpose(0, 2, 1)), 0.5 * np.linalg.slogdet(precision)[
            1
        ]

    def _trust(self) -> Floats:
        """The last gauges have neighbours on one side only, and the supports disturb the wave there."""
        numbers = np.arange(len(self.grid.places))
        return np.interp(np.minimum(numbers, numbers[::-1]), [2, 6], [0.5, 1.0])

    def lone_gain(self, gauge: int) -> tuple[float, float, float]:
        """If one gauge's gain alone had changed: by what share, its standard error, and the score."""
        own = slice(1, None, MARKS)
        slope, information = self.slope[2 * gauge, own].sum(), self.information[2 * gauge, own, own].sum()
        information = max(information, 0.0) + 1.0
        score = self._trust()[2 * gauge] * 0.5 * slope**2 / information - 0.5 * np.log1p(information / 100)
        return float(slope / information), float(information**-0.5), float(score)

    def marks(self, gauge: int) -> tuple[Floats, Floats]:
        """The marks round a gauge at the fundamental, and their covariance."""
        first = slice(MARKS)
        covariance = np.linalg.inv(self.information[2 * gauge, first, first] + np.eye(MARKS))
        return covariance @ self.slope[2 * gauge, first], covariance


@dataclass(frozen=True, eq=False)
class Scan:
    evidence: Evidence
    suspects: tuple[int, ...]
    """The places that stood out most, whether or not they pass a threshold."""
    exhausted: bool
    """Places still stood out when no more could be set free."""


def scan_line(components: Components, grid: Grid, gains: Gains, progress: Progress) -> Scan:
    """Set the most suspect place free, fit the waves again without it, and repeat.

    A flaw's marks are spread over all wavenumbers, so a spectrum that was fitted with them takes them for
    roughness and hides them.
    """
    field = WaveField(components, grid)
    field.log_gains = gains.mean.copy()
    field.fit(gains, steps=8)
    numbers = np.arange(len(grid.places))
    most = int(np.clip(grid.count // 4, 2, _MOST_SUSPECTS))
    fewest = int(np.clip(grid.count // 6, 2, _FEWEST_SUSPECTS))
    suspects: list[int] = []
    model = field.local_model()
    confirmed = True
    while len(suspects) < fewest or (confirmed and len(suspects) < most):
        progress.update(len(suspects) / most, "Searching for flaws")
        # A large flaw widens the local model until it hides in it, and the plain model points at any rough
        # stretch. So they take turns to choose.
        plain = len(suspects) % 2 == 0
        evidence = _evidence(field, (field.covariance(), model[1]) if plain else model, gains, suspects)
        scores = evidence.scores() + (evidence.penalty if plain else 0)
        for place in suspects:
            scores[np.abs(numbers - place) <= REACH] = -np.inf
        suspects.append(int(np.argmax(scores)))
        field.fit(gains, suspects, steps=_REFIT_STEPS)
        model = field.local_model(suspects)
        scores = _evidence(field, model, gains, suspects[:-1]).scores()
        scores[np.abs(numbers - suspects[-1]) > REACH] = -np.inf
        confirmed = scores.max() > _WORTH_FREEING
        if confirmed and np.argmax(scores) != suspects[-1]:
            suspects[-1] = int(np.argmax(scores))
            field.fit(gains, suspects, steps=_REFIT_STEPS)
            model = field.local_model(suspects)

    evidence = _evidence(field, model, gains, suspects)
    owner = np.abs(numbers[:, None] - suspects).argmin(axis=1)
    peaks = []
    for number, place in enumerate(suspects):
        progress.check()
        alone = _evidence(field, model, gains, [other for other in suspects if other != place])
        near = np.flatnonzero((owner == number) & (np.abs(numbers - place) <= REACH))
        evidence.slope[near], evidence.information[near] = alone.slope[near], alone.information[near]
        peaks.append(int(near[np.argmax(alone.scores()[near])]))
    return Scan(evidence, tuple(peaks), bool(confirmed))


def _evidence(
    field: WaveField, model: tuple[Floats, Complexes], gains: Gains, free: Sequence[int]
) -> Evidence:
    grid, count = field.grid, field.grid.count
    covariance, predicted = model
    precision = np.linalg.inv(covariance + field.freedom(free))
    at_places = np.repeat(predicted, 2, axis=1)
    at_places = (at_places[:, 1:] + at_places[:, :-1]) / 2

    # The unknowns are every gauge's gain and then every place's scatterer, each times the wave there.
    waves = np.hstack([predicted, at_places])
    filters = np.concatenate([precision, field.scatterers @ precision], axis=1)
    shapes = field.corrected + predicted * (field.log_gains - gains.mean)
    classes = np.digitize(field.frequencies / field.frequencies[0], _CLASS_EDGES)
    summing = 2.0 * (classes == np.arange(_CLASSES)[:, None])
    slope = summing @ (waves.conj() * apply(filters, shapes)).real
    with_gains = np.tensordot(summing, filters * real_outer(waves, predicted), 1)
    scatter = summing @ ((filters[:, count:] * field.scatterers).sum(axis=2) * np.abs(at_places) ** 2)

    gauges = grid.marked_gauges
    marks = np.column_stack([gauges, count + np.arange(len(gauges))])
    information = np.zeros((len(marks), _CLASSES, MARKS, _CLASSES, MARKS))
    for number in range(_CLASSES):
        block = information[:, number, :, number, :]
        block[:, :, :3] = with_gains[number][marks[:, :, None], gauges[:, None, :]]
        block[:, :3, 3], block[:, 3, 3] = block[:, 3, :3], scatter[number]

    # Whatever the doubt about the calibration could explain is no evidence.
    doubt = np.linalg.inv(
        with_gains[:, :count].sum(axis=0) + np.linalg.inv(gains.covariance + grid.slow_gains)
    )
    size = _CLASSES * MARKS
    coupling = with_gains[:, marks].transpose(1, 0, 2, 3).reshape(len(marks), size, count)
    explained = coupling @ doubt
    return Evidence(
        grid,
        slope[:, marks].transpose(1, 0, 2).reshape(-1, size) - explained @ slope[:, :count].sum(axis=0),
        information.reshape(-1, size, size) - explained @ coupling.transpose(0, 2, 1),
    )
