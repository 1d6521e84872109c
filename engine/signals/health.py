"""Finding what is wrong with a channel: dead, stuck, clipped, gaps, overload values and spikes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.core.progress import Progress
from engine.core.record import Floats, Samples

# Long channels are worked through in pieces of this many samples, which bounds the memory.
CHUNK = 1 << 20
# Instruments write 9.9e37 for an overload, and some the largest float32.
OVERLOAD = 1e30

_STUCK_SAMPLES = 20
_STUCK_SECONDS = 0.25
_SPIKE_FACTOR = 8.0
_SPIKE_WIDTH = 3
_SPIKE_SURROUNDINGS = 24

Spans = NDArray[np.int64]
"""Shape (n, 2): the first sample of each span, and the one after its last."""


def _no_spans() -> Spans:
    return np.empty((0, 2), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Health:
    """Statistics are over the valid samples, in the unit of the values that were assessed."""

    samples: int
    valid: int
    """Samples that are neither missing nor overloaded."""
    mean: float
    std: float
    minimum: float
    maximum: float
    gaps: int = 0
    overloads: int = 0
    clipped: int = 0
    """Samples that sit at the limit of the instrument's range."""
    stuck: Spans = field(default_factory=_no_spans)
    spikes: Spans = field(default_factory=_no_spans)

    @property
    def dead(self) -> bool:
        return not self.maximum > self.minimum

    @property
    def missing(self) -> int:
        return self.samples - self.valid - self.overloads

    @property
    def faults(self) -> tuple[str, ...]:
        """The gravest first."""
        if self.dead:
            return ("overload" if self.overloads and not self.valid else "dead",)
        found = {
            "stuck": len(self.stuck),
            "overload": self.overloads,
            "clipped": self.clipped,
            "gaps": self.gaps,
            "spikes": len(self.spikes),
        }
        return tuple(name for name, count in found.items() if count)

    @property
    def status(self) -> str:
        return next(iter(self.faults), "ok")


