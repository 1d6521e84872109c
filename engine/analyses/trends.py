"""A batch's results over time, each against control limits from its first runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection, Result, Tone
from engine.analyses.campaign_inputs import ResultsParameters, chosen_runs, open_campaign
from engine.analyses.campaign_table import QUANTITIES, Quantity, find_quantity, quantities_of
from engine.campaign.control import FEWEST_REFERENCES, Limits, control_limits, has_left
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError, counted, listing
from engine.core.parameters import param
from engine.core.presentation import Axis, Column, Curve, Figure, Layer, Mark, Table
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.io.campaign_folder import Run

_USUAL = ("frequency_hz", "damage_score", "damage_per_year", "faulty_sensors")
_MOST_MODES = 4
# Only a rise is a cause for concern.
_ONE_SIDED = ("damage_score", "damage_per_year", "hot_spot_damage_per_year", "faulty_sensors")
# Identical reference values must not make every later rounding an alarm. A share of the mean, or a count.
_LEAST_SCATTER, _LEAST_LOG_SCATTER, _LEAST_COUNT_SCATTER = 0.002, 0.02, 0.05


class TrendsParameters(ResultsParameters):
    reference_runs: int | None = param(
        None,
        "Reference runs",
        "The limits come from this many of the first runs, which are taken to be normal.",
        ge=FEWEST_REFERENCES,
        blank="a third, at least 8",
    )
    also: tuple[str, ...] = param(
        (), "Other results", "To follow too, by their labels or keys.", blank="none"
    )


@dataclass(frozen=True, eq=False)
class Trend:
    quantity: Quantity
    values: Floats
    limits: Limits | None
    outside: Any
    """For each run, 1 above the limits, -1 below and otherwise 0."""
    state: str
    """Of the latest runs: "within", "above", "below", or "unknown"."""

    @property
    def latest(self) -> float:
        return float(self.values[np.isfinite(self.values)][-1])


@dataclass(frozen=True, eq=False, kw_only=True)
class TrendsResult(Result):
    runs: tuple[Run, ...]
    """In the order of time."""
    dates: Floats | None
    reference_runs: int
    trends: tuple[Trend, ...]

    def _in_state(self, *states: str) -> list[Trend]:
        return [trend for trend in self.trends if trend.state in states]

    def headline(self, units: UnitSystem = "si") -> str:
        if left := self._in_state("above", "below"):
            return f"Out of its limits now: {listing(f'{_name(t)} ({t.state})' for t in left)}"
        if not self._in_state("within"):
            return f"Cannot tell, because limits need {FEWEST_REFERENCES} reference runs, and later ones"
        unknown = self._in_state("unknown")
        return "The latest runs are within the limits" + (
            f"; cannot tell for {listing(map(_name, unknown), limit=3)}" if unknown else ""
        )

    def tone(self) -> Tone:
        if any(trend.quantity.key == "damage_score" for trend in self._in_state("above")):
            return "danger"
        return "good" if len(self._in_state("within")) == len(self.trends) else "warning"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        order = "by date" if self.dates is not None else "in the batch's order"
        return [
            f"{counted(len(self.runs), 'run')}, {order}",
            f"Limits from the first {self.reference_runs:,}",
        ]

    def sensor_faults(self) -> list[dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for run in self.runs:
            for name in run.faults:
                now = self.runs[-1].faults.get(name, "ok")
                found.setdefault(
                    name, {"sensor": name, "runs": 0, "first_run": run.name, "latest_status": now}
                )
                found[name]["runs"] += 1
        return sorted(found.values(), key=lambda fault: (fault["latest_status"] == "ok", -fault["runs"]))

    def values(self) -> dict[str, Any]:
        return {
            "runs": [run.name for run in self.runs],
            "dates": None if self.dates is None else [dim.format_date(date) for date in self.dates.tolist()],
            "reference_runs": self.reference_runs,
            "trends": [
                {
                    "quantity": trend.quantity.key,
                    "values": trend.values,
                    **(trend.limits._asdict() if trend.limits else dict.fromkeys(Limits._fields)),
                    "state": trend.state,
                    "outside": [self.runs[row].name for row in np.flatnonzero(trend.outside)],
                }
                for trend in self.trends
            ],
            "sensor_faults": self.sensor_faults(),
        }

    def tables(self) -> list[Table]:
        def numbers(label: str, values: Sequence[float]) -> Column:
            sizes = [trend.quantity.dimension.si.size for trend in self.trends]
            return Column(label, np.where(np.isinf(values), np.nan, values) / sizes, dim.NUMBER)

        limits = [trend.limits or Limits(math.nan, math.nan, math.nan) for trend in self.trends]
        columns = (
            Column("Result", [trend.quantity.axis.heading() for trend in self.trends]),
            Column("State", [trend.state for trend in self.trends]),
            numbers("Latest", [trend.latest for trend in self.trends]),
            numbers("Usual", [each.centre for each in limits]),
            numbers("Lower limit", [each.low for each in limits]),
            numbers("Upper limit", [each.high for each in limits]),
            Column("Runs outside", [int(np.count_nonzero(trend.outside)) for trend in self.trends]),
        )
        labels = {"sensor": "Sensor", "latest_status": "Now", "runs": "Faulty runs", "first_run": "First in"}
        faults = self.sensor_faults()
        health = tuple(Column(label, [fault[key] for fault in faults]) for key, label in labels.items())
        return [Table("Limits", columns), Table("Sensor faults", health)]

    def figures(self) -> list[Figure]:
        return [self._figure(trend) for trend in self.trends]

    def _figure(self, trend: Trend) -> Figure:
        times = np.arange(1.0, len(self.runs) + 1) if self.dates is None else self.dates
        layers: list[Layer] = [
            Mark("x", times[0], times[min(self.reference_runs, len(times)) - 1], "Reference")
        ]
        for is_limit, value in enumerate(trend.limits or ()):
            if math.isfinite(value):
                layers.append(
                    Curve(times[[0, -1]], [value] * 2, "", "dashed", "warning" if is_limit else "muted")
                )
        layers.append(Curve(times, trend.values, style="line+points" if len(times) <= 300 else "line"))
        if len(rows := np.flatnonzero(trend.outside)):
            layers.append(Curve(times[rows], trend.values[rows], style="points", colour="danger"))
        across = Axis("Run", whole=True) if self.dates is None else Axis("Date", dim.DATE)
        return Figure(trend.quantity.label, across, trend.quantity.axis, tuple(layers))


def _name(trend: Trend) -> str:
    return trend.quantity.label[:1].lower() + trend.quantity.label[1:]


def compute(inputs: Inputs, parameters: TrendsParameters, progress: Progress) -> TrendsResult:
    campaign = open_campaign(inputs, parameters, progress)
    chosen = chosen_runs(campaign, parameters)
    runs, warnings = [run for run in chosen if "faulty_sensors" in run.values], list(campaign.warnings)
    if not runs:
        raise InputError("no run has a result", remedy="The table of runs says why")
    if left := [run.name for run in chosen if "faulty_sensors" not in run.values]:
        warnings.append(f"Without a result, and so left out: {listing(left, limit=3)}.")
    dates = QUANTITIES["date"].of(runs)
    if dated := bool(np.isfinite(dates).all()):
        runs, dates = [runs[row] for row in np.argsort(dates, kind="stable")], np.sort(dates)
    elif np.isfinite(dates).any():
        warnings.append("Some runs have no date, so all are taken in the batch's order.")
    count = min(parameters.reference_runs or max(len(runs) // 3, 8), len(runs))
    available = quantities_of(runs)
    modes = [each for each in available if each.source == "modes" and not each.in_table]
    modes.sort(key=lambda each: -np.isfinite(each.of(runs)).sum())
    followed = [each for each in available if each.key in _USUAL or each in modes[:_MOST_MODES]]
    followed += [find_quantity(text, available) for text in parameters.also]
    trends = tuple(_trend(quantity, quantity.of(runs), count) for quantity in dict.fromkeys(followed))
    if any(
        trend.outside.any() and trend.quantity.key in ("frequency_hz", "damage_per_year") for trend in trends
    ):
        warnings.append(
            "The frequency and the damage rate follow the current, so a change need not mean damage."
        )
    return TrendsResult(
        runs=tuple(runs),
        dates=dates if dated else None,
        reference_runs=count,
        trends=trends,
        warnings=tuple(warnings),
    )


def _trend(quantity: Quantity, values: Floats, references: int) -> Trend:
    # What is positive by nature scatters by a factor, and must not get a limit below zero.
    log = quantity.log or quantity.dimension == dim.FREQUENCY
    size = 1.0 if log else float(np.nanmax(np.abs(values[:references]), initial=0.0))
    least = (
        _LEAST_LOG_SCATTER
        if quantity.log
        else _LEAST_COUNT_SCATTER
        if quantity.whole
        else _LEAST_SCATTER * size
    )
    limits = control_limits(values[:references], least_scatter=least, log=log)
    if limits is None:
        return Trend(quantity, values, None, np.zeros(len(values), int), "unknown")
    if quantity.key in _ONE_SIDED:
        limits = limits._replace(low=-math.inf)
    if quantity.key == "damage_score":
        # Beyond its own threshold a record is called damaged, however the reference runs scatter.
        limits = limits._replace(high=min(limits.high, 1.0))
    outside = (values > limits.high).astype(int) - (values < limits.low)
    side = has_left(np.where(np.isfinite(values), outside, np.nan)[references:])
    state = "unknown" if side is None else ("within", "above", "below")[side]
    return Trend(quantity, values, limits, outside, state)


SECTION = ReportSection(
    "Trends",
    94,
    "Shewhart's three-sigma limits for single values, from the first runs and widened by Student's t for "
    "their number. A result is out when the latest run, or two of the latest three, are beyond them.",
    automatic=False,
)
ANALYSIS = Analysis("trends", TrendsParameters, compute, record="unused", setup="unused", section=SECTION)
