"""Welch spectra of the response, their peaks, and the RMS along the riser."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection, Result
from engine.analyses.signal_maps import density_axis, frequency_axis, rows_of
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError, listing
from engine.core.parameters import Parameters, param
from engine.core.presentation import Axis, Column, Curve, Figure, Image, Layer, Note, Table
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.sensor import RESPONSE_KINDS
from engine.signals.spectra import SHORTEST_SEGMENT, Spectrum, find_peaks, segment_length, welch
from engine.signals.traces import Trace

# A peak needs this many bins below it to be placed well and told from drift.
_BINS_BELOW_PEAK = 6


class SpectrumParameters(Parameters):
    resolution: float | None = param(
        None,
        "Resolution",
        "The step between frequencies. A finer one leaves fewer segments to average.",
        dimension=dim.FREQUENCY,
        gt=0,
    )
    max_frequency: float | None = param(
        None,
        "Highest frequency",
        "Peaks are sought, and plots drawn, up to this.",
        dimension=dim.FREQUENCY,
        gt=0,
    )
    peaks: int = param(8, "Peaks", "The most that are listed.", ge=1, le=100, advanced=True)


@dataclass(frozen=True, eq=False)
class TraceSpectrum:
    trace: Trace
    spectrum: Spectrum
    rms: float
    """About the mean."""
    peaks: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class SpectrumResult(Result):
    traces: tuple[Trace, ...]
    """Every sensor, analysed or not."""
    spectra: tuple[TraceSpectrum, ...]
    overall: Spectrum
    """The share of the variance per Hz, over all the sensors analysed."""
    peaks: Floats
    """Hz, strongest first."""
    band: float
    """The frequency up to which there is something to see."""
    position_axis: Axis

    @property
    def dominant_frequency(self) -> float | None:
        return float(self.peaks[0]) if len(self.peaks) else None

    @property
    def rms(self) -> Floats:
        """One value for each sensor, NaN where it was left out."""
        found = {item.trace.index: item.rms for item in self.spectra}
        return np.array([found.get(trace.index, np.nan) for trace in self.traces])

    def of(self, sensor: int | None) -> TraceSpectrum:
        """The sensor with this index, or the liveliest where that one was not analysed."""
        picked = [item for item in self.spectra if item.trace.index == sensor]
        return max(picked or self.alike(None), key=lambda item: item.rms)

    def alike(self, sensor: int | None) -> list[TraceSpectrum]:
        """The spectra that share a unit with this sensor's, or the largest such group."""
        groups = _by_unit(self.spectra)
        picked = [group for group in groups if any(item.trace.index == sensor for item in group)]
        return max(picked or groups, key=len)

    def headline(self, units: UnitSystem = "si") -> str:
        if not len(self.peaks):
            return "No frequency stands out from the noise"
        first, *others = (dim.format_number(peak) for peak in self.peaks[:4])
        also = f", with {'peaks' if len(others) > 1 else 'a peak'} at {listing(others)} Hz" if others else ""
        return f"Dominant frequency {first} Hz{also}"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        return [
            f"{len(self.spectra)} of {len(self.traces)} channels",
            f"Resolution {dim.FREQUENCY.format(self.overall.frequency[1])}",
            f"Averaged over {self.overall.averages:.0f} Hann windows",
        ]

    def values(self) -> dict[str, Any]:
        own = {item.trace.index: item.peaks[0] for item in self.spectra if len(item.peaks)}
        return {
            "dominant_frequency_hz": self.dominant_frequency,
            "peaks_hz": self.peaks,
            "resolution_hz": self.overall.frequency[1],
            "channels": [trace.name for trace in self.traces],
            "positions_m": [trace.position for trace in self.traces],
            "rms": self.rms,
            "rms_units": [trace.dimension.base or trace.kind for trace in self.traces],
            "channel_dominant_frequency_hz": [own.get(trace.index) for trace in self.traces],
        }

    def tables(self) -> list[Table]:
        heights = np.interp(self.peaks, self.overall.frequency, self.overall.density)
        peaks = (
            Column("Frequency", self.peaks, dim.FREQUENCY),
            Column("Height against the largest", heights / heights.max(initial=0.0), dim.FRACTION, 3),
        )
        tables = [Table("Peaks", peaks)]
        for group in (groups := _by_unit(self.spectra)):
            first = group[0].trace
            columns = (
                Column("Channel", [item.trace.name for item in group]),
                Column("Position", [item.trace.position for item in group], dim.LENGTH),
                Column("RMS", [item.rms for item in group], first.dimension),
                Column("Dominant", [next(iter(item.peaks), None) for item in group], dim.FREQUENCY),
            )
            title = (
                f"Response ({first.kind or first.dimension.base or 'no unit'})"
                if len(groups) > 1
                else "Response"
            )
            tables.append(Table(title, columns, tuple(item.trace.index for item in group)))
        return tables

    def figures(self) -> list[Figure]:
        return [self.spectrum_figure(None), self.rms_figure(None), self.frequency_map(None)]

    def spectrum_figure(self, sensor: int | None) -> Figure:
        picked, group = self.of(sensor), self.alike(sensor)
        frequency = self.overall.frequency[1:]
        mean = np.nanmean([_on(frequency, item.spectrum) for item in group], axis=0)
        layers: list[Layer] = [
            Curve(picked.spectrum.frequency[1:], picked.spectrum.density[1:], picked.trace.name)
        ]
        if len(group) > 1:
            layers.append(Curve(frequency, mean, f"Mean of {len(group)} channels", colour=1))
        top = np.fmax(mean, _on(frequency, picked.spectrum))
        for peak in self.peaks:
            height = top[np.abs(frequency - peak) <= 1.5 * frequency[0]].max()
            layers.append(Note(peak, height, f"{dim.format_number(peak)} Hz"))
        return Figure(
            "Spectrum", frequency_axis(self.band), density_axis(picked.trace, top.max()), tuple(layers)
        )

    def rms_figure(self, sensor: int | None) -> Figure:
        group = sorted(self.alike(sensor), key=lambda item: item.trace.position or 0.0)
        places, axis = rows_of([item.trace for item in group], self.position_axis)
        sensors = tuple(item.trace.index for item in group)
        curve = Curve([item.rms for item in group], places, style="line+points", sensors=sensors)
        rms_axis = Axis("RMS", group[0].trace.dimension, limits=(0.0, 1.1 * max(item.rms for item in group)))
        return Figure("RMS", rms_axis, axis, (curve,), along_riser=axis is self.position_axis)

    def frequency_map(self, sensor: int | None) -> Figure:
        group = self.alike(sensor)
        places, axis = rows_of([item.trace for item in group], self.position_axis)
        frequency = self.overall.frequency[1:]
        frequency = frequency[frequency <= max(self.band, frequency[1])]
        rows, members = np.unique(places, return_inverse=True)
        density = np.zeros((len(rows), len(frequency)))
        np.add.at(density, members, [np.nan_to_num(_on(frequency, item.spectrum)) for item in group])
        density /= np.bincount(members)[:, None]
        image = Image(frequency, rows, density, density_axis(group[0].trace, density.max(), decades=3))
        along = axis is self.position_axis
        return Figure("Position and frequency", frequency_axis(self.band), axis, (image,), along_riser=along)


