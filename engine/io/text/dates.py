"""Dates and clock times in any usual spelling.

Cells that differ only in their digits share a pattern, which is matched once and then read as arrays.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np

from engine.core.errors import InputError
from engine.core.record import Floats
from engine.io.options import DateOrder

_LONGEST = 48
_CELLS_AT_ONCE = 1 << 16
_DAY = 86400.0
_MONTHS = (
    *("jan|ene|gen", "feb|fev|fév", "mar|mär|mrz|mrt", "apr|avr|abr", "may|mai|mei|mag", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|des|déc|dic"),
)
_NAME = r"(?P<name>[^\W\d_]{3,9})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_ZONE = (
    r" ?(?P<zone>Z|UTC|GMT)?(?: ?(?P<sign>[-+])(?P<zone_h>00)(?::?(?P<zone_m>00))?)?(?: (?-i:[A-Z]{2,4}T))?"
)
_TAIL = rf"(?:[.,:](?P<fraction>0{{1,19}}))?(?: ?(?P<half>[ap])\.?m\.?)?{_ZONE}"
_CLOCK = rf"(?P<hour>0{{1,4}}):(?P<minute>00?)(?::(?P<second>00?))?{_TAIL}"
_DOTTED_CLOCK = rf"(?P<hour>00?)[-.h_]?(?P<minute>00)[-.m_]?(?P<second>00)s?{_TAIL}"
_ORDINAL = r"(?:st|nd|rd|th|\.)?"
_DATES = (
    r"(?P<year>0000)(?P<mark>[-/._])(?P<month>00?)(?P=mark)(?P<day>00?)",
    r"(?P<year>0000)年(?P<month>00?)月(?P<day>00?)日",
    r"(?P<first>00?)(?P<mark>[-/.])(?P<middle>00?)(?P=mark)(?P<year>0000|00)",
    rf"(?P<day>00?){_ORDINAL}[- /]?{_NAME},?[- /]?(?P<year>0000|00)",
    rf"{_NAME}[- /]+(?P<day>00?){_ORDINAL},?[- /](?P<year>0000)",
    rf"(?P<year>0000)[- /]{_NAME}[- /](?P<day>00?)",
)
_PATTERNS = (
    _CLOCK,
    *(rf"{_WEEKDAY}{date}(?:(?:[T_:-]|,? +){_CLOCK})?" for date in _DATES),
    *(rf"{date}[T_ -]{_DOTTED_CLOCK}" for date in _DATES[:3]),
    *(rf"(?P<year>0000)(?P<month>00)(?P<day>00)[T_ -]{clock}" for clock in (_CLOCK, _DOTTED_CLOCK)),
    rf"{_WEEKDAY}{_NAME} +(?P<day>00?) {_CLOCK} (?P<year>0000)",
    rf"(?P<days>0{{1,5}}) days?,? {_CLOCK}",
)
_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
_TO_ZEROS = str.maketrans("123456789", "0" * 9)
_FIELDS = ("year", "month", "day", "first", "middle", "seconds")


@dataclass(frozen=True, eq=False)
class Stamps:
    seconds: Floats
    """After `epoch`, or after midnight where there is no date. NaN where a cell is not a time."""
    epoch: datetime | None
    order: DateOrder | None
    """As used, where day and month could be told apart only by their order."""
    warnings: tuple[str, ...]


def stamp_kind(cell: str) -> str | None:
    """'date', 'clock' or 'date and clock', or None for any other cell."""
    match = _pattern(cell.strip().translate(_TO_ZEROS)) if 3 <= len(cell) <= 2 * _LONGEST else None
    if not match:
        return None
    fields = match.groupdict()
    return " and ".join(["date"] * bool(fields.get("year")) + ["clock"] * bool(fields.get("hour")))


@lru_cache(maxsize=4096)
def _pattern(template: str) -> re.Match[str] | None:
    if not re.search(r"0[-/._:T 年]0|\w{3}.{0,3}0000|0.?[^\W\d_]{3}", template):
        return None
    for pattern in _PATTERNS:
        match = re.fullmatch(pattern, template, re.IGNORECASE)
        if match and (not match.groupdict().get("name") or _month(match["name"])):
            return match
    return None


def _month(name: str) -> int | None:
    return next((number for number, starts in enumerate(_MONTHS, 1) if re.match(starts, name.lower())), None)


def read_stamps(cells: Sequence[str], order: DateOrder | None = None) -> Stamps:
    fields = {name: np.full(len(cells), np.nan) for name in _FIELDS}
    seen: dict[str, str] = {}
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        texts = np.strings.strip(np.array(cells[start : start + _CELLS_AT_ONCE], dtype=f"U{_LONGEST}"))
        width = max(int(np.strings.str_len(texts).max()), 1)
        codes = texts.astype(f"U{width}").view(np.uint32).reshape(len(texts), width)
        masked = np.where(codes - 48 < 10, np.uint32(48), codes)
        templates = masked.view(f"U{width}").ravel()
        if (masked == masked[0]).all():
            groups = [np.arange(len(texts))]
        else:
            ranks = np.argsort(templates, kind="stable")
            groups = np.split(ranks, np.flatnonzero(templates[ranks][1:] != templates[ranks][:-1]) + 1)
        for rows in groups:
            if match := _pattern(str(templates[rows[0]])):
                seen |= {name: text for name, text in match.groupdict().items() if text}
                for name, values in _read_fields(match, codes[rows]).items():
                    fields[name][start + rows] = values
    if "year" not in seen:
        return _clock_only(fields["seconds"], seen, cells)
    days, order, warnings = _days(fields, order, seen.get("mark", ""), cells)
    known = np.flatnonzero(np.isfinite(days + fields["seconds"]))
    if not len(known):
        return Stamps(days * np.nan, None, order, warnings)
    epoch = datetime(1970, 1, 1, tzinfo=UTC if seen.keys() & {"zone", "sign"} else None)
    seconds = (days - days[known[0]]) * _DAY + fields["seconds"]
    return Stamps(seconds, epoch + timedelta(days=days[known[0]]), order, warnings)


def _read_fields(match: re.Match[str], codes: np.ndarray) -> dict[str, Floats]:
    texts = {name: text for name, text in match.groupdict().items() if text}

    def number(name: str) -> Floats:
        start, stop = match.span(name) if name in texts else (0, 0)
        return (codes[:, start:stop] - 48.0) @ 10.0 ** np.arange(stop - start - 1, -1, -1)

    hour, minute, second = number("hour"), number("minute"), number("second")
    if "fraction" in texts and "second" not in texts:
        hour, minute, second = 0 * hour, hour, minute
    elif "half" in texts:
        hour = hour % 12 + 12 * (texts["half"].lower() == "p")
    seconds = _DAY * number("days") + 3600 * hour + 60 * minute + second
    seconds += number("fraction") / 10.0 ** len(texts.get("fraction", ""))
    seconds -= (3600 * number("zone_h") + 60 * number("zone_m")) * (-1 if texts.get("sign") == "-" else 1)
    fields = {name: number(name) for name in _FIELDS if name in texts}
    fields["seconds"] = np.where(second <= 60, seconds, np.nan)
    if len(texts.get("year", "")) == 4:
        # Years such as 0001 stand for no date, and must not be given a century.
        fields["year"][fields["year"] < 100] = np.nan
    if "name" in texts:
        fields["month"] = np.full(len(codes), float(_month(texts["name"]) or 0))
    return fields


def _clock_only(seconds: Floats, seen: dict[str, str], cells: Sequence[str]) -> Stamps:
    known = np.flatnonzero(np.isfinite(seconds))
    turn = 3600.0 if "fraction" in seen and "second" not in seen else _DAY
    seconds[known[1:]] += turn * np.cumsum(np.diff(seconds[known]) < -0.75 * turn)
    doubtful = len(known) and not seen.keys() & {"second", "fraction", "half"}
    warnings = (f"Times such as {cells[known[0]]} were read as hours and minutes.",) if doubtful else ()
    return Stamps(seconds, None, None, warnings)


def _days(
    fields: dict[str, Floats], order: DateOrder | None, mark: str, cells: Sequence[str]
) -> tuple[Floats, DateOrder | None, tuple[str, ...]]:
    """Days since 1970, settling whether the day, the month or the year comes first."""
    open_to_doubt = np.isfinite(fields["first"])
    first, middle, last = fields["first"], fields["middle"], fields["year"]
    short = (last < 100) & open_to_doubt
    parts: dict[DateOrder, tuple[Floats, ...]] = {
        "dmy": (last, middle, first),
        "mdy": (last, first, middle),
        "ymd": (np.where(short, first, np.nan), middle, last),
    }

    def days(name: DateOrder) -> Floats:
        pairs = zip(parts[name], ("year", "month", "day"), strict=True)
        year, month, day = (np.where(open_to_doubt, values, fields[key]) for values, key in pairs)
        return _civil_days(year + np.select([year < 70, year < 100], [2000, 1900]), month, day)

    if order or not open_to_doubt.any():
        return days(order or "dmy"), order, ()
    readings = {name: days(name) for name in parts}
    fewest = min(np.isnan(values).sum() for values in readings.values())
    readings = {name: values for name, values in readings.items() if np.isnan(values).sum() == fewest}
    if mark == "." and "dmy" in readings:
        return readings["dmy"], "dmy", ()
    example = cells[int(open_to_doubt.argmax())].strip()
    order = _steadiest(readings, fields["seconds"], example)
    # Only with hyphens is the year commonly written first in two digits.
    rivals = [name for name in readings if name != "ymd" or mark == "-"]
    if all(np.array_equal(readings[order], readings[name], equal_nan=True) for name in rivals):
        return readings[order], order, ()
    warning = (
        f"Dates such as {example} were read with the {_FIRST[order]} first. "
        "If that is wrong, give --date-order."
    )
    return readings[order], order, (warning,)


def _steadiest(readings: dict[DateOrder, Floats], seconds: Floats, example: str) -> DateOrder:
    """A clock that runs through midnight shows the order. Steps of days that could be months do not."""

    def steps(name: DateOrder) -> Floats:
        times = readings[name] * _DAY + seconds
        return np.abs(np.diff(times[np.isfinite(times)]))

    best = min(readings, key=lambda name: steps(name).sum())
    own = steps(best)
    if len(own) and own.min() > _DAY - 7200:
        for name in readings:
            other = steps(name)
            if other.max() < 1.2 * other.min() and not np.array_equal(own, other):
                raise InputError(
                    f"dates such as {example} could have the {_FIRST[best]} or the {_FIRST[name]} first, "
                    f"which gives steps of {own.mean() / _DAY:.3g} or {other.mean() / _DAY:.3g} days",
                    remedy=f"Say which with --date-order {best} or --date-order {name}",
                )
    return best


def _civil_days(year: Floats, month: Floats, day: Floats) -> Floats:
    valid = (year > 1) & (year < 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = ((months + n).astype("M8[M]").astype("M8[D]").astype(np.int64) for n in (0, 1))
    return np.where(valid & (day <= following - first), first + day - 1, np.nan)


def after(epoch: datetime | None, seconds: float) -> datetime | None:
    """None where the sum is no date of the calendar."""
    try:
        return epoch and epoch + timedelta(seconds=seconds)
    except (OverflowError, ValueError):
        return None
