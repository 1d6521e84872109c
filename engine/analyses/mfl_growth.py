"""Corrosion rates from two inspections, and the date at which each defect reaches its limit."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection, Result, Tone
from engine.analyses.mfl_inputs import (
    ListParameters,
    Source,
    depth_column,
    inspection_in,
    parse_date,
    position_column,
    source_of,
)
from engine.core import dimensions as dim
from engine.core.dimensions import Dimension, DisplayUnit, UnitSystem
from engine.core.errors import InputError, counted
from engine.core.parameters import param
from engine.core.presentation import Axis, Column, Curve, Figure, Layer, Table
from engine.core.progress import Progress
from engine.mfl.calls import Inspection
from engine.mfl.strength import METHOD_NAMES, Method

if TYPE_CHECKING:
    from engine.mfl.growth import Growth

CORROSION_RATE = Dimension(
    "corrosion rate", "m/year", DisplayUnit("mm/year", 1e-3), DisplayUnit("mil/year", 25.4e-6)
)
# A straight line is not carried further than this many years.
_HORIZON = 200.0


class GrowthParameters(ListParameters):
    earlier: Path | None = param(
        None, "Earlier", "A saved inspection or a feature list.", positional=True, blank=""
    )
    later: Path | None = param(
        None, "Later", "The same pipe, inspected again.", positional=True, blank="the open inspection"
    )
    earlier_date: str | None = param(None, "Earlier date", "As 2024-05-31.", blank="the inspection's")
    later_date: str | None = param(None, "Later date", "As 2024-05-31.", blank="the inspection's")
    tolerance: float = param(
        0.1,
        "Depth tolerance",
        "Of a list's depths, as a share of the wall.",
        dimension=dim.FRACTION,
        ge=0,
        le=1,
        advanced=True,
    )
    max_shift: float = param(
        20.0,
        "Greatest shift",
        "Between the two odometers at the start.",
        dimension=dim.LENGTH,
        ge=0,
        advanced=True,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class GrowthResult(Result):
    growth: Growth
    sources: tuple[Source, Source]
    dates: tuple[datetime.date, datetime.date]
    method: Method
    pressure: float | None = None

    def date_after(self, years: float) -> str | None:
        if not years <= _HORIZON:
            return None
        return (self.dates[1] + datetime.timedelta(days=math.floor(years * 365.25))).isoformat()

    @property
    def order(self) -> Any:
        """From the first to reach its limit."""
        return np.lexsort((self.growth.least_years_left, self.growth.years_left))

    def headline(self, units: UnitSystem = "si") -> str:
        unsized = len(self.growth.later.unsized)
        doubt = f"; {counted(unsized, 'place')} could not be sized and may be deep" if unsized else ""
        return self._of_sized(units) + doubt

    def _of_sized(self, units: UnitSystem) -> str:
        found = self.growth
        if not len(found.later):
            return f"The later inspection has no {'sized ' * bool(found.later.unsized)}wall loss"
        first = self.order[0]
        place, years = dim.LENGTH.format(found.later.position[first], units, 4), found.years_left[first]
        if np.isnan(years):
            return "Cannot tell: no defect lies where both inspections passed"
        if years == 0:
            due = counted(int((found.years_left == 0).sum()), "defect")
            return f"{due} already at the limit, one at {place}"
        if years > _HORIZON:
            return f"No defect reaches its limit within {_HORIZON:g} years at the measured rates"
        rate = CORROSION_RATE.format(found.rate[first] * found.later.wall[first], units, 2)
        rate = f"{found.rate[first]:.1%} a year" if np.isnan(found.later.wall[first]) else rate
        return f"The first limit is reached on {self.date_after(years)}, at {place}, losing {rate}"

    def tone(self) -> Tone:
        left = np.nanmin(self.growth.least_years_left, initial=math.inf)
        if left < 1:
            return "danger"
        return "warning" if left < self.growth.years or self.growth.later.unsized else "neutral"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        found = self.growth
        soonest = self.date_after(np.nanmin(found.least_years_left, initial=math.inf))
        at = f" at {dim.PRESSURE.format(self.pressure, units)}" if self.pressure else ""
        return [
            f"{self.sources[0].name} ({self.dates[0]}) to {self.sources[1].name} ({self.dates[1]})",
            f"{len(found.alignment.pairs)} matched, {found.states.count('new')} new",
            f"steady growth in depth, to the limit of {METHOD_NAMES[self.method]}{at}",
            *([f"within the uncertainty, as early as {soonest}"] if soonest else []),
        ]

    def values(self) -> dict[str, Any]:
        found, later = self.growth, self.growth.later
        defects = [
            {
                "label": later.labels[index],
                "earlier_label": found.earlier.labels[partner] if partner >= 0 else None,
                "position_m": later.position[index],
                "earlier_position_m": found.earlier.position[partner] if partner >= 0 else None,
                "state": found.states[index],
                "depth_fraction": later.depth[index],
                "earlier_depth_fraction": found.earlier_depth[index],
                "rate_fraction_per_year": found.rate[index],
                "rate_m_per_year": found.rate[index] * later.wall[index],
                "rate_uncertainty_m_per_year": found.rate_uncertainty[index] * later.wall[index],
                "limit_fraction": found.limit[index],
                "years_to_limit": found.years_left[index],
                "limit_date": self.date_after(found.years_left[index]),
                "earliest_limit_date": self.date_after(found.least_years_left[index]),
            }
            for index, partner in enumerate(found.partner)
        ]
        return {
            "defects": defects,
            "not_found_again": [found.earlier.labels[index] for index in found.lost],
            "interval_years": found.years,
            "first_limit_date": self.date_after(np.nanmin(found.years_left, initial=math.inf)),
            "anchors_m": found.alignment.anchors,
            "turn_deg": found.alignment.turn,
            "columns": [source.columns for source in self.sources],
        }

    def tables(self) -> list[Table]:
        found, later, order = self.growth, self.growth.later, self.order
        columns = (
            Column("Feature", [later.labels[index] for index in order]),
            Column("State", [found.states[index] for index in order]),
            position_column("Position", later.position[order]),
            Column("Reaches limit", [self.date_after(years) for years in found.years_left[order]]),
            Column("Earliest", [self.date_after(years) for years in found.least_years_left[order]]),
            Column("Rate", (found.rate * later.wall)[order], CORROSION_RATE, decimals=3),
            depth_column("Then", found.earlier_depth[order]),
            depth_column("Now", later.depth[order]),
            depth_column("Limit", found.limit[order]),
            Column("Rate ±", (found.rate_uncertainty * later.wall)[order], CORROSION_RATE, decimals=3),
            Column("Was", [found.earlier.labels[at] if at >= 0 else None for at in found.partner[order]]),
        )
        return [Table("Growth", columns)]

    def figures(self) -> list[Figure]:
        found, depth = self.growth, self.growth.later.depth
        new = np.array(found.states) == "new"
        top = np.nanmax(depth, initial=0.1)
        layers: list[Layer] = [
            Curve([0, top], [0, top], "no growth", "dashed", "muted"),
            Curve(found.earlier_depth, depth, "matched", "points", 0),
        ]
        if new.any():
            layers.append(Curve(np.zeros(new.sum()), depth[new], "new", "points", 1))
        then, now = found.alignment.anchors.T
        slip = Curve(then, now - then, style="line+points")
        return [
            Figure(
                "Depth then and now",
                Axis("Earlier depth", dim.FRACTION),
                Axis("Later depth", dim.FRACTION),
                tuple(layers),
            ),
            Figure(
                "Odometer slip",
                Axis("Earlier position", dim.LENGTH),
                Axis("Later less earlier", dim.LENGTH),
                (slip,),
            ),
        ]


def _date(given: str | None, source: Source, which: str) -> datetime.date:
    if not (text := given or source.features.date):
        raise InputError(
            f"the {which} inspection, {source.name}, has no date",
            remedy=f"Give it with --{which}-date, as in 2024-05-31",
        )
    return parse_date(text)


def compute(
    inputs: Inputs, parameters: GrowthParameters, progress: Progress, *, inspection: Inspection | None = None
) -> GrowthResult:
    """`inspection` is the later one where no file is named."""
    from engine.mfl.growth import growth

    latest = parameters.later or inspection
    if parameters.earlier is None or latest is None:
        raise InputError("growth needs two inspections", remedy="Name the earlier one and the later one")
    earlier, later = (
        source_of(origin, inputs.setup.riser, parameters) for origin in (parameters.earlier, latest)
    )
    dates = _date(parameters.earlier_date, earlier, "earlier"), _date(parameters.later_date, later, "later")
    if dates[1] <= dates[0]:
        raise InputError(
            f"the later inspection ({dates[1]}) is not later than the earlier one ({dates[0]})",
            remedy="Check the dates, and give the earlier inspection first",
        )
    found = growth(
        earlier.features,
        later.features,
        (dates[1] - dates[0]).days / 365.25,
        method=parameters.method,
        design_factor=parameters.design_factor,
        pressure=parameters.pressure,
        tolerance=parameters.tolerance,
        max_shift=parameters.max_shift,
        progress=progress,
    )
    warnings = [*found.warnings, *earlier.features.warnings, *later.features.warnings]
    if parameters.method != "dnv-f101":
        warnings = [warning for warning in warnings if "DNV-RP-F101" not in warning]
    return GrowthResult(
        growth=found,
        sources=(earlier, later),
        dates=dates,
        pressure=parameters.pressure,
        method=parameters.method,
        warnings=tuple(warnings),
    )


SECTION = ReportSection(
    "Corrosion growth",
    66,
    "Two inspections are aligned despite odometer slip, and each defect's depth is carried on in a straight "
    "line to its limit.",
    automatic=False,
    builds_on=("mfl inspect", inspection_in),
)
ANALYSIS = Analysis(
    "mfl growth", GrowthParameters, compute, record="unused", setup="optional", section=SECTION
)
