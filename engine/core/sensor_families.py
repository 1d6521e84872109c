"""One setup may describe both a riser's own sensors and a flux-leakage tool, which record separately."""

from __future__ import annotations

from collections.abc import Sequence

from engine.core.record import Record
from engine.core.sensor import RESPONSE_KINDS, Sensor
from engine.core.sensor_layout import find_channel, is_scan
from engine.core.setup import Setup

TOOL_KINDS = ("flux_axial", "flux_radial", "odometer", "tool_speed")


def setup_for(record: Record, setup: Setup) -> Setup:
    """With the riser's sensors switched off for a scan, and the tool's for any other record.

    A record that has separate channels for all of them leaves them all on.
    """
    tool = [sensor for sensor in setup.sensor if sensor.enabled and sensor.kind in TOOL_KINDS]
    riser = [sensor for sensor in setup.sensor if sensor.enabled and sensor.kind not in TOOL_KINDS]
    if not any(s.kind.startswith("flux") for s in tool) or not any(s.kind in RESPONSE_KINDS for s in riser):
        return setup
    of_tool, of_riser = _channels(record, tool), _channels(record, riser)
    if None not in of_tool | of_riser and of_tool.isdisjoint(of_riser):
        return setup
    # Any record has a channel 1, so numbers alone say nothing of what it is.
    scanned = is_scan(record) or (None not in of_tool and any(isinstance(s.channel, str) for s in tool))
    sensors = tuple(
        sensor if (sensor.kind in TOOL_KINDS) == scanned else sensor.model_copy(update={"enabled": False})
        for sensor in setup.sensor
    )
    return setup.model_copy(update={"sensor": sensors})


def unmatched_sensors(record: Record, setup: Setup) -> list[int]:
    """The places of the sensors that this record should have a channel for, and has none."""
    names = {channel.name for channel in record.channels}
    return [
        place
        for place, sensor in enumerate(setup_for(record, setup).sensor)
        if sensor.enabled and sensor.channel not in names and find_channel(record, sensor.channel) is None
    ]


def _channels(record: Record, sensors: Sequence[Sensor]) -> set[int | None]:
    places: dict[int | str, int] = {channel.name: place for place, channel in enumerate(record.channels)}
    found: set[int | None] = set()
    for sensor in sensors:
        found.add(
            places[sensor.channel] if sensor.channel in places else find_channel(record, sensor.channel)
        )
        # Looking for a name that is not there is slow, and one such settles the matter.
        if None in found:
            break
    return found
