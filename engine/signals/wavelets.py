"""Continuous wavelet transforms: a fast complex Morlet, and PyWavelets' families on the same footing.

Coefficients are scaled so that a sine of amplitude A at a scale's frequency gives a magnitude of A.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.core.record import Complexes, Floats

MORLET = "morlet"
# Where the Morlet's Gaussian is cut, in standard deviations: 3e-4 of its peak.
REACH = 4.0
# PyWavelets tabulates a wavelet at 2**precision points. Its default is too coarse for large scales.
_PRECISION = 16


@dataclass(frozen=True, eq=False)
class Scale:
    """The coefficients at one frequency, shape (..., times), for every `step`-th sample from the first."""

    frequency: float
    step: int
    coefficients: Complexes


def morlet_gain(frequencies: Floats, centre: float, omega0: float) -> Floats:
    """The spectrum of the Morlet exp(iω₀t/s − t²/2s²), with s = ω₀/(2π·centre), scaled to a peak of 1."""
    return np.exp(-0.5 * (omega0 * (frequencies / centre - 1.0)) ** 2)


def morlet_transform(
    values: ArrayLike, sample_rate: float, frequencies: ArrayLike, *, omega0: float = 6.0
) -> Iterator[Scale]:
    """Huang (2012), eq. 4.16, along the last axis, with zeros beyond the record's ends.

    Each scale inverts only the bins that its wavelet covers, which decimates it without loss.
    """
    from scipy import fft

    signal = np.asarray(values, dtype=np.float64)
    centres = np.atleast_1d(np.asarray(frequencies, dtype=np.float64))
    count = signal.shape[-1]
    padding = math.ceil(REACH * omega0 / (2 * math.pi * centres.min()) * sample_rate)
    largest_step = 1 << max(int(math.log2((count + padding) / 64)), 0)
    size = fft.next_fast_len(-(-(count + padding) // largest_step), real=True) * largest_step
    spectrum = fft.rfft(signal, size)
    for centre in centres:
        middle = centre / sample_rate * size
        bins = np.arange(math.ceil(middle * (1 - REACH / omega0)), int(middle * (1 + REACH / omega0)) + 1)
        step = min(1 << max(int(math.log2(size / max(len(bins), 1))), 0), largest_step)
        band = _two_sided(spectrum, bins, size) * (2 / step * morlet_gain(bins * 1.0, middle, omega0))
        length = size // step
        folded = np.zeros((*signal.shape[:-1], length), dtype=np.complex128)
        done = 0
        while done < len(bins):
            place = bins[done] % length
            run = min(length - place, len(bins) - done)
            folded[..., place : place + run] += band[..., done : done + run]
            done += run
        yield Scale(float(centre), step, fft.ifft(folded, overwrite_x=True)[..., : -(-count // step)])


def _two_sided(spectrum: Complexes, bins: NDArray[np.int64], size: int) -> Complexes:
    """Bins of a real signal's whole spectrum, from its positive half."""
    if len(bins) and bins[0] >= 0 and bins[-1] < spectrum.shape[-1]:
        return spectrum[..., bins[0] : bins[-1] + 1]
    wrapped = bins % size
    mirrored = wrapped > size // 2
    taken = spectrum[..., np.where(mirrored, size - wrapped, wrapped)]
    return np.where(mirrored, taken.conj(), taken)


def wavelet_transform(
    values: ArrayLike,
    sample_rate: float,
    frequencies: ArrayLike,
    *,
    wavelet: str = MORLET,
    omega0: float = 6.0,
) -> Iterator[Scale]:
    """As `morlet_transform`, or undecimated with a continuous wavelet of PyWavelets, such as "mexh"."""
    if wavelet == MORLET:
        yield from morlet_transform(values, sample_rate, frequencies, omega0=omega0)
        return
    import pywt

    peak, gain, _ = _measure(wavelet)
    for frequency in np.atleast_1d(np.asarray(frequencies, dtype=np.float64)):
        scale = peak * sample_rate / frequency
        rows, _ = pywt.cwt(values, [scale], wavelet, method="fft", precision=_PRECISION)
        # PyWavelets integrates the wavelet over each sample, which attenuates as a sinc.
        size = gain * math.sqrt(scale) * np.sinc(frequency / sample_rate)
        yield Scale(float(frequency), 1, rows[0] / size)


def cone_of_influence(frequencies: ArrayLike, *, wavelet: str = MORLET, omega0: float = 6.0) -> Floats:
    """Seconds from an end or a gap within which coefficients are affected by it.

    This is twice the RMS duration of the wavelet's power: √2·s for the Morlet.
    """
    cycles = math.sqrt(2) * omega0 / (2 * math.pi) if wavelet == MORLET else _measure(wavelet)[2]
    return cycles / np.asarray(frequencies, dtype=np.float64)


@lru_cache
def _measure(wavelet: str) -> tuple[float, float, float]:
    """At scale 1: the frequency of the peak response, the RMS response to a unit sine, the cone in cycles."""
    import pywt

    shape, time = pywt.ContinuousWavelet(wavelet).wavefun(12)
    size, interval = 1 << 19, time[1] - time[0]
    response = np.abs(np.fft.fft(shape, size)) * interval
    place = int(response.argmax())
    peak = abs(float(np.fft.fftfreq(size, interval)[place]))
    power = np.abs(shape) ** 2
    duration = math.sqrt(power @ time**2 / power.sum())
    return peak, math.hypot(response[place], response[-place]) / 2, 2 * duration * peak
