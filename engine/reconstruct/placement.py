"""How well a layout of sensors tells modes apart, and the layout that does it best (Shi 2018, section 6)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from engine.core.progress import Progress
from engine.core.record import Floats, Indices

# Two modes that are more alike than this cannot be told apart through noise.
ALIASED = 0.9
_RANDOM_STARTS = 5
_MOST_SWEEPS = 12


def aliasing_matrix(shapes: ArrayLike) -> Floats:
    """|φᵢᵀφⱼ| for shapes (modes, sensors) scaled to unit length: 0 tells two modes apart, and 1 cannot.

    A mode that has a node at every sensor gets a row of zeros.
    """
    rows = np.asarray(shapes, dtype=float)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    rows = rows / np.where(lengths > 1e-6 * lengths.max(initial=0.0), lengths, np.inf)
    return np.minimum(np.abs(rows @ rows.T), 1.0)


def worst_pair(matrix: Floats) -> tuple[int, int, float]:
    """The rows of the two modes that look most alike, and how alike."""
    apart = np.triu(matrix, 1)
    first, second = np.unravel_index(apart.argmax(), apart.shape)
    return int(first), int(second), float(apart[first, second])


def best_places(shapes: ArrayLike, count: int, *, progress: Progress | None = None) -> Indices:
    """Which `count` of the columns of `shapes` (modes, candidate positions) to take, in rising order.

    The sensors' Gram matrix is brought as near as may be to the identity, in the fourth power. So no two
    modes look alike, and none is faint. One sensor at a time is moved, from several starts.
    """
    rows = np.asarray(shapes, dtype=float)
    rows = rows / np.sqrt((count + 1) * np.sum(rows**2, axis=1, keepdims=True) / (rows.shape[1] + 1))
    # With this scale, even spacing gives the lowest sines exactly the identity.
    total, random = rows.shape[1], np.random.default_rng(0)
    starts = [np.linspace(-1, total, count + 2)[1:-1].round().astype(np.intp)]
    starts += [random.choice(total, count, replace=False) for _ in range(_RANDOM_STARTS)]
    progress = progress or Progress()
    found = [_exchanged(rows, start, progress) for start in progress.each(starts, "Moving the sensors")]
    return np.sort(min(found, key=lambda outcome: outcome[0])[1])


def _exchanged(rows: Floats, places: Indices, progress: Progress) -> tuple[float, Indices]:
    squares = rows * rows
    cubes, alone = squares * rows, (squares * squares).sum(axis=0) ** 2
    error = rows[:, places] @ rows[:, places].T - np.eye(len(rows))
    for _ in range(_MOST_SWEEPS):
        before = places.copy()
        for sensor in range(len(places)):
            progress.check()
            error -= np.outer(rows[:, places[sensor]], rows[:, places[sensor]])
            # The sum of (error + v vᵀ)⁴ for every candidate v, less its constant term.
            second = error * error
            terms = 4 * rows * ((second * error) @ rows) + 6 * squares * (second @ squares)
            cost = alone + (terms + 4 * cubes * (error @ cubes)).sum(axis=0)
            cost[np.delete(places, sensor)] = np.inf
            if cost.min() < cost[places[sensor]] - 1e-12:
                places[sensor] = cost.argmin()
            error += np.outer(rows[:, places[sensor]], rows[:, places[sensor]])
        if (before == places).all():
            break
    return float((error**4).sum()), places
