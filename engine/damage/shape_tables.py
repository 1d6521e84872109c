"""Importing a table of mode shapes, with the positions down one column or across its headings."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.core import dimensions as dim
from engine.core.errors import InputError, listing
from engine.core.record import Floats
from engine.core.units import conversion
from engine.damage.components import Complexes
from engine.damage.lines import SAME_POSITION
from engine.damage.shape_sets import FEWEST_SENSORS, ShapeSet
from engine.io import ReadOptions
from engine.io.tables import UserColumn, UserTable, read_table

_POSITION = re.compile(
    r"(position|location|distance|depth|height|[xzs])([ _(\[]+(?P<unit>mm|cm|m|in|ft)[)\]]?)?", re.I
)
_AT_POSITION = re.compile(r"([xzs][ _=]*)?(?P<number>\d+([.,]\d+)?)[ _]*(?P<unit>mm|cm|m|in|ft)?", re.I)
_PART = re.compile(r"(?P<mode>.*?)[ _.]+(?P<part>re|real|im|imag|imaginary)", re.I)
_REPEAT = ("repeat", "slice", "run", "trial")
_STATE = ("state", "scenario", "case", "condition")
_MOST_POSITIONS, _MOST_SHAPES = 2000, 2000
_LAYOUTS = (
    "Give a column headed 'position' and one for each mode, or one row for each shape under headings such as "
    "'x_675mm'"
)


@dataclass(frozen=True, eq=False)
class ImportedShapes:
    state: str
    repeat: str
    shapes: ShapeSet


def read_shapes(path: Path, *, strain: bool) -> tuple[list[ImportedShapes], list[str]]:
    """One set for each state and repeat in the table, and warnings."""
    table = read_table(path)
    down = next((column for column in table.columns if _POSITION.fullmatch(_title(column))), None)
    if down is None and not table.columns[0].heading:
        raise InputError("the table has no headings", file=path, remedy=_LAYOUTS)
    if down is None and sum(bool(_AT_POSITION.fullmatch(_title(c))) for c in table.columns) < 2:
        table = read_table(path, options=ReadOptions(names_row=1, units_row=0))
    warnings = list(table.warnings)
    found = _down(table, down, strain, warnings) if down else _across(table, strain, warnings)
    return found, list(dict.fromkeys(warnings))


def _title(column: UserColumn) -> str:
    return unicodedata.normalize("NFKC", column.name).strip()


def _down(table: UserTable, down: UserColumn, strain: bool, warnings: list[str]) -> list[ImportedShapes]:
    named = _POSITION.fullmatch(_title(down))
    positions = table.numbers(down) * _metres(down.unit or (named and named["unit"]), table, warnings)
    if np.isnan(positions).any():
        raise table.error("the position is missing", int(np.isnan(positions).argmax()), down)
    modes: dict[str, Complexes] = {}
    for column in table.columns:
        if column is down or all(column.is_text) or np.isnan(column.values).all():
            continue
        part = _PART.fullmatch(column.name.strip())
        label = part["mode"] if part else column.name
        if label in modes and not part:
            raise InputError(f"two columns are headed '{label}'", file=table.path)
        factor = 1j if part and part["part"].lower().startswith("im") else 1
        modes[label] = modes.get(label, 0) + factor * table.numbers(column).astype(complex)
    shapes = np.array(list(modes.values())).reshape(len(modes), len(positions))
    unknown = np.full(len(modes), np.nan)
    return [
        ImportedShapes(
            "", "", _checked(table, table.path.name, positions, shapes, unknown, list(modes), strain)
        )
    ]


def _across(table: UserTable, strain: bool, warnings: list[str]) -> list[ImportedShapes]:
    placed = [
        (column, found) for column in table.columns if (found := _AT_POSITION.fullmatch(_title(column)))
    ]
    if len(placed) < 2:
        raise InputError("no positions were found in this table of shapes", file=table.path, remedy=_LAYOUTS)
    positions = np.array(
        [
            float(found["number"].replace(",", ".")) * _metres(found["unit"] or column.unit, table, warnings)
            for column, found in placed
        ]
    )
    shapes = np.column_stack([table.numbers(column) for column, _ in placed]).astype(complex)

    def named(*names: str) -> UserColumn | None:
        return next((c for c in table.columns if c.name.strip().casefold() in names), None)

    def texts(column: UserColumn | None) -> list[str]:
        return (
            [unicodedata.normalize("NFKC", text).strip() for text in column.texts]
            if column
            else [""] * len(table)
        )

    states, repeats, modes = texts(named(*_STATE)), texts(named(*_REPEAT)), texts(named("mode"))
    frequency = named("frequency", "frequency_hz", "freq")
    frequencies = table.numbers(frequency) if frequency else np.full(len(table), np.nan)
    frequencies = np.where(frequencies > 0, frequencies, np.nan)
    groups: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(states, repeats, strict=True)):
        groups.setdefault(key, []).append(row)
    found_sets = []
    for (state, repeat), rows in groups.items():
        name = " ".join(filter(None, (state or table.path.name, repeat)))
        labels = [f"mode {modes[row] or number}" for number, row in enumerate(rows, 1)]
        found_sets.append(
            ImportedShapes(
                state,
                repeat,
                _checked(table, name, positions, shapes[rows], frequencies[rows], labels, strain),
            )
        )
    return found_sets


def _metres(unit: str | None, table: UserTable, warnings: list[str]) -> float:
    if not unit:
        warnings.append(f"The positions in {table.path.name} have no unit, so they are taken as metres.")
        return 1.0
    try:
        return conversion(unit.lower(), dim.LENGTH)[0]
    except InputError as error:
        error.file = str(table.path)
        raise


def _checked(
    table: UserTable,
    name: str,
    positions: Floats,
    shapes: Complexes,
    frequencies: Floats,
    labels: list[str],
    strain: bool,
) -> ShapeSet:
    order = np.argsort(positions)
    twice = positions[order][1:][np.diff(positions[order]) <= SAME_POSITION / 10]
    fewest = FEWEST_SENSORS + 2 * (not strain)
    if len(positions) > _MOST_POSITIONS or max(len(shapes), len(table)) > _MOST_SHAPES:
        cause = f"a table may hold up to {_MOST_SHAPES:,} shapes at {_MOST_POSITIONS:,} positions"
    elif len(twice):
        cause = f"the position {listing(f'{place:g} m' for place in twice)} is given twice"
    elif len(positions) < fewest:
        cause = f"the indices need at least {fewest} positions, and the table has {len(positions)}"
    elif not len(shapes):
        cause = "the table has positions, but no shapes"
    elif np.isinf(shapes).any() or np.isinf(positions).any():
        cause = "the table holds an infinite value"
    elif not np.nan_to_num(shapes).any(axis=1).all():
        cause = f"{labels[int(np.nan_to_num(shapes).any(axis=1).argmin())]} of {name} is empty or all zero"
    else:
        return ShapeSet(name, positions[order], shapes[:, order], frequencies, tuple(labels), strain)
    raise InputError(cause, file=table.path)
