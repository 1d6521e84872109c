"""Central differences on an even grid with lumped masses (Huang 2012, chapter 2)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from engine.structure.beam import Beam, cubic_interpolation, quadratic_form, rows, weighted
from engine.structure.pipe import Pipe


def difference_beam(pipe: Pipe, intervals: int) -> Beam:
    """(EI u'')'' − (T u')' by second-order differences. Each node takes the mean of its cell."""
    nodes = np.linspace(0, pipe.length, intervals + 1)
    size, step = len(nodes), nodes[1]
    middles = nodes[:-1] + step / 2
    cells = np.concatenate([[0.0], middles, [pipe.length]])
    lengths = np.diff(cells)
    stiffness = 1 / pipe.mean(1 / pipe.bending_stiffness, cells)
    slope = rows(np.arange(intervals), np.tile([-1.0, 1.0], (intervals, 1)) / step, size)
    stencils = np.tile([1.0, -2.0, 1.0], (size, 1))
    # A pinned or free end carries no moment; a clamp mirrors its neighbour.
    stencils[[0, -1]] = 0.0
    if pipe.clamped:
        stencils[0] = (-2.0, 2.0, 0.0)
    bend = rows(np.clip(np.arange(size) - 1, 0, size - 3), stencils / step**2, size)

    def displacement(positions: ArrayLike) -> sparse.csr_array:
        return cubic_interpolation(nodes, np.asarray(positions, float).ravel())

    def curvature(positions: ArrayLike) -> sparse.csr_array:
        local = pipe.bending_stiffness[pipe.stretch_at(np.ravel(positions))]
        return weighted(displacement(positions) @ weighted(bend, stiffness), 1 / local)

    return Beam(
        pipe=pipe,
        nodes=nodes,
        mass=sparse.csr_array(sparse.diags_array(pipe.mean(pipe.mass, cells) * lengths)),
        stiffness=quadratic_form(bend, stiffness * lengths)
        + quadratic_form(slope, pipe.tension(middles) * step),
        geometric=quadratic_form(slope, np.full(intervals, step)),
        held=(0,) if pipe.clamped else (0, intervals),
        load_points=nodes,
        load_lengths=lengths,
        displacement=displacement,
        curvature=curvature,
    )


def stable_step(beam: Beam, extra_tension: float) -> float:
    """The longest explicit step in s, from Gershgorin's bound on the highest frequency."""
    masses = beam.mass.diagonal()
    highest = (abs(beam.stiffness + extra_tension * beam.geometric).sum(axis=1) / masses).max()
    # The stretch couples all nodes, with a stiffness of at most 2 ΔT G.
    highest += 2 * extra_tension * (abs(beam.geometric).sum(axis=1) / masses).max()
    return float(2 / np.sqrt(highest))