def compute(inputs: Inputs, parameters: SpectrumParameters, progress: Progress) -> SpectrumResult:
    measurement = inputs.measurement()
    responds = any(trace.kind in RESPONSE_KINDS for trace in measurement.traces)
    traces = measurement.select("a spectrum", direction=inputs.selection.direction if responds else None)
    long_enough = [trace for trace in traces if trace.health.valid >= SHORTEST_SEGMENT]
    if not long_enough:
        raise InputError(f"a spectrum needs at least {SHORTEST_SEGMENT} samples", remedy="Use a longer range")
    longest = max(long_enough, key=len)
    duration = len(longest) / longest.rate
    seconds = (
        1 / parameters.resolution if parameters.resolution else segment_length(len(longest)) / longest.rate
    )
    warnings = []
    if seconds > 1.001 * duration:
        warnings.append(f"The time range allows no finer a resolution than {1 / duration:.3g} Hz.")
    highest = parameters.max_frequency or math.inf
    while True:
        spectra = _spectra(long_enough, seconds, highest, progress)
        overall = _overall(spectra)
        strongest = np.argmax(overall.density)
        if (
            parameters.resolution
            or strongest >= _BINS_BELOW_PEAK
            or 2 * seconds > min(duration, _longest(longest))
        ):
            break
        seconds *= 2
    if skipped := [t.name for t in traces if not any(item.trace is t for item in spectra)]:
        warnings.append(f"Too few samples in a row for a spectrum: {listing(skipped)}.")
    peaks = _below(find_peaks(overall), highest)[: parameters.peaks]
    if not len(peaks):
        warnings.append(
            "No peak stands out of the spectrum by more than chance, so there is no dominant frequency."
        )
    elif strongest < 2:
        warnings.append("Drift, or motion too slow for this time range, is stronger than any peak.")
    return SpectrumResult(
        traces=measurement.traces,
        spectra=tuple(spectra),
        overall=overall,
        peaks=peaks,
        band=min(parameters.max_frequency or _band(overall, peaks), float(overall.frequency[-1])),
        position_axis=inputs.position_axis(),
        warnings=tuple(warnings),
    )


