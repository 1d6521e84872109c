"""Telling time and index columns from data, and what unit a time column counts in."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from engine.core.errors import InputError, counted, suggestion
from engine.core.record import Floats
from engine.io.headings import is_distance, is_index_name, join_unit, time_likeness, time_unit
from engine.io.options import NO_TIME_COLUMN, TIME_UNITS
from engine.io.source import Series, Source
from engine.io.stamps import looks_steady, usual_step
from engine.io.text.dates import after, read_stamps

_HEAD = 4000
_UNIX = datetime(1970, 1, 1, tzinfo=UTC)
_LABVIEW = datetime(1904, 1, 1, tzinfo=UTC)
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_MATLAB_DAYS_AT_SPREADSHEET_EPOCH = 693_960


@dataclass(frozen=True, eq=False)
class Roles:
    """Places in the list of series."""

    times: list[int]
    indices: list[int]
    data: list[int]


def _head(series: Series) -> Floats:
    return np.asarray(series.samples[0 : min(len(series.samples), _HEAD)], dtype=np.float64)


def _moves_one_way(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    forward, back = int((steps > 0).sum()), int((steps < 0).sum())
    return len(known) < 2 or min(forward, back) <= 0.25 * (forward + back)


def _counts_rows(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    whole = len(known) > 1 and bool(np.all(known == np.rint(known)))
    return whole and 2 * int((np.diff(known) == 1).sum()) > len(known) - 1


def assign_roles(series: Sequence[Series], source: Source) -> Roles:
    wanted = source.options.time_column
    chosen = _named_column(series, wanted) if wanted and wanted.casefold() != NO_TIME_COLUMN else None
    roles = Roles([], [], [])
    stated = [place for place, each in enumerate(series) if each.stamps or _likeness(each) == 2]
    for place, each in enumerate(series):
        with np.errstate(all="ignore"):
            role = "time" if place == chosen else _role(each, series, place, bool(stated or wanted), source)
        if wanted and place != chosen and role in ("time", "time and data"):
            role = "other time" if each.stamps else "data"
        if role == "other time":
            source.leave_out(each.path or f"column {place + 1}", "dates or times")
        roles.times.extend([place] * (role in ("time", "time and data")))
        roles.indices.extend([place] * (role == "index"))
        roles.data.extend([place] * (role in ("data", "time and data")))
    return roles


def _likeness(series: Series) -> int:
    return time_likeness(series.name, series.unit)


def _role(each: Series, series: Sequence[Series], place: int, timed_otherwise: bool, source: Source) -> str:
    likeness, label = _likeness(each), f"'{each.path}'" if each.name else "The first column"
    if each.stamps:
        first = not any(other.stamps and other.group == each.group for other in series[:place])
        return "time" if first or likeness == 2 else "other time"
    if each.timed and likeness < 2:
        return "data"
    if likeness == 2:
        if _moves_one_way(_head(each)):
            return "time"
        if not source.options.time_column:
            source.warn(f"{label} does not rise steadily, so it was read as a channel and not as time.")
        return "data"
    if each.name and is_index_name(each.name) and _counts_rows(_head(each)):
        return "index"
    if is_distance(each.name, each.unit):
        return "data"
    followed = place + 1 < len(series)
    if each.may_be_time and followed and _counts_rows(_head(each)) and not source.options.time_column:
        beside_time = _likeness(series[place + 1]) == 2 or series[place + 1].stamps
        if beside_time or (len(each.samples) >= 8 and not timed_otherwise and looks_steady(_head(each))):
            if not beside_time and not series[place + 1].name:
                source.warn(
                    f"{label} counts up in ones, and was taken for row numbers. If it is time in seconds, "
                    "give --time-column 1; if it is a channel, --time-column none."
                )
            source.guessed_first_column |= not beside_time
            return "index"
    if timed_otherwise and (source.tabular or not likeness):
        return "data"
    if likeness and looks_steady(_head(each)) and len(series) > 1:
        # Only in a table does coming first show that such a column is nothing but time.
        return "time" if source.tabular and place < 2 else "time and data"
    after_index = (
        place == 0 or series[place - 1].group != each.group or _counts_rows(_head(series[place - 1]))
    )
    if each.may_be_time and after_index and followed and looks_steady(_head(each)):
        label = label if each.name or place == 0 else f"Column {place + 1}"
        source.warn(
            f"{label} rises in even steps, and was taken for time. If it is not, give --time-column none."
        )
        source.guessed_first_column = True
        return "time"
    return "data"


def column_labels(series: Sequence[Series]) -> tuple[str, ...]:
    """What the `time_column` option accepts for each: its name, or its number where that is unclear."""
    paths = [each.path if each.name else "" for each in series]
    unclear = {path for path in paths if not path or path.isdigit() or path.casefold() == NO_TIME_COLUMN}
    seen: set[str] = set()
    labels = []
    for number, path in enumerate(paths, 1):
        labels.append(str(number) if path in unclear or path in seen else path)
        seen.add(path)
    return tuple(labels)


def _named_column(series: Sequence[Series], wanted: str) -> int:
    labels = column_labels(series)
    if wanted in labels:
        return labels.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(series):
        return int(wanted[:9]) - 1
    for place, each in enumerate(series):
        if wanted.casefold() in (
            text.casefold() for text in (each.path, each.name, join_unit(each.name, each.unit))
        ):
            return place
    raise InputError(
        f"there is no column '{wanted}' among its {counted(len(series), 'column')} of numbers or dates",
        remedy=suggestion(wanted, labels),
    )


def with_time_unit(series: Series, source: Source) -> tuple[Series, float]:
    """The column with the date of its zero, where the numbers are dates, and the seconds in its unit."""
    if series.stamps:
        return series, 1.0
    given = source.options.time_unit
    seconds = TIME_UNITS[given] if given else time_unit(series.name, (series.unit or "").split(" since ")[0])
    values = _head(series)
    values = values[np.abs(values) < 1e20]
    if not len(values):
        return series, seconds or 1.0
    first, step = float(np.median(values[:5])), usual_step(np.abs(np.diff(values)))
    label = f"'{series.path}'" if series.name else "The time column"
    if not seconds and 1.97e13 < first < 2.1e13:
        cells = [f"{value:.0f}" for value in series.samples[0 : len(series.samples)]]
        stamps = read_stamps([f"{cell[:8]}T{cell[8:]}" for cell in cells])
        return replace(series, samples=stamps.seconds, stamps=True, epoch=stamps.epoch), 1.0
    for size in [seconds] if seconds else (1.0, 1e-3, 1e-6, 1e-9):
        if 6e8 < first * size < 4.5e9:
            if size != 1 and not seconds and not (size > 1e-4 and first > 1.2e12):
                source.warn(f"{label} was read as dates, counted in units of {size:g} s since 1970.")
            return replace(series, epoch=_LABVIEW if first * size > 3e9 else _UNIX), size
    for zero in (0, _MATLAB_DAYS_AT_SPREADSHEET_EPOCH):
        # No clock that has run for eight days ticks in microseconds, whatever unit was left beside it.
        in_days = _in_days(series, step) if not seconds else bool(zero) and 0 < step < 1e-5 and not given
        if 25_000 < first - zero < 75_000 and (seconds == 86400 or in_days):
            if seconds != 86400:
                source.warn(
                    f"{label} was read as dates, counted in days. If it is in seconds, give --time-unit s."
                )
            days = np.asarray(series.samples[0 : len(series.samples)], dtype=np.float64) - int(first)
            epoch = after(SPREADSHEET_EPOCH, (int(first) - zero) * 86400.0)
            return replace(series, samples=_days_in_seconds(days, step), stamps=True, epoch=epoch), 1.0
    if not seconds and step >= 2 and np.array_equal(values, np.rint(values)):
        source.warn(
            f"{label} has no unit and goes up in steps of {step:g}, which were taken as seconds. "
            "If they are not, give --time-unit."
        )
    return series, seconds or 1.0


def _in_days(series: Series, step: float) -> bool:
    """Whether numbers near 45,000 are a spreadsheet's dates, and not seconds since midnight."""
    usual = any(abs(step * 1440 / minutes - 1) < 1e-3 for minutes in (0.5, 1, 5, 10, 15, 30, 60))
    return bool(re.search(r"(?i)date|datum|dato", series.name)) or 0 < step < 1.9e-4 or usual


def _days_in_seconds(days: Floats, step: float) -> Floats:
    """Day numbers hold a time to about ten microseconds, so the noise below a millisecond is taken off."""
    seconds = days * 86400.0
    on_milliseconds = np.nanmax(np.abs(seconds - np.round(seconds, 3))) < 2e-5
    return np.round(seconds, 3) if on_milliseconds and step * 86400.0 > 9e-4 else seconds
