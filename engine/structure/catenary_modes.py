"""A catenary's natural modes in its own plane, as rotations of its tangent.

A rotation θ(s) moves the line by ∫ θ n ds without stretching it. Its energy is ½ ∫ (T θ² + EI θ'²) ds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.record import Complexes, Floats
from engine.core.setup import Setup
from engine.structure.catenary import PURPOSE, CatenaryShape, from_anchor, line_weight
from engine.structure.pipe import total_mass

CELLS = 240


@dataclass(frozen=True, eq=False)
class CatenaryModes:
    """Shapes have unit modal mass, and arrays the shape (modes, cells or nodes)."""

    nodes: Floats
    """Arc lengths, evenly spaced from where the line is held on the seabed to the hang-off."""
    frequencies: Floats
    """Hz."""
    rotations: Floats
    """Of each cell."""
    displacements: Complexes
    openings: Floats
    """Shape (2, cells): the rotations of least energy that move the hang-off, which no mode does."""


def catenary_modes(setup: Setup, shape: CatenaryShape, count: int, *, start: float) -> CatenaryModes:
    """The first modes of the line beyond the arc length `start`, with added mass across it."""
    from scipy import linalg

    nodes = np.linspace(start, shape.length, CELLS + 1)
    step, middles = nodes[1] - nodes[0], (nodes[1:] + nodes[:-1]) / 2
    places, normals = from_anchor(setup, middles), 1j * np.exp(1j * shape.angle(middles))
    mass = setup.profile("mass", places, PURPOSE)
    added = total_mass(setup, places) - mass
    bend = np.diff(np.eye(CELLS), axis=0) / step
    stiffness = step * (
        np.diag(line_weight(setup) * shape.tension_per_weight(middles))
        + bend.T * setup.profile("bending_stiffness", from_anchor(setup, nodes[1:-1]), PURPOSE) @ bend
    )
    moves = (np.tri(CELLS) - np.eye(CELLS) / 2) * normals * step
    across = (moves / normals[:, None]).real
    inertia = step * ((moves.conj().T * mass @ moves).real + across.T * added @ across)
    ends = np.array([normals.real, normals.imag]) * step
    closed = linalg.null_space(ends)
    # The flexible form keeps the low modes accurate, where the mass of the shortest waves all but vanishes.
    inverse_squares, vectors = linalg.eigh(
        closed.T @ inertia @ closed,
        closed.T @ stiffness @ closed,
        subset_by_index=(CELLS - 2 - count, CELLS - 3),
    )
    rotations = (closed @ vectors / np.sqrt(inverse_squares)).T[::-1]
    rotations *= np.sign(rotations[:, :1])
    return CatenaryModes(
        nodes=nodes,
        frequencies=1 / (2 * np.pi * np.sqrt(inverse_squares[::-1])),
        rotations=rotations,
        displacements=np.pad(np.cumsum(rotations * normals * step, axis=1), ((0, 0), (1, 0))),
        openings=linalg.solve(stiffness, ends.T, assume_a="pos").T,
    )
