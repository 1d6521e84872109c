"""The riser's computed natural modes, and which of them its current will excite."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection, Result
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.parameters import Parameters, param
from engine.core.presentation import Axis, Column, Curve, Figure, Layer, Mark, Table
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.setup import Setup
from engine.simulate.lock_in import LockIn, lock_in
from engine.simulate.plan import Problem, offset_tension
from engine.simulate.settings import Settings
from engine.structure import Flaw, NaturalModes
from engine.structure.modes import MOST_MODES, pipe_modes
from engine.structure.pipe import on_riser


class NaturalModesParameters(Parameters):
    modes: int | None = param(
        None, "Modes", "How many to compute.", ge=1, le=MOST_MODES, blank="ten, or all that are excited"
    )
    speed: float | None = Settings.model_fields["speed"]  # type: ignore[assignment]
    flaw: tuple[Flaw, ...] = Settings.model_fields["flaw"]  # type: ignore[assignment]
    strouhal: float | None = Settings.model_fields["strouhal"]  # type: ignore[assignment]
    at: tuple[float, ...] = param(
        (), "Positions", "Of the shapes in the JSON; else the sensors'.", dimension=dim.LENGTH, advanced=True
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class NaturalModesResult(Result):
    setup: Setup
    modes: NaturalModes
    frequencies: Floats
    """Hz, of the modes that were asked for. `modes` may hold more, to judge the current."""
    lock_in: LockIn
    lock_in_speeds: Floats
    """m/s of a uniform current that sheds at each mode's frequency; NaN in air."""
    positions: Floats
    extra_tension: float
    """N that the offset in the current adds, through the top stiffness."""

    @property
    def likeliest(self) -> int | None:
        """The number of the cross-flow mode that is offered the most power."""
        return int(self.lock_in.cross_flow.argmax()) + 1 if self.lock_in.cross_flow.any() else None

    def headline(self, units: UnitSystem = "si") -> str:
        first = f"First natural frequency {dim.FREQUENCY.format(self.frequencies[0])}"
        if mode := self.likeliest:
            frequency = dim.FREQUENCY.format(self.modes.frequencies[mode - 1])
            return f"{first}; the current will excite about mode {mode} across the flow, at {frequency}"
        return f"{first}; the current is too slow to excite it" if self.lock_in.shedding.any() else first

    def notes(self, units: UnitSystem = "si") -> list[str]:
        notes = ["In still water, with added mass" if self.setup.water.density else "In air"]
        if self.extra_tension:
            notes.append(
                f"With the {dim.FORCE.format(self.extra_tension, units)} of tension that the offset adds"
            )
        for plane, shares in (("Cross-flow", self.lock_in.cross_flow), ("In-line", self.lock_in.in_line)):
            if numbers := LockIn.excited(shares):
                span = f"mode {numbers[0]}" if len(numbers) == 1 else f"modes {numbers[0]} to {numbers[-1]}"
                notes.append(f"{plane} {span} may be excited")
        return notes

    def values(self) -> dict[str, Any]:
        count = len(self.frequencies)
        return {
            "natural_frequencies_hz": self.frequencies,
            "modal_masses_kg": self.modes.modal_masses[:count],
            "lock_in_speeds_m_per_s": self.lock_in_speeds,
            "extra_tension_n": self.extra_tension,
            "likeliest_mode": self.likeliest,
            "excited_cross_flow": LockIn.excited(self.lock_in.cross_flow),
            "excited_in_line": LockIn.excited(self.lock_in.in_line),
            "positions_m": self.positions,
            "displacement_shapes": self.modes.displacement(self.positions)[:count],
            "curvature_shapes_per_m2": self.modes.curvature(self.positions)[:count],
        }

    def tables(self) -> list[Table]:
        count = len(self.frequencies)
        columns = [
            Column("Mode", range(1, count + 1)),
            Column("Frequency", self.frequencies, dim.FREQUENCY),
            Column("Period", 1 / self.frequencies, dim.TIME),
            Column("Modal mass", self.modes.modal_masses[:count], dim.MASS),
        ]
        if self.setup.water.density:
            columns.append(Column("Lock-in speed", self.lock_in_speeds, dim.SPEED, 3))
        if self.lock_in.shedding.any():
            columns += [
                Column(f"{plane} power", np.round(shares[:count], 2), dim.FRACTION, 2)
                for plane, shares in (
                    ("Cross-flow", self.lock_in.cross_flow),
                    ("In-line", self.lock_in.in_line),
                )
            ]
        return [Table("Natural modes", tuple(columns))]

    def figures(self) -> list[Figure]:
        shedding = [self.shedding_figure()] if self.lock_in.shedding.any() else []
        return [*shedding, self.frequency_figure(), self.shape_figure(self.likeliest or 1)]

    def shedding_figure(self) -> Figure:
        lock = self.lock_in
        excited = self.modes.frequencies[np.array(LockIn.excited(lock.cross_flow), dtype=int) - 1]
        layers: list[Layer] = [Mark("x", float(frequency)) for frequency in excited]
        layers.append(Curve(lock.shedding, lock.positions))
        top = 1.1 * max(lock.shedding.max(), excited.max(initial=self.frequencies[0]))
        axis = Axis("Frequency", dim.FREQUENCY, limits=(-0.03 * top, top))
        return Figure("Shedding, and modes excited", axis, self._along(), tuple(layers), along_riser=True)

    def frequency_figure(self) -> Figure:
        numbers = np.arange(1, len(self.frequencies) + 1)
        layers = [Curve(numbers, self.frequencies, "Natural", "line+points", "muted")]
        planes = (
            ("Excited in line", self.lock_in.in_line, 1),
            ("Excited across", self.lock_in.cross_flow, 0),
        )
        for label, shares, colour in planes:
            if (chosen := np.isin(numbers, LockIn.excited(shares))).any():
                layers.append(Curve(numbers[chosen], self.frequencies[chosen], label, "points", colour))
        return Figure(
            "Natural frequencies", Axis("Mode", whole=True), Axis("Frequency", dim.FREQUENCY), tuple(layers)
        )

    def shape_figure(self, number: int) -> Figure:
        positions = np.linspace(0, self.lock_in.positions[-1], max(201, 12 * number + 1))
        shape = Curve(self.modes.displacement(positions)[number - 1], positions)
        title = f"Mode {number}, {dim.FREQUENCY.format(self.modes.frequencies[number - 1])}"
        return Figure(title, Axis("Shape", limits=(-1.1, 1.1)), self._along(), (shape,), along_riser=True)

    def _along(self) -> Axis:
        return Inputs(setup=self.setup).position_axis()


