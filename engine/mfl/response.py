"""The tool's response to a step in the wall: learning it from known defects, and undoing it.

Lift-off rounds a defect's field and gives it long tails, and poles on its end walls make it overshoot, so the
same depth reads differently at different lengths. Equalising turns every defect's field into a plateau with
Gaussian edges, whose height no longer depends on its length or on its neighbours.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, optimize, special

from engine.core.progress import Progress
from engine.core.record import Floats
from engine.mfl.calibration import KnownDefect, Response

# Each end of a known defect is fitted over this far to either side, in metres.
_WINDOW = 0.1
_MOST_DEFECTS = 5
_KERNEL_REACH = 2.0
# No wavelength is amplified by more than the inverse of this.
_WEAKEST = 0.01
# Which of (blurred, continued, poles) each candidate has, the simplest first.
_FAMILIES = ((0,), (1,), (2,), (1, 2), (0, 1), (0, 2), (0, 1, 2))


def step_response(response: Response, x: Floats) -> Floats:
    """The axial field at `x` metres past the start of a defect, less its value at the start."""
    height = response.lift_off
    return (
        response.blurred * (special.ndtr(x / response.blur) - 0.5)
        + response.continued * np.arctan(x / height) / math.pi
        + response.poles * x * height / (x**2 + height**2) / math.pi
    )


def _transfer(response: Response, wavenumber: Floats) -> Floats:
    """The Fourier transform of the slope of `step_response`."""
    decay = wavenumber * response.lift_off
    blurred = response.blurred * np.exp(-0.5 * (wavenumber * response.blur) ** 2)
    return blurred + (response.continued + response.poles * decay) * np.exp(-decay)


def middle_reading(response: Response, length: float) -> float:
    """The mean field over the middle half of a defect, which is what Huang's line is fitted to."""
    return 2 * float(step_response(response, length * np.linspace(0.25, 0.75, 41)).mean())


def scaled(response: Response, factor: float) -> Response:
    return response.changed(
        **{key: getattr(response, key) * factor for key in ("blurred", "continued", "poles")}
    )


