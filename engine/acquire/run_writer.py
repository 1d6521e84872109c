"""One run on disk: its files, its events, and the count of what it lacks."""

from __future__ import annotations

import errno
import math
import shutil
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.acquire.plan import beside
from engine.acquire.source import Block, Stream
from engine.core.errors import InputError, counted

if TYPE_CHECKING:
    from engine.acquire.record_file import RecordFile

_LOW_DISK_SECONDS = 900.0
_LOW_DISK_BYTES = 100e6


class RunWriter:
    """Counts cover what is committed. `commit` raises `OSError`, after which only `close` may be called."""

    def __init__(
        self,
        path: Path,
        stream: Stream,
        metadata: Mapping[str, Any],
        *,
        rollover: float | None = None,
        written: Callable[[Block], None] | None = None,
    ) -> None:
        self.paths: tuple[Path, ...] = ()
        self.samples = self.taken = 0
        """Those on disk, and those handed to `add`."""
        self.lost: Counter[str] = Counter()
        """Samples, by cause."""
        self.gaps: Counter[str] = Counter()
        self.rate: float | None = stream.sample_rate
        """What the file states. It may change where it is only estimated."""
        self.waiting_bytes = 0
        self.warnings: tuple[str, ...] = ()
        self._path, self._stream, self._metadata, self._written = path, stream, metadata, written
        self._part_length = max(round(rollover * stream.sample_rate), 1) if rollover else math.inf
        self._file: RecordFile | None = None
        self._blocks: list[Block] = []
        self._events: list[dict[str, Any]] = []

    def add(self, block: Block) -> None:
        if block.gap:
            self.note("gap", block.cause, samples=block.gap)
        self._blocks.append(block)
        self.taken += len(block)
        self.waiting_bytes += block.values.nbytes

    def note(self, event: str, text: str = "", **details: Any) -> None:
        """At the next sample. Its number stays exact where the rate is only estimated."""
        time = self.taken / (self.rate or self._stream.sample_rate)
        self._events.append({"time_s": time, "sample": self.taken, "event": event, "text": text, **details})

    def commit(self) -> None:
        blocks, self._blocks, self.waiting_bytes = self._blocks[::-1], [], 0
        while blocks or (self._events and self._file):
            if self._file is None or (blocks and self._file.samples >= self._part_length):
                self._file = self._next_file()
            batch, room = [], self._part_length - self._file.samples
            while blocks and room:
                block = blocks.pop()
                if len(block) > room:
                    blocks.append(block.cut(int(room)))
                    block = block.cut(0, int(room))
                batch.append(block)
                room -= len(block)
            self._store(self._file, batch, last=not blocks)

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _next_file(self) -> RecordFile:
        from engine.acquire.record_file import RecordFile

        self.close()
        part = len(self.paths) + 1
        path = self._path if part == 1 else beside(self._path, f"part{part:03d}")
        metadata = {**self._metadata, "part": part} if part > 1 else self._metadata
        return RecordFile(
            path, self._stream, metadata, self.samples / (self.rate or self._stream.sample_rate)
        )

    def _store(self, file: RecordFile, batch: list[Block], *, last: bool) -> None:
        end = self.samples + sum(map(len, batch))
        due = len(self._events) if last else sum(event["sample"] < end for event in self._events)
        events, self._events = self._events[:due], self._events[due:]
        wanted, is_new = file.path, not file.samples
        file.append(batch)
        file.note(events)
        if self._stream.rate_is_estimated:
            file.set_rate(self.rate)
        file.commit()
        if is_new:
            self.paths += (file.path,)
        if file.path != wanted:
            self.warnings += (f"{wanted.name} exists and was left alone, so this went to {file.path.name}.",)
        self.samples = end
        # Fresh counters, because other threads read them.
        self.gaps = self.gaps + Counter(event["text"] for event in events if event["event"] == "gap")
        lost = self.lost.copy()
        for block in batch:
            if block.gap:
                lost[block.cause] += block.gap
            if self._written:
                self._written(block)
        self.lost = lost


def disk_warning(folder: Path, stream: Stream, seconds_to_go: float | None) -> str:
    """Empty while there is room for the rest of the run, or for a quarter of an hour of an endless one."""
    try:
        free = shutil.disk_usage(folder).free
    except OSError:
        return ""
    seconds = free / (8 * len(stream.names) * stream.sample_rate)
    if free > _LOW_DISK_BYTES and seconds > (_LOW_DISK_SECONDS if seconds_to_go is None else seconds_to_go):
        return ""
    span = f"{seconds / 60:,.0f} minutes" if seconds >= 120 else f"{seconds:.0f} s"
    return f"The disk is nearly full: its {free / 1e6:,.0f} MB will hold {span} more. Make room."


def disk_error(error: OSError, path: Path, writer: RunWriter | None) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    cause = "the disk is full" if full else f"the disk failed ({error.strerror or error})"
    if not writer or not writer.paths:
        return InputError(f"{cause}, so nothing was recorded", file=path)
    seconds = f" ({writer.samples / writer.rate:.1f} s)" if writer.rate else ""
    return InputError(
        f"{cause}, so the recording stopped after {counted(writer.samples, 'sample')}{seconds}",
        file=writer.paths[-1],
        remedy="What was recorded until then is whole, and can be opened",
    )
