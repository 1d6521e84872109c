"""Averaged spectra of a stream, with peak hold and a waterfall."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.acquire.binding import Binding
from engine.acquire.history import History
from engine.core.record import Floats
from engine.signals.spectra import SHORTEST_SEGMENT, Spectrum, find_peaks, periodograms

_USUAL_SECONDS = 4.0
_FEWEST_SAMPLES = 256
_SHORTEST_HOP = 0.25
_WATERFALL_ROWS = 90
_LEAST_COVERAGE = 0.5
# A computer that cannot keep up leaves segments out, so that what it shows is still of the present.
_VALUES_AT_ONCE = 1 << 21
# On a very fast stream the segments are spaced out, which leaves the processor to the recorder.
_VALUES_A_SECOND = 1 << 21
# The equivalent noise bandwidth of Hann's window, in bins.
_BANDWIDTH = 1.5


@dataclass(frozen=True, eq=False)
class Spectra:
    """Amplitudes are those of the sine that would give each line, in the sensors' base units."""

    frequency: Floats
    amplitude: Floats
    """Shape (sensors, frequencies); NaN for a sensor that has given nothing."""
    peak_hold: Floats
    pooled: Sequence[int]
    """The sensors whose mean square gives the waterfall and the dominant frequency."""
    waterfall: Sequence[Floats]
    """One unaveraged spectrum a step, the latest last; NaN in gaps."""
    step: float
    """Seconds."""
    dominant_frequency: float | None
    averages: int


class RunningSpectra:
    """Hann windows. The first few count alike; from then on older ones fade out exponentially."""

    def __init__(
        self, history: History, binding: Binding, *, resolution: float | None, averages: int
    ) -> None:
        self._history, self._binding, self._averages = history, binding, averages
        rate = binding.stream.sample_rate
        usual = max(2 ** round(math.log2(_USUAL_SECONDS * rate)), _FEWEST_SAMPLES)
        most = 2 ** int(math.log2(history.capacity / 4))
        self.segment = max(min(round(rate / resolution) if resolution else usual, most), SHORTEST_SEGMENT)
        affordable = round(rate * self.segment * len(binding) / _VALUES_A_SECOND)
        self._hop = max(self.segment // 4, min(round(_SHORTEST_HOP * rate), self.segment), affordable)
        self._at_once = min(max(_VALUES_AT_ONCE // (self.segment * len(binding)), 1), _WATERFALL_ROWS)
        self._end = max(history.count - (min(averages, self._at_once) - 1) * self._hop, self.segment)
        self._rows: deque[Floats] = deque(maxlen=_WATERFALL_ROWS)
        self.reset()

    def reset(self) -> None:
        self._mean, self._peak = np.full((2, len(self._binding), self.segment // 2 + 1), np.nan)
        self._counts = np.zeros(len(self._binding))

    def update(self, rate: float, pooled: Sequence[int]) -> Spectra | None:
        """None until there is a new segment."""
        due = (self._history.count - self._end) // self._hop + 1
        if due < 1:
            return None
        skipped = max(due - self._at_once, 0)
        self._rows.extend([np.full(self._mean.shape[1], np.nan)] * min(skipped, _WATERFALL_ROWS))
        for step in range(skipped, due):
            stop = self._end + step * self._hop
            squares = self._add(self._binding.in_si(self._history.read(stop - self.segment, stop)))
            self._rows.append(np.sqrt(_mean_of(squares[list(pooled)])))
        self._end += due * self._hop
        frequency = np.arange(self._mean.shape[1], dtype=np.float64) * rate / self.segment
        averages = int(min(self._counts[list(pooled)].max(initial=0), self._averages))
        # Segments that overlap by three quarters are worth about half as many separate ones.
        peaks = find_peaks(Spectrum(frequency, _mean_of(self._mean[list(pooled)]), max(averages / 2, 1.0)))
        return Spectra(
            frequency,
            np.sqrt(self._mean),
            np.sqrt(self._peak),
            tuple(pooled),
            tuple(self._rows),
            self._hop / rate,
            float(peaks[0]) if len(peaks) else None,
            averages,
        )

    def _add(self, values: Floats) -> Floats:
        levels = np.fmax.reduce(values, axis=1)
        squares, live = np.full(self._mean.shape, np.nan), ~np.isnan(levels)
        if live.any():
            # Laid end to end, the channels are the segments of one signal, and are transformed together.
            joined = (values[live] - levels[live, None]).ravel()
            parts = list(periodograms(joined, self.segment, self.segment, self.segment))
            density, coverage = (np.concatenate(part) for part in zip(*parts, strict=True))
            squares[live] = (
                density * (2 * _BANDWIDTH / np.where(coverage < _LEAST_COVERAGE, np.nan, coverage))[:, None]
            )
        used = ~np.isnan(squares[:, 0])
        self._counts += used
        self._mean[used & (self._counts == 1)] = 0.0
        change = (squares - self._mean) / np.clip(self._counts, 1, self._averages)[:, None]
        np.add(self._mean, change, out=self._mean, where=used[:, None])
        np.fmax(self._peak, squares, out=self._peak)
        return squares


def _mean_of(rows: Floats) -> Floats:
    known = rows[~np.isnan(rows[:, 0])]
    return known.mean(axis=0) if len(known) else np.full(rows.shape[1], np.nan)
