"""The result of the harmonics analysis, and how it is presented."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from engine.analyses.base import Result, Tone
from engine.analyses.fatigue_comparison import HarmonicRatios
from engine.analyses.harmonics_signals import PLANES, Content, harmonic_ratios
from engine.core import dimensions as dim
from engine.core.dimensions import Dimension, UnitSystem
from engine.core.errors import counted
from engine.core.presentation import Axis, Column, Curve, Figure, Layer, Mark, Table
from engine.core.record import Floats
from engine.signals.harmonics import ORDERS
from engine.signals.orbits import Orbit
from engine.signals.planes import PlaneSignal
from engine.signals.steady import Course, SteadyWindow
from engine.signals.traces import Trace
from engine.signals.waves import Region, Waves


@dataclass(frozen=True, eq=False)
class Station:
    signal: PlaneSignal
    plane: str
    content: Content

    @property
    def position(self) -> float:
        return self.signal.position

    @property
    def sensor(self) -> int:
        return self.signal.facing[0].index


@dataclass(frozen=True, eq=False, kw_only=True)
class HarmonicsResult(Result):
    traces: tuple[Trace, ...]
    direction: str
    kind: str
    dimension: Dimension
    position_axis: Axis
    fundamental: float | None = None
    """Hz. Where it is None, nothing else was found either."""
    course: Course | None = None
    stations: tuple[Station, ...] = ()
    """Of both planes, by rising position."""
    orbits: dict[int, Orbit] = field(default_factory=dict)
    """By the place in `stations` of the cross-flow signal."""
    waves: Waves | None = None

    def plane(self, name: str) -> list[Station]:
        return [station for station in self.stations if station.plane == name]

    @cached_property
    def ratios(self) -> HarmonicRatios:
        contents = [station.content for station in self.plane(self.direction)]
        return harmonic_ratios(contents) if contents else HarmonicRatios(*[math.nan] * 4)

    @property
    def worst(self) -> Station | None:
        """The station of most damage in the chosen plane."""
        damaged = [station for station in self.plane(self.direction) if station.content.total_damage > 0]
        return max(damaged, key=lambda station: station.content.total_damage, default=None)

    @property
    def windows(self) -> tuple[SteadyWindow, ...]:
        return self.course.windows if self.course else ()

    @property
    def offered_windows(self) -> list[SteadyWindow]:
        """Those that would change the time range."""
        whole = (
            max(len(station.signal.traces[0]) / station.signal.traces[0].rate for station in self.stations)
            if self.stations
            else 0.0
        )
        return [window for window in self.windows if window.end - window.start < 0.95 * whole]

    @property
    def regions(self) -> list[Region]:
        return self.waves.regions() if self.waves else []

    def travels(self, region: Region) -> str | None:
        """Whether its wave goes "up" or "down" the riser, where it travels."""
        return {1: "up", -1: "down"}.get(region.direction * (-1 if self.position_axis.reversed else 1))

    def headline(self, units: UnitSystem = "si") -> str:
        if self.fundamental is None:
            return "Cannot tell, because no frequency stands out of the noise"
        text = f"Fundamental {dim.FREQUENCY.format(self.fundamental)}"
        low, high = (2, 4) if self.direction == "in-line" else (1, 3)
        largest = np.fmax.reduce([station.content.rms for station in self.plane(self.direction)])
        if largest[low - 1] > 0 and not math.isnan(largest[high - 1]):
            ratio = largest[high - 1] / largest[low - 1]
            text += f"; {high}x reaches {ratio:.2f} times the {self.kind} of {low}x"
        if self.worst and not math.isnan(share := self.worst.content.damage_shares[:low].sum()):
            text += f", and {low}x alone does {min(share, 1):.0%} of the worst damage"
        return text

    def tone(self) -> Tone:
        return "warning" if self.fundamental is None else "neutral"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        if self.fundamental is None:
            return []
        notes = [f"Bands of ±{dim.FREQUENCY.format(self.fundamental / 2, digits=4)}"]
        notes += [counted(len(found), f"{name} station") for name in PLANES if (found := self.plane(name))]
        if self.windows:
            notes.append(f"Steady from {self.windows[0].start:.4g} s to {self.windows[0].end:.4g} s")
        if self.waves and not np.isnan(self.waves.speed).all():
            notes.append(f"Wave speed {dim.SPEED.format(float(np.nanmedian(self.waves.speed)), units)}")
        return notes

    def values(self) -> dict[str, Any]:
        def of_plane(stations: Sequence[Station]) -> dict[str, Any]:
            return {
                "positions_m": [station.position for station in stations],
                "rms": [station.content.rms for station in stations],
                "damage_share": [station.content.damage_shares for station in stations],
            }

        return {
            "fundamental_hz": self.fundamental,
            "third_to_first": self.ratios.third_to_first,
            "fifth_to_first": self.ratios.fifth_to_first,
            "total_to_first_damage": self.ratios.total_to_first,
            "rayleigh_to_rainflow": self.ratios.rayleigh_to_rainflow,
            "direction": self.direction,
            "kind": self.kind,
            **{name.replace("-", "_"): of_plane(self.plane(name)) for name in PLANES},
            "steady_windows": [
                {"start_s": each.start, "end_s": each.end, "frequency_hz": each.frequency}
                for each in self.windows
            ],
            "orbits": [
                {
                    "position_m": self.stations[row].position,
                    "phase_deg": orbit.phase,
                    "in_line_to_cross_flow": orbit.ratio,
                    "locking": orbit.locking,
                    "shape": orbit.shape,
                }
                for row, orbit in self.orbits.items()
            ],
            "regions": [
                {
                    "start_m": each.start,
                    "end_m": each.end,
                    "behaviour": each.behaviour,
                    "travels": self.travels(each),
                    "wave_speed_m_per_s": each.speed,
                }
                for each in self.regions
            ],
        }

    def tables(self) -> list[Table]:
        if self.fundamental is None:
            return []
        tables = [self._summary(self.fundamental), self._stations_table()]
        if self.direction == "cross-flow" and self.kind == "strain":
            tables.insert(1, self.ratios.table())
        others = (self._windows_table(), self._regions_table(), self._orbits_table())
        return tables + [table for table in others if len(table)]

    def figures(self) -> list[Figure]:
        figures = [self.rms_figure(name) for name in PLANES]
        figures += [self.damage_figure(), self.course_figure(), self.waves_figure(), self.phase_figure()]
        return [figure for figure in (*figures, self.orbit_figure(None)) if figure]

    def rms_figure(self, plane: str) -> Figure | None:
        if not (stations := self.plane(plane)):
            return None
        rms = np.array([station.content.rms for station in stations])
        layers = [_along(rms[:, n], stations, f"{order}x", n) for n, order in enumerate(ORDERS)]
        return self._figure(
            f"{plane.capitalize()} harmonics", Axis(f"RMS {self.kind}", self.dimension), layers
        )

    def damage_figure(self) -> Figure | None:
        if self.worst is None:
            return None
        stations, low = self.plane(self.direction), 2 if self.direction == "in-line" else 1
        damage = np.array([[*each.content.damage_up_to, each.content.total_damage] for each in stations])
        shown = (
            (low - 1, f"Up to {low}x", low - 1),
            (low + 1, f"Up to {low + 2}x", low + 1),
            (-1, "All", "muted"),
        )
        layers = [
            _along(damage[:, n] * dim.SECONDS_PER_YEAR, stations, label, colour) for n, label, colour in shown
        ]
        return self._figure("Damage by harmonic", Axis("Damage", dim.PER_YEAR), layers)

    def course_figure(self) -> Figure | None:
        if self.course is None:
            return None
        marks = [Mark("x", each.start, each.end, "steady", "good") for each in self.windows]
        middle = float(np.nanmedian(self.course.frequency))
        axis = Axis("Frequency", dim.FREQUENCY, limits=(0.5 * middle, 1.5 * middle))
        layers: tuple[Layer, ...] = (*marks, Curve(self.course.time, self.course.frequency))
        return Figure("The strongest frequency over time", Axis("Time", dim.TIME), axis, layers)

    def waves_figure(self) -> Figure | None:
        if self.waves is None:
            return None
        marks = [Mark("y", each.start, each.end, colour="good") for each in self.regions if each.direction]
        curve = Curve(self.waves.travelling, self.waves.positions, style="line+points")
        axis = Axis("0 standing, +1 away from the datum", limits=(-1.05, 1.05))
        return self._figure("Travelling waves", axis, [*marks, curve])

    def phase_figure(self) -> Figure | None:
        if not self.orbits:
            return None
        stations = [self.stations[row] for row in self.orbits]
        points = _along(np.array([orbit.phase for orbit in self.orbits.values()]), stations, "", 0, "points")
        return self._figure("Phase of the orbits", Axis("Phase of 2x", dim.ANGLE, limits=(0, 360)), [points])

    def orbit_figure(self, sensor: int | None) -> Figure | None:
        """At the station nearest to a sensor, or where the vibration is strongest."""
        if not self.orbits:
            return None
        near = None if sensor is None or sensor >= len(self.traces) else self.traces[sensor].position
        row = min(
            self.orbits,
            key=lambda n: (
                -self.stations[n].content.rms[0] if near is None else abs(self.stations[n].position - near)
            ),
        )
        orbit = self.orbits[row]
        layers = (
            Curve(orbit.in_line, orbit.cross_flow, f"{orbit.phase:.0f}°: {orbit.shape}"),
            Curve(orbit.in_line[:3], orbit.cross_flow[:3], "then", "line+points", 1),
            Curve(orbit.in_line[:1], orbit.cross_flow[:1], "first", "points", "danger"),
        )
        x, y = Axis("Downstream, over the cross-flow amplitude"), Axis("Across the flow")
        return Figure(f"Orbit at {self.stations[row].signal.name}", x, y, layers, equal_axes=True)

    def _figure(self, title: str, axis: Axis, layers: Sequence[Layer]) -> Figure:
        return Figure(title, axis, self.position_axis, tuple(layers), along_riser=True)

    def _summary(self, fundamental: float) -> Table:
        columns = [
            Column("Harmonic", [f"{order}x" for order in ORDERS]),
            Column("Frequency", np.array(ORDERS) * fundamental, dim.FREQUENCY, 3),
        ]
        for name in PLANES:
            if stations := self.plane(name):
                rms = np.array([station.content.rms for station in stations])
                where = np.array([station.position for station in stations])[
                    np.nan_to_num(rms).argmax(axis=0)
                ]
                columns.append(Column(f"Largest {name} RMS", rms.max(axis=0), self.dimension, 3))
                columns.append(Column("At", np.where(np.isnan(rms[0]), np.nan, where), dim.LENGTH, 4))
        if worst := self.worst:
            columns.append(
                Column("Share of the worst damage", worst.content.damage_shares, dim.FRACTION, decimals=1)
            )
        return Table("Harmonics", tuple(columns))

    def _stations_table(self) -> Table:
        stations = self.stations
        rms = np.array([station.content.rms for station in stations])
        columns = [
            Column("Channel", [station.signal.name for station in stations]),
            Column("Plane", [station.plane for station in stations]),
            Column("Position", [station.position for station in stations], dim.LENGTH, 5),
            *(Column(f"{order}x", rms[:, n], self.dimension, 3) for n, order in enumerate(ORDERS)),
        ]
        if self.worst:
            shares = [station.content.damage_shares[0] for station in stations]
            columns.append(Column("Damage of 1x alone", shares, dim.FRACTION, decimals=1))
        return Table(
            "Harmonics at each station", tuple(columns), tuple(station.sensor for station in stations)
        )

    def _windows_table(self) -> Table:
        columns = (
            Column("Start", [each.start for each in self.windows], dim.TIME),
            Column("End", [each.end for each in self.windows], dim.TIME),
            Column("Frequency", [each.frequency for each in self.windows], dim.FREQUENCY, 3),
        )
        return Table("Steady windows", columns)

    def _regions_table(self) -> Table:
        regions = self.regions
        columns = (
            Column("From", [each.start for each in regions], dim.LENGTH),
            Column("To", [each.end for each in regions], dim.LENGTH),
            Column("Wave", [f"{each.behaviour} {self.travels(each) or ''}".rstrip() for each in regions]),
            Column("Speed", [each.speed for each in regions], dim.SPEED, 3),
        )
        return Table("Waves", columns)

    def _orbits_table(self) -> Table:
        stations, orbits = [self.stations[row] for row in self.orbits], self.orbits.values()
        columns = (
            Column("Position", [station.position for station in stations], dim.LENGTH, 5),
            Column("Phase", [orbit.phase for orbit in orbits], dim.ANGLE, decimals=0),
            Column("In-line over cross-flow", [orbit.ratio for orbit in orbits], dim.NUMBER, 2),
            Column("Locking", [orbit.locking for orbit in orbits], dim.NUMBER, decimals=2),
            Column("Shape", [orbit.shape for orbit in orbits]),
        )
        return Table("Orbits", columns, tuple(station.sensor for station in stations))


def _along(
    values: Floats, stations: Sequence[Station], label: str, colour: Any, style: Any = "line+points"
) -> Curve:
    positions = [station.position for station in stations]
    return Curve(values, positions, label, style, colour, tuple(station.sensor for station in stations))
