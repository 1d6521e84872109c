"""Classes of current with their probabilities, from a user's table."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.record import Floats
from engine.io.named_columns import find_column, headings, name_and_unit, quantities, without_total
from engine.io.tables import UserTable, read_table

_SPEED = "(?:(?:tow|current) )?(?:speed|velocity|current|u)"
_LOW, _HIGH = "from|min|minimum|low|lower", "to|max|maximum|high|upper"
# What rounding each probability to a few digits can add up to.
_ROUNDING = 0.002


@dataclass(frozen=True)
class CurrentClass:
    name: str
    probability: float
    low: float = math.nan
    """m/s. It holds the speeds from this up to, but without, `high`. NaN where it has only a name."""
    high: float = math.nan


def read_classes(path: str | Path) -> tuple[tuple[CurrentClass, ...], list[str]]:
    """The classes, whose probabilities sum to one, and warnings."""
    table = without_total(read_table(path))
    warnings = list(table.warnings)
    names = find_column(table, "class", "(?:current )?(?:class|bin)", "name")
    lows, highs = _edges(table, warnings)
    if names is None and np.isnan(lows).any():
        raise InputError(
            f"each class needs a name or a speed, and the columns are {headings(table)}",
            file=path,
            remedy="Head them 'class', or 'speed', or 'from' and 'to'",
        )
    classes = tuple(
        CurrentClass((names and names.texts[row]) or _name(low, high), probability, low, high)
        for row, (probability, low, high) in enumerate(
            zip(_probabilities(table, warnings).tolist(), lows.tolist(), highs.tolist(), strict=True)
        )
    )
    by_name = sorted(classes, key=lambda each: each.name.casefold())
    by_speed = sorted((each for each in classes if not math.isnan(each.low)), key=lambda each: each.low)
    for one, other in pairwise(by_name):
        if one.name.casefold() == other.name.casefold():
            raise InputError(f"the class '{one.name}' comes twice", file=path)
    for one, other in pairwise(by_speed):
        if other.low < one.high * (1 - 1e-9):
            raise InputError(f"the classes '{one.name}' and '{other.name}' overlap in speed", file=path)
    return classes, warnings


def _name(low: float, high: float) -> str:
    return f"{low:.3g} m/s and above" if math.isinf(high) else f"{low:.3g} to {high:.3g} m/s"


def _probabilities(table: UserTable, warnings: list[str]) -> Floats:
    column = find_column(
        table, "probability", "prob(?:ability)?(?: of occurrence)?|occurrence", "p|share|weight"
    )
    if column is None:
        raise InputError(
            f"the classes need a column headed 'probability', and the columns are {headings(table)}",
            file=table.path,
        )
    values = quantities(table, column, dim.FRACTION, warnings)
    for row in np.flatnonzero(~(values >= 0)).tolist():
        raise table.error("a probability of 0 or more is needed", row, column)
    total = float(values.sum())
    if name_and_unit(column)[1] is None and abs(total / 100 - 1) <= _ROUNDING:
        warnings.append("The probabilities sum to 100, so they were read as percentages.")
        values, total = values / 100, total / 100
    if abs(total - 1) > _ROUNDING:
        raise InputError(
            f"the probabilities sum to {total:.4g}, not to 1",
            file=table.path,
            remedy="List every class, calm ones and those without a record too",
        )
    if abs(total - 1) > 1e-9:
        warnings.append(f"The probabilities sum to {total:.6g}, and were scaled to 1.")
    return values / total


def _edges(table: UserTable, warnings: list[str]) -> tuple[Floats, Floats]:
    """From a range, whose ends may be left open, or half-way between typical speeds."""
    low, high = (
        find_column(table, f"{end} speed", f"(?:{_SPEED} ?)?(?:{words})|(?:{words}) {_SPEED}")
        for end, words in (("lowest", _LOW), ("highest", _HIGH))
    )
    if low and high:
        lows, highs = (quantities(table, column, dim.SPEED, warnings) for column in (low, high))
        for row in np.flatnonzero(highs <= lows).tolist():
            raise table.error("a class must end above its start", row, high)
        given = ~(np.isnan(lows) & np.isnan(highs))
        return np.where(given, np.nan_to_num(lows), np.nan), np.where(given & np.isnan(highs), np.inf, highs)
    if (typical := find_column(table, "speed", _SPEED)) is None:
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    speeds = quantities(table, typical, dim.SPEED, warnings)
    for row in np.flatnonzero(~(speeds >= 0)).tolist():
        raise table.error("a speed of 0 or more is needed", row, typical)
    distinct, ranks = np.unique(speeds, return_inverse=True)
    edges = np.concatenate([[0.0], (distinct[1:] + distinct[:-1]) / 2, [np.inf]])
    return edges[ranks], edges[ranks + 1]