def _longest(trace: Trace) -> float:
    """The longest segment, in seconds, that is chosen unasked."""
    return (1 << 18) / trace.rate


def _spectra(
    traces: Sequence[Trace], seconds: float, highest: float, progress: Progress
) -> list[TraceSpectrum]:
    spectra = []
    for trace in progress.each(traces, "Computing spectra"):
        segment = max(round(min(seconds * trace.rate, len(trace))), SHORTEST_SEGMENT)
        spectrum = welch(trace.samples, trace.rate, segment=segment)
        if spectrum.averages:
            peaks = _below(find_peaks(spectrum), highest)
            spectra.append(TraceSpectrum(trace, spectrum, _rms(trace), peaks))
    if not spectra:
        raise InputError(
            "the gaps leave no stretch long enough for a spectrum",
            remedy="Choose a coarser resolution, or a time range with fewer gaps",
        )
    return spectra


def _below(peaks: Floats, highest: float) -> Floats:
    return peaks[peaks <= highest]


def _rms(trace: Trace) -> float:
    """About the mean. Sums are taken from the first value, so that an offset costs no precision."""
    origin, count, total, squares = math.nan, 0, 0.0, 0.0
    for chunk in trace.chunks():
        known = chunk[~np.isnan(chunk)]
        if len(known):
            origin = known[0] if math.isnan(origin) else origin
            known -= origin
            count, total, squares = (
                count + len(known),
                total + float(known.sum()),
                squares + float(known @ known),
            )
    return math.sqrt(max(squares / count - (total / count) ** 2, 0.0))


def _by_unit(spectra: Sequence[TraceSpectrum]) -> list[list[TraceSpectrum]]:
    groups = defaultdict(list)
    for item in spectra:
        groups[item.trace.dimension].append(item)
    return list(groups.values())


def _on(frequency: Floats, spectrum: Spectrum) -> Floats:
    return np.asarray(np.interp(frequency, spectrum.frequency, spectrum.density, right=np.nan))


def _overall(spectra: Sequence[TraceSpectrum]) -> Spectrum:
    """Channels in one unit add as they are. Each unit then counts by its number of channels."""
    widest = max((item.spectrum for item in spectra), key=lambda spectrum: len(spectrum.frequency))
    frequency = widest.frequency
    density = np.zeros(len(frequency))
    for group in _by_unit(spectra):
        total = np.zeros(len(frequency))
        for item in group:
            total += np.nan_to_num(_on(frequency, item.spectrum))
        density += total / (total.sum() * frequency[1] or 1.0) * len(group) / len(spectra)
    return Spectrum(frequency, density, widest.averages)


def _band(overall: Spectrum, peaks: Floats) -> float:
    if not len(peaks):
        return math.inf
    above_noise = np.cumsum(np.maximum(overall.density - 3 * np.median(overall.density), 0.0))
    holds_most = overall.frequency[np.searchsorted(above_noise, 0.99 * above_noise[-1])]
    return float(max(1.5 * holds_most, 1.25 * peaks.max(), 6 * peaks[0]))


SECTION = ReportSection(
    "Vibration",
    20,
    "Welch's (1967) spectra with Hann windows and half overlap. Peaks that noise could give are left out.",
    essential=True,
)
ANALYSIS = Analysis(
    "spectrum", SpectrumParameters, compute, setup="optional", sensor_kinds=RESPONSE_KINDS, section=SECTION
)
