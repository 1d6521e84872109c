"""MATLAB files of versions 4 to 7, after MathWorks' "MAT-File Format". Version 7.3 is HDF5.

SciPy's reader trusts the sizes and the nesting that a file claims, so the few kinds of array that can hold
a record are read here, with each claim checked against the bytes that are there.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.core.errors import InputError
from engine.io import limits
from engine.io.decoding import decode_label
from engine.io.formats.arrays import MATLAB_OBJECTS, Path, Tree
from engine.io.marks import METADATA_VARIABLE, read_metadata
from engine.io.source import Series, Source

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE, _NUMERIC = 1, 2, 4, 5, 17, range(6, 16)
_COMPLEX = 0x800
_INFLATE_AT_ONCE = 1 << 22
_DAMAGE = (struct.error, zlib.error, ValueError, KeyError, IndexError, StopIteration, OverflowError)


def read(source: Source) -> list[Series]:
    head = source.head(520)
    if head[512:516] == b"\x89HDF":
        from engine.io.formats.hdf5 import read_matlab

        return read_matlab(source).series()
    limits.check_unpacked(source.size, source.size)
    reader = _Reader(Tree(source), ">" if head[126:128] == b"MI" else "<")
    data = memoryview(source.head(source.size))
    try:
        reader.read_version_5(data) if head.startswith(b"MATLAB") else reader.read_version_4(data)
    except _DAMAGE:
        if not reader.tree.arrays:
            raise InputError(
                "the MATLAB file is damaged or cut off", remedy="Save or copy it again"
            ) from None
        source.warn("The file is damaged or cut off. The variables before that place were read.")
    metadata = reader.tree.facts.get((), {}).get(METADATA_VARIABLE)
    return reader.tree.series() if metadata is None else _exported(reader.tree, str(metadata))


def _exported(tree: Tree, metadata: str) -> list[Series]:
    """RiserScope's own export has a struct for each channel."""
    tree.source.finished = True
    read_metadata(tree.source, metadata)
    vectors = {a.path[:-1]: a.vectors(0)[0] for a in tree.arrays if a.path[-1] == "values"}
    series = []
    for group, facts in tree.facts.items():
        rate, start, single = (facts.get(name) for name in ("sample_rate_hz", "start_time_s", "values"))
        if isinstance(rate, float) and isinstance(start, float):
            values = vectors.get(group, np.array([single] if isinstance(single, float) else []))
            series.append(Series(str(facts.get("name", "")), values, str(facts.get("unit", "")), rate, start))
    return series


