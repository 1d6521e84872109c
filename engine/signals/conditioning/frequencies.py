"""The two frequencies that conditioning takes from the data: where motion begins, and the VIV's 1x."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Floats, Samples
from engine.signals.traces import Trace

_LONGEST_SEGMENT = 1 << 17
_MOST_SEGMENTS = 32
_MOST_MAGNIFIED = 30
SHORTEST_RECORD = 64


def segment_spectra(samples: Samples) -> np.ndarray:
    """Hann-windowed transforms of at least seven overlapping segments, shape (segments, bins).

    A long channel is sampled, evenly, rather than read whole. Gaps count as no motion.
    """
    from scipy import fft

    size = segment_size(len(samples))
    count = min(2 * len(samples) // size - 1, _MOST_SEGMENTS)
    window = np.hanning(size)
    ramp = np.linspace(-1.0, 1.0, size)
    spectra = np.zeros((count, size // 2 + 1), dtype=np.complex64)
    for row, start in zip(spectra, np.linspace(0, len(samples) - size, count).astype(int), strict=True):
        values = np.asarray(samples[start : start + size])
        known = ~np.isnan(values)
        if np.count_nonzero(known) > 2:
            x, y = ramp - ramp[known].mean(), values - values[known].mean()
            y = np.where(known, y - x * (x[known] @ y[known]) / (x[known] @ x[known]), 0.0)
            row[:] = fft.rfft(y * window)
    return spectra


def segment_size(length: int) -> int:
    from scipy import fft

    return fft.prev_fast_len(min(length // 4, _LONGEST_SEGMENT), real=True)


def pooled_spectrum(traces: Sequence[Trace], progress: Progress) -> tuple[Floats, Floats]:
    """Frequencies, and the sum of the traces' power spectra on an arbitrary scale."""
    frequency: np.ndarray = np.empty(0)
    power = np.empty(0)
    for trace in progress.each(traces, "Looking at the spectrum"):
        size = segment_size(len(trace))
        own = np.fft.rfftfreq(size, 1 / trace.rate)
        density = np.mean(np.abs(segment_spectra(trace.samples).astype(complex)) ** 2, axis=0)
        if not len(frequency):
            frequency, power = own, np.zeros(len(own))
        power += np.interp(frequency, own, density / (size * trace.rate), right=0.0)
    return frequency, power


def _smoothed(power: Floats) -> Floats:
    """From the third bin on: those before it hold what is left of the trend."""
    return np.convolve(power[1:], [0.25, 0.5, 0.25], mode="valid")


def _peaks(power: Floats) -> np.ndarray:
    """The bins of the peaks that stand ten times above the valleys on both sides. Drift makes none."""
    from scipy import signal

    smooth = _smoothed(power)
    return signal.find_peaks(np.log10(smooth + 1e-12 * smooth.max() + 1e-300), prominence=1.0)[0] + 2


def lowest_motion(frequency: Floats, power: Floats) -> float:
    """Just above where the spectrum first climbs out of its noise.

    How much power lies there does not matter: what is faint in acceleration can be most of the displacement.
    """
    smooth = _smoothed(power)
    # Far below the peak, what rises is the window's leakage.
    floor = np.maximum(np.minimum.accumulate(smooth), 1e-8 * smooth.max())
    rising = np.flatnonzero(smooth > 15 * floor)
    return 1.25 * float(frequency[2 + (rising[0] if len(rising) else 4)])


def doubtful_share(frequency: Floats, power: Floats, cutoff: float, integrations: int) -> float:
    """The share of the integrated RMS that the spectrum's level at the cut-off accounts for.

    That level is noise, which integration magnifies, or motion, which the cut-off takes a part of.
    """
    ratio, power = frequency[1:] / cutoff, power[1:]
    weight = (1 + ratio**-8.0) ** -2 * ratio ** (-2.0 * integrations)
    nearest = np.argsort(np.abs(np.log(ratio)))[: max(np.count_nonzero(np.abs(ratio - 1) < 0.3), 3)]
    level = np.median(power[nearest])
    return float(np.sqrt(min(level * weight.sum() / (power @ weight + 1e-300), 1.0)))


def fundamental(frequency: Floats, power: Floats, *, harmonic_gain: int) -> float | None:
    """The 1x frequency: the strongest peak, or a lesser one of which that is the 2x to 5x.

    `harmonic_gain` is the power of the frequency by which the sensors magnify a displacement.
    """
    peaks = _peaks(power)
    if not len(peaks):
        return None
    strongest = peaks[np.argmax(power[peaks])]
    for multiple in (5, 4, 3, 2):
        near = peaks[np.abs(peaks * multiple - strongest) <= max(0.08 * strongest, multiple)]
        # As a displacement the 1x is the largest, however the sensors favour its harmonics.
        magnified = min(multiple ** (2 * harmonic_gain), _MOST_MAGNIFIED)
        if len(near) and power[near].max() * magnified >= power[strongest]:
            return float(frequency[near[np.argmax(power[near])]])
    return float(frequency[strongest])
