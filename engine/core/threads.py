"""Using several cores for work that releases the interpreter, and keeping BLAS to one."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 6


def usable_cores() -> int:
    """Those that this process may run on, which in a container or a job's slot are fewer than all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(
    work: Callable[[T], R], items: Iterable[T], *, threaded: bool = True
) -> Iterator[tuple[T, R]]:
    """(item, result) in order. Items are taken only a few ahead, so progress and Cancel stay true."""
    if not threaded:
        yield from ((item, work(item)) for item in items)
        return
    threads = min(usable_cores(), _MOST_THREADS)
    waiting: deque[tuple[T, Future[R]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            waiting.append((item, pool.submit(work, item)))
            if len(waiting) > threads + 1:
                item, result = waiting.popleft()
                yield item, result.result()
        for item, result in waiting:
            yield item, result.result()


def one_blas_thread() -> AbstractContextManager[object]:
    """With small matrices threads only wait for each other, most of all on a busy machine."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return nullcontext()
    # The limit reaches only libraries that are loaded, and scipy has a BLAS of its own.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    return threadpool_limits(limits=1, user_api="blas")
