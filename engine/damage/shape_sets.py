"""The mode shapes of one state of the riser, and pairing them with those of another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.record import Floats
from engine.core.setup import Setup
from engine.damage.components import Complexes
from engine.damage.indices import aligned_to, normalised, second_difference
from engine.damage.lines import SAME_POSITION, Line

LEAST_MAC = 0.9
FEWEST_SENSORS = 4

_SAME_FREQUENCY = 0.25
# A flaw changes a few sensors by a lot, so this share of them is left out of the MAC.
_TRIMMED = 0.1


@dataclass(frozen=True, eq=False)
class ShapeSet:
    """Strongest first. `shapes` has the shape (modes, positions), with NaN at dead sensors."""

    name: str
    positions: Floats
    shapes: Complexes
    frequencies: Floats
    """Hz, NaN where unknown."""
    labels: tuple[str, ...]
    strain: bool
    """The shapes are of strain or curvature, not of displacement, velocity or acceleration."""

    def curvature(self, mode: int) -> Complexes:
        shape = self.shapes[mode]
        return shape if self.strain else second_difference(shape, self.positions)


def shapes_on(
    name: str,
    line: Line,
    shapes: Complexes,
    frequencies: Floats,
    setup: Setup,
    *,
    labels: tuple[str, ...] = (),
) -> ShapeSet:
    """From shapes at a line's gauges: one value for each station, and no motion at the supports."""
    firsts = np.flatnonzero(np.diff(line.stations, prepend=-1))
    live = np.isfinite(shapes)
    counts = np.add.reduceat(live.astype(float), firsts, axis=1)
    values = np.add.reduceat(np.where(live, shapes, 0), firsts, axis=1) / np.maximum(counts, 1)
    values[counts == 0] = np.nan
    positions, length = line.positions[firsts], setup.riser.length
    if line.kind != "strain" and length:
        spacing = np.median(np.diff(positions)) if len(positions) > 1 else length
        for end in (0.0, length) if setup.riser.supports == "pinned-pinned" else (0.0,):
            nearest = int(np.argmin(np.abs(positions - end)))
            if abs(positions[nearest] - end) <= SAME_POSITION:
                values[:, nearest] = np.nan_to_num(values[:, nearest])
            elif abs(positions[nearest] - end) < 2 * spacing:
                place = int(np.searchsorted(positions, end))
                positions, values = np.insert(positions, place, end), np.insert(values, place, 0, axis=1)
    labels = labels or tuple(f"{frequency:.3g} Hz" for frequency in frequencies)
    return ShapeSet(name, positions, values.astype(complex), frequencies, labels, line.kind == "strain")


def likeness(first: Complexes, second: Complexes) -> float:
    """The MAC (Huang 2012, eq. 4.13) without the sensors that differ most."""
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < FEWEST_SENSORS or not (first[both].any() and second[both].any()):
        return 0.0
    a = first[both] / np.abs(first[both]).max()
    b = second[both] / np.abs(second[both]).max()
    kept = np.argsort(np.abs(aligned_to(a, b) - a))[: len(a) - int(_TRIMMED * len(a))]
    a, b = a[kept], b[kept]
    return min(float(abs(np.vdot(a, b)) ** 2 / max(np.vdot(a, a).real * np.vdot(b, b).real, 1e-300)), 1.0)


def best_match(ours: ShapeSet, mode: int, theirs: ShapeSet) -> tuple[int, float]:
    """The other set's most alike mode of about the same frequency, and their likeness."""
    apart = np.abs(np.log(theirs.frequencies / ours.frequencies[mode])) > _SAME_FREQUENCY
    scores = [
        0.0 if far else likeness(ours.shapes[mode], other)
        for other, far in zip(theirs.shapes, apart, strict=True)
    ]
    return (int(np.argmax(scores)), max(scores)) if scores else (0, 0.0)


def mean_shape(shapes: Sequence[Complexes]) -> Complexes:
    """Of repeats of one mode, at the sensors that all of them have."""
    first = normalised(shapes[0])
    return np.mean([aligned_to(first, shape) for shape in shapes], axis=0)


def averaged(repeats: Sequence[ShapeSet], name: str) -> ShapeSet:
    """The first set's modes, each averaged with its match in the others."""
    first, shapes = repeats[0], []
    for mode, shape in enumerate(first.shapes):
        matches = [(other, *best_match(first, mode, other)) for other in repeats[1:]]
        shapes.append(
            mean_shape([shape, *(other.shapes[n] for other, n, mac in matches if mac >= LEAST_MAC)])
        )
    return replace(first, name=name, shapes=np.array(shapes))
