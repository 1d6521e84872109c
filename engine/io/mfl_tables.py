"""Vendors' feature lists and tables of known defects, as plain arrays in SI units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.core.errors import InputError, counted, listing
from engine.core.record import Floats
from engine.io.mfl_columns import Candidate, Columns, Rows
from engine.io.options import ReadOptions
from engine.io.tables import read_table

_LOSS = re.compile(
    r"(?:metal|wall)[ _-]*loss|corrosion(?! (?:prot|coupon|probe))|erosion|cluster|thinning|groov"
    r"|\b(?:pit(?:s|ting)?|pinhole|corr|cocl|ml|melo|eml|iml)\b"
)
_OTHER = re.compile(
    r"weld|dent|bend|valve|\btee\b|\btap\b|flange|marker|magnet|support|casing|sleeve|anode|attach|crack|lamin"
    r"|oval|wrinkle|buckle|launch|receiv|repair|cathodic|offtake|fitting|clamp|coat|wrap|inclusion|object"
    r"|\b(?:agm|gw|area|start|end|joint|change)\b"
)
_DENIED = re.compile(
    r"\b(?:no|non|not|without|w/o)[ -]+(?:associated )?(?:(?:metal|wall)[ _-]*loss|corrosion)"
)
_JOINT = re.compile(r"(?:girth[ _-]*)?weld|gw|gwd|coupling")
_CLOCK = re.compile(r"(?<!\d)(\d{1,2})[:h](\d\d)")


@dataclass(frozen=True, eq=False)
class FeatureList:
    """The metal-loss rows, in the file's order."""

    row_numbers: list[int]
    numbers: dict[str, Floats]
    grades: list[str]
    welds: Floats
    """The positions of the girth welds among the other rows."""
    other_rows: int
    taken: dict[str, str]
    """The heading that each quantity came from."""
    headings: list[str]
    warnings: list[str]


def read_features(
    path: Path,
    *,
    chosen: Mapping[str, str] | None = None,
    wall_at: Callable[[float | None], float | None] = lambda _: None,
    options: ReadOptions | None = None,
) -> FeatureList:
    """`wall_at` gives the wall at a position, for the rows that have none."""
    table = read_table(path, options=options)
    columns = Columns(table, chosen or {})
    kinds = _kinds(columns)
    rows = _metal_loss(columns, kinds)
    numbers = {"position": columns.values("position", rows)}
    numbers["wall"] = _walls(columns, rows, numbers["position"], wall_at)
    numbers["depth"] = columns.values("depth", rows, wall=numbers["wall"], needed=bool(rows.any()))
    ends = not columns.candidates("length", rows) and bool(columns.candidates("end", rows))
    numbers["length"] = (
        np.abs(columns.values("end", rows) - numbers["position"])
        if ends
        else columns.values("length", rows, needed=bool(rows.any()))
    )
    for quantity in ("width", "outer_diameter", "yield_strength", "tensile_strength", "pressure"):
        values = columns.values(quantity, rows)
        numbers[quantity] = np.where(values > 0, values, np.nan)
    numbers["angle"] = _angles(columns, rows)
    for row in np.flatnonzero(rows & (numbers["depth"] > 1 + 1e-9))[:1]:
        columns.warnings.append(
            f"The depth in row {table.row_numbers[row]} is more than the whole wall. Check it, and its unit."
        )
    grades = next((found.column for found in columns.candidates("grade", rows)), None)
    if grades:
        columns.taken["grade"] = grades.heading
    is_weld = np.array([bool(_JOINT.fullmatch(kind)) for kind in kinds]) & ~np.isnan(numbers["position"])
    kept = np.flatnonzero(rows)
    return FeatureList(
        [table.row_numbers[row] for row in kept],
        {quantity: values[rows] for quantity, values in numbers.items()},
        [grades.texts[row] if grades else "" for row in kept],
        numbers["position"][is_weld],
        len(table) - len(kept),
        columns.taken,
        [column.heading for column in table.columns],
        columns.warnings,
    )


def _kinds(columns: Columns) -> list[str]:
    """From the column that says most about what each row is, as 'Feature type' may only say 'anomaly'."""

    def telling(found: Candidate) -> int:
        counts = Counter(text.casefold() for text in found.column.texts)
        return sum(
            n * (2 * bool(_LOSS.search(text)) + bool(_OTHER.search(text))) for text, n in counts.items()
        )

    found = [one for one in columns.candidates("kind") if telling(one)]
    if not found:
        return [""] * len(columns.table)
    found.sort(key=telling, reverse=True)
    columns.taken["kind"] = found[0].column.heading
    rows = zip(*(one.column.texts for one in found), strict=True)
    return [next(filter(None, texts), "").casefold() for texts in rows]


