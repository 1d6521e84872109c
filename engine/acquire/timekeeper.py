"""Keeping true time on a stream that carries no clock: how many samples are missing, and where."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from engine.acquire.decoded import Rows
from engine.acquire.source import Block

_SILENCE = 1.0
_SILENT_SAMPLES = 5
# After a silence, samples are held this long, to see whether they were only delayed and now catch up.
_CATCHING_UP = 0.3
_LONGEST_LEAD = 30.0
_CLOCK_TOLERANCE = 1.02
_ESTIMATE_AFTER = 0.4
_GUESS_AFTER = 0.6
# A counter that leaps further than the clock by this much (s, and samples) has been reset.
_COUNTER_SLACK = 5.0
_COUNTER_SLACK_SAMPLES = 1000


class Timekeeper:
    """Times are seconds on any steady clock. Where no rate is given, samples wait until one is estimated."""

    def __init__(self, rate: float | None, *, step: float = 1.0, wrap: float | None = None) -> None:
        self.rate = self._stated = rate
        self.counter_resets = 0
        self.timed_by_clock = 0
        """Gaps whose length rests on the computer's clock."""
        self.measured_over = 0.0
        self._step, self._wrap = step, wrap
        self._counter: float | None = None
        self._first = self._last = 0.0
        self._samples = self._measured = 0
        self._lead = 0.0
        self._reopened: float | None = None
        self._held: list[tuple[Rows, float]] = []
        self._ready: list[Block] = []

    def measured_rate(self) -> float | None:
        return self._measured / self.measured_over if self.measured_over >= _ESTIMATE_AFTER else None

    def reopened(self, now: float) -> None:
        self._release()
        self._reopened = now

    def add(self, rows: Rows, now: float) -> None:
        rate, reopened, self._reopened = self._best_rate(), self._reopened, None
        if not self._samples:
            self._first = self._last = now
        elif reopened is not None:
            # What arrives through a new connection was not sent before it.
            fresh = min(len(rows), (now - reopened) * (rate or 0.0) + 1)
            gap = max(round((now - self._last) * (rate or 0.0) - fresh), 1)
            self._place(rows, now, gap, "disconnection")
            return
        elif self._held or (rate and now - self._last > self._lead + max(_SILENCE, _SILENT_SAMPLES / rate)):
            self._held.append((rows, now))
            return
        self._place(rows, now)

    def blocks(self, now: float, *, final: bool = False) -> list[Block]:
        if self._held and (final or now - self._held[0][1] > _CATCHING_UP):
            self._release()
        if self.rate is None and self._samples:
            if self.measured_over >= _ESTIMATE_AFTER:
                self.rate = self.measured_rate()
            elif final or (now - self._first > _GUESS_AFTER and self._samples > _SILENT_SAMPLES):
                self.rate = self._samples / max(now - self._first, _GUESS_AFTER)
        if self.rate is None:
            return []
        ready, self._ready = self._ready, []
        return ready

    def _best_rate(self) -> float | None:
        return self._stated or self.measured_rate()

    def _release(self) -> None:
        held, self._held = self._held, []
        if not held:
            return
        rate = self._best_rate() or 0.0
        received = np.cumsum([len(rows) + rows.missed.sum() for rows, _ in held])
        short = round(((np.array([at for _, at in held]) - self._last) * rate - received).min())
        gap = short + int(held[0][0].missed[0]) if short > 0.5 * _SILENCE * rate else 0
        self._place(*held[0], gap, "silence" if gap else "")
        for rows, at in held[1:]:
            self._place(rows, at)

    def _place(self, rows: Rows, now: float, by_clock: int = 0, cause: str = "") -> None:
        gaps = rows.missed.copy()
        gaps[0] = max(gaps[0], by_clock)
        counted = self._count(rows, gaps, now)
        self.timed_by_clock += bool(cause and not counted)
        total, elapsed = len(rows) + int(gaps.sum()), now - self._last
        if self._samples and not cause:
            self._measured += total
            self.measured_over += elapsed
        if rate := self._best_rate():
            spent = max(self._lead - _CLOCK_TOLERANCE * elapsed, 0.0)
            self._lead = min(spent + len(rows) / rate, _LONGEST_LEAD)
        self._samples, self._last = self._samples + total, now
        values = np.ascontiguousarray(rows.values.T)
        for start, stop in pairwise([0, *(np.flatnonzero(gaps[1:]) + 1), len(rows)]):
            why = cause if cause and not start else "bad data" if rows.missed[start] else "counter"
            self._ready.append(Block(values[:, start:stop], int(gaps[start]), why if gaps[start] else ""))

    def _count(self, rows: Rows, gaps: np.ndarray, now: float) -> bool:
        """Put the counter's gaps in place of the guessed ones, and say whether the first is among them."""
        if rows.counters is None:
            return False
        before = rows.counters[0] - self._step if self._counter is None else self._counter
        self._counter = float(rows.counters[-1])
        with np.errstate(invalid="ignore"):
            rises = np.diff(rows.counters, prepend=before)
            if self._wrap:
                rises %= self._wrap
                rises += self._wrap * np.maximum(np.rint(((gaps + 1) * self._step - rises) / self._wrap), 0)
        missing = np.rint(rises / self._step) - 1
        most = (now - self._last + _COUNTER_SLACK) * (self._best_rate() or 0.0) + _COUNTER_SLACK_SAMPLES
        trusted = (missing >= 0) & (missing <= most)
        self.counter_resets += int(np.count_nonzero(~trusted))
        gaps[trusted] = missing[trusted]
        return bool(trusted[0])
