"""Universal File Format: a data set 58 for each channel, as text in double precision."""

from __future__ import annotations

from pathlib import Path
from typing import IO

import numpy as np

from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.record import Channel, Record
from engine.io.export.cells import TableCells
from engine.io.marks import EXACT_TIME_MARK, ORIGIN_MARK

_SAMPLES_AT_ONCE = 200_000
_GENERAL, _TIME_RESPONSE = 0, 1
_UNKNOWN_AXIS, _TIME_AXIS = 0, 17


def write_record(record: Record, path: Path, progress: Progress) -> None:
    if any(channel.sample_rate is None for channel in record.channels):
        raise InputError(
            "UFF needs a sample rate, and the record has none",
            remedy="Give one with --sample-rate, or choose another format",
        )
    origin = f"{ORIGIN_MARK} {record.metadata['origin']}" if record.metadata.get("origin") else "NONE"
    count = len(record.channels)
    with path.open("wb") as stream:
        for number, channel in enumerate(record.channels, 1):
            exact = f"{EXACT_TIME_MARK} {float(channel.sample_rate or 0)!r} {float(channel.start_time)!r}"
            part = progress.part((number - 1) / count, number / count)
            _write_set(stream, channel, number, _TIME_RESPONSE, (exact, origin), part)


def write_table(table: TableCells, path: Path) -> None:
    """Each column of numbers as a general function of the row's number. UFF has no place for text."""
    columns = [column for column in table.columns if column.numeric]
    if not columns:
        raise InputError("UFF holds only numbers, and this table has none", remedy="Choose CSV or Excel")
    with path.open("wb") as stream:
        for number, column in enumerate(columns, 1):
            channel = Channel(column.label, column.numbers(), column.unit, 1.0, 1.0)
            _write_set(stream, channel, number, _GENERAL, (table.title, "NONE"), Progress())


def _write_set(
    stream: IO[bytes], channel: Channel, node: int, function: int, notes: tuple[str, str], progress: Progress
) -> None:
    timed = function == _TIME_RESPONSE
    step = 1 / (channel.sample_rate or 1.0)
    none = _field("NONE", 10)
    lines = [
        b"    -1",
        b"    58",
        *(_field(text, 80) for text in (channel.name, "NONE", "NONE", *notes)),
        b"%5d%10d%5d%10d %s%10d%4d %s%10d%4d" % (function, node, 0, 0, none, node, 0, none, 0, 0),
        b"%10d%10d%10d%13.5E%13.5E%13.5E" % (4, len(channel), 1, channel.start_time, step, 0),
        _axis(_TIME_AXIS, "Time", "s") if timed else _axis(_UNKNOWN_AXIS, "Row", None),
        _axis(_UNKNOWN_AXIS, channel.name, channel.unit),
        *[_axis(_UNKNOWN_AXIS, "NONE", None)] * 2,
    ]
    stream.write(b"\n".join(lines) + b"\n")
    for start in progress.each(range(0, len(channel), _SAMPLES_AT_ONCE), "Writing"):
        values = channel.read(start, start + _SAMPLES_AT_ONCE)
        # An exponent of three digits would fill the field and join two numbers.
        values = np.where(np.abs(values) < 1e-99, 0.0, values)
        full, rest = divmod(len(values), 4)
        layout = (b"%20.12E" * 4 + b"\n") * full + (b"%20.12E" * rest + b"\n") * bool(rest)
        stream.write(layout % tuple(values.tolist()))
    stream.write(b"    -1\n")


def _axis(kind: int, label: str, unit: str | None) -> bytes:
    return b"%10d%5d%5d%5d %s %s" % (kind, 0, 0, 0, _field(label, 20), _field(unit or "NONE", 20))


def _field(text: str, width: int) -> bytes:
    """UTF-8, cut between characters and padded to a width in bytes."""
    text = " ".join(text.split()) or "NONE"
    encoded = ("'-1" if text == "-1" else text).encode("utf-8", "replace")[:width]
    return encoded.decode("utf-8", "ignore").encode("utf-8").ljust(width)
