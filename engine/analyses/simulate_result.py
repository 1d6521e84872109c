"""The result of a simulation, and how it is presented."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from engine.analyses.base import Inputs, Result, Tone
from engine.analyses.simulate_overlay import Overlay
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.presentation import Axis, Band, Column, Curve, Figure, Layer, Mark, Table
from engine.simulate import Frame, Settings, Simulation
from engine.simulate.response import Plane, Response

_METHODS = {"fem": "finite elements", "fdm": "finite-difference intervals"}
_PER_DIAMETER = dim.plain("D", "diameters")


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulateResult(Result):
    run: Simulation
    response: Response
    settings: Settings
    path: Path | None = None
    setup_path: Path | None = None
    overlay: Overlay | None = None

    @property
    def diameter(self) -> float:
        """The riser's own hydrodynamic diameter in m, which sections do not change; NaN if it has none."""
        riser = self.run.setup.riser
        return float(
            riser.value_at("hydrodynamic_diameter", None)
            or riser.value_at("hydrodynamic_diameter", 0)
            or np.nan
        )

    @property
    def planes(self) -> dict[str, Plane]:
        return {"Cross-flow": self.response.cross_flow, "In-line": self.response.in_line}

    @property
    def largest_offset(self) -> float:
        return float(np.abs(self.response.in_line.mean).max())

    def headline(self, units: UnitSystem = "si") -> str:
        for name, plane in self.planes.items():
            if plane.frequency:
                size = dim.SMALL_LENGTH.format(plane.amplitude.max(), units)
                if self.run.setup.water.density:
                    size = f"{plane.amplitude.max() / self.diameter:.2f} diameters ({size})"
                frequency = dim.FREQUENCY.format(plane.frequency)
                return f"{name} vibration in mode {plane.dominant_mode} at {frequency}, up to {size}"
        return "The riser does not vibrate"

    def tone(self) -> Tone:
        return "warning" if self.run.cancelled else "neutral"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        run, response = self.run, self.response
        lead_in = f", after a lead-in of {dim.TIME.format(run.lead_in)}" if run.lead_in else ""
        notes = [
            f"Simulated {run.duration:.4g} s at {run.record.channels[0].sample_rate:g} Hz{lead_in}",
            f"{run.elements} {_METHODS[self.settings.method]}, steps of {dim.TIME.format(run.time_step)}",
        ]
        if self.settings.wake == "huang":
            notes.append("Huang's wake model, which gave about half the Delta Flume amplitudes")
        if response.std_top_tension:
            notes.append(f"Mean top tension {dim.FORCE.format(response.mean_top_tension, units, 4)}")
        if self.overlay:
            notes.append(self.overlay.summary())
        if self.path:
            notes.append(f"Written to {self.path}")
        if self.setup_path:
            notes.append(f"The setup has no sensors; those of the record are in {self.setup_path}")
        return notes

    def values(self) -> dict[str, Any]:
        run, response = self.run, self.response
        return {
            "cross_flow": self._plane_values(response.cross_flow),
            "in_line": self._plane_values(response.in_line),
            "max_mean_offset_over_d": self.largest_offset / self.diameter,
            "positions_m": response.positions,
            "mean_offset_m": response.in_line.mean,
            "mean_top_tension_n": response.mean_top_tension,
            "std_top_tension_n": response.std_top_tension,
            "duration_s": run.duration,
            "sample_rate_hz": run.record.channels[0].sample_rate,
            "cancelled": run.cancelled,
            "elements": run.elements,
            "time_step_s": run.time_step,
            "lead_in_s": run.lead_in,
            "path": self.path,
            "setup_path": self.setup_path,
            "overlay": self.overlay.values() if self.overlay else None,
        }

    def tables(self) -> list[Table]:
        planes = self.planes.values()
        scale, unit = (
            (self.diameter, _PER_DIAMETER) if self.run.setup.water.density else (1.0, dim.SMALL_LENGTH)
        )
        columns = (
            Column("Plane", list(self.planes)),
            Column("Frequency", [plane.frequency for plane in planes], dim.FREQUENCY),
            Column("Mode", [plane.dominant_mode for plane in planes]),
            Column("Largest amplitude", [plane.amplitude.max() / scale for plane in planes], unit, 3),
            Column("Mean RMS", [plane.std.mean() / scale for plane in planes], unit, 3),
            Column("Largest offset", [None, self.largest_offset / scale], unit, 3),
            Column("Travelling index", [plane.travelling_index for plane in planes], dim.NUMBER, 2),
        )
        return [Table("Response", columns), *([self.overlay.table()] if self.overlay else [])]

    def figures(self) -> list[Figure]:
        compared = [self.overlay.rms_figure(), self.overlay.spectrum_figure()] if self.overlay else []
        envelopes = [self.envelope_figure(name) for name in self.planes]
        return [*envelopes, self.offset_figure(), self.orbit_figure(), self.modes_figure(), *compared]

    def envelope_figure(self, name: str) -> Figure:
        """Both planes are drawn to one scale."""
        plane, positions = self.planes[name], self.response.positions
        reach = 1.08 * max(float(each.amplitude.max()) for each in self.planes.values()) or 1e-3
        colour = list(self.planes).index(name)
        layers = (
            Band(positions, plane.lowest, plane.highest, colour=colour, axis="x"),
            Curve(plane.std, positions, "RMS", colour=colour),
            *self._flaw_marks(),
        )
        axis = Axis("Motion", dim.SMALL_LENGTH, limits=(-reach, reach))
        return Figure(f"{name} envelope", axis, self._along(), layers, along_riser=True)

    def offset_figure(self) -> Figure:
        curve = Curve(self.response.in_line.mean, self.response.positions, colour=1)
        return Figure("Mean offset", Axis("In line", dim.LENGTH), self._along(), (curve,), along_riser=True)

    def orbit_figure(self, position: float | None = None, units: UnitSystem = "si") -> Figure:
        """The last few cycles at a position in m, or where the motion is largest."""
        return _orbit_figure(self.last_cycles(), position, units)

    def modes_figure(self) -> Figure:
        edges = np.arange(len(self.response.cross_flow.modal_std) + 1) + 0.5
        layers = tuple(
            Curve(edges, plane.modal_std, name, "bars", colour)
            for colour, (name, plane) in enumerate(self.planes.items())
        )
        return Figure(
            "Natural modes in the response", Axis("Mode", whole=True), Axis("RMS", dim.SMALL_LENGTH), layers
        )

    def last_cycles(self) -> Frame:
        """The end of the run, to animate."""
        motion = np.stack([self.response.in_line.orbit, self.response.cross_flow.orbit], axis=1)
        times = self.run.duration + np.arange(-len(motion), 0) * self.response.orbit_step
        return Frame(times, self.response.positions, motion)

    def _plane_values(self, plane: Plane) -> dict[str, Any]:
        return {
            "frequency_hz": plane.frequency,
            "dominant_mode": plane.dominant_mode,
            "max_amplitude_over_d": plane.amplitude.max() / self.diameter,
            "mean_std_over_d": plane.std.mean() / self.diameter,
            "max_std_over_d": plane.std.max() / self.diameter,
            "travelling_index": plane.travelling_index,
            "amplitude_m": plane.amplitude,
            "std_m": plane.std,
            "curvature_std_per_m": plane.curvature_std,
            "modal_std_m": plane.modal_std,
        }

    def _flaw_marks(self) -> list[Layer]:
        return [Mark("y", flaw.start, flaw.end, colour="danger") for flaw in self.settings.flaw]

    def _along(self) -> Axis:
        return Inputs(setup=self.run.setup).position_axis()


