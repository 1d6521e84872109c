"""Marching a planned run through time, one short block after another."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from engine.core.errors import InputError
from engine.core.record import Floats
from engine.simulate import kernels
from engine.simulate.kernels import PAD
from engine.simulate.loads import load_positions, point_forces, top_drive
from engine.simulate.plan import Plan
from engine.simulate.statics import drag_per_speed, equilibrium, mean_offset
from engine.simulate.wake import Flow
from engine.structure.beam import Beam
from engine.structure.pipe import COVERINGS

# A block is bounded in memory, and in work so that Cancel answers promptly.
_BLOCK_VALUES = 60_000
_BLOCK_WORK = 1_000_000
# Shares of the lead-in over which the creep of the mean offset is measured, and then removed.
_CREEP_WINDOWS = ((0.25, 0.4), (0.45, 0.85))


@dataclass(frozen=True, eq=False)
class Block:
    """Successive outputs. The motions have shape (outputs, 2 planes, unknowns), in-line first."""

    first: int
    """The number of the first output, which is 0 where the record starts."""
    displacement: Floats
    velocity: Floats
    acceleration: Floats
    extra_tension: Floats

    def __len__(self) -> int:
        return len(self.extra_tension)


class Stepper:
    def __init__(self, plan: Plan) -> None:
        problem, beam = plan.problem, plan.beam
        self.plan = plan
        self.output = -plan.lead_in
        top = 0 if beam.pipe.clamped or problem.setup.riser.datum == "top" else beam.held[1]
        self._structure = kernels.Structure(
            _banded(beam.mass),
            _banded(beam.stiffness),
            _banded(beam.geometric),
            np.array(beam.held, dtype=np.int64) + PAD,
            top + PAD,
            *_rayleigh_damping(plan),
            problem.spring,
            plan.time_step,
            problem.settings.method == "fem",
        )
        wetted = beam.load_points if problem.setup.water.density else beam.load_points[:0]
        self._points, self._loaded = _points(beam, wetted), _points(beam, load_positions(problem))
        self._fluid = _fluid(plan, wetted)
        size, wake = beam.size + 2 * PAD, _first_wake(plan, wetted)
        offset, extra = mean_offset(problem, beam)
        self._state = kernels.State(
            displacement=np.array([np.pad(offset, PAD), np.zeros(size)]),
            velocity=np.zeros((2, size)),
            change=np.zeros((2, size)),
            wake=wake,
            earlier_wake=wake.copy(),
            point_velocity=np.zeros_like(wake),
            tension=np.array([extra, extra]),
            matrix=np.zeros((7, size)),
            factor=np.zeros((size, 4)),
        )
        kernels.factorise(self._structure, self._state)

    def blocks(self, until: int) -> Iterator[Block]:
        """Advance to output number `until`."""
        size = self.plan.beam.size
        most = max(min(_BLOCK_VALUES // size, _BLOCK_WORK // (size * self.plan.stride)), 1)
        while self.output < until:
            yield self._advance(min(most, until - self.output))

    def lead_in(self) -> Iterator[Block]:
        """Advance to the start of the record.

        Drag damps a long riser's first mode so heavily that its offset would creep for minutes. The
        out-of-balance force is that damping times the creep, so the riser is moved to where it is heading.
        """
        plan, problem = self.plan, self.plan.problem
        periods = plan.lead_in * plan.output_step * problem.shedding
        steady = all(motion.direction == "cross-flow" for motion in problem.settings.top_motion)
        for shares in _CREEP_WINDOWS if periods >= 40 and steady else ():
            start, end = (round((share - 1) * plan.lead_in) for share in shares)
            yield from self.blocks(start)
            window = np.hanning(end - start)
            creep, shape, tension = np.zeros(plan.beam.size), np.zeros(plan.beam.size), 0.0
            for block in self.blocks(end):
                weights = window[block.first - start :][: len(block)] / window.sum()
                creep += weights @ block.velocity[:, 0]
                shape += weights @ block.displacement[:, 0]
                tension += float(weights @ block.extra_tension)
                yield block
            self._remove_creep(creep, shape, tension)
        yield from self.blocks(0)

    def energy(self) -> float:
        """Kinetic and elastic, in J, with that of the tensioner."""
        beam, spring = self.plan.beam, self.plan.problem.spring
        u, v = self._state.displacement[:, PAD:-PAD].T, self._state.velocity[:, PAD:-PAD].T
        # Central differences hold the velocity half a step behind, and conserve this product.
        before = u if self._structure.implicit else u - self.plan.time_step * v
        stretches = [np.sum(shape * (beam.geometric @ shape)) / 2 for shape in (u, before)]
        elastic = np.sum(before * (beam.stiffness @ u)) + spring * stretches[0] * stretches[1]
        return float(np.sum(v * (beam.mass @ v)) + elastic) / 2

    def _remove_creep(self, creep: Floats, shape: Floats, tension: float) -> None:
        problem, beam = self.plan.problem, self.plan.beam
        sampler = beam.displacement(beam.load_points)
        load = (beam.stiffness + tension * beam.geometric) @ shape
        load += sampler.T @ (2 * drag_per_speed(problem, beam)[0] * (sampler @ creep))
        vibration = tension / problem.spring - shape @ (beam.geometric @ shape) / 2 if problem.spring else 0.0
        target, _ = equilibrium(beam, load, problem.spring, stretch=max(float(vibration), 0.0))
        self._state.displacement[0, PAD:-PAD] += target - shape
        moved = self._state.displacement[:, PAD:-PAD].T
        self._state.tension[0] = problem.spring * np.sum(moved * (beam.geometric @ moved)) / 2

    def _advance(self, outputs: int) -> Block:
        plan, first = self.plan, self.output
        times = (first * plan.stride + np.arange(outputs * plan.stride, dtype=np.float64)) * plan.time_step
        motion, tension = np.empty((outputs, 3, 2, plan.beam.size + 2 * PAD)), np.empty(outputs)
        converged = kernels.advance(
            self._structure,
            self._points,
            self._fluid,
            self._state,
            self._loaded,
            point_forces(plan.problem, times),
            top_drive(plan.problem, times + plan.time_step / 2, -plan.lead_in * plan.output_step),
            plan.stride,
            motion,
            tension,
        )
        # Both slopes and displacements are among the unknowns; a NaN fails the comparison too.
        if not (converged and np.abs(self._state.displacement).max() < 100 * max(plan.beam.pipe.length, 1.0)):
            elapsed = (first + outputs + plan.lead_in) * plan.output_step
            raise InputError(
                f"the simulation diverged within its first {elapsed:.3g} s, so there is no record",
                remedy="Shorten the time step or raise the refinement, and check that the loads, the current "
                "and the top motion are ones that this riser's tension can hold",
            )
        self.output += outputs
        displacement, velocity, acceleration = motion[..., PAD:-PAD].swapaxes(0, 1)
        return Block(first, displacement, velocity, acceleration, tension)


def _banded(matrix: sparse.csr_array) -> Floats:
    return np.array([np.pad(matrix.diagonal(d), (PAD + max(-d, 0), PAD + max(d, 0))) for d in range(-3, 4)])


def _points(beam: Beam, positions: ArrayLike) -> kernels.Points:
    sampler = beam.displacement(positions)
    return kernels.Points(
        sampler.indices[::4].astype(np.uint64) + np.uint64(PAD), sampler.data.reshape(-1, 4)
    )


def _rayleigh_damping(plan: Plan) -> tuple[float, float]:
    """The setup's ratio holds at the cross-flow and in-line frequencies, or else at modes 1 and 3."""
    problem = plan.problem
    if not (ratio := problem.setup.riser.damping_ratio):
        return 0.0, 0.0
    if problem.shedding:
        low = max(problem.shedding, problem.pipe.mode_frequency(1))
        high = 2 * low
    else:
        from engine.structure.modes import pipe_modes

        low, _, high = pipe_modes(problem.pipe, count=3).frequencies
    return float(4 * math.pi * ratio * low * high / (low + high)), float(ratio / (math.pi * (low + high)))


