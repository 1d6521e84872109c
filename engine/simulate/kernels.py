"""The compiled time loop, for both discretisations and both wake models.

Vectors have shape (2, n), in-line then cross-flow, with `PAD` idle unknowns at each end so that the band
needs no special first and last rows. A matrix has shape (7, n): entry [3 + d, i] is A[i, i + d].
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from engine.core.record import Floats

PAD = 3
_TOLERANCE = 1e-7
_MOST_ITERATIONS = 30
# The factorisation is renewed when Newton's iteration has become this slow.
_SLOW_ITERATIONS = 5
# Small oscillations in still water meet this share of the drag coefficient of a steady flow.
_STILL_DRAG = 0.5

_compiled: Any = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "arcp"})


class Structure(NamedTuple):
    mass: Floats
    stiffness: Floats
    geometric: Floats
    held: NDArray[np.int64]
    driven: int
    """The held unknown that follows the top motion."""
    mass_damping: float
    stiffness_damping: float
    spring: float
    step: float
    implicit: bool
    """Newmark's average acceleration, or else central differences."""


class Points(NamedTuple):
    """Places at which forces act: each on four successive unknowns."""

    first: NDArray[np.uint64]
    weights: Floats


class Fluid(NamedTuple):
    """One value per point. `scale` is ½ ρ D times the point's length."""

    speed: Floats
    omega: Floats
    scale: Floats
    drag: Floats
    lift: Floats
    """C_L0 / 2."""
    fluctuating_drag: Floats
    inverse_diameter: Floats
    stall: Floats
    """Huang's cross-flow damping, in N s/m."""
    epsilon: float
    coupling: float
    in_line_coupling: float
    linear: bool
    """Huang's forces, instead of those on the relative velocity."""


class State(NamedTuple):
    displacement: Floats
    velocity: Floats
    change: Floats
    """Of the velocity, over the last step."""
    wake: Floats
    earlier_wake: Floats
    point_velocity: Floats
    tension: Floats
    """The extra tension now, and the one that `matrix` holds."""
    matrix: Floats
    factor: Floats