def live_figures(frame: Frame, along: Axis, units: UnitSystem) -> list[Figure]:
    """The cross-flow and in-line envelopes and the largest orbit of a running simulation's latest cycles."""
    motion = frame.displacement - frame.displacement.mean(axis=0)
    reach = 1.08 * float(np.abs(motion).max()) or 1e-3
    axis = Axis("Motion", dim.SMALL_LENGTH, limits=(-reach, reach))
    figures = []
    for colour, (name, plane) in enumerate((("Cross-flow", motion[:, 1]), ("In-line", motion[:, 0]))):
        layers = (
            Band(frame.positions, plane.min(axis=0), plane.max(axis=0), colour=colour, axis="x"),
            Curve(plane[-1], frame.positions, colour=colour),
        )
        figures.append(Figure(f"{name} at {frame.times[-1]:.1f} s", axis, along, layers, along_riser=True))
    return [*figures, _orbit_figure(frame, None, units)]


def _orbit_figure(frame: Frame, position: float | None, units: UnitSystem) -> Figure:
    from engine.structure.beam import cubic_interpolation

    largest = frame.displacement.var(axis=0).sum(axis=0).argmax()
    nearest = largest if position is None else np.abs(frame.positions - position).argmin()
    path = frame.displacement[..., nearest] - frame.displacement[..., nearest].mean(axis=0)
    if len(path) >= 4:
        # Eight points to a cycle would draw a polygon.
        path = (
            cubic_interpolation(frame.times, np.linspace(frame.times[0], frame.times[-1], 4 * len(path)))
            @ path
        )
    axes = Axis("In line", dim.SMALL_LENGTH), Axis("Cross-flow", dim.SMALL_LENGTH)
    title = f"Orbit at {dim.LENGTH.format(frame.positions[nearest], units)}"
    return Figure(title, *axes, (Curve(*path.T),), equal_axes=True)
