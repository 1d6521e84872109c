"""Refitting the modes of a linear ambient response all together, by canonical variates (Larimore 1990).

Separation assumes that modal coordinates are uncorrelated, and fits each on its own. One force that drives
every mode breaks the first, and heavy damping or overlap makes the second wasteful. A state-space model of
all channels assumes neither. Its poles are taken only where two models of different memory agree.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, linalg, optimize

from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from engine.modal.component import Component
from engine.modal.shapes import mac
from engine.modal.spectrum import Spectrum, power

# Past samples times outputs, in the longer of the two models.
_MEMORY = 240
_MOST_OUTPUTS = 12
# A mode must decay this many times within the record for its covariances to be worth fitting.
_FEWEST_DECAYS = 15
# The most damping in a mode with no peak of its own, so that a filter's poles do not pass for one: below the
# highest mode, and above it, where steep anti-aliasing filters lie.
_HEAVIEST_NEW = (0.17, 0.07)
_FAINTEST_NEW = 5e-4
# Half-widths above the highest peak. Beyond them, such a mode could as well be that filter's corner.
_FLANK = 7
# Weighting takes the noise to be at least this share of the variance, or a filter's stop band would rule it.
_QUIETEST = 3e-4


@dataclass(frozen=True, eq=False)
class _Pole:
    pole: complex
    """Radians per sample of the record."""
    shape: Complexes
    weights: Complexes
    """Shape (lags, outputs): the filter that gives the modal coordinate from the past."""

    def agrees(self, other: _Pole) -> bool:
        return abs(self.pole - other.pole) < -0.2 * self.pole.real and mac(self.shape, other.shape) > 0.97


def polished(
    spectrum: Spectrum, components: Sequence[Component], free: Sequence[bool], progress: Progress
) -> list[Component]:
    """The components, with those that are `free` refitted, and with any mode that they had hidden."""
    highest = float(max(each.pole.imag for each, own in zip(components, free, strict=True) if own))
    size = min(fft.next_fast_len(int(2 * highest / math.pi * spectrum.size), real=True), spectrum.size)
    channels = np.empty((len(spectrum.bins), size))
    for row, bins in zip(channels, spectrum.bins, strict=True):
        row[:] = fft.irfft(bins[: size // 2 + 1], size, norm="ortho")
    wanted = min(max(len(components) + 2, 6), _MOST_OUTPUTS)
    axes = linalg.eigh(channels @ channels.T)[1][:, -wanted:]
    lags = min(_MEMORY, size // 40) // axes.shape[1]
    if lags < 6:
        return list(components)
    covariances = _covariances(channels, axes, lags, progress)
    del channels
    longer, shorter = (
        _poles(covariances, axes, memory, size, size / spectrum.size) for memory in (lags, 2 * lags // 3)
    )
    sound = [
        pole
        for pole in longer
        if -pole.pole.real * spectrum.size > _FEWEST_DECAYS and any(pole.agrees(other) for other in shorter)
    ]
    flank = max(e.pole.imag - _FLANK * e.pole.real for e, own in zip(components, free, strict=True) if own)
    pairs = _matched(components, sound)
    result = [
        _refitted(each, sound[pairs[place]], spectrum.size) if own and place in pairs else each
        for place, (each, own) in enumerate(zip(components, free, strict=True))
    ]
    for place, pole in enumerate(sound):
        light = -pole.pole.real < _HEAVIEST_NEW[pole.pole.imag > highest] * abs(pole.pole)
        sought = light and pole.pole.imag < flank and place not in pairs.values()
        if sought and _is_new(pole, result, longer):
            new = _component(spectrum, pole, axes, size)
            if power(new.envelope).mean() * power(new.shape).mean() / 2 > _FAINTEST_NEW:
                result.append(new)
    return result


def _covariances(channels: Floats, axes: Floats, lags: int, progress: Progress) -> Floats:
    """Shape (2·lags + 1, channels, outputs). Wrapping around the record keeps them positive definite."""
    outputs, size = axes.T @ channels, channels.shape[1]
    wrapped = np.hstack([outputs[:, size - 2 * lags :], outputs])
    covariances = np.empty((2 * lags + 1, *axes.shape))
    for lag in progress.each(range(2 * lags + 1), "Fitting the modes together"):
        earlier = wrapped[:, 2 * lags - lag : 2 * lags - lag + size].T
        # Only the outputs are needed beyond the memory.
        covariances[lag] = channels @ earlier if lag <= lags else axes @ (outputs @ earlier)
    return covariances / size


def _poles(covariances: Floats, axes: Floats, lags: int, size: int, step: float) -> list[_Pole]:
    own, outputs = axes.T @ covariances, axes.shape[1]
    both = np.concatenate([own[:0:-1].transpose(0, 2, 1), own])
    rows, columns = np.ogrid[:lags, :lags]

    def blocks(shifts: np.ndarray) -> Floats:
        return both[shifts + len(own) - 1].transpose(0, 2, 1, 3).reshape(lags * outputs, -1)

    ridge = _QUIETEST * np.trace(own[0]) / outputs * np.eye(lags * outputs)
    past, future = (
        linalg.solve_triangular(
            linalg.cholesky(blocks(shifts) + ridge, lower=True), np.eye(len(ridge)), lower=True
        )
        for shifts in (columns - rows, rows - columns)
    )
    aims, correlations, directions = linalg.svd(future @ blocks(rows + columns + 1) @ past.T)
    # Chance gives canonical correlations up to about 2√(n/N).
    order = int(np.sum(correlations > 2.8 * math.sqrt(len(ridge) / size)))
    if not order:
        return []
    state = directions[:order] @ past
    # From the shifted Hankel matrix. Regressing the state on itself would add damping where memory is short.
    outcome = (aims[:, :order] / correlations[:order]).T @ future
    values, vectors = linalg.eig(outcome @ blocks(rows + columns + 2) @ state.T)
    shapes = np.hstack(list(covariances[1 : lags + 1])) @ state.T @ vectors
    weights = (np.linalg.pinv(vectors) @ state).reshape(order, lags, outputs)
    return [
        _Pole(complex(np.log(value)) * step, shape, weight)
        for value, shape, weight in zip(values, shapes.T, weights, strict=True)
        if value.imag > 0
    ]


def _matched(components: Sequence[Component], poles: Sequence[_Pole]) -> dict[int, int]:
    costs = np.ones((len(components), len(poles)))
    for row, each in enumerate(components):
        for column, pole in enumerate(poles):
            apart = abs(each.pole - pole.pole) / -(each.pole.real + pole.pole.real)
            if apart < 0.8 and (likeness := mac(each.shape, pole.shape)) > 0.5:
                costs[row, column] = 0.6 * apart + 1 - likeness
    pairs = zip(*optimize.linear_sum_assignment(costs), strict=True)
    return {int(row): int(column) for row, column in pairs if costs[row, column] < 1}


def _error(pole: complex, size: int) -> float:
    """Of both parts of a pole: the Cramér-Rao bound, and the margin above it that trials show."""
    return 1.15 * math.sqrt(-pole.real / size)


def _refitted(component: Component, pole: _Pole, size: int) -> Component:
    shape = pole.shape * (np.vdot(pole.shape, component.shape) / np.vdot(pole.shape, pole.shape))
    least = _error(pole.pole, size)
    return replace(
        component,
        pole=pole.pole,
        shape=shape,
        frequency_error=max(least, 0.75 * component.frequency_error),
        decay_error=max(least, 0.75 * component.decay_error),
    )


def _is_new(pole: _Pole, components: Sequence[Component], poles: Sequence[_Pole]) -> bool:
    """A peak that is not quite a resonance takes several poles of one shape, and is still one mode."""
    others: list[Component | _Pole] = [*components, *(other for other in poles if other is not pole)]
    return not any(
        abs(pole.pole.imag - other.pole.imag) < -2 * (pole.pole.real + min(other.pole.real, 0.0))
        and -other.pole.real < 5 * -pole.pole.real
        and mac(pole.shape, other.shape) > 0.9
        for other in others
    )


def _component(spectrum: Spectrum, pole: _Pole, axes: Floats, size: int) -> Component:
    radians = 2 * math.pi / spectrum.size
    centre = pole.pole.imag / radians
    span = spectrum.span(centre, min(-12 * pole.pole.real / radians, 0.3 * centre))
    delay = np.exp(-2j * np.pi / size * np.arange(span.start, span.stop))
    response = delay * np.polynomial.polynomial.polyval(delay, pole.weights)
    source = np.sum(response * (axes.T @ spectrum.bins[:, span]), axis=0)
    length = fft.next_fast_len(max(2 * len(source), 64))
    envelope = spectrum.baseband(source, span, round(centre), length)
    error = 1.5 * _error(pole.pole, spectrum.size)
    return Component(
        pole.pole, error, error, pole.shape, envelope, round(centre) * radians, spectrum.size / length
    )
