"""Searching a line for flaws: set the most suspect place free, fit the waves again without it, and repeat.

A flaw's marks are spread over all wavenumbers, so a spectrum that was fitted with them takes them for
roughness and hides them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.damage.components import Components, Indices
from engine.damage.evidence import Evidence, evidence_in
from engine.damage.flaw_priors import ANY_MARKS
from engine.damage.grid import Grid
from engine.damage.wavefield import Gains, WaveField

REACH = 3
"""A suspect accounts for the places this near to it, in half spacings."""

_WORTH_FREEING = 6.0
_FEWEST_SUSPECTS = 3
_MOST_SUSPECTS = 10
_FIRST_STEPS = 6
# A fit with few gauges converges slowly, and costs little.
_REFIT_STEPS, _SMALL_REFIT_STEPS = 3, 8
_SMALL = 40


@dataclass(frozen=True, eq=False)
class Scan:
    evidence: Evidence
    exhausted: bool
    """Places still stood out when no more could be set free."""
    misfit: float
    """How far a usual gauge is from what its neighbours predict, as a share of the local amplitude."""


def scan_line(components: Components, grid: Grid, gains: Gains, progress: Progress) -> Scan:
    search = _Search(WaveField(components, grid), gains, progress)
    most = int(np.clip(grid.count // 4, 2, _MOST_SUSPECTS))
    fewest = int(np.clip(grid.count // 6, 2, _FEWEST_SUSPECTS))
    confirmed = True
    while len(search.suspects) < fewest or (confirmed and len(search.suspects) < most):
        progress.update(len(search.suspects) / most, "Searching for flaws")
        # A large flaw widens the local model until it hides in it, and the plain model points at any rough
        # stretch. So they take turns to choose.
        search.add(plain=len(search.suspects) % 2 == 0)
        score, best = search.peak(-1)
        confirmed = score > _WORTH_FREEING
        if confirmed:
            search.move({-1: best})
    # The first suspects were placed while other flaws still disturbed the fit.
    peaks = [search.peak(number) for number in range(len(search.suspects))]
    search.move({number: best for number, (score, best) in enumerate(peaks) if score > _WORTH_FREEING})
    return Scan(search.evidence(), confirmed and len(search.suspects) == most, search.misfit())


class _Search:
    """The field as fitted with its suspects free."""

    def __init__(self, field: WaveField, gains: Gains, progress: Progress) -> None:
        self.field, self.gains, self.progress = field, gains, progress
        self.suspects: list[int] = []
        field.log_gains = gains.mean.copy()
        field.fit(gains, steps=_FIRST_STEPS)
        self._model = field.covariance(), field.predicted()
        self._tests: dict[int | None, Evidence] = {}

    def add(self, *, plain: bool) -> None:
        if plain:
            found = evidence_in(
                self.field, (self.field.covariance(), self._model[1]), self.gains, self.suspects
            )
            scores = found.fit_and_penalty(found.slope, ANY_MARKS)[0] * found.trust()
        else:
            scores = self._tested(None).scores()
        self.suspects.append(int(np.argmax(np.where(self._owners() < 0, scores, -np.inf))))
        self._refit()

    def peak(self, number: int) -> tuple[float, int]:
        """The highest score near a suspect, and its place."""
        number %= len(self.suspects)
        scores = np.where(self._owners() == number, self._tested(self.suspects[number]).scores(), -np.inf)
        return float(scores.max()), int(scores.argmax())

    def move(self, places: dict[int, int]) -> None:
        if any(self.suspects[number] != place for number, place in places.items()):
            for number, place in places.items():
                self.suspects[number] = place
            self._refit()

    def evidence(self) -> Evidence:
        """Near each suspect with only the others free, and elsewhere with all of them free."""
        whole, owners = self._tested(None), self._owners()
        for number, place in enumerate(self.suspects):
            alone, near = self._tested(place), owners == number
            whole.slope[near], whole.information[near] = alone.slope[near], alone.information[near]
        return whole

    def misfit(self) -> float:
        field = self.field
        errors = (np.abs(field.corrected - self._model[1]) ** 2).sum(axis=0) / field.local_power.sum(axis=0)
        clear = self._owners()[::2] < 0
        return float(np.sqrt(np.median(errors[clear] if clear.any() else errors)))

    def _owners(self) -> Indices:
        """The suspect that accounts for each place, or −1."""
        apart = np.abs(
            np.arange(len(self.field.grid.places))[:, None] - np.array([*self.suspects, -2 * REACH])
        )
        return np.where(apart.min(axis=1) <= REACH, apart.argmin(axis=1), -1)

    def _refit(self) -> None:
        self.progress.check()
        steps = _SMALL_REFIT_STEPS if self.field.grid.count <= _SMALL else _REFIT_STEPS
        self.field.fit(self.gains, self.suspects, steps=steps)
        self._model = self.field.local_covariance(self.suspects), self.field.predicted(self.suspects)
        self._tests.clear()

    def _tested(self, suspect: int | None) -> Evidence:
        self.progress.check()
        if suspect not in self._tests:
            free = [place for place in self.suspects if place != suspect]
            self._tests[suspect] = evidence_in(self.field, self._model, self.gains, free)
        return self._tests[suspect]
