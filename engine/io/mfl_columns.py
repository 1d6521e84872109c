"""Taking the right column for each quantity from a table, and asking only where there is a real doubt."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.errors import InputError, listing, suggestion
from engine.core.record import Floats
from engine.core.units import conversion
from engine.io.mfl_headings import QUANTITIES, known_unit, name_and_unit
from engine.io.tables import UserColumn, UserTable

Rows = NDArray[np.bool_]


class AmbiguousColumn(InputError):
    """The window offers `headings` as a choice for `quantity`."""

    def __init__(self, cause: str, table: UserTable, quantity: str, headings: list[str]) -> None:
        example = f' such as --column "{quantity}={headings[0]}"' if headings else ""
        super().__init__(cause, file=table.path, remedy=f"Name the one to use with --column{example}")
        self.quantity, self.headings = quantity, headings


@dataclass(frozen=True, eq=False)
class Candidate:
    column: UserColumn
    name: str
    unit: str | None

    @property
    def is_share(self) -> bool:
        return self.unit in ("%", "fraction")


class Columns:
    """`chosen` maps quantities to the headings that the user named, with or without a [unit]."""

    def __init__(self, table: UserTable, chosen: Mapping[str, str]) -> None:
        self.table = table
        self.taken: dict[str, str] = {}
        self.warnings: list[str] = list(table.warnings)
        self._all = [
            Candidate(column, *name_and_unit(column.heading, column.unit)) for column in table.columns
        ]
        self._chosen = {quantity: self._named(heading) for quantity, heading in chosen.items()}

    def _named(self, text: str) -> Candidate:
        def folded(heading: str) -> str:
            return "".join(heading.split()).casefold()

        heading, _, unit = text.rstrip("] ").rpartition("[")
        for wanted, own_unit in ((text, None), (heading, known_unit(unit) or unit)):
            for number, found in enumerate(self._all, 1):
                if wanted and folded(wanted) in (folded(found.column.heading), str(number)):
                    return Candidate(found.column, found.name, own_unit or found.unit)
        headings = [found.column.heading for found in self._all]
        raise InputError(
            f"there is no column '{text}'", file=self.table.path, remedy=suggestion(text, headings)
        )

    def candidates(self, quantity: str, rows: Rows | None = None) -> list[Candidate]:
        """The columns with the best kind of name, among those that hold something in `rows`."""
        if quantity in self._chosen:
            return [self._chosen[quantity]]
        spec = QUANTITIES[quantity]
        ranked = []
        for found in self._all:
            rank = spec.rank(found.name)
            if rank is None or any(found.column is other.column for other in self._chosen.values()):
                continue
            holds = ~np.isnan(found.column.values) if spec.dimension else np.array(found.column.texts) != ""
            if holds[slice(None) if rows is None else rows].any() and (
                quantity == "depth" or not found.is_share
            ):
                ranked.append((rank, found))
        best = min((rank for rank, _ in ranked), default=0)
        return [found for rank, found in ranked if rank == best]

    def values(
        self, quantity: str, rows: Rows, *, wall: Floats | None = None, needed: bool = False
    ) -> Floats:
        """In SI units, for every row; only `rows` are checked. Depths become fractions of `wall`."""
        spec = QUANTITIES[quantity]
        found = self.candidates(quantity, rows) or (self.candidates(quantity) if quantity == "wall" else [])
        if (
            quantity == "depth"
            and any(one.is_share for one in found)
            and (wall is None or np.isnan(wall).all())
        ):
            found = [one for one in found if one.is_share]
        if not found:
            if needed:
                headings = [one.column.heading for one in self._all if not np.isnan(one.column.values).all()]
                cause = f"no column gives the {spec.label.lower()} ({listing(map(repr, headings), limit=8)})"
                raise AmbiguousColumn(cause, self.table, quantity, headings)
            return np.full(len(self.table), np.nan)
        options = [(one, self._in_si(quantity, one, rows, wall)) for one in found]
        if quantity == "depth" and len(options) > 1:
            # Beside a depth of metal, a depth of water or of cover shows by its size.
            options = [(one, values) for one, values in options if not (values[rows] > 1).all()] or options
        options.sort(key=lambda option: (not option[0].is_share, -len(np.unique(option[1][rows]))))
        (first, values), *others = options
        for other, alternative in others:
            self._compare(quantity, (first, values[rows]), (other, alternative[rows]), found)
            values = np.where(np.isnan(values), alternative, values)
        self.taken[quantity] = first.column.heading
        if quantity not in self._chosen and spec.rank(first.name) == 2:
            self.warnings.append(
                f"The column '{first.column.heading}' is taken for the {spec.label.lower()}."
            )
        return values

    def _compare(
        self,
        quantity: str,
        one: tuple[Candidate, Floats],
        other: tuple[Candidate, Floats],
        found: list[Candidate],
    ) -> None:
        both = ~np.isnan(one[1] + other[1])
        rounded = one[0].unit != other[0].unit
        slack = {"depth": 0.02, "length": 0.0015, "width": 0.0015, "position": 0.2}.get(quantity, 0.0)
        differ = ~np.isclose(one[1], other[1], rtol=0.03 * rounded, atol=slack * rounded)[both]
        if differ.sum() > (0.5 * len(differ) if rounded else 0):
            headings = [candidate.column.heading for candidate in found]
            label = QUANTITIES[quantity].label.lower()
            cause = f"{listing(map(repr, headings))} could each be the {label}, and they differ"
            raise AmbiguousColumn(cause, self.table, quantity, headings)
        if differ.any():
            self.warnings.append(
                f"'{one[0].column.heading}' and '{other[0].column.heading}' disagree in {differ.sum()} of "
                f"{len(differ)} rows; the first is used."
            )

    def _in_si(self, quantity: str, found: Candidate, rows: Rows, wall: Floats | None) -> Floats:
        column, spec = found.column, QUANTITIES[quantity]
        for row in np.flatnonzero(rows & np.array(column.is_text))[:1]:
            raise self.table.error(f"'{column.texts[row]}' is not a number", row, column)
        if quantity not in ("position", "end"):
            for row in np.flatnonzero(rows & (column.values < 0))[:1]:
                raise self.table.error(
                    f"the {spec.label.lower()} is negative ({column.texts[row]})", row, column
                )
        largest = np.nanmax(np.abs(column.values[rows]), initial=0.0)
        example = f'--column "{quantity}={column.heading} [{{}}]"'
        place = f"column '{column.heading}'"
        if found.unit == "%" and 0 < largest < 1 and quantity not in self._chosen:
            raise InputError(
                "every depth is under 1%, so they may be fractions that a spreadsheet showed as percentages",
                file=self.table.path,
                place=place,
                remedy=f"Say which with {example.format('fraction')} or {example.format('%')}",
            )
        if found.is_share:
            return column.values / (100 if found.unit == "%" else 1)
        assert spec.dimension
        if found.unit is None:
            low, high = _BARE_RANGES.get(quantity, (0.0, np.inf))
            if not low <= largest <= high:
                raise InputError(
                    f"the {spec.label.lower()} has no unit",
                    file=self.table.path,
                    place=place,
                    remedy=f"Put it in the heading, or use {example.format(spec.dimension.si.symbol)}",
                )
            self.warnings.append(
                f"The column '{column.heading}' has no unit, so {spec.dimension.base} is assumed."
            )
        try:
            values = column.values * conversion(found.unit or spec.dimension.base, spec.dimension)[0]
        except InputError as error:
            raise InputError(error.cause, file=self.table.path, place=place, remedy=error.remedy) from None
        if quantity != "depth":
            return values
        if wall is None or np.isnan(wall[rows]).all():
            raise InputError(
                "the depths are lengths, and the wall thickness is not known",
                file=self.table.path,
                remedy="Add a column for it, or outer_diameter and inner_diameter under [riser] in the setup",
            )
        return values / wall


# Where a number with no unit can only be in SI units.
_BARE_RANGES = {
    "depth": (0.0, 0.03),
    "length": (0.0, 0.5),
    "wall": (0.0005, 0.06),
    "outer_diameter": (0.01, 1.6),
    "yield_strength": (1e7, 3e9),
    "tensile_strength": (1e7, 3e9),
    "pressure": (1e5, 1e9),
}
