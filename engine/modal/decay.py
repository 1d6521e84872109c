"""Recognising a free decay, and fitting all of its modes together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Floats
from engine.modal.component import Component
from engine.modal.spectrum import cell_means
from engine.modal.stretch import LONGEST, Stretch

_SHORTEST = 24


@dataclass(frozen=True, eq=False)
class Decay:
    components: list[Component]
    start: int
    nonlinear: bool
    """A mode needed several poles, as it does when damping or frequency changes with amplitude."""
    doubtful: bool
    """It was fitted only because the user insisted."""


def release_points(values: Floats) -> tuple[int, int] | None:
    """The first loud sample and the last at the top, if the motion dies away from there."""
    tail = np.nan_to_num(values[:, -max(values.shape[1] // 4, 1) :]).mean(axis=1)
    energy = np.zeros(values.shape[1])
    for row, rest in zip(values, tail, strict=True):
        energy += np.nan_to_num(row - rest) ** 2
    top = int(np.flatnonzero(energy >= 0.8 * energy.max())[-1])
    if len(energy) - top < max(_SHORTEST, len(energy) // 10):
        return None
    quarters = cell_means(energy[top:], (len(energy) - top) // 4)
    onset = int(np.argmax(energy > 0.02 * energy.max()))
    # After a long loud stretch, the top is only the largest of many swells.
    fall = 1.15 if top - onset < len(energy) // 5 else 3.0
    if quarters[0] < fall * quarters[2:].max() or quarters[0] < quarters[1]:
        return None
    return onset, top


def fit_decay(
    values: Floats, seeds: Sequence[complex], points: tuple[int, int], progress: Progress, *, insist: bool
) -> Decay | None:
    """None where damped oscillations do not explain the record, unless `insist`. Seeds are in rad/sample."""
    onset, top = points
    fastest = max((seed.imag for seed in seeds), default=math.pi)
    # Averaging runs of samples leaves the poles as they are, and white noise white.
    run = max(min(math.ceil((values.shape[1] - top) / (LONGEST / 4)), int(0.3 / fastest)), 1)
    stretch = Stretch(values, top, run, np.array(seeds, dtype=np.complex128) * run, progress)
    progress.update(0.2, "Fitting the decay")
    stretch.grow()
    if not len(stretch.fit.poles) or (not insist and stretch.unexplained() > 0.3):
        return None
    # A blow takes time and a release may be held, so use the earliest start that the model fits.
    period = round(2 * math.pi * run / stretch.fit.poles[stretch.energies().argmax()].imag)
    for start in dict.fromkeys(
        (0 if onset < 2 * period else onset, onset, top + period // 2, top + 2 * period)
    ):
        progress.update(0.6, "Fitting the decay")
        if start == top or values.shape[1] - start < _SHORTEST or (start > top and stretch.starts_cleanly()):
            continue
        other = Stretch(values, start, run, stretch.fit.poles[stretch.oscillating()], progress)
        if start < top and other.unexplained() > stretch.unexplained() + 0.05:
            continue
        other.grow()
        if other.starts_cleanly():
            stretch = other
            break
    left = stretch.unexplained()
    nonlinear = stretch.merge_repeats()
    doubtful = not (left < 0.03 and stretch.is_decay())
    if doubtful and not insist:
        return None
    return Decay(stretch.components(), stretch.start, nonlinear, doubtful)


def fit_glimpse(values: Floats, progress: Progress) -> list[Component]:
    """The oscillations in a record too short for statistics, if a few explain nearly all of it."""
    stretch = Stretch(values, 0, 1, np.empty(0, dtype=np.complex128), progress)
    stretch.grow()
    stretch.merge_repeats()
    explained = stretch.unexplained() < 0.05 and stretch.is_convincing() and not stretch.wanders()
    return stretch.components() if explained else []
