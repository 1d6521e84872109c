"""Saying what each component is: a structural mode, VIV, a harmonic, a steady tone or mains hum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from engine.modal.layout import Layout
from engine.modal.mode import Kind, Mode, Response
from engine.modal.spectrum import Spectrum, power

_HIGHEST_HARMONIC = 7
_LOCKED = 8.0
_VALUES_AT_ONCE = 1 << 17
# With fewer cycles, any two frequencies may pass for multiples.
_FEWEST_CYCLES = 6
_REMARKS: dict[Kind, str] = {
    "viv": "The flow excites this response, so its bandwidth is not the structure's damping.",
    "steady": "Its amplitude is steady, so it is forced or self-excited, or it outlasts the record.",
    "harmonic": "A multiple of a lower frequency, not a mode of its own.",
    "mains": "Electrical hum, not motion.",
}


def labelled(
    modes: Sequence[Mode],
    spectrum: Spectrum,
    sample_rate: float,
    response: Response | None,
    layout: Layout,
    shedding: tuple[float, float] | None,
) -> tuple[list[Mode], Response]:
    """`modes` are by rising frequency. With no `response`, it decides between ambient response and VIV."""
    duration = spectrum.size / sample_rate
    steady = [_is_steady(mode, duration, response) for mode in modes]
    kinds: list[Kind] = [
        "mains" if _is_mains(mode, duration, calm) else "steady" if calm else "structural"
        for mode, calm in zip(modes, steady, strict=True)
    ]
    motion = [index for index, kind in enumerate(kinds) if kind != "mains"]
    parents: dict[int, tuple[int, int]] = {}
    for high in motion:
        for low in sorted(motion, key=lambda index: -modes[index].energy_share):
            order = _order(modes[low], modes[high], duration)
            if not order or low in parents or high in parents:
                continue
            if modes[low].frequency * duration < _FEWEST_CYCLES:
                continue
            if (steady[low] and steady[high]) or (
                response != "decay" and _phase_lock(spectrum, modes[low], order, duration) > _LOCKED
            ):
                parents[high] = (low, order)
    fundamentals = [index for index in motion if index not in parents]
    main = max(fundamentals, key=lambda index: modes[index].energy_share, default=None)
    if response is None:
        by_flow = main is not None and (
            _is_shed(modes[main], shedding)
            or _runs_along(modes[main], layout)
            or any(_travels_with_a_third(modes[main], modes[index], duration, layout) for index in motion)
            or (not _is_tone(modes[main], duration) and any(low == main for low, _ in parents.values()))
        )
        response = "viv" if by_flow else "ambient"
    if response == "viv" and main is not None:
        main = _fundamental(modes, fundamentals, main, duration, shedding)
        for index in fundamentals:
            kinds[index] = "viv"
            order = _order(modes[main], modes[index], duration, slack=0.07)
            if order and not _is_shed(modes[index], shedding):
                parents[index] = (main, order)
        parents = {high: _root(parents, high) for high in parents}
    return [_with_label(mode, kinds[index], parents.get(index)) for index, mode in enumerate(modes)], response


def _fundamental(
    modes: Sequence[Mode],
    among: Sequence[int],
    main: int,
    duration: float,
    shedding: tuple[float, float] | None,
) -> int:
    """In strain or acceleration, the third harmonic can be stronger than its fundamental."""
    lower = [
        index
        for index in among
        if _order(modes[index], modes[main], duration, slack=0.03) == 3
        and modes[index].energy_share > 0.1 * modes[main].energy_share
        and not _is_shed(modes[main], shedding)
    ]
    return max(lower, key=lambda index: modes[index].energy_share, default=main)


def _root(parents: dict[int, tuple[int, int]], index: int) -> tuple[int, int]:
    total = 1
    while index in parents:
        index, order = parents[index]
        total *= order
    return index, total


def _with_label(mode: Mode, kind: Kind, parent: tuple[int, int] | None) -> Mode:
    if parent:
        kind, mode = "harmonic", replace(mode, harmonic_of=parent[0], harmonic_order=parent[1])
    if kind == "structural":
        return mode
    return replace(mode, kind=kind, damping_ratio=None, damping_std=None, remark=_REMARKS[kind])


def _decays_in_record(mode: Mode, duration: float) -> float:
    """The record's length over the mode's decay time."""
    return 2 * math.pi * mode.frequency * mode.bandwidth_ratio * duration


def _is_tone(mode: Mode, duration: float) -> bool:
    return _decays_in_record(mode, duration) < 1.0


def _kurtosis(mode: Mode) -> float:
    """Of the envelope: 1 for a constant amplitude, 2 for a linear response to random forces."""
    squares = power(mode.coordinate.envelope)
    squares = squares[np.isfinite(squares)]
    return float(np.mean(squares**2) / np.mean(squares) ** 2)


def _is_steady(mode: Mode, duration: float, response: Response | None) -> bool:
    if response == "decay":
        return (
            mode.bandwidth_ratio <= 3 * (mode.damping_std or 0.0) or _decays_in_record(mode, duration) < 0.01
        )
    chance = 4.5 / math.sqrt(max(_decays_in_record(mode, duration), 1.0))
    return _kurtosis(mode) < min(max(2 - chance, 1.15), 1.6)


def _is_mains(mode: Mode, duration: float, steady: bool) -> bool:
    for supply in (50.0, 60.0):
        multiple = round(mode.frequency / supply)
        close = abs(mode.frequency - multiple * supply) < 0.25 * multiple + 0.2 / duration
        if multiple and close and (steady or 0 < mode.bandwidth_ratio < 2e-4):
            return True
    return False


def _is_shed(mode: Mode, shedding: tuple[float, float] | None) -> bool:
    return shedding is not None and shedding[0] <= mode.frequency <= shedding[1]


def _runs_along(mode: Mode, layout: Layout) -> bool:
    """Whether phase advances steadily over many sensors, as no lightly damped normal mode's does."""
    chosen = layout.commonest(mode.shape)
    shape = layout.facing(mode.shape)[chosen][np.argsort(layout.positions[chosen], kind="stable")]
    flux = (shape[:-1] * shape[1:].conj()).imag
    return len(shape) >= 12 and mode.travelling_index > 0.5 and abs(flux.sum()) > 0.75 * np.abs(flux).sum()


