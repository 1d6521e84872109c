"""Doing tasks on a Dask cluster."""

from __future__ import annotations

import logging
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from engine.campaign.workers import Lost
from engine.core.errors import InputError

_CONNECT_SECONDS = 8
_COUNT_INTERVAL = 2.0


class Cluster:
    """A `Pool`. Dask itself gives a dead worker's task to another."""

    def __init__(self, work: Callable[[Any], Any], address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a cluster needs Dask, which this installation lacks",
                remedy='In a clone, install it with: pip install ".[cluster]"',
            ) from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error})",
                remedy="Check that it runs, and give its address as tcp://HOST:8786",
            ) from None
        self._work, self._address = work, address
        self._tasks: dict[Any, Any] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._count_at, self.size = 0.0, 0
        self._count_threads()

    def has_room(self) -> bool:
        # One in hand for each thread hides the network's delay; more would only hold memory.
        return len(self._tasks) < 2 * max(self.size, 1)

    def submit(self, task: Any) -> None:
        try:
            future = self._client.submit(self._work, task, pure=False)
        except Exception:
            self._count_threads(now=True)
            raise
        self._tasks[future] = task
        future.add_done_callback(self._ended.put)

    def collect(self, timeout: float) -> list[tuple[Any, Any]]:
        try:
            future = self._ended.get(timeout=timeout)
        except queue.Empty:
            self._count_threads()
            return []
        try:
            outcome = future.result()
        except Exception as error:
            self._count_threads(now=True)
            outcome = Lost(f"The cluster could not do it ({type(error).__name__}: {error}).")
        return [(self._tasks.pop(future), outcome)]

    def close(self) -> None:
        # Closing while it tries to reconnect makes Dask log a traceback, which tells the user nothing.
        logger = logging.getLogger("distributed.client")
        was, logger.disabled = logger.disabled, True
        with suppress(Exception):
            self._client.close(timeout=2)
        logger.disabled = was

    def _count_threads(self, *, now: bool = False) -> None:
        if now or time.monotonic() >= self._count_at:
            self._count_at = time.monotonic() + _COUNT_INTERVAL
            try:
                if self._client.status != "running":
                    raise ConnectionError
                self.size = sum(self._client.nthreads().values())
            except (OSError, AttributeError):
                raise InputError(
                    f"the connection to the scheduler at {self._address} was lost",
                    remedy="Run the batch again: it keeps the finished runs",
                ) from None
