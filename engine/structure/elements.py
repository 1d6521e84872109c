"""Euler-Bernoulli beam elements with cubic Hermite shapes. Each node has a displacement and a slope."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from engine.core.record import Floats
from engine.structure.beam import Beam, cubic_interpolation, quadratic_form, rows, weighted
from engine.structure.mesh import Mesh
from engine.structure.pipe import Pipe

# Rows are the four shapes; columns the coefficients of 1, s, s² and s³ for s from 0 to 1.
_HERMITE = np.array([[1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]], dtype=float)


def element_beam(pipe: Pipe, mesh: Mesh) -> Beam:
    """Consistent mass, bending and geometric stiffness, integrated exactly for a linear tension."""
    nodes = mesh.nodes
    # The harmonic mean keeps the flexibility of a flaw that is shorter than its element.
    stiffness = 1 / pipe.mean(1 / pipe.bending_stiffness, nodes)
    points, lengths = _gauss_points(nodes, 4)
    pairs, pair_lengths = _gauss_points(nodes, 2)
    slope, bend = _shapes(nodes, points, 1), _shapes(nodes, pairs, 2)
    # A cubic's curvature is most accurate at the two Gauss points, and the moment is continuous where the
    # curvature is not. So curvature anywhere is the moment, interpolated between those points, over EI.
    # A pinned or free end adds a point where the moment is zero.
    start = 0 if pipe.clamped else 1
    known = np.concatenate([nodes[:start], pairs, nodes[-1:]])
    moments = sparse.eye_array(len(known), len(pairs), k=-start) @ weighted(bend, np.repeat(stiffness, 2))
    first_known = np.append(np.searchsorted(known, mesh.breaks[:-1]), len(known))

    def curvature(positions: ArrayLike) -> sparse.csr_array:
        places = np.asarray(positions, float).ravel()
        span = np.searchsorted(mesh.breaks[1:-1], places, side="right")
        spread = cubic_interpolation(known, places, low=first_known[span], high=first_known[span + 1])
        return weighted(spread @ moments, 1 / pipe.bending_stiffness[pipe.stretch_at(places)])

    return Beam(
        pipe=pipe,
        nodes=nodes,
        mass=quadratic_form(_shapes(nodes, points, 0), lengths * np.repeat(pipe.mean(pipe.mass, nodes), 4)),
        stiffness=quadratic_form(bend, pair_lengths * np.repeat(stiffness, 2))
        + quadratic_form(slope, lengths * pipe.tension(points)),
        geometric=quadratic_form(slope, lengths),
        held=(0, 1) if pipe.clamped else (0, 2 * len(nodes) - 2),
        load_points=pairs,
        load_lengths=pair_lengths,
        displacement=lambda positions: _shapes(nodes, np.asarray(positions, float).ravel(), 0),
        curvature=curvature,
    )


def _gauss_points(nodes: Floats, order: int) -> tuple[Floats, Floats]:
    abscissae, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(nodes)[:, None] / 2
    return (nodes[:-1, None] + halves * (1 + abscissae)).ravel(), (halves * weights).ravel()


def _shapes(nodes: Floats, places: Floats, derivative: int) -> sparse.csr_array:
    element = np.searchsorted(nodes[1:-1], places, side="right")
    size = np.diff(nodes)[element]
    coefficients = np.polynomial.polynomial.polyder(_HERMITE.T, derivative)
    values = np.polynomial.polynomial.polyval((places - nodes[element]) / size, coefficients).T
    values[:, 1::2] *= size[:, None]
    return rows(2 * element, values / size[:, None] ** derivative, 2 * len(nodes))
