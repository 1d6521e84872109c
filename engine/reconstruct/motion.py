"""The reconstructed riser: its displacement and curvature at any position, by any of the six methods."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine.core.errors import InputError, suggestion
from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from engine.core.sensor import Direction
from engine.core.setup import Setup
from engine.reconstruct.cautions import cautions
from engine.reconstruct.dispersion import find_dispersion
from engine.reconstruct.estimate import Estimate, Method
from engine.reconstruct.field import Field
from engine.reconstruct.interpolation import ModalPhase, ProperOrthogonal
from engine.reconstruct.kriging import Kriging
from engine.reconstruct.readings import Readings, read_plane
from engine.reconstruct.uncertainty import calibration, size_spread
from engine.reconstruct.validation import Damage, Judge, Validation, best_method, cubed
from engine.reconstruct.waveforms import Hybrid, ModifiedWaveforms, WeightedWaveforms
from engine.signals.measurement import Measurement
from engine.structure.pipe import on_riser

_PUBLISHED = {
    "wwa": WeightedWaveforms,
    "modified-wwa": ModifiedWaveforms,
    "pod": ProperOrthogonal,
    "mpr": ModalPhase,
    "hybrid": Hybrid,
}
METHODS = (*_PUBLISHED, "kriging")
_INTEGRATION_POINTS = 201


@dataclass(frozen=True, eq=False)
class Fit:
    """The slow part, which depends on neither the method nor the S-N curve."""

    readings: Readings
    kriging: Kriging

    @classmethod
    def of(cls, measurement: Measurement, setup: Setup, direction: Direction, progress: Progress) -> Fit:
        readings = read_plane(measurement, setup, direction, progress.part(0.0, 0.15))
        dispersion = find_dispersion(readings.field, progress.part(0.15, 0.25))
        if not dispersion.share[-1].any():
            raise InputError(
                "reconstruction found no vibration that stands out of the sensors' noise",
                remedy="Choose a time range in which the riser moves",
            )
        return cls(readings, Kriging(readings.field, dispersion, progress.part(0.25, 1.0)))

    def motion(
        self,
        method: str | None,
        *,
        modes: int | None = None,
        damage: Damage = cubed,
        validate_all: bool = False,
        progress: Progress,
    ) -> Motion:
        field, dispersion = self.readings.field, self.kriging.dispersion
        if method is not None and method not in METHODS:
            raise InputError(f"the method '{method}' is unknown", remedy=suggestion(method, METHODS))
        methods: dict[str, Method] = {
            name: kind(field, dispersion, modes) for name, kind in _PUBLISHED.items()
        }
        methods["kriging"] = self.kriging
        names = [name for name in METHODS if validate_all or method in (None, name) or name == "kriging"]
        judge, validations = Judge(field, dispersion, damage), {}
        for name, part in progress.stages(names):
            unknown = Validation(*np.full((2, len(field)), np.nan))
            validations[name] = (
                judge.validate(methods[name].left_out(part), part) if len(field) > 1 else unknown
            )
        chosen = method or best_method(validations, field.bends)
        return Motion(self, chosen, methods[chosen], validations)


@dataclass(frozen=True, eq=False)
class Motion:
    """Vibration about the mean in one plane. Positions are in metres from the datum.

    Histories have shape (positions, samples). They are NaN beyond the method's reach and in long gaps.
    """

    fit: Fit
    method: str
    estimator: Method
    validations: dict[str, Validation]

    @property
    def field(self) -> Field:
        return self.fit.readings.field

    @property
    def sample_rate(self) -> float:
        return self.field.rate

    @property
    def time(self) -> Floats:
        """Seconds, on the record's own time axis."""
        return self.fit.readings.start_time + np.arange(len(self.field.missing)) / self.field.rate

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = cautions(
            self.field, self.fit.kriging.dispersion, self.estimator, self.validations[self.method]
        )
        return (*self.fit.readings.warnings, *found)

    def displacement(self, positions: ArrayLike, *, derivative: int = 0) -> Floats:
        """In m, or with `derivative` 1 or 2 the velocity or the acceleration.

        Positive is towards the side where a gauge at 90° (in line: 0°) is stretched by a bulge.
        """
        return self._histories(
            self.displacement_weights(on_riser(positions, self.field.span.length)), derivative
        )

    def curvature(self, positions: ArrayLike) -> Floats:
        """−∂²y/∂z² in 1/m. Times a radius, it is the bending strain."""
        if not self.fit.readings.has_radius:
            raise InputError("curvature needs the riser's outer_diameter", remedy="Add it under [riser]")
        return self._histories(
            self.estimator.at(on_riser(positions, self.field.span.length), bends=True).weights, 0
        )

    def displacement_weights(self, positions: Floats) -> Complexes:
        field = self.field
        if not self.fit.readings.has_radius:
            return np.full((len(field.bands), len(positions), len(field)), np.nan, complex)
        if field.span.pinned or not field.bends.all():
            return self.estimator.at(positions, bends=False).weights
        # A cantilever's low modes are no waves, but its clamp fixes both constants of integration.
        step = field.span.length / _INTEGRATION_POINTS
        along = (np.arange(_INTEGRATION_POINTS) + 0.5) * step
        levers = -np.maximum(positions[:, None] - along, 0.0) * step
        believed = self.fit.kriging.dispersion.moves[-1, :, None, None]
        return levers @ self.estimator.at(along, bends=True).weights * believed

    def spread(self, positions: Floats, curvature: Estimate) -> Floats:
        """The standard deviation of the log of the size of this method's `curvature` at these positions."""
        field, kriging = self.field, self.fit.kriging
        own = curvature if self.estimator is kriging else kriging.at(positions, bends=True)
        at_sensors = size_spread(field, kriging.left_out(Progress()))
        spread = size_spread(field, own) * calibration(self.validations["kriging"].size_errors, at_sensors)
        # Another method is as doubtful as kriging, and more so where they disagree.
        sizes = [np.log(field.variance(each.weights).sum(axis=0) + 1e-300) / 2 for each in (curvature, own)]
        return np.hypot(spread, np.clip(sizes[0] - sizes[1], -1.5, 1.5))

    def _histories(self, weights: Complexes, derivative: int) -> Floats:
        series = np.full((weights.shape[1], len(self.field.missing)), np.nan)
        for place, history in self.field.each_history(weights, derivative=derivative):
            series[place] = history
        return series


def reconstruct(
    measurement: Measurement,
    setup: Setup,
    *,
    direction: Direction = "cross-flow",
    method: str | None = None,
    modes: int | None = None,
    progress: Progress | None = None,
) -> Motion:
    """The whole riser's motion from its gauges and motion sensors.

    `method` is one of `METHODS`; left alone, it is the one that predicts left-out sensors best. `modes` is
    how many modes Shi's methods fit.
    """
    progress = progress or Progress()
    fit = Fit.of(measurement, setup, direction, progress.part(0.0, 0.7))
    return fit.motion(method, modes=modes, progress=progress.part(0.7, 1.0))
