"""The small object through which long work reports how far it is and learns that it should stop."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")


class Cancelled(Exception):
    """Raised inside long work once its progress object has been cancelled."""


class Progress:
    """`report(fraction, message)` and `preview(value)` are called on the working thread."""

    def __init__(
        self,
        report: Callable[[float, str], None] | None = None,
        *,
        preview: Callable[[object], None] | None = None,
    ) -> None:
        self._report = report
        self._preview = preview
        self._stop = threading.Event()

    @property
    def cancelled(self) -> bool:
        return self._stop.is_set()

    def cancel(self) -> None:
        """Ask the work to stop. Safe from any thread."""
        self._stop.set()

    def check(self) -> None:
        if self.cancelled:
            raise Cancelled

    def update(self, fraction: float, message: str = "") -> None:
        """Report a fraction from 0 to 1. Raises `Cancelled` if the work should stop."""
        self.check()
        if self._report:
            self._report(min(max(fraction, 0.0), 1.0), message)

    def preview(self, value: object) -> None:
        """Show an immutable intermediate value, such as one frame of a running simulation."""
        if self._preview:
            self._preview(value)

    def part(self, start: float, end: float) -> Progress:
        """A progress object for one stage, whose 0 to 1 spans `start` to `end` of this one."""
        stage = Progress(
            lambda fraction, message: self.update(start + fraction * (end - start), message),
            preview=self._preview,
        )
        stage._stop = self._stop
        return stage

    def silent(self) -> Progress:
        """For work that can be cancelled with this, and whose own steps would mean nothing here."""
        quiet = Progress()
        quiet._stop = self._stop
        return quiet

    def stages(self, items: Sequence[T]) -> Iterator[tuple[T, Progress]]:
        """Each item with an equal part, for work on it that reports its own steps."""
        for done, item in enumerate(items):
            yield item, self.part(done / len(items), (done + 1) / len(items))

    def each(self, items: Sequence[T], message: str = "") -> Iterator[T]:
        """Iterate, reporting before each item."""
        for done, item in enumerate(items):
            self.update(done / len(items), message)
            yield item
        self.update(1.0, message)
