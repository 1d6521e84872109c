"""What coarse sampling hides of a signal's peaks, and band-limited upsampling to recover it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from engine.core.record import Floats, Samples
from engine.signals.health import CHUNK, chunks, spans_where

# Samples on each side that the interpolating filter reaches.
_REACH = 24


def upsampled_chunks(samples: Samples, factor: int) -> Iterator[Floats]:
    """The signal at `factor` times its rate, in pieces. Each sample becomes `factor` of them.

    Every measured sample is kept, so upsampling can only add to a range. Gaps stay gaps.
    """
    if factor == 1:
        yield from (values for _, values in chunks(samples))
        return
    from scipy import signal

    taps = np.sinc(np.arange(-_REACH * factor, _REACH * factor + 1) / factor)
    taps *= np.kaiser(len(taps), 8.0)
    size = CHUNK // factor
    for start in range(0, len(samples), size):
        first = max(start - _REACH, 0)
        values = np.asarray(samples[first : min(start + size + _REACH, len(samples))], dtype=float)
        fine = np.repeat(values, factor)
        for begin, end in spans_where(np.isfinite(values)):
            if end - begin < 3:
                continue
            # Reflecting through the end points keeps the slope, so that the filter does not ring there.
            level = values[begin:end].mean()
            padded = np.pad(values[begin:end] - level, _REACH, mode="reflect", reflect_type="odd")
            inside = (end - begin - 1) * factor + 1
            result = signal.upfirdn(taps, padded, factor)[2 * _REACH * factor :][:inside]
            fine[begin * factor : begin * factor + inside] = result + level
        yield fine[(start - first) * factor : (start - first + size) * factor]


def samples_per_cycle(values: Floats) -> float:
    """Of the sine whose steps are as large, against its spread, as this signal's."""
    steps = np.diff(values)
    steps = steps[np.isfinite(steps)]
    if not steps.any():
        return np.inf
    return float(np.pi / np.arcsin(min(np.sqrt(np.mean(steps**2) / np.nanvar(values)) / 2, 1.0)))


def peak_shortfall(per_cycle: float, slope: float) -> float:
    """The share of a sine's damage that is missed where its samples fall at random phases."""
    phases = np.linspace(0, np.pi / per_cycle, 50)
    return 1 - float(np.mean(np.cos(phases) ** slope))
