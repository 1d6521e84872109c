"""The compiled parser of large text records, which no small file would reach."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from engine.analyses.known_answers import Comparison


def cases(folder: Path) -> Iterator[Comparison]:
    from engine.io.text.plain_numbers import parse_numbers

    table = parse_numbers(b"0,5;-1,25e3\n", ";", ",", 2, 1)
    yield Comparison(
        "info", "A number read from text", None if table is None else float(table[1, 0]), -1250, 0
    )
