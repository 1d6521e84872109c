"""Modes from the response alone: separate, keep the significant sources, fit their poles, and label them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from engine.core.errors import InputError, suggestion
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.modal.ambient import distinct, fit_ambient
from engine.modal.cautions import cautions
from engine.modal.component import Component
from engine.modal.decay import fit_decay, fit_glimpse, release_points
from engine.modal.era import era_components
from engine.modal.fdd import fdd_components, singular_values
from engine.modal.labels import labelled
from engine.modal.layout import Layout
from engine.modal.mode import Coordinate, Identification, Method, Mode, Response
from engine.modal.peaks import Peak, bin_redundancy, find_peaks
from engine.modal.polish import polished
from engine.modal.preparation import FEWEST_SAMPLES, Prepared, live_rows, prepare
from engine.modal.separation import Band, Separation, scale_at, scale_bank, separate, whole_band
from engine.modal.shapes import aligned
from engine.modal.spectrum import Spectrum, power

_GLIMPSE_SAMPLES = 4096
_GLIMPSE_CYCLES = 30


class _Answer(NamedTuple):
    modes: list[Mode]
    response: Response
    layout: Layout


def identify(
    values: ArrayLike,
    sample_rate: float,
    *,
    method: Method = "cwmsobi",
    response: Response | None = None,
    band: tuple[float, float] = (0.0, math.inf),
    scales: Sequence[float] = (),
    lags: Sequence[float] = (),
    sources: int | None = None,
    layout: Layout | None = None,
    shedding: tuple[float, float] | None = None,
    second_opinions: bool = False,
    progress: Progress | None = None,
) -> Identification:
    """Identify modes in `values` of shape (channels, samples), in any units, with NaN in gaps.

    Left alone, the kind of `response`, the wavelet `scales` (Hz), the `lags` (s) and the number of `sources`
    at each scale come from the data. Only modes within `band` (Hz) are returned. `shedding` is the range of
    frequencies at which the current can shed vortices, where that is known. With `second_opinions`, FDD and
    ERA are run too, on the same prepared channels.
    """
    data = np.atleast_2d(np.asarray(values, dtype=np.float64))
    progress, layout = progress or Progress(), layout or Layout.unknown(len(data))
    if method not in get_args(Method):
        raise InputError(f"there is no method '{method}'", remedy=suggestion(method, get_args(Method)))
    _check(data.shape[1], sample_rate, band, scales, lags)
    rows = live_rows(data)
    if not rows:
        why = f"the record is too short or still: no channel has {FEWEST_SAMPLES} samples that vary"
        return Identification(
            modes=(), response=response or "ambient", warnings=(f"Cannot tell, because {why}.",)
        )
    prepared = prepare(data, rows, progress.part(0.0, 0.1))
    spectrum = Spectrum.of(prepared.values, progress)
    per_hertz = spectrum.size / sample_rate
    bands = [scale_at(scale * per_hertz) for scale in scales] or scale_bank(spectrum)
    steps = [max(round(lag * sample_rate), 1) for lag in lags]
    real = method in ("sobi", "wmsobi")
    separations = [
        separation
        for each in progress.part(0.1, 0.3).each(
            [whole_band(spectrum)] if method == "sobi" else bands, "Separating"
        )
        if (separation := separate(spectrum, each, real=real, sources=sources, lags=steps))
    ]
    peaks: list[Peak] = []
    decay, used = None, separations
    if points := _release(prepared, response):
        # A decay's spectrum is smooth, so fainter peaks count, and its own fit tests them again.
        peaks, used = _peaks(spectrum, separations, 0.2, progress.part(0.3, 0.35))
        seeds = [complex(-peak.half_width, peak.centre) * 2 * math.pi / spectrum.size for peak in peaks]
        measured = prepared.measured(data)
        decay = fit_decay(measured, seeds, points, progress.part(0.35, 0.6), insist=response == "decay")
    if decay is None:
        peaks, used = _peaks(spectrum, separations, 1.0, progress.part(0.6, 0.7))
    assumed = "decay" if decay else "ambient" if response == "decay" else response
    asked = bands if scales and method != "sobi" else ()

    def finished(components: Sequence[Component], free: bool) -> _Answer:
        modes = sorted((_mode(each, prepared, sample_rate, free) for each in components), key=_frequency)
        known = layout.with_quadrature([mode.shape for mode in modes], [mode.frequency for mode in modes])
        modes = [_turned(mode, known) for mode in modes]
        return _Answer(*labelled(modes, spectrum, sample_rate, assumed, known, shedding), known)

    answers: dict[str, _Answer] = {}
    lines = None
    if method not in ("fdd", "era"):
        own = (
            decay.components if decay else _ambient(data, prepared, spectrum, peaks, progress.part(0.7, 0.85))
        )
        answers[method] = finished(own, decay is not None)
        assumed = answers[method].response
        if assumed == "ambient" and not prepared.blank.any():
            own = sorted(own, key=lambda component: abs(component.pole))
            if any(free := [mode.kind == "structural" for mode in answers[method].modes]):
                answers[method] = finished(polished(spectrum, own, free, progress.part(0.85, 0.9)), False)
    progress.update(0.9, "Labelling the modes")
    if second_opinions or method == "fdd":
        lines = singular_values(spectrum, progress)
        answers["fdd"] = finished(fdd_components(spectrum, lines, smooth=decay is not None), False)
    if decay and (second_opinions or method == "era"):
        answers["era"] = finished(era_components(prepared.values, decay.start, progress), True)
    every, found, known = answers.pop(method, _Answer([], response or "ambient", layout))
    modes = _within(every, band, asked, per_hertz)
    if real:
        modes = [replace(mode, shape=known.standing(mode.shape)) for mode in modes]
    used = used if method not in ("fdd", "era") else []
    every_lag = [lag / sample_rate for separation in used for lag in separation.lags]
    return Identification(
        modes=tuple(modes),
        response=found,
        layout=known,
        start=decay.start / sample_rate if decay else 0.0,
        scales=tuple(s.band.centre / per_hertz for s in used if s.band.wavelet),
        sources=max((len(separation.demixing) for separation in used), default=0),
        lags=(min(every_lag), max(every_lag)) if every_lag else (),
        second_opinions={
            name: tuple(_within(answer.modes, band, (), per_hertz)) for name, answer in answers.items()
        },
        singular_values=(lines.centres / per_hertz, 2 * lines.values / sample_rate) if lines else None,
        warnings=tuple(
            cautions(modes, prepared, per_hertz, method, decay, response, len(peaks), len(every) - len(modes))
        ),
    )


def _check(
    count: int, rate: float, band: tuple[float, float], scales: Sequence[float], lags: Sequence[float]
) -> None:
    if not 0 < rate < math.inf:
        raise InputError(f"the sample rate must be above 0 Hz, not {rate:g}")
    if band[0] >= min(band[1], rate / 2):
        raise InputError(
            f"the lowest frequency, {band[0]:g} Hz, leaves nothing to search",
            remedy=f"Choose one below {min(band[1], rate / 2):g} Hz",
        )
    for scale in scales:
        if not 0 < scale < rate / 2:
            raise InputError(f"a scale at {scale:g} Hz is outside the record's 0 to {rate / 2:g} Hz")
    for lag in lags:
        if not 0 < lag < count / rate / 2:
            raise InputError(
                f"a lag of {lag:g} s is not between 0 and half the record, {count / rate / 2:g} s"
            )


def _peaks(
    spectrum: Spectrum, separations: Sequence[Separation], strictness: float, progress: Progress
) -> tuple[list[Peak], list[Separation]]:
    """The distinct peaks, and the separations that held any."""
    redundancy = bin_redundancy(spectrum) if strictness >= 1 else np.ones(1)
    peaks: list[Peak] = []
    used = []
    for separation in progress.each(separations, "Testing the sources"):
        if found := find_peaks(spectrum, separation, redundancy, strictness=strictness):
            peaks += found
            used.append(separation)
    return distinct(peaks), used


def _release(prepared: Prepared, response: Response | None) -> tuple[int, int] | None:
    """Where a free decay may start, if the record may be one."""
    if response not in (None, "decay"):
        return None
    points = release_points(prepared.values[:, ~prepared.blank] if prepared.blank.any() else prepared.values)
    if points is None and response is None:
        return None
    onset, top = np.flatnonzero(~prepared.blank)[list(points or (0, 0))].tolist()
    return onset, top


def _ambient(
    data: Floats, prepared: Prepared, spectrum: Spectrum, peaks: Sequence[Peak], progress: Progress
) -> list[Component]:
    components = fit_ambient(spectrum, peaks, progress.part(0.0, 0.9))
    cycles = (
        min((component.pole.imag for component in components), default=0.0) * spectrum.size / (2 * math.pi)
    )
    if spectrum.size > _GLIMPSE_SAMPLES or cycles > _GLIMPSE_CYCLES:
        return components
    glimpsed = fit_glimpse(prepared.measured(data), progress.part(0.9, 1.0))
    if len(glimpsed) <= len(components):
        return components
    # Over a few cycles, a change of amplitude says more about the forces than about the damping.
    return [
        replace(each, decay_error=math.inf, frequency_error=max(each.frequency_error, abs(each.pole.real)))
        for each in glimpsed
    ]


def _mode(component: Component, prepared: Prepared, rate: float, free: bool) -> Mode:
    """In the channels' units. A `free` decay's component has its size in its shape."""
    pole, count = component.pole, len(prepared.blank)
    samples = component.start + component.step * np.arange(len(component.envelope))
    envelope = component.envelope * np.exp(-1j * component.carrier * component.start)
    envelope[prepared.blank[np.minimum(samples.round().astype(np.intp), count - 1)]] = np.nan
    if not np.isfinite(envelope).any():
        envelope = component.envelope
    squares = power(envelope[np.isfinite(envelope)])
    # The trapezoidal rule, since a decay's first value is its largest.
    mean_square = float(squares.mean() - (squares[0] - squares[-1]) / (2 * len(squares)))
    share = mean_square / 2 * float(power(component.shape).mean()) * (1 - component.start / count)
    size = 1.0 if free else math.sqrt(mean_square)
    shape = np.full(prepared.rows, complex(np.nan, np.nan))
    shape[prepared.channels] = component.shape * prepared.sizes * size
    ratio, error = -pole.real / abs(pole), component.decay_error / abs(pole)
    known = free or (error < 1.5 * ratio and -pole.real * count > 0.5)
    return Mode(
        frequency=abs(pole) * rate / (2 * math.pi),
        frequency_std=math.hypot(component.frequency_error, ratio * min(component.decay_error, -pole.real))
        * rate
        / (2 * math.pi),
        bandwidth_ratio=ratio,
        damping_ratio=ratio if known else None,
        damping_std=error if known else None,
        shape=shape,
        coordinate=Coordinate(samples / rate, envelope / size, component.carrier * rate / (2 * math.pi)),
        travelling_index=math.nan,
        direction=0,
        energy_share=min(share, 1.0),
        remark="" if known else "The record is too short to resolve its damping.",
    )


def _frequency(mode: Mode) -> float:
    return mode.frequency


def _turned(mode: Mode, layout: Layout) -> Mode:
    """With its shape as nearly real as it can be, and its travelling part measured."""
    balanced = layout.balanced(mode.shape)
    largest = np.nanargmax(np.abs(balanced))
    turn = aligned(balanced)[largest] / balanced[largest]
    index, direction = layout.travel(mode.shape)
    coordinate = replace(mode.coordinate, envelope=mode.coordinate.envelope / turn)
    return replace(
        mode, shape=mode.shape * turn, coordinate=coordinate, travelling_index=index, direction=direction
    )


def _within(
    modes: list[Mode], band: tuple[float, float], scales: Sequence[Band], per_hertz: float
) -> list[Mode]:
    """The modes that were asked for. All were fitted, since each is part of its neighbours' background."""
    kept = [
        index
        for index, mode in enumerate(modes)
        if band[0] <= mode.frequency <= band[1]
        and (not scales or any(abs(mode.frequency * per_hertz - s.centre) < 2 * s.width for s in scales))
    ]
    places: dict[int | None, int] = {old: new for new, old in enumerate(kept)}
    return [replace(modes[index], harmonic_of=places.get(modes[index].harmonic_of)) for index in kept]
