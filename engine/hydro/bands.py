"""The bands of frequency in which the riser vibrates, chosen from the signals' mean spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.core.errors import InputError
from engine.core.record import Floats
from engine.hydro.spectra import centred

FEWEST_CYCLES = 5
_ABOVE_NOISE = 4.0
# Bands with less than this share of the strongest one's variance are left out.
_WEAKEST_BAND = 2e-3
_MOST_BANDS = 8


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
            level = centred(row)
            level[np.isnan(level)] = 0.0
            level -= ramp * (level @ ramp / (ramp @ ramp))
            spectrum = fft.rfft(level * window)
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


def given_bands(edges: Sequence[float], power: Power) -> list[Band]:
    if len(edges) % 2 or np.any(np.diff([0.0, *edges]) <= 0):
        raise InputError(
            "the bands need a low and a high edge each, above 0 and rising", remedy="For example 5,6,16,17"
        )
    pairs = zip(edges[::2], edges[1::2], strict=True)
    bands = [Band(low, high, min(0.2 * (high - low), low)) for low, high in pairs]
    for band in bands:
        if not power.shows_vibration(band):
            raise InputError(
                f"no vibration from {band.low:g} to {band.high:g} Hz stands out of the noise",
                remedy="Choose a band round a peak of the spectrum, or leave the bands automatic",
            )
    return bands
