"""Joining a stream to a setup. A slip in the setup is a warning here: it must never stop a recording."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from engine.acquire.source import Stream
from engine.acquire.zero import Zero
from engine.core import dimensions as dim
from engine.core.dimensions import Dimension
from engine.core.errors import InputError, counted, listing
from engine.core.record import Channel, Floats
from engine.core.sensor import LARGEST_SHIFT, RESPONSE_KINDS, SILICA_GAUGE_FACTOR, USUAL_WAVELENGTH, Sensor
from engine.core.setup import Setup
from engine.signals.conditioning.calibration import calibration
from engine.signals.conditioning.gratings import wavelengths
from engine.signals.health import OVERLOAD


@dataclass(frozen=True, eq=False)
class LiveSensor:
    """`raw * scale + offset` is in the dimension's base unit, for raw values between `low` and `high`."""

    name: str
    row: int | None
    """Of the stream; None where it has no such channel."""
    sensor: Sensor | None
    """None for a channel that the setup does not describe."""
    dimension: Dimension
    scale: float = 1.0
    offset: float = 0.0
    low: float = -OVERLOAD
    high: float = OVERLOAD

    @property
    def kind(self) -> str | None:
        """As for the analyses, a grating is a sensor of strain."""
        kind = self.sensor.kind if self.sensor else None
        return "strain" if kind == "wavelength" else kind

    @property
    def position(self) -> float | None:
        return self.sensor.position if self.sensor else None

    @property
    def vibrates(self) -> bool:
        return self.sensor is None or self.sensor.kind in RESPONSE_KINDS

    @property
    def in_use(self) -> bool:
        return self.row is not None and (self.sensor is None or self.sensor.enabled)


class Binding:
    """The setup's sensors in their order, and then the channels that it leaves out."""

    def __init__(self, stream: Stream, setup: Setup, first: Floats, zero: Zero | None = None) -> None:
        """`first` is some of the stream's samples, which show what a grating's channel holds."""
        if not setup.sensor and (own := stream.metadata.get("sensors")):
            with suppress(InputError):
                setup = setup.changed(sensor=own)
        self.stream, self.setup, self.zero = stream, setup, zero
        record, warnings, missing = stream.record(first), list[str](), []
        sensors = []
        for sensor in setup.sensor:
            try:
                row = record.index_of(sensor.channel)
            except InputError:
                sensors.append(LiveSensor(sensor.name or str(sensor.channel), None, sensor, sensor.dimension))
                missing += [sensors[-1].name] * sensor.enabled
            else:
                sensors.append(_calibrated(sensor, row, record.channels[row], warnings))
        described = {sensor.row for sensor in sensors}
        sensors += [_as_it_is(row, c) for row, c in enumerate(record.channels) if row not in described]
        if missing:
            warnings.append(
                f"The stream has no channel for {counted(len(missing), 'sensor')} of the setup "
                f"({listing(missing, limit=5)}). Its channels are {listing(stream.names, limit=5)}."
            )
        self.sensors = tuple(_zeroed(sensor, zero) for sensor in sensors)
        self.warnings = tuple(dict.fromkeys(warnings))
        self._rows = np.array([sensor.row or 0 for sensor in self.sensors])
        self._terms = np.array(
            [(s.scale if s.row is not None else np.nan, s.offset, s.low, s.high) for s in self.sensors]
        ).T[:, :, None]

    def __len__(self) -> int:
        return len(self.sensors)

    def in_si(self, raw: Floats) -> Floats:
        """From (channels, samples) to (sensors, samples), with NaN for what is no measurement."""
        scale, offset, low, high = self._terms
        values = raw[self._rows]
        values[(values <= low) | (values >= high)] = np.nan
        values *= scale
        values += offset
        return values

    def leading(self) -> list[int]:
        """The largest set of like sensors that follow the riser's motion, across the flow if any do."""
        groups: dict[tuple[bool, bool, bool, Dimension], list[int]] = {}
        for index, each in enumerate(self.sensors):
            if each.in_use:
                across = each.sensor is not None and each.sensor.faces("cross-flow")
                key = (across, each.kind in RESPONSE_KINDS, each.vibrates, each.dimension)
                groups.setdefault(key, []).append(index)
        return groups[max(groups, key=lambda key: (key[:3], len(groups[key])))] if groups else []


def _as_it_is(row: int, channel: Channel) -> LiveSensor:
    return LiveSensor(channel.name, row, None, dim.plain(channel.unit or ""))


def _calibrated(sensor: Sensor, row: int, channel: Channel, warnings: list[str]) -> LiveSensor:
    name = sensor.name or channel.name
    try:
        if sensor.kind == "wavelength":
            return _grating(LiveSensor(name, row, sensor, dim.STRAIN), sensor, channel, warnings)
        dimension = (
            dim.plain(sensor.unit or channel.unit or "") if sensor.kind == "other" else sensor.dimension
        )
        return LiveSensor(name, row, sensor, dimension, *calibration(sensor, channel, warnings))
    except InputError as error:
        warnings.append(f"Sensors of {sensor.kind} are shown as they come. {error}")
        return replace(_as_it_is(row, channel), name=name)


def _grating(gauge: LiveSensor, sensor: Sensor, channel: Channel, warnings: list[str]) -> LiveSensor:
    held = wavelengths(sensor, channel, channel.samples, warnings)
    length = sensor.rest_wavelength or (USUAL_WAVELENGTH if held.shifts else held.mean)
    per_metre = 1 / ((sensor.gauge_factor or SILICA_GAUGE_FACTOR) * length)
    at_rest = 0.0 if held.shifts else length
    gauge = replace(gauge, scale=held.scale * per_metre, offset=(held.offset - at_rest) * per_metre)
    if held.shifts:
        return gauge
    # An interrogator that has lost a peak writes 0 or -1.
    low, high = sorted((length * (1 + side * LARGEST_SHIFT) - held.offset) / held.scale for side in (-1, 1))
    return replace(gauge, low=low, high=high)


def _zeroed(sensor: LiveSensor, zero: Zero | None) -> LiveSensor:
    """A tension, a flux or an odometer would lose its meaning."""
    if zero is None or sensor.row is None or not sensor.vibrates or np.isnan(zero.means[sensor.row]):
        return sensor
    return replace(sensor, offset=-float(zero.means[sensor.row]) * sensor.scale)
