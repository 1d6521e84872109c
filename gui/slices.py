"""Sharing the window's thread, so that no turn of its event loop lasts long.

Widgets can be built and drawn only on that thread. Such work is queued here in small pieces, and the mouse,
the keys and the timers have their turn between them.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from PySide6.QtCore import QObject, Qt, QTimer
from shiboken6 import isValid

# A turn takes on no further piece after this long. The last piece and the painting come on top.
_TURN_SECONDS = 0.015
_LONGEST_PAUSE = 0.1

_thread = threading.local()
_resting = threading.Event()
_resting.set()


class _Queue(QTimer):
    def __init__(self) -> None:
        super().__init__(singleShot=True, interval=1, timerType=Qt.TimerType.PreciseTimer)
        self.pieces: dict[Callable[[], object], QObject] = {}
        self.began: float | None = None
        self.painting = False
        self.timeout.connect(self._take_turn)

    def wake(self) -> None:
        _resting.clear()
        if not self.isActive():
            self.start()

    def _take_turn(self) -> None:
        began, self.began = self.began, None
        if not self.pieces:
            _resting.set()
            return
        # Before any piece, since one may raise, or may wait for the answer to a question.
        self.start()
        # Other timers may be due in this same round, and after a long turn they go first.
        if began is None or time.monotonic() - began < _TURN_SECONDS:
            while self.pieces and not turn_is_over():
                piece = next(iter(self.pieces))
                if isValid(self.pieces.pop(piece)):
                    piece()


@cache
def _queue() -> _Queue:
    return _Queue()


def later(owner: QObject, piece: Callable[[], object]) -> None:
    """Call `piece` soon, unless `owner` has died. Asking again before then calls it only once."""
    _queue().pieces[piece] = owner
    _queue().wake()


def any_waiting() -> bool:
    return bool(_queue().pieces)


def turn_is_over() -> bool:
    """Whether the window has worked for long enough since the first such question of this turn."""
    queue = _queue()
    if queue.began is None:
        queue.began = time.monotonic()
        queue.wake()
    return time.monotonic() - queue.began > _TURN_SECONDS


@contextmanager
def painting_the_screen() -> Iterator[None]:
    """As opposed to a picture or a file, which must be whole at once."""
    turn_is_over()
    _queue().painting = True
    try:
        yield
    finally:
        _queue().painting = False


def may_paint_later() -> bool:
    return _queue().painting and turn_is_over()


def give_way() -> None:
    """For other threads: pause while the window's works, since only one can run Python at a time."""
    if not _resting.wait(_LONGEST_PAUSE):
        # The window may be waiting for this very thread, so there is no more pausing before its next turn.
        _resting.set()


def begin_job() -> None:
    """On a job's thread. Its first run is mostly imports, which report no progress and would never pause."""
    _thread.has_job = True
    _pause_at_imports()
    give_way()


@cache
def _pause_at_imports() -> None:
    def pause(event: str, _: object) -> None:
        if event in ("import", "exec") and getattr(_thread, "has_job", False):
            give_way()

    sys.addaudithook(pause)
