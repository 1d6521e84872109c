"""Doing tasks in other processes, so that a crash costs one task and Cancel is immediate."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any, Protocol

from engine.core.errors import InputError

_ATTEMPTS = 2
_FALSE_STARTS = 3


@dataclass(frozen=True)
class Lost:
    """In the place of an outcome."""

    reason: str


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many tasks it works on at once."""

    def has_room(self) -> bool: ...

    def submit(self, task: Any) -> None: ...

    def collect(self, timeout: float) -> list[tuple[Any, Any]]:
        """(task, its outcome or `Lost`) for those that end within the time."""

    def close(self) -> None: ...


class OwnProcess:
    """A pool that does each task as it is given."""

    size = 1

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self._work = work
        self._done: list[tuple[Any, Any]] = []

    def has_room(self) -> bool:
        return not self._done

    def submit(self, task: Any) -> None:
        self._done.append((task, self._work(task)))

    def collect(self, timeout: float) -> list[tuple[Any, Any]]:
        done, self._done = self._done, []
        return done

    def close(self) -> None:
        self._done = []


@dataclass
class _Worker:
    process: Any
    started: bool = False
    task: Any = None
    deaths: int = 0
    """Of earlier workers, on this task."""


class Processes:
    """Unlike `ProcessPoolExecutor`, it outlives a worker, can stop a running task, and leaves no orphans."""

    def __init__(self, work: Callable[[Any], Any], size: int) -> None:
        self._work, self.size = work, size
        self._workers: dict[Any, _Worker] = {}
        self._false_starts = 0

    def has_room(self) -> bool:
        return sum(worker.task is not None for worker in self._workers.values()) < self.size

    def submit(self, task: Any, deaths: int = 0) -> None:
        pipe = next((pipe for pipe, worker in self._workers.items() if worker.task is None), None)
        pipe = pipe or self._start()
        worker = self._workers[pipe]
        worker.task, worker.deaths = task, deaths
        if worker.started:
            _send(pipe, task)

    def collect(self, timeout: float) -> list[tuple[Any, Any]]:
        done = []
        ready: list[Any] = wait(list(self._workers), timeout)
        for pipe in ready:
            worker = self._workers[pipe]
            try:
                outcome = pipe.recv()
            except (EOFError, OSError):
                done += self._replace(pipe)
                continue
            if worker.started:
                done.append((worker.task, outcome))
                worker.task = None
            else:
                worker.started, self._false_starts = True, 0
                _send(pipe, worker.task)
        return done

    def close(self) -> None:
        for pipe in list(self._workers):
            self._stop(pipe)

    def _start(self) -> Any:
        # Forking a process that has threads, as the window's has, can deadlock.
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, self._work), daemon=True)
        process.start()
        theirs.close()
        self._workers[ours] = _Worker(process)
        return ours

    def _stop(self, pipe: Any) -> _Worker:
        worker = self._workers.pop(pipe)
        worker.process.kill()
        worker.process.join()
        pipe.close()
        return worker

    def _replace(self, pipe: Any) -> list[tuple[Any, Lost]]:
        worker = self._stop(pipe)
        self._false_starts += not worker.started
        if self._false_starts >= _FALSE_STARTS * self.size:
            raise InputError(
                "the worker processes end as soon as they start",
                remedy="In a script, run the batch under if __name__ == '__main__'. Or set workers to 0",
            )
        deaths = worker.deaths + worker.started
        if worker.task is not None and deaths >= _ATTEMPTS:
            return [(worker.task, Lost("Its process died twice, perhaps for lack of memory."))]
        if worker.task is not None:
            self.submit(worker.task, deaths)
        return []


def _send(pipe: Any, task: Any) -> None:
    # A worker that has just died is noticed by `collect`.
    with suppress(OSError):
        pipe.send(task)


def _serve(pipe: Any, work: Callable[[Any], Any]) -> None:
    """It ends with its parent, whose end of the pipe then closes. Ctrl-C is for the parent to answer."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        pipe.send(None)
        while True:
            pipe.send(work(pipe.recv()))
