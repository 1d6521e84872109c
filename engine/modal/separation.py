"""Second-order blind separation, of the record or of each wavelet scale (Huang 2012, 4.1.2 to 4.3.2)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.core.record import Complexes
from engine.modal.joint import joint_diagonaliser
from engine.modal.spectrum import Spectrum, power
from engine.signals.wavelets import morlet_gain

_OMEGA0 = 12.0
# A wavelet narrower than this many bins would outlast the record.
_NARROWEST = 8.0
_SOURCES_PER_SCALE = 8
_BROADBAND_SOURCES = 24
_LAGS = 12


@dataclass(frozen=True)
class Band:
    """A Morlet scale, as the centre and standard deviation of its spectrum in bins, or the whole record."""

    centre: float
    width: float
    wavelet: bool = True

    @property
    def core(self) -> tuple[float, float]:
        """Where this band answers for the peaks. Neighbouring cores overlap."""
        return self.centre - 1.3 * self.width, self.centre + 1.3 * self.width


@dataclass(frozen=True, eq=False)
class Separation:
    band: Band
    demixing: Complexes
    """Shape (sources, channels)."""
    mixing: Complexes
    """Shape (channels, sources)."""
    lags: tuple[int, ...]
    """In samples."""


def whole_band(spectrum: Spectrum) -> Band:
    return Band(len(spectrum) / 2, len(spectrum) / 2, wavelet=False)


def scale_at(centre: float) -> Band:
    return Band(centre, max(centre / _OMEGA0, _NARROWEST))


def scale_bank(spectrum: Spectrum) -> list[Band]:
    """Scales that cover every frequency. `separate` drops those that hold only noise."""
    bands = [scale_at(_NARROWEST)]
    while bands[-1].centre + bands[-1].width < len(spectrum):
        bands.append(scale_at(bands[-1].centre + 2 * bands[-1].width))
    return bands


def separate(
    spectrum: Spectrum,
    band: Band,
    *,
    real: bool,
    sources: int | None = None,
    lags: Sequence[int] = (),
) -> Separation | None:
    """Whiten a band's signal subspace and jointly diagonalise its lagged covariances.

    Returns None where nothing rises above the noise. `real` restricts the mixing matrix to real values.
    """
    span = spectrum.span(band.centre, 3 * band.width)
    places = np.arange(span.start, span.stop, dtype=np.float64)
    gain = (
        morlet_gain(places, band.centre, band.centre / band.width) if band.wavelet else np.ones(len(places))
    )
    if len(places) < 2:
        return None
    coefficients = spectrum.bins[:, span] * (gain / np.linalg.norm(gain))
    covariance = coefficients @ coefficients.conj().T
    # The share of the band's own power keeps a very clean channel from outweighing the rest.
    noise = np.sqrt(spectrum.floor + 1e-4 * covariance.diagonal().real + 1e-12)
    covariance /= np.outer(noise, noise)
    strengths, axes = np.linalg.eigh(covariance.real if real else covariance)
    strengths, axes = strengths[::-1], axes[:, ::-1]
    independent = np.sum(gain**2) ** 2 / np.sum(gain**4)
    if sources is None:
        # White noise spreads its eigenvalues up to the Marchenko-Pastur edge.
        edge = 1.1 * (1 + math.sqrt(len(noise) / independent)) ** 2
        most = _SOURCES_PER_SCALE if band.wavelet else _BROADBAND_SOURCES
        sources = min(int(np.sum(strengths > edge)), most, max(int(independent / 5), 1))
        if not band.wavelet:
            # Over the whole record a sharp mode can be far weaker than the noise, and still be clear.
            sources = max(sources, min(len(noise), _SOURCES_PER_SCALE))
    sources = min(sources, int(np.sum(strengths > 1e-10 * strengths[0])))
    if not sources:
        return None
    spread = np.sqrt(strengths[:sources])
    whitening = (axes[:, :sources] / spread).conj().T / noise
    colouring = axes[:, :sources] * spread * noise[:, None]
    if sources == 1:
        return Separation(band, whitening + 0j, colouring + 0j, ())
    matrices, used = _lagged_covariances(
        whitening @ coefficients, spectrum.size, band, independent, lags, span
    )
    if real:
        symmetric = matrices + matrices.transpose(0, 2, 1)
        parts = np.concatenate([symmetric.real, symmetric.imag])
    else:
        adjoint = matrices.conj().transpose(0, 2, 1)
        parts = np.concatenate([matrices + adjoint, 1j * (matrices - adjoint)])
    rotation = joint_diagonaliser(parts, tolerance=0.01, sweeps=8)
    return Separation(band, rotation.conj().T @ whitening, colouring @ rotation, used)


def _lagged_covariances(
    whitened: Complexes, size: int, band: Band, independent: float, lags: Sequence[int], span: slice
) -> tuple[Complexes, tuple[int, ...]]:
    """At the given lags, or at lags that run from the wavelet's duration to where the sources forget."""
    if lags:
        turns = 2j * np.pi * np.arange(span.start, span.stop) / size
        given = [(whitened * np.exp(turns * lag)) @ whitened.conj().T for lag in lags]
        return np.array(given), tuple(lags)
    length = fft.next_fast_len(whitened.shape[1])
    series = fft.ifft(whitened, length, norm="ortho")
    conjugate = series.conj().T
    matrices: list[Complexes] = []
    used: list[int] = []
    for step in np.unique(np.geomspace(1, max(length // 4, 1), _LAGS if band.wavelet else 2 * _LAGS).round()):
        matrix = series[:, int(step) :] @ conjugate[: -int(step)]
        if len(matrices) >= 3 and power(matrix).sum() < 2 * len(matrix) ** 2 / independent:
            break
        matrices.append(matrix)
        used.append(round(step * size / length))
    return np.array(matrices), tuple(used)
