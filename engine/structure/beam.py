"""What a discretised riser offers, whether by elements or by differences: one plane's banded matrices."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from engine.core.record import Floats, Indices
from engine.structure.pipe import Pipe

HALF_BAND = 3

Sampler = Callable[[ArrayLike], sparse.csr_array]


@dataclass(frozen=True, eq=False)
class Beam:
    """M ü + (K + ΔT G) u = f, where ΔT is tension beyond the pipe's own. Supports are not yet applied."""

    pipe: Pipe
    nodes: Floats
    mass: sparse.csr_array
    stiffness: sparse.csr_array
    geometric: sparse.csr_array
    """G, for which uᵀ G u = ∫ u'² dz."""
    held: tuple[int, ...]
    """The unknowns that the supports fix. The first is the displacement at position 0."""
    load_points: Floats
    load_lengths: Floats
    """A quadrature rule for distributed loads."""
    displacement: Sampler
    curvature: Sampler
    """Each gives the matrix, of shape (positions, unknowns), that samples its quantity."""

    @property
    def size(self) -> int:
        return int(self.mass.shape[0])

    @property
    def free(self) -> Indices:
        return np.delete(np.arange(self.size), self.held)

    def deflection(self, load: Floats, *, extra_tension: float = 0.0) -> Floats:
        """The static solution under nodal forces. Refuses a riser that buckles."""
        matrix = (self.stiffness + extra_tension * self.geometric)[self.free][:, self.free]
        lower = np.array([np.pad(matrix.diagonal(-k), (0, k)) for k in range(HALF_BAND + 1)])
        solution = np.zeros(self.size)
        try:
            solution[self.free] = linalg.solveh_banded(lower, load[self.free], lower=True)
        except linalg.LinAlgError:
            raise self.pipe.buckling() from None
        return solution


def rows(first: Indices, weights: Floats, size: int) -> sparse.csr_array:
    """A matrix whose row i holds `weights[i]` from column `first[i]` on."""
    count, width = weights.shape
    columns = first[:, None] + np.arange(width)
    return sparse.csr_array(
        (weights.ravel(), columns.ravel(), np.arange(count + 1) * width), shape=(count, size)
    )


def cubic_interpolation(
    known: Floats, wanted: Floats, *, low: ArrayLike = 0, high: ArrayLike | None = None
) -> sparse.csr_array:
    """Lagrange interpolation through the four nearest of `known[low:high]`, or all where they are fewer."""
    low, high = np.asarray(low), np.asarray(len(known) if high is None else high)
    first = np.maximum(np.minimum(np.searchsorted(known, wanted) - 2, high - 4), low)
    first = np.minimum(first, len(known) - 4)
    stencil = first[:, None] + np.arange(4)
    used = (stencil >= low[..., None]) & (stencil < high[..., None])
    points, weights = known[stencil], used.astype(float)
    for own in range(4):
        for other in set(range(4)) - {own}:
            factor = (wanted - points[:, other]) / (points[:, own] - points[:, other])
            weights[:, own] *= np.where(used[:, other], factor, 1.0)
    return rows(first, weights, len(known))


def weighted(matrix: sparse.csr_array, weights: Floats) -> sparse.csr_array:
    """Each row times its weight."""
    return sparse.csr_array(sparse.diags_array(weights) @ matrix)


def quadratic_form(matrix: sparse.csr_array, weights: Floats) -> sparse.csr_array:
    """Bᵀ diag(w) B: the matrix of an energy that is a weighted sum of squares."""
    return sparse.csr_array(matrix.T @ weighted(matrix, weights))
