"""The quantities of a campaign, its table of runs, and the filter that picks among them."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from engine.core import dimensions as dim
from engine.core.dimensions import Dimension, UnitSystem
from engine.core.errors import InputError, suggestion
from engine.core.presentation import Axis, Column, Table
from engine.core.record import Floats
from engine.core.units import parse_quantity
from engine.io.campaign_folder import Run
from engine.io.run_sheet import seconds_since_1970


@dataclass(frozen=True)
class Quantity:
    key: str
    label: str
    dimension: Dimension = dim.NUMBER
    source: str = ""
    """The analysis that gives it."""
    log: bool = False
    whole: bool = False
    in_table: bool = True

    def of(self, runs: Sequence[Run]) -> Floats:
        """NaN where a run has none."""
        if self.source == _SHEET:
            cells = (run.extras.get(self.key) for run in runs)
            return np.array([cell if isinstance(cell, float) else math.nan for cell in cells])
        return np.array([run.values.get(self.key, math.nan) for run in runs], dtype=float)

    @property
    def axis(self) -> Axis:
        return Axis(self.label, self.dimension, log=self.log, whole=self.whole)

    def column(self, runs: Sequence[Run]) -> Column:
        if self.whole:
            return Column(self.label, [run.values.get(self.key) for run in runs])
        return Column(self.label, self.of(runs), self.dimension)


_SHEET = "run sheet"
QUANTITIES = {
    quantity.key: quantity
    for quantity in (
        Quantity("date", "Date", dim.DATE),
        Quantity("speed_m_per_s", "Speed", dim.SPEED),
        Quantity("reduced_velocity", "Reduced velocity of mode 1"),
        Quantity("frequency_hz", "Frequency", dim.FREQUENCY, "spectrum"),
        Quantity("rms_over_d", "RMS over D", source="reconstruct"),
        Quantity("measured_rms_over_d", "Measured RMS over D", source="spectrum"),
        Quantity("mode", "Mode", source="modes", whole=True),
        Quantity("nearest_mode", "Nearest mode", source="spectrum", whole=True),
        Quantity("damage_per_year", "Damage rate", dim.PER_YEAR, "fatigue", log=True),
        Quantity("life_years", "Life", dim.YEARS, "fatigue", log=True),
        Quantity("worst_position_m", "Worst position", dim.LENGTH, "fatigue"),
        Quantity("hot_spot_damage_per_year", "Hot spot's damage rate", dim.PER_YEAR, "reconstruct", log=True),
        Quantity("damage_score", "Damage score over threshold", source="damage"),
        Quantity("damage_position_m", "Damage position", dim.LENGTH, "damage"),
        Quantity("drag_coefficient", "Drag coefficient", source="drag"),
        Quantity("drag_rms_over_d", "RMS over D from drag", source="drag", in_table=False),
        Quantity("excitation_coefficient", "Excitation coefficient", source="forces"),
        Quantity("added_mass_coefficient", "Added-mass coefficient", source="forces"),
        Quantity("strain_rms", "RMS strain", dim.STRAIN, "spectrum"),
        Quantity("acceleration_rms_m_per_s2", "RMS acceleration", dim.ACCELERATION, "spectrum"),
        Quantity("frequency_ratio", "Frequency ratio", source="spectrum"),
        Quantity("strouhal", "Strouhal number", source="spectrum"),
        Quantity("strongest_mode_hz", "Strongest mode's frequency", dim.FREQUENCY, "modes"),
        Quantity("damping_ratio", "Damping", dim.FRACTION, "modes"),
        Quantity("third_to_first", "3x over 1x", source="harmonics"),
        Quantity("fifth_to_first", "5x over 1x", source="harmonics"),
        Quantity("catenary_amplitude_m", "Catenary amplitude", dim.LENGTH, "catenary"),
        Quantity("defects", "Defects", source="mfl inspect", whole=True),
        Quantity("deepest_loss", "Deepest loss", dim.FRACTION, "mfl inspect"),
        Quantity("top_tension_n", "Tension", dim.FORCE),
        Quantity("duration_s", "Duration", dim.TIME),
        Quantity("faulty_sensors", "Faulty sensors", whole=True),
    )
}
_MODE_KEY = re.compile(r"mode_(\d+)_hz")
_TERM = re.compile(r"(.+?)\s*(<=|>=|!=|==|<|>|=)\s*(.*)")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def quantities_of(runs: Sequence[Run]) -> list[Quantity]:
    """Those that any run has, then each mode's frequency, then the run sheet's own numbers."""
    keys = {key for run in runs for key in run.values}
    numbers = sorted(int(found[1]) for found in map(_MODE_KEY.fullmatch, keys) if found)
    own = dict.fromkeys(key for run in runs for key, cell in run.extras.items() if isinstance(cell, float))
    return [
        *(quantity for key, quantity in QUANTITIES.items() if key in keys),
        *(
            Quantity(f"mode_{n}_hz", f"Frequency of mode {n}", dim.FREQUENCY, "modes", in_table=False)
            for n in numbers
        ),
        *(Quantity(key, key, source=_SHEET, in_table=False) for key in own),
    ]


def find_quantity(text: str, available: Sequence[Quantity]) -> Quantity:
    """By its key or its label."""
    wanted = text.strip().casefold()
    for quantity in available:
        if wanted in (quantity.key.casefold(), quantity.label.casefold()):
            return quantity
    remedy = suggestion(text, [quantity.label for quantity in available])
    raise InputError(f"no run has a result called '{text.strip()}'", remedy=remedy)


def runs_table(runs: Sequence[Run]) -> Table:
    columns = [Column("Run", [run.name for run in runs]), Column("Status", [run.status for run in runs])]
    for key in dict.fromkeys(key for run in runs for key in run.labels):
        columns.append(Column(key.capitalize(), [run.labels.get(key) for run in runs]))
    columns += [quantity.column(runs) for quantity in quantities_of(runs) if quantity.in_table]
    for key in dict.fromkeys(key for run in runs for key in run.extras):
        columns.append(Column(key, [_as_typed(run.extras.get(key)) for run in runs], digits=6))
    if any(run.error for run in runs):
        columns.append(Column("Error", [run.error for run in runs]))
    return Table("Runs", tuple(columns))


def _as_typed(cell: float | str | None) -> float | str | None:
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


def filtered(runs: Sequence[Run], text: str, units: UnitSystem | None = None) -> tuple[Run, ...]:
    """The runs that pass every term of, say, 'speed > 0.5 m/s, strakes'.

    A bare number is in the unit that the table shows in `units`, or without those in the SI unit.
    """
    terms = [term.strip() for term in re.split(r";|,(?!\d)|(?<!\d),", text) if term.strip()]
    available = quantities_of(runs) if terms else []
    for test in [_test(term, available, units) for term in terms]:
        runs = [run for run, passes in zip(runs, test(runs), strict=True) if passes]
    return tuple(runs)


def _test(
    term: str, available: Sequence[Quantity], units: UnitSystem | None
) -> Callable[..., Sequence[bool]]:
    if not (parts := _TERM.fullmatch(term)):
        return lambda runs: [term.casefold() in _words(run) for run in runs]
    quantity, sign = find_quantity(parts[1], available), parts[2]
    if quantity.dimension is dim.DATE:
        try:
            limit = seconds_since_1970(datetime.fromisoformat(parts[3]))
        except ValueError:
            raise InputError(f"'{parts[3]}' is not a date", remedy="Write it as 2026-03-01 14:00") from None
    else:
        size = quantity.dimension.shown_in(units).size if units else 1.0
        limit = parse_quantity(parts[3], quantity.dimension, bare_size=size)

    def test(runs: Sequence[Run]) -> list[bool]:
        values = quantity.of(runs)
        # Equal as far as the table shows, which is what its user types.
        equal = np.isclose(values, limit, rtol=0 if quantity.dimension is dim.DATE else 5e-4, atol=0)
        if sign in _COMPARISONS:
            return list(np.where(equal, "=" in sign, _COMPARISONS[sign](values, limit)))
        return list(~equal & ~np.isnan(values) if sign == "!=" else equal)

    return test


def _words(run: Run) -> str:
    texts = (cell for cell in run.extras.values() if isinstance(cell, str))
    return "\n".join((run.name, run.status, run.error, *run.labels.values(), *texts)).casefold()
