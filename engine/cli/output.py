"""What a command prints: readable tables, strict JSON, and progress on standard error."""

from __future__ import annotations

import os
import sys
import textwrap
import time

from engine.analyses.base import Result
from engine.cli.dispatch import FOLLOWED
from engine.core.dimensions import UnitSystem
from engine.core.presentation import Table

_QUIET_SECONDS = 3.0
PROGRESS_PREFIX = "progress "


def print_json(result: Result) -> None:
    sys.stdout.writelines(result.json_text())
    print()


def print_readable(result: Result, units: UnitSystem = "si") -> None:
    print(_printable(result.headline(units)))
    for note in result.notes(units):
        print(_printable(f"  {note}"))
    for table in result.tables():
        if len(table):
            print(f"\n{_printable(table.title)}\n{table_text(table, units)}")
    if result.warnings:
        print()
    for warning in result.warnings:
        print(textwrap.fill(_printable(f"Warning: {warning}"), 110, subsequent_indent="  "))


def table_text(table: Table, units: UnitSystem) -> str:
    columns = []
    for column in table.columns:
        cells = [column.heading(units), *(column.text(row, units) for row in range(len(table)))]
        cells = [_printable(cell) for cell in cells]
        width = max(map(len, cells))
        cells.insert(1, "-" * width)
        is_text = any(isinstance(value, str) for value in column.values)
        columns.append([cell.ljust(width) if is_text else cell.rjust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _printable(text: str) -> str:
    """Names come from users' files, and must not carry control codes to the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


class ProgressPrinter:
    """Silent for quick work; then one line that rewrites itself on a terminal, or a line now and then."""

    def __init__(self) -> None:
        self._followed = FOLLOWED in os.environ
        self._next = time.monotonic() + (0.0 if self._followed else _QUIET_SECONDS)
        self._interactive = sys.stderr.isatty()
        self._width = 0

    def __call__(self, fraction: float, message: str) -> None:
        if time.monotonic() < self._next:
            return
        self._next = time.monotonic() + (0.1 if self._interactive or self._followed else 5.0)
        if self._followed:
            print(f"{PROGRESS_PREFIX}{fraction:.3f} {_printable(message)}", file=sys.stderr, flush=True)
            return
        # Work with no known end, such as a recording, stays at zero.
        line = _printable(f"{fraction:4.0%} {message}" if fraction else message)
        if self._interactive:
            self._width = max(self._width, len(line))
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
