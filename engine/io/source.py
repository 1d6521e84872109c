"""What every reader is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from engine.core.errors import listing
from engine.core.progress import Progress
from engine.core.record import Samples
from engine.io.options import ReadOptions

CLOCK = "hh:mm:ss"
"""The unit of stamps that are times of day. A record stamped with them starts at 0 s."""


@dataclass(frozen=True, eq=False)
class Series:
    """A column or vector as the file has it. It may turn out to be a channel, time or an index."""

    name: str
    """Empty where the file gives none."""
    samples: Samples
    unit: str | None = None
    sample_rate: float | None = None
    start_time: float = 0.0
    group: str = ""
    """The struct, group or matrix that it belongs to, as a path. A channel's name starts with it."""
    timed: bool = False
    """The rate is this series' own, so that no time column overrules it."""
    stamps: bool = False
    """The values are certainly times: dates or clock readings in seconds, or a format's own time axis."""
    epoch: datetime | None = None
    """The date of time zero."""
    may_be_time: bool = False
    """It comes first and has no telling name, so only its values can show whether it is time."""

    @property
    def path(self) -> str:
        return "/".join(filter(None, (self.group, self.name)))


@dataclass(eq=False)
class Source:
    """A file being read. What is noted here survives a refusal, so that the preview can show it."""

    path: Path
    size: int
    options: ReadOptions
    progress: Progress
    head_only: bool = False
    """For the preview: read no more than shows the layout."""
    format: str = ""
    tabular: bool = False
    """Its series are columns side by side, so their order says which time column each belongs to."""
    mixed: bool = False
    """It may hold lists of positions or settings beside its signals."""
    finished: bool = False
    """Its series are all channels, with their rates, and there is nothing to detect."""
    partial: bool = False
    """Only the head was read, and the file goes on."""
    guessed_first_column: bool = False
    """Only its values showed it to be time or row numbers."""
    blank_rows: int = 0
    """Skipped among the data. Only a time column can show that they stood for no sample."""
    warnings: list[str] = field(default_factory=list)
    metadata: dict[str, Any] = field(default_factory=dict)
    detected: dict[str, Any] = field(default_factory=dict)
    """By field of `ReadOptions`: what was used, or None where the field applies but was not needed."""
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By field of `ReadOptions`: the values that this file offers."""
    rows: list[tuple[int, tuple[str, ...]]] = field(default_factory=list)
    _left_out: dict[str, list[str]] = field(default_factory=dict)

    def warn(self, *messages: str) -> None:
        self.warnings += messages

    def leave_out(self, name: str, reason: str) -> None:
        self._left_out.setdefault(reason, []).append(name)

    def omissions(self) -> list[str]:
        return [
            f"{listing(dict.fromkeys(names), limit=6)} ({reason})" for reason, names in self._left_out.items()
        ]

    def head(self, size: int) -> bytes:
        with self.path.open("rb") as stream:
            return stream.read(min(size, self.size))

    def selects(self, path: Sequence[str]) -> bool:
        """Whether the `variables` option leaves this one in."""
        name = "/".join(path)
        wanted = [variable.strip("/") for variable in self.options.variables]
        return not wanted or any(f"/{variable}/" in f"/{name}/" for variable in wanted)
