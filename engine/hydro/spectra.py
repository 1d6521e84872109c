"""Signals as Fourier coefficients, for filtering and differentiating without edge effects or phase shifts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from engine.signals.conditioning.prediction import completed, fade_in


def centred(signal: Floats) -> Floats:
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
        margin = int(np.clip(min(signals.shape[1] // 3, 2 * rate / ramp), 8, 32768))
        return cls._with_margin(signals, rate, margin, progress)

    def alike(self, signals: Floats) -> Spectra:
        """Of other signals on the same time base, at the same frequencies."""
        return self._with_margin(signals, self.rate, self.margin, Progress())

    @classmethod
    def _with_margin(cls, signals: Floats, rate: float, margin: int, progress: Progress) -> Spectra:
        from scipy import fft

        samples = signals.shape[1]
        size = fft.next_fast_len(samples + 2 * margin, real=True)
        fade = fade_in(margin)
        values = np.empty((len(signals), size // 2 + 1), complex)
        for row in progress.each(range(len(signals)), "Transforming the signals"):
            series = completed(centred(signals[row]), margin, margin, memory=margin)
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
