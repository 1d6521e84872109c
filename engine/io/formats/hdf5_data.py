"""Careful access to an HDF5 file: nothing outside it is opened, and large data sets are read in slices."""

from __future__ import annotations

import math
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from engine.core.errors import InputError, file_errors
from engine.core.record import Samples
from engine.io import limits
from engine.io.decoding import decode_label
from engine.io.source import Source

_SLAB_BYTES = 16 << 20
_SMALL_READ = 4096
_LONGEST_LIST = 2 * limits.CHANNELS


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    """h5py turns the library's complaints about a file into any of these."""
    try:
        yield
    except (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"the HDF5 file is damaged or cut off, or needs a filter that is not installed ({error})",
            file=path,
            remedy="If a program is still writing it, wait until it has finished",
        ) from error


def member(group: h5py.Group, name: str) -> h5py.Group | h5py.Dataset | None:
    """None for a link, which could lead out of the file, and for data that are kept in other files."""
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return None
    return if_in_file(group[name])


def if_in_file(item: h5py.Group | h5py.Dataset) -> h5py.Group | h5py.Dataset | None:
    return None if isinstance(item, h5py.Dataset) and (item.is_virtual or item.external) else item


def plain(value: Any) -> Any:
    """An attribute or small data set as a number, a text or a list of texts; otherwise None."""
    values = np.asarray(value)
    if values.dtype.kind in "SUO" and all(isinstance(item, str | bytes) for item in values.flat):
        raw = (
            item.encode("utf-8", "surrogateescape") if isinstance(item, str) else item for item in values.flat
        )
        texts = [decode_label(item) for item in raw]
        return texts[0] if len(texts) == 1 else texts
    return float(values.flat[0]) if values.size == 1 and values.dtype.kind in "iuf" else None


def attributes_of(item: h5py.HLObject) -> dict[str, Any]:
    found = {}
    for name in item.attrs:
        kind = item.attrs.get_id(name).get_type().get_class()
        if isinstance(name, str) and kind in (h5py.h5t.INTEGER, h5py.h5t.FLOAT, h5py.h5t.STRING):
            found[name] = plain(item.attrs[name])
    return found


def is_short_list(dataset: h5py.Dataset) -> bool:
    return dataset.size <= _LONGEST_LIST and claimed_bytes(dataset) < limits.LINE_LENGTH


def claimed_bytes(dataset: h5py.Dataset) -> int:
    """A chunk is unpacked whole, however little of it is wanted."""
    return max(math.prod(dataset.shape or ()), math.prod(dataset.chunks or ())) * dataset.dtype.itemsize


def check_chunks(source: Source, dataset: h5py.Dataset) -> None:
    limits.check_unpacked(math.prod(dataset.chunks or ()) * dataset.dtype.itemsize, source.size)


@dataclass(frozen=True, eq=False)
class _Vector:
    """The file stays open for as long as any of its vectors is in use."""

    path: Path
    dataset: h5py.Dataset
    axis: int
    index: tuple[int, ...]
    field: str

    def __len__(self) -> int:
        return self.dataset.shape[self.axis]

    def __getitem__(self, span: slice) -> NDArray[Any]:
        start, stop, _ = span.indices(len(self))
        key = (*self.index[: self.axis], slice(start, max(start, stop)), *self.index[self.axis :])
        with damage_reported(self.path):
            return self.dataset[(*key, self.field) if self.field else key]


class _Interleaved:
    """Where a file keeps its channels side by side, reading one means reading all. So each slab is read
    once and kept channel by channel in a temporary file, instead of being read again for every channel."""

    def __init__(self, path: Path, dataset: h5py.Dataset, axis: int, fields: Sequence[str]) -> None:
        self._path, self._dataset, self._axis, self._fields = path, dataset, axis, fields
        self.length = dataset.shape[axis]
        self._count = len(fields) or dataset.size // self.length
        self._dtype = np.dtype(np.float64) if fields else dataset.dtype
        unit = min(dataset.chunks[axis], self.length) if dataset.chunks else 1
        rows = max(_SLAB_BYTES // (self._count * self._dtype.itemsize), 1)
        self._rows = rows if unit > 4 * rows else max(rows // unit, 1) * unit
        self._places: dict[int, int] = {}
        self._scratch: IO[bytes] | None = None
        self._lock = threading.Lock()

    def _slab(self, start: int, stop: int) -> NDArray[Any]:
        with damage_reported(self._path):
            values = self._dataset[(slice(None),) * self._axis + (slice(start, stop),)]
        if self._fields:
            return np.array([values[name].ravel() for name in self._fields], dtype=np.float64)
        return np.ascontiguousarray(np.moveaxis(values, self._axis, -1)).reshape(self._count, -1)

    def read(self, channel: int, start: int, stop: int) -> NDArray[Any]:
        values = np.empty(stop - start, self._dtype)
        with self._lock, file_errors(tempfile.gettempdir(), writing=True):
            if self._scratch is None:
                self._scratch = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._scratch.close)
            for first in range(start - start % self._rows, stop, self._rows):
                rows = min(self._rows, self.length - first)
                if first not in self._places:
                    end = self._scratch.seek(0, 2)
                    self._scratch.write(self._slab(first, first + rows).data)
                    self._places[first] = end
                begin = max(start, first)
                self._scratch.seek(self._places[first] + (channel * rows + begin - first) * values.itemsize)
                part = values[begin - start : first + rows - start]
                self._scratch.readinto(part.view(np.uint8).data)  # type: ignore[attr-defined]
        return values


@dataclass(frozen=True, eq=False)
class _InterleavedVector:
    matrix: _Interleaved
    channel: int
    direct: _Vector

    def __len__(self) -> int:
        return self.matrix.length

    def __getitem__(self, span: slice) -> NDArray[Any]:
        start, stop, _ = span.indices(len(self))
        return (
            self.direct[span] if stop - start <= _SMALL_READ else self.matrix.read(self.channel, start, stop)
        )


def stored_vectors(
    source: Source, dataset: h5py.Dataset, axis: int, fields: Sequence[str] = ()
) -> list[Samples]:
    """A data set's vectors along an axis, or the fields of a table, left on disk."""
    others = dataset.shape[:axis] + dataset.shape[axis + 1 :]
    direct = [
        _Vector(source.path, dataset, axis, index, name)
        for index in np.ndindex(others)
        for name in fields or [""]
    ]
    together = (
        math.prod(dataset.chunks) // dataset.chunks[axis]
        if dataset.chunks
        else math.prod(dataset.shape[axis + 1 :])
    )
    if max(together, len(fields)) <= 2:
        return list(direct)
    matrix = _Interleaved(source.path, dataset, axis, fields)
    return [_InterleavedVector(matrix, channel, vector) for channel, vector in enumerate(direct)]
