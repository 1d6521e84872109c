"""Finding, in the first rows of a record, where the data start and which rows name them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

from engine.core.errors import InputError, counted
from engine.io import limits
from engine.io.headings import bare_unit, from_inert, is_index_name, is_unit, split_unit, time_likeness
from engine.io.options import ReadOptions
from engine.io.text.numbers import NumberStyle, detect_style
from engine.io.text.rows import COMMENT, Kind, Row, kind_of, split_line

_SAMPLE_CELLS = 2500
_ROWS_THAT_CONFIRM = 4


@dataclass(eq=False)
class Layout:
    header_rows: int
    kinds: list[Kind]
    """What each column holds."""
    style: NumberStyle
    names: list[str]
    units: list[str | None]
    cell_units: list[str | None]
    """The unit that follows each number of a column, if any."""
    names_row: int = 0
    units_row: int = 0
    commented_names: bool = False
    warnings: list[str] = field(default_factory=list)


def find_layout(rows: Sequence[Row], options: ReadOptions, *, comma_separated: bool = False) -> Layout:
    filled = [row for row in rows if not row.blank]
    lowest = max(options.header_rows or 0, options.names_row or 0, options.units_row or 0)
    below = [row for row in filled if row.number > lowest and not row.comment]
    sample = _data_sample(below)
    if not sample:
        raise InputError(
            "there are no rows of numbers" + (f" below row {lowest}" if lowest else " in it"),
            remedy="A record has a column for each channel and a row for each sample",
        )
    width = len(sample[0].cells)
    limits.check_columns(sample[0].width)
    kinds = column_kinds(sample, min(width, limits.COLUMNS))
    first = below[0] if options.header_rows is not None else _first_data_row(below, kinds) or sample[0]
    data = [row for row in below if row.number >= first.number]
    data = data[:: len(data) * width // _SAMPLE_CELLS + 1]
    cells = (cell for row in data for cell, kind in zip(row.cells, kinds, strict=False) if kind == "number")
    style = detect_style(cells, options.decimal_mark, comma_separated=comma_separated)
    header_rows = first.number - 1 if options.header_rows is None else lowest
    count = len(kinds)
    layout = Layout(header_rows, kinds, style, [""] * count, [None] * count, cell_units(data, kinds))
    _read_header(layout, [row for row in filled if row.number <= header_rows], options)
    if count > limits.CHANNELS:
        limits.check_channels(_fewest_channels(layout, [row for row in below if row.number > header_rows]))
    return layout


def _fewest_channels(layout: Layout, data: Sequence[Row]) -> int:
    """Leaving out every column that could be time or an index, so that no file is read only to be refused."""
    count = 0
    for column, (kind, name) in enumerate(zip(layout.kinds, layout.names, strict=True)):
        rising = column < 2 and all(_rises(*pair, column) for pair in pairwise(data[:8]))
        count += kind == "number" and not (
            time_likeness(name, None) or (is_index_name(name) and name) or rising
        )
    return count


def _data_sample(rows: Sequence[Row]) -> list[Row]:
    """Rows that are surely data: those that are laid out like the last rows with values."""

    def values_in(row: Row) -> int:
        return sum(kind_of(cell) in ("number", "stamp") for cell in row.cells[:100])

    last = list(islice((row for row in reversed(rows) if values_in(row)), 7))
    if not last:
        return []
    last = last[: max(len(last) // 2, 1)] if len(rows) < 10 else last
    width = Counter(len(row.cells) for row in last).most_common(1)[0][0]
    usual = max(values_in(row) for row in last if len(row.cells) == width)
    alike = [row for row in rows if len(row.cells) == width]
    # Where channels end one by one and leave no separators, the rows above are wider.
    wider = [row for row in rows if len(row.cells) > width and kind_of(row.cells[0]) != "text"][:50]
    if sum(values_in(row) > usual for row in wider) >= 5:
        width = Counter(len(row.cells) for row in wider).most_common(1)[0][0]
        alike = [row for row in wider if len(row.cells) == width]
    alike = alike[:: -(len(alike) * width // _SAMPLE_CELLS + 1)]
    return [row for row in alike if 2 * values_in(row) > usual][::-1] or last[:1]


def column_kinds(rows: Sequence[Row], width: int) -> list[Kind]:
    kinds: list[Kind] = []
    for column in range(width):
        votes = Counter(kind_of(row.cells[column]) for row in rows if column < len(row.cells))
        del votes["missing"]
        kinds.append(max(votes, key=lambda kind: (votes[kind], kind != "text")) if votes else "missing")
    return kinds


def cell_units(rows: Sequence[Row], kinds: Sequence[Kind]) -> list[str | None]:
    style, units = NumberStyle(), []
    for column, kind in enumerate(kinds):
        cells = [row.cells[column] for row in rows[:5] if kind == "number" and column < len(row.cells)]
        votes = Counter(found[1] for found in map(style.quantity, cells) if found)
        units.append(votes.most_common(1)[0][0] if votes else None)
    return units


def _first_data_row(rows: Sequence[Row], kinds: Sequence[Kind]) -> Row | None:
    """A row of numbers is still part of the header if the headings follow close below it."""
    valued = [column for column, kind in enumerate(kinds) if kind in ("number", "stamp")]

    def verdict(row: Row) -> str:
        found = [kind_of(row.cells[column]) for column in valued[:200] if column < len(row.cells)]
        if not found or len(row.cells) <= valued[-1] or row.width > len(kinds) + 1:
            return "other"
        wrong = [kind not in (kinds[column], "missing") for column, kind in zip(valued, found, strict=False)]
        if all(kind == "text" for kind in found):
            return "headings"
        unlabelled = found[0] == "missing" and set(found) == {"missing"} and kinds[0] == "text"
        units = set(row.texts()) <= {"-", "", "--", "---"}
        return "other" if wrong[0] or 2 * sum(wrong) > len(wrong) or unlabelled or units else "data"

    headed = False
    for place, row in enumerate(rows):
        found = verdict(row)
        headed |= found == "headings"
        if found != "data":
            continue
        following = rows[place + 1 : place + 1 + _ROWS_THAT_CONFIRM]
        verdicts = [verdict(later) for later in following]
        if verdicts[-1:] == ["data"] and "headings" in verdicts and (not headed or len(valued) > 1):
            repeated = following[verdicts.index("headings")].cells
            if not any(earlier.cells == repeated for earlier in rows[:place]) and not (
                headed and _rises(row, following[-1], valued[0])
            ):
                continue
        if not headed and following and _numbers_the_columns(row, following):
            continue
        return row
    return None


def _rises(row: Row, later: Row, column: int) -> bool:
    first, second = (
        NumberStyle().value(r.cells[column]) if column < len(r.cells) else None for r in (row, later)
    )
    return first is not None and second is not None and first < second


def _numbers_the_columns(row: Row, following: Sequence[Row]) -> bool:
    """0,1,2 above rows of decimals is how a table with no names is saved."""
    texts = [text for text in row.texts() if text]
    counting = texts in ([str(n + first) for n in range(len(texts))] for first in (0, 1))
    decimals = all(re.search(r"[.,]", later.texts()[later.width - 1]) for later in following)
    return counting and decimals and (len(texts) > 2 or not row.texts()[0])


def _read_header(layout: Layout, above: Sequence[Row], options: ReadOptions) -> None:
    aligned = {row.number: _aligned(row, layout.kinds) for row in above[-200:]}
    full = {number: cells for number, cells in aligned.items() if cells and _covers(cells, layout.kinds)}
    comments = {row.number for row in above if row.comment}
    names_row = _names_row(full, comments) if options.names_row is None else options.names_row
    units_row = options.units_row
    if units_row is None:
        later = (number for number in aligned if names_row and number > names_row)
        units_row = next((number for number in later if are_units(aligned[number] or [])), 0)

    def cells_of(number: int) -> list[str]:
        row = next((row for row in above if row.number == number), None)
        return (_aligned(row, layout.kinds) or row.texts()) if row else []

    names, units = cells_of(names_row), cells_of(units_row)
    extra = max(min(len(names), limits.COLUMNS) - len(layout.kinds), 0)
    layout.kinds += ["missing"] * extra
    layout.cell_units += [None] * extra
    layout.names, layout.units = headings_of(names, units, layout.cell_units)
    layout.names_row, layout.units_row, layout.commented_names = names_row, units_row, names_row in comments
    if options.header_rows is None:
        passed_over = [row for row in above if row.number >= names_row and not row.comment]
        layout.warnings += _doubts(passed_over, names_row, units_row, len(layout.kinds))


def _doubts(rows: Sequence[Row], names_row: int, units_row: int, width: int) -> list[str]:
    """About rows that could have been data or names, and were not used as such."""
    numeric = [row for row in rows if row.number != units_row and _mostly_numbers(row.texts()[: row.width])]
    if numeric and numeric[0].number == names_row:
        labels = numeric[0].texts()
        headed = time_likeness(*split_unit(labels[0])) or is_index_name(labels[0]) or labels[0] in ("0", "1")
        numeric = numeric[bool(headed) :]
    numeric = [row for row in numeric if row.width >= width or kind_of(row.cells[0]) != "text"]
    if numeric:
        return [
            f"Taken as part of the header: {counted(len(numeric), 'row')} with numbers (first: row "
            f"{numeric[0].number}, '{' '.join(numeric[0].texts())[:40]}'). If not, give --header-rows."
        ]
    if not names_row and rows and rows[-1].width > 1:
        return [f"Row {rows[-1].number} does not have a name for each column, so the channels are numbered."]
    return []


def headings_of(
    names: Sequence[str], units: Sequence[str], fallback: Sequence[str | None]
) -> tuple[list[str], list[str | None]]:
    """The names and units of `len(fallback)` columns, from a row of headings and a row of units."""
    pairs = []
    for column, last_resort in enumerate(fallback):
        name, unit = split_unit(from_inert(names[column])) if column < len(names) else ("", None)
        stated = bare_unit(units[column]) if column < len(units) else None
        if stated and re.fullmatch(r"(?i)units?:?|einheit(en)?:?", stated):
            stated = None
        if stated and unit and stated != unit:
            name, unit = from_inert(names[column]), None
        pairs.append((name, unit or stated or last_resort))
    return [name for name, _ in pairs], [unit for _, unit in pairs]


def _aligned(row: Row, kinds: Sequence[Kind]) -> list[str] | None:
    """A header row's cells, one for each column, however it was spaced. None if it does not fit."""
    cells = row.texts()[: row.width]
    text = row.text
    if row.comment and not (cells[0] in ("#", "%") and len(cells) == len(kinds)):
        text = COMMENT.sub("", text, count=1)
        cells[0] = COMMENT.sub("", cells[0], count=1)
        cells = cells[not cells[0] and " " in row.text[:3] and "," not in row.text[:3] :]
    used = max((column + 1 for column, kind in enumerate(kinds) if kind != "missing"), default=0)
    spaced = bool(row.text) and (len(kinds) > 1) and list(row.cells) == split_line(row.text, "space")
    if used <= len(cells) <= len(kinds):
        return cells
    ways = [cells, *(split_line(text, separator) for separator in ("comma", "semicolon", "tab"))]
    if spaced or row.comment:
        ways += [
            re.findall(r"[^\s\[(]\S*(?: ?[\[(][^\])]*[\])])?", text),
            re.split(r"\s{2,}|\t", text.strip()),
        ]
    for way in ways:
        if used <= len(way) <= len(kinds):
            return [cell.strip() for cell in way]
    for way in ways:
        if len(way) == used - 1 and kinds[:2] == ["stamp", "stamp"]:
            return [way[0], *way]
    if len(cells) == used - 1 > 1 and len(row.cells) < used and not row.comment:
        # R leaves out the heading of its row numbers.
        return ["", *cells] if row.text.startswith('"') else cells
    if len(cells) > len(kinds):
        return None if spaced or row.comment else cells
    return cells if len(row.cells) >= used else None


