"""Fibre Bragg wavelengths to strain: Δλ/λ0 = k (ε + α ΔT) + s ΔT."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from engine.core import dimensions as dim
from engine.core.errors import InputError, counted, listing
from engine.core.record import Channel, Floats, Record, Samples
from engine.core.sensor import GRATING_BAND, LARGEST_SHIFT, SILICA_GAUGE_FACTOR, USUAL_WAVELENGTH, Sensor
from engine.core.setup import Setup
from engine.core.units import conversion
from engine.signals.conditioning.calibration import ZeroRecord, calibration
from engine.signals.conditioning.sums import Weighted, best_line
from engine.signals.health import OVERLOAD, chunks
from engine.signals.traces import Trace

_THERMOMETER_POINTS = 1 << 17


@dataclass(frozen=True, eq=False)
class _Within:
    """Values outside a range are no measurement."""

    source: Samples
    low: float
    high: float

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, span: slice) -> Floats:
        values = np.asarray(self.source[span], dtype=np.float64)
        return np.where((values >= self.low) & (values <= self.high), values, np.nan)


@dataclass(frozen=True, eq=False)
class Wavelengths:
    """A channel of a grating. `samples * scale + offset` is in metres."""

    samples: Samples
    scale: float
    offset: float
    shifts: bool
    """The values are changes of the wavelength, not the wavelength itself."""

    @property
    def mean(self) -> float:
        return best_line(self.samples)[1] * self.scale + self.offset


def wavelengths(sensor: Sensor, channel: Channel, raw: Samples, warnings: list[str]) -> Wavelengths:
    """Work out what a grating's channel holds, and mask the samples at which its peak was lost."""
    level, spread = _typical(raw)
    if sensor.unit is None and not channel.unit and sensor.gain is None and _fits_nanometres(level, spread):
        warnings.append("Neither the file nor the setup gives a unit for wavelength; the values fit nm.")
        sensor = sensor.model_copy(update={"unit": "nm"})
    scale, offset = calibration(sensor, channel, warnings)
    metres = level * scale + offset
    shifts = not _in_band(metres)
    if shifts and sensor.enabled and abs(metres) > LARGEST_SHIFT * USUAL_WAVELENGTH:
        raise InputError(
            f"its values, near {level:g}, would be {metres * 1e9:g} nm: neither a grating's wavelength "
            "nor a shift of one",
            remedy='Give the sensor its unit, such as "nm" or "pm"',
        )
    if shifts:
        return Wavelengths(_Within(raw, -OVERLOAD, OVERLOAD), scale, offset, True)
    reach = abs(LARGEST_SHIFT * metres / scale)
    return Wavelengths(_Within(raw, level - reach, level + reach), scale, offset, False)


def _in_band(metres: float) -> bool:
    return GRATING_BAND[0] <= metres <= GRATING_BAND[1]


def _fits_nanometres(level: float, spread: float) -> bool:
    """A shift in picometres can be near 1550 too, but varies by far more than a wavelength does."""
    return _in_band(level * 1e-9) and spread < 0.002 * level


def _typical(raw: Samples) -> tuple[float, float]:
    """The median and the median deviation of the first values that are no code for a lost peak."""
    for _, values in chunks(raw, 1 << 16):
        values = values[(np.abs(values) < OVERLOAD) & (values != 0) & (values != -1)]
        if len(values):
            median = float(np.median(values))
            return median, float(np.median(np.abs(values - median)))
    return 0.0, 0.0


@dataclass(frozen=True, eq=False)
class _Warming:
    """Degrees above the rest temperature at `times`, which are seconds, or samples without a rate."""

    times: Floats
    degrees: Floats
    anchored: bool
    """False where no rest temperature is known, so that only the changes count."""


@dataclass(frozen=True, eq=False)
class _Interpolated:
    """The warming at each sample of a trace."""

    warming: _Warming
    start: float
    rate: float
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice) -> Floats:
        times = self.start + np.arange(*span.indices(self.length)) / self.rate
        return np.interp(times, self.warming.times, self.warming.degrees)