def _fluid(plan: Plan, places: Floats) -> kernels.Fluid:
    problem, wake = plan.problem, plan.problem.wake
    flow, density = Flow.at(problem.setup, problem.pipe, places), problem.setup.water.density
    lengths = plan.beam.load_lengths[: len(places)]
    omega = 2 * np.pi * flow.frequency(wake.strouhal)
    bluffness = flow.drag / COVERINGS["bare"].drag_coefficient
    linear = wake.stall is not None
    return kernels.Fluid(
        speed=flow.speed,
        omega=omega,
        scale=density / 2 * flow.diameter * lengths,
        drag=np.ascontiguousarray(flow.vibrating_drag(wake) if linear else flow.drag),
        lift=wake.lift / 2 * flow.lift_share,
        fluctuating_drag=wake.fluctuating_drag * flow.lift_share,
        inverse_diameter=(omega > 0) / flow.diameter,
        stall=(wake.stall or 0.0) * bluffness * density * flow.diameter**2 * omega * lengths,
        epsilon=float(wake.epsilon),
        coupling=float(wake.coupling),
        in_line_coupling=float(wake.in_line_coupling),
        linear=linear,
    )


def _first_wake(plan: Plan, places: Floats) -> Floats:
    """A small random wake that is smooth along the riser, so that every mesh starts from the same one."""
    problem = plan.problem
    knots = np.linspace(0, problem.pipe.length, 16 + 4 * round(problem.pipe.half_waves(problem.shedding)))
    values = 0.1 * np.random.default_rng((problem.settings.seed, 0)).standard_normal((2, len(knots)))
    return np.array([np.interp(places, knots, plane) for plane in values])
