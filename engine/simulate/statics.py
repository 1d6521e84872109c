"""The riser's mean offset under drag, and the tension that the offset adds."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.core.record import Floats
from engine.simulate.wake import Flow
from engine.structure.beam import Beam

if TYPE_CHECKING:
    from engine.simulate.plan import Problem


def drag_per_speed(problem: Problem, beam: Beam) -> tuple[Floats, Floats]:
    """At each load point, the mean drag over the speed in N s/m, and the speed."""
    flow = Flow.at(problem.setup, problem.pipe, beam.load_points)
    area = flow.diameter * beam.load_lengths
    return problem.setup.water.density / 2 * area * flow.vibrating_drag(problem.wake) * np.abs(
        flow.speed
    ), flow.speed


def mean_offset(problem: Problem, beam: Beam) -> tuple[Floats, float]:
    """The in-line unknowns under the mean drag, and the extra tension in N."""
    slope, speed = drag_per_speed(problem, beam)
    return equilibrium(beam, beam.displacement(beam.load_points).T @ (slope * speed), problem.spring)


def equilibrium(beam: Beam, load: Floats, spring: float, *, stretch: float = 0.0) -> tuple[Floats, float]:
    """Solve (K + ΔT G) u = load with ΔT = spring (½ uᵀ G u + stretch)."""

    def tension_from(extra: float) -> float:
        shape = beam.deflection(load, extra_tension=extra)
        return spring * (float(shape @ (beam.geometric @ shape)) / 2 + stretch)

    extra = 0.0
    if spring and (most := tension_from(0.0)) > 0:
        from scipy.optimize import brentq

        extra = brentq(lambda value: tension_from(value) - value, 0.0, 1.001 * most, rtol=1e-8)
    return beam.deflection(load, extra_tension=extra), extra
