"""Laying one inspection over another although their odometers slipped, and pairing their features."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.sparse import coo_array, csgraph

from engine.core.progress import Progress
from engine.core.record import Floats, Indices
from engine.mfl.features import Features

Pairs = Indices
"""Shape (n, 2): an index among the earlier features, and one among the later."""

# Two readings of one place differ by about this (m), and by `_SLIP` more per metre from the last anchor.
_SCATTER = 0.04
_SLIP = 0.02
_MOST_SLIP = 0.06
_BEAM = 150
_JUMP_COST = 9.0
_TURN = 25.0


@dataclass(frozen=True, eq=False)
class Alignment:
    anchors: Floats
    """Shape (n, 2): the same places on the earlier and the later odometer."""
    turn: float
    """Degrees by which the later tool's clock positions lead."""
    pairs: Pairs

    def moved(self, position: Floats) -> Floats:
        """Earlier positions on the later odometer."""
        if not len(self.anchors):
            return position
        return position + np.interp(position, self.anchors[:, 0], self.anchors[:, 1] - self.anchors[:, 0])


def middles(features: Features) -> Floats:
    return features.position + np.nan_to_num(features.length) / 2


def align(earlier: Features, later: Features, *, max_shift: float, progress: Progress) -> Alignment:
    """`max_shift` is how far apart the two odometers may start, in metres."""
    alignment = Alignment(np.empty((0, 2)), 0.0, np.empty((0, 2), dtype=np.intp))
    one, other = _marks(earlier), _marks(later)
    # The first pass ignores the clock, and shows how far the tool was turned; the second uses it.
    for turn_known, stage in ((False, progress.part(0.0, 0.5)), (True, progress.part(0.5, 1.0))):
        chain = _chain(one, other, max_shift, alignment.turn if turn_known else None, stage)
        first, second = one[chain[:, 0]], other[chain[:, 1]]
        turns = np.radians(second[:, 2] - first[:, 2])
        mean = np.nansum(np.exp(1j * turns[~np.isnan(turns)]))
        agreed = abs(mean) > max(2.5, 0.5 * np.count_nonzero(~np.isnan(turns)))
        anchors = np.stack([first[:, 0], second[:, 0]], axis=1)
        alignment = Alignment(anchors, float(np.degrees(np.angle(mean))) if agreed else 0.0, alignment.pairs)
    return Alignment(alignment.anchors, alignment.turn, _pairs(earlier, later, alignment))


def _marks(features: Features) -> Floats:
    """Rows of (position, length, angle, depth), in order. A weld has a depth of -1."""
    defects = np.stack(
        [middles(features), np.nan_to_num(features.length), features.angle, features.depth], axis=1
    )
    welds = np.tile([0.0, 0.0, np.nan, -1.0], (len(features.landmarks), 1))
    welds[:, 0] = features.landmarks
    marks = np.concatenate([defects[~np.isnan(defects[:, 0])], welds])
    return marks[np.argsort(marks[:, 0], kind="stable")]


def _unlikeness(mark: Floats, others: Floats, turn: float | None) -> Floats:
    """A cost for taking a defect for each of some later ones. Loss grows, and does not heal."""
    cost = np.minimum(2 * np.log((others[:, 1] + 0.02) / (mark[1] + 0.02)) ** 2, 3.0)
    change = np.nan_to_num(others[:, 3] - mark[3])
    cost += np.minimum((change / np.where(change < 0, 0.1, 0.3)) ** 2, 3.0)
    if turn is not None:
        turned = np.nan_to_num((others[:, 2] - mark[2] - turn + 180) % 360 - 180)
        cost += np.minimum(0.5 * (turned / _TURN) ** 2, 6.0)
    return cost


