"""Leave-one-out validation (Shi 2018, section 3), the choice of a method by it, and the band that it sets."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Flags, Floats
from engine.fatigue.rainflow import Cycles, count_cycles
from engine.reconstruct.dispersion import Dispersion
from engine.reconstruct.estimate import Estimate
from engine.reconstruct.field import Field

Damage = Callable[[Cycles, float], float]
"""Of cycles of curvature (1/m) at a position (m)."""

# No single miss counts as more than this factor, so that one broken gauge does not choose the method.
_WORST_MISS = 30.0
_FEWEST_JUDGES = 4
# Standard errors by which another method must beat kriging. Five are tried, so one would often be luck.
_CLEAR_LEAD = 2.0


def cubed(cycles: Cycles, position: float = 0.0) -> float:
    """Damage on any S-N curve of slope 3, but for a factor."""
    return float((cycles.ranges * cycles.ranges * cycles.ranges) @ cycles.counts)


@dataclass(frozen=True, eq=False)
class Validation:
    """One method's predictions of each sensor that was left out."""

    ratios: Floats
    """Predicted over measured damage (equation 2). NaN beyond the method's reach."""
    size_errors: Floats
    """The logarithm of predicted over measured size, whatever the S-N curve."""

    @property
    def predicted(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.ratios)))

    @property
    def misses(self) -> Floats:
        """The size of each ratio's logarithm."""
        return np.abs(np.log(np.maximum(self.ratios, 1e-300)))

    @property
    def within_two(self) -> float:
        """The share of all the sensors, so that one beyond reach is a miss."""
        return float(np.mean(self.misses <= math.log(2))) if self.predicted else math.nan

    @property
    def median_factor(self) -> float:
        return math.exp(np.nanmedian(self.misses)) if self.predicted else math.nan


class Judge:
    """Holds what each sensor measured. A motion sensor is judged by the curvature that its motion implies."""

    def __init__(self, field: Field, dispersion: Dispersion, damage: Damage) -> None:
        self._field, self._damage = field, damage
        implied = (dispersion.measured[:-1].T * field.phases[1]) ** 2 * (dispersion.motion_signal[:-1].T > 0)
        self._to_curvature = np.where(field.bends, 1.0, implied)[:, :, None]
        self._measured = self._counted(self._to_curvature * np.eye(len(field)), Progress())

    def validate(self, left_out: Estimate, progress: Progress) -> Validation:
        predicted = self._counted(left_out.weights * self._to_curvature, progress)
        ratios = predicted / np.where(self._measured > 0, self._measured, np.nan)
        return Validation(ratios[0], np.log(np.maximum(ratios[1], 1e-300)) / 3)

    def _counted(self, weights: np.ndarray, progress: Progress) -> Floats:
        totals = np.full((2, len(self._field)), np.nan)
        for sensor, history in self._field.each_history(weights):
            progress.check()
            cycles = count_cycles(history)
            totals[:, sensor] = self._damage(cycles, float(self._field.positions[sensor])), cubed(cycles)
        return totals


def best_method(validations: Mapping[str, Validation], gauges: Flags) -> str:
    """The least mean |log ratio| at the sensors that every method reaches. A lead within chance leaves
    kriging the choice. Where there are enough gauges they alone judge, as they measure what is asked."""
    misses = {name: np.minimum(found.misses, math.log(_WORST_MISS)) for name, found in validations.items()}
    judges = ~np.isnan(np.sum(list(misses.values()), axis=0))
    if np.count_nonzero(judges & gauges) >= _FEWEST_JUDGES:
        judges &= gauges
    if np.count_nonzero(judges) < _FEWEST_JUDGES:
        return "kriging"
    best, least = "kriging", 0.0
    for name, own in misses.items():
        excess = (own - misses["kriging"])[judges]
        # A lead of under 2% in damage is of no consequence, however regular it is.
        chance = max(_CLEAR_LEAD * excess.std(ddof=1) / math.sqrt(len(excess)), 0.02)
        if excess.mean() < min(-chance, least):
            best, least = name, excess.mean()
    return best
