"""A source on a thread of its own, which feeds the history and the recorder and waits for neither."""

from __future__ import annotations

import logging
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np

from engine.acquire.history import History
from engine.acquire.plan import Destination, RunPlan
from engine.acquire.recorder import Delivery, Recorder
from engine.acquire.source import Block, Disconnected, Source
from engine.acquire.zero import Zero
from engine.core.errors import InputError
from engine.core.progress import Cancelled, Progress
from engine.core.record import Floats

State = Literal["connecting", "waiting", "live", "silent", "reconnecting", "closed"]

_SWITCH_SECONDS = 0.0005
_RETRY_SECONDS = 0.1
_SILENT_SECONDS = 2.0
_SILENT_SAMPLES = 5
_LOGGED_EVENTS = 2000
# Beyond this many bytes in memory, samples are given up and stored as a gap.
MOST_BACKLOG = 1 << 30
_PATIENT_BACKLOG = 64 << 20

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Event:
    time: datetime
    kind: str
    text: str


class Session:
    """From connecting to closing. Its methods and counts may be used from any thread."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.state: State = "connecting"
        self.detail = ""
        """What connecting is busy with, or why the instrument is out of reach."""
        self.error: Exception | None = None
        """What ended the session, if anything did."""
        self.history: History | None = None
        self.recorder: Recorder | None = None
        """The latest, which may have finished."""
        self.lost_samples = self.disconnections = 0
        self.gaps: Counter[str] = Counter()
        self.log: deque[Event] = deque(maxlen=_LOGGED_EVENTS)
        self._progress = Progress(self._report)
        self._closing = threading.Event()
        self._publishing = threading.Lock()
        self._heard = 0.0
        self._given_up = 0
        self._thread = threading.Thread(target=self._work, name="source", daemon=True)

    @property
    def zero(self) -> Zero | None:
        """The latest one taken. Each recorder hands it on to the next."""
        return self.recorder.zero if self.recorder else None

    @property
    def is_recording(self) -> bool:
        """Also while a zero is taken or a trigger awaited."""
        return self.recorder is not None and self.recorder.state != "finished"

    def start(self) -> None:
        # A thread waits this long for the interpreter after each read or write, if another is computing.
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_SECONDS))
        self._thread.start()

    def record(
        self,
        out: Path,
        plan: RunPlan,
        *,
        zero_only: bool = False,
        written: Callable[[Block], None] | None = None,
    ) -> Recorder:
        """Into a new file, or a folder's next run. Called before `start`, it misses no sample."""
        destination = Destination(out)
        with self._publishing:
            if self.is_recording or self.state == "closed":
                raise InputError("a run is being recorded" if self.is_recording else "the source is closed")
            recorder = Recorder(
                self.source, destination, plan, zero=self.zero, zero_only=zero_only, written=written
            )
            recorder.start(
                self.history.blocks(round(plan.pre_trigger * self.source.rate)) if self.history else ()
            )
            self.recorder, self._given_up = recorder, 0
        return recorder

    def note(self, kind: str, text: str = "") -> None:
        """Log an event, and store it with the run if one is being recorded."""
        self.log.append(Event(datetime.now().astimezone(), kind, text))
        if self.recorder and self.is_recording:
            self.recorder.note(kind, text)

    def close(self) -> None:
        """Ask it to end. A run ends with it, after the last sample."""
        self._closing.set()
        self._progress.cancel()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether the source is released and the run is on disk."""
        self._thread.join(seconds)
        return not self._thread.is_alive() and (self.recorder is None or self.recorder.wait(seconds))

    def _report(self, fraction: float, message: str) -> None:
        self.detail = f"{message}, {fraction:.0%}" if fraction and message else message

    def _work(self) -> None:
        try:
            try:
                self.source.open(self._progress)
                self.state, self.detail = "waiting", ""
                while not self._closing.is_set() and not self.source.ended:
                    self._step()
            finally:
                self._publish(self.source.close())
        except Cancelled:
            pass
        except Exception as error:
            if not isinstance(error, InputError):
                logger.exception("The source failed")
            self.error = error
        # It refers back to this session, whose history would then outlive it until a full collection.
        self._progress = Progress()
        with self._publishing:
            if self.recorder and self._given_up:
                self._offer(self.recorder, [Block(self._no_values(), self._given_up, "slow disk")])
            self.state = "closed"
        if self.recorder:
            self.recorder.stop("hand" if self._closing.is_set() else "source")

    def _step(self) -> None:
        recorder = self.recorder if self.is_recording else None
        if self.source.patient and recorder and recorder.backlog > _PATIENT_BACKLOG:
            self._closing.wait(0.01)
            return
        try:
            if self.state == "reconnecting":
                self.source.reopen()
                self.state, self.detail, self._heard = "silent" if self.history else "waiting", "", 0.0
                self.note("reconnected")
            self._publish(self.source.read())
        except Disconnected as reason:
            if self.state != "reconnecting":
                self.disconnections += 1
                self.note("disconnected", str(reason))
            self.state, self.detail = "reconnecting", str(reason)
            self._publish(())
            self._closing.wait(_RETRY_SECONDS)

    def _publish(self, blocks: Sequence[Block]) -> None:
        now = time.monotonic()
        with self._publishing:
            if blocks and self.source.stream:
                history = self.history or History(self.source.stream)
                for block in blocks:
                    history.add(block)
                if gaps := Counter(block.cause for block in blocks if block.gap):
                    self.gaps = self.gaps + gaps
                    self.lost_samples += sum(block.gap for block in blocks)
                self.history, self.state, self._heard = history, "live", now
            elif self.state == "live" and not self.source.patient:
                patience = max(_SILENT_SECONDS, _SILENT_SAMPLES / self.source.rate)
                self.state = "silent" if now - self._heard > patience else "live"
            if self.recorder and self.is_recording:
                self._offer(self.recorder, self._affordable(self.recorder, blocks))

    def _offer(self, recorder: Recorder, blocks: Sequence[Block]) -> None:
        recorder.offer(Delivery(blocks, time.monotonic(), self.source.bad_lines))

    def _affordable(self, recorder: Recorder, blocks: Sequence[Block]) -> Sequence[Block]:
        """A disk that hangs must not take all the memory, and with it the rest of the run."""
        if recorder.backlog > MOST_BACKLOG and not self.source.patient:
            count = sum(map(len, blocks))
            self._given_up += count
            self.lost_samples += count
            return ()
        if not (self._given_up and blocks):
            return blocks
        gap, self._given_up = Block(self._no_values(), self._given_up, "slow disk"), 0
        return (gap, *blocks)

    def _no_values(self) -> Floats:
        return np.empty((len(self.source.stream.names) if self.source.stream else 0, 0))
