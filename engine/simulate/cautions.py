"""Warnings about a run: where its inputs or its response leave what the model can be trusted for."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from engine.simulate.plan import Plan, Problem
from engine.simulate.response import Response
from engine.simulate.wake import Flow

_WATER_VISCOSITY = 1.1e-6
_CRITICAL_REYNOLDS = 2e5
_STEEPEST_SLOPE = 0.35
_FEWEST_CYCLES = 20


def problem_cautions(problem: Problem) -> Iterator[str]:
    setup, settings, pipe = problem.setup, problem.settings, problem.pipe
    yield from pipe.compression_warnings()
    in_air = setup.water.density == 0
    if not problem.excited:
        cause = "The water's density is 0" if in_air else "There is no current"
        yield f"{cause}, and no hammer, shaker or top motion: the riser stays at rest."
    elif in_air and setup.current and any(setup.current.speed):
        yield "The water's density is 0, so the current has no effect."
    if problem.excited and not problem.shedding and not setup.riser.damping_ratio:
        effect = "the vibration never decays" if in_air else "only drag damps the vibration"
        yield f"The setup has no damping_ratio, so {effect}."
    flow = Flow.at(setup, pipe, np.linspace(0, pipe.length, 201))
    if (reynolds := np.max(np.abs(flow.speed) * flow.diameter) / _WATER_VISCOSITY) > _CRITICAL_REYNOLDS:
        yield (
            f"The Reynolds number reaches {reynolds:,.0f}. The wake model was calibrated below 30,000, and "
            "does not know the drag crisis."
        )
    if problem.shedding and np.any((flow.lift_share < 1) & (flow.speed != 0)):
        yield "Strakes and fairings have nominal coefficients, not calibrated on measurements."
    if setup.riser.top_stiffness and pipe.clamped:
        yield "A fixed-free pipe does not stretch, so top_stiffness has no effect."
    for motion in settings.top_motion:
        if motion.direction == "vertical":
            if not problem.spring:
                yield "Vertical top motion has no effect without a top_stiffness and pinned ends."
        elif not in_air and 2 * np.pi * motion.amplitude / motion.period > 0.5 * np.abs(flow.speed).max():
            yield "The top moves fast enough to shed vortices of its own, which are not modelled."


def cautions_before(plan: Plan) -> Iterator[str]:
    problem, settings = plan.problem, plan.problem.settings
    yield from problem_cautions(problem)
    if not problem.excited:
        return
    if plan.sample_rate < 2 * problem.highest:
        yield (
            f"The riser responds up to about {problem.highest:.3g} Hz, which a sample rate of "
            f"{plan.sample_rate:g} Hz aliases."
        )
    if plan.time_step * problem.highest > 1 / 10 or plan.elements < 2 * problem.pipe.half_waves(
        problem.highest
    ):
        yield f"The mesh or the time step is too coarse for the response at {problem.highest:.3g} Hz."
    if settings.method == "fdm" and settings.flaw:
        yield "Finite differences spread a flaw over their grid. Use finite elements for the strain near one."
    for number, blow in enumerate(settings.hammer, 1):
        if blow.time >= settings.duration:
            yield f"Hammer blow {number} comes after the record ends."


def cautions_after(plan: Plan, response: Response | None, duration: float) -> Iterator[str]:
    if response is None:
        return
    slope = np.abs(np.diff(response.in_line.mean) / np.diff(response.positions)).max()
    if slope > _STEEPEST_SLOPE:
        yield (
            f"The mean offset reaches a slope of {slope:.2g}. The model assumes small slopes, so the offset "
            "and the response are not reliable."
        )
    if response.least_tension < 0 <= plan.problem.pipe.edge_tension.min():
        yield f"The riser is in compression at times: its tension falls to {response.least_tension:.4g} N."
    cycles = duration * (response.cross_flow.frequency or 0.0)
    if plan.problem.shedding and cycles < _FEWEST_CYCLES:
        yield f"The record holds only {cycles:.0f} cycles, so its frequency and amplitude are rough."
