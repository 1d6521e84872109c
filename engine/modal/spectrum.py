"""A record's Fourier bins, on which separation and fitting work. Frequencies here are counted in bins."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from engine.core.progress import Progress
from engine.core.record import Complexes, Floats


def power(values: Complexes) -> Floats:
    return values.real**2 + values.imag**2


def cell_means(values: np.ndarray, size: int) -> np.ndarray:
    """Means of runs of `size` along the last axis. A shorter run at the end is dropped."""
    cells = values.shape[-1] // size
    return values[..., : cells * size].reshape(*values.shape[:-1], cells, size).mean(axis=-1)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`bins` has shape (channels, size // 2 + 1), scaled so that white noise has its variance in each."""

    bins: Complexes
    size: int

    @classmethod
    def of(cls, values: Floats, progress: Progress | None = None) -> Spectrum:
        """Of values without NaN. A long record loses under 1% of its end, to reach a fast length."""
        size = values.shape[1] if values.shape[1] < 20_000 else fft.prev_fast_len(values.shape[1])
        bins = np.empty((len(values), size // 2 + 1), dtype=np.complex128)
        for row, channel in zip(bins, values, strict=True):
            if progress:
                progress.check()
            row[:] = fft.rfft(channel[:size], norm="ortho")
        return cls(bins, size)

    def __len__(self) -> int:
        return self.bins.shape[1]

    def span(self, centre: float, reach: float) -> slice:
        """The bins within `reach` of `centre`, without the mean."""
        return slice(max(math.ceil(centre - reach), 1), min(math.floor(centre + reach) + 1, len(self)))

    @cached_property
    def total(self) -> Floats:
        """The power in each bin, summed over the channels."""
        return np.sum([power(row) for row in self.bins], axis=0)

    @cached_property
    def floor(self) -> Floats:
        """Each channel's level where its spectrum is quiet."""
        size = max(len(self) // 32, 1)
        return np.array([np.quantile(cell_means(power(row[1:]), size), 0.2) for row in self.bins])

    def baseband(self, bins: Complexes, span: slice, carrier: int, length: int) -> Complexes:
        """The analytic signal of some bins, shifted down by `carrier`, at `length` even times."""
        shifted = np.zeros((*bins.shape[:-1], length), dtype=np.complex128)
        shifted[..., (np.arange(span.start, span.stop) - carrier) % length] = bins
        return fft.ifft(shifted, norm="forward", overwrite_x=True) * (2 / math.sqrt(self.size))
