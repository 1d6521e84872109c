"""Where each channel's values lie in a TDMS file, after NI's "TDMS File Format Internal Structure".

npTDMS parses every segment's metadata afresh, refuses a whole file for one channel of extended floats, and
reads all channels of an interleaved segment to give one. A large file needs none of these, so the segments
are indexed here, and npTDMS is left the scaling.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np

from engine.core.errors import InputError
from engine.io import limits
from engine.io.decoding import decode_label
from engine.io.source import Source

TIMESTAMP, EXTENDED, _STRING, DAQMX = 0x44, 0x0B, 0x20, 0xFFFFFFFF
_NUMBERS = {1: "b", 2: "h", 3: "i", 4: "q", 5: "B", 6: "H", 7: "I", 8: "Q", 9: "f", 10: "d", 0x21: "?"}
_NUMBERS |= {0x19: "f", 0x1A: "d"}
_OTHER_SIZES = {0: 0, EXTENDED: 10, 0x1B: 10, TIMESTAMP: 16, 0x08000C: 8, 0x10000D: 16}
_DAQMX_TYPES = {0: 5, 1: 1, 2: 6, 3: 2, 4: 7, 5: 3, 6: 8, 7: 4, 8: 9, 9: 10, 0xFFFFFFFF: TIMESTAMP}
_METADATA, _NEW_LIST, _INTERLEAVED, _BIG_ENDIAN = 1 << 1, 1 << 2, 1 << 5, 1 << 6
_NO_DATA, _AS_BEFORE, _DAQMX_ANALOG, _DAQMX_DIGITAL = 0xFFFFFFFF, 0, (0x1269,), (0x126A, 0x1369)
_LEAD_IN = 28
_LONGEST_METADATA = 64 << 20
_MOST_PLACES = 3_000_000


class Scaler(NamedTuple):
    """One raw stream of a DAQmx channel."""

    scale_id: int
    type: int
    buffer: int
    offset: int
    bit: int | None


class RawIndex(NamedTuple):
    type: int
    count: int  # type: ignore[assignment]
    size: int
    """Bytes in each chunk."""
    scalers: tuple[Scaler, ...] = ()
    widths: tuple[int, ...] = ()


class Place(NamedTuple):
    """Of one stream's values in a chunk."""

    offset: int
    length: int
    stride: int
    type: int
    bit: int | None = None


@dataclass(frozen=True, eq=False)
class ChunkLayout:
    size: int
    order: str
    places: dict[str, dict[int | None, Place]]
    """By channel, then by DAQmx scale; None for ordinary values."""


@dataclass(slots=True)
class Run:
    """Evenly spaced segments of one layout and size."""

    layout: int
    position: int
    chunks: int
    segments: int = 1
    spacing: int = 0


@dataclass(eq=False)
class TdmsIndex:
    properties: dict[str, dict[str, Any]] = field(default_factory=dict)
    layouts: list[ChunkLayout] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)


Objects = tuple[tuple[str, RawIndex | None], ...]


def dtype_of(code: int, order: str) -> np.dtype[Any] | None:
    """None for values that are not real numbers or times."""
    if code in _NUMBERS:
        return np.dtype(order + _NUMBERS[code].replace("?", "B"))
    if code not in (TIMESTAMP, EXTENDED, 0x1B):
        return None
    high = "i8" if code == TIMESTAMP else "u2"
    offsets = [int(high[1]), 0] if order == ">" else [0, 8]
    return np.dtype({"names": ["low", "high"], "formats": [order + "u8", order + high], "offsets": offsets})


def _size_of(code: int) -> int:
    return struct.calcsize("<" + _NUMBERS[code]) if code in _NUMBERS else _OTHER_SIZES[code]


def read_index(source: Source) -> TdmsIndex:
    indexer = _Indexer(source)
    with source.path.open("rb") as stream:
        try:
            indexer.read_segments(stream)
        except (struct.error, KeyError, ValueError):
            fault = f"damaged from byte {indexer.position:,} of {source.size:,}"
            if not indexer.index.runs:
                raise InputError(f"the TDMS file is {fault}") from None
            source.warn(f"The file is {fault}. What comes before that was read.")
    return indexer.index


