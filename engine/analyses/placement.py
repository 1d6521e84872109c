"""How well the setup's sensors tell modes apart, and where a given number of them would do it best."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection, Result, Tone
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError, counted, listing
from engine.core.parameters import Parameters, param
from engine.core.presentation import Axis, Column, Curve, Figure, Image, Table
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.sensor import Direction, Sensor
from engine.core.setup import Setup
from engine.reconstruct.placement import ALIASED, aliasing_matrix, best_places, worst_pair
from engine.structure import natural_modes
from engine.structure.pipe import Pipe

_KINDS = {"strain": ("strain", "wavelength"), "motion": ("acceleration", "velocity", "displacement")}
_MOST = 200
_STROUHAL = 0.2
_USUAL_COUNT = 8
# The RMS of a mode over the sensors, against that over the riser.
_FAINT = 0.3


class PlacementParameters(Parameters):
    sensors: int | None = param(None, "Sensors", "How many to place.", ge=1, le=_MOST, blank="as now")
    first_mode: int = param(1, "First mode", "The lowest that must be told apart.", ge=1, le=_MOST)
    last_mode: int | None = param(
        None, "Last mode", "The highest. Left alone, that of 3x in the setup's current.", ge=1, le=_MOST
    )
    kind: Literal["strain", "motion"] | None = param(
        None, "Kind", "Gauges see curvature, and motion sensors displacement."
    )
    direction: Direction = param("cross-flow", "Direction", "The plane whose sensors are judged.")


@dataclass(frozen=True, eq=False)
class Layout:
    positions: Floats
    matrix: Floats
    """Shi's aliasing matrix."""
    visibility: Floats
    """Each mode's RMS over the sensors, against that over the riser."""

    def values(self, modes: list[int]) -> dict[str, Any]:
        first, second, likeness = worst_pair(self.matrix)
        return {
            "positions_m": self.positions,
            "aliasing_matrix": self.matrix,
            "worst_aliasing": likeness,
            "worst_modes": [modes[first], modes[second]] if likeness else None,
            "visibility": self.visibility,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class PlacementResult(Result):
    modes: list[int]
    present: Layout | None
    best: Layout
    kind: str
    direction: Direction
    shapes: str
    position_axis: Axis

    @property
    def layouts(self) -> dict[str, Layout]:
        return ({"Present": self.present} if self.present else {}) | {"Best": self.best}

    def headline(self, units: UnitSystem = "si") -> str:
        left = worst_pair(self.best.matrix)[2]
        outcome = f"leave no two modes over {left:.0%} alike" if left >= 0.005 else "tell these modes apart"
        best = f"{counted(len(self.best.positions), 'well-placed sensor')} would {outcome}"
        if self.present is None or len(self.modes) == 1:
            return best
        first, second, likeness = worst_pair(self.present.matrix)
        if likeness < 0.005:
            return "The present sensors tell all these modes apart"
        return (
            f"Modes {self.modes[first]} and {self.modes[second]} are {likeness:.0%} alike at the present "
            f"sensors; {best}"
        )

    def tone(self) -> Tone:
        return "warning" if worst_pair((self.present or self.best).matrix)[2] > ALIASED else "neutral"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        return [f"Modes {self.modes[0]} to {self.modes[-1]}", f"Sensors of {self.kind}", self.shapes]

    def values(self) -> dict[str, Any]:
        layouts = {name.lower(): layout.values(self.modes) for name, layout in self.layouts.items()}
        return {
            "mode_numbers": self.modes,
            "kind": self.kind,
            "positions_m": self.best.positions,
            "present": None,
        } | layouts

    def tables(self) -> list[Table]:
        positions = self.best.positions
        best = (Column("Sensor", range(1, len(positions) + 1)), Column("Position", positions, dim.LENGTH, 4))
        columns = [Column("Mode", self.modes)]
        for name, layout in self.layouts.items():
            apart = layout.matrix * (1 - np.eye(len(self.modes)))
            twins = [self.modes[row.argmax()] if row.max() > 0.005 else None for row in apart]
            columns.append(Column(f"{name}: most like", twins))
            columns.append(Column("Alike", apart.max(axis=1), dim.FRACTION, decimals=0))
            columns.append(Column("Visibility", layout.visibility, dim.NUMBER, decimals=2))
        return [Table("Best positions", best), Table("Aliasing of each mode", tuple(columns))]

    def figures(self) -> list[Figure]:
        return [self.positions_figure(), *map(self.matrix_figure, self.layouts)]

    def matrix_figure(self, name: str) -> Figure:
        axis, scale = Axis("Mode", whole=True), Axis("Alike", dim.FRACTION, limits=(0.0, 1.0))
        image = Image(self.modes, self.modes, self.layouts[name].matrix, scale)
        return Figure(f"{name} layout", axis, axis, (image,))

    def positions_figure(self) -> Figure:
        layers = tuple(
            Curve(np.full(len(layout.positions), place + 1), layout.positions, name, "points", place)
            for place, (name, layout) in enumerate(self.layouts.items())
        )
        axis = Axis("Layout", limits=(0.4, len(layers) + 0.6), whole=True)
        return Figure("Positions", axis, self.position_axis, layers)


def compute(inputs: Inputs, parameters: PlacementParameters, progress: Progress) -> PlacementResult:
    setup = inputs.setup
    length = setup.require("length", "placing sensors")
    facing = [sensor for sensor in setup.sensor if sensor.enabled and sensor.faces(parameters.direction)]
    places = {
        name: np.unique([s.position or 0.0 for s in facing if s.kind in kinds])
        for name, kinds in _KINDS.items()
    }
    commonest = max(places, key=lambda name: len(places[name]))
    kind = parameters.kind or commonest
    count = parameters.sensors or min(len(places[kind]), _MOST) or _USUAL_COUNT
    last = parameters.last_mode or min(max(_excited(setup) or count, parameters.first_mode + 1), _MOST)
    if last < parameters.first_mode:
        raise InputError(f"the last mode ({last}) is below the first ({parameters.first_mode})")
    modes = list(range(parameters.first_mode, last + 1))
    progress.update(0.0, "Computing the modes")
    shapes_at, described, warnings = _shapes(setup, modes, kind)
    # Even spacing is the best of all for the lowest modes of a uniform riser, so it is among the candidates.
    steps = (count + 1) * math.ceil(max(5 * last, 300) / (count + 1))
    candidates = np.arange(1, steps) * length / steps
    shapes = shapes_at(candidates)
    sizes = np.sqrt(np.mean(shapes**2, axis=1, keepdims=True))

    def layout(positions: Floats) -> Layout:
        seen = shapes_at(positions) / sizes
        return Layout(positions, aliasing_matrix(seen), np.sqrt(np.mean(seen**2, axis=1)))

    best = layout(candidates[best_places(shapes, count, progress=progress.part(0.1, 1.0))])
    present = layout(np.minimum(places[kind], length)) if len(places[kind]) else None
    if count < len(modes):
        warnings.append(
            f"With {counted(count, 'sensor')}, at most {count} of the {len(modes)} modes can be fitted at "
            "once. "
            "The rest are told apart by their frequencies."
        )
    if present and (
        faint := [mode for mode, seen in zip(modes, present.visibility, strict=True) if seen < _FAINT]
    ):
        warnings.append(f"The present sensors sit near the nodes of mode {listing(faint)}.")
    return PlacementResult(
        modes=modes,
        present=present,
        best=best,
        kind=kind,
        direction=parameters.direction,
        shapes=described,
        position_axis=inputs.position_axis(),
        warnings=tuple(warnings),
    )


def with_best_positions(setup: Setup, result: PlacementResult) -> Setup:
    """The setup with its stations of this kind and plane moved, and added or dropped to make up the count."""
    kinds, best = _KINDS[result.kind], result.best.positions.round(3).tolist()
    moving = [s for s in setup.sensor if s.enabled and s.kind in kinds and s.faces(result.direction)]
    places = sorted({sensor.position or 0.0 for sensor in moving})
    targets = dict(zip(places, best, strict=False))
    sensors = [
        sensor.changed(position=targets[sensor.position or 0.0]) if sensor in moving else sensor
        for sensor in setup.sensor
        if sensor not in moving or sensor.position in targets
    ]
    last = max([len(sensors), *(s.channel for s in sensors if isinstance(s.channel, int))])
    angle = 90.0 if result.direction == "cross-flow" else 0.0
    sensors += [
        Sensor(channel=last + number, kind=kinds[0], position=position, angle=angle)
        for number, position in enumerate(best[len(places) :], 1)
    ]
    return setup.changed(sensor=sensors)


def _excited(setup: Setup) -> int | None:
    """The mode of the third harmonic of the fastest shedding."""
    diameter = setup.riser.value_at("hydrodynamic_diameter", None)
    if setup.current is None or diameter is None:
        return None
    try:
        return math.ceil(
            Pipe.of(setup).half_waves(3 * _STROUHAL * max(map(abs, setup.current.speed)) / diameter)
        )
    except InputError:
        return None


def _shapes(setup: Setup, modes: list[int], kind: str) -> tuple[Callable[[Floats], Floats], str, list[str]]:
    try:
        natural = natural_modes(setup, count=modes[-1])
    except InputError as error:
        if setup.riser.supports != "pinned-pinned":
            raise
        wavenumbers = np.pi / setup.require("length", "placing sensors") * np.array(modes)
        warning = f"The modes are taken as sines: {error.cause}."
        return lambda positions: np.sin(np.outer(wavenumbers, positions)), "Sine modes", [warning]
    shape = natural.curvature if kind == "strain" else natural.displacement
    return lambda positions: shape(positions)[modes[0] - 1 :], "The riser's own modes", []


SECTION = ReportSection(
    "Sensor placement",
    58,
    "Two modes are aliased where their shapes at the sensors are alike (Shi, Manuel and Tognarelli 2018, "
    "section 6). The best positions make every pair as unlike as a search can.",
    automatic=False,
)
ANALYSIS = Analysis("placement", PlacementParameters, compute, record="unused", section=SECTION)
