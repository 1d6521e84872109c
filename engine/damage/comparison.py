"""The published indices of one state against healthy ones: the pairs, the healthy bands and the peaks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from engine.core.record import Floats
from engine.damage.components import Complexes
from engine.damage.indices import INDEX_NAMES, PUBLISHED_THRESHOLD, ShapeChange, shape_change
from engine.damage.shape_sets import FEWEST_SENSORS, LEAST_MAC, ShapeSet, best_match, mean_shape

FEWEST_REPEATS = 3
LEAST_RISE = 0.05
"""Repeats of one day scatter less than a structure does over months, so a smaller rise is never a finding."""

_MOST_MODES = 6
_REPEATED_FREQUENCY = 0.03
_BAND_WIDTH = 3.0
# Against the published threshold, a peak must also reach this share of the highest.
_BESIDE_HIGHEST = 0.15


@dataclass(frozen=True, eq=False)
class Pair:
    label: str
    frequency: float
    mac: float
    matched: tuple[str, ...]
    """The healthy sets that have this mode. Their mean is the shape before."""
    change: ShapeChange
    repeats: tuple[ShapeChange, ...]
    """Each of those against the mean of the others."""


@dataclass(frozen=True)
class Spot:
    """Where the indices point. `sensor` counts the set's positions."""

    sensor: int
    position: float
    start: float
    end: float
    value: float
    """The relative rise of curvature where there are healthy repeats, and otherwise the size of WDFC."""
    confidence: float | None


@dataclass(frozen=True, eq=False)
class Comparison:
    positions: Floats
    pairs: tuple[Pair, ...]
    unmatched: tuple[tuple[str, float], ...]
    """The modes that have no pair, each with the best MAC that it found."""
    bands: dict[str, Floats]
    """Half the width of each index's healthy band, for the first pair. Empty where no healthy sets match."""
    spots: tuple[Spot, ...] = ()
    least_rise: Floats | None = None
    """The rise of curvature that would be a finding. None where there are too few repeats to tell."""

    def index(self, name: str, pair: int = 0) -> Floats:
        """CDFC is the sum over all pairs; the others belong to one."""
        if name == "cdfc":
            return np.sum([each.change.cdfc for each in self.pairs], axis=0)
        return np.asarray(getattr(self.pairs[pair].change, name))

    def band(self, name: str, pair: int = 0) -> Floats | None:
        if pair == 0 or name == "cdfc":
            return self.bands.get(name)
        repeats = self.pairs[pair].repeats
        return _BAND_WIDTH * _local_rms([getattr(each, name) for each in repeats]) if repeats else None


def compare_shapes(
    now: ShapeSet,
    healthy: Sequence[ShapeSet],
    *,
    false_alarm_rate: float = 0.01,
    threshold: float = PUBLISHED_THRESHOLD,
) -> Comparison:
    """The scatter of three or more healthy repeats sets the threshold. With fewer, `threshold` is WDFC's."""
    pairs, unmatched = [], []
    taken: set[tuple[int, int]] = set()
    for mode in range(min(len(now.shapes), _MOST_MODES)):
        matches, best = _matches(now, mode, healthy, taken)
        shapes = [healthy[number].curvature(other) for number, other in matches]
        if not _comparable([now.curvature(mode), *shapes]):
            unmatched.append((now.labels[mode], best))
            continue
        taken.update(matches)
        others = [mean_shape(shapes[:n] + shapes[n + 1 :]) for n in range(len(shapes)) if len(shapes) > 1]
        pairs.append(
            Pair(
                now.labels[mode],
                float(now.frequencies[mode]),
                best,
                tuple(healthy[number].name for number, _ in matches),
                shape_change(mean_shape(shapes), now.curvature(mode), now.positions),
                tuple(shape_change(*both, now.positions) for both in zip(others, shapes, strict=False)),
            )
        )
    if not pairs:
        return Comparison(now.positions, (), tuple(unmatched), {})
    repeated = [pair for pair in pairs if len(pair.repeats) >= FEWEST_REPEATS]
    if repeated:
        spots, least = _rises(repeated, now.positions, false_alarm_rate)
    else:
        spots, least = _wdfc_peaks(pairs, now.positions, threshold), None
    return Comparison(now.positions, tuple(pairs), tuple(unmatched), _bands(pairs, healthy), spots, least)


def _matches(
    now: ShapeSet, mode: int, healthy: Sequence[ShapeSet], taken: set[tuple[int, int]]
) -> tuple[list[tuple[int, int]], float]:
    """(set, mode) of the best match and of its repeats, and the best MAC. Another frequency is no repeat."""
    found = [(number, *best_match(now, mode, other)) for number, other in enumerate(healthy)]
    best = max((mac for *_, mac in found), default=0.0)
    found = [each for each in found if each[2] >= LEAST_MAC and each[:2] not in taken]
    frequencies = {(number, other): healthy[number].frequencies[other] for number, other, _ in found}
    usual = frequencies[max(found, key=lambda each: each[2])[:2]] if found else np.nan
    return [
        key for key, value in frequencies.items() if not abs(value / usual - 1) > _REPEATED_FREQUENCY
    ], best


