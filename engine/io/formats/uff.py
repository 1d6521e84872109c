"""Universal File Format: the time responses among its data sets 58 (text) and 58b (binary)."""

from __future__ import annotations

import mmap
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.core.errors import InputError
from engine.core.record import Floats, Samples
from engine.io import limits
from engine.io.decoding import decode_label
from engine.io.headings import seconds_in
from engine.io.marks import EXACT_TIME_MARK, ORIGIN_MARK
from engine.io.source import Series, Source
from engine.io.stored import StoredFile, StoredSamples, held

_START = re.compile(rb"    -1 *\r?\n +(\d{1,5})(b?)([^\n]{0,200})\n")
_END = re.compile(rb"\n    -1 *(?:\r?\n|\Z)")
_CLOSING = re.compile(rb"\s{0,200}-1")
_EXACT_TIME = re.compile(rf"{EXACT_TIME_MARK} (\d+\.\d+(?:e-?\d+)?) (-?\d+\.\d+(?:e-?\d+)?)")
_HEADER = re.compile(rb"([^\n]{0,400})\n" * 11)
_NUMBER = re.compile(rb"(?i)[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d{1,3}(?![\d.]))?|nan|inf)")
_FUNCTIONS = {2: "a spectrum", 3: "a cross spectrum", 4: "a frequency response", 6: "a coherence"}
_FUNCTIONS |= {7: "a correlation", 8: "a correlation", 9: "a power spectral density", 12: "a spectrum"}
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_GENERAL, _TIME_RESPONSE, _TIME_AXIS = 0, 1, 17
_SINGLE, _DOUBLE = 2, 4
_TEXT_AT_ONCE = 4 << 20


@dataclass(frozen=True)
class _Header:
    name: str
    point: str
    unit: str | None
    not_time: str | None
    """What it is instead."""
    double: bool
    count: int
    even: bool
    start: float
    rate: float | None
    seconds: float
    origin: str


def read(source: Source) -> list[Series]:
    source.tabular = True
    with source.path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        found = []
        # All are found before any is read, so that too many are refused at once.
        for header, place, end, binary in list(_time_responses(source, data)):
            source.progress.update(0.2 + 0.75 * place / source.size, "Reading")
            span = (source, header, place, end)
            found.append((header, *(_text(*span, data) if binary is None else _binary(*span, binary))))
    if not found and not source.omissions():
        raise InputError("this universal file is not a time record: it has no data set 58")
    return _series(source, found)


def _time_responses(source: Source, data: mmap.mmap) -> Iterator[tuple[_Header, int, int, bytes | None]]:
    """Each one's header, where its numbers start and end, and for 58b the words that describe them."""
    place = sets = responses = 0
    while start := _START.search(data, place):
        limits.check_objects(sets := sets + 1)
        source.progress.update(0.2 * place / source.size, "Reading")
        place = start.end()
        lines = _HEADER.match(data, place) if start[1] == b"58" else None
        header = _header(list(lines.groups()), sets) if lines else None
        place = lines.end() if lines else place
        end = _binary_end(data, place, start[3], header) if start[2] else _text_end(data, place)
        if header and header.not_time:
            source.leave_out(f"'{header.name or header.point}'", f"{header.not_time}, not a time record")
        elif header:
            limits.check_channels(responses := responses + 1)
            yield header, place, end, start[3] if start[2] else None
        elif start[1] == b"58":
            source.leave_out(f"data set {sets}", "cut off")
        closing = _CLOSING.match(data, end)
        place = closing.end() if closing else end


@lru_cache(maxsize=64)
def _label(text: bytes) -> str:
    label = decode_label(text)
    return "" if label.upper() == "NONE" else label


def _header(lines: list[bytes], number: int) -> _Header:
    try:
        function, axis = int(lines[5][:5]), int(lines[7][:10])
        kind, count, even = (int(lines[6][start : start + 10]) for start in (0, 10, 20))
        start, step = (float(word.upper().replace(b"D", b"E")) for word in _NUMBER.findall(lines[6][30:])[:2])
    except ValueError:
        raise InputError(
            "its header is not laid out as data set 58 requires", place=f"data set {number}"
        ) from None
    axis_unit = _label(lines[7][47:])
    not_time = None
    if function not in (_GENERAL, _TIME_RESPONSE):
        not_time = _FUNCTIONS.get(function, f"a function of type {function}")
    elif kind not in (_SINGLE, _DOUBLE):
        not_time = "complex numbers"
    elif function == _GENERAL and axis != _TIME_AXIS and not seconds_in(axis_unit):
        not_time = "a general function"
    seconds = seconds_in(axis_unit) or 1.0
    rate = float(f"{1 / (step * seconds):.14g}") if step > 1e-30 else None
    exact = _EXACT_TIME.fullmatch(_label(lines[3]))
    if exact and rate and abs(float(exact[1]) / rate - 1) < 1e-5:
        rate, start = float(exact[1]), float(exact[2])
    node, direction = ([*re.findall(rb"-?\d{1,10}", lines[5][41:55]), b"0", b"0"])[:2]
    sense = _DIRECTIONS[abs(int(direction))] if abs(int(direction)) < len(_DIRECTIONS) else ""
    point = [
        _label(lines[5][31:41]),
        str(int(node) or ""),
        ("-" if int(direction) < 0 else "+") * bool(sense) + sense,
    ]
    origin = _label(lines[4]).partition(ORIGIN_MARK)[2].strip()
    unit, point_name = _label(lines[8][47:]) or None, " ".join(filter(None, point))
    return _Header(
        _label(lines[0]),
        point_name,
        unit,
        not_time,
        kind == _DOUBLE,
        count,
        bool(even),
        start * seconds,
        rate,
        seconds,
        origin,
    )


