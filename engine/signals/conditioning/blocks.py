"""Samples that are computed a block at a time, when they are read."""

from __future__ import annotations

import itertools
import threading
from collections import OrderedDict

import numpy as np

from engine.core.record import Floats, Samples
from engine.signals.conditioning.prediction import completed

BLOCK = 1 << 18
_KEPT_BYTES = 48 << 20

# Shared by all channels, so that the memory does not grow with their number.
_recent: OrderedDict[tuple[int, int], Floats] = OrderedDict()
_recent_lock = threading.Lock()
_serials = itertools.count()


class Blockwise:
    """The blocks are fixed, so a sample has the same value whichever slice it is read in."""

    def __init__(self, length: int, block: int) -> None:
        self._length = length
        self._blocks = max(-(-length // block), 1)
        self._block = max(-(-length // self._blocks), 1)
        self._serial = next(_serials)

    def compute(self, start: int, stop: int) -> Floats:
        raise NotImplementedError

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(self._length)
        values = np.empty(max(stop - start, 0))
        for first in range(start - start % self._block, stop, self._block) if len(values) else ():
            part = self._block_at(first)[max(start - first, 0) : stop - first]
            values[max(first - start, 0) :][: len(part)] = part
        return values

    def _block_at(self, first: int) -> Floats:
        key = (self._serial, first)
        with _recent_lock:
            if key in _recent:
                _recent.move_to_end(key)
                return _recent[key]
        values = self.compute(first, min(first + self._block, self._length)).copy()
        with _recent_lock:
            _recent[key] = values
            held = sum(block.nbytes for block in _recent.values())
            while held > _KEPT_BYTES or len(_recent) > 256:
                held -= _recent.popitem(last=False)[1].nbytes
        return values


def with_margins(source: Samples, start: int, stop: int, margin: int) -> tuple[Floats, np.ndarray]:
    """The values from `start - margin` to `stop + margin`, predicted where there are none, and which of
    them are gaps. Where all are gaps, the values are zeros."""
    first, after = max(start - margin, 0), min(stop + margin, len(source))
    values = np.asarray(source[first:after], dtype=np.float64)
    beyond = (first - (start - margin), stop + margin - after)
    missing = np.isnan(values)
    if missing.all():
        return np.zeros(len(values) + sum(beyond)), np.pad(missing, beyond)
    return completed(values, *beyond, memory=margin), np.pad(missing, beyond)
