"""Finding the columns of a user's table by their headings, and reading them in SI units."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import replace

import numpy as np

from engine.core.dimensions import Dimension
from engine.core.errors import InputError, listing
from engine.core.record import Floats
from engine.core.units import conversion, parse_quantity
from engine.io.tables import UserColumn, UserTable

_SPELLINGS = {"m_s": "m/s", "mps": "m/s", "m_per_s": "m/s", "ft_s": "ft/s", "fps": "ft/s", "cm_s": "cm/s"}
_SPELLINGS |= {"mm_s": "mm/s", "kt": "knot", "kts": "knot", "knots": "knot", "m": "m", "ft": "ft"}
_SPELLINGS |= {"n": "N", "kn": "kN", "lbf": "lbf", "kip": "kip", "kips": "kip", "kgf": "kgf"}
_SPELLINGS |= {"s": "s", "sec": "s", "ms": "ms", "pct": "%", "percent": "%", "%": "%"}
_SPELLINGS |= {unit: unit for unit in ("m/s", "ft/s", "cm/s", "mm/s")}
_TOTAL = re.compile(r"(?:(?:grand )?totals?|sum|mean|average):?", re.IGNORECASE)


def name_and_unit(column: UserColumn) -> tuple[str, str | None]:
    """The heading as lower-case words, and its unit, however either was written."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", column.name)).casefold()
    unit = column.unit
    # A unit in capitals, such as M/S, is not known to the table's reader, and stays in the name.
    if not unit and (bracketed := re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]", name)):
        name, unit = bracketed[1], bracketed[2]
    if not unit and (found := [each for each in _SPELLINGS if name.endswith((f"_{each}", f" {each}"))]):
        unit = max(found, key=len)
        name = name[: -len(unit) - 1]
    return " ".join(re.findall(r"[^\W_]+", name)), unit and _SPELLINGS.get(unit.casefold(), unit)


def find_column(table: UserTable, what: str, *patterns: str) -> UserColumn | None:
    """The one column whose whole name fits a pattern. A later pattern counts only if none fits an earlier."""
    for pattern in patterns:
        found = [column for column in table.columns if re.fullmatch(pattern, name_and_unit(column)[0])]
        if len(found) > 1:
            raise InputError(
                f"{listing(repr(column.heading) for column in found)} could each be the {what}",
                file=table.path,
                remedy="Keep one, and give the other another heading",
            )
        if found:
            return found[0]
    return None


def headings(table: UserTable) -> str:
    return listing(f"'{column.heading}'" for column in table.columns if column.heading) or "unnamed"


def quantities(table: UserTable, column: UserColumn, dimension: Dimension, warnings: list[str]) -> Floats:
    """In the base unit, NaN where a cell is empty. A cell may carry a unit of its own."""
    unit = name_and_unit(column)[1]
    if unit == "kN" and dimension.name == "speed":
        unit = "knot"
    try:
        size = conversion(unit, dimension)[0] if unit else 1.0
    except InputError as error:
        error.file, error.place = str(table.path), f"column '{column.heading}'"
        raise
    values = column.values * size
    if unit is None and dimension.base and np.isfinite(values).any():
        label = f"'{column.heading}'" if column.heading else f"its {dimension.name}"
        warnings.append(f"{table.path.name} gives no unit for {label}, so {dimension.base} is assumed.")
    for row in np.flatnonzero(np.array(column.is_text) | np.isinf(values)).tolist():
        try:
            values[row] = parse_quantity(column.texts[row], dimension, bare_size=size)
        except InputError as error:
            raise table.error(error.cause, row, column, remedy=error.remedy) from None
    return values


def without_total(table: UserTable) -> UserTable:
    """Without a last row that sums up the others."""
    if len(table) < 2 or not _TOTAL.fullmatch(table.columns[0].texts[-1]):
        return table
    columns = (
        replace(c, texts=c.texts[:-1], values=c.values[:-1], is_text=c.is_text[:-1]) for c in table.columns
    )
    return replace(table, columns=tuple(columns), row_numbers=table.row_numbers[:-1])


def known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
