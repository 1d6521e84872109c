"""Keeping the linear algebra on one thread."""

from __future__ import annotations

from contextlib import AbstractContextManager

from threadpoolctl import threadpool_limits


def one_thread() -> AbstractContextManager[object]:
    """The matrices are small and many, so threads only wait for each other, most of all on a busy machine."""
    return threadpool_limits(limits=1, user_api="blas")
