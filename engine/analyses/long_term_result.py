"""The result of long-term fatigue, and how it is presented. Times are in years."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.base import Result, Tone
from engine.analyses.long_term_records import Records
from engine.campaign.long_term import CONFIDENCE, remaining_life
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem, format_life, format_number
from engine.core.errors import counted
from engine.core.presentation import Axis, Band, Column, Curve, Figure, Layer, Mark, Table
from engine.core.record import Floats
from engine.io.current_classes import CurrentClass

_CLEARLY_WORSE = 1.05
_DECADES_SHOWN = 3
_HOURS = dim.Dimension("time", "years", *[dim.DisplayUnit("h", 3600 / dim.SECONDS_PER_YEAR)] * 2)


class Event(NamedTuple):
    first_run: str
    runs: int
    date: float
    duration: float
    damage: float
    speed: float


class ClassShare(NamedTuple):
    current: CurrentClass
    runs: int
    duration: float
    rate: float
    """At the worst place. NaN without a record."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LongTermResult(Result):
    """Arrays have a value for each of the records' places."""

    records: Records
    rates: Floats
    """The records' own, with those of dead gauges estimated."""
    measured: Floats
    """The damage during the records."""
    gains: Floats
    """The part of it that comes from cycles across the joins of files."""
    rate: Floats
    scatter: Floats
    """ln of the factor within which the records' scatter leaves the rate."""
    bias: Floats
    """The same for the errors that all records share."""
    service: float
    counts_records: bool
    """The records are part of the time in service."""
    prior_damage: float
    design_factor: float
    position_axis: Axis
    classes: tuple[ClassShare, ...] = ()
    events: tuple[Event, ...] = ()

    @property
    def recorded(self) -> float:
        return float(self.records.durations.sum())

    @property
    def unrecorded(self) -> float:
        return max(self.service - self.recorded * self.counts_records, 0.0)

    @property
    def time_without_data(self) -> float:
        return self.unrecorded / self.service if self.service else 0.0

    @property
    def probability_without_data(self) -> float:
        return sum(share.current.probability for share in self.classes if not share.runs)

    def state(self, side: int = 0) -> tuple[Floats, Floats]:
        """(damage used, rate): as estimated, or at the interval's harmful (1) or mild (-1) end."""
        rate = self.rate * np.exp(side * np.hypot(self.scatter, self.bias)) if side else self.rate
        measured = self.measured * np.exp(side * self.bias) * self.counts_records
        return self.prior_damage + measured + self.unrecorded * rate, rate

    def life(self, side: int = 0, factor: float = 1.0) -> Floats:
        return remaining_life(*self.state(side), factor)

    @cached_property
    def _candidates(self) -> Any:
        """The measured places, with the reconstructed ones if there are none or those are clearly worse."""
        rebuilt = np.array([place.kind == "reconstructed" for place in self.records.places])
        rate = np.nan_to_num(self.rate, nan=-1.0)
        worse = rate[rebuilt].max(initial=-1.0) > _CLEARLY_WORSE * rate[~rebuilt].max(initial=-1.0)
        return np.flatnonzero((rate >= 0) & (worse | ~rebuilt))

    @cached_property
    def worst(self) -> int:
        rows = self._candidates
        return int(rows[np.lexsort((-self.state()[0][rows], self.life()[rows]))[0]])

    def shortest(self, side: int = 0, factor: float = 1.0) -> float:
        return float(self.life(side, factor)[self._candidates].min())

    def headline(self, units: UnitSystem = "si") -> str:
        place, used = self.records.places[self.worst], self.state()[0][self.worst]
        where = f"at {dim.LENGTH.format(place.position, units)}"
        where += "" if place.kind == "gauge" else f" ({place.kind})"
        if used >= 1:
            return f"The fatigue life is used up {where}: the damage is {format_number(used)}"
        text = (
            f"Remaining life {'at most ' * bool(self.probability_without_data)}{format_life(self.shortest())}"
        )
        if not math.isnan(low := self.shortest(1)):
            text += f" ({CONFIDENCE:.0%} interval {_life(low)} to {format_life(self.shortest(-1))})"
        text += f", {where}"
        if self.design_factor != 1:
            text += (
                f"; {_life(self.shortest(0, self.design_factor))} with design factor {self.design_factor:g}"
            )
        return text

    def tone(self) -> Tone:
        if self.shortest(0, self.design_factor) < 1:
            return "danger"
        return "warning" if self.probability_without_data else "neutral"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        worst, joins = self.worst, int(self.records.timeline.follows.sum())
        weight = "probability" if self.classes else "duration"
        notes = [
            f"Damage used {format_number(self.state()[0][worst])} in {format_life(self.service)}"
            if self.service
            else f"Damage used {self.prior_damage:g}, with no time in service given",
            f"{format_number(self.rate[worst], 4)} per year, by {weight}",
            f"{counted(len(self.records.runs), 'record')} of {format_life(self.recorded)} in all",
        ]
        if self.classes:
            notes.append(f"No data for {self.probability_without_data:.1%} of the probability")
        if self.service and self.counts_records:
            notes.append(f"No data for {self.time_without_data:.1%} of the time")
        if joins:
            share = self.gains[worst] / (self.measured[worst] or 1.0)
            notes.append(f"{counted(joins, 'join')} between files, with {share:.1%} of the damage")
        return [*notes, f"Curve {self.records.curve_title}"]

    def values(self) -> dict[str, Any]:
        places, worst, total = self.records.places, self.worst, self.measured[self.worst] or math.nan
        return {
            "remaining_life_years": self.shortest(),
            "remaining_life_low_years": self.shortest(1),
            "remaining_life_high_years": self.shortest(-1),
            "remaining_design_life_years": self.shortest(0, self.design_factor),
            "design_factor": self.design_factor,
            "worst_position_m": places[worst].position,
            "worst_damage_used": self.state()[0][worst],
            "positions_m": [place.position for place in places],
            "places": [place.kind for place in places],
            "channels": [place.channel if place.kind == "gauge" else None for place in places],
            "damage": self.measured,
            "damage_across_joins": self.gains,
            "damage_used": self.state()[0],
            "damage_per_year": self.rate,
            "damage_per_year_low": self.state(-1)[1],
            "damage_per_year_high": self.state(1)[1],
            "records": len(self.records.runs),
            "joins": self.records.timeline.follows.sum(),
            "recorded_s": self.recorded * dim.SECONDS_PER_YEAR,
            "in_service_years": self.service,
            "time_without_data": self.time_without_data,
            "probability_without_data": self.probability_without_data if self.classes else None,
            "classes": [
                {"class": each.name, "probability": each.probability, "runs": runs, "damage_per_year": rate}
                for each, runs, _, rate in self.classes
            ],
            "events": [
                {
                    "first_run": event.first_run,
                    "runs": event.runs,
                    "date": None if math.isnan(event.date) else dim.format_date(event.date),
                    "duration_s": event.duration * dim.SECONDS_PER_YEAR,
                    "damage": event.damage,
                    "share": event.damage / total,
                }
                for event in self.events
            ],
        }

    def tables(self) -> list[Table]:
        events, total = self.events, self.measured[self.worst] or math.nan
        harm = (
            Column("From run", [event.first_run for event in events]),
            Column("Date", [event.date for event in events], dim.DATE),
            Column("Runs", [event.runs for event in events]),
            Column("Duration", [event.duration for event in events], _HOURS, 3),
            Column("Top speed", [event.speed for event in events], dim.SPEED, 3),
            Column("Damage", [event.damage for event in events], dim.NUMBER, 3),
            Column("Of the recorded damage", [event.damage / total for event in events], dim.FRACTION, 3),
        )
        tables = [Table("Most harmful events", tuple(c for c in harm if any(v == v for v in c.values)))]
        if self.classes:
            parts = np.array([share.current.probability * share.rate for share in self.classes])
            columns = (
                Column("Class", [share.current.name for share in self.classes]),
                Column("Probability", [share.current.probability for share in self.classes], dim.FRACTION, 3),
                Column("Runs", [share.runs for share in self.classes]),
                Column("Recorded", [share.duration for share in self.classes], _HOURS, 3),
                Column("Damage", [share.rate for share in self.classes], dim.PER_YEAR),
                Column("Of the long-term damage", parts / (np.nansum(parts) or 1.0), dim.FRACTION, 3),
            )
            tables.append(Table("Classes", columns))
        return [*tables, self._places_table()]

    def _places_table(self) -> Table:
        every = self.records.places
        rows = [n for n, place in enumerate(every) if place.kind != "reconstructed" or n == self.worst]
        columns = (
            Column("Place", [every[n].channel or every[n].kind for n in rows]),
            Column("Position", [every[n].position for n in rows], dim.LENGTH, 5),
            Column("Damage used", self.state()[0][rows], dim.NUMBER),
            Column("Damage", self.rate[rows], dim.PER_YEAR),
            Column("Remaining life", self.life()[rows], dim.YEARS, 3),
            Column("At least", self.life(1)[rows], dim.YEARS, 3),
            Column("With design factor", self.life(0, self.design_factor)[rows], dim.YEARS, 3),
        )
        return Table("Along the riser", columns)

    def figures(self) -> list[Figure]:
        return [self._along_figure(), self._history_figure()]

    def _along_figure(self) -> Figure:
        """Of the damage used, or of its rate while none is."""
        pick = int(not self.service)
        middle, low, high = (self.state(side)[pick] for side in (0, -1, 1))
        places, layers = self.records.places, list[Layer]()
        positions = np.array([place.position for place in places])
        for colour, kind in enumerate(dict.fromkeys(place.kind for place in places)):
            rows = [n for n in np.argsort(positions).tolist() if places[n].kind == kind and middle[n] > 0]
            if not colour:
                layers.append(
                    Band(positions[rows], low[rows], high[rows], f"{CONFIDENCE:.0%} interval", axis="x")
                )
            style: Any = {"gauge": "line+points", "reconstructed": "line"}.get(kind, "points")
            label = "At the gauges" if kind == "gauge" else kind.capitalize()
            layers.append(Curve(middle[rows], positions[rows], label, style, colour))
        layers.append(Mark("y", positions[self.worst], colour="danger"))
        top = np.nanmax(np.fmax(middle, high))
        least = max(np.nanmin(np.where(middle > 0, np.fmin(middle, low), top)), top / 10**_DECADES_SHOWN)
        limits = (least / 1.5, top * 1.5) if top > 0 else None
        axis = (
            Axis("Damage", dim.PER_YEAR, True, limits)
            if pick
            else Axis("Damage used", dim.NUMBER, True, limits)
        )
        return Figure(
            f"{axis.label} along the riser", axis, self.position_axis, tuple(layers), along_riser=True
        )

    def _history_figure(self) -> Figure:
        records, worst = self.records, self.worst
        damage = np.cumsum(np.nan_to_num(self.rates[:, worst]) * records.durations)
        damage *= self.measured[worst] / (damage[-1] or 1.0)
        if records.clock == "dates":
            seconds = np.array([run.values["duration_s"] for run in records.runs])
            times, axis = records.timeline.starts + seconds, Axis("Date", dim.DATE)
            first = records.timeline.starts[0]
        else:
            times, axis, first = np.cumsum(records.durations), Axis("Recorded time", _HOURS), 0.0
        curve = Curve(np.append(first, times), np.append(0.0, damage))
        return Figure("Recorded damage at the worst place", axis, Axis("Damage"), (curve,))


def _life(years: float) -> str:
    return format_life(years) if years else "none"
