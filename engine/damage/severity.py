"""How much is lost at a finding: Huang's curve of index against loss (2012, 5.2.4), for the user's riser.

His curve holds for one flaw's length and place. Neither is known, so there is a family of curves, and the
loss is the range of those flaws whose simulated marks agree with the measured ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from engine.core.record import Floats
from engine.damage.evidence import Evidence
from engine.damage.signature import WEAKEST_SCATTER, FlawKind, LocalPipe

_LOSSES = np.concatenate([np.geomspace(0.01, 0.2, 22)[:-1], np.linspace(0.2, 0.95, 26)])
# In sensor spacings.
_LENGTHS = np.array([0.1, 0.2, 0.5, 0.75, 1.02, 1.5])
_SHIFTS = (-0.75, -0.55, -0.45, -0.25, 0.0, 0.25, 0.45, 0.55, 0.75)
_KINDS: tuple[FlawKind, ...] = ("stiffness", "wall")
# The wave model knows nothing of the vortex force, so each mark may be off by this share of the largest.
_MODEL_ERROR = 0.15
_WORST_FIT = 25.0
_RANGE = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class Severity:
    low: float
    high: float
    """The range of the share of bending stiffness that is lost."""
    index: float
    """WDFC as it would be at an antinode of a shape with a peak of 1."""
    losses: Floats
    curve_low: Floats
    curve_high: Floats
    """The index at each of `losses`, for the lengths and places of flaw that fit the record."""


def severity(evidence: Evidence, gauge: int, pipe: LocalPipe, *, strain: bool) -> Severity | None:
    """`pipe` is at the gauge's position. None where no simple flaw gives the marks that were measured."""
    grid = evidence.grid
    measured, covariance = evidence.marks(gauge)
    largest = np.max(np.abs(measured) - 2 * np.sqrt(np.diag(covariance)), initial=0.0)
    precision = np.linalg.inv(covariance + np.eye(4) * (_MODEL_ERROR * largest) ** 2)
    many = np.ones(len(_LENGTHS))
    pipe = LocalPipe(
        pipe.setup, *(many * v for v in (pipe.places, pipe.wavenumber, pipe.decay, pipe.own_mass))
    )
    gauges = np.tile(grid.positions[grid.marked_gauges[2 * gauge]], (len(many), 1))
    lost = {kind: pipe.lost(kind, _LOSSES) for kind in _KINDS}
    flaws = list(product(_KINDS, _SHIFTS))
    lengths = _LENGTHS * grid.spacing
    marks = np.array(
        [
            pipe.marks(lost[kind], lengths, gauges, grid.spacing, strain=strain, shift=shift * grid.spacing)
            for kind, shift in flaws
        ]
    )
    errors = np.array([marks, marks * WEAKEST_SCATTER]) - measured
    misfit = np.einsum("...i,ij,...j->...", errors, precision, errors).min(axis=0)
    if misfit.min() > _WORST_FIT:
        return None
    weights = np.exp(-0.5 * (misfit - misfit.min())) * np.gradient(_LOSSES)[:, None]
    softer = np.array([lost[kind][0] for kind, _ in flaws])
    order = np.argsort(softer, axis=None)
    shares = np.cumsum(weights.ravel()[order]) / weights.sum()
    low, high = softer.ravel()[order][np.searchsorted(shares, _RANGE)]

    def index(values: Floats) -> Floats:
        kink = values[..., 3] * (pipe.wavenumber[0] * grid.spacing) ** 2
        return np.abs(values[..., 0] - 2 * values[..., 1] + values[..., 2] + kink)

    fitting = weights.sum(axis=1)
    curves = [
        np.interp(_LOSSES, softer[flaw, :, length], index(marks[flaw, :, length]))
        for flaw, length in np.argwhere(fitting > 0.05 * fitting.max())
    ]
    # The table of losses has steps, so the range is at least one step wide each way.
    step = float(np.interp(high, _LOSSES, np.gradient(_LOSSES)))
    low, high = max(low - step, low / 2), min(high + step, 0.99)
    return Severity(
        float(low), float(high), float(index(measured)), _LOSSES, np.min(curves, 0), np.max(curves, 0)
    )