@_compiled
def advance(
    structure: Structure,
    points: Points,
    fluid: Fluid,
    state: State,
    loaded: Points,
    loads: Floats,
    drive: Floats,
    stride: int,
    motion: Floats,
    tensions: Floats,
) -> bool:
    """Take one step per row of `drive`, and say whether every one converged.

    `drive` holds the driven end's two velocities and its heave; `loads` has shape (steps, 2, loaded points).
    Every `stride` steps, displacement, velocity and acceleration go to `motion` (outputs, 3, 2, n).
    A step solves M Δv / Δt + C v̄ + (K + ΔT G) ū = f, where v̄ is the mean of the old and new velocities.
    """
    u, v, change, dt = state.displacement, state.velocity, state.change, structure.step
    size = u.shape[1]
    ahead = dt / 2 if structure.implicit else 0.0
    load, mixed = np.zeros((2, size)), np.zeros((2, size))
    work, at_points = np.zeros((4, 2, size)), np.zeros((2, 2, len(points.first)))
    for step in range(len(drive)):
        for plane in range(2):
            for i in range(size):
                load[plane, i] = 0.0
                mixed[plane, i] = u[plane, i] + (ahead + structure.stiffness_damping) * v[plane, i]
        if len(points.first):
            _gather(points, v, at_points[0])
            _fluid_forces(fluid, state, at_points[0], dt, at_points[1])
            _scatter(points, at_points[1], dt, load)
        _scatter(loaded, loads[step], dt, load)
        _add_product(structure.stiffness, mixed, -dt, load)
        if structure.mass_damping:
            _add_product(structure.mass, v, -dt * structure.mass_damping, load)
        tension = 0.0
        if structure.spring and structure.implicit:
            tension = _newton(structure, state, load, drive[step], work)
            if math.isnan(tension):
                return False
        else:
            if structure.spring:
                tension = structure.spring * (_stretch(structure, u, work[0]) + drive[step, 2])
                state.tension[0] = tension
                _add_product(structure.geometric, u, -dt * tension, load)
            _copy(load, change)
            _solve(structure, state, change, drive[step], 1.0)
        if step % stride == 0:
            out = motion[step // stride]
            tensions[step // stride] = tension
            for plane in range(2):
                for i in range(size):
                    out[1, plane, i] = v[plane, i] + change[plane, i] / 2
                    out[0, plane, i] = u[plane, i] + ahead * out[1, plane, i]
                    out[2, plane, i] = change[plane, i] / dt
        for plane in range(2):
            for i in range(size):
                u[plane, i] += dt * v[plane, i] + (dt - ahead) * change[plane, i]
                v[plane, i] += change[plane, i]
    return True


@_compiled
def _newton(structure: Structure, state: State, load: Floats, drive: Floats, work: Floats) -> float:
    """Find the change of velocity under the von Kármán stretch. Returns the step's tension, or NaN.

    The mean of the old and new tensions acts on the mean shape, which conserves energy exactly. The tangent
    is the banded matrix plus one rank for the stretch, which the Sherman-Morrison formula adds.
    """
    u, v, change, dt = state.displacement, state.velocity, state.change, structure.step
    size = u.shape[1]
    gradient, response, shape, trial = work[0], work[1], work[2], work[3]
    rank = structure.spring * dt * dt / 4
    for iteration in range(_MOST_ITERATIONS):
        for plane in range(2):
            for i in range(size):
                shape[plane, i] = u[plane, i] + dt * (v[plane, i] + change[plane, i] / 2)
        new = structure.spring * (_stretch(structure, shape, gradient) + drive[2])
        mean = (state.tension[0] + new) / 2
        renew = iteration % _SLOW_ITERATIONS == _SLOW_ITERATIONS - 1
        if renew:
            state.tension[1] = mean
            factorise(structure, state)
        if renew or iteration == 0:
            _copy(gradient, response)
            _solve(structure, state, response, drive, 0.0)
        for plane in range(2):
            for i in range(size):
                trial[plane, i] = load[plane, i]
                shape[plane, i] = mean * (u[plane, i] + dt / 2 * v[plane, i])
                shape[plane, i] += (mean - state.tension[1]) * dt / 4 * change[plane, i]
        _add_product(structure.geometric, shape, -dt, trial)
        _solve(structure, state, trial, drive, 1.0)
        share = (_dot(gradient, trial) - _dot(gradient, change)) / (1 / rank + _dot(gradient, response))
        for plane in range(2):
            for i in range(size):
                trial[plane, i] -= change[plane, i] + share * response[plane, i]
                change[plane, i] += trial[plane, i]
        # A riser at rest on its offset has only rounding to converge on.
        if _dot(trial, trial) <= _TOLERANCE**2 * (_dot(change, change) + 1e-8 * _dot(u, u) / dt**2):
            state.tension[0] = new + structure.spring * dt / 2 * _dot(gradient, trial)
            return mean
    return math.nan


@_compiled
def _fluid_forces(fluid: Fluid, state: State, velocity: Floats, dt: float, force: Floats) -> None:
    """Step the wakes by central differences, which need only the last step's acceleration."""
    for plane in range(0 if fluid.linear else 1, 2):
        coupling = (fluid.coupling if plane else fluid.in_line_coupling) * dt
        now, before, earlier = state.wake[plane], state.earlier_wake[plane], state.point_velocity[plane]
        for i in range(len(now)):
            q, turn = now[i], fluid.omega[i] * dt * (2 - plane)
            damping = fluid.epsilon * turn * (q * q - 1) / 2
            forcing = coupling * fluid.inverse_diameter[i] * (velocity[plane, i] - earlier[i])
            now[i] = ((2 - turn * turn) * q - (1 - damping) * before[i] + forcing) / (1 + damping)
            before[i] = q
    for i in range(len(fluid.speed)):
        along = 1.5 * velocity[0, i] - 0.5 * state.point_velocity[0, i]
        across = 1.5 * velocity[1, i] - 0.5 * state.point_velocity[1, i]
        speed, scale, lift = fluid.speed[i], fluid.scale[i], fluid.lift[i] * state.wake[1, i]
        current = abs(speed)
        if fluid.linear:
            drag = fluid.drag[i] + fluid.fluctuating_drag[i] * state.wake[0, i] / 2
            force[0, i] = scale * speed * current * drag - 2 * fluid.stall[i] * along
            force[1, i] = scale * speed * current * lift - fluid.stall[i] * across
        else:
            oncoming = speed - along
            relative = math.sqrt(oncoming * oncoming + across * across)
            # Beyond twice the current's speed the pipe leaves no vortex street, as in still water.
            street = min(relative, 2 * current)
            widened = fluid.fluctuating_drag[i] * min(across * across / max(current, 1e-30), 3 * current)
            resisting = scale * fluid.drag[i] * (street + _STILL_DRAG * (relative - street) + widened)
            force[0, i] = resisting * oncoming + scale * lift * current * across
            force[1, i] = scale * lift * current * oncoming - resisting * across
    _copy(velocity, state.point_velocity)


@_compiled
def factorise(structure: Structure, state: State) -> None:
    """L D Lᵀ of the step's matrix without the held unknowns. Row i is 1 / D[i], then L[i, i − d]."""
    dt, matrix, factor = structure.step, state.matrix, state.factor
    elastic = dt * dt / 4 if structure.implicit else 0.0
    size = matrix.shape[1]
    for d in range(7):
        for i in range(size):
            matrix[d, i] = (
                (1 + structure.mass_damping * dt / 2) * structure.mass[d, i]
                + (elastic + structure.stiffness_damping * dt / 2) * structure.stiffness[d, i]
                + elastic * state.tension[1] * structure.geometric[d, i]
            )
    for i in range(size):
        idle = i < PAD or i >= size - PAD
        for held in structure.held:
            idle = idle or i == held
        for d in range(4):
            factor[i, d] = 0.0
        if idle:
            continue
        # An idle unknown has 1 / D = 0, which drops its column from the rows below.
        third = matrix[0, i]
        second = matrix[1, i] - third * factor[i - 2, 1]
        first = matrix[2, i] - third * factor[i - 1, 2] - second * factor[i - 1, 1]
        factor[i, 3], factor[i, 2] = third * factor[i - 3, 0], second * factor[i - 2, 0]
        factor[i, 1] = first * factor[i - 1, 0]
        factor[i, 0] = 1 / (
            matrix[3, i] - first * factor[i, 1] - second * factor[i, 2] - third * factor[i, 3]
        )


@_compiled
def _solve(structure: Structure, state: State, x: Floats, drive: Floats, driving: float) -> None:
    """In place, for both planes at once: their two chains of dependent operations overlap."""
    factor, driven = state.factor, structure.driven
    a_top = driving * (drive[0] - state.velocity[0, driven])
    b_top = driving * (drive[1] - state.velocity[1, driven])
    for d in range(7):
        x[0, driven + d - 3] -= state.matrix[d, driven] * a_top
        x[1, driven + d - 3] -= state.matrix[d, driven] * b_top
    a1 = a2 = a3 = b1 = b2 = b3 = 0.0
    for i in range(len(factor)):
        a1, a2, a3 = x[0, i] - factor[i, 3] * a3 - factor[i, 2] * a2 - factor[i, 1] * a1, a1, a2
        b1, b2, b3 = x[1, i] - factor[i, 3] * b3 - factor[i, 2] * b2 - factor[i, 1] * b1, b1, b2
        x[0, i], x[1, i] = a1 * factor[i, 0], b1 * factor[i, 0]
    a1 = a2 = a3 = b1 = b2 = b3 = 0.0
    for i in range(len(factor) - PAD - 1, PAD - 1, -1):
        near, middle, far = factor[i + 1, 1], factor[i + 2, 2], factor[i + 3, 3]
        a1, a2, a3 = x[0, i] - far * a3 - middle * a2 - near * a1, a1, a2
        b1, b2, b3 = x[1, i] - far * b3 - middle * b2 - near * b1, b1, b2
        x[0, i], x[1, i] = a1, b1
    x[0, driven], x[1, driven] = a_top, b_top


@_compiled
def _add_product(matrix: Floats, x: Floats, scale: float, out: Floats) -> None:
    for plane in range(2):
        for i in range(x.shape[1] - 2 * PAD):
            total = 0.0
            for d in range(7):
                total += matrix[d, i + PAD] * x[plane, i + d]
            out[plane, i + PAD] += scale * total


@_compiled
def _stretch(structure: Structure, shape: Floats, gradient: Floats) -> float:
    """½ ∫ (u'² + v'²) dz, and its gradient."""
    gradient.fill(0.0)
    _add_product(structure.geometric, shape, 1.0, gradient)
    return _dot(shape, gradient) / 2


@_compiled
def _gather(points: Points, x: Floats, out: Floats) -> None:
    for i in range(len(points.first)):
        along = across = 0.0
        for k in range(4):
            along += points.weights[i, k] * x[0, points.first[i] + np.uint64(k)]
            across += points.weights[i, k] * x[1, points.first[i] + np.uint64(k)]
        out[0, i], out[1, i] = along, across


@_compiled
def _scatter(points: Points, forces: Floats, scale: float, out: Floats) -> None:
    for i in range(len(points.first)):
        along, across = scale * forces[0, i], scale * forces[1, i]
        for k in range(4):
            out[0, points.first[i] + np.uint64(k)] += points.weights[i, k] * along
            out[1, points.first[i] + np.uint64(k)] += points.weights[i, k] * across


@_compiled
def _copy(source: Floats, target: Floats) -> None:
    for plane in range(2):
        for i in range(source.shape[1]):
            target[plane, i] = source[plane, i]


@_compiled
def _dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for plane in range(2):
        for i in range(x.shape[1]):
            total += x[plane, i] * y[plane, i]
    return total
