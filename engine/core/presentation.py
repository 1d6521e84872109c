"""Tables and figures as plain data, so that pages, exports and commands all show the same thing.

Numbers are in their dimension's base unit, and NaN or None where missing. Whoever draws them converts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

from engine.core.dimensions import DATE, MISSING, NUMBER, Dimension, UnitSystem, format_number

# A place in the theme's palette, or a meaning.
Colour = int | Literal["accent", "muted", "good", "warning", "danger"]


def _with_unit(label: str, dimension: Dimension | None, system: UnitSystem) -> str:
    symbol = dimension.shown_in(system).symbol if dimension else ""
    return f"{label} ({symbol})" if symbol else label


@dataclass(frozen=True, eq=False)
class Column:
    label: str
    values: Any
    """A sequence or array."""
    dimension: Dimension | None = None
    """None for text and whole numbers, which are shown as they are."""
    digits: int = 4
    decimals: int | None = None
    """Fixed places instead of `digits` significant figures."""

    def heading(self, system: UnitSystem = "si") -> str:
        return _with_unit(self.label, self.dimension, system)

    def value(self, row: int, system: UnitSystem = "si") -> Any:
        """A cell in the unit of `heading`, or None where it is missing."""
        value = self.values[row]
        value = value.item() if hasattr(value, "item") else value
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return None
        if self.dimension is DATE:
            return DATE.format(value)
        return value / self.dimension.shown_in(system).size if self.dimension else value

    def text(self, row: int, system: UnitSystem = "si") -> str:
        value = self.value(row, system)
        if value is None:
            return MISSING
        if not isinstance(value, float):
            return str(value)
        return format_number(value, self.digits) if self.decimals is None else f"{value:z.{self.decimals}f}"


@dataclass(frozen=True, eq=False)
class Table:
    title: str
    columns: tuple[Column, ...]
    sensors: tuple[int, ...] | None = None
    """The sensor that each row is about, so that picking a row picks it everywhere."""

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0


@dataclass(frozen=True)
class Axis:
    label: str
    dimension: Dimension = NUMBER
    log: bool = False
    limits: tuple[float, float] | None = None
    reversed: bool = False
    whole: bool = False
    """Ticks at whole numbers only, as for a mode's number."""

    def heading(self, system: UnitSystem = "si") -> str:
        return _with_unit(self.label, self.dimension, system)


@dataclass(frozen=True, eq=False)
class Curve:
    """NaN breaks the line. For "bars", x holds the edges, one more than y."""

    x: Any
    y: Any
    label: str = ""
    style: Literal["line", "dashed", "points", "line+points", "bars"] = "line"
    colour: Colour = 0
    sensors: tuple[int, ...] | None = None
    """The sensor of each point, which makes the points pickable."""


@dataclass(frozen=True, eq=False)
class Band:
    """The area between `low` and `high`, which are values on `axis`, at places `along` the other axis."""

    along: Any
    low: Any
    high: Any
    label: str = ""
    colour: Colour = 0
    axis: Literal["x", "y"] = "y"


@dataclass(frozen=True)
class Mark:
    """A line across the plot at a value of `axis`, or with `end` a shaded stretch."""

    axis: Literal["x", "y"]
    at: float
    end: float | None = None
    label: str = ""
    colour: Colour = "muted"


@dataclass(frozen=True)
class Note:
    """Text just above a point."""

    x: float
    y: float
    text: str
    colour: Colour = "muted"


@dataclass(frozen=True, eq=False)
class Image:
    """`values` has shape (len(y), len(x)), at rising cell centres that need not be evenly spaced."""

    x: Any
    y: Any
    values: Any
    scale: Axis
    palette: Literal["sequential", "diverging"] = "sequential"


Layer = Curve | Band | Mark | Note | Image


@dataclass(frozen=True, eq=False)
class Figure:
    title: str
    x: Axis
    y: Axis
    layers: tuple[Layer, ...]
    along_riser: bool = False
    """y is the position on the riser, so the figure can share its axis with the riser strip."""
    equal_axes: bool = False