class _Indexer:
    def __init__(self, source: Source) -> None:
        self.source, self.index, self.position = source, TdmsIndex(), 0
        self._objects: list[Objects] = [()]
        self._object_numbers: dict[Objects, int] = {(): 0}
        self._current = 0
        self._last_index: dict[str, RawIndex] = {}
        self._known: dict[tuple[int, int, bytes], int] = {}
        self._layout_numbers: dict[tuple[int, int], int] = {}
        self._places = 0
        self._revision = 0  # goes up whenever a property changes

    def read_segments(self, stream: IO[bytes]) -> None:
        size, cut = self.source.size, False
        while self.position < size and not cut:
            stream.seek(self.position)
            lead_in = stream.read(_LEAD_IN)
            if len(lead_in) < _LEAD_IN or not any(lead_in):
                cut = True
                break
            tag, flags = struct.unpack_from("<4sI", lead_in)
            length, metadata_length = struct.unpack_from(
                (">" if flags & _BIG_ENDIAN else "<") + "QQ", lead_in, 12
            )
            if tag != b"TDSm" or metadata_length > min(length, _LONGEST_METADATA):
                raise ValueError
            start, end = (self.position + _LEAD_IN + reach for reach in (metadata_length, length))
            cut = end > size
            if start > size:
                break
            if flags & _METADATA:
                self._take_metadata(stream.read(metadata_length), flags)
            self._add_data(flags, start, min(end, size) - start, cut)
            if self.position >> 22 != end >> 22:
                self.source.progress.update(0.5 * self.position / size, "Reading")
            self.position = end
        if cut:
            self.source.warn(
                "The file is cut off in its last segment, or is still being written. What it holds was read."
            )

    def _take_metadata(self, data: bytes, flags: int) -> None:
        """Writers repeat the same metadata in every segment, and it need be parsed only once."""
        key = (0 if flags & _NEW_LIST else self._current, flags, data)
        if key not in self._known:
            before = dict(self._last_index), self._revision
            objects = self._parse(_Cursor(data, flags), dict(self._objects[key[0]]))
            if len(self._known) > 64 or before != (self._last_index, self._revision):
                self._known.clear()
            if objects not in self._object_numbers:
                self._count_places(len(objects))
                self._object_numbers[objects] = len(self._objects)
                self._objects.append(objects)
            self._known[key] = self._object_numbers[objects]
        self._current = self._known[key]

    def _parse(self, cursor: _Cursor, objects: dict[str, RawIndex | None]) -> Objects:
        for _ in range(cursor.number("I")):
            path, header = cursor.text(), cursor.number("I")
            if header not in (_NO_DATA, _AS_BEFORE):
                self._last_index[path] = _raw_index(cursor, header)
                limits.check_channels(len(self._last_index) - 1)
            objects[path] = None if header == _NO_DATA else self._last_index[path]
            properties = self.index.properties.setdefault(path, {})
            limits.check_objects(len(self.index.properties))
            for _ in range(cursor.number("I")):
                name, value = cursor.text(), cursor.value()
                # Some writers restate the start with each block, and the first is the channel's.
                if name not in properties or (properties[name] != value and not name.startswith("wf_start")):
                    properties[name] = value
                    self._revision += 1
        return tuple(objects.items())

    def _count_places(self, count: int) -> None:
        self._places += count
        if self._places > _MOST_PLACES:
            raise InputError(
                "the TDMS file is in too many pieces of different layouts",
                remedy="Defragment it in LabVIEW or DIAdem",
            )

    def _add_layout(self, layout: ChunkLayout) -> int:
        self._count_places(len(layout.places))
        self.index.layouts.append(layout)
        return len(self.index.layouts) - 1

    def _add_data(self, flags: int, start: int, length: int, cut: bool) -> None:
        if not length:
            return
        key, runs = (self._current, flags & (_INTERLEAVED | _BIG_ENDIAN)), self.index.runs
        if key not in self._layout_numbers:
            self._layout_numbers[key] = self._add_layout(_chunk_layout(self._objects[self._current], flags))
        number = self._layout_numbers[key]
        layout = self.index.layouts[number]
        if not layout.size:
            raise ValueError
        chunks, rest = divmod(length, layout.size)
        last = runs[-1] if runs else None
        if (
            last
            and (last.layout, last.chunks) == (number, chunks)
            and (last.segments == 1 or start == last.position + last.segments * last.spacing)
        ):
            last.spacing = last.spacing or start - last.position
            last.segments += 1
        elif chunks:
            runs.append(Run(number, start, chunks))
        if rest:
            objects = self._objects[self._current]
            short = layout if cut else _chunk_layout(_shrunk(objects, rest, layout.size), flags)
            runs.append(Run(self._add_layout(_cut_to(short, rest)), start + length - rest, 1))


