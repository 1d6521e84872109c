"""A catenary riser's shape and motion, and how they are presented."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.analyses.base import Result, Tone
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.presentation import Axis, Column, Curve, Figure, Image, Layer, Mark, Note, Table
from engine.core.record import Channel, Complexes, Flags, Floats, Record
from engine.core.setup import Setup
from engine.hydro.catenary_motion import CatenaryMotion
from engine.structure.catenary import CatenaryShape, from_anchor

_MAPPED_CYCLES = 6


@dataclass(frozen=True, eq=False)
class Movement:
    """The motion's arcs are first those of `positions`, and then evenly spaced ones to draw."""

    positions: Floats
    sensors: tuple[int, ...] | None
    diameter: Floats
    times: Floats
    period: float
    low_pass: float
    clear: Flags
    motion: CatenaryMotion
    tangents: Complexes
    """Of the static shape."""
    left_out: Floats
    trusted: bool
    brief: bool

    @property
    def listed(self) -> slice:
        return slice(len(self.positions))

    @property
    def drawn(self) -> slice:
        return slice(len(self.positions), None)

    @cached_property
    def displacement(self) -> Floats:
        """m, normal to the static shape and positive upwards. Shape (times, arcs)."""
        return (self.motion.total / self.tangents).imag

    @cached_property
    def velocity(self) -> Floats:
        return np.asarray(np.gradient(self.displacement, self.times[1] - self.times[0], axis=0, edge_order=2))

    @cached_property
    def amplitudes(self) -> dict[str, Floats]:
        """Half the range of each part of the displacement, and of the velocity."""
        quasi_static = (self.motion.quasi_static / self.tangents).imag
        parts = {
            "total": self.displacement,
            "quasi-static": quasi_static,
            "dynamic": self.displacement - quasi_static,
            "velocity": self.velocity,
        }
        return {name: np.ptp(part[self.clear], axis=0) / 2 for name, part in parts.items()}

    @property
    def keulegan_carpenter(self) -> Floats:
        return 2 * np.pi * self.amplitudes["total"] / self.diameter

    def histories(self) -> Record:
        rate, moved = 1 / (self.times[1] - self.times[0]), self.motion.total
        quantities = (
            ("normal displacement", self.displacement, "m"),
            ("normal velocity", self.velocity, "m/s"),
            ("horizontal displacement", moved.real, "m"),
            ("vertical displacement", moved.imag, "m"),
        )
        return Record(
            tuple(
                Channel(
                    f"{name} at {place:.6g} m",
                    np.where(self.clear, row, np.nan),
                    unit,
                    rate,
                    float(self.times[0]),
                )
                for name, values, unit in quantities
                for place, row in zip(self.positions, values.T, strict=False)
            )
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class CatenaryResult(Result):
    setup: Setup
    shape: CatenaryShape
    weight: float
    frequencies: Floats
    along: Axis
    movement: Movement | None = None

    @property
    def touchdown(self) -> float | None:
        """m from the datum."""
        return float(from_anchor(self.setup, self.shape.touchdown)) if self.shape.vertex >= 0 else None

    @property
    def hang_off_angle(self) -> float:
        return float(np.degrees(self.shape.angle([self.shape.length])[0]))

    def headline(self, units: UnitSystem = "si") -> str:
        if (movement := self.movement) is None:
            lands = (
                "lifts its anchor"
                if self.touchdown is None
                else f"touches down at {dim.LENGTH.format(self.touchdown, units)}"
            )
            return f"The riser hangs off at {dim.ANGLE.format(self.hang_off_angle)} and {lands}"
        if not movement.trusted:
            return "Cannot tell the motion: the strain does not fit the top's motion"
        if movement.brief:
            return "Cannot tell the amplitude from about one cycle or less; the figures may be too small"
        largest = int(movement.amplitudes["total"].argmax())
        amplitude, place = (
            movement.amplitudes["total"][largest],
            from_anchor(self.setup, movement.motion.arcs[largest]),
        )
        return (
            f"Largest amplitude {dim.LENGTH.format(amplitude, units)}, "
            f"at {dim.LENGTH.format(float(place), units)}; "
            f"Keulegan-Carpenter number up to {movement.keulegan_carpenter.max():.0f}"
        )

    def tone(self) -> Tone:
        return (
            "warning" if self.movement and (self.movement.brief or not self.movement.trusted) else "neutral"
        )

    def notes(self, units: UnitSystem = "si") -> list[str]:
        if (movement := self.movement) is None:
            return ["The shape at rest. A record of the top's motion and the strain gives the motion"]
        motion = movement.motion
        notes = [f"Period about {dim.TIME.format(movement.period, digits=2)}"]
        if motion.modes:
            notes.append(
                f"{motion.used.sum()} stations and {motion.modes} modes, "
                f"below {dim.FREQUENCY.format(movement.low_pass)}"
            )
        else:
            notes.append("Quasi-static only")
        if zone := self._zone():
            notes.append(
                f"Quasi-static touchdown from {' to '.join(dim.LENGTH.format(end, units) for end in zone)}"
            )
        return notes

    def values(self) -> dict[str, Any]:
        shape = self.shape
        landing, top = shape.points([float(shape.touchdown), shape.length])
        static = {
            "catenary_parameter_m": shape.parameter,
            "span_m": top.real,
            "sag_length_m": shape.length - shape.touchdown,
            "sag_span_m": top.real - landing.real,
            "hang_off_angle_deg": self.hang_off_angle,
            "touchdown_position_m": self.touchdown,
            "horizontal_tension_n": self.weight * shape.parameter,
            "top_tension_n": self.weight * shape.tension_per_weight([shape.length])[0],
            "natural_frequencies_hz": self.frequencies,
        }
        if (movement := self.movement) is None:
            return static
        amplitudes, largest = movement.amplitudes, movement.amplitudes["total"].argmax()
        return static | {
            "positions_m": movement.positions,
            "displacement_amplitude_m": amplitudes["total"][movement.listed],
            "quasi_static_amplitude_m": amplitudes["quasi-static"][movement.listed],
            "dynamic_amplitude_m": amplitudes["dynamic"][movement.listed],
            "velocity_amplitude_m_per_s": amplitudes["velocity"][movement.listed],
            "keulegan_carpenter": movement.keulegan_carpenter[movement.listed],
            "max_amplitude_m": amplitudes["total"][largest],
            "max_amplitude_position_m": from_anchor(self.setup, movement.motion.arcs[largest]),
            "touchdown_range_m": self._zone(),
            "left_out_m": movement.left_out,
            "mode_count": movement.motion.modes,
            "low_pass_hz": movement.low_pass,
            "trusted": movement.trusted,
        }

    def tables(self) -> list[Table]:
        values = self.values()
        static = (
            Column("Hang-off angle", [self.hang_off_angle], dim.ANGLE),
            Column("Touchdown", [self.touchdown], dim.LENGTH),
            Column("Sag length", [values["sag_length_m"]], dim.LENGTH),
            Column("Its span", [values["sag_span_m"]], dim.LENGTH),
            Column("Least radius", [values["catenary_parameter_m"]], dim.LENGTH),
            Column("Horizontal tension", [values["horizontal_tension_n"]], dim.FORCE),
            Column("Top tension", [values["top_tension_n"]], dim.FORCE),
        )
        modes = (
            Column("Mode", range(1, len(self.frequencies) + 1)),
            Column("Frequency", self.frequencies, dim.FREQUENCY),
            Column("Period", 1 / self.frequencies, dim.TIME),
        )
        tables = [Table("At rest", static), Table("In-plane modes", modes)]
        if (movement := self.movement) is None:
            return tables
        motion = (
            Column("Position", movement.positions, dim.LENGTH),
            Column("Amplitude", values["displacement_amplitude_m"], dim.LENGTH, decimals=3),
            Column("Quasi-static", values["quasi_static_amplitude_m"], dim.LENGTH, decimals=3),
            Column("Dynamic", values["dynamic_amplitude_m"], dim.LENGTH, decimals=3),
            Column("Velocity", values["velocity_amplitude_m_per_s"], dim.SPEED, decimals=3),
            Column("KC", values["keulegan_carpenter"], dim.NUMBER, decimals=1),
            Column(
                "Remark",
                ["near touchdown, left out" if z in movement.left_out else "" for z in movement.positions],
            ),
        )
        return [Table("Motion", motion, movement.sensors), *tables]

    def figures(self) -> list[Figure]:
        return [self.plane_figure(), *self.along_figures()]

    def outline(self, sample: int, magnified: float = 1.0) -> Complexes:
        """The riser in its plane at one of the movement's times."""
        assert self.movement
        motion, drawn = self.movement.motion, self.movement.drawn
        return self.shape.points(motion.arcs[drawn]) + magnified * motion.total[sample, drawn]

    def plane_figure(self, magnified: float = 1.0) -> Figure:
        """At rest, and where the motion is at its two extremes."""
        rest = self.shape.points(np.linspace(0, self.shape.length, 201))
        layers: list[Layer] = [Mark("y", 0.0), Curve(rest.real, rest.imag, "At rest", colour="muted")]
        if movement := self.movement:
            swing = np.where(
                movement.clear, movement.displacement[:, movement.amplitudes["total"].argmax()], np.nan
            )
            extremes = [self.outline(int(pick(swing)), magnified) for pick in (np.nanargmin, np.nanargmax)]
            both = np.concatenate([extremes[0], [np.nan], extremes[1]])
            layers.append(Curve(both.real, both.imag, "Extremes", "dashed", 0))
        gauges = [(n, s.position) for n, s in enumerate(self.setup.sensor) if s.position is not None]
        left_out = movement.left_out if movement else ()
        for label, colour, out in (("Sensors", "muted", False), ("Left out", "warning", True)):
            if chosen := [(n, z) for n, z in gauges if np.isclose(z, left_out, atol=2e-3).any() == out]:
                numbers, places = zip(*chosen, strict=True)
                points = self.shape.points(from_anchor(self.setup, places))
                layers.append(Curve(points.real, points.imag, label, "points", colour, numbers))  # type: ignore[arg-type]
        if self.touchdown is not None and not movement:
            layers.append(Note(float(self.shape.touchdown), 0.0, "Touchdown"))
        title = "The riser in its plane" + (f", motion × {magnified:g}" if magnified != 1 else "")
        axes = Axis("From the anchor", dim.LENGTH), Axis("Height", dim.LENGTH)
        return Figure(title, *axes, tuple(layers), equal_axes=True)

    def along_figures(self) -> list[Figure]:
        """The amplitudes, the velocity's, the Keulegan-Carpenter number, and a map of the velocity."""
        if (movement := self.movement) is None:
            return []
        drawn = np.arange(len(movement.motion.arcs))[movement.drawn]
        drawn = drawn[np.argsort(from_anchor(self.setup, movement.motion.arcs[drawn]))]
        places, amplitudes = from_anchor(self.setup, movement.motion.arcs[drawn]), movement.amplitudes
        zone = [Mark("y", *ends, colour="warning")] if (ends := self._zone()) else []
        shown = slice(
            int(np.searchsorted(movement.times, movement.times[0] + _MAPPED_CYCLES * movement.period))
        )
        velocity = np.where(movement.clear[shown], movement.velocity[shown, drawn].T, np.nan)
        plots: dict[str, tuple[Axis, list[Layer]]] = {
            "Displacement": (
                Axis("Amplitude", dim.LENGTH, limits=(0.0, 1.3 * float(amplitudes["total"].max()) or 1.0)),
                [
                    Curve(amplitudes["quasi-static"][drawn], places, "Quasi-static", "dashed", 1),
                    Curve(amplitudes["dynamic"][drawn], places, "Dynamic", "dashed", 2),
                    Curve(amplitudes["total"][drawn], places, "Total"),
                ],
            ),
            "Velocity": (Axis("Amplitude", dim.SPEED), [Curve(amplitudes["velocity"][drawn], places)]),
            "Keulegan-Carpenter": (Axis("2π A / D"), [Curve(movement.keulegan_carpenter[drawn], places)]),
        }
        figures = [
            Figure(title, axis, self.along, (*zone, *layers), along_riser=True)
            for title, (axis, layers) in plots.items()
        ]
        image = Image(movement.times[shown], places, velocity, Axis("Velocity", dim.SPEED), "diverging")
        return [
            *figures,
            Figure("Normal velocity", Axis("Time", dim.TIME), self.along, (image,), along_riser=True),
        ]

    def _zone(self) -> tuple[float, float] | None:
        if self.movement is None or not self.movement.motion.touchdown.any():
            return None
        places = from_anchor(self.setup, self.movement.motion.touchdown)
        return float(places.min()), float(places.max())
