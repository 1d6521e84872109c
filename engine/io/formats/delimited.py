"""Delimited text, and the instruments' formats that are delimited text under a fixed header."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

from engine.core.errors import InputError
from engine.io import limits
from engine.io.decoding import plain_lines
from engine.io.headings import seconds_in
from engine.io.marks import METADATA_MARK, read_metadata
from engine.io.options import ReadOptions, Separator
from engine.io.source import Series, Source
from engine.io.text.body import Body
from engine.io.text.layout import Layout, find_layout
from engine.io.text.rows import Row, detect_separator, split_line, split_rows
from engine.io.text.stream import TextFile

_PREVIEW_ROWS = 100
_PREVIEW_COLUMNS = 200
_NUMBER = r"[\s\"]*[:=,;\t ][\s\",;]*(\d+(?:[.,]\d+)?(?:e[-+]?\d{1,2})?)[\s\",;]*([a-zµ/]*)"
_UNIT = r"(?: ?[\[(]([a-zµ/]+)[\])])?"
_RATE = (
    rf"(?i)\b(?:(?:sampl(?:e|ing)|scan)[ _]?(?:rate|freq(?:uency)?)|fs|abtastrate)(?:_hz)?{_UNIT}{_NUMBER}"
)
_STEP = (
    rf"(?i)(?:\bdt|\bdelta[ _]?t|\btime[ _]?step|\bsampl(?:e|ing)[ _]?(?:interval|period)){_UNIT}{_NUMBER}"
)
_HERTZ = {"": 1.0, "hz": 1.0, "s/s": 1.0, "sps": 1.0, "samples/s": 1.0, "khz": 1e3, "ks/s": 1e3}


def read(source: Source) -> list[Series]:
    return read_text(source, TextFile(source), source.options)


def read_toa5(source: Source) -> list[Series]:
    """Campbell Scientific: the station, then rows of names, units and processing."""
    return read_text(
        source, TextFile(source), with_defaults(source.options, names_row=2, units_row=3, header_rows=4)
    )


def with_defaults(options: ReadOptions, **defaults: object) -> ReadOptions:
    return options.changed(
        **{name: value for name, value in defaults.items() if getattr(options, name) is None}
    )


def read_text(source: Source, file: TextFile, options: ReadOptions) -> list[Series]:
    separator = options.separator or detect_separator(file.lines)
    source.detected["separator"] = separator
    if options.channels_in == "rows":
        rows = _all_rows(source, file, separator)
        return read_rows(source, rows, separator)
    limits.check_columns(Row(0, split_line(file.lines[len(file.lines) // 2], separator)).width)
    layout = _layout(source, list(split_rows(file.lines, separator)), options, separator)
    header = file.lines[: layout.header_rows]
    source.warn(*file.encoding.warnings(" ".join([*layout.names, *filter(None, layout.units)])))
    for line in header:
        if line.startswith(METADATA_MARK):
            read_metadata(source, line.removeprefix(METADATA_MARK))
    body = Body(source, layout, separator)
    body.add_text(file.blocks(layout.header_rows, separator), file.block_encoding)
    return _with_stated_rate(body.series(), header)


def read_rows(source: Source, rows: Sequence[Row], separator: Separator | None = None) -> list[Series]:
    """Rows that are all in memory, as a sheet's are."""
    options = source.options
    if options.channels_in == "rows":
        rows = [row for row in rows[options.header_rows or 0 :] if not row.blank and not row.comment]
        rows = [row for row in rows if 4 * row.width > max(other.width for other in rows[-3:])]
        limits.check_channels(len(rows) - 1)
        turned = zip_longest(*(row.cells for row in rows), fillvalue="")
        rows = [Row(number, cells) for number, cells in enumerate(turned, 1)]
        options = options.changed(header_rows=None)
    layout = _layout(source, rows[: limits.HEADER_LINES], options, separator)
    if options.channels_in == "rows":
        source.detected["header_rows"] = source.options.header_rows
    body = Body(source, layout, separator)
    below = [row for row in rows if row.number > layout.header_rows and not row.blank]
    source.blank_rows = below[-1].number - below[0].number + 1 - len(below) if below else 0
    body.add_rows(source.progress.part(0.5, 0.95).each(below, "Reading"))
    header = [" ".join(row.texts()) for row in rows[: layout.header_rows]]
    return _with_stated_rate(body.series(), header)


def show_rows(source: Source, rows: Sequence[Row]) -> None:
    source.rows = [(row.number, tuple(row.texts()[:_PREVIEW_COLUMNS])) for row in rows[:_PREVIEW_ROWS]]


def _layout(source: Source, rows: Sequence[Row], options: ReadOptions, separator: Separator | None) -> Layout:
    source.tabular = True
    source.detected |= dict.fromkeys(("decimal_mark", "header_rows", "names_row", "units_row"))
    source.detected["channels_in"] = options.channels_in or "columns"
    if source.head_only:
        show_rows(source, rows)
    layout = find_layout(rows, options, comma_separated=separator == "comma")
    source.detected |= {name: getattr(layout, name) for name in ("header_rows", "names_row", "units_row")}
    return layout


def _all_rows(source: Source, file: TextFile, separator: Separator) -> list[Row]:
    if source.size > limits.TABLE_BYTES:
        raise InputError(
            f"text with a channel in each row is read up to {limits.TABLE_BYTES >> 20} MB",
            remedy="Save it with a channel in each column",
        )
    lines = plain_lines(source.head(source.size).decode(file.encoding.name, "replace")).split("\n")
    return list(split_rows(lines, separator))


def _with_stated_rate(series: list[Series], header: Sequence[str]) -> list[Series]:
    """A title such as 'Sample rate: 200 Hz' counts where no column gives the time."""
    readings: tuple[tuple[str, Callable[[float, str], float | None]], ...] = (
        (_RATE, lambda number, unit: number * _HERTZ.get(unit.lower(), 0.0)),
        (_STEP, lambda number, unit: number and (size := seconds_in(unit or "s")) and 1 / (number * size)),
    )
    for pattern, rate_of in readings:
        matches = (re.search(pattern, line[:200]) for line in header if not line.startswith(METADATA_MARK))
        match = next(filter(None, matches), None)
        if not match or re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[2]):
            continue
        if rate := rate_of(float(match[2].replace(",", ".")), match[1] or match[3]):
            return [replace(each, sample_rate=rate) for each in series]
    return series
