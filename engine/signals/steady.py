"""Stretches of a record in which the fundamental holds its frequency and size (Jhingran 2008, 3.3.3)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats
from engine.signals.spectra import SHORTEST_SEGMENT, spectrogram

FEWEST_CYCLES = 20
_CYCLES_IN_VIEW = 10
# The highest over the lowest value in a steady stretch.
_FREQUENCY_SPREAD = 1.12
_RMS_SPREAD = 1.6
# Still water between runs is steady too, and of no interest.
_FAINTEST = 0.2
_MOST_WINDOWS = 8


@dataclass(frozen=True)
class SteadyWindow:
    start: float
    end: float
    frequency: float


@dataclass(frozen=True, eq=False)
class Course:
    """The fundamental over time."""

    time: Floats
    frequency: Floats
    rms: Floats
    windows: tuple[SteadyWindow, ...]
    """The longest first."""


def follow(signals: Sequence[Floats], rate: float, fundamental: float, start_time: float = 0.0) -> Course:
    """From signals of one kind on one time base, pooled."""
    count = len(signals[0])
    segment = min(max(round(_CYCLES_IN_VIEW * rate / fundamental), SHORTEST_SEGMENT), count)
    densities = []
    for values in signals:
        time, frequency, density = spectrogram(values, rate, segment=segment, columns=300)
        band = (frequency > 0.5 * fundamental) & (frequency < 1.5 * fundamental)
        densities.append(density[band])
    heard = np.isfinite(densities).sum(axis=0)
    power = np.nansum(densities, axis=0) / np.where(heard, heard, np.nan)
    rms = np.sqrt(power.sum(axis=0) * rate / segment)
    # Squaring the density favours the summit, without the jumps that picking one peak would make.
    weight = (power / max(np.nanmax(power, initial=0.0), 1e-300)) ** 2 + 1e-300
    centre = frequency[band] @ weight / weight.sum(axis=0)
    strong = rms >= _FAINTEST * np.nanmax(rms, initial=0.0)
    windows = []
    for first, last in _steady_runs(np.where(strong, centre, np.nan), rms):
        start = 0.0 if first == 0 else float(time[first])
        end = (count - 1) / rate if last == len(time) - 1 else float(time[last])
        mean = float(centre[first : last + 1].mean())
        if (end - start) * mean >= FEWEST_CYCLES:
            windows.append(SteadyWindow(start_time + start, start_time + end, mean))
    return Course(start_time + time, centre, rms, tuple(windows))


def _steady_runs(frequency: Floats, rms: Floats) -> list[tuple[int, int]]:
    """First and last columns, the longest run first and none overlapping."""

    def reach(first: int) -> int:
        within = np.ones(len(rms) - first, bool)
        for values, spread in ((frequency[first:], _FREQUENCY_SPREAD), (rms[first:], _RMS_SPREAD)):
            within &= np.maximum.accumulate(values) <= spread * np.minimum.accumulate(values)
        return first + int(within.sum())

    columns = np.arange(len(rms))
    ends = np.array([reach(first) for first in range(len(rms))])
    runs: list[tuple[int, int]] = []
    while len(runs) < _MOST_WINDOWS and (ends > columns).any():
        first = int(np.argmax(ends - columns))
        runs.append((first, int(ends[first]) - 1))
        ends[: ends[first]] = np.minimum(ends[: ends[first]], first)
    return runs
