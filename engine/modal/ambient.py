"""Modes of a randomly or self-excited response: each separated peak is fitted with a pole."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from engine.modal.component import HEAVIEST_DAMPING, Component
from engine.modal.peaks import FEWEST_CYCLES, Peak
from engine.modal.resonance import Resonance, fit_resonance, response
from engine.modal.shapes import mac
from engine.modal.spectrum import Spectrum, cell_means, power

MOST_MODES = 60
# Half-widths on each side of a peak. The widest that the model fits gives the best damping.
_REACHES = (30.0, 12.0, 5.0)
_POOR_FIT = 4.0


@dataclass(frozen=True, eq=False)
class _Source:
    pole: complex
    demixing: Complexes
    shape: Complexes
    fit: Resonance | None = None
    shoulder: complex | None = None
    """Where the wide fit suggests another pole."""
    hidden: bool = False
    """Found as a shoulder, with no peak of its own, so that its fit must be beyond doubt."""

    @property
    def width(self) -> float:
        return -self.pole.real

    def overlaps(self, other: _Source) -> bool:
        return abs(self.pole.imag - other.pole.imag) < self.width + other.width

    def repeats(self, other: _Source) -> bool:
        """Whether both are one mode, seen at two scales or in two sources."""
        apart = abs(self.pole.imag - other.pole.imag)
        reach = max(min(self.width + other.width, 3 * min(self.width, other.width)), 1.5)
        likeness = mac(self.shape, other.shape)
        return (apart < reach and likeness > 0.7) or (apart < 0.4 * reach and likeness > 0.35)


def distinct(peaks: Sequence[Peak]) -> list[Peak]:
    """The strongest sighting of each peak, strongest first."""
    kept: list[tuple[Peak, _Source]] = []
    for peak in sorted(peaks, key=lambda peak: -peak.height):
        source = _source_of(peak)
        if len(kept) < MOST_MODES and not any(source.repeats(other) for _, other in kept):
            kept.append((peak, source))
    return [peak for peak, _ in kept]


def _source_of(peak: Peak) -> _Source:
    return _Source(complex(-peak.half_width, peak.centre), peak.demixing, peak.shape)


def fit_ambient(spectrum: Spectrum, peaks: Sequence[Peak], progress: Progress) -> list[Component]:
    """One component for each of the distinct peaks that a pole fits."""
    sources = [_source_of(peak) for peak in peaks]
    sources = _sweep(spectrum, sources, progress.part(0.0, 0.2), wide=False)
    sources = _sweep(spectrum, sources, progress.part(0.2, 0.45))
    hidden: list[_Source] = []
    for source in sources:
        extra = _hidden_source(spectrum, source, source.shoulder) if source.shoulder else None
        if extra and not any(extra.overlaps(other) for other in hidden):
            hidden.append(extra)
    if hidden:
        sources = _sweep(spectrum, hidden, progress.part(0.45, 0.5), beside=sources, wide=False)
        sources = _sweep(spectrum, sources, progress.part(0.5, 0.6), wide=False)
        sources = _sweep(spectrum, sources, progress.part(0.6, 0.75))
    sources = _sweep(spectrum, sources, progress.part(0.75, 1.0))
    return [
        _component(spectrum, source, fit, [other.pole for other in sources if other is not source])
        for source in sources
        if (fit := source.fit) and not (source.hidden and (fit.clarity < 5 or fit.misfit > _POOR_FIT))
    ]


def _sweep(
    spectrum: Spectrum,
    sources: list[_Source],
    progress: Progress,
    *,
    beside: Sequence[_Source] = (),
    wide: bool = True,
) -> list[_Source]:
    """Refit each in turn among the others, and drop those that fit no pole or repeat a stronger one."""
    done = list(beside)
    for place, source in enumerate(progress.each(sources, "Fitting the modes")):
        others = [other.pole for other in (*done, *sources[place + 1 :])]
        refined = _refined(spectrum, source, others, final=wide)
        if refined and not any(refined.repeats(other) for other in done):
            done.append(refined)
    return done


def _hidden_source(spectrum: Spectrum, beside: _Source, pole: complex) -> _Source:
    bins = spectrum.bins[:, spectrum.span(pole.imag, -pole.real)]
    signal = beside.demixing @ bins
    return _Source(pole, beside.demixing, bins @ signal.conj() / power(signal).sum(), hidden=True)


def _window(spectrum: Spectrum, source: _Source, reach: float) -> slice:
    centre = source.pole.imag
    return spectrum.span(
        centre, max(min(reach * source.width, 0.7 * centre), 4 * source.width, 3 * reach**0.7)
    )


def _refined(spectrum: Spectrum, source: _Source, others: list[complex], *, final: bool) -> _Source | None:
    span = _window(spectrum, source, _REACHES[0] if final else _REACHES[1])
    bins = spectrum.bins[:, span]
    signal = source.demixing @ bins
    powers = power(signal)
    fit = shoulder = None
    for reach in _REACHES if final else _REACHES[1:]:
        part = _window(spectrum, source, reach)
        inside = powers[part.start - span.start : part.stop - span.start]
        trial = fit_resonance(inside, part.start, spectrum.size, source.pole, others)
        if trial and _plausible(trial, source):
            fit, shoulder = trial, trial.shoulder or shoulder
            if fit.misfit < _POOR_FIT:
                break
    if fit is None:
        return None
    shape = _shape(bins, signal, span, spectrum.size, fit.pole, others)
    return replace(source, pole=fit.pole, shape=shape, fit=fit, shoulder=shoulder)


def _plausible(fit: Resonance, source: _Source) -> bool:
    return (
        abs(fit.pole.imag - source.pole.imag) < 2 * max(source.width, 1.0)
        and -fit.pole.real < HEAVIEST_DAMPING * abs(fit.pole)
        and fit.pole.imag > FEWEST_CYCLES - 0.5
        and fit.contrast > 0.3
        and (fit.clarity > 3 or fit.contrast > 10)
    )


def _shape(
    bins: Complexes, signal: Complexes, span: slice, size: int, pole: complex, others: Sequence[complex]
) -> Complexes:
    """The residue of this pole in the channels' cross-spectra with its source."""
    places = np.arange(span.start, span.stop, dtype=np.float64)
    width = -pole.real
    near = np.abs(places - pole.imag) <= max(1.5 * width, 1.5)
    plain = bins[:, near] @ signal[near].conj() / power(signal[near]).sum()
    close = [other for other in others if abs(other.imag - pole.imag) < 8 * (width - other.real)]
    if width < 4 or not close:
        return plain
    near = np.abs(places - pole.imag) <= 8 * width
    places, signal, cell = places[near], signal[near], max(int(width / 4), 1)
    # Channel by channel, since a wide pole spans most of the spectrum.
    crossed, unexplained = [], np.zeros(len(places))
    for channel, share in zip(bins, plain, strict=True):
        rest = channel[near] - share * signal
        crossed.append(cell_means(rest * signal.conj(), cell))
        unexplained += power(rest)
    crossed.append(cell_means(power(signal), cell))
    terms = [response(each, places, size) for each in (pole, *close)]
    design = cell_means(np.array([*terms, *np.conj(terms), np.ones(len(places))]), cell)
    spread = np.sqrt(_smooth(power(signal), cell) * _smooth(unexplained, cell)) + 1e-300
    spread /= spread.max()
    residues = np.linalg.lstsq((design / spread).T, (np.array(crossed) / spread).T, rcond=1e-6)[0][0]
    return plain + residues[:-1] / residues[-1]


