"""A trace: one sensor's samples over the chosen time range, in SI units, with its faults masked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.dimensions import Dimension
from engine.core.errors import InputError
from engine.core.record import GIVE_SAMPLE_RATE, Channel, Floats, Samples
from engine.core.sensor import Sensor
from engine.signals.health import CHUNK, OVERLOAD, Health, Spans, chunks


@dataclass(frozen=True, eq=False)
class Cut:
    """Part of a channel, read only when asked for."""

    source: Samples
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(len(self))
        return np.asarray(self.source[self.start + start : self.start + max(start, stop)], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Cleaned:
    """Raw samples scaled to SI. Overloads and `masked` spans become NaN; `bridged` spans a straight line."""

    source: Samples
    scale: float
    offset: float
    masked: Spans
    bridged: Spans
    has_overloads: bool

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(len(self))
        raw = np.asarray(self.source[start:stop], dtype=np.float64)
        if self.has_overloads:
            raw = np.where(np.abs(raw) < OVERLOAD, raw, np.nan)
        values = raw * self.scale
        if self.offset:
            values += self.offset
        for first, after in _overlapping(self.bridged, start, stop):
            ends = np.asarray(self.source[first - 1 : after + 1], dtype=np.float64)[[0, -1]]
            inside = np.arange(max(first, start), min(after, stop))
            values[inside - start] = np.interp(inside, [first - 1, after], ends * self.scale + self.offset)
        for first, after in _overlapping(self.masked, start, stop):
            values[max(first - start, 0) : after - start] = np.nan
        return values


def _overlapping(spans: Spans, start: int, stop: int) -> list[list[int]]:
    return spans[(spans[:, 1] > start) & (spans[:, 0] < stop)].tolist()


@dataclass(frozen=True, eq=False)
class Trace:
    index: int
    """The place in per-sensor lists: in the setup, or in the file where the setup has no sensors."""
    name: str
    sensor: Sensor | None
    channel: Channel
    dimension: Dimension
    """Of what `read` returns. Where no sensor says what the channel is, values stay in the file's unit."""
    samples: Samples
    sample_rate: float | None
    start_time: float
    health: Health
    """Of the raw samples in the time range, in the file's unit."""

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def kind(self) -> str | None:
        return self.sensor.kind if self.sensor else None

    @property
    def position(self) -> float | None:
        return self.sensor.position if self.sensor else None

    @property
    def usable(self) -> bool:
        return not self.health.dead and (self.sensor is None or self.sensor.enabled)

    @property
    def status(self) -> str:
        return self.health.status if self.sensor is None or self.sensor.enabled else "off"

    @property
    def rate(self) -> float:
        """The sample rate in Hz, for work that cannot do without one."""
        if self.sample_rate is None:
            raise InputError(
                "the record has no time column and no sample rate",
                remedy=GIVE_SAMPLE_RATE,
            )
        return self.sample_rate

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        """Values, with NaN wherever there is no measurement. Do not write to them."""
        stop = len(self) if stop is None else min(stop, len(self))
        return np.asarray(self.samples[min(start, stop) : stop], dtype=np.float64)

    def chunks(self) -> Iterator[Floats]:
        """The values in order, in pieces of bounded size."""
        return (values for _, values in chunks(self.samples))


@dataclass(frozen=True, eq=False)
class Block:
    """Traces on one time base. `values` has shape (traces, samples), with NaN in gaps."""

    traces: tuple[Trace, ...]
    values: Floats
    sample_rate: float
    start_time: float
    warnings: tuple[str, ...] = ()

    @property
    def time(self) -> Floats:
        return self.start_time + np.arange(self.values.shape[1]) / self.sample_rate


def stack(traces: Sequence[Trace]) -> Block:
    """Put traces on the time base of the slowest, over the time that they share."""
    rate = min(trace.rate for trace in traces)
    start = max(trace.start_time for trace in traces)
    end = min(trace.start_time + (len(trace) - 1) / trace.rate for trace in traces)
    count = int(np.floor((end - start) * rate + 1e-6)) + 1
    if count < 1:
        raise InputError("the channels share no stretch of time", remedy="Use channels recorded together")
    values = np.empty((len(traces), count))
    resampled = False
    for row, trace in zip(values, traces, strict=True):
        places = (start - trace.start_time + np.array([0, count - 1]) / rate) * trace.rate
        first = round(places[0])
        if np.abs(places - [first, first + count - 1]).max() < 1e-3:
            row[:] = trace.read(first, first + count)
        else:
            row[:] = _interpolated(trace.read(), np.linspace(places[0], places[1], count), trace.rate / rate)
            resampled = True
    warnings = []
    if resampled:
        warnings.append(f"The channels' sample times differ, so they were resampled to {rate:g} Hz.")
    if count < 0.99 * max(len(trace) / trace.rate for trace in traces) * rate - 1:
        warnings.append(f"The channels differ in length, so only {start:g} s to {end:g} s was used.")
    return Block(tuple(traces), values, rate, start, tuple(warnings))


def aligned(traces: Sequence[Trace]) -> tuple[tuple[Samples, ...], float, tuple[str, ...]]:
    """(samples, rate, warnings) as from `stack`, but long traces that need no resampling stay on disk."""
    if len({(trace.rate, trace.start_time, len(trace)) for trace in traces}) == 1 and len(traces[0]) > CHUNK:
        return tuple(trace.samples for trace in traces), traces[0].rate, ()
    block = stack(traces)
    return tuple(block.values), block.sample_rate, block.warnings


def bridge_gaps(values: Floats) -> Floats:
    """A 1-D signal with straight lines across its NaNs, for filters that cannot take them."""
    missing = np.isnan(values)
    if not missing.any() or missing.all():
        return values
    places = np.arange(len(values))
    return np.interp(places, places[~missing], values[~missing])


def _interpolated(values: Floats, places: Floats, reduction: float) -> Floats:
    from scipy import ndimage, signal

    filled = np.nan_to_num(bridge_gaps(values))
    if reduction > 1.01:
        sections = signal.butter(8, 0.85 / reduction, output="sos")
        filled = signal.sosfiltfilt(sections, filled, padlen=min(len(filled) - 1, round(30 * reduction)))
    result = ndimage.map_coordinates(filled, [places], order=5, mode="nearest")
    result[np.interp(places, np.arange(len(values)), np.isnan(values)) > 0] = np.nan
    return result
