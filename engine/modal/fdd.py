"""Enhanced frequency-domain decomposition (Brincker, Zhang and Andersen 2001), as a second opinion.

It shares nothing with the separation or the pole fits but the Fourier transform.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from engine.core.progress import Progress
from engine.core.record import Floats
from engine.modal.component import HEAVIEST_DAMPING, Component
from engine.modal.peaks import FEWEST_CYCLES
from engine.modal.spectrum import Spectrum, power

_CURVES = 3
# Above the lowest bins, lines average this share of their frequency, so that broad peaks are smooth too.
_RELATIVE_WIDTH = 0.01
_MOST_MODES = 40
_SAME_SHAPE = 0.8


@dataclass(frozen=True, eq=False)
class SingularValues:
    """Of the channels' cross-spectral matrix, averaged over runs of bins that overlap by half."""

    centres: Floats
    """In bins."""
    widths: Floats
    values: Floats
    """Shape (up to three, lines), largest first."""


def singular_values(spectrum: Spectrum, progress: Progress) -> SingularValues:
    channels = len(spectrum.bins)
    width, first = 2 * int(np.clip(math.sqrt(len(spectrum)) / 40, 1, 8)), 1
    centres, widths, values = [], [], []
    while first + width <= len(spectrum):
        progress.check()
        last = min(max(int(2 * width / _RELATIVE_WIDTH), first + width), len(spectrum))
        runs = sliding_window_view(spectrum.bins[:, first:last], width, axis=1)[:, :: width // 2]
        runs = runs.transpose(1, 0, 2) if channels <= width else runs.transpose(1, 2, 0)
        squares = np.linalg.eigvalsh(runs @ runs.conj().transpose(0, 2, 1))[:, ::-1][:, :_CURVES] / width
        missing = min(channels, _CURVES) - squares.shape[1]
        values.append(np.pad(np.maximum(squares, 1e-300), ((0, 0), (0, missing)), constant_values=np.nan))
        centres.append(first + (width - 1) / 2 + width // 2 * np.arange(len(runs)))
        widths.append(np.full(len(runs), float(width)))
        first, width = first + width // 2 * len(runs), 2 * width
    return SingularValues(np.concatenate(centres), np.concatenate(widths), np.concatenate(values).T)


def fdd_components(spectrum: Spectrum, lines: SingularValues, *, smooth: bool) -> list[Component]:
    """One for each clear peak of the first singular value. A decay's spectrum is `smooth`."""
    logs = np.log(lines.values[0])
    # The logarithm of a mean of n bins scatters by 1/√n.
    places, found = signal.find_peaks(logs, prominence=0.5)
    needed = 0.5 + (1.5 if smooth else 7.5) / np.sqrt(lines.widths[places])
    places = np.array(
        [
            place
            for place, prominence, least in zip(places, found["prominences"], needed, strict=True)
            if prominence > least and logs[place] - np.median(logs) > least / 1.5
        ],
        dtype=np.intp,
    )
    places = np.sort(places[np.argsort(-logs[places])[:_MOST_MODES]])
    bounds = [0, *places, len(logs) - 1]
    components = []
    for before, place, after in zip(bounds, places, bounds[2:], strict=False):
        valleys = before + int(logs[before:place].argmin()), place + int(logs[place : after + 1].argmin())
        if component := _bell(spectrum, lines, int(place), valleys, smooth):
            components.append(component)
    return components


def _bell(
    spectrum: Spectrum, lines: SingularValues, peak: int, valleys: tuple[int, int], smooth: bool
) -> Component | None:
    """The lines that share the peak's shape are one mode's spectrum, whose correlation function decays."""

    def bins(line: int) -> np.ndarray:
        return spectrum.bins[:, spectrum.span(lines.centres[line], lines.widths[line] / 2)]

    shape, ends = np.linalg.svd(bins(peak), full_matrices=False)[0][:, 0], []
    for valley, way in zip(valleys, (-1, 1), strict=True):
        line = peak + way
        while (
            line != valley
            and lines.values[0, line] > 1e-3 * lines.values[0, peak]
            and power(shape.conj() @ bins(line + way)).mean() > _SAME_SHAPE * lines.values[0, line + way]
        ):
            line += way
        ends.append(lines.centres[line] + way * lines.widths[line] / 2)
    span = spectrum.span((ends[0] + ends[1]) / 2, (ends[1] - ends[0]) / 2)
    source, carrier = shape.conj() @ spectrum.bins[:, span], round(lines.centres[peak])
    length = fft.next_fast_len(max(8 * len(source), 64))
    envelope = spectrum.baseband(source, span, carrier, length)
    correlation = fft.ifft(power(fft.fft(envelope, 2 * length)))[: length // 2]
    correlation /= correlation[0]
    last = int(np.argmax(np.append(np.abs(correlation) < 0.3, True)))
    # Cutting the bell's tails rounds the start of the correlation function.
    lags = np.arange(last // 4, last)
    if len(lags) < 2:
        return None
    # A lag shortens the overlap of a steady record with itself, but a decay has ended by then.
    overlap = 1.0 if smooth else 1 - lags / length
    logs = np.log(np.abs(correlation[lags]) / overlap) + 1j * np.unwrap(np.angle(correlation))[lags]
    radians, step = 2 * math.pi / spectrum.size, spectrum.size / length
    pole = complex(np.polyfit(lags, logs, 1)[0]) / step + 1j * carrier * radians
    pole = complex(min(pole.real, -0.01 * radians), pole.imag)
    if pole.imag < FEWEST_CYCLES * radians or -pole.real > HEAVIEST_DAMPING * abs(pole):
        return None
    # A decay has no random forces, but a bell cut short by its neighbours still bends the fit.
    error = -0.15 * pole.real if smooth else 1.5 * math.sqrt(-pole.real / spectrum.size)
    return Component(pole, error, error, shape, envelope, carrier * radians, step)
