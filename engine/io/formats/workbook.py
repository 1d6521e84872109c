"""Excel workbooks, .xlsx and .xls."""

from __future__ import annotations

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from engine.core.errors import InputError, listing, suggestion
from engine.io import limits
from engine.io.formats.delimited import read_rows
from engine.io.marks import METADATA_SHEET, read_metadata
from engine.io.source import Series, Source
from engine.io.text.numbers import Cell
from engine.io.text.rows import Row, kind_of

# A sheet is held as a full rectangle, however few of its cells are filled.
_BYTES_PER_CELL = 64
_PREVIEW_ROWS = 2000
_XML_AT_ONCE = 1 << 22
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)


def read(source: Source) -> list[Series]:
    return read_rows(source, sheet_rows(source))


def sheet_rows(source: Source) -> list[Row]:
    """The rows of the chosen sheet, or of the one with most numbers."""
    from python_calamine import CalamineWorkbook

    source.detected["sheet"] = None
    with _damage_reported(), source.path.open("rb") as stream:
        if zipfile.is_zipfile(stream):
            _check_sizes(source)
        stream.seek(0)
        book = CalamineWorkbook.from_filelike(stream)
        names = [name for name in book.sheet_names if name != METADATA_SHEET]
        source.choices["sheet"] = tuple(names)
        if METADATA_SHEET in book.sheet_names:
            cells = book.get_sheet_by_name(METADATA_SHEET).to_python()
            read_metadata(source, "".join(str(row[0]) for row in cells))
        sheet = _chosen_sheet(source, book, names)
        source.detected["sheet"] = sheet.name
        first_row = sheet.start[0] if sheet.start else 0
        count = _PREVIEW_ROWS if source.head_only else None
        source.partial = source.head_only and sheet.height > _PREVIEW_ROWS
        cells = sheet.to_python(nrows=count) if sheet.height else []
    return [Row(number, [_cell(cell) for cell in row]) for number, row in enumerate(cells, first_row + 1)]


@contextmanager
def _damage_reported() -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except BaseException as error:
        # A panic in calamine's Rust code is not an Exception, and its class cannot be imported.
        if not isinstance(error, (CalamineError, *ZIP_FAULTS)) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"the workbook cannot be read ({error})",
            remedy="If it opens in Excel, save it again as .xlsx without a password",
        ) from None


def _check_sizes(source: Source) -> None:
    with zipfile.ZipFile(source.path) as archive:
        members = archive.infolist()
        limits.check_objects(len(members))
        limits.check_unpacked(sum(member.file_size for member in members), source.size)
        for member in members:
            if "sheet" not in member.filename:
                continue
            rows, columns, tail = 0, 0, b""
            with archive.open(member) as stream:
                while piece := stream.read(_XML_AT_ONCE):
                    source.progress.check()
                    text, tail = tail + piece, piece[-32:]
                    letters = set(re.findall(rb' r="([A-Z]{1,7})\d', text))
                    numbers = set(re.findall(rb' r="[A-Z]*(\d{1,12})"', text))
                    rows = max([rows, *map(int, numbers)])
                    columns = max([columns, *map(_column_number, letters)])
                    limits.check_unpacked(rows * columns * _BYTES_PER_CELL, source.size)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _chosen_sheet(source: Source, book: Any, names: list[str]) -> Any:
    if not names:
        raise InputError("the workbook has no sheets")
    if wanted := source.options.sheet:
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        known = numbered | {name.casefold(): name for name in names}
        if wanted.casefold() not in known:
            raise InputError(f"there is no sheet '{wanted}'", remedy=suggestion(wanted, names))
        return book.get_sheet_by_name(known[wanted.casefold()])
    best, counts = None, {}
    for name in source.progress.part(0.0, 0.5).each(names, "Reading"):
        sheet = book.get_sheet_by_name(name)
        rows = sheet.to_python(nrows=200) if sheet.height else []
        numbers = sum(kind_of(_cell(cell)) == "number" for row in rows for cell in islice(row, 100))
        counts[name] = numbers * sheet.height / max(len(rows), 1)
        if best is None or counts[name] > counts[best.name]:
            best = sheet
    assert best is not None
    others = [f"'{name}'" for name, count in counts.items() if name != best.name and count > 20]
    if others:
        source.warn(
            f"The sheet '{best.name}' was read, and not {listing(others)}. Choose another with --sheet."
        )
    return best


def _cell(value: Any) -> Cell:
    if isinstance(value, float | str):
        return value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).upper() if isinstance(value, bool) else float(value)
