"""Which separated sources hold a spectral peak that chance cannot explain.

A stretch of bins is compared with the stretch on each side of it, by the likelihood ratio of exponential
variables, at every width. A peak must stand above both, so the knee of a filter or a slope is not one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft, ndimage

from engine.core.record import Complexes, Floats
from engine.modal.separation import Separation
from engine.modal.spectrum import Spectrum, power

# Fewer cycles than this in the record cannot be told from a drift.
FEWEST_CYCLES = 3
_WIDEST = 0.5
_SHORTEST_FLANK = 12
# A peak this far above both flanks counts even where bursts make neighbouring bins alike.
_OBVIOUS = 25.0


@dataclass(frozen=True, eq=False)
class Peak:
    """In bins."""

    centre: float
    half_width: float
    demixing: Complexes
    shape: Complexes
    height: float
    """The power that it puts into the channels at its top."""


def bin_redundancy(spectrum: Spectrum) -> Floats:
    """By how much bursts and gaps inflate the variance of a mean of n neighbouring bins, at index n − 1."""
    bins = spectrum.bins[:: max(len(spectrum.bins) // 4, 1), : 1 << 16]
    level = ndimage.uniform_filter1d(power(bins), 9, axis=1)
    flat = bins / np.sqrt(np.maximum(level, 0.0) + 1e-9 * level.mean() + 1e-300)
    count = flat.shape[1]
    envelope = power(fft.ifft(flat, fft.next_fast_len(2 * count))).sum(axis=0)
    likeness = power(fft.rfft(envelope)[:count])
    likeness = likeness[1:] / (likeness[0] + 1e-300)
    likeness[likeness < 6 / count] = 0.0
    return 1 + 2 * np.concatenate([[0.0], np.cumsum(np.cumsum(likeness))]) / np.arange(1, count + 1)


def find_peaks(
    spectrum: Spectrum, separation: Separation, redundancy: Floats, *, strictness: float = 1.0
) -> list[Peak]:
    """The significant peaks in a band's core. A mode may appear in more than one source."""
    low, high = separation.band.core
    span = slice(max(int(0.2 * low) - 2 * _SHORTEST_FLANK, 1), min(int(1.8 * high) + 40, len(spectrum)))
    bins = spectrum.bins[:, span]
    sources = separation.demixing @ bins
    powers = power(sources)
    search = partial(_search, first=span.start, core=(max(low, FEWEST_CYCLES), high), redundancy=redundancy)
    # A source is the most peaked of all mixtures of the channels, so chance gives it more than one channel.
    found = list(search(powers, threshold=strictness * (2 * math.sqrt(len(bins)) + 4.0) ** 2))
    if len(bins) > 1:
        sizes = power(separation.mixing).sum(axis=0)
        breadth = _independent_channels(spectrum, spectrum.span((low + high) / 2, high - low))
        for _, inside in search(spectrum.total[None, span], threshold=strictness * 44.0 / breadth):
            found.append((int(np.argmax(powers[:, inside].sum(axis=1) * sizes)), inside))
    peaks = []
    for row, inside in found:
        weights = powers[row, inside] / powers[row, inside].sum()
        shape = bins[:, inside] @ sources[row, inside].conj() / powers[row, inside].sum()
        centre = span.start + float(weights @ np.arange(inside.start, inside.stop))
        height = float(powers[row, inside].mean() * power(shape).sum())
        peaks.append(Peak(centre, (inside.stop - inside.start) / 2, separation.demixing[row], shape, height))
    return peaks


def _independent_channels(spectrum: Spectrum, span: slice) -> float:
    """How many independent channels the summed power is worth in a stretch of bins."""
    bins, total = spectrum.bins[:, span][:, :2000], spectrum.total[span][:2000]
    if len(total) < 12:
        return 1.0
    overlap = power(np.sum(bins[:, 4:] * bins[:, :-4].conj(), axis=0)) / (total[4:] * total[:-4] + 1e-300)
    return max(0.6 / max(float(overlap.mean()), 1 / len(bins)), 1.0)


