"""Users' small tables of text and numbers, such as lists of defects, from CSV or Excel."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from engine.core.errors import InputError, file_errors
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.io import limits
from engine.io.decoding import decode_text
from engine.io.formats.catalog import detect_format
from engine.io.headings import from_inert
from engine.io.options import SEPARATORS, ReadOptions, Separator
from engine.io.source import Source
from engine.io.text.layout import are_units, cell_units, column_kinds, headings_of
from engine.io.text.numbers import Cell, NumberStyle, detect_style
from engine.io.text.rows import COMMENT, Row, detect_separator, kind_of, split_rows

_SAMPLE_ROWS = 300


@dataclass(frozen=True, eq=False)
class UserColumn:
    heading: str
    """As written, on one line. Empty where the table has no headings."""
    name: str
    """The heading without its unit."""
    unit: str | None
    """From the heading, from a row of units, or from beside the numbers."""
    texts: tuple[str, ...]
    values: Floats
    """NaN where a cell is empty, says that it is missing, or holds text."""
    is_text: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class UserTable:
    path: Path
    columns: tuple[UserColumn, ...]
    row_numbers: tuple[int, ...]
    """As an editor or a spreadsheet shows them."""
    warnings: tuple[str, ...] = field(default=())

    def __len__(self) -> int:
        return len(self.row_numbers)

    def error(self, cause: str, row: int, column: UserColumn, *, remedy: str | None = None) -> InputError:
        """A refusal that points at a cell. `row` counts the data rows from 0."""
        label = f"'{column.heading}'" if column.heading else self.columns.index(column) + 1
        place = f"row {self.row_numbers[row]}, column {label}"
        return InputError(cause, file=self.path, place=place, remedy=remedy)

    def numbers(self, column: UserColumn) -> Floats:
        """A column's values, NaN where missing. A cell of text is refused by its place."""
        if any(column.is_text):
            row = column.is_text.index(True)
            raise self.error(f"'{column.texts[row]}' is not a number", row, column)
        return column.values


def read_table(path: str | Path, *, options: ReadOptions | None = None) -> UserTable:
    """Read a table with its headings. Titles above it, comments and empty rows are passed over."""
    path, options = Path(path), options or ReadOptions()
    with file_errors(path):
        source = Source(path, path.stat().st_size, options, Progress())
        if source.size > limits.TABLE_BYTES:
            raise InputError(f"a table may be up to {limits.TABLE_BYTES >> 20} MB, and this one is larger")
        rows = [row for row in _rows(source) if not row.blank]
        if not rows:
            raise InputError("the file is empty")
        limits.check_channels(max(row.width for row in rows) - 1)
        names, units, data = _parts(rows, options)
        if not data:
            raise InputError("the table has headings, but no rows below them")
        columns = _columns(source, names, units, data)
    return UserTable(path, columns, tuple(row.number for row in data), tuple(source.warnings))


def _rows(source: Source) -> list[Row]:
    if (source.options.file_format or detect_format(source)) == "excel":
        from engine.io.formats.workbook import sheet_rows

        return sheet_rows(source)
    decoded = decode_text(source.head(source.size), encoding=source.options.encoding)
    source.warn(*decoded.warnings)
    lines = decoded.text.split("\n")
    source.detected["separator"] = source.options.separator or _separator(lines[:_SAMPLE_ROWS])
    return list(split_rows(lines, source.detected["separator"]))


def _separator(lines: list[str]) -> Separator:
    """Cells such as '2 kN' read better split at spaces, so a sign that splits the headings too wins."""
    found = detect_separator(lines)
    for other in SEPARATORS if found == "space" else ():
        rows = [row for row in split_rows(lines, other) if not row.blank and not row.comment]
        widths = Counter(len(row.cells) for row in rows)
        headings = [row for row in rows if len(row.cells) > 1 and {*map(kind_of, row.cells)} == {"text"}]
        if any(widths[len(row.cells)] > max(len(rows) / 2, 1) for row in headings):
            return other
    return found


