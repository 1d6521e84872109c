"""One run, on a thread of its own: the zero, the wait for the trigger, the recording and its end."""

from __future__ import annotations

import logging
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any, Literal

from engine import __version__
from engine.acquire.plan import Destination, RunPlan
from engine.acquire.run_writer import RunWriter, disk_error, disk_warning
from engine.acquire.source import Block, Source, Stream
from engine.acquire.trigger import Trigger
from engine.acquire.zero import Zero, ZeroTaker
from engine.core.errors import InputError

State = Literal["waiting", "zeroing", "armed", "recording", "finished"]

_COMMIT_SECONDS = 0.2
_COMMIT_BYTES = 32 << 20
_DISK_CHECK_SECONDS = 2.0
_PRE_TRIGGER_VALUES = 1 << 26
# How far a stream with no clock may be from the computer's and still be cut at an exact number of samples.
_CLOCK_SLACK = 0.5

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Delivery:
    """What one read of the source gave, which may be nothing."""

    blocks: Sequence[Block]
    time: float
    """On `time.monotonic`."""
    bad_lines: int
    """Since the source was opened."""


class Recorder:
    """Its methods may be called from any thread, and never wait for the disk."""

    def __init__(
        self,
        source: Source,
        destination: Destination,
        plan: RunPlan,
        *,
        zero: Zero | None = None,
        zero_only: bool = False,
        written: Callable[[Block], None] | None = None,
    ) -> None:
        """`written` gets each block of the run once it is on disk."""
        self.plan, self.destination, self.zero, self.zero_only = plan, destination, zero, zero_only
        self.state: State = "waiting"
        self.writer: RunWriter | None = None
        self.error: Exception | None = None
        self.ending = ""
        """Why it stopped: "hand", "duration", "quiet", "source" or "error"."""
        self.bad_lines = 0
        self.disk_warning = ""
        self.pre_trigger = 0.0
        """The seconds that there were to keep."""
        self._source, self._written = source, written
        self._tasks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._offered = self._handled = 0
        self._before: deque[Block] = deque()
        self._held = 0
        self._taker: ZeroTaker | None = None
        self._trigger: Trigger | None = None
        self._early_events: list[tuple[str, str]] = []
        self._bad_before = source.bad_lines
        self._now = self._began = time.monotonic()
        self._last_sample = self._quiet_at = math.inf
        self._next_commit = self._next_disk_check = 0.0
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)

    def start(self, before: Sequence[Block] = ()) -> None:
        """`before` is what came just before, for the pre-trigger buffer."""
        for block in before:
            self._hold(block)
        self._thread.start()

    def offer(self, delivery: Delivery) -> None:
        """From the source's thread only."""
        size = sum(block.values.nbytes for block in delivery.blocks)
        self._offered += size
        self._tasks.put(partial(self._receive, delivery, size))

    def note(self, event: str, text: str = "") -> None:
        self._tasks.put(partial(self._note, event, text))

    def trigger_now(self) -> None:
        self._tasks.put(lambda: self._begin("by hand") if self.state == "armed" else None)

    def stop(self, ending: str = "hand") -> None:
        """After everything that has been offered."""
        self._tasks.put(partial(self._end, ending))

    def wait(self, seconds: float | None = None) -> bool:
        self._thread.join(seconds)
        return not self._thread.is_alive()

    @property
    def backlog(self) -> int:
        """Bytes that wait for the disk."""
        return self._offered - self._handled

    @property
    def _stream(self) -> Stream:
        assert self._source.stream is not None
        return self._source.stream

    def _work(self) -> None:
        try:
            try:
                while not self.ending:
                    with suppress(queue.Empty):
                        self._tasks.get(timeout=_COMMIT_SECONDS)()
                    self._commit()
            finally:
                for part in (self._taker, self.writer):
                    if part:
                        part.close()
        except OSError as error:
            self.error = disk_error(error, self.destination.run, self.writer)
        except Exception as error:
            if not isinstance(error, InputError):
                logger.exception("The recorder failed")
            self.error = error
        self._before.clear()
        self.ending, self.state = "error" if self.error else self.ending, "finished"

    def _receive(self, delivery: Delivery, size: int) -> None:
        self._handled += size
        self._now = delivery.time
        for block in delivery.blocks:
            self._take(block)
        if self.state == "armed":
            self._bad_before = delivery.bad_lines
        self.bad_lines = delivery.bad_lines - self._bad_before
        # The time is up even if samples are missing, but those that are only late are still waited for.
        by_clock = not self._source.patient and not (self._source.has_clock and delivery.blocks)
        slack = _CLOCK_SLACK if self._last_sample < math.inf else 0.0
        late = self._now - self._began > (self.plan.duration or math.inf) + slack
        if self.state == "recording" and by_clock and late:
            self._end("duration")

    def _take(self, block: Block) -> None:
        if self.state == "waiting":
            block = block.cut(block.gap)
            self._prepare()
        if self.state == "zeroing" and self._taker:
            block = self._taker.add(block)
            if self._taker.is_complete:
                self.zero = self._taker.finish()
                self._end("duration") if self.zero_only else self._arm()
        if self.ending or not len(block):
            return
        if self.state == "armed" and self._trigger:
            hits = self._trigger.hits(block)
            self._hold(block.cut(0, int(hits[0])) if len(hits) else block)
            if not len(hits):
                return
            self._begin("threshold")
            block = block.cut(int(hits[0]))
        if self.writer:
            self._record(self.writer, block)

    def _prepare(self) -> None:
        if self.plan.trigger_level is not None and not self.zero_only:
            self._trigger = Trigger(self.plan, self._stream)
        if self.plan.zero_for:
            self._before, self._held = deque(), 0
            writer = RunWriter(self.destination.zero, self._stream, self._metadata(0.0))
            self._taker, self.state = ZeroTaker(writer, self._stream, self.plan.zero_for), "zeroing"
        else:
            self._arm()

    def _arm(self) -> None:
        self.state = "armed"
        if self._trigger is None:
            self._begin("by hand")

    def _kept_samples(self) -> int:
        wanted = round(self.plan.pre_trigger * self._source.rate)
        return min(wanted, _PRE_TRIGGER_VALUES // len(self._stream.names))

    def _hold(self, block: Block) -> None:
        self._before.append(block)
        self._held += len(block)
        while (excess := self._held - self._kept_samples()) > 0:
            oldest = self._before.popleft()
            self._held -= min(excess, len(oldest))
            if len(oldest) > excess:
                self._before.appendleft(oldest.cut(excess))

    def _begin(self, how: str) -> None:
        plan, rate = self.plan, self._source.rate
        before = [block for block in self._before if len(block)]
        self._before.clear()
        if before:
            before[0] = before[0].cut(before[0].gap)
        self.pre_trigger = sum(map(len, before)) / rate
        described = {
            "run": self.destination.number,
            "note": plan.note,
            "tow_speed_m_s": plan.tow_speed,
            "zero": self.zero and self.zero.stored(),
        }
        metadata = self._metadata(self.pre_trigger) | {
            k: v for k, v in described.items() if v not in (None, "")
        }
        rollover = self.destination.rollover(plan)
        writer = RunWriter(
            self.destination.run, self._stream, metadata, rollover=rollover, written=self._written
        )
        for block in filter(len, before):
            writer.add(block)
        if self._trigger or before:
            writer.note("trigger", how)
        for event in self._early_events:
            writer.note(*event)
        if plan.duration and not self._stream.rate_is_estimated:
            self._last_sample = writer.taken + max(round(plan.duration * rate), 1)
        if plan.stop_after:
            self._quiet_at = writer.taken + math.ceil(plan.stop_after * rate) + 1
        self.writer, self.state, self._began, self._next_commit = writer, "recording", self._now, 0.0

    def _metadata(self, seconds_held: float) -> dict[str, Any]:
        began = datetime.now().astimezone() - timedelta(seconds=seconds_held + time.monotonic() - self._now)
        return {
            **self._stream.metadata,
            **({"rate_estimated": True} if self._stream.rate_is_estimated else {}),
            "source": self._source.name,
            "start_datetime": began.isoformat(timespec="milliseconds"),
            "recorded_with": f"RiserScope {__version__}",
        }

    def _record(self, writer: RunWriter, block: Block) -> None:
        if self._trigger and self.plan.stop_after:
            quiet = math.ceil(self.plan.stop_after * self._source.rate) + 1
            for hit in (writer.taken + self._trigger.hits(block)).tolist():
                if hit < self._quiet_at:
                    self._quiet_at = hit + quiet
        early = self._now - self._began < (self.plan.duration or 0.0) - _CLOCK_SLACK
        if early and not self._source.has_clock and writer.taken + len(block) >= self._last_sample:
            # Samples come faster than the stated rate says. None is thrown away for that: the clock decides.
            self._last_sample = math.inf
        room = min(self._last_sample, self._quiet_at) - writer.taken
        writer.add(block.cut(0, int(room)) if len(block) > room else block)
        if len(block) >= room:
            self._end("duration" if self._last_sample <= self._quiet_at else "quiet")

    def _note(self, event: str, text: str) -> None:
        if self.writer:
            self.writer.note(event, text)
        elif event == "mark":
            self._early_events.append((event, text))

    def _end(self, ending: str) -> None:
        self.ending = self.ending or ending
        if self.writer and self.ending == ending:
            self.writer.note("stop", ending)

    def _commit(self) -> None:
        writer = self._taker.writer if self._taker and self.state == "zeroing" else self.writer
        now = time.monotonic()
        if self._source.stream and now >= self._next_disk_check:
            self._next_disk_check = now + _DISK_CHECK_SECONDS
            to_go = self.plan.duration and self.plan.duration - (now - self._began if self.writer else 0.0)
            self.disk_warning = disk_warning(self.destination.folder, self._stream, to_go)
        if writer and (self.ending or now >= self._next_commit or writer.waiting_bytes > _COMMIT_BYTES):
            if self._stream.rate_is_estimated:
                writer.rate = self._source.measured_rate()
            writer.commit()
            self._next_commit = time.monotonic() + _COMMIT_SECONDS