def _chain(one: Floats, other: Floats, max_shift: float, turn: float | None, progress: Progress) -> Pairs:
    """The best chain of pairs in order along the pipe, by a beam search. Each pair earns, and slip costs."""
    links: list[tuple[int, int, int]] = []
    # Rows of (score, earlier position, shift, later index, place in `links`).
    beam = np.empty((0, 5))
    for index in progress.each(range(len(one)), "Aligning the inspections"):
        mark = one[index]
        reach = max_shift + _MOST_SLIP * (mark[0] - one[0, 0])
        near = np.arange(*np.searchsorted(other[:, 0], [mark[0] - reach, mark[0] + reach]))
        near = near[(other[near, 3] < 0) == (mark[3] < 0)]
        if len(near) > 2 * _BEAM:
            likely = mark[0] + (beam[beam[:, 0].argmax(), 2] if len(beam) else 0.0)
            near = near[np.argsort(np.abs(other[near, 0] - likely))[: 2 * _BEAM]]
        if not len(near):
            continue
        shift = other[near, 0] - mark[0]
        # Of chains that are otherwise alike, the one that starts with the least shift wins.
        scores, parents = -0.7 * np.log1p(np.abs(shift) / 0.2), np.full(len(near), -1)
        if len(beam):
            scatter = _SCATTER + mark[1] / 8
            spread = np.hypot(scatter, _SLIP * (mark[0] - beam[:, 1]))[:, None]
            slip = 2 * np.log1p(((shift - beam[:, 2:3]) / spread) ** 2 / 3) + 0.5 * np.log(spread / scatter)
            through = np.where(near > beam[:, 3:4], beam[:, :1] - np.minimum(slip, _JUMP_COST), -np.inf)
            linked = through.max(axis=0) > scores
            parents = np.where(linked, beam[through.argmax(axis=0), 4], -1).astype(int)
            scores = np.maximum(scores, through.max(axis=0))
        scores += 5.0 - _unlikeness(mark, other[near], turn)
        best = np.argsort(-scores)[: _BEAM // 3]
        places = len(links) + np.arange(len(best))
        links += [(index, int(near[k]), int(parents[k])) for k in best]
        fresh = np.stack([scores[best], np.full(len(best), mark[0]), shift[best], near[best], places], axis=1)
        beam = np.concatenate([beam, fresh])
        beam = beam[np.argsort(-beam[:, 0])[:_BEAM]]
    chain = []
    place = int(beam[0, 4]) if len(beam) and beam[0, 0] > 0 else -1
    while place >= 0:
        *pair, place = links[place]
        chain.append(pair)
    return np.array(chain[::-1], dtype=np.intp).reshape(-1, 2)


def _pairs(earlier: Features, later: Features, alignment: Alignment) -> Pairs:
    """Defects that overlap once aligned, each with at most one partner, at the least total cost."""
    one, other = (
        np.stack([middle, np.nan_to_num(features.length), features.angle, features.depth], axis=1)
        for features, middle in ((earlier, alignment.moved(middles(earlier))), (later, middles(later)))
    )
    order = np.argsort(other[:, 0])
    longest = other[:, 1].max(initial=0.0)
    arcs = [np.nan_to_num(360 * f.width / (np.pi * f.outer_diameter)) for f in (earlier, later)]
    costs: dict[tuple[int, int], float] = {}
    for index in np.flatnonzero(~np.isnan(one[:, 0])):
        mark = one[index]
        reach = 3 * _SCATTER + (mark[1] + longest) / 2
        near = order[slice(*np.searchsorted(other[order, 0], [mark[0] - reach, mark[0] + reach]))]
        apart = np.abs(other[near, 0] - mark[0]) / (3 * _SCATTER + (mark[1] + other[near, 1]) / 2)
        turned = np.abs(np.nan_to_num((other[near, 2] - mark[2] - alignment.turn + 180) % 360 - 180))
        possible = (apart <= 1) & (turned <= 1.5 * _TURN + (arcs[0][index] + arcs[1][near]) / 2)
        cost = 6 * apart**2 + _unlikeness(mark, other[near], alignment.turn)
        costs.update({(int(index), int(k)): c for k, c in zip(near[possible], cost[possible], strict=True)})
    if not costs:
        return alignment.pairs
    rows, columns = np.array(list(costs)).T
    size = len(one) + len(other)
    groups = csgraph.connected_components(
        coo_array((np.ones(len(rows)), (rows, len(one) + columns)), (size, size))
    )[1]
    values, pairs = np.array(list(costs.values())), []
    for group in np.unique(groups[rows]):
        inside = groups[rows] == group
        (first, row), (second, column) = (
            np.unique(side[inside], return_inverse=True) for side in (rows, columns)
        )
        table = np.zeros((len(first), len(second)))
        table[row, column] = values[inside] - 20
        chosen = zip(*optimize.linear_sum_assignment(table), strict=True)
        pairs += [(first[a], second[b]) for a, b in chosen if table[a, b] < 0]
    return np.array(sorted(pairs), dtype=np.intp).reshape(-1, 2)
