"""What Shi's five methods share: one fit for each fold, and reading motion sensors beside gauges."""

from __future__ import annotations

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Flags, Floats
from engine.reconstruct.dispersion import Dispersion
from engine.reconstruct.estimate import Estimate
from engine.reconstruct.field import Field

# POD keeps the modes, and MPR the frequencies, that hold this share of the energy (Shi 2018, 3.3 and 3.4).
KEPT_ENERGY = 0.99
EVERY_SENSOR = -1


class PublishedMethod:
    """Subclasses write `fit`."""

    def __init__(self, field: Field, dispersion: Dispersion, modes: int | None = None) -> None:
        self.field, self.dispersion, self.modes = field, dispersion, modes
        self.condition = 1.0
        """The worst condition number among the least-squares fits that matter, with all sensors."""
        self.chosen = ""
        """What the fit with all sensors chose, in words."""

    def fit(self, fold: int, positions: Floats, bends: bool) -> Floats:
        """Weights (bands, places, sensors) on readings whose polarity and noise are already dealt with."""
        raise NotImplementedError

    def at(self, positions: Floats, *, bends: bool) -> Estimate:
        return _certain(self._weights(EVERY_SENSOR, positions, bends))

    def left_out(self, progress: Progress) -> Estimate:
        field = self.field
        rows = [
            self._weights(sensor, field.positions[sensor : sensor + 1], bool(field.bends[sensor]))
            for sensor in progress.each(range(len(field)), "Leaving out each sensor")
        ]
        return _certain(np.concatenate(rows, axis=1))

    def layouts(self, fold: int) -> list[tuple[Flags, Flags]]:
        """Pairs of (bands, the sensors that serve in them). Motion sensors serve only above their noise."""
        used, moving = self.field.folds[fold], self.dispersion.motion_signal[fold] > 0
        pairs = [(moving, used), (~moving, used & self.field.bends)]
        return [(bands, sensors) for bands, sensors in pairs if bands.any() and sensors.any()]

    def stiffening(self, fold: int, positions: Floats) -> Floats:
        """Curvature over displacement, k², for each band's waves: shape (bands, places)."""
        slope = self.field.span.phases(positions, self.field.frequencies)[1]
        return (self.dispersion.measured[fold, :, None] * slope) ** 2

    def as_curvature(self, fold: int) -> Floats:
        """The factors (bands, sensors) that turn readings into curvature; 0 for those that do not serve."""
        field, moving = self.field, self.dispersion.motion_signal[fold, :, None] > 0
        stiffening = (self.dispersion.measured[fold, :, None] * field.phases[1]) ** 2
        return field.folds[fold] * np.where(field.bends, 1.0, moving * stiffening)

    def energetic_bands(self, fold: int) -> Flags:
        """From the lowest up to the one that completes `KEPT_ENERGY` (Shi 2018, 3.4)."""
        energy = (self.field.power * self.as_curvature(fold) ** 2).sum(axis=1)
        return np.asarray(np.cumsum(energy) - energy < KEPT_ENERGY * energy.sum())

    def _weights(self, fold: int, positions: Floats, bends: bool) -> Floats:
        polarity = self.dispersion.polarity[fold]
        weights = self.fit(fold, positions, bends) * np.where(self.field.bends, polarity, 1.0)
        return weights * (polarity if bends else self.dispersion.moves[fold, :, None, None])


def _certain(weights: Floats) -> Estimate:
    return Estimate(weights.astype(complex), np.zeros(weights.shape[:2]), np.zeros(weights.shape[1]))