def chunks(samples: Samples, size: int = CHUNK) -> Iterator[tuple[int, Floats]]:
    """(offset, values) in pieces of nearly equal length, so that none is too short to judge."""
    count = len(samples)
    pieces = -(-count // size)
    for piece in range(pieces):
        start, stop = piece * count // pieces, (piece + 1) * count // pieces
        yield start, np.ascontiguousarray(samples[start:stop], dtype=np.float64)


def spans_where(mask: ArrayLike) -> Spans:
    """The runs of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def assess(
    samples: Samples,
    *,
    sample_rate: float | None = None,
    vibrating: bool = True,
    progress: Progress | None = None,
) -> Health:
    """Check one channel.

    An odometer or a thermometer may rest or step, so pass `vibrating=False` for those: they are not
    checked for sticking, clipping or spikes.
    """
    shortest_stuck = max(_STUCK_SAMPLES, _STUCK_SECONDS * (sample_rate or 0.0))
    valid = gaps = overloads = 0
    mean = squares = 0.0
    minimum, maximum = math.inf, -math.inf
    in_gap = False
    at_limit: dict[float, int] = {}
    stuck, spikes = [_no_spans()], [_no_spans()]
    for offset, values in chunks(samples):
        if progress:
            progress.check()
        low, high = values.min(), values.max()
        good = values
        if -low < OVERLOAD > high:
            in_gap = False
        else:
            missing = np.isnan(values)
            usable = np.abs(values) < OVERLOAD
            gaps += len(spans_where(missing)) - bool(in_gap and missing[0])
            in_gap = bool(missing[-1])
            good = values[usable]
            overloads += len(values) - len(good) - int(missing.sum())
            if not len(good):
                continue
            values = np.where(usable, values, np.nan)
            low, high = good.min(), good.max()
        # Chan, Golub and LeVeque's pooling keeps the variance exact under a large offset.
        shift = float(good.mean()) - mean
        squares += float(good.var()) * len(good) + shift**2 * valid * len(good) / (valid + len(good))
        valid += len(good)
        mean += shift * len(good) / valid
        minimum, maximum = min(minimum, float(low)), max(maximum, float(high))
        if not vibrating:
            continue
        if low == high:
            stuck.append(np.array([[offset, offset + len(values)]]))
            continue
        piece = _Piece(values, high - low)
        for limit in (float(low), float(high)):
            at_limit[limit] = at_limit.get(limit, 0) + piece.clipped_at(limit)
        rails = [limit for limit in (low, high) if at_limit[limit]]
        stuck.append(piece.stuck(shortest_stuck, rails) + offset)
        spikes.append(piece.spikes() + offset)
    if not valid:
        return Health(len(samples), 0, math.nan, math.nan, math.nan, math.nan, gaps, overloads)
    return Health(
        len(samples),
        valid,
        mean,
        math.sqrt(squares / valid) if maximum > minimum else 0.0,
        minimum,
        maximum,
        gaps,
        overloads,
        at_limit.get(minimum, 0) + at_limit.get(maximum, 0),
        np.concatenate(stuck),
        np.concatenate(spikes),
    )


class _Piece:
    """One chunk of a live channel, with NaN for whatever is not a measurement."""

    def __init__(self, values: Floats, extent: float) -> None:
        self.values = values
        self.extent = extent
        self.steps = np.diff(values)
        self.sizes = np.abs(self.steps)
        self.flats = spans_where(self.steps == 0) + np.array([0, 1])
        self.resolution = self._resolution()

    def _resolution(self) -> float:
        """The converter's step where the values are visibly quantised, else 0."""
        if not len(self.flats):
            return 0.0
        moves = self.sizes[self.sizes > 0]
        if not len(moves):
            return 0.0
        smallest = float(moves.min())
        multiples = moves[moves < 4.5 * smallest] / smallest
        on_grid = np.abs(multiples - np.rint(multiples)).max() < 0.1
        # An exactly periodic signal repeats its smallest step too, but is not that step from rest.
        levels = self.extent / smallest
        return smallest if on_grid and (levels > 100 or abs(levels - round(levels)) < 0.02) else 0.0

    def clipped_at(self, limit: float) -> int:
        """Samples at an extreme value, if they are more than a rounded peak can explain."""
        distance = np.abs(self.values - limit)
        # A computed sine repeats its levels only to within rounding.
        tolerance = 1e-9 * self.extent
        reached = distance <= tolerance
        count = int(np.count_nonzero(reached))
        if count < 4 or len(visits := spans_where(reached)) < 2:
            return 0
        distance[reached] = np.inf
        on_next_level = np.count_nonzero(distance <= 1.001 * np.nanmin(distance) + tolerance)
        # Rounding a smooth peak puts at most 2.4 times as many samples on the top level as on the next.
        if count > 3.5 * on_next_level and len(visits) >= 3 and not self._ties_by_chance(count):
            return count
        plateaus = visits[(visits[:, 1] - visits[:, 0] >= 3) & (visits[:, 0] > 0)]
        abrupt = self.sizes[plateaus[:, 0] - 1] > max(10 * self.resolution, 1e-3 * self.extent)
        return count if np.count_nonzero(abrupt) >= 2 else 0

    def _ties_by_chance(self, count: int) -> bool:
        """Coarsely rounded noise puts a few samples on its last level now and then."""
        return count < 8 and len(np.unique(self.values)) < min(0.8 * len(self.values), 1000)

    def stuck(self, shortest: float, rails: list[float]) -> Spans:
        """Flat runs that are far longer than this channel's usual, and that it did not just settle into."""
        lengths = self.flats[:, 1] - self.flats[:, 0]
        if not len(lengths) or lengths.max() < shortest:
            return _no_spans()
        runs = len(self.values) - int((lengths - 1).sum())
        usual = math.exp(np.log(lengths).sum() / runs)
        plateaus = {rail: np.median(np.diff(spans_where(self.values == rail))) for rail in rails}
        found = []
        for start, stop in self.flats[lengths >= max(shortest, 10 * usual)]:
            beside = np.concatenate([self.sizes[max(start - 9, 0) : start], self.sizes[stop - 1 : stop + 8]])
            settled = self.resolution > 0 and not (beside > 2.5 * self.resolution).any()
            if settled and (stop - start < 100 * usual or self._fades_out(start, stop)):
                continue
            # At a clipping limit, only a run far longer than the other plateaus is more than clipping.
            level = self.values[start]
            if level in rails and stop - start < 10 * plateaus[level]:
                continue
            found.append((start, stop))
        return np.array(found, dtype=np.int64).reshape(-1, 2)

    def _fades_out(self, start: int, stop: int) -> bool:
        """Whether the signal around a flat run stays within a few steps of it, as a decay's tail does."""
        reach = max((stop - start) // 100, _STUCK_SAMPLES)
        around = self.values[max(start - reach, 0) : stop + reach]
        return bool(np.nanmax(np.abs(around - self.values[start])) <= 3.5 * self.resolution)

    def spikes(self) -> Spans:
        """Up to three samples that leap away and straight back, far faster than their surroundings move."""
        known = self.sizes if not np.isnan(self.sizes.sum()) else self.sizes[~np.isnan(self.sizes)]
        if len(known) < _SPIKE_SURROUNDINGS:
            return _no_spans()
        # The mean of a thinned, trimmed sample: quick, and not raised by the spikes themselves.
        sample = np.sort(known[:: max(len(known) // 2000, 1) | 1])
        typical = 1.1 * sample[: -(len(sample) // 25 + 1)].mean()
        leaps = np.flatnonzero(self.sizes > _SPIKE_FACTOR * max(typical, self.resolution))
        away, back = leaps[:-1], leaps[1:]
        paired = (back - away <= _SPIKE_WIDTH) & (self.steps[away] * self.steps[back] < 0)
        away, back = away[paired], back[paired]
        reach = np.arange(1, _SPIKE_SURROUNDINGS + 1)
        around = np.concatenate([away[:, None] - reach, back[:, None] + reach], axis=1)
        nearby = np.nan_to_num(np.take(self.sizes, around, mode="clip"), nan=typical)
        nearby[(around < 0) | (around >= len(self.sizes))] = typical
        # The four largest are dropped, so that one spike does not hide another.
        local = 1.15 * np.sort(nearby, axis=1)[:, :-4].mean(axis=1)
        height = np.minimum(self.sizes[away], self.sizes[back])
        lone = height > _SPIKE_FACTOR * np.maximum(local, self.resolution)
        return np.stack([away[lone] + 1, back[lone] + 1], axis=1)
