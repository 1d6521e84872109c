"""A run sheet: a table, from CSV or Excel, with a row for each run of a campaign."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from engine.core import dimensions as dim
from engine.core.errors import InputError, listing
from engine.core.presentation import Column, Table
from engine.core.record import Floats
from engine.core.units import parse_quantity
from engine.io.named_columns import find_column, headings, known, name_and_unit, quantities, without_total
from engine.io.options import DateOrder
from engine.io.tables import UserColumn, UserTable, read_table
from engine.io.text.dates import read_stamps, stamp_kind
from engine.io.writing import write_table

_FLOW = "tow|towing|carriage|current|flow|water|max|peak"
_PATTERNS = {
    "file": (
        "(?:(?:data|run|record) )?(?:file(?: ?name)?|path)|record",
        "run|name|(?:run|test) (?:name|id|no)|test",
    ),
    "speed": (f"(?:(?:{_FLOW}) )*(?:speed|velocity|vel)(?: [uv])?", "u|v|uc|tow"),
    "current": ("current|(?:current )?profile(?: file)?|current file",),
    "tension": ("(?:(?:top|mean|pre) ?)*tension(?: t)?", "t|t top"),
    "zero": ("(?:zero|tare)(?: (?:file(?: ?name)?|run|record))?",),
    "start": ("(?:(?:t|time|range|window) ?)?(?:start|from|begin)(?: time)?",),
    "end": ("(?:(?:t|time|range|window) ?)?(?:end|to|stop)(?: time)?",),
    "range": ("(?:time )?(?:range|window)",),
    "date": ("(?:start )?(?:date(?: ?time)?|date and time|time ?stamp)|started|recorded",),
    "clock": ("time|clock|time of day",),
    "class": ("(?:current )?(?:class|bin)",),
}
# A column with one of these words that is not taken for a condition is worth a warning.
_TELLING = re.compile(r"\b(?:speed|velocity|current|tension|zero)\b")
_RANGE = re.compile(r"(.+?)\s*(?:[-–—]|\.\.|\bto\b)\s*(.+)")
_SERIAL_1970 = 25_569
_NOTHING = ("", "-", "–", "none", "n/a", "na")


@dataclass(frozen=True)
class SheetRow:
    number: int
    """As an editor or a spreadsheet shows it."""
    file: str
    speed: float | None
    current_file: str
    top_tension: float | None
    zero_file: str
    start: float | None
    end: float | None
    date: float | None
    """Of the file's first sample, in seconds since 1970."""
    current_class: str
    extras: Mapping[str, float | str]
    """The other columns, by their headings."""


@dataclass(frozen=True)
class RunSheet:
    path: Path
    rows: tuple[SheetRow, ...]
    warnings: tuple[str, ...]


def read_run_sheet(path: str | Path, *, date_order: DateOrder | None = None) -> RunSheet:
    table = without_total(read_table(path))
    found = {role: find_column(table, role, *patterns) for role, patterns in _PATTERNS.items()}
    if (files := found["file"]) is None:
        raise InputError(
            f"a run sheet needs a column headed 'file', and the columns are {headings(table)}", file=path
        )
    if found["current"] and not found["speed"] and not any(map(_is_file_name, found["current"].texts)):
        found["speed"], found["current"] = found["current"], None
    if found["start"] and not found["date"] and "date and clock" in map(stamp_kind, found["start"].texts):
        found |= {"date": found["start"], "start": None, "end": None}
    warnings = list(table.warnings)

    def numbers(role: str, dimension: dim.Dimension) -> Floats:
        column = found[role]
        return quantities(table, column, dimension, warnings) if column else np.full(len(table), np.nan)

    def text(role: str, row: int) -> str:
        cell = column.texts[row] if (column := found[role]) else ""
        cell = cell.strip("\0")
        return "" if cell.casefold() in _NOTHING else cell

    speeds, tensions = numbers("speed", dim.SPEED), numbers("tension", dim.FORCE)
    starts, ends = numbers("start", dim.TIME), numbers("end", dim.TIME)
    if ranges := found["range"]:
        for row in range(len(table)):
            if text("range", row):
                starts[row], ends[row] = _range(table, ranges, row)
    for row in np.flatnonzero(ends <= starts).tolist():
        cause = f"the time range ends ({ends[row]:g} s) before it starts ({starts[row]:g} s)"
        raise table.error(cause, row, found["end"] or ranges or files)
    dates = _dates(table, found["date"], found["clock"], date_order, warnings)
    if np.isnan(dates).all():
        found |= {"date": None, "clock": None}
    others = [column for column in table.columns if column.heading and column not in found.values()]
    warnings += [
        f"The column '{column.heading}' of {table.path.name} is only listed: it sets nothing."
        for column in others
        if _TELLING.search(name_and_unit(column)[0])
    ]
    for role, values in (("speed", speeds), ("tension", tensions)):
        blank = [
            n for row, n in enumerate(table.row_numbers) if np.isnan(values[row]) and not text("current", row)
        ]
        if blank and not np.isnan(values).all():
            warnings.append(
                f"{table.path.name} has no {role} in row {listing(blank, limit=5)}, so the setup's counts."
            )
    rows = []
    for row, number in enumerate(table.row_numbers):
        if not text("file", row):
            warnings.append(f"Row {number} of {table.path.name} names no file, and is passed over.")
            continue
        rows.append(
            SheetRow(
                number,
                text("file", row),
                known(speeds[row]),
                text("current", row),
                known(tensions[row]),
                text("zero", row),
                known(starts[row]),
                known(ends[row]),
                known(dates[row]),
                text("class", row),
                {column.heading: _cell(column, row) for column in others if column.texts[row]},
            )
        )
    return RunSheet(table.path, tuple(rows), tuple(warnings))


