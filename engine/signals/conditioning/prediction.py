"""Continuing a signal past its ends and through its gaps, so that a filter meets no edge to ring at."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.core.record import Floats
from engine.signals.health import spans_where
from engine.signals.traces import bridge_gaps

_ORDER = 32
_FITTED_LAGS = 8 * _ORDER
_FITTED_SAMPLES = 1024
# Further gaps in one block, the shortest, keep a straight line: each prediction takes a fraction of a ms.
_PREDICTED_GAPS = 300


def burg(series: Floats, order: int) -> Floats:
    """The prediction-error filter [1, a1, ...] shared by the columns of `series`. It is always stable."""
    from scipy.linalg.blas import ddot, drotm

    # The time goes into calls rather than arithmetic, so BLAS works in place on flat arrays.
    forward, backward, lag = series.flatten(), series.flatten(), series[:1].size
    coefficients, mixing = np.zeros(order + 1), np.zeros(5)
    coefficients[0], length, negligible = 1.0, 1, 1e-13 * ddot(forward, forward)
    while length <= min(order, len(series) // 2):
        ahead, behind = forward[length * lag :], backward[: -length * lag]
        energy = ddot(ahead, ahead) + ddot(behind, behind)
        if energy <= negligible:
            break
        # Each gains the other times the reflection coefficient.
        mixing[2] = mixing[3] = reflection = -2 * ddot(ahead, behind) / energy
        drotm(ahead, behind, mixing, overwrite_x=True, overwrite_y=True)
        coefficients[: length + 1] += reflection * coefficients[length::-1]
        length += 1
    return coefficients[:length]


@dataclass(frozen=True, eq=False)
class _Predictor:
    """Two filters in cascade: `coarse` looks back in strides, `fine` predicts what that one misses.

    One filter cannot both join on smoothly at 1,200 Hz and keep the phase of a 2 Hz wave for seconds.
    """

    stride: int
    coarse: Floats
    fine: Floats

    @classmethod
    def fit(cls, values: Floats, stride: int) -> _Predictor:
        stride = min(stride, len(values) // (3 * _ORDER))
        if stride < 2:
            return cls(1, np.ones(1), burg(values[-_FITTED_SAMPLES:], _ORDER))
        rows = values[len(values) % stride :].reshape(-1, stride)
        coarse = burg(rows, _ORDER)
        return cls(stride, coarse, burg(_missed(values, coarse, stride, _FITTED_SAMPLES), _ORDER))

    def after(self, past: Floats, count: int) -> Floats:
        """The next `count` values of a signal whose mean is zero."""
        needed = (len(self.coarse) - 1) * self.stride + len(self.fine)
        past = np.concatenate([np.zeros(max(needed - len(past), 0)), past[-needed:]])
        rows = -(-count // self.stride)
        missed = _missed(past, self.coarse, self.stride, len(self.fine))
        drive = _run_on(self.fine, missed[1:, None], np.zeros((rows * self.stride, 1)))
        history = past[len(self.fine) :].reshape(-1, self.stride)
        return _run_on(self.coarse, history, drive.reshape(rows, self.stride)).ravel()[:count]


def _missed(values: Floats, coarse: Floats, stride: int, count: int) -> Floats:
    """The coarse filter's errors over the last `count` values, or as many as have a whole past."""
    reach = (len(coarse) - 1) * stride
    pasts = sliding_window_view(values[-(count + reach) :], reach + 1)[:, ::stride]
    return np.einsum("ij,j->i", pasts, coarse[::-1])


def _run_on(coefficients: Floats, history: Floats, drive: Floats) -> Floats:
    """Continue each column's recursion from its `history`, which holds one row per lag."""
    from scipy import linalg, signal

    if len(coefficients) == 1:
        return drive
    state = -linalg.hankel(coefficients[1:]) @ history[::-1]
    return signal.lfilter([1.0], coefficients, drive, axis=0, zi=state)[0]