def _travels_with_a_third(first: Mode, second: Mode, duration: float, layout: Layout) -> bool:
    """A travelling wave with a peak at three times its frequency marks VIV where sensors are few.

    Some other structure may have complex modes in that ratio, so this needs positions along a riser.
    """
    low, high = sorted((first, second), key=lambda mode: mode.frequency)
    placed = np.isfinite(layout.positions + low.shape).sum() >= 4
    return bool(placed) and low.travelling_index > 0.5 and _order(low, high, duration, slack=0.02) == 3


def _order(low: Mode, high: Mode, duration: float, slack: float = 0.002) -> int:
    """The whole number that the ratio of two frequencies may be, or 0."""
    order = round(high.frequency / low.frequency)
    width = (
        max(abs(low.bandwidth_ratio), abs(high.bandwidth_ratio)) + slack
    ) * high.frequency + 0.5 / duration
    near = abs(high.frequency - order * low.frequency) < width
    return order if 2 <= order <= _HIGHEST_HARMONIC and near else 0


def _phase_lock(spectrum: Spectrum, low: Mode, order: int, duration: float) -> float:
    """How closely the phase at a multiple follows that multiple of the fundamental's phase, sensor by sensor.

    About 1 for independent modes, such as those of a taut string, whose frequencies are multiples too.
    """
    # Repeated blows start every mode together, which locks them without any nonlinearity.
    if _kurtosis(low) > 3.0:
        return 0.0
    centre = round(low.frequency * duration)
    reach = max(min(max(6 * low.bandwidth_ratio, 0.05), 0.4 / order + 0.05) * centre, 3)
    spans = spectrum.span(centre, reach), spectrum.span(order * centre, min(order * reach, 0.45 * centre))
    length = fft.next_fast_len(int(4 * order * reach) + 128)
    beats = np.zeros(length)
    for bins in np.array_split(spectrum.bins, len(spectrum.bins) * length // _VALUES_AT_ONCE + 1):
        slow = spectrum.baseband(bins[:, spans[0]], spans[0], centre, length)
        fast = spectrum.baseband(bins[:, spans[1]], spans[1], order * centre, length)
        beats += power(fft.fft(fast * np.abs(slow) * np.exp(-1j * order * np.angle(slow)))).sum(axis=0)
    beside = np.arange(1, int(min(max(low.bandwidth_ratio * centre, 8), 60)) + 1)
    return float(beats[0] / (np.mean(beats[beside] + beats[-beside]) / 2 + 1e-300))
