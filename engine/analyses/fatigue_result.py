"""The result of the fatigue analysis, and how it is presented."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.base import Result, Tone
from engine.analyses.fatigue_comparison import METHOD_TITLES, Comparison
from engine.analyses.reconstruct_result import ReconstructResult, life_of
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem, format_life, format_number
from engine.core.presentation import Axis, Column, Curve, Figure, Image, Layer, Mark, Table
from engine.core.record import Floats
from engine.core.riser import WallLoss
from engine.fatigue.sn_curves import SNCurve
from engine.fatigue.tally import Tally
from engine.signals.traces import Trace

_RANGE_AXIS = Axis("Stress range", dim.STRESS)
_CLEARLY_WORSE = 1.05


@dataclass(frozen=True, eq=False)
class GaugeFatigue:
    trace: Trace
    position: float
    damage_per_year: float
    exposure: float
    """Seconds, without the gaps."""
    tally: Tally


@dataclass(frozen=True)
class Place:
    """A point that is judged from gauges without being one: around a station, or at a wall loss."""

    position: float
    damage_per_year: float
    angle: float | None = None
    loss: WallLoss | None = None
    stress_factor: float = 1.0
    source: str = ""

    @property
    def life(self) -> float:
        return life_of(self.damage_per_year)


@dataclass(frozen=True, eq=False, kw_only=True)
class FatigueResult(Result):
    traces: tuple[Trace, ...]
    """Every sensor, assessed or not."""
    gauges: tuple[GaugeFatigue, ...]
    around: tuple[Place, ...]
    thinned: tuple[Place, ...]
    curve: SNCurve
    scf: float
    design_factor: float
    direction: str
    method: str
    upsample: int
    position_axis: Axis
    touchdown: tuple[float, float] | None = None
    """The stretch where a catenary bends most."""
    comparison: Comparison | None = None
    between: ReconstructResult | None = None
    """The reconstruction between the gauges, which the window adds once it is ready."""
    _borrowed_warnings: int = 0

    @property
    def worst_gauge(self) -> GaugeFatigue:
        return max(self.gauges, key=lambda gauge: gauge.damage_per_year)

    @property
    def worst(self) -> Place:
        """Of the gauges in this direction and the wall losses."""
        at_gauge = Place(self.worst_gauge.position, self.worst_gauge.damage_per_year)
        return max((at_gauge, *self.thinned), key=lambda place: place.damage_per_year)

    @property
    def worse_around(self) -> Place | None:
        """The worst point around the pipe, where it is worse than `worst` by more than a rounding."""
        worse = [place for place in self.around if place.damage_per_year > 1.01 * self.worst.damage_per_year]
        return max(worse, key=lambda place: place.damage_per_year, default=None)

    @property
    def hot_spot(self) -> Place | None:
        """The reconstruction's worst point, where it is clearly worse than all that was measured."""
        if self.between is None or self.between.hot_spot is None or self.method != "rainflow":
            return None
        if self.between.is_guess:
            return None
        row = self.between.hot_spot
        place = Place(float(self.between.along.positions[row]), float(self.between.damage_per_year[row]))
        measured = (self.worse_around or self.worst).damage_per_year
        return place if place.damage_per_year > _CLEARLY_WORSE * measured else None

    @property
    def damage_per_year(self) -> Floats:
        """One value for each sensor, NaN where it was left out."""
        return self._per_sensor(lambda gauge: gauge.damage_per_year)

    def with_between(self, between: ReconstructResult | None) -> FatigueResult:
        """With a reconstruction and its warnings, in place of any earlier one."""
        own = self.warnings[: len(self.warnings) - self._borrowed_warnings]
        warnings = tuple(dict.fromkeys((*own, *(between.warnings if between else ()))))
        return replace(self, between=between, warnings=warnings, _borrowed_warnings=len(warnings) - len(own))

    def gauge(self, sensor: int | None) -> GaugeFatigue:
        """The gauge with this index, or the worst where that one was not assessed."""
        return next((gauge for gauge in self.gauges if gauge.trace.index == sensor), self.worst_gauge)

    def headline(self, units: UnitSystem = "si") -> str:
        place = self.worse_around or self.worst
        text = f"Shortest life {format_life(place.life)}, at {dim.LENGTH.format(place.position, units)}"
        if place.angle is not None:
            text += f", {place.angle:.0f}° around the pipe"
        if place.loss:
            text += f", where {place.loss.depth_fraction:.0%} of the wall is lost"
        if self.design_factor != 1:
            text += (
                f" ({format_life(place.life / self.design_factor)} with design factor {self.design_factor:g})"
            )
        if self.method != "rainflow":
            text += f", by {METHOD_TITLES[self.method]}"
        if spot := self.hot_spot:
            where = dim.LENGTH.format(spot.position, units)
            text += f"; away from the gauges, {format_life(spot.life)} at {where}"
        return text

    def tone(self) -> Tone:
        life = (self.hot_spot or self.worse_around or self.worst).life
        return "danger" if life < self.design_factor else "neutral"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        worst = self.worst_gauge
        model = worst.tally.model
        damage = format_number((self.worse_around or self.worst).damage_per_year)
        notes = [
            f"Damage {damage} per year, if these {dim.TIME.format(worst.exposure)} went on",
            f"{len(self.gauges)} {self.direction} gauges"
            if len(self.gauges) > 1
            else f"1 {self.direction} gauge",
            f"Curve {self.curve.title}",
            f"SCF {self.scf:g}",
        ]
        if model.thickness_factor != 1:
            notes.append(f"Thickness factor {model.thickness_factor:.3f}")
        if model.tensile_strength:
            notes.append(f"Goodman with {dim.STRESS.format(model.tensile_strength, units)}")
        if any(gauge.trace.sensor and gauge.trace.sensor.radius for gauge in self.gauges):
            notes.append("Strain scaled from the gauges' radius to the outer surface")
        if self.upsample > 1:
            notes.append(f"Upsampled {self.upsample} times")
        if self.comparison:
            notes += self.comparison.notes
        if self.between and self.between.hot_spot is not None and not self.between.is_guess:
            notes += [
                f"Reconstructed hot spot {self.between.hot_spot_text(units)}",
                self.between.method_note(),
            ]
        return notes

    def values(self) -> dict[str, Any]:
        def place_values(place: Place) -> dict[str, Any]:
            return {
                "position_m": place.position,
                "damage_per_year": place.damage_per_year,
                "life_years": place.life,
            }

        curve = self.curve
        return {
            "positions_m": [trace.position for trace in self.traces],
            "damage_per_year": self.damage_per_year,
            "life_years": self.worst.life,
            "worst_position_m": self.worst.position,
            "design_life_years": self.worst.life / self.design_factor,
            "channels": [trace.name for trace in self.traces],
            "status": [trace.status for trace in self.traces],
            "damage": self._per_sensor(lambda gauge: gauge.tally.damage),
            "exposure_s": self._per_sensor(lambda gauge: gauge.exposure),
            "cycles": self._per_sensor(lambda gauge: gauge.tally.cycles),
            "largest_range_pa": self._per_sensor(lambda gauge: gauge.tally.largest_range),
            "circumference": [{**place_values(place), "angle_deg": place.angle} for place in self.around],
            "wall_loss": [
                {**place_values(place), "stress_factor": place.stress_factor, "strain_from": place.source}
                for place in self.thinned
            ],
            "method": self.method,
            "direction": self.direction,
            "curve": {
                key: getattr(curve, key) for key in ("title", "m", "log_a", "m2", "log_a2", "knee_cycles")
            },
            "scf": self.scf,
            "design_factor": self.design_factor,
            **(self.comparison.values(len(self.traces)) if self.comparison else {}),
        }

    def tables(self) -> list[Table]:
        def status(trace: Trace) -> str:
            assessed = any(gauge.trace is trace for gauge in self.gauges)
            return trace.status if assessed or not trace.usable else "not assessed"

        gauges = (
            Column("Channel", [trace.name for trace in self.traces]),
            Column("Position", [trace.position for trace in self.traces], dim.LENGTH, 5),
            Column("Damage", self.damage_per_year, dim.PER_YEAR, 6),
            Column("Life", [life_of(damage) for damage in self.damage_per_year], dim.YEARS),
            Column("Cycles", self._per_sensor(lambda gauge: gauge.tally.cycles), dim.NUMBER),
            Column("Largest range", self._per_sensor(lambda gauge: gauge.tally.largest_range), dim.STRESS),
            Column("Exposure", self._per_sensor(lambda gauge: gauge.exposure), dim.TIME),
            Column("Status", [status(trace) for trace in self.traces]),
        )
        tables = [Table("Gauges", gauges, tuple(trace.index for trace in self.traces))]
        if self.comparison:
            tables += self.comparison.tables(self.worst_gauge.trace.index)
        if self.between:
            tables += self.between.tables()
        if self.around:
            angles = Column("Worst angle", [place.angle for place in self.around], dim.ANGLE, 3)
            tables.append(_place_table("Around the pipe", self.around, angles))
        if self.thinned:
            factors = Column("Stress factor", [place.stress_factor for place in self.thinned], dim.NUMBER)
            sources = Column("Strain from", [place.source for place in self.thinned])
            tables.append(_place_table("At wall losses", self.thinned, factors, sources))
        return tables

    def figures(self) -> list[Figure]:
        along = [self.along_figure(life=True), self.along_figure(life=False)]
        return [*along, self.histogram_figure(None), self.matrix_figure(None), self.sn_figure(None)]

    def along_figure(self, *, life: bool) -> Figure:
        def series(items: Any, label: str, **look: Any) -> Curve:
            damage = np.array([item.damage_per_year for item in items])
            shown = 1 / np.where(damage > 0, damage, np.nan) if life else damage
            return Curve(shown, [item.position for item in items], label, **look)

        gauges = sorted(self.gauges, key=lambda gauge: gauge.position)
        others = (self.around, "Worst around the pipe", 1), (self.thinned, "At a wall loss", "danger")
        beside = [
            *(self.between.damage_layers(life=life) if self.between else ()),
            *(self.comparison.layers(self.method, life=life) if self.comparison else ()),
        ]
        label = "At the gauges" if self.around or self.thinned or (beside and not life) else ""
        layers: list[Layer] = [
            *([Mark("y", *self.touchdown, "Touchdown")] if self.touchdown else ()),
            *beside,
            series(
                gauges,
                label,
                style="points" if self.between else "line+points",
                sensors=tuple(gauge.trace.index for gauge in gauges),
            ),
            *(
                series(places, name, style="points", colour=colour)
                for places, name, colour in others
                if places
            ),
            Mark("y", (self.hot_spot or self.worse_around or self.worst).position, colour="danger"),
        ]
        axis = Axis("Life", dim.YEARS, log=True) if life else Axis("Damage", dim.PER_YEAR)
        return Figure(
            f"{axis.label} along the riser", axis, self.position_axis, tuple(layers), along_riser=True
        )

    def histogram_figure(self, sensor: int | None) -> Figure:
        gauge = self.gauge(sensor)
        histogram = gauge.tally.histogram
        used = histogram.ranges_in_use
        edges = histogram.range_edges[: used + 1]
        counts = histogram.counts.sum(axis=0)[:used]
        damage = histogram.damage[:used] / (gauge.tally.damage or 1.0)
        layers = (
            Curve(edges, counts / counts.sum(), f"Of the {gauge.tally.cycles:,.10g} cycles", "bars"),
            Curve(edges, damage, "Of the damage", "bars", 1),
        )
        return Figure(f"Cycles at {gauge.trace.name}", _RANGE_AXIS, Axis("Share", dim.FRACTION), layers)

    def matrix_figure(self, sensor: int | None) -> Figure:
        gauge = self.gauge(sensor)
        histogram = gauge.tally.histogram
        used = histogram.ranges_in_use
        counts = np.where(histogram.counts > 0, histogram.counts, np.nan)[:, :used]
        image = Image(
            _centres(histogram.range_edges)[:used],
            _centres(histogram.mean_edges),
            counts,
            Axis("Cycles", log=True),
        )
        return Figure(
            f"Range and mean at {gauge.trace.name}", _RANGE_AXIS, Axis("Mean stress", dim.STRESS), (image,)
        )

    def sn_figure(self, sensor: int | None) -> Figure:
        gauge = self.gauge(sensor)
        histogram = gauge.tally.histogram
        counts = histogram.counts.sum(axis=0)
        ranges = _centres(histogram.range_edges)[counts > 0]
        exceeded = np.cumsum(counts[counts > 0][::-1])[::-1]
        low, high = ranges.min() / 1.5, ranges.max() * 2
        line = np.array([low, np.clip(self.curve.knee_stress, low, high), high])
        layers = (
            Curve(self.curve.cycles_to_failure(line), line, "S-N curve", colour="danger"),
            Curve(exceeded, ranges, "Counted", "points"),
            Curve(exceeded * dim.SECONDS_PER_YEAR / gauge.exposure, ranges, "In a year", "line", 1),
        )
        x, y = Axis("Cycles of this range or more", log=True), Axis("Stress range", dim.STRESS, log=True)
        return Figure(f"S-N curve and ranges at {gauge.trace.name}", x, y, layers)

    def _per_sensor(self, value: Callable[[GaugeFatigue], float]) -> Floats:
        values = np.full(len(self.traces), np.nan)
        for gauge in self.gauges:
            values[gauge.trace.index] = value(gauge)
        return values


def _place_table(title: str, places: tuple[Place, ...], *details: Column) -> Table:
    columns = (
        Column("Position", [place.position for place in places], dim.LENGTH, 5),
        *details,
        Column("Damage", [place.damage_per_year for place in places], dim.PER_YEAR, 6),
        Column("Life", [place.life for place in places], dim.YEARS),
    )
    return Table(title, columns)


def _centres(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2
