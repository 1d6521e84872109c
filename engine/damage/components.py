"""Reducing a record to its strongest complex shapes, each with its frequency, and to each gauge's noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.record import Floats
from engine.damage.flaw_priors import CLASS_EDGES

Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]

MOST_COMPONENTS = 24
FEWEST_CYCLES = 6

_MOST_BANDS = 40
_BAND_HALF_WIDTH = 0.04
# The largest singular value of pure noise is √rows + √columns. A component needs this many times its power.
_ABOVE_NOISE = 3.0
# Of the RMS. Without it, a noise-free simulation would be trusted to its last digit.
_LEAST_NOISE = 0.005
# Sidebands and leakage repeat a shape with its errors, so they must not count as fresh evidence.
_SAME_SHAPE = 0.98
_CLEAR = 100.0
_MAINS = (50.0, 60.0)


@dataclass(frozen=True, eq=False)
class Components:
    """Strongest first. A gauge that could not be used has NaN throughout."""

    frequencies: Floats
    """Hz, shape (components,)."""
    shapes: Complexes
    """Shape (components, gauges), scaled so that the error of each value has the variance `noise`."""
    noise: Floats
    """The variance of one sample's white noise, shape (gauges,)."""

    def __len__(self) -> int:
        return len(self.frequencies)

    @property
    def live(self) -> NDArray[np.bool_]:
        return np.isfinite(self.noise)

    @property
    def fundamental(self) -> NDArray[np.bool_]:
        """Which of them lie below the second harmonic of the strongest."""
        return self.frequencies < CLASS_EDGES[0] * self.frequencies[0]

    def at(self, gauges: Indices) -> Components:
        return Components(self.frequencies, self.shapes[:, gauges], self.noise[gauges])


def extract_components(values: Floats, sample_rate: float) -> Components:
    """The principal components of narrow bands round the spectrum's peaks.

    `values` has shape (gauges, samples). Rows of NaN are left out. Any other NaN silences every gauge at that
    time, because a gap in one gauge alone would read as a change of its gain.
    """
    live = ~np.isnan(values).all(axis=1)
    noise = np.full(len(values), np.nan)
    found: list[tuple[float, float, Complexes]] = []
    if live.any() and values.shape[1] >= 64:
        spectra = _spectra(values[live])
        noise[live] = _noise(spectra)
        frequencies = np.arange(spectra.shape[1]) * sample_rate / values.shape[1]
        if noise[live].min() > 0:
            found = _distinct(_band_components(spectra / np.sqrt(noise[live])[:, None], frequencies))
    shapes = np.full((len(found), len(values)), np.nan, dtype=complex)
    for row, (_, _, shape) in zip(shapes, found, strict=True):
        row[live] = shape * np.sqrt(noise[live])
    silent = _silent(shapes, noise)
    shapes[:, silent] = noise[silent] = np.nan
    return Components(np.array([frequency for _, frequency, _ in found]), shapes, noise)


def _silent(shapes: Complexes, noise: Floats) -> NDArray[np.bool_]:
    """Gauges that read only noise while the rest vibrate, as one that has come unstuck does."""
    power = np.nan_to_num((np.abs(shapes) ** 2).sum(axis=0) / noise)
    chance = len(shapes) + 4 * np.sqrt(len(shapes)) + 4
    return (power < chance) & (np.quantile(power, 0.8) > _CLEAR * chance)


def _spectra(values: Floats) -> Complexes:
    count = values.shape[1]
    present = ~np.isnan(values.sum(axis=0))
    if present.sum() < 2:
        return np.zeros((len(values), count // 2 + 1), dtype=complex)
    time = np.where(present, np.arange(count) - np.flatnonzero(present).mean(), 0.0)
    centred = np.where(present, values - values[:, present].mean(axis=1, keepdims=True), 0.0)
    centred -= np.outer(centred @ time / (time @ time), time)
    ramp = np.minimum(np.arange(count), np.arange(count)[::-1]) / (0.1 * count)
    window = np.sin(np.pi / 2 * np.minimum(ramp, 1.0)) ** 2
    if not present.all():
        gaps = np.concatenate([[-count], np.flatnonzero(~present), [2 * count]])
        after = np.searchsorted(gaps, np.arange(count))
        clear = np.minimum(gaps[after] - np.arange(count), np.arange(count) - gaps[after - 1])
        window *= np.sin(np.pi / 2 * np.minimum(clear / 25, 1.0)) ** 2
    return np.fft.rfft(centred * window / max(float(np.linalg.norm(window)), 1e-300))


def _noise(spectra: Complexes) -> Floats:
    """The level of the quietest quarter of each spectrum."""
    power = np.abs(spectra[:, : spectra.shape[1] // 16 * 16]) ** 2
    quietest = np.sort(power.reshape(len(power), 16, -1).mean(axis=2), axis=1)[:, :4]
    return np.maximum(quietest.mean(axis=1), _LEAST_NOISE**2 * power.mean())


def _band_components(whitened: Complexes, frequencies: Floats) -> list[tuple[float, float, Complexes]]:
    """(strength, frequency, shape) of all that stands clear of the noise."""
    power = (np.abs(whitened) ** 2).mean(axis=0)
    free = np.arange(len(power)) >= _end_of_drift(power)
    for mains in _MAINS:
        free &= np.abs(frequencies - mains) > 0.3
    found = []
    for _ in range(_MOST_BANDS):
        peak = int(np.argmax(power * free))
        if not free[peak] or power[peak] < 2:
            break
        reach = max(2, int(_BAND_HALF_WIDTH * peak))
        band = np.flatnonzero(free & (np.abs(np.arange(len(power)) - peak) <= reach))
        free[band] = False
        shapes, strengths, weights = np.linalg.svd(whitened[:, band], full_matrices=False)
        clear = strengths**2 > _ABOVE_NOISE * (np.sqrt(len(whitened)) + np.sqrt(len(band))) ** 2
        for n in np.flatnonzero(clear):
            frequency = float(np.abs(weights[n]) ** 2 @ frequencies[band])
            found.append((float(strengths[n]), frequency, shapes[:, n] * strengths[n]))
    return found


def _end_of_drift(power: Floats) -> int:
    """The first bin from which the spectrum no longer falls: what lies below is drift, not vibration."""
    edge = FEWEST_CYCLES
    while 2 * edge < len(power) and power[edge // 2 : edge].mean() > 2 * power[edge : 2 * edge].mean():
        edge *= 2
    return edge


def _distinct(found: list[tuple[float, float, Complexes]]) -> list[tuple[float, float, Complexes]]:
    kept: list[tuple[float, float, Complexes]] = []
    for strength, frequency, shape in sorted(found, key=lambda item: -item[0]):
        beyond_noise = strength**2 - len(shape)
        if all(
            abs(np.vdot(other, shape) / size) ** 2 < _SAME_SHAPE * beyond_noise for size, _, other in kept
        ):
            kept.append((strength, frequency, shape))
        if len(kept) == MOST_COMPONENTS:
            break
    return kept
