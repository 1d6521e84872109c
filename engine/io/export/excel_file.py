"""Excel workbooks. Text is always stored as text, so that a name such as =1+1 is never run."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.record import Record
from engine.io.export.blocks import Sheet, blocks_of, metadata_json
from engine.io.export.cells import TableCells
from engine.io.headings import join_unit
from engine.io.marks import METADATA_SHEET

_ROWS = 1_048_576
_LONGEST_TEXT = 32_767
_VALUES_AT_ONCE = 20_000


def write_record(record: Record, path: Path, progress: Progress) -> None:
    table = Sheet(blocks_of(record))
    _check_rows(table.length)
    pieces = table.pieces(_VALUES_AT_ONCE, progress)
    rows = (row for columns in pieces for row in zip_longest(*(values for _, values in columns)))
    with _workbook(path) as book:
        _add_sheet(book, "Record", table.headings, rows)
        if record.metadata:
            text, sheet = metadata_json(record.metadata), book.add_worksheet(METADATA_SHEET)
            for row, start in enumerate(range(0, len(text), _LONGEST_TEXT)):
                sheet.write_string(row, 0, text[start : start + _LONGEST_TEXT])


def write_table(table: TableCells, path: Path) -> None:
    _check_rows(len(table.columns[0].cells))
    title = re.sub(r"[][:*?/\\\x00-\x1f]", " ", table.title)[:31].strip("' ") or "Table"
    with _workbook(path) as book:
        headings = [join_unit(column.label, column.unit) for column in table.columns]
        _add_sheet(book, title, headings, zip(*(column.cells for column in table.columns), strict=True))


def _check_rows(count: int) -> None:
    if count >= _ROWS:
        raise InputError(
            f"Excel holds {_ROWS - 1:,} rows of data, and there are {count:,}",
            remedy="Choose a shorter time range, or another format",
        )


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(str(path), {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        try:
            yield book
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()


def _add_sheet(book: Any, title: str, headings: list[str], rows: Iterable[Iterable[Any]]) -> None:
    sheet, bold = book.add_worksheet(title), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for column, heading in enumerate(headings):
        sheet.set_column(column, column, min(max(len(heading) + 2, 12), 50))
        _write_text(sheet, 0, column, heading, bold)
    for row, cells in enumerate(rows, 1):
        for column, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, int | float) and math.isfinite(cell):
                sheet.write_number(row, column, cell)
            elif cell is not None:
                _write_text(sheet, row, column, "NaN" if cell != cell else str(cell))


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    # XlsxWriter takes text between these tags for ready-made XML.
    marked_up = text.startswith("<r>") and text.endswith("</r>")
    sheet.write_string(row, column, text + " " * marked_up, style)
