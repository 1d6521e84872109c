"""Comma-separated text, in UTF-8."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import IO

from engine.core.progress import Progress
from engine.core.record import Record
from engine.io.export.blocks import Sheet, blocks_of, metadata_json
from engine.io.export.cells import TableCells
from engine.io.headings import inert, join_unit
from engine.io.marks import METADATA_MARK

_VALUES_AT_ONCE = 200_000


def write_record(record: Record, path: Path, progress: Progress) -> None:
    sheet = Sheet(blocks_of(record))
    with _opened(path, sheet.headings) as stream:
        if record.metadata:
            stream.write(f"{METADATA_MARK}{_without_formulas(metadata_json(record.metadata))}\n")
        csv.writer(stream, lineterminator="\n").writerow(map(inert, sheet.headings))
        for columns in sheet.pieces(_VALUES_AT_ONCE, progress):
            cells = (map("{:.15g}".format if is_time else repr, values) for is_time, values in columns)
            rows = "\n".join(map(",".join, zip_longest(*cells, fillvalue="")))
            stream.write(rows.replace("nan", "NaN") + "\n")


def write_table(table: TableCells, path: Path) -> None:
    rows = [
        [join_unit(column.label, column.unit) for column in table.columns],
        *zip(*(column.cells for column in table.columns), strict=True),
    ]
    rows = [[inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    with _opened(path, [cell for row in rows for cell in row if isinstance(cell, str)]) as stream:
        csv.writer(stream, lineterminator="\n").writerows(rows)


def _opened(path: Path, texts: Sequence[str]) -> IO[str]:
    # Excel needs the byte-order mark to show µ or °, and simple scripts are better off without one.
    plain = all(text.isascii() for text in texts)
    return path.open("w", encoding="utf-8" if plain else "utf-8-sig", errors="replace", newline="")


def _without_formulas(json_text: str) -> str:
    """A spreadsheet splits the line at its commas, and no piece may start as a formula does."""
    return re.sub(r"(?<=[,;])[-=+@]", lambda match: f"\\u{ord(match[0]):04x}", json_text)