def _search(
    powers: Floats, *, first: int, core: tuple[float, float], redundancy: Floats, threshold: float
) -> Iterator[tuple[int, slice]]:
    """The row of each peak and its bins above half power. Narrow peaks come first, so that none is lumped."""
    count = powers.shape[1]
    running = np.concatenate([np.zeros((len(powers), 1)), np.cumsum(powers, axis=1)], axis=1)
    # Also hides the rounding of the running sum beside a very strong peak.
    running += 1e-12 * running[:, -1:] * np.arange(count + 1) + 1e-300
    found: list[tuple[float, int, int, int]] = []
    width = 1
    while width <= max(_WIDEST * core[1], 2):
        lowest = max(core[0], width / _WIDEST if width > 2 else 0)
        starts = np.arange(int(lowest - first - width / 2), core[1] - first - width / 2, max(width // 4, 1))
        gap, flank = max(width // 3, 1), max(width, _SHORTEST_FLANK)
        starts = starts[(starts - gap >= 1) & (starts + width + gap + flank // 2 <= count)].astype(np.int64)
        if len(starts):
            scores = _scores(running, starts, width, gap, flank, redundancy) / threshold
            best = (
                (scores > 1) & (scores == ndimage.maximum_filter1d(scores, 9, axis=1))
                if scores.max() > 1
                else None
            )
            if best is not None:
                found += [(scores[row, at], row, starts[at], width) for row, at in np.argwhere(best)]
        width *= 2
    taken = np.zeros(powers.shape, dtype=bool)
    for _, row, start, width in sorted(found, key=lambda peak: (-min(peak[0], 1.5), peak[3], -peak[0])):
        inside = slice(int(start), int(start + width))
        if not taken[row, inside].any():
            top = _half_power(powers[row], inside)
            taken[row, inside] = taken[row, top] = True
            # A wide stretch may owe its score to one strong line, and its top then be a ripple beside that.
            if powers[row, top].mean() > 0.5 * powers[row, inside].mean():
                yield int(row), top


def _scores(
    running: Floats, starts: np.ndarray, width: int, gap: int, flank: int, redundancy: Floats
) -> Floats:
    def mean(low: np.ndarray, high: np.ndarray) -> tuple[Floats, np.ndarray]:
        low, high = np.maximum(low, 0), np.minimum(high, running.shape[1] - 1)
        return (running[:, high] - running[:, low]) / (high - low), high - low

    middle, _ = mean(starts, starts + width)
    ratios, contrasts = [], []
    for side, size in (
        mean(starts - gap - flank, starts - gap),
        mean(starts + width + gap, starts + width + gap + flank),
    ):
        contrast = np.maximum(middle / side, 1.0)
        pooled = (width * contrast + size) / (width + size)
        ratios.append(2 * ((width + size) * np.log(pooled) - width * np.log(contrast)))
        contrasts.append(contrast)
    inflation = np.where(np.minimum(*contrasts) > _OBVIOUS, 1.0, redundancy[min(width, len(redundancy)) - 1])
    return np.minimum(np.minimum(*ratios) * 1.6, 0.5 * (ratios[0] + ratios[1])) / inflation


def _half_power(powers: Floats, found: slice) -> slice:
    width = found.stop - found.start
    first = max(found.start - 4 * width, 0)
    smooth = ndimage.uniform_filter1d(powers[first : found.stop + 4 * width], width // 2 | 1)
    top = found.start - first + int(smooth[found.start - first : found.stop - first].argmax())

    def reach(side: Floats) -> int:
        """To half power, or to the valley before a neighbour."""
        ends = np.flatnonzero((side < 0.5 * side[0]) | (side > 1.25 * side[0]))
        return max(int(side[: ends[0] + 1 if len(ends) else None].argmin()), 1)

    left, right = reach(smooth[top::-1]), reach(smooth[top:])
    left, right = min(left, 2 * right), min(right, 2 * left)
    return slice(first + top - left + 1, first + top + right)
