"""Rainflow counting to ASTM E1049-85, section 5.4.4, on a whole signal or in chunks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.core.errors import InputError
from engine.core.record import Floats


@dataclass(frozen=True, eq=False)
class Cycles:
    """Counted cycles, in the signal's unit and in no particular order. Each array has shape (n,)."""

    ranges: Floats
    means: Floats
    is_half: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.ranges)

    @property
    def counts(self) -> Floats:
        """1 for a whole cycle, 0.5 for a half."""
        return np.where(self.is_half, 0.5, 1.0)

    @classmethod
    def join(cls, parts: Sequence[Cycles]) -> Cycles:
        return cls(
            np.concatenate([part.ranges for part in parts]),
            np.concatenate([part.means for part in parts]),
            np.concatenate([part.is_half for part in parts]),
        )


class RainflowCounter:
    """Counts a signal that arrives in chunks. Where it is split makes no difference.

    The first and last samples count as reversals. A value that is not finite is a gap: the signal ends
    before it and starts afresh after it.
    """

    def __init__(self) -> None:
        self._open = np.empty(0)
        self._last = np.nan
        self._direction = 0

    def add(self, values: ArrayLike) -> Cycles:
        """The cycles that these samples complete."""
        cycles, self._open, self._last, self._direction = self._count(values, finish=False)
        return cycles

    def residue(self) -> Cycles:
        """What would still be counted if the signal ended here. Counting can go on afterwards."""
        return self._count([], finish=True)[0]

    def _count(self, values: ArrayLike, *, finish: bool) -> tuple[Cycles, Floats, float, int]:
        from engine.fatigue.rainflow_kernel import count

        signal = np.ascontiguousarray(values, dtype=np.float64).view()
        if signal.ndim != 1:
            raise InputError(f"rainflow counts one channel at a time, not an array of shape {signal.shape}")
        # One array type, so that the kernel is compiled once.
        signal.flags.writeable = False
        # The worst case. Pages that are never written cost nothing.
        room = len(self._open) + len(signal) + 4
        stack, ranges, means, is_half = np.empty(room), np.empty(room), np.empty(room), np.zeros(room, bool)
        stack[: len(self._open)] = self._open
        found, depth, last, direction = count(
            signal, stack, len(self._open), self._last, self._direction, finish, ranges, means, is_half
        )
        return Cycles(ranges[:found], means[:found], is_half[:found]), stack[:depth].copy(), last, direction


def count_cycles(values: ArrayLike) -> Cycles:
    """Every cycle of a signal, shape (n,), with the residue as half cycles."""
    return RainflowCounter()._count(values, finish=True)[0]