def _metal_loss(columns: Columns, kinds: list[str]) -> Rows:
    """Rows called metal loss, and rows of no known kind that have a depth."""
    loss = np.array([bool(_LOSS.search(_DENIED.sub("", kind))) for kind in kinds])
    other = np.array([bool(_OTHER.search(kind) or _DENIED.search(kind)) for kind in kinds]) & ~loss
    depths = columns.candidates("depth")
    deep = np.zeros(len(kinds), dtype=bool)
    for found in depths:
        deep |= (np.abs(found.column.values) > 0) | (
            np.array(found.column.is_text) & ("kind" not in columns.taken)
        )
    if "kind" not in columns.taken:
        stated = [~np.isnan(found.column.values) for found in (*depths, *columns.candidates("length"))]
        return deep | np.all(stated, axis=0) if depths else ~deep
    reports = {
        "{} with a depth but of another kind ({}) left out: these methods are for metal loss.": other & deep,
        "{} of an unfamiliar kind ({}) taken as metal loss, having a depth.": deep & ~other & ~loss,
        "{} of metal loss in a dent or at a crack ({}): these methods do not cover that combination.": loss
        & np.array([bool(re.search("dent|crack", kind)) for kind in kinds]),
    }
    for text, rows in reports.items():
        if rows.any():
            names = listing(dict.fromkeys(repr(kinds[row]) for row in np.flatnonzero(rows)), limit=4)
            columns.warnings.append(text.format(counted(int(rows.sum()), "row"), names))
    return loss | (deep & ~other)


def _walls(
    columns: Columns, rows: Rows, position: Floats, wall_at: Callable[[float | None], float | None]
) -> Floats:
    wall = columns.values("wall", rows)
    wall = np.where(wall > 0, wall, np.nan)
    if np.isnan(wall[rows]).all() and not np.isnan(wall).all():
        # Some vendors state the wall once for each joint, on the row of its weld.
        wall = wall[np.maximum.accumulate(np.where(np.isnan(wall), 0, np.arange(len(wall))))]
        columns.warnings.append(
            "The metal-loss rows give no wall, so each takes the last one stated above it."
        )
    for row in np.flatnonzero(rows & np.isnan(wall)):
        wall[row] = wall_at(None if np.isnan(position[row]) else float(position[row])) or np.nan
    return wall


def _angles(columns: Columns, rows: Rows) -> Floats:
    for found in columns.candidates("angle", rows):
        clocks = [_CLOCK.search(text) for text in found.column.texts]
        values = found.column.values
        if any(clocks):
            angles = np.array(
                [30 * int(clock[1]) + int(clock[2]) / 2 if clock else np.nan for clock in clocks]
            )
        elif np.isnan(values[rows]).all():
            continue
        else:
            in_hours = found.unit != "deg" and "angle" not in found.name and np.nanmax(values) <= 13
            angles = values * (30 if in_hours else 1)
        columns.taken["angle"] = found.column.heading
        return angles % 360
    return np.full(len(rows), np.nan)


def read_known(
    path: Path,
    *,
    wall: float | None = None,
    chosen: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
) -> tuple[list[tuple[int, dict[str, float]]], list[str]]:
    """Each known defect's row number with its start, end and depth_fraction, and the warnings."""
    table = read_table(path, options=options)
    columns = Columns(table, chosen or {})
    rows = np.any([~np.isnan(column.values) for column in table.columns], axis=0)
    spanned = columns.candidates("end") or columns.candidates("length")
    if not (columns.candidates("position") and spanned and columns.candidates("depth")):
        filled = [column for column in table.columns if column.heading and any(column.texts)]
        headings = f"values under {listing(repr(column.heading) for column in filled)}"
        headings = headings if filled else "no headings"
        raise InputError(
            "a table of known defects needs the columns start_m, end_m and depth_fraction, "
            f"and this has {headings}",
            file=path,
        )
    start = columns.values("position", rows)
    end = columns.values("end", rows) if columns.candidates("end") else start + columns.values("length", rows)
    depth = columns.values("depth", rows, wall=np.full(len(table), wall or np.nan))
    defects = []
    for row in np.flatnonzero(rows):
        values = {"start": float(start[row]), "end": float(end[row]), "depth_fraction": float(depth[row])}
        place = f"row {table.row_numbers[row]}"
        if blank := [name for name, value in values.items() if np.isnan(value)]:
            raise InputError(f"the {listing(blank)} is missing", file=path, place=place)
        if values["depth_fraction"] >= 1:
            raise InputError(
                f"a depth of {values['depth_fraction']:g} walls leaves no pipe",
                file=path,
                place=place,
                remedy="Give a fraction of the wall, such as 0.25, or head the column 'depth [%]'",
            )
        defects.append((table.row_numbers[row], values))
    return defects, columns.warnings
