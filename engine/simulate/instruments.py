"""Virtual instruments: what the setup's sensors would record, with their imperfections."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.core.errors import InputError, listing
from engine.core.record import Channel, Floats, Record
from engine.core.sensor import RESPONSE_KINDS, SILICA_GAUGE_FACTOR, USUAL_WAVELENGTH, Sensor
from engine.core.setup import Setup
from engine.core.units import conversion
from engine.simulate.plan import Plan, Problem
from engine.simulate.store import PAGE, PagedSamples, Store
from engine.simulate.wake import PURPOSE
from engine.structure.beam import weighted

if TYPE_CHECKING:
    from engine.simulate.stepper import Block

_USUAL_UNITS = {"strain": "microstrain", "wavelength": "nm"}
_USUAL_TEMPERATURE = 20.0
_MEAN_GAP = 16
_MOST_CHANNELS = 4096


def with_sensors(problem: Problem) -> Setup:
    """The setup, given evenly spaced strain gauges in both planes if it has no sensors."""
    setup = problem.setup
    if setup.sensor:
        return setup
    half_waves = problem.pipe.half_waves(problem.highest)
    count = problem.settings.stations or min(max(math.ceil(1.5 * half_waves), 12), 100)
    positions = problem.pipe.length * np.arange(1, count + 1) / (count + 1)
    has_surface = all(setup.riser.value_at("outer_diameter", position) for position in positions)
    kind, unit = ("strain", "microstrain") if has_surface else ("displacement", "m")
    sensors = [
        Sensor(
            channel=f"{plane}{number:02}",
            kind=kind,
            position=float(f"{position:.6g}"),
            angle=angle,
            unit=unit,
        )
        for plane, angle in (("CF", 90.0), ("IL", 0.0))
        for number, position in enumerate(positions, 1)
    ]
    return setup.changed(sensor=sensors)


class Instruments:
    """Reads each block of a run, and at the end gives the record. One row of the store per sensor."""

    def __init__(self, plan: Plan) -> None:
        self._plan, problem = plan, plan.problem
        self.setup = with_sensors(problem)
        sensors, pipe = self.setup.sensor, problem.pipe
        self._layout = _layout(sensors)
        self._positions = np.clip([sensor.position or 0.0 for sensor in sensors], 0, pipe.length)
        angles = np.radians(
            [s.angle for s in sensors] + problem.settings.twist * self._positions / pipe.length
        )
        self._readers = []
        for quantity, kinds in (
            ("displacement", ("strain", "wavelength")),
            ("displacement", ("displacement",)),
            ("velocity", ("velocity",)),
            ("acceleration", ("acceleration",)),
        ):
            if len(chosen := np.flatnonzero([sensor.kind in kinds for sensor in sensors])):
                places = self._positions[chosen]
                if "strain" in kinds:
                    sampler = weighted(
                        plan.beam.curvature(places), -np.array([self._radius(i) for i in chosen.tolist()])
                    )
                else:
                    sampler = plan.beam.displacement(places)
                facing = np.round([np.cos(angles[chosen]), np.sin(angles[chosen])], 12)[..., None]
                self._readers.append((quantity, chosen, sampler, facing))
        self._per_tension = np.array([self._tension_share(index) for index in range(len(sensors))])
        self._store = Store(len(sensors))
        self._sums = np.zeros((2, len(sensors)))

    @property
    def samples(self) -> int:
        return self._store.length

    def read(self, block: Block) -> None:
        kept = slice(-block.first % self._plan.skip, None, self._plan.skip)
        values = np.outer(self._per_tension, block.extra_tension[kept])
        for quantity, chosen, sampler, facing in self._readers:
            for plane in np.flatnonzero(facing.any(axis=(1, 2))):
                values[chosen] += facing[plane] * (sampler @ getattr(block, quantity)[kept, plane].T)
        self._sums += values.sum(axis=1), np.square(values).sum(axis=1)
        self._store.append(values)

    def record(self, metadata: Mapping[str, Any]) -> Record:
        settings, sensors = self._plan.problem.settings, self.setup.sensor
        means, squares = self._sums / self.samples
        variances, kinds = np.maximum(squares - means**2, 0), np.array([sensor.kind for sensor in sensors])
        errors = np.random.default_rng((settings.instrument_seed, 2)).standard_normal(len(sensors))
        channels = []
        for name, index in self._layout:
            unit, page = None, self._unused_page
            if index is not None:
                noise = settings.noise * math.sqrt(variances[kinds == kinds[index]].mean())
                unit, scale, shift = self._scaling(index)
                gain = 1 + settings.gain_error * errors[index]
                page = partial(self._page, index, gain * scale, noise * scale, shift)
            channels.append(Channel(name, PagedSamples(page, self.samples), unit, self._plan.sample_rate))
        return Record(tuple(channels), format="simulation", metadata=metadata)

    def warnings(self) -> list[str]:
        kinds = dict.fromkeys(s.kind for s in self.setup.sensor if s.kind not in (*RESPONSE_KINDS, "tension"))
        return [f"Sensors of {listing(kinds)} are not simulated, and read a constant."] if kinds else []

    def _page(self, index: int, scale: float, noise: float, shift: float, number: int) -> Floats:
        """Each page has its own random stream, so that it reads the same whenever it is asked for."""
        settings = self._plan.problem.settings
        values = self._store.page(index, number) * scale + shift
        if noise or settings.dropouts:
            random = np.random.default_rng((settings.seed, 3, index, number))
            values += noise * random.standard_normal(PAGE)[: len(values)]
            gaps = random.poisson(-math.log1p(-settings.dropouts) * PAGE / _MEAN_GAP)
            for start, length in zip(
                random.integers(PAGE, size=gaps), random.geometric(1 / _MEAN_GAP, gaps), strict=True
            ):
                values[start : start + length] = np.nan
        return values

    def _unused_page(self, number: int) -> Floats:
        return np.zeros(PAGE)

    def _scaling(self, index: int) -> tuple[str | None, float, float]:
        """The channel's unit, and the scale and shift that undo what the setup will do to its values."""
        sensor, problem = self.setup.sensor[index], self._plan.problem
        unit = sensor.unit or _USUAL_UNITS.get(sensor.kind, sensor.dimension.base)
        size, zero = conversion(unit, sensor.dimension) if sensor.kind != "other" and unit else (1.0, 0.0)
        slope, rest = 1.0, 0.0
        if sensor.kind == "wavelength":
            rest = sensor.rest_wavelength or USUAL_WAVELENGTH
            slope = rest * (sensor.gauge_factor or SILICA_GAUGE_FACTOR)
        elif sensor.kind == "tension":
            top = 0.0 if self.setup.riser.datum == "top" else problem.pipe.length
            rest = float(problem.pipe.tension(top if sensor.position is None else sensor.position))
        elif sensor.kind == "current" and self.setup.current:
            rest = float(self.setup.current.speed_at(self._positions[index]))
        elif sensor.kind == "temperature":
            rest = _USUAL_TEMPERATURE
        gain = sensor.gain or 1.0
        # Before its gain, a channel is in some unit that the setup does not name.
        named = unit or None if sensor.gain is None or sensor.unit is None else None
        return named, slope / size / gain, ((rest - zero) / size - sensor.offset) / gain

    def _radius(self, index: int) -> float:
        position, pipe = self._positions[index], self._plan.problem.pipe
        if given := self.setup.sensor[index].radius:
            return given
        surface = self.setup.require("outer_diameter", f"{PURPOSE} of strain gauges", at=position) / 2
        return surface * float(pipe.radius_share[pipe.stretch_at(position)])

    def _tension_share(self, index: int) -> float:
        """What a sensor reads per N of extra tension. Gauges are zeroed on the straight, tensioned riser."""
        kind, position, pipe = self.setup.sensor[index].kind, self._positions[index], self._plan.problem.pipe
        axial = self.setup.riser.value_at("axial_stiffness", position)
        if kind in ("strain", "wavelength") and axial:
            return float(1 / (axial * pipe.axial_share[pipe.stretch_at(position)]))
        return float(kind == "tension")


def _layout(sensors: tuple[Sensor, ...]) -> list[tuple[str, int | None]]:
    """Each channel's name and sensor. Numbered channels keep their numbers; named ones fill the rest."""
    owners: dict[int | str, int] = {}
    for index, sensor in sorted(enumerate(sensors), key=lambda item: not item[1].enabled):
        owners.setdefault(sensor.channel, index)
    named = sorted((index, channel) for channel, index in owners.items() if isinstance(channel, str))
    count = max([len(owners), *(channel for channel in owners if isinstance(channel, int))])
    if count > _MOST_CHANNELS:
        raise InputError(
            f"the setup asks for {count:,} channels, and {PURPOSE} writes at most {_MOST_CHANNELS:,}"
        )
    layout: list[tuple[str, int | None]] = []
    for number in range(1, count + 1):
        if number not in owners and named:
            index, name = named.pop(0)
            layout.append((name, index))
        else:
            name = f"ch{number}"
            layout.append((name + "_" * (name in owners), owners.get(number)))
    return layout
