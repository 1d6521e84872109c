"""What a column's heading says: its name, its unit, and whether it is time or only a count of the rows."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_SYMBOLS = (
    r"[pnuµμmcdhkKMG]?(?:m|s|g|N|Pa|V|A|T|Hz|W|J|bar|Nm|Ohm|Ω|rad|G|Gs|S|l|L)|[KCFh%‰°º\"'1-]|[°º] ?[CFK]"
    r"|(?i:(?:micro|milli|[uµμm])?[ -]?(?:strains?|str|eps|[εϵ])|[uµμ]e|ust|deg(?:rees?)?\.? ?[cfk]?|oc"
    r"|(?:milli|micro|nano|[muµμ])?sec(?:ond)?s?|mins?|minutes?|hrs?|hours?|d|days?|y|yrs?|years?"
    r"|(?:milli|centi|kilo)?met(?:er|re)s?|in|inch(?:es)?|ft|feet|foot|mils?|mi|miles?|lb[fsm]?|kips?|kgf"
    r"|[kmg]pa|kn|mm|psi[ga]?|ksi|bar[ga]|t|te|tonnes?|(?:milli)?volts?|newtons?|gauss|tesla|knots?|kts?"
    r"|rpm|ppm|db|counts?|percent|pct|frac(?:tion)?|%? ?wt|%rh|hh:mm(?::ss)?|h:min|utc)"
)
_FACTOR = rf"(?:{_SYMBOLS})(?:(?:\^-?|\*\*-?|-)\d|(?<=[a-z])[234]|[²³])?"
_UNIT = re.compile(rf"{_FACTOR}(?:(?: ?[/*·] ?|[. -]){_FACTOR}){{0,3}}")
_BRACKETED = re.compile(r"(.*)(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\})")
_LONGEST_UNIT = 40
_LONGEST_HEADING = 500

_SECONDS = {
    r"s|secs?|seconds?|sek(?:unden)?|sekunder": 1.0,
    r"ms|msecs?|millis(?:ec(?:ond)?s?)?": 1e-3,
    r"[uµμ]s(?:ec)?|micros(?:ec(?:ond)?s?)?": 1e-6,
    r"ns|nanos(?:ec(?:ond)?s?)?": 1e-9,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": 86400.0,
}
_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "datetime", "date", "elapsed", "epoch", "utc"}
_TIME_WORDS |= {"zeit", "zeitstempel", "uhrzeit", "datum", "tid", "dato", "temps", "tijd", "tiempo", "fecha"}
_TIME_WORDS |= {"tempo", "aika", "czas", "время", "时间", "時間", "時刻", "시간", "tvec", "tstamp", "ts", "t"}
_TIME_QUALIFIERS = {"rel", "relative", "abs", "absolute", "stamp", "stamps", "vector", "vec", "axis", "run"}
_TIME_QUALIFIERS |= {"sample", "test", "unix", "local", "in", "of", "day", "and", "log", "sim", "simulation"}
_TIME_QUALIFIERS |= {"since", "start", "x", "measurement", "model", "system", "pc", "gps", "total", "data"}
_DISTANCE = re.compile(r"odo(?:meter)?|dist(?:ance)?|pos(?:ition)?|chainage|encoder|[mck]?m|ft")
_INDEX = re.compile(
    r"|#|n|i|no|nr|num|id|idx|index|row|line|record|rec|scan|sample|samples|point|frame|seq|unnamed: \d+"
    r"|(?:sample|row|record|scan|line|frame|point)[ _]?(?:no|nr|num|number|index|id|#|count)"
)


@lru_cache(maxsize=8192)
def is_unit(text: str) -> bool:
    return len(text) <= _LONGEST_UNIT and bool(_UNIT.fullmatch(text.strip()))


def split_unit(heading: str) -> tuple[str, str | None]:
    """'Load [kN]' as ('Load', 'kN'). 'Gauge (top)' and 'Temp[3]' are names with no unit."""
    heading = " ".join(heading.split()) if "\n" in heading or "\r" in heading else heading.strip()
    if len(heading) > _LONGEST_HEADING:
        return heading, None
    if match := _BRACKETED.fullmatch(heading):
        name, unit = match[1].rstrip(" _,"), (match[2] or match[3] or match[4] or "").strip()
        if name and not unit.isdigit() and (match[2] is not None or is_unit(unit)):
            return name, unit or None
    for mark in (" / ", " in ", ", "):
        name, _, unit = heading.rpartition(mark)
        if name and is_unit(unit) and unit[:1] not in "ACFGKLSTVW1-":
            return name.strip(), unit.strip()
    return heading, None


def join_unit(name: str, unit: str | None) -> str:
    """The heading that `split_unit` takes apart again."""
    if unit:
        return f"{name} [{unit.replace('[', '(').replace(']', ')')}]"
    return f"{name} []" if split_unit(name)[1] else name


def bare_unit(cell: str) -> str | None:
    """A cell of a row of units, without its brackets."""
    cell = cell.strip()
    if cell[:1] + cell[-1:] in ("[]", "()", "{}"):
        cell = cell[1:-1].strip()
    return cell if cell.strip("-=_ ") else None


def inert(text: str) -> str:
    """Text for a CSV file that a spreadsheet will not run as a formula."""
    return "'" + text if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def from_inert(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("' ").startswith(_FORMULA_STARTS) else text


@lru_cache(maxsize=256)
def seconds_in(unit: str | None) -> float | None:
    """The length of a unit of time, or None if it is not one."""
    word = (unit or "").strip(" .").casefold()
    return next((size for spelling, size in _SECONDS.items() if re.fullmatch(spelling, word)), None)


def _words(name: str) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[-_LONGEST_HEADING:])
    return re.findall(r"[^\W\d_]+|\d+", name.casefold())


def time_likeness(name: str, unit: str | None) -> int:
    """2 where a heading can only mean time ('Time [s]', 't_ms'), 1 where it may ('ColTime'), else 0."""
    words = _words(name)
    dated = not unit or bool(re.search(r"(?i)utc|gmt|^ts$|hh|yy|date|time|since|local|iso|^-$", unit))
    if not dated and not seconds_in(unit):
        return 0
    rest = [word for word in words if word not in _TIME_WORDS and word not in _TIME_QUALIFIERS]
    named = _TIME_WORDS.intersection(words)
    if named and all(seconds_in(word) for word in rest):
        return 1 if name in ("T", "Ts") and not seconds_in(unit) else 2
    if len(words) == 1 and seconds_in(words[0]):
        return 2 if words[0].startswith(("sec", "millis", "micros")) else int(words[0] in ("s", "ms"))
    return int(bool(named - {"t", "ts"} or seconds_in(unit)))


def time_unit(name: str, unit: str | None) -> float | None:
    """Seconds per unit of a time column, from its unit or from a name such as 'time_ms'."""
    words = _words(name)
    if seconds_in(unit) or not words or words[-2:] == ["of", "day"]:
        return seconds_in(unit)
    return seconds_in(words[-1])


def is_distance(name: str, unit: str | None) -> bool:
    """An odometer rises as steadily as a clock does, so only its heading tells them apart."""
    words = [*_words(name), unit or ""]
    return any(_DISTANCE.fullmatch(word) for word in words) and not _TIME_WORDS.intersection(words)


def is_index_name(name: str) -> bool:
    return bool(_INDEX.fullmatch(name.strip(" .").casefold()))


def unique_names(names: Iterable[str]) -> list[str]:
    """'a', 'a' becomes 'a', 'a (2)', without taking a name that another already has."""
    names = list(names)
    taken, counts = set(names), dict.fromkeys(names, 0)
    result = []
    for name in names:
        counts[name] += 1
        while counts[name] > 1 and f"{name} ({counts[name]})" in taken:
            counts[name] += 1
        result.append(name if counts[name] == 1 else f"{name} ({counts[name]})")
        taken.add(result[-1])
    return result