def _smooth(values: Floats, cell: int) -> Floats:
    return np.maximum(ndimage.uniform_filter1d(cell_means(values, cell), 7), 1e-9 * values.mean())


def _component(spectrum: Spectrum, source: _Source, fit: Resonance, others: Sequence[complex]) -> Component:
    centre = source.pole.imag
    span = spectrum.span(centre, max(min(max(12 * source.width, 0.1 * centre), 0.6 * centre), 3))
    signal = source.demixing @ spectrum.bins[:, span]
    offsets = np.arange(span.start, span.stop) - centre
    # Twice the fitted peak passes whole; where a neighbour or the noise is stronger, it is held down to that.
    width = max(source.width, 1.0)
    own = 2 * fit.height * source.width * width / (width**2 + offsets**2)
    seen = ndimage.uniform_filter1d(power(signal), 2 * int(width) + 7)
    # A wandering response is wider than any pole. Short of its neighbours, all above the noise is its own.
    room = min((abs(other.imag - centre) / 3 for other in others), default=math.inf)
    own = np.where(np.abs(offsets) < room, np.maximum(own, seen - 4 * np.quantile(seen, 0.1)), own)
    gain = np.where(np.abs(offsets) <= 2 * width, 1.0, np.minimum(own / np.maximum(seen, 1e-300), 1.0))
    length = fft.next_fast_len(max(2 * len(signal), 64))
    radians = 2 * math.pi / spectrum.size
    return Component(
        pole=source.pole * radians,
        frequency_error=fit.frequency_error * radians,
        decay_error=fit.width_error * radians,
        shape=source.shape,
        envelope=spectrum.baseband(signal * gain, span, round(centre), length),
        carrier=round(centre) * radians,
        step=spectrum.size / length,
    )
