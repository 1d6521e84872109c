"""One trace's amplitude over time and frequency, as a figure of bounded size."""

from __future__ import annotations

import math

import numpy as np

from engine.core import dimensions as dim
from engine.core.errors import InputError, counted
from engine.core.parameters import Parameters, param
from engine.core.presentation import Axis, Curve, Figure, Image
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.signals.traces import Trace, bridge_gaps
from engine.signals.wavelets import MORLET, cone_of_influence, wavelet_transform

_FAMILIES = {
    "Morlet": MORLET,
    "Mexican hat": "mexh",
    "Gaussian": "gaus4",
    "complex Gaussian": "cgau4",
    "real Morlet": "morl",
}
_COLUMNS = 600
_PIECE = 1 << 18
_FEWEST_SAMPLES = 32
_WIDEST_RANGE = 2000.0


class ScalogramParameters(Parameters):
    wavelet: str = param("Morlet", "Wavelet", "The wavelet family.", choices=tuple(_FAMILIES))
    omega0: float = param(
        8.0,
        "Morlet ω₀",
        "Larger values resolve frequency more finely, and time more coarsely.",
        ge=5,
        le=60,
        advanced=True,
    )
    min_frequency: float | None = param(
        None, "Lowest frequency", "Of the scalogram.", dimension=dim.FREQUENCY, gt=0, advanced=True
    )
    max_frequency: float | None = param(
        None, "Highest frequency", "Of the scalogram.", dimension=dim.FREQUENCY, gt=0, advanced=True
    )
    scales: int = param(
        96, "Scales", "How many, evenly spaced in log frequency.", ge=8, le=256, advanced=True
    )


def scalogram(
    trace: Trace, parameters: ScalogramParameters | None = None, progress: Progress | None = None
) -> Figure:
    """Amplitude in the trace's own dimension. Gaps are blank; dashed lines bound the cone of influence."""
    parameters, progress = parameters or ScalogramParameters(), progress or Progress()
    frequencies = _frequencies(trace, parameters)
    cone = cone_of_influence(frequencies, wavelet=_FAMILIES[parameters.wavelet], omega0=parameters.omega0)
    edges = np.linspace(0, len(trace), min(_COLUMNS, len(trace)) + 1).round().astype(np.int64)
    amplitude = _amplitudes(
        trace, frequencies, edges, math.ceil(3 * cone[0] * trace.rate), parameters, progress
    )
    start, end = trace.start_time, trace.start_time + (len(trace) - 1) / trace.rate
    inside = cone <= (end - start) / 2
    return Figure(
        f"Scalogram of {trace.name}",
        Axis("Time", dim.TIME, limits=(start, end)),
        Axis("Frequency", dim.FREQUENCY, log=True, limits=(frequencies[0], frequencies[-1])),
        (
            Image(
                start + (edges[:-1] + edges[1:] - 1) / (2 * trace.rate),
                frequencies,
                amplitude,
                Axis("Amplitude", trace.dimension),
            ),
            Curve(
                np.concatenate([start + cone[inside], [np.nan], end - cone[inside]]),
                np.concatenate([frequencies[inside], [np.nan], frequencies[inside]]),
                "Cone of influence",
                "dashed",
                "muted",
            ),
        ),
    )


def _frequencies(trace: Trace, parameters: ScalogramParameters) -> Floats:
    if trace.health.valid < _FEWEST_SAMPLES:
        raise InputError(
            f"{trace.name} has {counted(trace.health.valid, 'sample')}, too few for a scalogram",
            remedy=f"Choose a channel or a time range with at least {_FEWEST_SAMPLES}",
        )
    slowest = trace.rate / len(trace)
    high = min(parameters.max_frequency or 0.4 * trace.rate, trace.rate / 2)
    low = max(parameters.min_frequency or min(max(5 * slowest, high / 500), high / 4), slowest)
    if not low < high <= low * _WIDEST_RANGE:
        raise InputError(
            f"a scalogram cannot run from {low:g} Hz to {high:g} Hz",
            remedy=f"Choose a rising range between {slowest:.3g} Hz and {trace.rate / 2:g} Hz, "
            f"whose ends differ by a factor of at most {_WIDEST_RANGE:g}",
        )
    return np.geomspace(low, high, parameters.scales)


def _amplitudes(
    trace: Trace,
    frequencies: Floats,
    edges: np.ndarray,
    margin: int,
    parameters: ScalogramParameters,
    progress: Progress,
) -> Floats:
    """The RMS of the coefficients in each column, worked out in overlapping pieces to bound the memory."""
    energy = np.zeros((len(frequencies), len(edges) - 1))
    measured = np.zeros(len(edges) - 1)
    piece = max(_PIECE, 2 * margin)
    for start in range(0, len(trace), piece):
        first = max(start - margin, 0)
        values = trace.read(first, start + piece + margin)
        valid = ~np.isnan(values)
        if not valid.any():
            continue
        bounds = np.clip(edges, start, min(start + piece, len(trace))) - first
        measured += np.diff(np.concatenate([[0], np.cumsum(valid)])[bounds])
        centred = bridge_gaps(values) - values[valid].mean()
        scales = wavelet_transform(
            centred, trace.rate, frequencies, wavelet=_FAMILIES[parameters.wavelet], omega0=parameters.omega0
        )
        for row, scale in enumerate(scales):
            done = start + min(piece, len(trace) - start) * row / len(frequencies)
            progress.update(done / len(trace), "Computing the scalogram")
            power = np.abs(scale.coefficients) ** 2
            running = np.concatenate([[0.0], np.cumsum(np.append(power, power[-1]))]) * scale.step
            places = (np.arange(len(running)) - 0.5) * scale.step + 0.5
            energy[row] += np.diff(np.interp(bounds, places, running))
    widths = np.diff(edges)
    return np.where(measured >= widths / 2, np.sqrt(np.maximum(energy, 0.0) / widths), np.nan)