class _Cursor:
    def __init__(self, data: bytes, flags: int) -> None:
        self._data, self._place, self._order = data, 0, ">" if flags & _BIG_ENDIAN else "<"

    def numbers(self, codes: str) -> tuple[Any, ...]:
        values = struct.unpack_from(self._order + codes, self._data, self._place)
        self._place += struct.calcsize(self._order + codes)
        return values

    def number(self, code: str) -> Any:
        return self.numbers(code)[0]

    def text(self) -> str:
        return decode_label(self.number(f"{self.number('I')}s"))

    def value(self) -> Any:
        """A time is whole seconds since 1904, and a fraction."""
        code = self.number("I")
        if code == _STRING:
            return self.text()
        if code == TIMESTAMP:
            seconds, fraction = self.numbers("qQ") if self._order == ">" else self.numbers("Qq")[::-1]
            return seconds, fraction / 2**64
        return self.number(_NUMBERS.get(code) or f"{_size_of(code)}s")


def _raw_index(cursor: _Cursor, header: int) -> RawIndex:
    code, dimension, count = cursor.numbers("IIQ")
    if dimension != 1:
        raise ValueError
    if header not in _DAQMX_ANALOG + _DAQMX_DIGITAL:
        return RawIndex(code, count, cursor.number("Q") if code == _STRING else count * _size_of(code))
    scalers = []
    for _ in range(cursor.number("I")):
        kind, buffer, offset, _, scale_id = cursor.numbers("IIIBI" if header in _DAQMX_DIGITAL else "5I")
        offset, bit = divmod(offset, 8) if header in _DAQMX_DIGITAL else (offset, None)
        scalers.append(Scaler(scale_id, _DAQMX_TYPES[kind], buffer, offset, bit))
    widths = cursor.numbers(f"{cursor.number('I')}I")
    if not scalers or any(
        s.buffer >= len(widths) or s.offset + _size_of(s.type) > widths[s.buffer] for s in scalers
    ):
        raise ValueError
    return RawIndex(code, count, 0, tuple(scalers), widths)


def _chunk_layout(objects: Objects, flags: int) -> ChunkLayout:
    order = ">" if flags & _BIG_ENDIAN else "<"
    present = {path: index for path, index in objects if index and index.count}
    if any(index.scalers for index in present.values()):
        return _daqmx_layout(present, order)
    interleaved = bool(flags & _INTERLEAVED) and len(present) > 1
    if interleaved and len({index.count for index in present.values()}) > 1:
        raise ValueError
    row = sum(_size_of(index.type) for index in present.values()) if interleaved else 0
    places: dict[str, dict[int | None, Place]] = {}
    offset = 0
    for path, index in present.items():
        places[path] = {None: Place(offset, index.count, row or index.size // index.count, index.type)}
        offset += _size_of(index.type) if interleaved else index.size
    return ChunkLayout(sum(index.size for index in present.values()), order, places)


def _daqmx_layout(present: dict[str, RawIndex], order: str) -> ChunkLayout:
    """A chunk is each device's buffer in turn, and a buffer is rows of one width."""
    (widths,) = {index.widths for index in present.values()}
    lengths = [0] * len(widths)
    for index in present.values():
        for scaler in index.scalers:
            lengths[scaler.buffer] = max(lengths[scaler.buffer], index.count)
    starts = [0]
    for length, width in zip(lengths, widths, strict=True):
        starts.append(starts[-1] + length * width)
    places = {
        path: {
            s.scale_id if index.type == DAQMX else None: Place(
                starts[s.buffer] + s.offset, index.count, widths[s.buffer], s.type, s.bit
            )
            for s in index.scalers
        }
        for path, index in present.items()
    }
    return ChunkLayout(starts[-1], order, places)


def _shrunk(objects: Objects, size: int, whole: int) -> Objects:
    """A finished segment whose last chunk is short has shortened every channel alike."""

    def shrink(index: RawIndex) -> RawIndex:
        count = index.count * size // whole
        return index._replace(count=count, size=0 if index.scalers else count * _size_of(index.type))

    return tuple((path, index and shrink(index)) for path, index in objects)


def _cut_to(layout: ChunkLayout, size: int) -> ChunkLayout:
    def cut(place: Place) -> Place:
        room = size - place.offset - (_size_of(place.type) if place.type != _STRING else size + 1)
        length = min(place.length, room // place.stride + 1) if room >= 0 and place.stride else 0
        return place._replace(length=length, stride=min(place.stride, size))

    places = {path: {key: cut(place) for key, place in each.items()} for path, each in layout.places.items()}
    return ChunkLayout(size, layout.order, places)
