"""Each sensor's mean, RMS, largest value and health over the last few seconds."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from engine.acquire.binding import Binding, LiveSensor
from engine.acquire.history import History
from engine.core.record import Floats
from engine.signals.health import assess

FAULTS = ("dead", "stuck", "overload", "clipped", "missing", "no data")
"""The statuses that raise an alarm. "gaps" and "spikes" are only shown."""

_SECONDS = 3.0
_FEWEST_SAMPLES = 64
_CYCLES = 3
_MOST_ASSESSED = 1 << 14
# Each sensor's health is judged on one update in this many.
_TURNS = 8
_MAY_REST = ("odometer", "temperature", "current", "other")


@dataclass(frozen=True, eq=False)
class Vitals:
    """One entry for each sensor, in its base unit, and NaN where it gave no measurement."""

    mean: Floats
    rms: Floats
    """About the mean."""
    level: Floats
    """The largest size of a value, from zero."""
    statuses: tuple[str, ...]
    """Empty until there are enough samples to judge."""


class RunningVitals:
    def __init__(self, history: History, binding: Binding) -> None:
        self._history, self._binding = history, binding
        self._pieces: deque[tuple[int, Floats]] = deque()
        """The length of each, and its count, mean, sum of squares about the mean, and level."""
        self._statuses = [""] * len(binding)
        self._turn = 0

    def update(self, fresh: Floats, dominant_frequency: float | None) -> Vitals:
        """`fresh` is every sample since the last update, from `Binding.in_si`."""
        rate = self._binding.stream.sample_rate
        seconds = max(_SECONDS, _CYCLES / (dominant_frequency or math.inf))
        window = max(round(seconds * rate), _FEWEST_SAMPLES)
        self._turn += 1
        # After a long wait, a sensor's next turn might come too late to see what has happened.
        due = (np.arange(len(fresh)) % _TURNS == self._turn % _TURNS) | (fresh.shape[1] > window / 2)
        if fresh.shape[1]:
            self._pieces.append((fresh.shape[1], latest := _summary(fresh)))
            due |= (latest[0] < latest[0].max()) & (np.array(self._statuses) == "ok")
        held = sum(length for length, _ in self._pieces)
        while self._pieces and held - self._pieces[0][0] >= window:
            held -= self._pieces.popleft()[0]
        for index, sensor in enumerate(self._binding.sensors):
            if due[index] or not self._statuses[index]:
                self._statuses[index] = self._status(sensor, min(window, _MOST_ASSESSED))
        if not self._pieces:
            nothing = np.full(len(self._binding), np.nan)
            return Vitals(nothing, nothing, nothing, tuple(self._statuses))
        counts, means, squares, levels = np.stack([summary for _, summary in self._pieces], axis=1)
        total = np.where(counts.any(axis=0), counts.sum(axis=0), np.nan)
        mean = (counts * means).sum(axis=0) / total
        rms = np.sqrt((squares + counts * (means - mean) ** 2).sum(axis=0) / total)
        return Vitals(mean, rms, np.fmax.reduce(levels, axis=0), tuple(self._statuses))

    def _status(self, sensor: LiveSensor, samples: int) -> str:
        if sensor.row is None or not sensor.in_use:
            return "missing" if sensor.sensor and sensor.sensor.enabled else "off"
        rate = self._binding.stream.sample_rate
        (values,) = self._history.latest(samples, slice(sensor.row, sensor.row + 1))
        if len(values) < min(max(_FEWEST_SAMPLES / 4, rate / 2), samples):
            return ""
        values[(values <= sensor.low) | (values >= sensor.high)] = np.inf
        health = assess(values, sample_rate=rate, vibrating=sensor.vibrates)
        if health.dead and health.valid and (sensor.kind in _MAY_REST or health.valid < _FEWEST_SAMPLES / 4):
            return "gaps" if health.gaps else "ok"
        return health.status


def _summary(values: Floats) -> Floats:
    levels = np.fmax(np.fmax.reduce(values, axis=1), -np.fmin.reduce(values, axis=1))
    counts, sums = np.full(len(values), values.shape[1]), values.sum(axis=1)
    broken = np.flatnonzero(np.isnan(sums))
    counts[broken], sums[broken] = (~np.isnan(values[broken])).sum(axis=1), np.nansum(values[broken], axis=1)
    means = sums / np.maximum(counts, 1)
    about = values - means[:, None]
    about[broken] = np.nan_to_num(about[broken])
    return np.array([counts, means, np.einsum("ij,ij->i", about, about), levels])
