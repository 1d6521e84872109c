"""A record: the channels of one file or stream, exactly as they were measured."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.core.errors import InputError, counted, suggestion

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

GIVE_SAMPLE_RATE = "Give one with --sample-rate, or as sample_rate under [record] in the setup"


class Samples(Protocol):
    """Evenly spaced values, in memory or still on disk. A 1-D array is one.

    Slices have non-negative bounds and no step, and may be read from several threads at once.
    """

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class Channel:
    """Values in the file's own unit. A missing sample is NaN, so that later ones keep their true time."""

    name: str
    samples: Samples
    unit: str | None = None
    sample_rate: float | None = None
    """Hz, or None where the file does not say."""
    start_time: float = 0.0
    """Of the first sample, in seconds on the record's time axis."""

    def __len__(self) -> int:
        return len(self.samples)

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        """Samples as contiguous float64. This may be a view of the record: do not write to it."""
        stop = len(self) if stop is None else min(stop, len(self))
        with np.errstate(invalid="ignore"):  # a signalling NaN is missing, like any other
            return np.ascontiguousarray(self.samples[min(start, stop) : stop], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Record:
    """Data channels only: time and index columns are not among them. Rates and lengths may differ."""

    channels: tuple[Channel, ...]
    path: Path | None = None
    format: str = ""
    warnings: tuple[str, ...] = ()
    metadata: Mapping[str, Any] = field(default_factory=dict)
    """Plain values that JSON can hold. "origin" is "synthetic" or "simulated" where nothing was measured."""
    with_first_column: Callable[[], Record] | None = field(default=None, repr=False)
    """Reads the file again as all channels, where only its values made the first column time or an index."""

    @classmethod
    def from_array(
        cls,
        values: ArrayLike,
        *,
        sample_rate: float | None = None,
        names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> Record:
        """A record from values of shape (channels, samples)."""
        rows = np.atleast_2d(np.asarray(values, dtype=np.float64))
        names = names or [f"ch{number}" for number in range(1, len(rows) + 1)]
        return cls(
            tuple(Channel(name, row, unit, sample_rate) for name, row in zip(names, rows, strict=True))
        )

    @property
    def name(self) -> str:
        return self.path.name if self.path else "the record"

    def index_of(self, reference: int | str) -> int:
        """The place in `channels` of a name, or of a number counted from 1."""
        if isinstance(reference, int):
            if not 1 <= reference <= len(self.channels):
                present = counted(len(self.channels), "data channel")
                raise InputError(
                    f"{self.name} has no channel {reference}, only {present}",
                    remedy="Channels are counted from 1, without the time column",
                )
            return reference - 1
        names = [channel.name for channel in self.channels]
        if reference in names:
            return names.index(reference)
        # A number in quotes can only be a count where no channel is named by a number.
        if reference.strip().isdecimal() and not any(name.strip().isdecimal() for name in names):
            return self.index_of(int(reference))
        wanted = _folded(reference)
        matches = [index for index, channel in enumerate(self.channels) if wanted in _aliases(channel)]
        if len(matches) > 1:
            raise InputError(
                f"{self.name} has {len(matches)} channels that could be '{reference}'",
                remedy=f"Give the whole name, such as '{names[matches[0]]}', or the channel's number",
            )
        if not matches:
            raise InputError(f"{self.name} has no channel '{reference}'", remedy=suggestion(reference, names))
        return matches[0]


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).split()).casefold()


def _aliases(channel: Channel) -> set[str]:
    """A channel also answers to its name without its group, and to its heading with the unit."""
    names = {channel.name, channel.name.partition("/")[2], channel.name.rpartition("/")[2]}
    if channel.unit:
        names |= {f"{channel.name}[{channel.unit}]", f"{channel.name}({channel.unit})"}
    return {_folded(name) for name in names if name}
