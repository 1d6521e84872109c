"""From a channel's own values to SI: gain, offset and unit, and the level that a zero file records."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from engine.core.errors import InputError, counted, listing
from engine.core.record import Channel, Record
from engine.core.sensor import Sensor, is_electrical
from engine.core.units import conversion
from engine.signals.conditioning.sums import Weighted
from engine.signals.health import assess
from engine.signals.traces import Trace

# A zero file that moves by more than this share of the run is probably another run.
_STILL_SHARE = 0.5


def calibration(sensor: Sensor, channel: Channel, warnings: list[str]) -> tuple[float, float]:
    """(scale, offset) such that `raw * scale + offset` is in SI units."""
    scale, offset = (1.0, 0.0) if sensor.kind == "other" else _to_si(sensor, channel, warnings)
    return scale * (sensor.gain or 1.0), scale * sensor.offset + offset


def _to_si(sensor: Sensor, channel: Channel, warnings: list[str]) -> tuple[float, float]:
    from_file = _file_conversion(sensor, channel, warnings)
    if sensor.unit is not None:
        from_setup = conversion(sensor.unit, sensor.dimension)
        if from_file and sensor.gain is None and not math.isclose(from_file[0], from_setup[0], rel_tol=1e-6):
            warnings.append(
                f"The file gives {sensor.kind} in {channel.unit}, but the setup's {sensor.unit} is used."
            )
        return from_setup
    if from_file:
        return from_file
    if sensor.enabled:
        base = sensor.dimension.base or "plain strain (not microstrain)"
        warnings.append(
            f"Neither the file nor the setup gives a unit for {sensor.kind}, so {base} is assumed."
        )
    return 1.0, 0.0


def _file_conversion(sensor: Sensor, channel: Channel, warnings: list[str]) -> tuple[float, float] | None:
    if not channel.unit or channel.unit == sensor.unit:
        return None
    try:
        return conversion(channel.unit, sensor.dimension)
    except InputError as error:
        electrical = is_electrical(channel.unit)
        if not sensor.enabled or (electrical and sensor.gain is not None):
            return None
        if sensor.unit is not None:
            if electrical:
                warnings.append(
                    f"The file gives {sensor.kind} in {channel.unit} and the setup gives no gain, "
                    f"so 1 {channel.unit} is taken as 1 {sensor.unit}."
                )
            return None
        needed = "a gain and a unit" if electrical else "its own unit"
        error.remedy = f"That unit comes from the file: give the sensor {needed} in the setup"
        raise


def stored_zero(record: Record) -> Record | None:
    """The means at rest that a recording keeps beside its raw samples, as a record."""
    zero = record.metadata.get("zero")
    means = zero.get("means") if isinstance(zero, dict) else None
    if not isinstance(means, list) or len(means) != len(record.channels):
        return None
    levels = (mean if isinstance(mean, int | float) and abs(mean) < 1e300 else math.nan for mean in means)
    pairs = zip(record.channels, levels, strict=True)
    return Record(tuple(replace(channel, samples=np.full(2, float(level))) for channel, level in pairs))


@dataclass(frozen=True, eq=False)
class ZeroRecord:
    """A record of the riser at rest, beside the record of the run."""

    at_rest: Record
    run: Record
    _empty: list[str] = field(default_factory=list)
    _moving: list[str] = field(default_factory=list)

    def channel(self, reference: int | str) -> Channel:
        """The same channel at rest: by its name where both files have it, since their order may differ."""
        channel = self.run.channels[self.run.index_of(reference)]
        namesakes = [other for other in self.at_rest.channels if other.name == channel.name]
        try:
            found = namesakes[0] if namesakes else self.at_rest.channels[self.at_rest.index_of(reference)]
        except InputError as error:
            error.cause = f"the zero file {error.cause}"
            raise
        return found if found.unit else replace(found, unit=channel.unit)

    def zeroed(self, trace: Trace, sensor: Sensor | None, scale: float) -> Trace:
        """`trace` without its mean at rest. `scale` is the one that took its raw samples to SI."""
        channel = self.channel(sensor.channel if sensor else trace.index + 1)
        rest = assess(channel.samples, vibrating=False)
        if not rest.valid:
            self._empty.append(trace.name)
            return trace
        rest_scale, offset = calibration(sensor, channel, []) if sensor else (1.0, 0.0)
        if abs(rest.std * rest_scale) > _STILL_SHARE * abs(trace.health.std * scale):
            self._moving.append(trace.name)
        return replace(trace, samples=Weighted(((1.0, trace.samples),), -(rest.mean * rest_scale + offset)))

    def warnings(self) -> list[str]:
        faults = {
            "with no valid sample in the zero file ({}): not zeroed": self._empty,
            "moving in the zero file almost as in the run ({}): check that it was made at rest": self._moving,
        }
        return [
            f"{counted(len(names), 'channel')} {text.format(listing(names))}."
            for text, names in faults.items()
            if names
        ]