class Equaliser:
    """The filter that undoes a response on cells of one size."""

    def __init__(self, response: Response, step: float) -> None:
        size = 2 * round(_KERNEL_REACH / step) + 1
        wavenumber = 2 * math.pi * fft.rfftfreq(size, step)
        transfer = _transfer(response, wavenumber)
        peak = float(transfer.max())
        falling = np.arange(len(transfer)) >= transfer.argmax()
        # The sharpest edges that can be had without raising the noise by much.
        for width in 0.6 * step * 1.05 ** np.arange(120):
            target = np.exp(-0.5 * (wavenumber * width) ** 2)
            if (target <= 1.3 * np.maximum(transfer / peak, _WEAKEST))[falling].all():
                break
        gain = target / np.maximum(transfer, _WEAKEST * peak)
        self.edge = float(width)
        """The standard deviation of an equalised edge, in metres."""
        # Cut off square, the kernel would echo every defect at the distance of its reach.
        self._kernel = fft.fftshift(fft.irfft(gain, size)) * np.hanning(size)
        self.steady_gain = float(self._kernel.sum())
        self.holds_level = self.steady_gain < 2.5
        """Whether the field stays raised along a long defect, as it does where the wall is saturated."""

    def __call__(self, values: Floats) -> Floats:
        padded = np.pad(values, len(self._kernel) // 2, mode="symmetric")
        # Overlap-save. scipy.signal has it too, but importing that takes longer than a kilometre's work.
        lead = len(self._kernel) - 1
        size, count = fft.next_fast_len(8 * lead + 2048, real=True), len(padded) - lead
        frames = sliding_window_view(np.pad(padded, (0, size)), size)[: count : size - lead]
        blocks = fft.irfft(fft.rfft(frames) * fft.rfft(self._kernel, size), size)
        return np.asarray(blocks[:, lead:].ravel()[:count])


def fit_response(
    position: Floats, field: Floats, known: Sequence[KnownDefect], progress: Progress
) -> Response:
    """Fit the step response, up to a factor, to the field averaged round the pipe."""
    step = float(position[1] - position[0])
    ends = [_ends(position, field, defect) for defect in known]
    strongest = sorted(range(len(known)), key=lambda index: -known[index].depth_fraction)[:_MOST_DEFECTS]
    windows = [
        _Window(position, field, ends, index, edge)
        for index in strongest
        for edge in ends[index]
        if known[index].depth_fraction > 0
    ]

    def residuals(values: Floats, family: tuple[int, ...]) -> Floats:
        response = _member(values, family)
        return np.concatenate([window.residuals(response) for window in windows])

    best, least = Response(), math.inf
    narrowest, widest = math.log(0.25 * step), math.log(0.03)
    spread = float(np.ptp(field)) or 1.0
    for family in progress.each(_FAMILIES, "Learning the tool's response"):
        extra = len(family) - 1
        width = min(max(math.log(0.004), narrowest + 0.1), widest - 0.1)
        fit = optimize.least_squares(
            lambda values, family=family: residuals(values, family) / spread,
            [width, width] + [0.5] * extra,
            bounds=([narrowest] * 2 + [0.0] * extra, [widest] * 2 + [50.0] * extra),
            loss="soft_l1",
            f_scale=0.02,
            max_nfev=25,
        )
        # A further shape must earn its place, as drift can pass for a tail.
        cost = (fit.cost + 1e-12) * 1.04**extra
        if cost < least:
            best, least = _member(fit.x, family), cost
    return best


def _member(values: Floats, family: tuple[int, ...]) -> Response:
    weights = np.zeros(3)
    weights[list(family)] = [1.0, *values[2:]]
    blurred, continued, poles = weights.tolist()
    return Response.model_construct(
        blur=math.exp(values[0]),
        lift_off=math.exp(values[1]),
        blurred=blurred,
        continued=continued,
        poles=poles,
    )


def _ends(position: Floats, field: Floats, defect: KnownDefect) -> tuple[float, float]:
    """The steepest rise and fall near the stated ends, which may have been marked by eye."""
    step = float(position[1] - position[0])
    reach = max(min((defect.end - defect.start) / 3, 0.03), 1.5 * step)
    found = []
    for stated, sign in ((defect.start, 1), (defect.end, -1)):
        near = np.abs(position - stated) <= reach + 0.02
        slope = ndimage.gaussian_filter1d(field[near], max(0.003 / step, 1.0), order=1, mode="nearest")
        slope = np.where(np.abs(position[near] - stated) <= reach, np.maximum(sign * slope, 0.0), 0.0)
        weights = np.maximum(slope - 0.6 * slope.max(), 0.0)
        found.append(float(np.average(position[near], weights=weights)) if weights.any() else stated)
    return found[0], found[1]


class _Window:
    """The field round one end of a defect, explained by that defect, its neighbours and a straight drift."""

    def __init__(
        self, position: Floats, field: Floats, ends: Sequence[tuple[float, float]], own: int, edge: float
    ) -> None:
        near = np.abs(position - edge) <= _WINDOW
        self.x, self.field = position[near] - edge, field[near]
        defects = [pair for pair in ends if min(abs(pair[0] - edge), abs(pair[1] - edge)) < 1.2 * _WINDOW]
        # These let each end move by a fraction of its width.
        moves = [(end - 5e-4, end + 5e-4) for end in ends[own] if abs(end - edge) < _WINDOW]
        self._past_steps = position[near] - np.array(defects + moves)[:, :, None]
        self._drift = np.stack([np.ones(len(self.x)), self.x])

    def residuals(self, response: Response) -> Floats:
        steps = step_response(response, self._past_steps)
        design = np.concatenate([self._drift, steps[:, 0] - steps[:, 1]]).T
        return self.field - design @ np.linalg.lstsq(design, self.field, rcond=None)[0]
