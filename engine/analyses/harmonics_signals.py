"""A record's fundamental, and what one signal holds at its harmonics. Shared by harmonics and fatigue."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.base import Inputs
from engine.analyses.fatigue_comparison import HarmonicRatios
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.sensor import Direction
from engine.fatigue import spectral
from engine.fatigue.rainflow import count_cycles
from engine.fatigue.sn_curves import SNCurve
from engine.fatigue.tally import StressModel
from engine.signals.harmonics import ORDERS, Bands, check_length, find_fundamental, harmonic_band
from engine.signals.planes import PlaneSignal, plane_signals
from engine.signals.spectra import SHORTEST_SEGMENT
from engine.signals.traces import stack

KINDS = ("strain", "acceleration", "velocity", "displacement")
PLANES: tuple[Direction, ...] = ("cross-flow", "in-line")
_POOLED_SAMPLES = 1 << 23
_FASTEST_STROUHAL = 0.21


@dataclass(frozen=True, eq=False)
class Content:
    """Of one signal. Each array has a value for 1x to 5x, NaN for a harmonic past the Nyquist frequency."""

    rms: Floats
    damage_up_to: Floats
    """Per second, of 1x alone, of 1x and 2x together, and so on. NaN without an S-N curve."""
    total_damage: float
    rayleigh_damage: float
    """Of 1x alone."""

    @property
    def damage_shares(self) -> Floats:
        """What each harmonic adds to those below it, as a share of the whole signal's damage."""
        return np.diff(self.damage_up_to, prepend=0.0) / (self.total_damage or math.nan)


def content_of(
    values: Floats, rate: float, fundamental: float, stress: StressModel | None, curve: SNCurve | None
) -> Content:
    return content_in(Bands.of(values, rate), values, fundamental, stress, curve)


def content_in(
    bands: Bands, values: Floats, fundamental: float, stress: StressModel | None, curve: SNCurve | None
) -> Content:
    seen = np.array(ORDERS) * fundamental < bands.rate / 2
    rms = np.where(seen, [bands.rms(*harmonic_band(fundamental, order)) for order in ORDERS], np.nan)
    if stress is None or curve is None:
        return Content(rms, np.full(len(ORDERS), np.nan), math.nan, math.nan)
    mean, exposure = float(np.nanmean(values)), np.count_nonzero(~bands.missing) / bands.rate

    def damage(series: Floats) -> float:
        cycles = count_cycles(series)
        return curve.damage(stress.ranges(cycles), cycles.counts) / exposure

    parts = (bands.series(fundamental / 2, harmonic_band(fundamental, order)[1]) + mean for order in ORDERS)
    first = spectral.Moments.of_lines(fundamental, rms[0] ** 2).times(
        stress.stress_per_strain * stress.thickness_factor
    )
    up_to = np.where(seen, [damage(part) for part in parts], np.nan)
    return Content(rms, up_to, damage(values), spectral.narrow_band(first, curve))


def harmonic_ratios(contents: Sequence[Content]) -> HarmonicRatios:
    rms = np.fmax.reduce([content.rms for content in contents])
    first, total, rayleigh = np.fmax.reduce(
        [(c.damage_up_to[0], c.total_damage, c.rayleigh_damage) for c in contents]
    )
    third, fifth = rms[[2, 4]] / (rms[0] or math.nan)
    return HarmonicRatios(
        float(third), float(fifth), float(rayleigh / (first or math.nan)), float(total / (first or math.nan))
    )


def signals_of(inputs: Inputs) -> dict[Direction, list[PlaneSignal]]:
    """Each plane's signals of one kind: strain where the chosen plane has any, or else its commonest."""
    measurement, direction = inputs.measurement(), inputs.selection.direction
    kinds = [trace.kind for trace in measurement.select("harmonics", kinds=KINDS, direction=direction)]
    kind = "strain" if "strain" in kinds else max(KINDS, key=kinds.count)
    traces = measurement.select("harmonics", kinds=(kind,))
    check_length(max(len(trace) for trace in traces))
    return {plane: plane_signals(traces, plane) for plane in PLANES}


def pooled(inputs: Inputs) -> tuple[list[Floats], float, float, Direction]:
    """The signals in which 1x is followed, their rate and start, and their plane: cross-flow if possible."""
    planes = signals_of(inputs)
    plane = PLANES[0] if planes[PLANES[0]] else PLANES[1]
    signals = planes[plane]
    count = int(np.clip(_POOLED_SAMPLES // len(signals[0].traces[0]), 1, len(signals)))
    signals = [signals[int((number + 0.5) * len(signals) / count)] for number in range(count)]
    block = stack([trace for signal in signals for trace in signal.traces])
    rows = np.split(block.values, np.cumsum([len(signal.traces) for signal in signals])[:-1])
    values = [signal.weights @ part for signal, part in zip(signals, rows, strict=True)]
    return values, block.sample_rate, block.start_time, plane


def fundamental_of(inputs: Inputs, progress: Progress) -> float | None:
    progress.update(0.0, "Finding the fundamental")
    values, rate, _, plane = pooled(inputs)
    if len(values[0]) < SHORTEST_SEGMENT:
        return None
    current, diameter = inputs.setup.current, inputs.setup.riser.value_at("hydrodynamic_diameter", None)
    fastest = _FASTEST_STROUHAL * max(map(abs, current.speed)) / diameter if current and diameter else None
    return find_fundamental(values, rate, in_line=plane == "in-line", fastest=fastest)
