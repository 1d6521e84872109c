"""A result's table as plain cells in the chosen units, ready for any format."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.dimensions import UnitSystem
from engine.core.presentation import Table
from engine.core.record import Floats


@dataclass(frozen=True)
class ColumnCells:
    label: str
    unit: str | None
    cells: list[Any]
    """Numbers or text, and None where missing."""

    @property
    def numeric(self) -> bool:
        return not any(isinstance(cell, str) for cell in self.cells)

    def numbers(self) -> Floats:
        return np.array([np.nan if cell is None else cell for cell in self.cells], dtype=np.float64)

    def texts(self) -> list[str]:
        return ["" if cell is None else str(cell) for cell in self.cells]


@dataclass(frozen=True)
class TableCells:
    title: str
    columns: tuple[ColumnCells, ...]


def cells_of(table: Table, units: UnitSystem) -> TableCells:
    def plain(value: Any) -> Any:
        return value if value is None or isinstance(value, int | float) else str(value)

    columns = (
        ColumnCells(
            column.label,
            (column.dimension and column.dimension.shown_in(units).symbol) or None,
            [plain(column.value(row, units)) for row in range(len(table))],
        )
        for column in table.columns
    )
    return TableCells(table.title, tuple(columns))
