"""The drag coefficients along a riser, and how they are presented."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.base import Result, Tone
from engine.analyses.tow import TowResult
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.presentation import Axis, Band, Column, Curve, Figure, Layer, Table
from engine.core.record import Flags, Floats
from engine.core.riser import Section
from engine.core.setup import Setup
from engine.hydro.towed import TowedShape
from engine.signals.stations import Station


class SectionDrag(NamedTuple):
    name: str
    covering: str
    start_m: float
    end_m: float
    stations: int
    drag_coefficient: float
    spread: float
    """The standard deviation among its stations."""
    amplified_drag_coefficient: float


@dataclass(frozen=True, eq=False, kw_only=True)
class DragResult(Result):
    """Arrays hold one value per station, in the setup's order, with NaN where there is none."""

    setup: Setup
    stations: tuple[Station, ...]
    positions: Floats
    coefficients: Floats
    errors: Floats
    corrected: Floats
    """For what the beam's stiffness and weight carry."""
    reliable: Flags
    """Good enough to count in a mean."""
    remarks: tuple[str, ...]
    curvature: Floats
    twist: Floats
    tension: Floats
    speed: Floats
    rms_over_d: Floats
    amplified: Floats
    towed: TowedShape | None
    from_angle: bool
    zero: str
    load_cell: str | None
    along: Axis

    @property
    def mean(self) -> float:
        return _mean(self.coefficients[self.reliable])

    @property
    def sections(self) -> list[SectionDrag]:
        """Each run of stations that lie in one section of the setup, or in none."""
        riser = self.setup.riser
        groups: list[tuple[Section | None, list[int]]] = []
        for index in np.argsort(self.positions).tolist():
            place = self.positions[index]
            section = next((s for s in reversed(riser.section) if s.start <= place <= s.end), None)
            if not groups or groups[-1][0] is not section:
                groups.append((section, [index]))
            else:
                groups[-1][1].append(index)
        found = []
        for section, members in groups:
            good = [index for index in members if self.reliable[index]]
            covering = riser.value_at("covering", self.positions[members[0]])
            found.append(
                SectionDrag(
                    (section and section.name) or covering.capitalize(),
                    covering,
                    float(self.positions[members[0]]),
                    float(self.positions[members[-1]]),
                    len(good),
                    _mean(self.coefficients[good]),
                    float(self.coefficients[good].std(ddof=1)) if len(good) > 1 else np.nan,
                    _mean(self.amplified[good]),
                )
            )
        return found

    def per_sensor(self) -> Floats:
        values = np.full(len(self.setup.sensor), np.nan)
        for station, coefficient in zip(self.stations, self.coefficients, strict=True):
            values[[trace.index for trace in station.traces]] = coefficient
        return values

    def headline(self, units: UnitSystem = "si") -> str:
        if not self.reliable.any():
            return "Cannot tell the drag: no station gives a coefficient within 25%"
        largest = int(np.where(self.reliable, self.coefficients, -1).argmax())
        return (
            f"Mean drag coefficient {self.mean:.2f}; largest {self.coefficients[largest]:.2f}, "
            f"at {dim.LENGTH.format(self.positions[largest], units)}"
        )

    def tone(self) -> Tone:
        return "neutral" if self.reliable.mean() > 0.5 and self.zero else "warning"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        notes = [
            f"{self.reliable.sum()} of {len(self.positions)} stations are within 25% and count in the means"
        ]
        notes.append(f"Zeroed with {self.zero}" if self.zero else "Not zeroed")
        if not np.isnan(formula := _mean(self.amplified[self.reliable])):
            measured = _mean(self.coefficients[self.reliable & ~np.isnan(self.amplified)])
            notes.append(f"Bare pipe {measured:.2f}, against {formula:.2f} by the amplification formula")
        if self.load_cell:
            notes.append(f"Tension from {self.load_cell}")
        return notes + ([self._tow().headline(units)] if self.towed else [])

    def values(self) -> dict[str, Any]:
        return {
            "positions_m": self.positions,
            "drag_coefficient": self.coefficients,
            "drag_coefficient_std": self.errors,
            "corrected_drag_coefficient": self.corrected,
            "amplified_drag_coefficient": self.amplified,
            "mean_drag_coefficient": self.mean,
            "reliable": self.reliable,
            "remarks": self.remarks,
            "curvature_per_m": self.curvature,
            "twist_deg": self.twist,
            "tension_n": self.tension,
            "normal_speed_m_per_s": self.speed,
            "rms_over_d": self.rms_over_d,
            "sections": [section._asdict() for section in self.sections],
            "towed": self._tow().values() if self.towed else None,
        }

    def tables(self) -> list[Table]:
        stations = (
            Column("Position", self.positions, dim.LENGTH),
            Column("Drag coefficient", self.coefficients, dim.NUMBER, decimals=2),
            Column("Error", self.errors, dim.NUMBER, decimals=2),
            Column("Corrected", self.corrected, dim.NUMBER, decimals=2),
            Column("By formula", self.amplified, dim.NUMBER, decimals=2),
            Column("Current", self.speed, dim.SPEED, 3),
            Column("Tension", self.tension, dim.FORCE),
            Column("Twist", self.twist, dim.ANGLE, decimals=0),
            Column("Remark", self.remarks),
        )
        names, coverings, starts, ends, counts, means, spreads, formula = zip(*self.sections, strict=True)
        sections = (
            Column("Section", names),
            Column("Covering", coverings),
            Column("From", starts, dim.LENGTH),
            Column("To", ends, dim.LENGTH),
            Column("Stations", counts),
            Column("Drag coefficient", means, dim.NUMBER, decimals=2),
            Column("Spread", spreads, dim.NUMBER, decimals=2),
            Column("By formula", formula, dim.NUMBER, decimals=2),
        )
        tables = [Table("Sections", sections), Table("Stations", stations, self._sensors(slice(None)))]
        return tables + (self._tow().tables() if self.towed else [])

    def figures(self) -> list[Figure]:
        towed = self._tow().figures() if self.towed else []
        return [self.drag_figure(), self.curvature_figure(), self.amplification_figure(), *towed]

    def drag_figure(self) -> Figure:
        order = np.argsort(self.positions)
        order = order[~np.isnan(self.coefficients[order])]
        along, values, errors = self.positions[order], self.coefficients[order], self.errors[order]
        layers: list[Layer] = [Band(along, np.maximum(values - errors, 0), values + errors, axis="x")]
        if not np.isnan(self.amplified).all():
            layers.append(Curve(self.amplified[order], along, "By formula", "dashed", 1))
        layers.append(Curve(values, along, "Measured ± 1σ", "line+points", sensors=self._sensors(order)))
        top = 1.5 * float(np.max(self.coefficients[self.reliable], initial=2.0))
        axis = Axis("Drag coefficient", limits=(0.0, top))
        return Figure("Mean drag", axis, self.along, tuple(layers), along_riser=True)

    def curvature_figure(self) -> Figure:
        order = np.argsort(self.positions)
        curve = Curve(
            self.curvature[order], self.positions[order], "", "line+points", 2, self._sensors(order)
        )
        axis = Axis(
            "Curvature", dim.plain("1/m"), limits=(0.0, 1.1 * float(np.nanmax(self.curvature)) or 1.0)
        )
        return Figure("Mean bending", axis, self.along, (curve,), along_riser=True)

    def amplification_figure(self) -> Figure:
        shown = np.flatnonzero(self.reliable & ~np.isnan(self.amplified))
        shown = shown[np.argsort(self.rms_over_d[shown])]
        layers = (
            Curve(self.rms_over_d[shown], self.amplified[shown], "By formula", "dashed", 1),
            Curve(
                self.rms_over_d[shown],
                self.coefficients[shown],
                "Measured",
                "points",
                0,
                self._sensors(shown),
            ),
        )
        return Figure(
            "Drag of bare pipe against its vibration",
            Axis("Cross-flow RMS / D"),
            Axis("Drag coefficient"),
            layers,
        )

    def _sensors(self, rows: Any) -> tuple[int, ...]:
        return tuple(np.array([station.traces[0].index for station in self.stations])[rows].tolist())

    def _tow(self) -> TowResult:
        assert self.towed
        return TowResult(shape=self.towed, from_angle=self.from_angle, along=self.along)


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan
