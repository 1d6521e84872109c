"""Running long work off the window's thread, with progress and Cancel."""

from __future__ import annotations

import gc
import logging
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

from PySide6.QtCore import QCoreApplication, QObject, QThreadPool, QTimer, Signal
from shiboken6 import isValid

from engine.core.errors import InputError
from engine.core.progress import Cancelled, Progress
from gui import slices
from gui.wording import in_window_words

T = TypeVar("T")

_REPORT_INTERVAL = 0.05
_THREADS = 6

logger = logging.getLogger(__name__)


def describe(error: BaseException) -> str:
    """What to tell the user about an error."""
    if isinstance(error, InputError):
        return in_window_words(str(error))
    return (
        f"A fault in RiserScope stopped this ({type(error).__name__}: {error}). "
        "Your work is not affected, and the details are in the log."
    )


@dataclass(eq=False)
class _Job:
    runner: Runner
    progress: Progress
    done: Callable[[Any], object] | None


class _Dispatcher(QObject):
    """Outlives every widget, so that a job can always hand its outcome back to the window's thread."""

    posted = Signal(object, str, object)

    def __init__(self) -> None:
        super().__init__()
        self.pool = QThreadPool(self)
        self.pool.setMaxThreadCount(_THREADS)
        # Compiling with numba recurses deeper than macOS's default stack for a thread allows.
        self.pool.setStackSize(16 << 20)
        self.jobs: set[_Job] = set()
        self.posted.connect(self._queue)

    def run(self, job: _Job, work: Callable[[Progress], object]) -> None:
        outcome: tuple[str, object]
        try:
            slices.begin_job()
            job.progress.check()
            outcome = "done", work(job.progress)
        except Cancelled:
            outcome = "cancelled", None
        except Exception as error:
            if not isinstance(error, InputError):
                logger.exception("A background job failed")
            outcome = "failed", error
        self.posted.emit(job, *outcome)

    def _queue(self, job: _Job, event: str, value: object) -> None:
        slices.later(self, partial(self._deliver, job, event, value))

    def _deliver(self, job: _Job, event: str, value: object) -> None:
        if event not in ("progress", "preview"):
            self.jobs.discard(job)
        if isValid(job.runner):
            job.runner._receive(job, event, value)
        else:
            job.progress.cancel()


@cache
def _dispatcher() -> _Dispatcher:
    return _Dispatcher()


class Runner(QObject):
    """Runs one job at a time. Starting another abandons the one before, whose outcome is never delivered."""

    busy_changed = Signal(bool)
    progressed = Signal(float, str)
    previewed = Signal(object)
    failed = Signal(object)
    """With the exception; see `describe`."""
    cancelled = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._job: _Job | None = None

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(self, work: Callable[[Progress], T], done: Callable[[T], object] | None = None) -> None:
        """`work` runs on another thread and must not touch widgets. `done` runs on the window's."""
        dispatcher = _dispatcher()
        if self._job:
            self._job.progress.cancel()
        due = 0.0

        def report(fraction: float, message: str) -> None:
            nonlocal due
            slices.give_way()
            if time.monotonic() >= due:
                due = time.monotonic() + _REPORT_INTERVAL
                dispatcher.posted.emit(job, "progress", (fraction, message))

        progress = Progress(report, preview=lambda value: dispatcher.posted.emit(job, "preview", value))
        self._job = job = _Job(self, progress, done)
        dispatcher.jobs.add(job)
        self.busy_changed.emit(True)
        dispatcher.pool.start(lambda: dispatcher.run(job, work))

    def cancel(self) -> None:
        """Ask the job to stop. If it returns what it has so far, `done` still gets that."""
        if self._job:
            self._job.progress.cancel()

    def abandon(self) -> None:
        """Stop the job and forget it."""
        if self._job:
            self._job.progress.cancel()
            self._job = None
            self.busy_changed.emit(False)

    def _receive(self, job: _Job, event: str, value: Any) -> None:
        if job is not self._job:
            return
        if event == "progress":
            self.progressed.emit(*value)
        elif event == "preview":
            self.previewed.emit(value)
        else:
            self._job = None
            self.busy_changed.emit(False)
            if event == "failed":
                self.failed.emit(value)
            elif event == "cancelled":
                self.cancelled.emit()
            elif job.done:
                job.done(value)


def any_running() -> bool:
    """Whether a job, or a piece of the window's own work, is still to finish."""
    return bool(_dispatcher().jobs) or slices.any_waiting()


def stop_all() -> None:
    """Abandon every job and wait for its thread."""
    dispatcher = _dispatcher()
    for job in list(dispatcher.jobs):
        job.progress.cancel()
        if isValid(job.runner):
            job.runner.abandon()
    while not dispatcher.pool.waitForDone(20):
        QCoreApplication.processEvents()
    dispatcher.jobs.clear()


class MainThreadCollector(QTimer):
    """Python collects garbage on whichever thread is busy, but Qt's objects must die on the window's."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.disable()
        self._ticks, self._modules = 0, len(sys.modules)
        self.timeout.connect(self._collect)
        self.start(500)

    def _collect(self) -> None:
        self._ticks += 1
        if self._modules != (modules := len(sys.modules)):
            # What was just imported lives as long as the program, and is too much to look through.
            self._modules = modules
            gc.freeze()
        # A full collection can take tens of milliseconds, so it is rare.
        gc.collect(2 if self._ticks % 120 == 0 else 1 if self._ticks % 10 == 0 else 0)
