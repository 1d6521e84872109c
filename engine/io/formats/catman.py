"""HBK (HBM) catman files, binary and ASCII."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np

from engine.core.errors import InputError
from engine.core.record import Floats, Samples
from engine.io import limits
from engine.io.decoding import decode_label
from engine.io.formats.delimited import read_text, with_defaults
from engine.io.headings import seconds_in
from engine.io.options import SEPARATORS
from engine.io.source import Series, Source
from engine.io.stored import Converted, StoredFile, StoredSamples, held
from engine.io.text.dates import after
from engine.io.text.stream import TextFile
from engine.io.time_columns import SPREADSHEET_EPOCH

_TIME_NAME = re.compile(r"(?i)(time|zeit|temps|tiempo|tempo)\b")
_RESERVED_TEXTS = 32
_PRECISION_BYTE = 140
_VALUE_TYPES = {0: "<f8", 1: "<f4", 2: "<u2"}
_FULL_SCALE = 32767


def read(source: Source) -> list[Series]:
    source.tabular = True
    if b"HBM_CATMAN" in source.head(100).replace(b"\0", b""):
        return _read_ascii(source)
    with source.path.open("rb") as stream:
        try:
            offset, headers = _headers(_Fields(stream, source.size))
        except struct.error:
            raise InputError("the catman file's header is damaged or cut off") from None
        return _read_binary(source, stream, offset, headers)


def _read_ascii(source: Source) -> list[Series]:
    """After the file's own header and an empty line come the names, the units and more, up to another."""
    file = TextFile(source)
    lines = [line.strip(" \t;,") for line in file.lines]
    declared = next(
        (match for line in lines[:20] if (match := re.match(r"SEPARATOR: *(\d{1,3})", line))), None
    )
    separator = next(
        (name for name, sign in SEPARATORS.items() if declared and ord(sign) == int(declared[1])), None
    )
    last = max((number for number, line in enumerate(lines[:20]) if re.match(r"[A-Z]+:", line)), default=0)
    names = next((number + 1 for number in range(last + 1, len(lines)) if lines[number]), 0)
    options = with_defaults(source.options, separator=separator, names_row=names, units_row=names + 1)
    series = read_text(source, file, options)
    return [
        replace(each, name="Time") if _is_time(each.name, each.unit, place) else each
        for place, each in enumerate(series)
    ]


def _is_time(name: str, unit: str | None, place: int) -> bool:
    return bool(seconds_in(unit)) and (place == 0 or bool(_TIME_NAME.match(name)))


@dataclass(frozen=True)
class _Header:
    name: str
    unit: str
    length: int
    numeric: bool
    width: int
    precision: int
    start_day: float
    step_ms: float


@dataclass(frozen=True)
class _Fields:
    stream: IO[bytes]
    size: int

    def numbers(self, codes: str) -> tuple[Any, ...]:
        return struct.unpack("<" + codes, self.take(struct.calcsize("<" + codes)))

    def take(self, count: int) -> bytes:
        if not 0 <= count <= min(self.size - self.stream.tell(), limits.TABLE_BYTES):
            raise struct.error
        return self.stream.read(count)

    def counted(self, code: str = "H") -> bytes:
        return self.take(self.numbers(code)[0])


def _headers(fields: _Fields) -> tuple[int, list[_Header]]:
    version, offset = fields.numbers("hI")
    for _ in range(1 + _RESERVED_TEXTS):
        fields.counted()
    count, _ = fields.numbers("Hi")
    fields.take(4 * count + 4)
    limits.check_channels(count - 3)
    headers = []
    for _ in range(count):
        _, length = fields.numbers("hI")
        name, unit, _ = (decode_label(fields.counted()) for _ in range(3))
        kind, width, _ = fields.numbers("hHd")
        extended = fields.counted("I").ljust(_PRECISION_BYTE + 1, b"\0")
        fields.take(8 * fields.numbers("BBB")[2] + 2)
        fields.counted()
        if version >= 5012:
            fields.counted("I")
        precision = extended[_PRECISION_BYTE] if extended[_PRECISION_BYTE] in _VALUE_TYPES else 0
        headers.append(
            _Header(name, unit, length, kind == 0, width, precision, *struct.unpack_from("<dd", extended))
        )
    return offset, headers


def _read_binary(source: Source, stream: IO[bytes], offset: int, headers: list[_Header]) -> list[Series]:
    file, series, starts = StoredFile.of(source), [], {}
    for place, header in enumerate(source.progress.each(headers, "Reading")):
        dtype, limit_bytes = np.dtype(_VALUE_TYPES[header.precision]), 16 * (header.precision == 2)
        first = offset
        if header.length:
            offset += (
                header.length * dtype.itemsize + limit_bytes
                if header.numeric
                else header.length * header.width
            )
        count = min(header.length, (source.size - first - limit_bytes) // dtype.itemsize)
        if not header.numeric or count <= 0:
            source.leave_out(
                header.name, "not numbers" if count > 0 else "cut off" if header.length else "no samples"
            )
            continue
        if count < header.length:
            source.warn(
                f"The file is cut off: '{header.name}' has {count:,} of its {header.length:,} samples."
            )
        samples: Samples = StoredSamples.evenly(file, first + limit_bytes, dtype, count)
        if limit_bytes:
            stream.seek(first)
            samples = Converted(samples, partial(_between, *struct.unpack("<dd", stream.read(16))))
        # The step in the header is exact, where a time channel is rounded like any other.
        rate = float(f"{1000 / header.step_ms:.14g}") if 1e-9 < header.step_ms < 1e12 else None
        if _is_time(header.name, header.unit, place):
            starts[header.length] = float(samples[0:1][0]) * (seconds_in(header.unit) or 1.0)
            series.append(Series("Time", samples, header.unit))
        else:
            start = starts.get(header.length, 0.0)
            series.append(
                Series(header.name, held(source, samples), header.unit, rate, start, timed=bool(rate))
            )
        if header.start_day > 0 and (date := after(SPREADSHEET_EPOCH, np.round(header.start_day * 86400, 3))):
            source.metadata.setdefault("start_datetime", date.isoformat())
    return series


def _between(low: float, high: float, raw: np.ndarray) -> Floats:
    return raw * ((high - low) / _FULL_SCALE) + low