def _line(values: Floats) -> tuple[float, float]:
    """The best line's value at the last sample, and its step per sample."""
    places = np.arange(len(values)) - (len(values) - 1) / 2
    # Weighting the middle keeps a part of a wave at either end from passing for a slope.
    weights = np.hanning(len(values) + 2)[1:-1]
    mean = float(weights @ values / weights.sum())
    slope = float((weights * places) @ (values - mean) / (weights @ places**2)) if len(values) > 1 else 0.0
    return mean + slope * places[-1], slope


def _best_stride(past: Floats, longest: int) -> int:
    """Strides alias. That does no harm to steady waves, but hides the shape of a broad spectrum, so the
    stride is halved until the prediction over one stride is good."""

    def error(stride: int) -> float:
        rows = past[len(past) % stride :].reshape(-1, stride)[:, :: -(-stride // 8)]
        coarse = burg(rows, _ORDER)
        return float(np.mean(_missed(past, coarse, stride, _FITTED_SAMPLES) ** 2))

    stride = max(min(longest, len(past) // (3 * _ORDER)), 1)
    while stride > 1 and error(stride) > 0.05 * np.mean(past**2):
        stride //= 2
    return stride


def _continued(values: Floats, count: int, stride: int) -> Floats:
    if count == 0:
        return np.empty(0)
    past = values[-max(_FITTED_LAGS * stride, _FITTED_SAMPLES) :]
    level, slope = _line(past)
    past = past - (level + slope * np.arange(1 - len(past), 1))
    stride = _best_stride(past, stride)
    return _Predictor.fit(past, stride).after(past, count) + level + slope * np.arange(1, count + 1)


def completed(values: Floats, before: int, after: int, *, memory: int) -> Floats:
    """`values` with its NaNs filled, and `before` and `after` more samples, all by linear prediction.

    `memory` is how many samples the filter that follows takes to settle. At least one value must be known.
    """
    stride = max(memory // (3 * _ORDER), 1)
    missing = np.isnan(values)
    if missing.any():
        known = np.flatnonzero(~missing)
        before, after = before + known[0], after + len(values) - 1 - known[-1]
        values = _filled(values[known[0] : known[-1] + 1], stride)
    head = _continued(values[::-1], before, stride)[::-1]
    return np.concatenate([head, values, _continued(values, after, stride)])


def fade_in(count: int) -> Floats:
    """Half a Hann window, to bring a continuation up from nothing."""
    return np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2


def _filled(values: Floats, stride: int) -> Floats:
    gaps = spans_where(np.isnan(values))
    if not len(gaps):
        return values
    filled = bridge_gaps(values)
    reach = max(_FITTED_LAGS * stride, _FITTED_SAMPLES)
    stretches = np.concatenate([[0], gaps.ravel(), [len(values)]]).reshape(-1, 2)
    first, after = stretches[np.argmax(stretches[:, 1] - stretches[:, 0])]
    sample = values[first:after][:reach]
    centred = sample - sample.mean()
    # A drop-out of a few samples is best filled from its neighbours, and a long one from whole waves.
    near, far = _Predictor.fit(centred, 1), _Predictor.fit(centred, stride)
    longest = np.argsort(gaps[:, 0] - gaps[:, 1], kind="stable")[:_PREDICTED_GAPS]
    for start, stop in gaps[np.sort(longest)].tolist():
        count = stop - start
        predictor = near if count <= _ORDER // 4 else far
        guesses = []
        for past in (filled[max(start - reach, 0) : start], filled[stop : stop + reach][::-1]):
            level = past.mean()
            guesses.append(predictor.after(past - level, count) + level)
        share = np.sin(np.pi / 2 * np.arange(1, count + 1) / (count + 1)) ** 2
        filled[start:stop] = (1 - share) * guesses[0] + share * guesses[1][::-1]
    return filled
