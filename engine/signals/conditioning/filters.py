"""Zero-phase filters, integration and resampling: all gains on a block's spectrum, applied in one pass."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats, Samples
from engine.signals.conditioning.blocks import BLOCK, Blockwise, with_margins

# A block's margins let the filter's response fall to e^-16, a ten-millionth.
_TIME_CONSTANTS = 16.0
# The anti-alias filter's edge, as shares of the lower Nyquist frequency: flat up to 0.8 and shut at 1.
_EDGE_CENTRE, _EDGE_WIDTH = 0.9, 0.025
_EDGE_SETTLING_SAMPLES = 80


@dataclass(frozen=True)
class Response:
    """What is done to a channel sampled at `rate`. Frequencies are in Hz, and below half of `rate`."""

    rate: float
    high_pass: float | None = None
    high_order: int = 4
    low_pass: float | None = None
    low_order: int = 4
    notches: tuple[float, ...] = ()
    notch_width: float = 1.0
    integrations: int = 0
    """Needs a `high_pass`."""
    new_rate: float | None = None

    @property
    def does_nothing(self) -> bool:
        return not (self.high_pass or self.low_pass or self.notches or self.new_rate)

    def gain(self, frequency: Floats) -> np.ndarray:
        """The gains of digital Butterworth and notch filters that are run forwards and then backwards."""
        from scipy import special

        def warped(f: Floats | float) -> Floats:
            return np.tan(np.pi * np.asarray(f) / self.rate)

        gain: np.ndarray = np.ones_like(frequency)
        with np.errstate(divide="ignore", over="ignore"):
            if self.high_pass:
                gain /= 1 + (warped(self.high_pass) / warped(frequency)) ** (2 * self.high_order)
            if self.low_pass:
                gain /= 1 + (warped(frequency) / warped(self.low_pass)) ** (2 * self.low_order)
        if self.notches:
            phase = 2 * np.pi * frequency / self.rate
            cosine, skirt = np.cos(phase), (warped(self.notch_width) * np.sin(phase)) ** 2
            for notch in self.notches:
                distance = (cosine - math.cos(2 * math.pi * notch / self.rate)) ** 2
                gain *= distance / (distance + skirt)
        if self.new_rate:
            share = frequency / (min(self.rate, self.new_rate) / 2)
            gain *= special.ndtr((_EDGE_CENTRE - share) / _EDGE_WIDTH)
        if self.integrations:
            gain = gain / (2j * np.pi * np.where(frequency > 0, frequency, 1.0)) ** self.integrations
        return gain

    @property
    def time_constant(self) -> float:
        """Of the slowest pole, in seconds."""
        decays = [math.pi * self.notch_width] if self.notches else []
        for cutoff, order in ((self.high_pass, self.high_order), (self.low_pass, self.low_order)):
            if cutoff:
                nearest = self.rate * math.sin(2 * math.pi * cutoff / self.rate)
                decays.append(nearest * math.sin(math.pi / (2 * order)))
        if self.new_rate:
            decays.append(_TIME_CONSTANTS * min(self.rate, self.new_rate) / _EDGE_SETTLING_SAMPLES)
        return 1 / min(decays)


class Filtered(Blockwise):
    """A channel after a `Response`. Its first sample keeps its time, and its gaps stay gaps."""

    def __init__(self, source: Samples, response: Response) -> None:
        self._source, self._response = source, response
        self._step = response.rate / (response.new_rate or response.rate)
        settling = _TIME_CONSTANTS * response.time_constant * response.rate
        # Further out than the record is long, nothing is left to predict from.
        self._margin = math.ceil(min(settling, 2 * len(source)) + self._step) + 16
        length = math.floor((len(source) - 1) / self._step + 1e-6) + 1
        block = max(min(BLOCK, BLOCK / self._step), 4 * self._margin / self._step)
        super().__init__(length, math.ceil(block))

    def compute(self, start: int, stop: int) -> Floats:
        from scipy import fft, ndimage

        response, margin = self._response, self._margin
        first, after = math.floor(start * self._step), math.floor((stop - 1) * self._step) + 1
        values, missing = with_margins(self._source, first, after, margin)
        # Without the line between its ends, the block wraps round without a step.
        level, slope = values[0], (values[-1] - values[0]) / (len(values) - 1)
        size = fft.next_fast_len(len(values), real=True)
        spectrum = fft.rfft(values - (level + slope * np.arange(len(values))), size)
        spectrum *= response.gain(fft.rfftfreq(size, 1 / response.rate))
        places = np.arange(start, stop) * self._step - first + margin
        if response.new_rate:
            # With eight points to the shortest wave, a quintic spline is exact to a few millionths.
            finer = math.ceil(4 / max(self._step, 1.0))
            dense = fft.irfft(spectrum, size * finer) * finer
            result = ndimage.map_coordinates(dense, [places * finer], order=5, mode="nearest")
            gaps = _touches(missing, places, max(self._step / 2, 1 - 1e-6))
        else:
            result, gaps = fft.irfft(spectrum, size)[margin:][: len(places)], missing[margin:-margin]
        if not response.high_pass:
            result += level + slope * places
        result[gaps] = np.nan
        return result


def _touches(missing: np.ndarray, places: Floats, reach: float) -> np.ndarray:
    """Whether a missing sample lies within `reach` of each place."""
    gaps = np.flatnonzero(missing)
    return np.searchsorted(gaps, places + reach, side="right") > np.searchsorted(gaps, places - reach)
