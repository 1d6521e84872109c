"""The fundamental and its harmonics along the riser: their size, their damage, orbits and waves."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.fatigue_model import FatigueModel, MaterialParameters
from engine.analyses.harmonics_result import HarmonicsResult, Station
from engine.analyses.harmonics_signals import PLANES, content_in, fundamental_of, pooled, signals_of
from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import Parameters, param
from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from engine.core.sensor import RESPONSE_KINDS
from engine.signals.harmonics import ORDERS, Bands
from engine.signals.orbits import orbit
from engine.signals.steady import FEWEST_CYCLES, follow
from engine.signals.waves import FEWEST_STATIONS, Waves, find_waves
from engine.structure.pipe import Pipe

# Waves are fitted to this share of the frequency either side, over which the wavelength changes little.
_NARROW = 0.12


class HarmonicsParameters(Parameters):
    fundamental: float | None = param(
        None,
        "Fundamental",
        "The cross-flow frequency, 1x.",
        dimension=dim.FREQUENCY,
        gt=0,
    )


def compute(inputs: Inputs, parameters: HarmonicsParameters, progress: Progress) -> HarmonicsResult:
    planes, direction = signals_of(inputs), inputs.selection.direction
    first = planes[direction][0]
    result = HarmonicsResult(
        traces=inputs.measurement().traces,
        direction=direction,
        kind=first.kind,
        dimension=first.traces[0].dimension,
        position_axis=inputs.position_axis(),
    )
    fundamental = parameters.fundamental or fundamental_of(inputs, progress.part(0.0, 0.1))
    if fundamental is None:
        return replace(result, warnings=("No peak stands out of the spectrum, so there is no fundamental.",))
    values, rate, start, plane = pooled(inputs)
    followed = fundamental * (2 if plane == "in-line" else 1)
    if not 2 * rate / len(values[0]) < followed < rate / 2:
        raise InputError(
            f"{followed:g} Hz is not between two cycles in the record and half the sample rate",
            place="Fundamental",
            remedy=f"Give one from {2 * rate / len(values[0]):.3g} Hz to {rate / 2:.3g} Hz",
        )
    progress.update(0.1, "Looking for steady windows")
    result = replace(result, fundamental=fundamental, course=follow(values, rate, followed, start))
    model, warnings = FatigueModel.if_described(inputs.setup, MaterialParameters())
    if first.kind != "strain":
        model, warnings = (
            None,
            [f"With no gauge, the ratios are those of {first.kind}, and damage is left out."],
        )
    if plane == "in-line" and not parameters.fundamental:
        warnings.append("With no cross-flow sensor, 1x is taken as half the in-line frequency.")
    result = _along(inputs, result, fundamental, model, progress.part(0.2, 1.0))
    return replace(result, warnings=(*warnings, *_warnings(result, fundamental, rate, values)))


def _along(
    inputs: Inputs,
    result: HarmonicsResult,
    fundamental: float,
    model: FatigueModel | None,
    progress: Progress,
) -> HarmonicsResult:
    """One station at a time, so that a long record is never all in memory."""
    planes = signals_of(inputs)
    signals = sorted(
        ((s, plane) for plane in PLANES for s in planes[plane]), key=lambda pair: pair[0].position
    )
    own = fundamental * (2 if result.direction == "in-line" else 1)
    stations, orbits = [], []
    narrow: dict[tuple[float, float, int], dict[float, Complexes]] = {}
    before = None
    for signal, plane in progress.each(signals, "Separating the harmonics"):
        values, rate, start = signal.read()
        if np.isnan(values).all():
            continue
        bands, base = Bands.of(values, rate), (rate, start, len(values))
        stress = model.stress(signal.position, model.to_surface(signal.facing[0].sensor)) if model else None
        stations.append(
            Station(
                signal, plane, content_in(bands, values, fundamental, stress, model.curve if model else None)
            )
        )
        if plane == result.direction:
            narrow.setdefault(base, {})[signal.position] = bands.coefficients(
                own * (1 - _NARROW), own * (1 + _NARROW)
            )
        if plane == "in-line" and before and before[0] == (signal.position, base) and rate > 5 * fundamental:
            orbits.append((len(stations) - 2, orbit(bands, before[1], fundamental, signal.kind)))
        before = ((signal.position, base), bands) if plane == "cross-flow" else None
    if not any(station.plane == result.direction for station in stations):
        raise InputError("the sensors of each station share no samples", remedy="Choose another time range")
    waves = _waves(inputs, max(narrow.values(), key=len), own)
    return replace(result, stations=tuple(stations), orbits=dict(orbits), waves=waves)


def _waves(inputs: Inputs, coefficients: dict[float, Complexes], frequency: float) -> Waves | None:
    if len(coefficients) < FEWEST_STATIONS:
        return None
    expected = None
    with suppress(InputError):
        pipe = Pipe.of(inputs.setup)
        expected = np.pi * pipe.half_waves(frequency) / pipe.length
    return find_waves(
        np.array(list(coefficients)), np.array(list(coefficients.values())), frequency, expected
    )


def _warnings(result: HarmonicsResult, fundamental: float, rate: float, values: list[Floats]) -> list[str]:
    warnings, duration = [], len(values[0]) / rate
    if hidden := [order for order in ORDERS if order * fundamental >= rate / 2]:
        warnings.append(
            f"{hidden[0]}x and above are beyond half the sample rate, and may be aliased into the rest."
        )
    if duration * fundamental < FEWEST_CYCLES:
        warnings.append(
            f"The record holds only {duration * fundamental:.0f} cycles of 1x, too few to call it steady."
        )
    elif not result.windows:
        warnings.append(
            f"1x is never steady for {FEWEST_CYCLES} cycles, so the harmonics' bands may overlap."
        )
    elif result.windows[0].end - result.windows[0].start < 0.7 * duration:
        window = result.windows[0]
        broken = ", or gaps break it" if any(np.isnan(row).any() for row in values) else ""
        warnings.append(
            f"The vibration changes during the record{broken}. It is steady longest from "
            f"{window.start:.4g} s to {window.end:.4g} s, which makes a good time range."
        )
    if result.waves is None:
        warnings.append(f"Standing and travelling waves need at least {FEWEST_STATIONS} stations.")
    return warnings


SECTION = ReportSection(
    "Harmonics",
    25,
    "The spectrum is cut into bands one fundamental wide, centred on 1x to 5x (Jhingran 2008, chapter 5). A "
    "harmonic's share of the damage is what it adds, by rainflow, to those below it.",
)
ANALYSIS = Analysis("harmonics", HarmonicsParameters, compute, sensor_kinds=RESPONSE_KINDS, section=SECTION)
