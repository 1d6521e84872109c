"""What every live source has in common: a description of its stream, and blocks of samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Channel, Floats, Record
from engine.core.setup import Setup


@dataclass(frozen=True)
class Stream:
    names: tuple[str, ...]
    units: tuple[str | None, ...]
    sample_rate: float
    rate_is_estimated: bool = False
    metadata: Mapping[str, Any] = field(default_factory=dict)
    """Stored with every recording."""

    def record(self, values: Floats | None = None, start_time: float = 0.0) -> Record:
        """Values of shape (channels, samples) as a record, or with none just its channels."""
        rows = np.empty((len(self.names), 0)) if values is None else values
        channels = tuple(
            Channel(name, row, unit, self.sample_rate, start_time)
            for name, row, unit in zip(self.names, rows, self.units, strict=True)
        )
        return Record(channels, metadata=self.metadata)


@dataclass(frozen=True, eq=False)
class Block:
    """`gap` missing samples, then `values` of shape (channels, samples), which nobody writes to again."""

    values: Floats
    gap: int = 0
    cause: str = ""
    """Of the gap: "bad data", "counter", "silence", "disconnection", "overrun" or "slow disk"."""

    def __len__(self) -> int:
        return self.gap + self.values.shape[1]

    def cut(self, start: int, stop: int | None = None) -> Block:
        """Part of it, counting the gap's samples too."""
        stop = len(self) if stop is None else stop
        values = self.values[:, max(start - self.gap, 0) : max(stop - self.gap, 0)]
        return Block(values, max(min(stop, self.gap) - start, 0), self.cause)


class Disconnected(Exception):
    """The instrument is out of reach for now. The text says why."""


class Source:
    """One thread calls `open`, then `read` over and over, `reopen` after a disconnection, and `close`."""

    patient = False
    """Nothing is lost while it is not read, so it can be made to wait for a slow disk."""
    has_clock = True
    """Its sample rate is its own, and not one that the user states or that is estimated."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.stream: Stream | None = None
        """Known at the latest when `read` first returns a block."""
        self.setup: Setup | None = None
        """Where the source brings its own description of the riser, as the simulator does."""
        self.ended = False
        self.bad_lines = 0

    @property
    def rate(self) -> float:
        """The stream's, in Hz. An estimated one improves as samples arrive."""
        assert self.stream is not None
        return (self.stream.rate_is_estimated and self.measured_rate()) or self.stream.sample_rate

    def open(self, progress: Progress) -> None:
        """Raises `InputError`."""
        raise NotImplementedError

    def read(self) -> Sequence[Block]:
        """What has arrived, after a short wait. Raises `Disconnected`."""
        raise NotImplementedError

    def reopen(self) -> None:
        """Raises `Disconnected` while it still cannot. The next block's gap spans the absence."""
        raise NotImplementedError

    def close(self) -> Sequence[Block]:
        """Release the instrument, and hand over what was still held back."""
        return ()

    def measured_rate(self) -> float | None:
        """Samples a second by their arrival times, where the source has no clock of its own."""
        return None

    def warnings(self) -> list[str]:
        return []

    def raw_lines(self) -> list[str]:
        """The latest data as they came, for finding out why they cannot be read."""
        return []
