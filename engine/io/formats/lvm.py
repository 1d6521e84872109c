"""LabVIEW measurement files, after NI's "Specification for the LabVIEW Measurement File (.lvm)"."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from engine.core.errors import InputError
from engine.core.record import Floats
from engine.io import limits
from engine.io.decoding import plain_lines
from engine.io.options import SEPARATORS, Separator
from engine.io.source import Series, Source
from engine.io.text.body import Body
from engine.io.text.dates import after, read_stamps
from engine.io.text.layout import Layout
from engine.io.text.numbers import NumberStyle
from engine.io.text.rows import Kind, check_line_length
from engine.io.text.stream import TextFile

_END = "***End_of_Header***"
_X = "X_Value"
# The computer's clock, which stamps each block, is no better than this.
_CLOCK_SECONDS = 0.02
_ANY_STYLE = NumberStyle()


@dataclass(frozen=True, eq=False)
class _Piece:
    """One channel's part of one block."""

    values: Floats
    times: Floats | None
    x0: float
    step: float
    step_text: str
    unit: str
    stamp: str


def read(source: Source) -> list[Series]:
    file = TextFile(source)
    declared = re.search(r"(?m)^Separator([\t,;])", "\n".join(file.lines[:20]))
    by_sign = {sign: name for name, sign in SEPARATORS.items()}
    separator = source.options.separator or by_sign[declared[1] if declared else "\t"]
    limits.check_unpacked(source.size, source.size)
    text = plain_lines(
        b"".join(block for _, block in file.blocks(0, separator)).decode(file.block_encoding, "replace")
    )
    text = re.sub(
        r"(?ms)^\*\*\*Start_Special\*\*\*.*?(?:^\*\*\*End_Special\*\*\*[^\n]*|\Z)", _as_blank_lines, text
    )
    channels: dict[tuple[str, int], list[_Piece]] = {}
    blocks = re.split(rf"\n(?=(?:Channels|Notes|Test_Name){re.escape(SEPARATORS[separator])})", text)
    names: list[str] = []
    line = 1
    for block in source.progress.each(blocks, "Reading"):
        names = _read_block(source, block, line, separator, names, channels)
        line += block.count("\n") + 1
    if not channels:
        raise InputError("the LVM file has a header, but no samples")
    source.warn(*file.encoding.warnings(" ".join(name for name, _ in channels)))
    return _joined(source, channels)


