"""The shape of a catenary riser that fits its gauges, reaches its hang-off and stays above the seabed."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from engine.core.record import Complexes, Flags, Floats
from engine.core.setup import Setup
from engine.hydro.regression import likeliest_fit
from engine.structure.catenary import PURPOSE, CatenaryShape, from_anchor, line_weight
from engine.structure.catenary_modes import CELLS, CatenaryModes

_ITERATIONS = 4
# A mode's variance falls as one of these powers of its frequency.
_DECAYS = (2, 3, 4, 5, 6)
# The touchdown zone gets this many local bends of its own, each this many times the gauges' RMS.
_KINKS, _KINK_SIZE = 8, 4.0
# The seabed is felt at this many points, up to this many times as far as the first gauge in use.
_SEABED_POINTS, _SEABED_REACH = 13, 1.6


class StiffLine:
    """A catenary with the boundary layers in which bending stiffness takes its curvature to zero."""

    def __init__(self, setup: Setup, rest: CatenaryShape) -> None:
        ends = np.array([float(rest.touchdown), rest.length])
        stiffness = setup.profile("bending_stiffness", from_anchor(setup, ends), PURPOSE)
        layers = np.sqrt(stiffness / (line_weight(setup) * rest.tension_per_weight(ends)))
        self.layer, self._top_layer = np.clip(layers, 1e-6 * rest.length, 0.1 * (ends[1] - ends[0]))
        self.compliance = 1 / (setup.riser.axial_stiffness or math.inf)

    def angle(self, shape: CatenaryShape, arcs: Floats) -> Floats:
        lifted, top = self._fading(shape, arcs)
        a = shape.parameter[..., None]
        bottom = self.layer * (np.exp(-lifted) + np.minimum(lifted - 1, 0)) / a
        return shape.angle(arcs) + bottom - self._top_layer * top

    def curvature(self, shape: CatenaryShape, arcs: Floats) -> Floats:
        lifted, top = self._fading(shape, arcs)
        bottom = (((lifted > 0) & (lifted <= 1)) - np.exp(-lifted) * (lifted > 0)) / shape.parameter[
            ..., None
        ]
        return shape.curvature(arcs) + bottom - top

    def _fading(self, shape: CatenaryShape, arcs: Floats) -> tuple[Floats, Floats]:
        """Layers past the lift-off, which is one short of touchdown; and the curvature that the top loses."""
        lifted = np.maximum((arcs - shape.vertex[..., None]) / self.layer + 1, 0)
        return lifted, shape.curvature([shape.length]) * np.exp((arcs - shape.length) / self._top_layer)


class ShapeFit:
    """The unknowns are the weights of the modes, those of local bends at touchdown, and the axial strain."""

    def __init__(
        self, line: StiffLine, basis: CatenaryModes, stations: Floats, dynamic: Floats, stretch_doubt: float
    ) -> None:
        """`dynamic` is the curvature beyond the quasi-static one, of shape (times, stations)."""
        from scipy import linalg

        self._line, self._start = line, basis.nodes[0]
        self._middles, self._step = (basis.nodes[1:] + basis.nodes[:-1]) / 2, basis.nodes[1] - basis.nodes[0]
        sizes = np.sqrt(np.mean(basis.rotations[0] ** 2) / np.mean(basis.openings**2, axis=1))
        rotations = np.vstack([basis.openings * sizes[:, None], basis.rotations])
        design = np.array(
            [np.interp(stations, basis.nodes[1:-1], np.diff(r) / self._step) for r in rotations]
        ).T
        ratios = np.append([1.0, 1.0], basis.frequencies / basis.frequencies[0])
        priors = (ratios**-decay for decay in _DECAYS)
        gain, doubt = likeliest_fit(design, dynamic.T @ dynamic / len(dynamic), priors, least_share=1e-3)

        knots, size = np.linspace(self._start, stations.min(), _KINKS + 1), float(dynamic.std())
        kinks = np.array([np.interp(self._middles, knots, unit) for unit in np.eye(_KINKS + 1)[:-1]])
        self._rotations = np.vstack([rotations, np.cumsum(kinks, axis=1) * self._step])
        self._gain = np.pad(gain, ((0, _KINKS), (0, 0)))
        self._doubt = linalg.block_diag(doubt, (_KINK_SIZE * size) ** 2 * np.eye(_KINKS), stretch_doubt**2)
        reach = min(np.searchsorted(basis.nodes, stations.min()) * _SEABED_REACH, CELLS - 1)
        self._cuts = np.union1d(np.linspace(0, reach, _SEABED_POINTS + 1).astype(int), [CELLS])
        give = np.full(len(self._cuts) - 2, 0.005 * size * (knots[-1] - knots[0]) ** 2)
        self._slack = np.diag(np.pad(give, (0, 2)) ** 2 + (1e-6 * basis.nodes[-1]) ** 2)

    def points(
        self, shapes: CatenaryShape, dynamic: Floats, target: Complexes, pull: Floats
    ) -> tuple[Complexes, Floats]:
        """The nodes at each time, and by how many standard deviations the unknowns had to move.

        Gauss-Newton moves them as little as their doubt allows for the line to reach `target` and to rest
        on the seabed. This settles the touchdown zone, which no gauge in use sees.
        """
        angle = self._line.angle(shapes, self._middles)
        weights = measured = np.column_stack([dynamic @ self._gain.T, pull * self._line.compliance])
        resting = np.zeros((len(target), len(self._cuts) - 2), bool)
        for _ in range(_ITERATIONS):
            misses, slopes = self._conditions(angle, weights, target)
            resting = _up_to_last(resting | (misses[:, :-2] > 0))
            wanted = misses + np.einsum("tij,tj->ti", slopes, weights - measured)
            spread = slopes @ self._doubt
            coupling = spread @ slopes.swapaxes(1, 2)
            for _ in range(3):
                held = np.pad(resting, ((0, 0), (0, 2)), constant_values=True)
                matrix = coupling * (held[:, None] & held[..., None]) + self._slack
                forces = np.linalg.solve(matrix, (wanted * held)[..., None])
                # The seabed cannot pull.
                resting = _up_to_last(resting & (forces[:, :-2, 0] > 0))
            weights = measured + np.sum(spread * forces, axis=1)
        cells = self._step * np.exp(1j * (angle + weights[:, :-1] @ self._rotations))
        points = (1 + weights[:, -1:]) * (self._start + np.pad(np.cumsum(cells, axis=1), ((0, 0), (1, 0))))
        points += (target - points[:, -1])[:, None] * np.linspace(0, 1, CELLS + 1)
        conflict = np.sqrt(np.abs(np.sum(wanted * held * forces[..., 0], axis=1)))
        return points.real + 1j * np.maximum(points.imag, 0), conflict

    def _conditions(self, angle: Floats, weights: Floats, target: Complexes) -> tuple[Floats, Floats]:
        """What the seabed points' heights, the top's height and its reach lack, and their derivatives."""
        turned = angle + weights[:, :-1] @ self._rotations
        along, up = self._step * np.cos(turned), self._step * np.sin(turned)
        rises = [along[:, a:b] @ self._rotations[:, a:b].T for a, b in pairwise(self._cuts)]
        slopes = np.concatenate([np.cumsum(rises, axis=0), [-up @ self._rotations.T]]).swapaxes(0, 1)
        reached = np.column_stack(
            [np.cumsum(up, axis=1)[:, self._cuts[1:] - 1], self._start + along.sum(axis=1)]
        )
        misses = -reached * (1 + weights[:, -1:])
        misses[:, -2:] += np.column_stack([target.imag, target.real])
        return misses, np.concatenate([slopes, reached[..., None]], axis=2)


def _up_to_last(touching: Flags) -> Flags:
    """A heavy pipe does not arch: it lies on the seabed all the way to the last point that touches."""
    return np.logical_or.accumulate(touching[:, ::-1], axis=1)[:, ::-1]
