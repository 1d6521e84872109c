"""Channels that share a time base, which most formats write side by side."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from engine.core.progress import Progress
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


@dataclass(frozen=True)
class Sheet:
    """A record as rows: its blocks side by side, each after its own time column."""

    blocks: list[ChannelBlock]

    @property
    def timed(self) -> bool:
        return len(self.blocks) > 1 or self.blocks[0].sample_rate is not None

    @property
    def headings(self) -> list[str]:
        return [
            heading for block in self.blocks for heading in [TIME_HEADING] * self.timed + block.headings()
        ]

    @property
    def length(self) -> int:
        return max(block.length for block in self.blocks)

    def pieces(self, values_at_once: int, progress: Progress) -> Iterator[list[tuple[bool, list[float]]]]:
        """Some rows at a time, as columns that may differ in length: (whether it is time, its values)."""
        step = max(values_at_once // len(self.headings), 1)
        for start in progress.each(range(0, self.length, step), "Writing"):
            columns = []
            for block in self.blocks:
                if self.timed:
                    columns.append(
                        (True, block.times(start, start + step).tolist() if block.sample_rate else [])
                    )
                columns += [(False, channel.read(start, start + step).tolist()) for channel in block.channels]
            yield columns


def metadata_json(metadata: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.dumps(dict(metadata), default=plain)
