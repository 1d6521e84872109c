"""Joining a record to its setup: which channel is which sensor, in what unit, and in what health."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from engine.core import dimensions as dim
from engine.core.dimensions import plain
from engine.core.errors import InputError, counted, listing
from engine.core.parameters import Parameters, param
from engine.core.progress import Progress
from engine.core.record import Channel, Record, Samples
from engine.core.sensor import RESPONSE_KINDS, Direction, Sensor
from engine.core.sensor_families import setup_for
from engine.core.setup import Setup
from engine.signals.conditioning.calibration import ZeroRecord, calibration, stored_zero
from engine.signals.conditioning.gauges import Twist
from engine.signals.conditioning.gratings import Gratings, Wavelengths, wavelengths
from engine.signals.conditioning.steps import condition, vibrates
from engine.signals.health import assess
from engine.signals.health_warnings import health_warnings
from engine.signals.traces import Cleaned, Cut, Trace


class Selection(Parameters):
    """Which part of a record the analyses use. Every command that reads a record takes these flags."""

    start: float | None = param(
        None,
        "Start",
        "Start of the time range, on the record's own time axis.",
        dimension=dim.TIME,
        blank="first sample",
    )
    end: float | None = param(None, "End", "End of the time range.", dimension=dim.TIME, blank="last sample")
    direction: Direction = param("cross-flow", "Direction", "The plane of bending to work on.")
    sample_rate: float | None = param(
        None,
        "Sample rate",
        "Overrides the rate of the file and of the setup.",
        dimension=dim.FREQUENCY,
        gt=0,
        blank="the file's",
    )
    remove_spikes: bool = param(
        False, "Remove spikes", "Replace suspected spikes with a straight line between their neighbours."
    )


@dataclass(frozen=True, eq=False)
class Measurement:
    """A trace for each sensor of the setup, or for each channel where the setup has no sensors.

    A trace's `sensor` describes it as conditioned: a grating is a sensor of strain, and an integrated
    accelerometer one of displacement. Its `unit`, where it has one, is that of the raw samples.
    """

    traces: tuple[Trace, ...]
    warnings: tuple[str, ...]
    unconditioned: tuple[Trace, ...] = ()
    """The same traces in SI units, but before any step of `[conditioning]`."""
    twists: tuple[Twist, ...] = ()

    def select(
        self, purpose: str, *, kinds: Sequence[str] | None = None, direction: Direction | None = None
    ) -> tuple[Trace, ...]:
        """The usable traces of some kinds in one plane, or a message that says why there are none.

        With no `kinds`, channels that no setup describes count too.
        """
        found = [trace for trace in self.traces if kinds is None or trace.kind in kinds]
        if not found:
            raise InputError(
                f"{purpose} needs sensors of {' or '.join(kinds or ())}, and the setup describes none",
                remedy="Give each one a [[sensor]] table with its channel, kind and position",
            )
        if direction:
            found = [trace for trace in found if trace.sensor is None or trace.sensor.faces(direction)]
            if not found:
                raise InputError(
                    f"{purpose} found no sensor that measures {direction} response",
                    remedy="Choose the other direction, or check the sensors' kinds and angles",
                )
        usable = tuple(trace for trace in found if trace.usable)
        if not usable:
            raise InputError(
                f"{purpose} has nothing to work on: every channel that it could use is dead or switched off "
                f"({listing((trace.name for trace in found), limit=5)})",
                remedy="Check the time range, and that this is the right file",
            )
        return usable


def measure(
    record: Record,
    setup: Setup | None = None,
    selection: Selection | None = None,
    *,
    zero: Record | None = None,
    progress: Progress | None = None,
) -> Measurement:
    """Bind sensors to channels, cut them to the time range, check their health and condition them.

    `zero` is the record of the riser at rest, which is needed where the setup names a `zero_file`.
    """
    setup, selection, progress = setup or Setup(), selection or Selection(), progress or Progress()
    if selection.start is not None and selection.end is not None and selection.end <= selection.start:
        raise InputError(
            f"the time range ends ({selection.end:g} s) before it starts ({selection.start:g} s)"
        )
    setup = setup_for(record, setup)
    record = _with_odometer(record, setup)
    if record.metadata.get("rate_estimated") and (rate := setup.record.sample_rate):
        record = replace(record, channels=tuple(replace(c, sample_rate=rate) for c in record.channels))
    warnings = list(record.warnings)
    if origin := record.metadata.get("origin"):
        warnings.append(f"This record is {origin}, not measured.")
    if setup.conditioning.zero_file and zero is None:
        raise InputError(
            "the setup names a zero file, which has not been read", remedy="Pass its record as zero="
        )
    if zero is None and setup.sensor and (zero := stored_zero(record)):
        warnings.append("The sensors are zeroed with the means that were taken at rest before this run.")
    at_rest = ZeroRecord(zero, record) if zero else None
    gratings = Gratings(record, setup, at_rest, selection.sample_rate)
    despike = selection.remove_spikes or setup.conditioning.despike
    if record.metadata.get("rate_estimated") and not (selection.sample_rate or setup.record.sample_rate):
        warnings.append(
            "The sample rate was estimated from the times at which the samples arrived. "
            "Give the true one, if you know it, as sample_rate under [record] in the setup."
        )
    pairs = _bind(record, setup, warnings)
    before, traces = [], []
    for index, (sensor, channel) in enumerate(progress.part(0.0, 0.8).each(pairs, "Checking the channels")):
        with _naming(sensor, index, channel):
            trace, cleaned, held = _trace(index, sensor, channel, setup, selection, progress, warnings)
            before.append(trace)
            if despike:
                trace = replace(trace, samples=replace(cleaned, bridged=trace.health.spikes))
            if sensor and held:
                trace = gratings.strain(trace, sensor, held)
            elif at_rest and vibrates(trace):
                trace = at_rest.zeroed(trace, sensor, cleaned.scale)
            traces.append(trace)
    if selection.start is not None or selection.end is not None:
        warnings += _range_warnings(traces, selection)
    warnings += health_warnings(traces, spikes_removed=despike) + gratings.warnings()
    warnings += at_rest.warnings() if at_rest else []
    traces, twists = condition(traces, setup, warnings, progress.part(0.8, 1.0))
    return Measurement(tuple(traces), tuple(dict.fromkeys(warnings)), tuple(before), tuple(twists))


def sample_rate_of(channel: Channel, setup: Setup, selection: Selection) -> float | None:
    return selection.sample_rate or channel.sample_rate or setup.record.sample_rate


def _with_odometer(record: Record, setup: Setup) -> Record:
    """An unnamed odometer looks like time. The setup tells, by starting with it and lacking a channel."""
    numbered = {sensor.channel: sensor.kind for sensor in setup.sensor if isinstance(sensor.channel, int)}
    if record.with_first_column and numbered.get(1) == "odometer" and max(numbered) > len(record.channels):
        return record.with_first_column()
    return record


def _bind(record: Record, setup: Setup, warnings: list[str]) -> list[tuple[Sensor | None, Channel]]:
    if not setup.sensor:
        return [(None, channel) for channel in record.channels]
    users: dict[int, int] = {}
    pairs: list[tuple[Sensor | None, Channel]] = []
    for number, sensor in enumerate(setup.sensor, 1):
        try:
            index = record.index_of(sensor.channel)
        except InputError as error:
            if sensor.enabled:
                error.place = f"Sensor {number}"
                raise
            pairs.append((sensor, Channel(str(sensor.channel), np.empty(0), sensor.unit)))
            continue
        if sensor.enabled and users.setdefault(index, number) != number:
            warnings.append(f"Sensors {users[index]} and {number} both read {record.channels[index].name}.")
        pairs.append((sensor, record.channels[index]))
    return pairs


def _trace(
    index: int,
    sensor: Sensor | None,
    channel: Channel,
    setup: Setup,
    selection: Selection,
    progress: Progress,
    warnings: list[str],
) -> tuple[Trace, Cleaned, Wavelengths | None]:
    """The trace in SI units, its samples, and for a grating what its channel holds."""
    rate = sample_rate_of(channel, setup, selection)
    if channel.sample_rate:
        stated = selection.sample_rate or setup.record.sample_rate
        if stated and not math.isclose(stated, channel.sample_rate, rel_tol=1e-3):
            warnings.append(
                f"The file's sample rate is {channel.sample_rate:g} Hz, but {stated:g} Hz was given; "
                f"{rate:g} Hz is used."
            )
    first, after = _sample_range(channel, rate, selection)
    raw: Samples = Cut(channel.samples, first, after)
    held = wavelengths(sensor, channel, raw, warnings) if sensor and sensor.kind == "wavelength" else None
    if held:
        raw, scale, offset = held.samples, held.scale, held.offset
    else:
        scale, offset = calibration(sensor, channel, warnings) if sensor else (1.0, 0.0)
    vibrating = sensor is None or sensor.kind in RESPONSE_KINDS
    health = assess(raw, sample_rate=rate, vibrating=vibrating, progress=progress)
    cleaned = Cleaned(raw, scale, offset, health.stuck, health.spikes[:0], health.overloads > 0)
    own_unit = (sensor and sensor.unit) or channel.unit or ""
    trace = Trace(
        index=index,
        name=(sensor and sensor.name) or channel.name,
        # With a gain, the setup's unit is no longer that of the raw samples.
        sensor=sensor.model_copy(update={"unit": None}) if sensor and sensor.gain else sensor,
        channel=channel,
        dimension=sensor.dimension if sensor and sensor.kind != "other" else plain(own_unit),
        samples=cleaned,
        sample_rate=rate,
        start_time=channel.start_time + (first / rate if rate else 0.0),
        health=health,
    )
    return trace, cleaned, held


@contextmanager
def _naming(sensor: Sensor | None, index: int, channel: Channel) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if sensor and error.place is None and error.file is None:
            error.place = f"Sensor {index + 1} ({channel.name})"
        raise


def _sample_range(channel: Channel, rate: float | None, selection: Selection) -> tuple[int, int]:
    """Both ends of the time range are included."""
    if (selection.start is None and selection.end is None) or not len(channel):
        return 0, len(channel)
    if rate is None:
        raise InputError(
            "a time range needs a sample rate, and the record has none",
            remedy="Give one with --sample-rate, or as sample_rate under [record] in the setup",
        )

    def place(time: float) -> float:
        return min(max((time - channel.start_time) * rate, -1.0), len(channel))

    first = 0 if selection.start is None else max(math.ceil(place(selection.start) - 1e-6), 0)
    after = len(channel) if selection.end is None else math.floor(place(selection.end) + 1e-6) + 1
    return first, min(max(after, first), len(channel))


def _range_warnings(traces: Sequence[Trace], selection: Selection) -> list[str]:
    timed = [trace for trace in traces if len(trace.channel)]
    first = min((trace.channel.start_time for trace in timed), default=0.0)
    last = max((trace.channel.start_time + len(trace.channel) / trace.rate for trace in timed), default=0.0)
    most = max(len(trace) for trace in traces)
    if most < 2:
        raise InputError(
            f"the time range holds {counted(most, 'sample')}",
            remedy=f"Choose a range between {first:g} s and {last:g} s",
        )
    slack = 0.01 * (last - first)
    if any(
        time is not None and not first - slack <= time <= last + slack
        for time in (selection.start, selection.end)
    ):
        return [f"The time range reaches outside the record, which runs from {first:g} s to {last:g} s."]
    return []
