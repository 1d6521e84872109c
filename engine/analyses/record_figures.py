"""The live spectrum, the waterfall and the flux map, as plain figures."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from engine.acquire.binding import Binding
from engine.acquire.history import History
from engine.acquire.running_spectra import Spectra
from engine.analyses.signal_maps import frequency_axis
from engine.core import dimensions as dim
from engine.core.dimensions import Dimension
from engine.core.presentation import Axis, Curve, Figure, Image, Layer, Note
from engine.core.record import Floats
from engine.core.sensor import FLUX_KINDS

_MOST_LINES = 600
_HARMONICS = 4
_WATERFALL_STEPS = 20
_FLUX_COLUMNS = 600
_FLUX_VALUES = 1 << 19


def round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten, so that an axis does not creep with every update."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= value)


def spectrum_figure(spectra: Spectra, binding: Binding, sensor: int | None, highest: float | None) -> Figure:
    """Of one sensor, or with none of all the pooled ones together."""
    chosen = list(spectra.pooled) if sensor is None else [sensor]
    chosen = [index for index in chosen if not np.isnan(spectra.amplitude[index, 0])] or chosen or [0]
    both = np.sqrt([np.mean(each[chosen] ** 2, axis=0) for each in (spectra.amplitude, spectra.peak_hold)])
    frequency, (average, peak), axis = _lines(spectra, both, highest)
    layers: list[Layer] = [
        Curve(frequency, peak, "Peak hold", colour=1),
        Curve(frequency, average, "Average"),
    ]
    if dominant := spectra.dominant_frequency:
        near = np.abs(frequency - dominant).argsort()[:3]
        layers.append(Note(dominant, float(peak[near].max()), dim.FREQUENCY.format(dominant)))
    scale = _amplitude_axis(binding.sensors[chosen[0]].dimension, peak, decades=4, headroom=4.0)
    return Figure(f"Spectrum of {_named(binding, chosen)}", axis, scale, tuple(layers))


def waterfall_figure(spectra: Spectra, binding: Binding, highest: float | None) -> Figure:
    frequency, rows, axis = _lines(spectra, np.array(spectra.waterfall), highest)
    rows = np.vstack([np.full((max(_WATERFALL_STEPS - len(rows), 0), rows.shape[1]), np.nan), rows])
    times = (np.arange(len(rows)) - len(rows) + 0.5) * spectra.step
    dimension = binding.sensors[next(iter(spectra.pooled), 0)].dimension
    image = Image(frequency, times, rows, _amplitude_axis(dimension, rows, decades=3))
    return Figure(
        f"Waterfall of {_named(binding, list(spectra.pooled))}", axis, Axis("Time", dim.TIME), (image,)
    )


def flux_sensors(binding: Binding) -> list[int]:
    return [index for index, each in enumerate(binding.sensors) if each.kind in FLUX_KINDS and each.in_use]


def flux_figure(history: History, binding: Binding, seconds: float, rate: float) -> Figure | None:
    """Each flux channel's departure from its median, along the odometer's distance if it has moved."""
    chosen = flux_sensors(binding)
    values = binding.in_si(history.latest(min(round(seconds * rate), _FLUX_VALUES // len(binding))))
    odometers = [
        index for index, each in enumerate(binding.sensors) if each.kind == "odometer" and each.in_use
    ]
    along, axis = (np.arange(values.shape[1]) - values.shape[1]) / rate, Axis("Time", dim.TIME)
    if odometers and np.fmax.reduce(places := values[odometers[0]], initial=-np.inf) > np.fmin.reduce(places):
        along, axis = places, Axis("Distance", dim.LENGTH)
    flux, along = values[np.ix_(chosen, ~np.isnan(along))], along[~np.isnan(along)]
    if not chosen or len(along) < 2:
        return None
    for row in flux:
        if len(known := row[~np.isnan(row)]):
            row -= np.median(known)
    count = max(min(len(np.unique(along)) // 2, _FLUX_COLUMNS), 2)
    edges = np.linspace(along.min(), along.max(), count + 1)
    order = np.argsort(along, kind="stable")
    starts = np.searchsorted(along[order], edges[:-1])
    # The larger extreme of each cell, so that a narrow pit is not averaged away.
    low, high = (extreme.reduceat(flux[:, order], starts, axis=1) for extreme in (np.fmin, np.fmax))
    scale = Axis("Leakage", dim.FLUX_DENSITY)
    centres, numbers = (edges[:-1] + edges[1:]) / 2, np.arange(1.0, len(chosen) + 1)
    image = Image(centres, numbers, np.where(high > -low, high, low), scale, "diverging")
    return Figure(
        "Flux, about each channel's median", axis, Axis("Flux channel", reversed=True, whole=True), (image,)
    )


def _named(binding: Binding, chosen: list[int]) -> str:
    return binding.sensors[chosen[0]].name if len(chosen) == 1 else f"{len(chosen)} sensors"


def _lines(spectra: Spectra, rows: Floats, highest: float | None) -> tuple[Floats, Floats, Axis]:
    """The band that is worth drawing, with the largest of neighbouring lines where there are too many."""
    frequency, dominant = spectra.frequency, spectra.dominant_frequency
    top = min(highest or (round_up(_HARMONICS * dominant) if dominant else math.inf), float(frequency[-1]))
    stop = min(max(int(np.searchsorted(frequency, top)) + 1, 3), len(frequency))
    group = -(-stop // _MOST_LINES)
    starts = np.arange(1, stop, group)
    centres = (starts + (group - 1) / 2) * frequency[1]
    return centres, np.maximum.reduceat(rows[:, :stop], starts, axis=1), frequency_axis(top)


def _amplitude_axis(dimension: Dimension, values: Floats, *, decades: int, headroom: float = 1.0) -> Axis:
    axis, largest = Axis("Amplitude", dimension, log=True), float(np.fmax.reduce(values, axis=None))
    if not 0 < largest < math.inf:
        return axis
    return replace(axis, limits=(round_up(largest) / 10**decades, round_up(largest) * headroom))