def write_blank_sheet(files: Sequence[str], path: str | Path, *, units: dim.UnitSystem = "si") -> None:
    """A sheet that lists some files, for its user to fill in."""
    blank = [None] * len(files)
    kinds = {"Speed": dim.SPEED, "Tension": dim.FORCE, "Zero file": None, "Start": dim.TIME, "End": dim.TIME}
    columns = (Column("File", files), *(Column(label, blank, kind) for label, kind in kinds.items()))
    write_table(Table("Runs", columns), path, units=units)


def _is_file_name(text: str) -> bool:
    return bool(re.search(r"\.[A-Za-z]\w{1,3}$", text))


def _cell(column: UserColumn, row: int) -> float | str:
    return float(column.values[row]) if np.isfinite(column.values[row]) else column.texts[row]


def _range(table: UserTable, column: UserColumn, row: int) -> tuple[float, float]:
    """'20-60', '20 to 60 s' or '1-3 min'."""
    ends = _RANGE.fullmatch(column.texts[row])
    try:
        if not ends:
            raise InputError(f"'{column.texts[row]}' is not a time range")
        unit = re.sub(r"^[\d.,\s]+", "", ends[2]) or name_and_unit(column)[1] or "s"
        size = parse_quantity(f"1 {unit}", dim.TIME)
        start, end = (parse_quantity(text, dim.TIME, bare_size=size) for text in ends.groups())
    except InputError as error:
        raise table.error(error.cause, row, column, remedy="Write it as 20-60") from None
    return start, end


def _dates(
    table: UserTable,
    dates: UserColumn | None,
    clocks: UserColumn | None,
    order: DateOrder | None,
    warnings: list[str],
) -> Floats:
    """A day without a time cannot put runs in order, so it is no date here."""
    cells = list(dates.texts) if dates else []
    if dates and not any(dates.is_text) and _are_serial(dates.values[~np.isnan(dates.values)]):
        warnings.append(f"The dates in {table.path.name} are taken as a spreadsheet's days since 1900.")
        return np.round((dates.values - _SERIAL_1970) * 86400, 3)
    if dates and clocks and "clock" in map(stamp_kind, clocks.texts):
        days = (day.removesuffix("T00:00:00") for day in cells)
        cells = [f"{day} {clock}".strip() for day, clock in zip(days, clocks.texts, strict=True)]
    if not dates or "date and clock" not in map(stamp_kind, cells):
        return np.full(len(table), np.nan)
    try:
        stamps = read_stamps(cells, order)
    except InputError as error:
        error.file = str(table.path)
        raise
    for row, (cell, seconds) in enumerate(zip(cells, stamps.seconds, strict=True)):
        if cell and (np.isnan(seconds) or stamps.epoch is None):
            raise table.error(f"'{cell}' is not a date", row, dates, remedy="Write it as 2026-03-01 14:00")
    warnings += stamps.warnings
    return stamps.seconds + (seconds_since_1970(stamps.epoch) if stamps.epoch else np.nan)


def _are_serial(days: Floats) -> bool:
    """From 1970 to 2100, with times of day."""
    return bool(np.all((days >= _SERIAL_1970) & (days < 73_051)) and np.any(days % 1))


def seconds_since_1970(date: datetime) -> float:
    """A date without a zone is taken as it stands, whatever this machine's zone."""
    return (date if date.tzinfo else date.replace(tzinfo=UTC)).timestamp()