class _Reader:
    def __init__(self, tree: Tree, order: str) -> None:
        self.tree, self.source, self.order = tree, tree.source, order
        self._unpacked = self._objects = 0

    def read_version_4(self, data: memoryview) -> None:
        while len(data):
            order = "<" if struct.unpack_from("<I", data)[0] < 1000 else ">"
            kind, rows, columns, imaginary, name_length = struct.unpack_from(order + "5I", data)
            self._count_object(0)
            path = (decode_label(bytes(data[20 : 20 + name_length])),)
            dtype = np.dtype(order + _VERSION_4_TYPES[kind % 100 // 10])
            values = np.frombuffer(data, dtype, rows * columns, 20 + name_length).reshape(columns, rows).T
            if imaginary or kind % 10 > 1:
                self.source.leave_out(path[0], "complex or sparse")
            elif kind % 10:
                self.tree.add_fact(path, _texts(values))
            else:
                self.tree.add_values(path, values)
            data = data[20 + name_length + values.nbytes * (2 if imaginary else 1) :]

    def read_version_5(self, data: memoryview) -> None:
        elements = []
        try:
            for kind, content in self._elements(data[128:]):
                self._count_object(0)
                if kind == _COMPRESSED:
                    tag = zlib.decompressobj().decompress(content[:1024], 8)
                    self._unpacked += struct.unpack(self.order + "II", tag)[1]
                    limits.check_unpacked(self._unpacked, self.source.size)
                elements.append((kind, content))
        finally:
            # What is whole is read even if the file is cut off after it.
            if self._unpacked <= limits.unpacked_limit(self.source.size):
                for kind, content in self.source.progress.each(elements, "Reading"):
                    if kind == _COMPRESSED:
                        kind, content = next(self._elements(self._inflated(content)))
                    if kind == _MATRIX:
                        self._add(content, None, 0)

    def _inflated(self, content: memoryview) -> memoryview:
        """No more than the element inside says that it holds."""
        inflater = zlib.decompressobj()
        size = 8 + struct.unpack(self.order + "II", zlib.decompressobj().decompress(content[:1024], 8))[1]
        result = bytearray()
        for start in range(0, len(content), _INFLATE_AT_ONCE):
            self.source.progress.check()
            if len(result) < size:
                result += inflater.decompress(content[start : start + _INFLATE_AT_ONCE], size - len(result))
        return memoryview(result)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        place = 0
        while place + 8 <= len(data):
            kind, size = struct.unpack_from(self.order + "II", data, place)
            if kind >> 16:
                yield kind & 0xFFFF, data[place + 4 : place + 4 + min(kind >> 16, 4)]
                place += 8
                continue
            if place + 8 + size > len(data):
                raise ValueError
            yield kind, data[place + 8 : place + 8 + size]
            place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _count_object(self, depth: int) -> None:
        self._objects += 1
        limits.check_objects(self._objects)
        limits.check_nesting(depth)

    def _numbers(self, parts: Iterator[tuple[int, memoryview]]) -> np.ndarray:
        kind, content = next(parts)
        return np.frombuffer(content, self.order + _TYPES[kind])

    def _add(self, content: memoryview, path: Path | None, depth: int) -> Any:
        """Add an array to the tree. Text is also returned, for the cell array that may hold it."""
        self._count_object(depth)
        if not len(content):
            return ""
        parts = self._elements(content)
        flags = int(self._numbers(parts)[0])
        kind = flags & 0xFF
        shape = () if kind == _OPAQUE else tuple(int(size) for size in self._numbers(parts)[:33])
        name = decode_label(bytes(next(parts)[1]))
        path = path or (name,)
        if not path[0]:
            return None
        if kind == _CHAR:
            self.tree.add_fact(path, text := self._text(parts, shape))
            return text
        if kind in _NUMERIC and not flags & _COMPLEX:
            self.tree.add_values(path, self._numbers(parts).reshape(shape, order="F"))
        elif kind == _STRUCT:
            self._add_structs(parts, path, math.prod(shape), depth)
        elif kind == _CELL:
            inner = ((*path[:-1], f"{path[-1]}{{{number}}}") for number in range(1, limits.OBJECTS + 2))
            texts = [
                self._add(cell, place, depth + 1) for (_, cell), place in zip(parts, inner, strict=False)
            ]
            if texts and all(isinstance(text, str) for text in texts):
                self.tree.add_fact(path, texts)
        else:
            known = kind in _NUMERIC or kind == _SPARSE
            self.source.leave_out("/".join(path), "complex or sparse" if known else MATLAB_OBJECTS)
        return None

    def _add_structs(
        self, parts: Iterator[tuple[int, memoryview]], path: Path, count: int, depth: int
    ) -> None:
        width, names = int(self._numbers(parts)[0]), bytes(next(parts)[1])
        limits.check_objects(len(names) // max(width, 1))
        fields = [decode_label(names[start : start + width]) for start in range(0, len(names), max(width, 1))]
        for place, (_, content) in enumerate(parts if fields else ()):
            number, field = divmod(place, len(fields))
            own = path if count == 1 else (*path[:-1], f"{path[-1]}({number + 1})")
            self._add(content, (*own, fields[field]), depth + 1)

    def _text(self, parts: Iterator[tuple[int, memoryview]], shape: tuple[int, ...]) -> str | list[str]:
        kind, content = next(parts, (_UTF8, memoryview(b"")))
        if kind == _UTF8:
            codes = np.frombuffer(bytes(content).decode("utf-8", "replace").encode("utf-32-le"), "<u4")
        else:
            codes = np.frombuffer(content, self.order + {17: "u2", 18: "u4", **_TYPES}[kind])
        rows = shape[0] if shape and shape[0] > 1 and len(codes) and not len(codes) % shape[0] else 1
        return _texts(codes.reshape((rows, -1), order="F")) if len(codes) else ""


def _texts(codes: np.ndarray) -> str | list[str]:
    """A character matrix has a text in each row."""
    if not codes.size or len(codes) > 2 * limits.CHANNELS:
        return ""
    with np.errstate(all="ignore"):
        texts = [row.astype("<u4").tobytes().decode("utf-32-le", "replace").strip(" \0") for row in codes]
    return texts[0] if len(texts) == 1 else texts