def _comparable(curvatures: Sequence[Complexes]) -> bool:
    shared = np.isfinite(curvatures).all(axis=0)
    moving = all(shape[shared].any() for shape in curvatures)
    return len(curvatures) > 1 and shared.sum() >= FEWEST_SENSORS and moving


def _bands(pairs: Sequence[Pair], healthy: Sequence[ShapeSet]) -> dict[str, Floats]:
    """Three times the RMS that the index has between healthy sets, in this mode or else in their
    strongest."""
    changes = list(pairs[0].repeats)
    for first, second in combinations(healthy, 2) if not changes else ():
        other, mac = best_match(first, 0, second) if len(first.shapes) else (0, 0.0)
        if mac >= LEAST_MAC and _comparable(both := [first.curvature(0), second.curvature(other)]):
            changes.append(shape_change(both[0], both[1], first.positions))
    if not changes:
        return {}
    bands = {name: _local_rms([getattr(change, name) for change in changes]) for name in INDEX_NAMES}
    rest = [
        _local_rms([c.cdfc for c in pair.repeats]) if pair.repeats else bands["cdfc"] for pair in pairs[1:]
    ]
    bands["cdfc"] = np.linalg.norm([bands["cdfc"], *rest], axis=0)
    return {name: _BAND_WIDTH * band for name, band in bands.items()}


def _local_rms(rows: Sequence[Floats]) -> Floats:
    """Over the rows and a few neighbouring sensors, because there are few rows."""
    values = np.array(rows)
    numbers = np.arange(values.shape[1])
    weights = np.exp(-0.5 * ((numbers[:, None] - numbers) / 3.0) ** 2)
    return np.sqrt(
        weights @ np.nansum(values**2, axis=0) / (weights @ np.isfinite(values).sum(axis=0) + 1e-300)
    )


def _rises(pairs: Sequence[Pair], positions: Floats, rate: float) -> tuple[tuple[Spot, ...], Floats]:
    """Lost stiffness raises every mode's curvature by the same share.

    Each mode counts by how well it repeats.
    """
    from scipy.special import stdtr, stdtrit

    weighted, information = np.zeros((2, len(positions)))
    for pair in pairs:
        size = np.nan_to_num(np.abs(pair.change.before))
        variance = _local_rms([repeat.rise for repeat in pair.repeats]) ** 2 + 1e-8
        weighted += size * np.nan_to_num(pair.change.rise) / variance
        information += size**2 / variance
    rise, error = weighted / (information + 1e-12), (information + 1e-12) ** -0.5
    # Neighbours are pooled, but they scatter together, so they count as one more sensor only.
    freedom, tested = 2 * (min(len(pair.repeats) for pair in pairs) - 1), np.count_nonzero(information)
    least = np.maximum(stdtrit(freedom, 1 - rate / tested) * error, LEAST_RISE)
    confidence = np.clip(1 - tested * stdtr(freedom, -rise / error), 0, 0.999)
    live = np.flatnonzero(information)
    spots = _spots(positions, live, rise, rise > least, confidence)
    return spots, np.where(information > 0, least, np.inf)


def _wdfc_peaks(pairs: Sequence[Pair], positions: Floats, threshold: float) -> tuple[Spot, ...]:
    sizes = np.nan_to_num(np.abs([pair.change.wdfc for pair in pairs])).max(axis=0)
    live = np.flatnonzero(np.isfinite(pairs[0].change.before))
    return _spots(positions, live, sizes, sizes > max(threshold, _BESIDE_HIGHEST * sizes.max()), None)


def _spots(
    positions: Floats, live: np.ndarray, values: Floats, above: np.ndarray, confidence: Floats | None
) -> tuple[Spot, ...]:
    """One for each run of live sensors above the threshold. It reaches to the sensors on either side."""
    passing = np.flatnonzero(above[live])
    spots = []
    for run in np.split(passing, np.flatnonzero(np.diff(passing) > 1) + 1) if len(passing) else ():
        peak = int(live[run[np.argmax(values[live[run]])]])
        strong = live[run[values[live[run]] > 0.5 * values[peak]]]
        before, after = live[live < strong[0]], live[live > strong[-1]]
        start = positions[before[-1] if len(before) else max(strong[0] - 1, 0)]
        end = positions[after[0] if len(after) else min(strong[-1] + 1, len(positions) - 1)]
        sure = None if confidence is None else float(confidence[peak])
        spots.append(Spot(peak, float(positions[peak]), float(start), float(end), float(values[peak]), sure))
    return tuple(spots)
