"""A table on PDF pages: fitted to the width, with its headings repeated on each page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from engine.analyses.report.blocks import Grid
from gui.report.pictures import WIDTH
from gui.report.sheets import Sheets, Text, text_width
from gui.theme import LIGHT

_SIZES = (10, 9, 8)
_PADDING = 5
_INDENT = 10
"""Of text that follows a number, which would otherwise read as its unit."""
_LABEL_WIDTH = 170
# Text longer than this many letters' heights may be wrapped to make room.
_LONG_TEXT = 11


def add_table(sheets: Sheets, grid: Grid) -> None:
    if not grid.headings:
        _add_part(sheets, grid, grid.title, {0: _LABEL_WIDTH, 1: WIDTH - _LABEL_WIDTH}, _SIZES[0])
        return
    for size in _SIZES:
        least, wanted = zip(
            *(_widths(grid, column, size) for column in range(len(grid.headings))), strict=True
        )
        if sum(least) <= WIDTH:
            break
    for number, columns in enumerate(_column_groups(least)):
        spare = WIDTH - sum(least[column] for column in columns)
        short = sum(wanted[column] - least[column] for column in columns)
        share, extra = (
            min(spare / short, 1.0) if short else 0.0,
            min(max(spare - short, 0.0) / len(columns), 40),
        )
        widths = {c: least[c] + share * (wanted[c] - least[c]) + extra for c in columns}
        _add_part(sheets, grid, grid.title + (", further columns" if number else ""), widths, size)


def _widths(grid: Grid, column: int, size: int) -> tuple[float, float]:
    """The least that the column needs, and what it would take without wrapping."""
    heading = grid.headings[column]
    longest = sorted({row[column] for row in grid.rows}, key=len)[-50:]
    cell = max((text_width(text, size) for text in longest), default=0.0)
    word = max((text_width(word, size, True) for word in heading.split()), default=0.0)
    least = max(
        min(word, 2 * _LONG_TEXT * size), cell if grid.numeric[column] else min(cell, _LONG_TEXT * size)
    )
    # A hash is of use only in one piece.
    unbroken = max((text_width(part, size) for text in longest for part in text.split()), default=0.0)
    least = max(least, min(unbroken, 0.65 * WIDTH))
    margin = 2 * _PADDING + 1 + _indent(grid, column)
    return least + margin, max(least, min(max(cell, text_width(heading, size, True)), WIDTH)) + margin


def _indent(grid: Grid, column: int) -> int:
    return _INDENT if column and grid.numeric[column - 1] and not grid.numeric[column] else 0


def _column_groups(least: Sequence[float]) -> Iterator[list[int]]:
    """A table too wide for the page goes in parts, each led by the first column."""
    group = [0]
    for column in range(1, len(least)):
        if len(group) > 1 and sum(least[each] for each in (*group, column)) > WIDTH:
            yield group
            group = [0]
        group.append(column)
    yield group


def _add_part(sheets: Sheets, grid: Grid, title: str, widths: dict[int, float], size: int) -> None:
    total = sum(widths.values())

    def cells(texts: Sequence[str], bold: bool = False) -> list[tuple[float, Text]]:
        placed, x = [], 0.0
        for column, width in widths.items():
            colour = LIGHT.muted if column == 0 and not grid.headings else LIGHT.text
            text = Text(
                texts[column],
                width - 2 * _PADDING - _indent(grid, column),
                size,
                bold=bold,
                colour=colour,
                right=grid.numeric[column],
            )
            placed.append((x + _PADDING + _indent(grid, column), text))
            x += width
        return placed

    def head(ending: str = ", continued") -> None:
        if title:
            sheets.row([(0.0, Text(title + ending, WIDTH, 11, bold=True))], padding=2)
        if grid.headings:
            sheets.row(cells(grid.headings, bold=True), padding=2)
        sheets.fill(0, total, 0.7, LIGHT.muted)
        sheets.y += 1

    sheets.skip(12)
    sheets.need(60 + 18 * min(len(grid.rows), 3))
    head("")
    for number, row in enumerate(grid.rows):
        backs = [(0.0, total, LIGHT.window)] * (number % 2)
        sheets.row(cells(row), padding=0.75, backs=backs, on_new_page=head)
