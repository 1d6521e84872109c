"""NumPy's .npy and .npz files. Arrays of Python objects are pickles, and are never loaded."""

from __future__ import annotations

import math
import tokenize
import warnings
import zipfile
from typing import IO, Any

import numpy as np

from engine.core.errors import InputError
from engine.core.record import Samples
from engine.io import limits
from engine.io.formats.arrays import Array, Tree
from engine.io.formats.workbook import ZIP_FAULTS
from engine.io.source import Series, Source
from engine.io.stored import StoredFile, StoredSamples, stays_on_disk

_PICKLED = "Python objects, which are never unpickled"
_NAME = "data"
_LONGEST_HEADER = 1 << 19

Header = tuple[tuple[int, ...], bool, np.dtype[Any]]


def read(source: Source) -> list[Series]:
    tree = Tree(source)
    if source.head(2) == b"PK":
        try:
            _add_archive(tree)
        except ZIP_FAULTS as error:
            raise InputError(f"the .npz file is damaged or cut off ({error})") from None
        return tree.series()
    with source.path.open("rb") as stream:
        header = _header(stream)
        shape, _, dtype = header
        if dtype.hasobject:
            raise InputError(f"the file holds {_PICKLED}", remedy="Save an array of numbers")
        shape = _shape_present(source, header, source.size - stream.tell())
        if stays_on_disk(source) and dtype.kind in "iuf" and math.prod(shape) > 1:
            tree.arrays.append(_stored(source, (shape, *header[1:]), stream.tell()))
        else:
            limits.check_unpacked(source.size, source.size)
            _add(tree, () if dtype.names else (_NAME,), stream, (shape, *header[1:]))
    series = tree.series()
    del source.detected["variables"]
    return series


def _header(stream: IO[bytes]) -> Header:
    formats = np.lib.format
    try:
        major = formats.read_magic(stream)[0]
        start = stream.tell()
        if int.from_bytes(stream.read(2 if major == 1 else 4), "little") > _LONGEST_HEADER:
            raise ValueError
        stream.seek(start)
        with warnings.catch_warnings(action="ignore"):
            reader = formats.read_array_header_1_0 if major == 1 else formats.read_array_header_2_0
            shape, fortran, dtype = reader(stream, max_header_size=_LONGEST_HEADER)
        if min(shape, default=0) < 0 or len(shape) > 8 or not dtype.itemsize or dtype.subdtype:
            raise ValueError
    except (
        ValueError,
        TypeError,
        SyntaxError,
        IndexError,
        OverflowError,
        RecursionError,
        tokenize.TokenError,
    ):
        raise InputError("the NumPy array's header is damaged") from None
    return tuple(map(int, shape)), fortran, dtype


def _shape_present(source: Source, header: Header, size: int) -> tuple[int, ...]:
    """Of a file that is cut off, the whole rows are kept if rows are samples."""
    shape, fortran, dtype = header
    if math.prod(shape) * dtype.itemsize <= size:
        return shape if math.prod(shape) else (0,)
    row = math.prod(shape[1:]) * dtype.itemsize
    if fortran or not shape or shape[0] != max(shape) or size // row <= max(shape[1:], default=1):
        raise InputError(f"the file is cut off: it is too short for an array of shape {shape}")
    source.warn(f"The file is cut off: it holds {size // row:,} of {shape[0]:,} rows.")
    return (size // row, *shape[1:])


def _add(tree: Tree, path: tuple[str, ...], stream: IO[bytes], header: Header) -> None:
    shape, fortran, dtype = header
    values = np.frombuffer(stream.read(math.prod(shape) * dtype.itemsize), dtype)
    tree.add_values(path, values.reshape(shape, order="F" if fortran else "C"))


def _add_archive(tree: Tree) -> None:
    source = tree.source
    with zipfile.ZipFile(source.path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        limits.check_channels(len(members) - 100)
        limits.check_unpacked(sum(member.file_size for member in members), source.size)
        for member in source.progress.each(members, "Reading"):
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                header = _header(stream)
                if header[2].hasobject:
                    source.leave_out(name, _PICKLED)
                else:
                    shape = _shape_present(source, header, member.file_size - stream.tell())
                    _add(tree, (name,), stream, (shape, *header[1:]))


def _stored(source: Source, header: Header, offset: int) -> Array:
    shape, fortran, dtype = header
    strides = [
        dtype.itemsize * math.prod(shape[:axis] if fortran else shape[axis + 1 :])
        for axis in range(len(shape))
    ]
    file = StoredFile.of(source)

    def vectors(axis: int) -> list[Samples]:
        starts = (int(np.dot(index, strides)) for index in np.ndindex(*shape[:axis], 1, *shape[axis + 1 :]))
        return [
            StoredSamples.evenly(file, offset + start, dtype, shape[axis], strides[axis]) for start in starts
        ]

    return Array((_NAME,), shape, vectors)
