"""Signals as Fourier coefficients, for filtering and differentiating without edge effects or phase shifts."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.signals.conditioning.prediction import completed

Complexes = NDArray[np.complex128]

FEWEST_CYCLES = 5
_ABOVE_NOISE = 4.0
# Bands with less than this share of the strongest one's variance are left out.
_WEAKEST_BAND = 2e-3
_MOST_BANDS = 8


def _centred(signal: Floats) -> Floats:
    """`nanmean` is several times slower, so it is kept for signals with gaps."""
    return signal - (np.nanmean(signal) if np.isnan(mean := signal.mean()) else mean)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Of signals less their means, continued past both ends by linear prediction and faded out there."""

    values: Complexes
    """Shape (signals, bins)."""
    size: int
    rate: float
    margin: int
    samples: int

    @classmethod
    def of(cls, signals: Floats, rate: float, ramp: float, progress: Progress) -> Spectra:
        """`signals` has shape (signals, samples), with NaN in gaps, which prediction fills too.

        `ramp` is the width in Hz of the sharpest filter edge to come, whose ringing the margins must hold.
        """
        from scipy import fft

        samples = signals.shape[1]
        margin = int(np.clip(min(samples // 3, 2 * rate / ramp), 8, 32768))
        size = fft.next_fast_len(samples + 2 * margin, real=True)
        fade = np.sin(np.pi / 2 * (np.arange(margin) + 0.5) / margin) ** 2
        values = np.empty((len(signals), size // 2 + 1), complex)
        for row in progress.each(range(len(signals)), "Transforming the signals"):
            series = completed(_centred(signals[row]), margin, margin, memory=margin)
            series[:margin] *= fade
            series[-margin:] *= fade[::-1]
            values[row] = fft.rfft(series, size)
        return cls(values, size, rate, margin, samples)

    @property
    def frequencies(self) -> Floats:
        return np.arange(self.values.shape[1]) * self.rate / self.size

    def below(self, cutoff: float) -> Complexes:
        """The values through a low-pass filter that halves `cutoff` Hz."""
        return self.values * np.sin(np.pi / 2 * np.clip(3.5 - 3 * self.frequencies / cutoff, 0, 1)) ** 2

    def clock(self, rate: float) -> Clock:
        """Sample times at about `rate` Hz, which may be above or below the signals' own."""
        from scipy import fft

        size = fft.next_fast_len(int(self.size * rate / self.rate) + 1, real=True)
        first, last = (edge * size / self.size for edge in (self.margin, self.margin + self.samples - 1))
        kept = slice(int(np.ceil(first)), int(last) + 1)
        rate = self.rate * size / self.size
        times = np.arange(kept.start, kept.stop) / rate - self.margin / self.rate
        return Clock(size, size / self.size, kept, rate, times)


@dataclass(frozen=True, eq=False)
class Clock:
    size: int
    scale: float
    kept: slice
    rate: float
    times: Floats
    """s from the first sample."""

    def whole(self, values: Complexes) -> Floats:
        """The signals with their continuations. Missing high bins count as zero."""
        from scipy import fft

        return fft.irfft(values, self.size) * self.scale

    def history(self, values: Complexes) -> Floats:
        return self.whole(values)[..., self.kept]


def low_passed(signals: Floats, rate: float, cutoff: float, progress: Progress) -> Floats:
    """Signals of shape (signals, samples), on their own time base."""
    from scipy import fft

    spectra = Spectra.of(signals, rate, cutoff / 10, progress)
    kept = slice(spectra.margin, spectra.margin + spectra.samples)
    return fft.irfft(spectra.below(cutoff), spectra.size)[:, kept] + signals.mean(axis=1, keepdims=True)


@dataclass(frozen=True)
class Band:
    """Hz. Its weight is a half at `low` and `high`, so that bands that meet add up to one."""

    low: float
    high: float
    ramp: float

    def weights(self, frequencies: Floats) -> Floats:
        inside = np.minimum(frequencies - self.low, self.high - frequencies) / self.ramp
        return np.sin(np.pi / 2 * np.clip(inside + 0.5, 0, 1)) ** 2 * (frequencies > 0)

    @property
    def top(self) -> float:
        return self.high + self.ramp / 2


@dataclass(frozen=True, eq=False)
class Power:
    """The signals' mean spectral density, and the level of its white noise."""

    frequencies: Floats
    density: Floats
    noise: float

    @classmethod
    def of(cls, signals: Floats, rate: float) -> Power:
        from scipy import fft, ndimage, signal

        window = signal.windows.hann(signals.shape[1], sym=False)
        density, ramp = np.zeros(len(window) // 2 + 1), np.linspace(-1, 1, len(window))
        for row in signals:
            centred = _centred(row)
            centred[np.isnan(centred)] = 0.0
            centred -= ramp * (centred @ ramp / (ramp @ ramp))
            spectrum = fft.rfft(centred * window)
            density += spectrum.real**2 + spectrum.imag**2
        density *= 2 / (rate * (window @ window) * len(signals))
        noise = float(np.quantile(ndimage.uniform_filter1d(density, 15), 0.3))
        rounding = 1e-18 * float(np.nanvar(signals[0]))
        return cls(fft.rfftfreq(len(window), 1 / rate), density, max(noise, rounding))

    def shows_vibration(self, band: Band) -> bool:
        weights = band.weights(self.frequencies)
        return bool(self.density @ weights > max(2 * self.noise * weights.sum(), 1e-8 * self.density.sum()))

    def smoothed(self, width: float) -> Floats:
        """Over about `width` Hz."""
        from scipy import ndimage

        bins = float(np.clip(width / self.frequencies[1], 0.7, 200))
        return ndimage.gaussian_filter1d(self.density, bins, mode="nearest")


def excited_bands(power: Power, lowest: float) -> list[Band]:
    """A band round each peak above `lowest` Hz that stands clear of the noise and of its neighbours."""
    from scipy import signal

    hz = power.frequencies
    allowed = hz >= max(lowest, (FEWEST_CYCLES - 0.5) * hz[1])
    strongest = hz[np.argmax(power.smoothed(0) * allowed)]
    density = power.smoothed(0.015 * strongest)
    floor = max(_ABOVE_NOISE * power.noise, 1e-6 * (density * allowed).max(), 1e-300)
    peaks = signal.find_peaks(np.log10(np.maximum(density, floor / _ABOVE_NOISE)), prominence=0.9)[0]
    peaks = peaks[allowed[peaks] & (density[peaks] > floor) & (hz[peaks] > 0.15 * strongest)]
    if not len(peaks) or not allowed.any():
        raise InputError(
            f"no vibration of {FEWEST_CYCLES} cycles or more stands out of the noise",
            remedy="Choose a longer time range in which the riser vibrates, or give the band",
        )
    peaks = peaks[density[peaks] > 1e-4 * density[peaks].max()]
    valleys = [(hz[a] + hz[b]) / 2 for a, b in pairwise(peaks)]
    for index, (a, b) in enumerate(pairwise(peaks)):
        # A valley that lies in the noise has no lowest point worth the name.
        if density[a:b].min() > floor:
            valleys[index] = hz[a + density[a:b].argmin()]
    quiet = np.concatenate([[0], np.flatnonzero(density < floor), [len(hz) - 1]])
    ramp = max(0.1 * hz[peaks[0]], 2 * hz[1])
    bands, variances = [], []
    for peak, below, above in zip(peaks, [0.0, *valleys], [*valleys, hz[-1]], strict=True):
        low, high = hz[quiet[quiet < peak].max()] - ramp, hz[quiet[quiet > peak].min()] + ramp
        low, high = min(low, 0.85 * hz[peak]), max(high, 1.15 * hz[peak])
        band = Band(max(low, 0.45 * hz[peak], below), min(high, 1.7 * hz[peak], above), ramp)
        bands.append(band)
        variances.append((power.density - power.noise) @ band.weights(hz))
    chosen = np.argsort(variances)[::-1][:_MOST_BANDS]
    return [bands[i] for i in sorted(chosen) if variances[i] >= _WEAKEST_BAND * max(variances)]
