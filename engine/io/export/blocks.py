"""Channels that share a time base, which most formats write side by side."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from engine.core.record import Channel, Floats, Record
from engine.io.headings import join_unit

TIME_HEADING = "Time [s]"


@dataclass(frozen=True)
class ChannelBlock:
    channels: tuple[Channel, ...]
    sample_rate: float | None
    start_time: float
    length: int

    def headings(self) -> list[str]:
        return [join_unit(channel.name, channel.unit) for channel in self.channels]

    def times(self, start: int = 0, stop: int | None = None) -> Floats:
        """In seconds; NaN where the rate is unknown."""
        places = np.arange(start, self.length if stop is None else min(stop, self.length))
        return self.start_time + places / (self.sample_rate or np.nan)


def blocks_of(record: Record) -> list[ChannelBlock]:
    """Runs of neighbouring channels, so that the channels keep their order."""
    runs = groupby(record.channels, lambda channel: (channel.sample_rate, channel.start_time, len(channel)))
    return [ChannelBlock(tuple(channels), *time_base) for time_base, channels in runs]


def metadata_json(metadata: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.dumps(dict(metadata), default=plain)