def compute(inputs: Inputs, parameters: NaturalModesParameters, progress: Progress) -> NaturalModesResult:
    settings = Settings(speed=parameters.speed, flaw=parameters.flaw, strouhal=parameters.strouhal)
    problem = Problem.of(inputs.setup, settings, purpose="computing natural modes")
    setup, pipe = problem.setup, problem.pipe
    on_riser(parameters.at, pipe.length)
    needed = math.ceil(pipe.half_waves(2.4 * problem.shedding)) + 1 if problem.shedding else 0
    progress.update(0.1, "Computing the modes")
    extra = offset_tension(problem)
    modes = pipe_modes(
        replace(pipe, edge_tension=pipe.edge_tension + extra),
        count=min(max(parameters.modes or 10, needed), MOST_MODES),
    )
    frequencies = modes.frequencies[: parameters.modes]
    diameter = setup.riser.value_at("hydrodynamic_diameter", None) if setup.water.density else None
    sensors = sorted({sensor.position for sensor in setup.sensor if sensor.position is not None})
    beyond = (f"The current excites modes beyond the {MOST_MODES} that can be computed.",) * (
        needed > MOST_MODES
    )
    return NaturalModesResult(
        setup=setup,
        modes=modes,
        extra_tension=extra,
        frequencies=frequencies,
        lock_in=lock_in(problem, modes.frequencies),
        lock_in_speeds=frequencies * (diameter or math.nan) / problem.wake.response_strouhal,
        positions=np.array(parameters.at or sensors or np.linspace(0, pipe.length, 101)),
        warnings=(*modes.warnings, *beyond),
    )


SECTION = ReportSection(
    "Natural modes",
    35,
    "Computed from the setup by beam elements, with tension, bending stiffness and still-water added mass.",
)
ANALYSIS = Analysis("natural-modes", NaturalModesParameters, compute, record="unused", section=SECTION)
