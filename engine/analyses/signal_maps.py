"""Pictures of the signals over time: the spectrogram, and the map of position against time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.core import dimensions as dim
from engine.core.dimensions import Dimension, DisplayUnit
from engine.core.presentation import Axis, Figure, Image
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.signals.spectra import SHORTEST_SEGMENT, spectrogram
from engine.signals.traces import Trace

_TIME_AXIS = Axis("Time", dim.TIME)
_MOST_COLUMNS = 6000


def frequency_axis(highest: float) -> Axis:
    return Axis("Frequency", dim.FREQUENCY, limits=(0.0, highest))


def density_axis(trace: Trace, largest: float, *, decades: float = 5) -> Axis:
    """A logarithmic axis for a trace's spectral density."""

    def squared(unit: DisplayUnit) -> DisplayUnit:
        symbol = unit.symbol if unit.symbol.isalpha() else f"({unit.symbol})"
        return DisplayUnit(f"{symbol}²/Hz" if unit.symbol else "1/Hz", unit.size**2)

    base = squared(DisplayUnit(trace.dimension.base, 1.0)).symbol
    dimension = Dimension("spectral density", base, squared(trace.dimension.si), squared(trace.dimension.us))
    headroom = 10 ** (decades / 4.5) if decades > 4 else 1.0
    limits = (largest * 10**-decades, largest * headroom) if largest > 0 else None
    return Axis("Density", dimension, log=True, limits=limits)


def rows_of(traces: Sequence[Trace], position_axis: Axis) -> tuple[Floats, Axis]:
    """Where each trace lies on a figure's y axis: at its position, or by its number where it has none."""
    if all(trace.position is not None for trace in traces):
        return np.array([trace.position for trace in traces]), position_axis
    return np.array([trace.index + 1.0 for trace in traces]), Axis("Channel", reversed=True, whole=True)


def spectrogram_figure(trace: Trace, dominant: float | None, highest: float) -> Figure:
    """Segments hold about eight cycles of the dominant frequency, so that its wandering shows."""
    wanted = 8 * trace.rate / dominant if dominant else len(trace) / 16
    segment = int(np.clip(wanted, SHORTEST_SEGMENT, max(min(len(trace) // 4, 1 << 14), SHORTEST_SEGMENT)))
    times, frequency, density = spectrogram(trace.samples, trace.rate, segment=segment)
    shown = slice(0, max(int(np.searchsorted(frequency, highest)) + 1, 2))
    scale = density_axis(trace, np.nan_to_num(density[shown]).max(), decades=4)
    image = Image(trace.start_time + times, frequency[shown], density[shown], scale)
    return Figure(f"Spectrogram of {trace.name}", _TIME_AXIS, frequency_axis(highest), (image,))


def time_map(
    traces: Sequence[Trace], position_axis: Axis, dominant: float | None, progress: Progress
) -> Figure:
    """The signals about their means. Where there are too many cycles to draw, their running RMS instead."""
    places, axis = rows_of(traces, position_axis)
    # Gauges at one position show the same bending, so the first stands for them.
    rows, firsts = np.unique(places, return_index=True)
    start = min(trace.start_time for trace in traces)
    duration = max(trace.start_time + len(trace) / trace.rate for trace in traces) - start
    samples = round(duration * min(trace.rate for trace in traces))
    columns = max(min(samples, _MOST_COLUMNS), 1)
    signed = samples <= _MOST_COLUMNS or (dominant is not None and duration * dominant < columns / 8)
    columns = columns if signed else columns // 10
    values = np.empty((len(rows), columns))
    for row, first in zip(values, progress.each(firsts.tolist(), "Drawing the map"), strict=True):
        trace = traces[first]
        mean, mean_square = _column_means(trace, start, duration / columns, columns)
        if signed:
            row[:] = (mean - np.nanmean(mean)) * _facing(trace)
        else:
            row[:] = np.sqrt(np.maximum(mean_square - mean**2, 0.0))
    label = (traces[0].kind or "signal").capitalize()
    reach = float(np.nanpercentile(np.abs(values), 99.5)) or 1.0
    scale = Axis(label if signed else "Running RMS", traces[0].dimension, limits=(-reach * signed, reach))
    times = start + (np.arange(columns) + 0.5) * duration / columns
    image = Image(times, rows, values, scale, "diverging" if signed else "sequential")
    return Figure("Position and time", _TIME_AXIS, axis, (image,), along_riser=axis is position_axis)


def _facing(trace: Trace) -> float:
    """-1 for a gauge on the far side of the pipe, which reads the same bending with the opposite sign."""
    if trace.sensor is None:
        return 1.0
    along = max(trace.sensor.projection("cross-flow"), trace.sensor.projection("in-line"), key=abs)
    return float(np.sign(along))


def _column_means(trace: Trace, start: float, width: float, columns: int) -> tuple[Floats, Floats]:
    sums = np.zeros((3, columns))
    done = 0
    for chunk in trace.chunks():
        known = np.flatnonzero(~np.isnan(chunk))
        times = trace.start_time - start + (done + known + 0.5) / trace.rate
        column = np.minimum((times / width).astype(int), columns - 1)
        for total, weights in zip(sums, (None, chunk[known], chunk[known] ** 2), strict=True):
            total += np.bincount(column, weights, columns)
        done += len(chunk)
    counts = np.where(sums[0] > 0, sums[0], np.nan)
    return sums[1] / counts, sums[2] / counts
