"""What marks a flaw is expected to leave, before any data: a few Gaussians, of which the likeliest counts.

A place has four marks in each class of frequency: the gains of three gauges and a scatterer. Arrays have one
row for a place at a gauge, which is the second of the three, and one for a place between the last two.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats

# Lost mass and lost stiffness move the strain opposite ways, and their balance changes with the wavelength.
# So the marks may differ between the fundamental, its second and third harmonics, and the rest.
CLASS_EDGES = (1.6, 4.0)
CLASSES = len(CLASS_EDGES) + 1
MARKS = 4
_MARK_SIZES = np.array([(0.02, 0.1, 0.02, 0.1), (0.001, 0.07, 0.07, 0.1)])

_CLASS_CORRELATION = 0.6


@dataclass(frozen=True, eq=False)
class Prior:
    mean: Floats
    """Shape (2, classes × marks)."""
    root: Floats
    """Of the covariance."""


def _any_marks() -> Prior:
    classes = _CLASS_CORRELATION + (1 - _CLASS_CORRELATION) * np.eye(CLASSES)
    roots = [np.kron(np.linalg.cholesky(classes), np.diag(sizes)) for sizes in _MARK_SIZES]
    return Prior(np.zeros((2, CLASSES * MARKS)), np.array(roots))


def _pattern(size: float, marks: Floats, by_class: Floats, slack: Floats) -> Prior:
    """Marks in a known proportion, of a size known to a half, and less sure in the harmonics."""
    means = size * (marks[:, None, :] * by_class).reshape(2, -1)
    classes = 1 + np.diag([0.3, 1.8, 3.5]) ** 2
    covariances = [
        0.25 * np.outer(mean, mean) + np.kron(classes, np.diag((size * row) ** 2))
        for mean, row in zip(means, slack, strict=True)
    ]
    return Prior(means, np.linalg.cholesky(covariances))


ANY_MARKS = _any_marks()
PRIORS = (
    ANY_MARKS,
    # A soft spot under a gauge raises its strain, at every frequency alike.
    _pattern(
        0.7,
        np.array([(0, 1, 0, 0), (0, 1, 1, 0)]),
        np.ones((CLASSES, MARKS)),
        np.array([(0.04, 0.1, 0.04, 0.1), (0.03, 0.3, 0.3, 0.15)]),
    ),
    # On a taut pipe a light spot is less curved, and scatters as much as it lacks. At shorter wavelengths the
    # lost stiffness makes up for it.
    _pattern(
        0.09,
        np.array([(-0.1, -1, -0.1, 1), (0, -0.6, -0.6, 1)]),
        np.array([(1, 1, 1, 1), (0, 0, 0, 0.35), (0, 0, 0, 0)]),
        np.array([(0.15, 0.15, 0.15, 0.3), (0.08, 0.3, 0.3, 0.3)]),
    ),
)