def _text_end(data: mmap.mmap, place: int) -> int:
    end = _END.search(data, place - 1)
    return max(end.start(), place) if end else len(data)


def _binary_end(data: mmap.mmap, place: int, words: bytes, header: _Header | None) -> int:
    """Where the closing line is: after the stated bytes, or the stated values, or else wherever it is."""
    stated = [int(word) for word in re.findall(rb"\d{1,15}", words)[3:4]]
    for size in stated + ([header.count * _row_size(header)] if header else []):
        if 0 <= size <= len(data) - place and re.compile(rb"\s{0,4}    -1").match(data, place + size):
            return place + size
    end = re.compile(rb"    -1 *(?:\r?\n(?:    -1|\s*\Z)|\Z)").search(data, place)
    return end.start() if end else len(data)


def _row_size(header: _Header) -> int:
    return (8 if header.double else 4) + (0 if header.even else 4)


def _binary(
    source: Source, header: _Header, place: int, end: int, words: bytes
) -> tuple[Samples | None, Samples]:
    order, number_format = ([*words.split(), b"1", b"2"])[:2]
    if number_format != b"2":
        raise InputError("its binary numbers are not IEEE floats", remedy="Export it as text UFF")
    mark, size, row = ">" if order == b"2" else "<", 8 if header.double else 4, _row_size(header)
    if not header.even and end - place == 16 * header.count:
        row = 16
    count, file = _checked_count(source, header, (end - place) // row), StoredFile.of(source)
    values = held(source, StoredSamples.evenly(file, place + row - size, f"{mark}f{size}", count, row))
    return None if header.even else StoredSamples.evenly(
        file, place, f"{mark}f{row - size}", count, row
    ), values


def _text(
    source: Source, header: _Header, place: int, end: int, data: mmap.mmap
) -> tuple[Samples | None, Samples]:
    if end == len(data):
        end = max(data.rfind(b"\n", place), place)
    if source.head_only and end - place > 1 << 16:
        source.partial, end = True, max(data.rfind(b"\n", place, place + (1 << 16)), place)
    parts = [np.empty(0)]
    while place < end:
        source.progress.check()
        stop = (
            end
            if end - place <= _TEXT_AT_ONCE
            else data.rfind(b"\n", place, place + _TEXT_AT_ONCE) + 1 or end
        )
        parts.append(_numbers(data[place:stop], header))
        place = stop
    values = np.concatenate(parts)
    present = len(values) if header.even else len(values) // 2
    # Some writers fill the last line with zeros.
    padded = (
        0 <= header.count < present < header.count + 6
        and not values[header.count * (2 - header.even) :].any()
    )
    count = header.count if padded else present if source.partial else _checked_count(source, header, present)
    return (
        (None, values[:count]) if header.even else (values[: 2 * count : 2], values[1 : 2 * count : 2].copy())
    )


def _numbers(text: bytes, header: _Header) -> Floats:
    try:
        return np.array(text.split(), dtype=np.float64)
    except ValueError:
        # Fields of fixed width may touch, and Fortran writes D for E.
        if stray := _NUMBER.sub(b"", text).split():
            cause = (
                f"'{decode_label(stray[0][:20])}' stands among the numbers of '{header.name or header.point}'"
            )
            raise InputError(cause) from None
        return np.array(_NUMBER.findall(text.upper().replace(b"D", b"E")), dtype=np.float64)


def _checked_count(source: Source, header: _Header, present: int) -> int:
    if present != header.count:
        source.warn(
            f"The header of '{header.name or header.point}' claims {header.count:,} samples, and the file "
            f"holds {present:,}. Those present were read."
        )
    return present


def _series(source: Source, found: list[tuple[_Header, Samples | None, Samples]]) -> list[Series]:
    """Channels whose titles are alike are told apart by their measuring points."""
    titles = Counter(header.name for header, _, _ in found)
    series = []
    for header, times, values in found:
        name = (
            header.name
            if titles[header.name] == 1 and header.name
            else f"{header.name} {header.point}".strip()
        )
        each = Series(name, values, header.unit, header.rate, header.start, timed=True)
        if times is not None:
            series.append(
                Series(
                    "Time", np.asarray(times[0 : len(times)], np.float64) * header.seconds, "s", stamps=True
                )
            )
            each = replace(each, sample_rate=None, timed=False)
        series.append(each)
        if header.origin:
            source.metadata["origin"] = header.origin
    return series
