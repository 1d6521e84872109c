"""The few kinds of block that a report is made of. All their text is plain."""

from __future__ import annotations

from dataclasses import dataclass

from engine.analyses.base import Tone
from engine.core.dimensions import UnitSystem
from engine.core.presentation import Figure, Table

MOST_ROWS = 5000


@dataclass(frozen=True, eq=False)
class Heading:
    text: str
    number: int | None = None
    """Of a section. A lesser heading has none."""
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    muted: bool = False


@dataclass(frozen=True)
class Verdict:
    """An answer in one sentence. On the first page it has a label, and points to its section."""

    text: str
    tone: Tone
    label: str = ""
    section: int | None = None


@dataclass(frozen=True)
class Caution:
    text: str


@dataclass(frozen=True)
class Grid:
    title: str
    headings: tuple[str, ...]
    """Empty for a list of labels and values."""
    rows: tuple[tuple[str, ...], ...]
    numeric: tuple[bool, ...]

    @classmethod
    def of(cls, table: Table, units: UnitSystem) -> Grid:
        shown = min(len(table), MOST_ROWS)
        cut = f" (the first {shown:,} of {len(table):,} rows)" if shown < len(table) else ""
        return cls(
            table.title + cut,
            tuple(column.heading(units) for column in table.columns),
            tuple(tuple(column.text(row, units) for column in table.columns) for row in range(shown)),
            tuple(not any(isinstance(value, str) for value in column.values) for column in table.columns),
        )

    @classmethod
    def of_facts(cls, title: str, facts: list[tuple[str, str]]) -> Grid:
        return cls(title, (), tuple(facts), (False, False))


@dataclass(frozen=True, eq=False)
class Figures:
    """One or two, side by side."""

    figures: tuple[Figure, ...]


Block = Heading | Paragraph | Verdict | Caution | Grid | Figures


@dataclass(frozen=True)
class Report:
    title: str
    byline: str
    blocks: tuple[Block, ...]
    units: UnitSystem