def _as_blank_lines(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n")


def _read_block(
    source: Source,
    block: str,
    line: int,
    separator: Separator,
    names: list[str],
    channels: dict[tuple[str, int], list[_Piece]],
) -> list[str]:
    """Add a block's pieces to the channels, and return its column names."""
    sign = SEPARATORS[separator]
    heading = re.search(rf"(?m)^{_X}{re.escape(sign)}.*\n?", block)
    ending = re.search(rf"(?m)^{re.escape(_END)}.*\n?", block)
    start = heading.end() if heading else ending.end() if ending else len(block)
    data = block[start:].strip("\n")
    if not data.strip():
        return names
    rows = (row.split(sign) for row in block[: heading.start() if heading else start].split("\n"))
    header = {cells[0]: cells for cells in rows}
    first = data[: limits.LINE_LENGTH].partition("\n")[0]
    if heading:
        names = [_unescaped(name) for name in heading[0].rstrip("\n" + sign).split(sign)]
    names = names or [_X, *[""] * first.rstrip(sign).count(sign)]
    limits.check_channels(len(names) - names.count(_X) - 1)
    if other := next(
        (kind for kind in header.get("X_Dimension", [])[1:] if kind.strip() not in ("", "Time")), None
    ):
        raise InputError(f"this is not a time record: its values are against {other.lower()}")
    kinds: list[Kind] = ["text" if name == "Comment" else "number" for name in names]
    width = len(kinds) - (kinds[-1] == "text")
    comma = sign != "," and bool(re.search(r"\d,\d", first + "".join(header.get("Delta_X", []))))
    layout = Layout(
        0, kinds[:width], NumberStyle("comma" if comma else "point"), names, [None] * width, [None] * width
    )
    body = Body(source, layout, separator)
    plain = _plain_rows(data, sign, width).encode("utf-8", "replace")
    body.add_text([(line + block.count("\n", 0, start), plain)], "utf-8")
    columns = body.columns()
    body.report()

    def field(name: str, column: int) -> str:
        cells = header.get(name, [])
        return _unescaped(cells[column]) if column < len(cells) else ""

    times, seen = None, []
    for column, values in columns.items():
        if names[column] == _X:
            times = values if np.isfinite(values).any() else None
            continue
        x0, step = (_ANY_STYLE.value(field(name, column)) or 0.0 for name in ("X0", "Delta_X"))
        stamp = f"{field('Date', column)} {field('Time', column)}"
        piece = _Piece(
            values, times, x0, step, field("Delta_X", column), field("Y_Unit_Label", column), stamp
        )
        seen.append(names[column])
        channels.setdefault((names[column], seen.count(names[column])), []).append(piece)
    limits.check_channels(len(channels))
    return names


def _unescaped(text: str) -> str:
    return re.sub(r"\\(2C|09|0A|0D)", lambda match: "," if match[1] == "2C" else " ", text).strip()


def _plain_rows(data: str, sign: str, width: int) -> str:
    """Rows of exactly the columns of numbers, with no comments, and with NaN for an empty X value."""
    rows = []
    for row in data.split("\n"):
        check_line_length(len(row))
        count = row.count(sign) + 1
        if count != width and row.strip():
            row = sign.join((row.split(sign, width) + [""] * (width - count))[:width])
        rows.append(("NaN" + row if row[:1] == sign else row) if row.strip(sign + " ") else "")
    return "\n".join(rows)


def _joined(source: Source, channels: dict[tuple[str, int], list[_Piece]]) -> list[Series]:
    """Each channel in one piece, after a column of its times wherever these differ from the one before."""
    source.tabular = True
    series: list[Series] = []
    last_times, leader = np.empty(0), next(iter(channels.values()))[0]
    for (name, _), pieces in channels.items():
        first = pieces[0]
        # A single X column is the first channel's, and does not hold for channels with another step.
        own = (
            first.step == leader.step
            or first.times is not leader.times
            or not np.isfinite(first.values).any()
        )
        lengths = [_length(piece, own) for piece in pieces]
        values = np.concatenate(
            [piece.values[:length] for piece, length in zip(pieces, lengths, strict=True)]
        )
        with np.errstate(all="ignore"):
            times, epoch = _times(pieces, lengths, own)
        if not np.array_equal(times, last_times, equal_nan=True):
            series.append(Series("Time", times, "s", stamps=True))
            last_times = times
        if epoch:
            source.metadata.setdefault("start_datetime", epoch.isoformat())
        if first.times is None and len(pieces) == 1:
            source.warn(*_rounding_warning(first))
        series.append(Series(name, values, first.unit))
    return series


def _length(piece: _Piece, own_times: bool) -> int:
    """A channel that is shorter than its neighbours ends in empty fields."""
    filled = np.flatnonzero(
        np.isfinite(piece.times if own_times and piece.times is not None else piece.values)
    )
    return int(filled[-1]) + 1 if len(filled) else len(piece.values)


def _times(pieces: list[_Piece], lengths: list[int], own_times: bool) -> tuple[Floats, datetime | None]:
    """A block follows straight on from the last, unless its X0 or its time stamp says that it is later."""
    stamps = read_stamps([piece.stamp for piece in pieces])
    parts: list[Floats] = []
    for number, (piece, length) in enumerate(zip(pieces, lengths, strict=True)):
        step = piece.step if piece.step > 0 else math.nan
        times = piece.times[:length] if own_times and piece.times is not None else None
        if times is None or (parts and len(times) and not times[0] > parts[-1][-1]):
            times = piece.x0 + step * np.arange(length) if times is None else times
            if parts and length:
                counted = piece.x0 - pieces[number - 1].x0
                elapsed = counted if counted > 0 else stamps.seconds[number] - stamps.seconds[number - 1]
                late = elapsed - lengths[number - 1] * step
                slack = lengths[number - 1] * _rounding(piece) + max(
                    step / 2, 0 if counted > 0 else _CLOCK_SECONDS
                )
                times = (
                    times
                    - times[0]
                    + parts[-1][-1]
                    + step * (1 + (np.rint(late / step) if late > slack else 0))
                )
        parts += [times] * bool(length)
    return np.concatenate([np.empty(0), *parts]), after(stamps.epoch, stamps.seconds[0])


def _rounding(piece: _Piece) -> float:
    """Half of the last digit of Delta_X, or 0 where it is as good as exact."""
    match = re.fullmatch(r"\d*[.,](\d{1,30})(?:[eE]([-+]?\d{1,2}))?", piece.step_text)
    exact = not match or not piece.step > 1e-30 or abs(1 / piece.step - round(1 / piece.step)) < 1e-6
    return 0.0 if exact or not match else 0.5 * 10.0 ** (int(match[2] or 0) - len(match[1]))


def _rounding_warning(piece: _Piece) -> list[str]:
    doubt = _rounding(piece)
    if not 1e-4 * piece.step < doubt < piece.step or piece.step_text.endswith("0"):
        return []
    return [
        f"The file rounds its time step to {piece.step_text} s, so the true rate is between "
        f"{1 / (piece.step + doubt):.5g} and {1 / (piece.step - doubt):.5g} Hz. Give it with --sample-rate."
    ]
