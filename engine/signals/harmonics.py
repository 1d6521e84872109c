"""The fundamental of vortex-induced vibration, and the bands of its harmonics (Jhingran 2008, 3.3 and 5)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import fft

from engine.core.errors import InputError
from engine.core.record import Complexes, Flags, Floats
from engine.signals.spectra import Spectrum, find_peaks, welch
from engine.signals.traces import bridge_gaps

ORDERS = (1, 2, 3, 4, 5)
MOST_SAMPLES = 1 << 24
# A 3x of 3.5 times the RMS of 1x is beyond any that Jhingran measured.
_FAINTEST_FUNDAMENTAL = 0.08
_TOLERANCE = 0.07
_FEWEST_CYCLES = 4
_POOLED_POINTS = 1 << 17


@dataclass(frozen=True, eq=False)
class Bands:
    """One signal's transform, from which any band is cut."""

    spectrum: Complexes
    rate: float
    missing: Flags

    @classmethod
    def of(cls, values: Floats, rate: float) -> Bands:
        """Gaps are bridged for the transform, and are gaps again in whatever is cut from it."""
        check_length(len(values))
        missing = np.isnan(values)
        filled = np.nan_to_num(bridge_gaps(values))
        return cls(fft.rfft(filled - filled.mean()), rate, missing)

    def series(self, low: float, high: float) -> Floats:
        """The part from `low` up to `high` Hz."""
        part, bins = np.zeros_like(self.spectrum), self._bins(low, high)
        part[bins] = self.spectrum[bins]
        return np.where(self.missing, np.nan, fft.irfft(part, len(self.missing)))

    def coefficients(self, low: float, high: float) -> Complexes:
        return self.spectrum[self._bins(low, high)].copy()

    def rms(self, low: float, high: float) -> float:
        part = self.spectrum[self._bins(low, high)]
        known = max(np.count_nonzero(~self.missing), 1)
        return math.sqrt(2 * np.vdot(part, part).real / len(self.missing) / known)

    def analytic(self, low: float, high: float, points: int) -> Complexes:
        """The band's analytic signal at `points` even times over the record; 0 in gaps."""
        part, bins = np.zeros(points, complex), self._bins(low, high)
        part[np.arange(bins.start, bins.stop) % points] = self.spectrum[bins]
        known = ~self.missing[np.arange(points) * len(self.missing) // points]
        return fft.ifft(part) * 2 * points / len(self.missing) * known

    def _bins(self, low: float, high: float) -> slice:
        first, after = (min(edge * len(self.missing) / self.rate, len(self.spectrum)) for edge in (low, high))
        return slice(max(math.ceil(first - 1e-6), 1), max(math.ceil(after - 1e-6), 1))


def check_length(samples: int) -> None:
    if samples > MOST_SAMPLES:
        raise InputError(
            f"harmonics are separated in at most {MOST_SAMPLES:,} samples, and there are {samples:,}",
            remedy="Choose a shorter time range",
        )


def harmonic_band(fundamental: float, order: int) -> tuple[float, float]:
    """Hz. The bands meet, each half a fundamental either side of its harmonic."""
    return (order - 0.5) * fundamental, (order + 0.5) * fundamental


def find_fundamental(
    signals: Sequence[Floats], rate: float, *, in_line: bool = False, fastest: float | None = None
) -> float | None:
    """1x in Hz, from signals of one kind, or None where no peak stands out.

    In strain 3x or 5x may be the strongest, and in line 2x or 4x. So the strongest peak is taken as a
    harmonic if a fair one lies at that fraction of it, unless the current can shed as fast (`fastest`, Hz).
    """
    spectra = [spectrum for values in signals if np.isfinite((spectrum := welch(values, rate)).density).all()]
    if not spectra:
        return None
    frequency = spectra[0].frequency
    density = np.sum([spectrum.density for spectrum in spectra], axis=0)
    # Once a drift is taken out, only rounding may be left.
    if density.sum() * frequency[1] <= 1e-18 * sum(np.nanvar(values) for values in signals):
        return None
    # Sensors on one riser see the same vibration, so pooling them averages little.
    peaks = find_peaks(Spectrum(frequency, density, spectra[0].averages * min(len(spectra), 2)))
    peaks = peaks[peaks * len(signals[0]) / rate >= _FEWEST_CYCLES]
    if not len(peaks):
        return None
    powers = np.array(
        [density[np.abs(frequency - peak) <= 0.1 * peak + frequency[1]].sum() for peak in peaks]
    )
    lowest = strongest = float(peaks[0])
    if fastest is None or strongest > fastest * (1 + in_line):
        for ratio in (2,) if in_line else (3, 5):
            fits = (np.abs(peaks * ratio / strongest - 1) < _TOLERANCE) & (
                powers > _FAINTEST_FUNDAMENTAL * powers[0]
            )
            if fits.any():
                lowest = float(peaks[np.argmax(fits * powers)])
                break
    return _sharpened(signals, rate, lowest, frequency[1]) / (1 + in_line)


def _sharpened(signals: Sequence[Floats], rate: float, peak: float, reach: float) -> float:
    """The summit, within `reach` of a peak, of the spectrum of the whole of a short record."""
    if len(signals[0]) > _POOLED_POINTS:
        return peak
    size = 1 << (4 * len(signals[0]) - 1).bit_length()
    frequency = fft.rfftfreq(size, 1 / rate)
    near = np.flatnonzero(np.abs(frequency - peak) <= reach)
    power = sum(
        np.abs(fft.rfft(np.nan_to_num(values - np.nanmean(values)), size)[near]) ** 2 for values in signals
    )
    return float(frequency[near[np.argmax(power)]])
