"""Samples that stay in their file and are read in slices, through a window of bounded size."""

from __future__ import annotations

import math
import mmap
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from engine.core.errors import InputError, file_errors
from engine.core.record import Samples
from engine.io import limits
from engine.io.source import Source

_WINDOW = 32 << 20

Axes = tuple[tuple[int, int], ...]


class Extent(NamedTuple):
    """Values at regular places in a file."""

    offset: int
    dtype: np.dtype[Any]
    axes: Axes
    """The count and the stride in bytes of each nested repetition, the outermost first."""


@dataclass(frozen=True)
class StoredFile:
    """It is opened for each read, so that nothing keeps it locked in between."""

    path: Path
    size: int
    identity: int

    @classmethod
    def of(cls, source: Source) -> StoredFile:
        return cls(source.path.resolve(), source.size, source.path.stat().st_ino)

    def check(self, stream: IO[bytes]) -> None:
        status = os.fstat(stream.fileno())
        if status.st_size < self.size or status.st_ino != self.identity:
            raise InputError("the file has changed since it was opened", remedy="Open it again")


class _Window:
    def __init__(self, stream: IO[bytes], size: int) -> None:
        self._stream, self._size = stream, size
        self._bytes: Any = b""
        self._start = 0

    def copy(self, out: NDArray[Any], offset: int, dtype: np.dtype[Any], axes: Axes, skip: int) -> None:
        """Fill `out` with the values that follow the first `skip`."""
        (_, stride), inner = axes[0], axes[1:]
        each = math.prod(count for count, _ in inner)
        reach = sum((count - 1) * step for count, step in inner) + dtype.itemsize
        while len(out):
            place, within = divmod(skip, each)
            whole = 0 if within or reach > _WINDOW else min(len(out) // each, _WINDOW // max(stride, 1) + 1)
            taken = whole * each or min(len(out), each - within)
            start = offset + place * stride
            if whole:
                self._cover(start, (whole - 1) * stride + reach)
                shape, strides = zip((whole, stride), *inner, strict=True)
                out[:taken].reshape(shape)[...] = np.ndarray(
                    shape, dtype, self._bytes, start - self._start, strides
                )
            else:
                self.copy(out[:taken], start, dtype, inner, within)
            out, skip = out[taken:], skip + taken

    def _cover(self, start: int, length: int) -> None:
        if self._start <= start and start + length <= self._start + len(self._bytes):
            return
        self.close()
        self._start = start - start % mmap.ALLOCATIONGRANULARITY
        size = min(max(start + length - self._start, _WINDOW), self._size - self._start)
        self._bytes = mmap.mmap(self._stream.fileno(), size, access=mmap.ACCESS_READ, offset=self._start)

    def close(self) -> None:
        if isinstance(self._bytes, mmap.mmap):
            self._bytes.close()


@dataclass(frozen=True, eq=False)
class StoredSamples:
    """Extents one after another. Their reader has checked that each lies inside the file."""

    file: StoredFile
    dtype: np.dtype[Any]
    ends: Sequence[int] | NDArray[np.int64]
    """How many values there are up to the end of each extent."""
    extent: Callable[[int], Extent] = field(repr=False)

    @classmethod
    def evenly(
        cls, file: StoredFile, offset: int, dtype: DTypeLike, count: int, stride: int = 0
    ) -> StoredSamples:
        dtype = np.dtype(dtype)
        extent = Extent(offset, dtype, ((count, stride or dtype.itemsize),))
        return cls(file, dtype.newbyteorder("="), [count], lambda _: extent)

    def __len__(self) -> int:
        return int(self.ends[-1]) if len(self.ends) else 0

    def __getitem__(self, span: slice) -> NDArray[Any]:
        start, stop, _ = span.indices(len(self))
        values = np.empty(max(stop - start, 0), self.dtype)
        first, last = np.searchsorted(self.ends, (start + 1, stop)).tolist()
        with file_errors(self.file.path), self.file.path.open("rb", buffering=0) as stream:
            self.file.check(stream)
            window, place = _Window(stream, self.file.size), start
            for number in range(first, last + 1 if len(values) else 0):
                before, end = int(self.ends[number - 1]) if number else 0, min(int(self.ends[number]), stop)
                if end > place:
                    window.copy(values[place - start : end - start], *self.extent(number), place - before)
                    place = end
            window.close()
        return values


@dataclass(frozen=True, eq=False)
class Converted:
    """Samples that are scaled or decoded as they are read."""

    source: Samples
    convert: Callable[[Any], Any]

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, span: slice) -> Any:
        with np.errstate(all="ignore"):
            return self.convert(self.source[span])


def stays_on_disk(source: Source, size: int = 0) -> bool:
    return source.head_only or max(source.size, size) > limits.IN_MEMORY_BYTES


def held(source: Source, samples: Samples) -> Samples:
    """In memory if the file is small, so that it may then be moved or overwritten."""
    source.progress.check()
    return samples if stays_on_disk(source) else samples[0 : len(samples)]
