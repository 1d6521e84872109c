"""One plane's measured response as Fourier coefficients, in the narrow bands that every method works in.

Each sensor is prepared from its own samples alone and the bands depend on the record's length only, so a
sensor that is left out later has had no part in anything here.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from engine.core.progress import Progress
from engine.core.record import Complexes, Flags, Floats, Indices
from engine.core.sensor import DERIVATIVES
from engine.signals.conditioning.prediction import completed, fade_in
from engine.signals.health import spans_where
from engine.structure.pipe import Pipe

_BAND_WIDTH = 0.05
_FEWEST_BINS = 3
_FLOOR_BLOCKS = 12
_MEMORY = 1500
_BATCH_SAMPLES = 1 << 21


@dataclass(frozen=True, eq=False)
class Span:
    """What is known of the riser. Without a `pipe`, wavenumbers come from the record alone."""

    length: float
    pinned: bool = True
    pipe: Pipe | None = None
    straight: bool = True
    """A catenary's waves are not a straight riser's, so they cannot check the setup."""

    def phases(self, positions: ArrayLike, frequencies: Floats) -> tuple[Floats, Floats]:
        """θ, which a wave advances evenly in from 0 to π, and its slope in 1/m: (frequencies, positions).

        Mode n is close to sin nθ (WKB), also where tension or mass vary.
        """
        places = np.asarray(positions, float)
        if self.pipe is None:
            slope = np.full((len(frequencies), len(places)), np.pi / self.length)
            return slope * places, slope
        cuts, steps = phase_steps(self.pipe, frequencies)
        scale = np.pi / steps.sum(axis=1, keepdims=True)
        phase = np.array([np.interp(places, cuts, np.append(0.0, row)) for row in steps.cumsum(axis=1)])
        return phase * scale, self.pipe.wavenumber(places, frequencies[:, None]) * scale


def phase_steps(pipe: Pipe, frequencies: Floats) -> tuple[Floats, Floats]:
    """Cuts along the pipe, and the radians that a free wave gains between them (frequencies, cuts − 1)."""
    cuts = np.union1d(np.linspace(0, pipe.length, 65), pipe.edges)
    return cuts, pipe.wavenumber((cuts[:-1] + cuts[1:]) / 2, frequencies[:, None]) * np.diff(cuts)


@dataclass(frozen=True, eq=False)
class Field:
    """A sensor reads curvature (1/m, positive with the displacement of a sine) or displacement (m)."""

    span: Span
    positions: Floats
    orders: Indices
    """How often a motion sensor's signal was integrated; −1 for a gauge."""
    spectra: NDArray[np.complex64]
    """Shape (sensors, bins), of the record with a fading continuation at each end. Single precision is
    finer than any sensor, and halves the time of the transforms."""
    floors: Floats
    """Each sensor's white noise, as the mean square of a bin before any integration."""
    rate: float
    size: int
    """Of the transform."""
    kept: slice
    """The record's own samples in it."""
    missing: Flags
    """Those of them for which nothing is reconstructed."""

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def bends(self) -> Flags:
        """True for curvature."""
        return self.orders < 0

    @cached_property
    def bands(self) -> list[slice]:
        """Bins, from the first above zero."""
        edges, bins = [1], self.spectra.shape[1]
        while edges[-1] < bins:
            edges.append(min(edges[-1] + max(round(_BAND_WIDTH * edges[-1]), _FEWEST_BINS), bins))
        return [slice(*pair) for pair in pairwise(edges)]

    @cached_property
    def widths(self) -> Indices:
        return np.array([band.stop - band.start for band in self.bands])

    @cached_property
    def frequencies(self) -> Floats:
        """The middle of each band, in Hz."""
        return np.array([band.start + band.stop - 1 for band in self.bands]) * self.rate / self.size / 2

    @cached_property
    def phases(self) -> tuple[Floats, Floats]:
        """`Span.phases` of the bands at the sensors."""
        return self.span.phases(self.positions, self.frequencies)

    @cached_property
    def cross(self) -> Complexes:
        """Shape (bands, sensors, sensors). Its diagonals sum to about each sensor's variance."""
        parts = (self.spectra[:, band].astype(complex) for band in self.bands)
        return np.array([part @ part.conj().T for part in parts]) * self._to_variance

    @cached_property
    def power(self) -> Floats:
        """Shape (bands, sensors)."""
        return np.einsum("bii->bi", self.cross).real

    @cached_property
    def as_measured(self) -> Floats:
        """The factors on `power` that undo the integration."""
        return (2 * np.pi * self.frequencies[:, None]) ** (2 * np.maximum(self.orders, 0))

    @cached_property
    def noise(self) -> Floats:
        """The part of `power` that is white noise."""
        return np.outer(self.widths, self.floors) * self._to_variance / self.as_measured

    @cached_property
    def folds(self) -> Flags:
        """The sensors that each fit may use: row i lacks sensor i, and the last row has them all."""
        return ~np.eye(len(self) + 1, len(self), dtype=bool)

    def each_history(
        self, weights: Complexes, *, every: int = 1, derivative: int = 0
    ) -> Iterator[tuple[int, Floats]]:
        """(place, time series) from each band's weights on the sensors, shape (bands, places, sensors).

        Places with NaN weights are skipped. With `every`, a power of two up to 16, the rate is that much
        lower and faster bands are dropped.
        """
        size, first = self.size // every, -(-self.kept.start // every)
        missing = self.missing[first * every - self.kept.start :: every]
        reached = np.flatnonzero(~np.isnan(weights.real.sum(axis=(0, 2))))
        live = np.flatnonzero(weights[:, reached].any(axis=(1, 2))).tolist()
        live = [band for band in live if self.bands[band].stop <= size // 2 + 1]
        batch = max(_BATCH_SAMPLES // size, 1)
        for start in range(0, len(reached), batch):
            places = reached[start : start + batch]
            spectra = np.zeros((len(places), size // 2 + 1), np.complex64)
            rows = (weights[:, places] / every).astype(np.complex64)
            for band in live:
                spectra[:, self.bands[band]] = rows[band] @ self.spectra[:, self.bands[band]]
            if derivative:
                spectra *= (2j * np.pi * self.rate / self.size * np.arange(size // 2 + 1)) ** derivative
            series = fft.irfft(spectra, size, overwrite_x=True)[:, first : first + len(missing)]
            if missing.any():
                series[:, missing] = np.nan
            yield from zip(places.tolist(), (row.astype(float) for row in series), strict=True)

    def variance(self, weights: Complexes) -> Floats:
        """What `each_history` would hold in each band, shape (bands, places)."""
        return variance_of(weights, self.cross)

    @property
    def _to_variance(self) -> float:
        # A faded continuation holds three eighths of the energy of as long a stretch of the record.
        return 2 / self.size / (np.count_nonzero(~self.missing) + 0.75 * self.kept.start)


def variance_of(weights: Complexes, cross: Complexes) -> Floats:
    """Of weighted sums of signals that have this cross-spectrum. The last axis is the sensors'."""
    weighted = weights @ cross
    return np.maximum((weighted.real * weights.real + weighted.imag * weights.imag).sum(axis=-1), 0.0)


def make_field(
    values: Floats,
    rate: float,
    positions: ArrayLike,
    kinds: list[str],
    span: Span,
    *,
    missing: Flags | None = None,
    progress: Progress | None = None,
) -> Field:
    """From `values` (sensors, samples) in SI units, with NaN in gaps, which linear prediction fills.

    A kind is "curvature" or a key of `DERIVATIVES`. `missing` marks the gaps that are too long to fill.
    """
    count = values.shape[1]
    missing = np.zeros(count, bool) if missing is None else missing
    # A cut-off wave leaks into low frequencies, where a little curvature is a great displacement.
    margin = int(np.clip(count // 10, 16, 4096))
    size = 16 * fft.next_fast_len(-(-(count + 2 * margin) // 16), real=True)
    window = _window(missing, margin)
    frequency = fft.rfftfreq(size, 1 / rate)
    orders = np.array([DERIVATIVES.get(kind, -1) for kind in kinds])
    spectra, floors = np.zeros((len(values), len(frequency)), np.complex64), np.zeros(len(values))
    for row in (progress or Progress()).each(range(len(values)), "Transforming the signals"):
        series = completed(values[row] - np.nanmean(values[row]), margin, margin, memory=min(margin, _MEMORY))
        spectrum = fft.rfft(series * window, size)[1:]
        floors[row] = _floor(spectrum)
        if orders[row] > 0:
            spectrum /= (2j * np.pi * frequency[1:]) ** orders[row]
        spectra[row, 1:] = spectrum
    kept = slice(margin, margin + count)
    return Field(span, np.asarray(positions, float), orders, spectra, floors, rate, size, kept, missing)


def _window(missing: Flags, margin: int) -> Floats:
    """1 on the record, fading beyond its ends and into its long gaps."""
    window = np.concatenate([fade_in(margin), np.where(missing, 0.0, 1.0), fade_in(margin)[::-1]])
    for start, stop in (spans_where(missing) + margin).tolist():
        if count := min((stop - start) // 2, margin):
            window[start : start + count], window[stop - count : stop] = fade_in(count)[::-1], fade_in(count)
    return window


def _floor(spectrum: Complexes) -> float:
    """The quietest stretch of the spectrum, or 0 where that would leave little of the signal."""
    power = spectrum.real**2 + spectrum.imag**2
    blocks = np.array_split(power, min(_FLOOR_BLOCKS, len(power)))
    floor = min(float(block.mean()) for block in blocks)
    return floor if floor < 0.5 * power.mean() else 0.0
