"""The latest stretch of a stream, in a ring of fixed size."""

from __future__ import annotations

from collections import deque

import numpy as np

from engine.acquire.source import Block, Stream
from engine.core.record import Floats

_SECONDS = 600.0
_VALUES = 1 << 24
_FEWEST_SAMPLES = 4096
_GAPS = 10_000


class History:
    """One thread adds. Any other may read at any time, and never makes it wait.

    Samples are numbered from the stream's first, gaps included.
    """

    def __init__(self, stream: Stream) -> None:
        rows = len(stream.names)
        self.capacity = max(int(min(_SECONDS * stream.sample_rate, _VALUES / rows)), _FEWEST_SAMPLES)
        self.count = 0
        self._ring = np.full((rows, self.capacity), np.nan)
        self._reach = 0
        """What `count` will be once the present write is done."""
        self._gaps: deque[tuple[int, int, str]] = deque(maxlen=_GAPS)

    def add(self, block: Block) -> None:
        self._reach = self.count + len(block)
        if block.gap:
            self._gaps.append((self.count, self.count + block.gap, block.cause))
            for ring, _ in self._pieces(self.count, self.count + block.gap):
                self._ring[:, ring] = np.nan
        for ring, own in self._pieces(self.count + block.gap, self._reach):
            self._ring[:, ring] = block.values[:, own]
        self.count = self._reach

    def read(self, start: int, stop: int, rows: slice = slice(None)) -> Floats:
        """A copy of shape (channels, stop - start), with NaN for what is not held."""
        ring = self._ring[rows]
        values, count = np.empty((len(ring), stop - start)), self.count
        values[:, : max(-start, 0)] = values[:, max(count - start, 0) :] = np.nan
        for held, own in self._pieces(start, min(stop, count)):
            values[:, own] = ring[:, held]
        # The oldest may have been overwritten while they were copied.
        values[:, : max(self._reach - self.capacity - start, 0)] = np.nan
        return values

    def latest(self, samples: int, rows: slice = slice(None)) -> Floats:
        """As many as are held, up to this number."""
        stop = self.count
        return self.read(stop - min(samples, stop, self.capacity), stop, rows)

    def blocks(self, samples: int) -> list[Block]:
        """The latest samples as they came, with their gaps. Call it only while nothing is added."""
        place = self.count - min(samples, self.count, self.capacity)
        blocks, gap, cause = [], 0, ""
        for first, after, why in (*self._gaps, (self.count, self.count, "")):
            if after >= place:
                first = max(first, place)
                blocks.append(Block(self.read(place, first), gap, cause))
                place, gap, cause = after, after - first, why
        return [block for block in blocks if len(block)]

    def _pieces(self, start: int, stop: int) -> list[tuple[slice, slice]]:
        """Where the last ringful of a span lies in the ring, and in the span itself."""
        pieces, place = [], max(start, stop - self.capacity, 0)
        while place < stop:
            at = place % self.capacity
            length = min(stop - place, self.capacity - at)
            pieces.append((slice(at, at + length), slice(place - start, place - start + length)))
            place += length
        return pieces