def _parts(rows: list[Row], options: ReadOptions) -> tuple[list[str], list[str], list[Row]]:
    """The headings, the units and the rows of data."""
    filled = {row.number: sum(map(bool, row.texts())) for row in rows[:_SAMPLE_ROWS]}
    kinds = {row.number: Counter(map(kind_of, row.cells)) for row in rows[:_SAMPLE_ROWS]}
    valued = [row for row in rows[:_SAMPLE_ROWS] if kinds[row.number]["number"] and not row.comment]
    usual = float(np.median([filled[row.number] for row in valued])) if valued else max(filled.values())

    def is_data(row: Row) -> bool:
        """Unlike 'Client: X' or 'Year, 2015' above the table, it has a number where later rows have."""
        later = valued[len(valued) // 2 :][:20]
        expected = column_kinds(later, len(row.cells))
        found = [kind_of(cell) for cell, kind in zip(row.cells, expected, strict=True) if kind == "number"]
        words = found.count("text")
        return filled[row.number] > usual / 2 and found.count("number") > words and found[0] != "text"

    if options.header_rows is None:
        first = next((row for row in valued if is_data(row)), None)
        above = [row for row in rows[:_SAMPLE_ROWS] if first is None or row.number < first.number]
    else:
        above = [row for row in rows[:_SAMPLE_ROWS] if row.number <= options.header_rows]
    wide = [row for row in above if filled[row.number] > usual / 2]
    wide = [row for row in wide if not row.comment or filled[row.number] >= usual]
    named = [row for row in wide if row is wide[0] or not are_units(row.texts())]
    # Rows with few numbers, such as welds in a list of features, may come between the headings and `first`.
    heading = max(
        named,
        key=lambda row: (kinds[row.number]["text"], not row.comment, row.number if valued else -row.number),
        default=None,
    )
    names_row = (heading.number if heading else 0) if options.names_row is None else options.names_row
    below = [row for row in rows if row.number > names_row and not _is_remark(row)]
    units_row = options.units_row
    if units_row is None:
        follows = names_row and below and below[0] in above and are_units(below[0].texts())
        units_row = below[0].number if follows else 0
    last = max(
        names_row or max((row.number for row in above), default=0), units_row, options.header_rows or 0
    )
    texts = {row.number: row.texts() for row in rows if row.number in (names_row, units_row)}
    names = texts.get(names_row, [])
    if heading and heading.comment and names and COMMENT.sub("", names[0], count=1):
        names[0] = COMMENT.sub("", names[0], count=1)
    data = [row for row in below if row.number > last and row.texts() != names]
    return names, texts.get(units_row, []), data


def _is_remark(row: Row) -> bool:
    """'#12' in the first column is a label, and its row is data."""
    return row.comment and not any(kind_of(cell) == "number" for cell in row.cells[1:])


def _columns(
    source: Source, headings: list[str], units: list[str], data: Sequence[Row]
) -> tuple[UserColumn, ...]:
    commas = source.detected.get("separator") == "comma"
    for row in data:
        if commas and headings and row.width > len(headings):
            raise InputError(
                f"there are {row.width} values here, under {len(headings)} headings",
                place=f"row {row.number}",
                remedy="A comma inside a number or a text needs quotes round the cell",
            )
    width = max(len(headings), *(row.width for row in data))
    limits.check_unpacked(64 * width * len(data), source.size)
    kinds = column_kinds(data[:_SAMPLE_ROWS], width)
    numeric = (cell for row in data for cell, kind in zip(row.cells, kinds, strict=False) if kind == "number")
    style = detect_style(numeric, source.options.decimal_mark, comma_separated=commas)
    source.warn(*style.warnings())
    names, stated = headings_of(headings, units, cell_units(data, kinds))
    columns = []
    for place, (name, unit) in enumerate(zip(names, stated, strict=True)):
        cells = [row.cells[place] if place < len(row.cells) else "" for row in data]
        heading = " ".join(from_inert(headings[place]).split()) if place < len(headings) else ""
        column = _column(heading, name, unit, cells, style)
        if heading or any(column.texts):
            columns.append(column)
    return tuple(columns)


def _column(heading: str, name: str, unit: str | None, cells: list[Cell], style: NumberStyle) -> UserColumn:
    values = [style.value(cell, unit) for cell in cells]
    numbers = np.array([math.nan if value is None else value for value in values])
    texts = tuple(map(from_inert, Row(0, cells).texts()))
    return UserColumn(heading, name, unit, texts, numbers, tuple(value is None for value in values))