def _covers(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    used = sum(kind != "missing" for kind in kinds)
    named = sum(bool(cell.strip("-=_ ")) for cell in cells)
    return named >= used or (named >= 0.5 * used and (named > 1 or not cells[0]))


def _mostly_numbers(cells: Sequence[str]) -> bool:
    return 2 * sum(kind_of(cell) == "number" for cell in cells[:200]) >= len(cells[:200])


def are_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if is_unit(cell) or cell[0] + cell[-1] in ("[]", "()")]
    units = [cell for cell in units if not re.fullmatch(r"[a-z]\d|1|--+", cell)]
    return bool(units) and 2 * len(units) >= len(filled)


def _names_row(full: dict[int, list[str]], comments: set[int]) -> int:
    """Of the rows that span the columns, the one most like names; the lowest, if several are alike."""

    def merit(number: int) -> tuple[bool, bool, bool, bool, float, int]:
        cells = full[number]
        words = {cell for cell in cells if kind_of(cell) == "text"}
        follows_names = any(number - step in full for step in (1, 2))
        near = all(later in full or later in comments for later in range(number + 1, max(full) - 1))
        return (
            not (follows_names and are_units(cells)),
            near,
            any(time_likeness(*split_unit(cell)) == 2 for cell in cells[:4]) and len(words) > 1,
            number not in comments,
            round(len(words) / len(cells) + 0.2),
            number,
        )

    return max(full, key=merit, default=0)
