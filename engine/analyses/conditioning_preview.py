"""What a setup's conditioning does to one sensor, as figures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core import dimensions as dim
from engine.core.dimensions import Dimension, DisplayUnit
from engine.core.presentation import Axis, Colour, Curve, Figure
from engine.core.progress import Progress
from engine.signals.envelope import Envelope
from engine.signals.measurement import Measurement
from engine.signals.spectra import SHORTEST_SEGMENT, welch
from engine.signals.traces import Trace

_COLUMNS = 3000
# A filter's stop band falls without end, and would flatten everything else on a logarithmic axis.
_DEPTH = 1e-5


@dataclass(frozen=True, eq=False)
class Preview:
    index: int
    before: Figure
    after: Figure
    spectrum: Figure | None
    twist: Figure | None


def preview(measurement: Measurement, index: int | None, progress: Progress) -> Preview:
    """Of the sensor at `index`, or else of the first usable one."""
    if index is None or index >= len(measurement.traces):
        index = next((trace.index for trace in measurement.traces if trace.usable), 0)
    before, after = measurement.unconditioned[index], measurement.traces[index]
    stages: list[tuple[str, Trace, Colour]] = [("Before", before, "muted"), ("After", after, "accent")]
    histories = [_history(*stage) for stage in progress.part(0.0, 0.6).each(stages, "Conditioning")]
    # Accelerations and displacements share no axis.
    spectrum = _spectra(stages[before.dimension != after.dimension :], progress.part(0.6, 1.0))
    return Preview(index, histories[0], histories[1], spectrum, _twist(measurement))


def _quantity(trace: Trace) -> str:
    return (trace.kind or "value").replace("_", " ").capitalize()


def _history(stage: str, trace: Trace, colour: Colour) -> Figure:
    places, values = Envelope(trace.samples, budget=8 * _COLUMNS).view(0, len(trace), _COLUMNS)
    rate = trace.sample_rate
    x, axis = (
        (trace.start_time + places / rate, Axis("Time", dim.TIME)) if rate else (places + 1, Axis("Sample"))
    )
    return Figure(stage, axis, Axis(_quantity(trace), trace.dimension), (Curve(x, values, colour=colour),))


def _spectra(stages: list[tuple[str, Trace, Colour]], progress: Progress) -> Figure | None:
    if any(not trace.sample_rate or len(trace) < SHORTEST_SEGMENT for _, trace, _ in stages):
        return None
    curves = []
    for stage, trace, colour in progress.each(stages, "Computing the spectrum"):
        spectrum = welch(trace.samples, trace.rate)
        amplitude = np.sqrt(spectrum.density[1:])
        floor = _DEPTH * np.nan_to_num(amplitude).max()
        curves.append(
            Curve(
                spectrum.frequency[1:], np.where(amplitude > floor, amplitude, np.nan), stage, colour=colour
            )
        )
    held = stages[-1][1].dimension
    shown = (DisplayUnit(f"{unit.symbol or 1}/√Hz", unit.size) for unit in (held.si, held.us))
    density = Axis("Amplitude", Dimension("spectral density", f"{held.base}/√Hz", *shown), log=True)
    return Figure("Spectrum", Axis("Frequency", dim.FREQUENCY, log=True), density, tuple(curves))


def _twist(measurement: Measurement) -> Figure | None:
    if not measurement.twists:
        return None
    styles: dict[bool, tuple[str, Colour]] = {
        True: ("Measured", "accent"),
        False: ("From neighbours", "muted"),
    }
    curves = tuple(
        Curve([t.position for t in twists], [t.angle for t in twists], label, "points", colour)
        for measured, (label, colour) in styles.items()
        if (twists := [twist for twist in measurement.twists if twist.measured == measured])
    )
    return Figure("Twist", Axis("Position", dim.LENGTH), Axis("Angle", dim.ANGLE), curves)
