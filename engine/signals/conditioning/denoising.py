"""Wavelet shrinkage of white noise."""

from __future__ import annotations

import math

import numpy as np

from engine.core.record import Floats, Samples
from engine.signals.conditioning.blocks import BLOCK, Blockwise, with_margins

_MOST_LEVELS = 6


class Denoised(Blockwise):
    """Each level gets the BayesShrink threshold (Chang, Yu and Vetterli 2000), which is next to nothing
    where the vibration lives. The garrote, unlike soft shrinking, leaves large coefficients their size."""

    def __init__(self, source: Samples, wavelet: str) -> None:
        super().__init__(len(source), BLOCK)
        self._source, self._wavelet = source, wavelet

    def compute(self, start: int, stop: int) -> Floats:
        import pywt

        taps = pywt.Wavelet(self._wavelet).dec_len
        levels = min(pywt.dwt_max_level(len(self), taps), _MOST_LEVELS)
        margin = taps << levels
        values, missing = with_margins(self._source, start, stop, margin)
        inside = slice(margin, -margin)
        measured = int(np.count_nonzero(~missing[inside]))
        noise = _noise_variance(values[inside], measured) if levels and measured else 0.0
        if noise:
            coarsest, *details = pywt.wavedec(values, self._wavelet, mode="symmetric", level=levels)
            shrunk = []
            for level, detail in zip(range(levels, 0, -1), details, strict=True):
                edge = margin >> level
                power = np.mean(detail[edge:-edge] ** 2) * (stop - start) / measured
                universal = math.sqrt(2 * noise * math.log(len(values)))
                threshold = min(noise / math.sqrt(power - noise), universal) if power > noise else universal
                shrunk.append(detail - threshold**2 * detail / np.maximum(detail**2, threshold**2))
            values = pywt.waverec([coarsest, *shrunk], self._wavelet, mode="symmetric")[: len(values)]
        return np.where(missing, np.nan, values)[inside]


def _noise_variance(values: Floats, measured: int) -> float:
    """From the median of the spectrum's upper half. Unlike the finest wavelet level, hum or a high
    harmonic there does not raise it."""
    window = np.hanning(len(values))
    power = np.abs(np.fft.rfft((values - values.mean()) * window)) ** 2 / (window @ window)
    return float(np.median(power[len(power) // 2 :])) / math.log(2) * len(values) / measured
