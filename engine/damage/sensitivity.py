"""What a scan could not have seen: the smallest flaw that would have shown at each place, and blind zones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats
from engine.damage.evidence import Evidence
from engine.damage.signature import WEAKEST_SCATTER, FlawKind, LocalPipe

Span = tuple[float, float]

BLIND_LOSS = 0.75
"""A place is blind where even this loss might not have shown."""

_LOSSES = np.array([0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, BLIND_LOSS])
# A flaw that scores the threshold on average is missed half the time.
_MARGIN = 2.5
# Beyond this many decay lengths to a spacing, tension carries the load and lost mass shows before stiffness.
_TAUT = 2.0
# A gap of more than this many usual spacings hides what happens in its middle.
_WIDEST_GAP = 2.5


@dataclass(frozen=True, eq=False)
class Sensitivity:
    places: Floats
    smallest: Floats
    """The loss that would have shown at each place, and infinity where it is blind."""
    kind: FlawKind
    length: float | None
    """Of the flaw; None for a short one right under a gauge, which is all that a thin setup can tell."""
    reach: float | None
    """How far from a gauge a short flaw still changes its strain, in m."""

    def usual(self) -> float:
        """The loss that would have shown at three quarters of the places, or else at all that are in view."""
        in_view = np.sort(self.smallest[np.isfinite(self.smallest)])
        return float(in_view[min(3 * len(self.smallest) // 4, len(in_view) - 1)])

    def seen(self, loss: float = 1.0) -> list[Span]:
        """The stretches in which a loss would have shown."""
        edges = np.concatenate([self.places[:1], (self.places[1:] + self.places[:-1]) / 2, self.places[-1:]])
        return [(float(edges[n]), float(edges[n + 1])) for n in np.flatnonzero(self.smallest <= loss)]


def sensitivity(
    evidence: Evidence, thresholds: Floats, pipe: LocalPipe | None, *, strain: bool
) -> Sensitivity:
    """Put the marks of ever larger flaws at each place through the test that the record itself took."""
    grid = evidence.grid
    if not pipe:
        marks = np.zeros((len(_LOSSES), len(grid.places), 4))
        marks[:, :, 1] = (_LOSSES / (1 - _LOSSES))[:, None] * strain
        return Sensitivity(*_smallest(evidence, thresholds, marks), "stiffness", None, None)
    reach = float(1 / np.median(pipe.decay))
    lengths, gauges = np.full(len(grid.places), 1.02 * grid.spacing), grid.positions[grid.marked_gauges]

    def to_losses_of(kind: FlawKind) -> Sensitivity:
        marks = pipe.marks(pipe.lost(kind, _LOSSES), lengths, gauges, grid.spacing, strain=strain)
        marks = marks * WEAKEST_SCATTER
        return Sensitivity(*_smallest(evidence, thresholds, marks), kind, grid.spacing, reach)

    if grid.spacing <= _TAUT * reach:
        return to_losses_of("stiffness")
    wall = to_losses_of("wall")
    # Between taut and stiff, lost mass and lost stiffness hide each other, and either alone would show.
    if np.isfinite(wall.smallest).mean() >= 0.5:
        return wall
    return max(wall, to_losses_of("stiffness"), key=lambda each: np.isfinite(each.smallest).sum())


def _smallest(evidence: Evidence, thresholds: Floats, marks: Floats) -> tuple[Floats, Floats]:
    """Places, and the least of `_LOSSES` whose marks would pass there."""
    grid = evidence.grid
    gaps = np.interp(np.arange(len(grid.places)), np.arange(1, len(grid.places), 2), np.diff(grid.positions))
    scores = np.maximum.accumulate(evidence.expected_scores(marks), axis=0)
    roots, needed = np.sqrt(np.maximum(scores, 0.0)), np.sqrt(_MARGIN * thresholds)
    smallest = np.array(
        [np.interp(need, root, _LOSSES, right=np.inf) for need, root in zip(needed, roots.T, strict=True)]
    )
    smallest[1::2][gaps[1::2] > _WIDEST_GAP * grid.spacing] = np.inf
    # Beside a wide gap a gauge vouches for half a usual spacing, not for a quarter of the gap.
    wide = np.flatnonzero(np.diff(grid.positions) > _WIDEST_GAP * grid.spacing)
    shores = np.concatenate([grid.positions[wide] + grid.spacing, grid.positions[wide + 1] - grid.spacing])
    places, smallest = np.append(grid.places, shores), np.append(smallest, np.full(len(shores), np.inf))
    order = np.argsort(places)
    return places[order], smallest[order]


def blind_zones(seen: list[Span], length: float) -> tuple[Span, ...]:
    """What is left of the riser, from 0 to `length`."""
    zones, reached = [], 0.0
    for start, end in sorted([*seen, (length, length)]):
        if start > reached + 1e-9 * length:
            zones.append((reached, start))
        reached = max(reached, end)
    return tuple(zones)
