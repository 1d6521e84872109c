"""Welch spectra of signals that may have gaps, and the peaks that stand out of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.core.record import Floats, Samples
from engine.signals.health import spans_where
from engine.signals.traces import bridge_gaps

SHORTEST_SEGMENT = 8
_LONGEST_BRIDGE = 3
_LEAST_COVERAGE = 0.5
# Detrending leaves the bins below this one without meaning.
_FIRST_BIN = 2
_FALSE_PEAK_CHANCE = 0.002
_DYNAMIC_RANGE = 1e-5
_VALUES_AT_ONCE = 1 << 17


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequency: Floats
    """Hz, shape (n,)."""
    density: Floats
    """One-sided, in the signal's unit squared per Hz. NaN where gaps left nothing to average."""
    averages: float


def segment_length(samples: int) -> int:
    """A power of two that gives some seven averages, and more on long records."""
    return min(max(2 ** round(np.log2(max(samples, 4) / 4)), 256), 1 << 16, samples)


def welch(samples: Samples, sample_rate: float, *, segment: int | None = None) -> Spectrum:
    """Welch's (1967) estimate, with Hann windows, half overlap and a straight line taken from each segment.

    Segments with gaps are used only where whole ones are scarce.
    """
    segment = min(segment or segment_length(len(samples)), len(samples))
    sums, counts = np.zeros((2, segment // 2 + 1)), np.zeros(2)
    for density, coverage in periodograms(samples, sample_rate, segment, segment - segment // 2):
        for row, chosen in enumerate((coverage == 1, coverage >= _LEAST_COVERAGE)):
            sums[row] += density[chosen].sum(axis=0)
            counts[row] += coverage[chosen].sum()
    row = 0 if counts[0] >= 0.75 * counts[1] else 1
    density = sums[row] / counts[row] if counts[row] else np.full(sums.shape[1], np.nan)
    return Spectrum(_frequencies(segment, sample_rate), density, float(counts[row]))


def spectrogram(
    samples: Samples, sample_rate: float, *, segment: int, columns: int = 600
) -> tuple[Floats, Floats, Floats]:
    """(seconds from the first sample, Hz, density of shape (frequencies, times)).

    Neighbouring segments are averaged down to about `columns` times. Gaps are NaN.
    """
    segment = min(segment, len(samples))
    hop = int(np.clip((len(samples) - segment) // columns, max(segment // 16, 1), max(segment // 2, 1)))
    total = (len(samples) - segment) // hop + 1
    group = max(total // columns, 1)
    sums, weights = np.zeros((-(-total // group), segment // 2 + 1)), np.zeros(-(-total // group))
    done = 0
    for density, coverage in periodograms(samples, sample_rate, segment, hop):
        kept = np.flatnonzero(coverage >= _LEAST_COVERAGE)
        np.add.at(sums, (done + kept) // group, density[kept])
        np.add.at(weights, (done + kept) // group, coverage[kept])
        done += len(coverage)
    firsts = np.arange(len(weights)) * group
    times = ((firsts + np.minimum(firsts + group, total) - 1) / 2 * hop + (segment - 1) / 2) / sample_rate
    return times, _frequencies(segment, sample_rate), sums.T / np.where(weights > 0, weights, np.nan)


def periodograms(samples: Samples, rate: float, segment: int, hop: int) -> Iterator[tuple[Floats, Floats]]:
    """Batches of (density, coverage): the share of each window's energy that fell on real samples."""
    window = _hann(segment)
    energy = float(window @ window)
    ramp = np.arange(segment) - (segment - 1) / 2
    total = (len(samples) - segment) // hop + 1
    batch = max(_VALUES_AT_ONCE // segment, 1)
    for first in range(0, total, batch):
        last = min(first + batch, total) - 1
        values = _bridge_dropouts(np.asarray(samples[first * hop : last * hop + segment], dtype=float))
        frames = sliding_window_view(values, segment)[::hop]
        if np.isnan(values).any():
            known = ~np.isnan(frames)
            number = np.maximum(known.sum(axis=1, keepdims=True), 1)
            frames = np.where(known, frames - np.nansum(frames, axis=1, keepdims=True) / number, 0.0)
            place = known * (ramp - (known @ ramp)[:, None] / number)
            slope = (frames * place).sum(axis=1) / np.maximum((place**2).sum(axis=1), 1e-9)
            frames -= slope[:, None] * place
            coverage = np.where(known.all(axis=1), 1.0, known @ window**2 / energy)
        else:
            frames = frames - frames.mean(axis=1, keepdims=True)
            frames -= np.outer(frames @ ramp / (ramp @ ramp), ramp)
            coverage = np.ones(len(frames))
        frames *= window
        transform = np.fft.rfft(frames)
        density = (transform.real**2 + transform.imag**2) / (rate * energy)
        density[:, 1 : (segment + 1) // 2] *= 2
        yield density, coverage


@lru_cache(maxsize=2)
def _hann(length: int) -> Floats:
    return np.hanning(length + 1)[:-1]


@lru_cache(maxsize=4)
def _frequencies(segment: int, rate: float) -> Floats:
    """One array serves all the channels of a record."""
    frequencies = np.arange(segment // 2 + 1, dtype=np.float64) * rate / segment
    frequencies.flags.writeable = False
    return frequencies


def _bridge_dropouts(values: Floats) -> Floats:
    missing = np.isnan(values)
    if not missing.any():
        return values
    bridged = bridge_gaps(values).copy()
    gaps = spans_where(missing)
    for start, stop in gaps[gaps[:, 1] - gaps[:, 0] > _LONGEST_BRIDGE]:
        bridged[start:stop] = np.nan
    return bridged


def find_peaks(spectrum: Spectrum) -> Floats:
    """Frequencies (Hz) of the peaks that chance would not give, strongest first, placed between the bins."""
    from scipy import ndimage, signal, special

    density = spectrum.density
    if len(density) < _FIRST_BIN + 3 or not np.nansum(density) > 0:
        return np.empty(0)
    density = np.maximum(density, density.max() * 1e-14)
    # An average of K periodograms of noise is gamma-distributed; overlap makes K about a tenth smaller.
    shape = max(0.9 * spectrum.averages, 1.0)
    anywhere, median = special.gammainccinv(shape, [_FALSE_PEAK_CHANCE / len(density), 0.5])
    bins, found = signal.find_peaks(np.log(density), prominence=max(3.0 / np.sqrt(shape), np.log(1.5)))
    heights = density[bins]
    floor = ndimage.median_filter(density, size=max(len(density) // 2, 33) | 1, mode="mirror")[bins]
    high = (bins >= _FIRST_BIN) & (heights > anywhere / median * floor)
    nearby = np.full(len(bins), np.inf)
    nearby[high] = np.median(sliding_window_view(np.pad(density, 12, mode="reflect"), 25)[bins[high]], axis=1)
    # Scatter gives a broad hump many summits, so a lesser one must also stand out of its neighbourhood.
    distinct = (heights > anywhere / median * nearby) | (found["prominences"] > 2 * np.log(anywhere / median))
    kept = high & distinct
    if not kept.any():
        return np.empty(0)
    below, at, above = (np.sqrt(density[bins + step]) for step in (-1, 0, 1))
    # Exact for one tone under a Hann window. Three bins hold nearly all its power, wherever it falls.
    places = bins + np.clip(2 * (above - below) / (below + 2 * at + above), -0.5, 0.5)
    power = below**2 + at**2 + above**2
    # A harmonic is looked for in a few bins, not everywhere, so less evidence will do.
    strongest = np.argmax(power * kept)
    order = places / places[strongest]
    is_harmonic = (order > 1.5) & (order < 7.5) & (np.abs(order - np.rint(order)) < 0.03 * order)
    near_harmonic = special.gammainccinv(shape, _FALSE_PEAK_CHANCE / np.maximum(0.06 * places, 1.0))
    kept |= is_harmonic & (heights > near_harmonic / median * floor)
    kept &= power > _DYNAMIC_RANGE * power[strongest]
    return places[kept][np.argsort(-power[kept])] * spectrum.frequency[1]