class Gratings:
    """Turns the traces of a record's gratings into strain, and remembers what it had to assume."""

    def __init__(self, record: Record, setup: Setup, zero: ZeroRecord | None, rate: float | None) -> None:
        """`rate` overrides the channels' own."""
        self._record, self._setup, self._zero, self._rate = record, setup, zero, rate
        self._warmings: dict[int | str, _Warming] = {}
        self._assumed: dict[str, list[str]] = defaultdict(list)
        self._converted = 0

    def strain(self, trace: Trace, sensor: Sensor, held: Wavelengths) -> Trace:
        """`trace` holds metres. The result's sensor is one of strain."""
        as_gauge = {"kind": "strain", "rest_wavelength": None, "gauge_factor": None}
        gauge = (trace.sensor or sensor).model_copy(update=as_gauge | {"temperature_channel": None})
        trace = replace(trace, sensor=gauge, dimension=dim.STRAIN)
        assumed: list[str] = []
        at_rest = self._at_rest(sensor) if trace.usable else math.nan
        anchored = not math.isnan(at_rest)
        if not anchored and (held.shifts or sensor.rest_wavelength):
            at_rest, anchored = 0.0 if held.shifts else sensor.rest_wavelength or 0.0, True
        elif not anchored:
            at_rest = trace.health.mean * held.scale + held.offset
            assumed.append("the mean wavelength as the one at rest, so that mean strain is lost")
        length = sensor.rest_wavelength if held.shifts else at_rest
        if length is None:
            length = USUAL_WAVELENGTH
            assumed.append(f"shifts from {dim.WAVELENGTH.format(length)}")
        factor = sensor.gauge_factor or SILICA_GAUGE_FACTOR
        if sensor.gauge_factor is None:
            assumed.append(f"a gauge factor of {factor}")
        terms = [(1 / (factor * length), trace.samples)]
        constant = -at_rest / (factor * length)
        settings = self._setup.conditioning
        reference = sensor.temperature_channel or settings.temperature_channel
        if reference is None or not trace.usable:
            assumed.append("a constant temperature")
        else:
            warming = self._warming(reference, assumed)
            along = _Interpolated(warming, trace.start_time, trace.sample_rate or 1.0, len(trace))
            per_degree = settings.thermal_sensitivity / factor + settings.thermal_expansion
            terms.append((-per_degree, along))
            if not (anchored and warming.anchored):
                constant += per_degree * best_line(along)[1]
            if anchored and not warming.anchored:
                assumed.append("the mean temperature as the one at rest")
            if "thermal_sensitivity" not in settings.model_fields_set:
                assumed.append(f"a thermal sensitivity of {settings.thermal_sensitivity:g} per degree")
        if trace.usable:
            self._converted += 1
            for assumption in assumed:
                self._assumed[assumption].append(trace.name)
        return replace(trace, samples=Weighted(tuple(terms), constant))

    def warnings(self) -> list[str]:
        assumptions = [
            text if len(names) == self._converted else f"{text} ({listing(names, limit=3)})"
            for text, names in self._assumed.items()
        ]
        if not assumptions:
            return []
        gratings = counted(self._converted, "grating")
        return [f"The wavelengths of {gratings} became strain, assuming: {'; '.join(assumptions)}."]

    def _at_rest(self, sensor: Sensor) -> float:
        if self._zero is None:
            return math.nan
        channel = self._zero.channel(sensor.channel)
        run = self._record.channels[self._record.index_of(sensor.channel)]
        at_rest, running = (wavelengths(sensor, c, c.samples, []) for c in (channel, run))
        return at_rest.mean if at_rest.shifts == running.shifts else math.nan

    def _warming(self, reference: int | str, assumed: list[str]) -> _Warming:
        if reference not in self._warmings:
            try:
                self._warmings[reference] = self._read_warming(reference)
            except InputError as error:
                error.cause = f"as its temperature channel, {error.cause}"
                raise
        channel = self._record.channels[self._record.index_of(reference)]
        if not channel.unit and self._described(channel) is None and not self._is_grating(channel):
            assumed.append(f"that {channel.name} is in °C")
        return self._warmings[reference]

    def _described(self, channel: Channel) -> Sensor | None:
        candidates = (s for s in self._setup.sensor if s.enabled and s.kind == "temperature")
        return next(
            (s for s in candidates if self._record.channels[self._record.index_of(s.channel)] is channel),
            None,
        )

    def _is_grating(self, channel: Channel) -> bool:
        if self._described(channel):
            return False
        if not channel.unit:
            return _fits_nanometres(*_typical(channel.samples))
        try:
            conversion(channel.unit, dim.WAVELENGTH)
        except InputError:
            return False
        return True

    def _read_warming(self, reference: int | str) -> _Warming:
        channel = self._record.channels[self._record.index_of(reference)]
        at_rest = self._zero.channel(reference) if self._zero else None
        settings = self._setup.conditioning
        if self._is_grating(channel):
            free = Sensor(channel=reference, kind="wavelength", position=0.0)
            held = wavelengths(free, channel, channel.samples, [])
            samples, scale, offset = held.samples, held.scale, held.offset
            rest = wavelengths(free, at_rest, at_rest.samples, []).mean if at_rest else math.nan
            rest = 0.0 if held.shifts and math.isnan(rest) else rest
            per_degree = settings.thermal_sensitivity * (USUAL_WAVELENGTH if held.shifts else held.mean)
        else:
            thermometer = self._described(channel) or Sensor(channel=reference, kind="temperature")
            samples, per_degree = _Within(channel.samples, -OVERLOAD, OVERLOAD), 1.0
            scale, offset = calibration(thermometer, channel, [])
            rest = math.nan if settings.reference_temperature is None else settings.reference_temperature
            if at_rest:
                rest_scale, rest_offset = calibration(thermometer, at_rest, [])
                rest = best_line(_Within(at_rest.samples, -OVERLOAD, OVERLOAD))[1] * rest_scale + rest_offset
        places, values = _thinned(samples)
        if not len(places):
            raise InputError(f"{channel.name} has no valid sample")
        rate = self._rate or channel.sample_rate or self._setup.record.sample_rate or 1.0
        degrees = (values * scale + offset - np.nan_to_num(rest)) / per_degree
        return _Warming(channel.start_time + places / rate, degrees, not math.isnan(rest))


def _thinned(samples: Samples) -> tuple[Floats, Floats]:
    """The places and values of a slow channel, averaged down to a bounded number, without its gaps."""
    group = -(-len(samples) // _THERMOMETER_POINTS) or 1
    places, means = [np.empty(0)], [np.empty(0)]
    for offset, values in chunks(samples):
        known = np.flatnonzero(~np.isnan(values))
        counts = np.bincount(known // group)
        places.append(offset + np.bincount(known // group, known)[counts > 0] / counts[counts > 0])
        means.append(np.bincount(known // group, values[known])[counts > 0] / counts[counts > 0])
    return np.concatenate(places), np.concatenate(means)
