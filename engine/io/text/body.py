"""Turning the rows below a header into columns of numbers.

Text is taken in blocks. A clean block goes to a fast parser, and any other is read cell by cell.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from engine.core.errors import counted
from engine.core.record import Floats
from engine.core.threads import side_by_side
from engine.io.decoding import plain_lines
from engine.io.options import SEPARATORS, Separator
from engine.io.source import CLOCK, Series, Source
from engine.io.text.dates import read_stamps, stamp_kind
from engine.io.text.layout import Layout
from engine.io.text.numbers import MISSING_WORDS, Cell, NumberStyle, detect_style
from engine.io.text.quick import parse_block
from engine.io.text.rows import Row, kind_of, split_rows

# Below this size of file, importing a quicker parser takes longer than NumPy needs to read it.
_LARGE = 4 << 20
_ROWS_AT_ONCE = 2000
_SUMMARY = re.compile(r"(?i)\s*(grand |sub)?(totals?|summe?|mean|average|avg|min|max|std|stdev|rms|count)\b")
_GENERIC_NAME = re.compile(r"(?i)|(col|column|var|field|unnamed:|untitled|x_value)?[ _]?[01]?")
_FAULTS = {
    "cell": ("cell", "with no number, read as missing"),
    "note": ("row", "of text among the data, left out"),
    "short": ("row", "with too few values, the rest read as missing"),
    "shifted": ("row", "with the wrong number of values, read as missing"),
}


class Body:
    """Collects the columns, and what was wrong with them."""

    def __init__(self, source: Source, layout: Layout, separator: Separator | None = None) -> None:
        self._source, self._layout, self._separator = source, layout, separator
        self._stamped = [column for column, kind in enumerate(layout.kinds) if kind == "stamp"]
        self._numeric = [column for column, kind in enumerate(layout.kinds) if kind in ("number", "missing")]
        self._parts: dict[int, list[Any]] = {column: [] for column in self._stamped + self._numeric}
        self._used = max((c + 1 for c, kind in enumerate(layout.kinds) if kind != "missing"), default=0)
        self._faults: dict[str | int, tuple[int, str]] = {}
        """A count and the first example, by kind of fault or by the column with unreadable cells."""

    def add_text(self, blocks: Iterable[tuple[int, bytes]], encoding: str) -> None:
        """Whole lines, each block with the number of its first, in an encoding that keeps ASCII as it is."""
        layout, separator = self._layout, self._separator or "space"
        large = self._source.size >= _LARGE

        def parse(numbered: tuple[int, bytes]) -> tuple[NumberStyle, list[Any] | None]:
            style = layout.style
            return style, parse_block(numbered[1], layout, style, SEPARATORS[separator], large=large)

        for (first_line, block), (style, columns) in side_by_side(parse, blocks, threaded=large):
            if style != layout.style:
                # An earlier block has shown the decimal mark since this one was parsed.
                columns = parse((first_line, block))[1]
            if columns is not None and self._used <= len(columns) <= len(layout.kinds):
                absent = np.full(len(columns[0]), np.nan)
                for column, parts in self._parts.items():
                    parts.append(columns[column] if column < len(columns) else absent)
            else:
                lines = plain_lines(block.decode(encoding, "replace")).replace("\0", "").split("\n")
                rows = split_rows(lines, separator, first_line)
                self.add_rows(row for row in rows if row.text.strip(" \x1a"))

    def add_rows(self, rows: Iterable[Row]) -> None:
        batch: list[Row] = []
        for row in rows:
            if fitted := self._fitted(row):
                batch.append(fitted)
            if len(batch) * len(self._layout.kinds) >= 50 * _ROWS_AT_ONCE:
                self._add_batch(batch)
                batch = []
        self._add_batch(batch)

    def _fitted(self, row: Row) -> Row | None:
        """The row with one cell for each column, or None if it is not data."""
        cells, width = row.cells, len(self._layout.kinds)
        first = cells[0] if cells else ""
        if isinstance(first, str) and not first.strip()[-1:].isdigit() and self._is_note(row):
            return None
        if len(cells) == width:
            if isinstance(first, str) and first[:1].isalpha() and self._is_note(row):
                return None
            return row
        if row.comment or self._is_note(row):
            return None
        if row.width > width or (len(cells) < self._used and self._separator == "space"):
            self._note("shifted", f"row {row.number}")
            cells = []
        elif len(cells) < self._used and not row.blank:
            self._note("short", f"row {row.number}")
        return Row(row.number, [*cells[:width], *[""] * (width - len(cells))])

    def _is_note(self, row: Row) -> bool:
        if row.comment:
            return True
        kinds = self._layout.kinds
        found = {kind_of(cell) for cell, kind in zip(row.cells[:50], kinds, strict=False) if kind != "text"}
        labelled = kinds[0] != "text" and kind_of(row.cells[0] if row.cells else "") == "text"
        if self._used == 1 and not _SUMMARY.match(str(row.cells[0] if row.cells else "")):
            return False
        if not found & {"number", "stamp"}:
            note = "text" in found or (len(row.cells) < self._used and not row.blank)
        else:
            note = labelled and (len(row.cells) < self._used or bool(_SUMMARY.match(str(row.cells[0]))))
        if note:
            self._note("note", f"'{' '.join(row.texts()).strip()[:40]}' in row {row.number}")
        return note

    def _add_batch(self, rows: Sequence[Row]) -> None:
        self._source.progress.check()
        if not rows:
            return
        columns = list(zip(*(row.cells for row in rows), strict=True))
        if self._layout.style.decimal is None:
            cells = (cell for column in self._numeric for cell in columns[column])
            self._layout.style = detect_style(cells, comma_separated=self._separator == "comma")
        for column in self._stamped:
            self._parts[column].append(columns[column])
        for column in self._numeric:
            self._parts[column].append(self._numbers(columns[column], column, rows))

    def _numbers(self, cells: Sequence[Cell], column: int, rows: Sequence[Row]) -> Floats:
        style, unit = self._layout.style, self._layout.cell_units[column] or self._layout.units[column]
        try:
            joined = "\n".join(cells)  # type: ignore[arg-type]
            if style.decimal == "comma" and "." not in joined:
                joined = joined.replace(",", ".")
            elif style.decimal == "comma" or "_" in joined:
                raise ValueError
            return np.array(joined.split("\n"), dtype=np.float64).reshape(len(cells))
        except (TypeError, ValueError):
            values = [cell if isinstance(cell, float) else style.value(cell, unit) for cell in cells]
        for place in (place for place, value in enumerate(values) if value is None):
            self._note(column, f"'{str(cells[place])[:30]}' in row {rows[place].number}, column {column + 1}")
        return np.array(values, dtype=np.float64)

    def _note(self, fault: str | int, example: str) -> None:
        count, first = self._faults.get(fault, (0, example))
        self._faults[fault] = (count + 1, first)

    def columns(self) -> dict[int, Floats]:
        """The columns of numbers. They can be taken only once."""

        def joined(column: int) -> Floats:
            return np.concatenate([np.empty(0), *self._parts.pop(column)])

        in_parts = any(len(parts) > 1 for parts in self._parts.values())
        return dict(side_by_side(joined, self._numeric, threaded=in_parts))

    def report(self) -> None:
        self._source.warn(*self._layout.warnings, *self._layout.style.warnings())
        for fault, (noun, treatment) in _FAULTS.items():
            found = [
                v for key, v in self._faults.items() if fault == (key if isinstance(key, str) else "cell")
            ]
            if count := sum(count for count, _ in found):
                place = found[0][1] if count == 1 else f"such as {found[0][1]}"
                self._source.warn(
                    f"There {'is' if count == 1 else 'are'} {counted(count, noun)} {treatment} ({place})."
                )

    def series(self) -> list[Series]:
        layout, source, numbers = self._layout, self._source, self.columns()
        stamps = self._stamps()
        for column, values in numbers.items():
            # A column of remarks may be empty all through the head.
            if column in self._faults and np.isnan(values).all():
                layout.kinds[column] = "text"
                del self._faults[column]
        source.detected["decimal_mark"] = layout.style.decimal or "point"
        self.report()
        series: list[Series] = []
        for column, (name, unit) in enumerate(zip(layout.names, layout.units, strict=True)):
            if column in stamps:
                seconds, epoch = stamps[column]
                series.append(Series(name, seconds, None if epoch else CLOCK, stamps=True, epoch=epoch))
            elif layout.kinds[column] == "text":
                source.leave_out(name or f"column {column + 1}", "text")
            elif column in numbers:
                # An empty column between others stays, as a dead channel, so that theirs keep their numbers.
                outside = column >= self._used or not series
                if not name and outside and np.isnan(numbers[column]).all():
                    continue
                vague = layout.commented_names or bool(_GENERIC_NAME.fullmatch(name))
                series.append(Series(name, numbers[column], unit, may_be_time=vague and len(series) < 2))
        return series

    def _stamps(self) -> dict[int, tuple[Floats, datetime | None]]:
        """A column of dates and one of clock times beside it become one."""
        texts = {
            column: [
                cell if isinstance(cell, str) else "" for part in self._parts.pop(column) for cell in part
            ]
            for column in self._stamped
        }
        kinds = {column: next(filter(None, map(stamp_kind, cells)), None) for column, cells in texts.items()}
        for column, kind in kinds.items():
            beside = [c for c in (column + 1, column - 1) if kinds.get(c) == "clock" and c in texts]
            if kind == "date" and beside:
                pairs = zip(texts[column], texts.pop(beside[0]), strict=True)
                texts[column] = [
                    f"{date.strip()} {clock.strip()}" if clock not in MISSING_WORDS else ""
                    for date, clock in pairs
                ]
        result: dict[int, tuple[Floats, datetime | None]] = {}
        for column, cells in texts.items():
            self._source.progress.check()
            # The preview must offer the choice even where the dates are refused.
            self._source.detected.setdefault("date_order", None)
            stamps = read_stamps(cells, self._source.options.date_order)
            if not result:
                self._source.warn(*stamps.warnings)
                self._source.detected["date_order"] = stamps.order
            result[column] = (stamps.seconds, stamps.epoch)
        return result
