"""A catenary's top motion and in-plane curvature, cleared of noise and put on one even time base."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.base import Inputs
from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.record import Complexes, Flags, Floats
from engine.hydro.bands import Power
from engine.hydro.gauges import all_stations, station_signals
from engine.hydro.spectra import Spectra
from engine.signals.conditioning.calibration import stored_zero
from engine.signals.traces import Trace
from engine.structure.catenary import PURPOSE

_AXES = {"top_horizontal": 1.0, "top_vertical": 1j}
_SAMPLES_PER_PERIOD = 64
# The low-pass filter lies between these multiples of the motion's frequency.
_HARMONICS = (4.5, 16)
_PASSED = 0.98
_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 200_000


@dataclass(frozen=True, eq=False)
class CatenarySignals:
    times: Floats
    top: Complexes
    positions: Floats
    curvature: Floats
    """Shape (`positions`, times)."""
    extra_tension: Floats | None
    listed: Floats
    """Every station of strain, live or not, in the setup's order."""
    sensors: tuple[int, ...]
    period: float
    low_pass: float
    clear: Flags
    """The times that are not in a long gap."""
    brief: bool
    """About one cycle or less, so the period is unknown too."""
    zeroed: bool
    """On the riser at rest, so that the mean curvature counts too."""
    warnings: tuple[str, ...]


def catenary_signals(
    inputs: Inputs, low_pass: float | None, top_only: bool, progress: Progress
) -> CatenarySignals:
    measurement, setup, warnings = inputs.measurement(), inputs.setup, []
    live = {trace.kind: trace for trace in reversed(measurement.traces) if trace.usable}
    others = [live[kind] for kind in (*_AXES, "tension") if kind in live]
    moving = [trace.kind for trace in others if trace.kind in _AXES]
    _check_top(measurement.traces, moving)
    stations = all_stations(measurement, "strain")
    in_plane = [
        s
        for s in stations
        if any(t.usable and t.sensor and abs(t.sensor.projection("in-line")) > 0.1 for t in s.traces)
    ]
    if not moving and (top_only or not in_plane):
        raise InputError(
            "a catenary's motion needs live sensors of the top's motion, or strain gauges in its plane",
            remedy="Describe sensors of kind top_vertical and top_horizontal, and gauges at angle 0 or 180",
        )
    if still := [kind.removeprefix("top_") for kind in _AXES if kind not in moving]:
        warnings.append(
            f"No sensor shows {' or '.join(still)} motion of the top, so it is assumed to have none."
        )
    signals = station_signals(setup, [] if top_only else in_plane, "in-line", PURPOSE, others=others)
    if not (top_only or len(signals.positions)):
        warnings.append(
            "No live gauge senses bending in the catenary's plane (angle 0 or 180), so the motion is only "
            "the quasi-static one."
        )
    if signals.axial_gains.any():
        warnings.append(
            "Where a station has no opposite gauges, all of its changing strain is assumed to be bending."
        )
    rows, gauges = np.vstack([signals.values, signals.others]), len(signals.positions)
    if rows.shape[1] < _FEWEST_SAMPLES:
        raise InputError(
            f"a catenary's motion needs {_FEWEST_SAMPLES} samples or more", remedy="Choose a longer range"
        )
    driving = Power.of(signals.others[: len(moving)] if moving else signals.values, signals.rate)
    frequency = float(driving.frequencies[1 + driving.density[1:].argmax()])
    if low_pass is None:
        low_pass = _cutoff(
            signals.values if gauges else signals.others[: len(moving)], signals.rate, frequency
        )
    elif low_pass < 1.5 * frequency:
        raise InputError(
            f"a low-pass filter at {low_pass:g} Hz would cut the motion, which is at {frequency:.3g} Hz"
        )
    spectra = Spectra.of(rows, signals.rate, frequency / 2, progress)
    clock = spectra.clock(max(_SAMPLES_PER_PERIOD * frequency, 4 * low_pass))
    if len(clock.times) > _MOST_SAMPLES:
        longest = _MOST_SAMPLES / clock.rate
        raise InputError(
            f"at most {longest:,.0f} s of this motion can be followed", remedy="Choose a time range"
        )
    rows = clock.history(spectra.below(low_pass)) + np.nanmean(rows, axis=1, keepdims=True)
    top = np.zeros(len(clock.times), complex)
    for kind, row in zip(moving, rows[gauges:], strict=False):
        if abs(row.mean()) > 2 * np.ptp(row):
            warnings.append(
                f"The {kind} sensor averages {row.mean():.4g} m, which is taken as its reading at rest."
            )
            row -= row.mean()
        top += _AXES[str(kind)] * row
    clear = signals.clear_of_gaps(clock.times, 0.5 / frequency)
    if clear.sum() < _FEWEST_SAMPLES:
        raise InputError(
            "long gaps cover the whole time range", remedy="Switch off the sensors that have them"
        )
    if not clear.all():
        warnings.append(f"Long gaps leave {1 - clear.mean():.0%} of the time out of the amplitudes.")
    if brief := bool(clock.times[-1] * frequency < 1.5):
        warnings.append("The time range holds about one cycle or less, so the amplitudes may be too small.")
    return CatenarySignals(
        times=signals.start_time + clock.times,
        top=top,
        positions=signals.positions,
        curvature=rows[:gauges],
        extra_tension=rows[-1] - rows[-1].mean() if "tension" in live else None,
        listed=np.array([station.position for station in stations]),
        sensors=tuple(station.traces[0].index for station in stations),
        period=1 / frequency,
        low_pass=low_pass,
        clear=clear,
        brief=brief,
        zeroed=bool(setup.conditioning.zero_file or (inputs.record and stored_zero(inputs.record))),
        warnings=(*signals.warnings, *warnings),
    )


def _check_top(traces: Sequence[Trace], moving: Sequence[str | None]) -> None:
    """A top may move along one axis alone, but a broken sensor must not pass for a top that is still."""
    for trace in traces:
        silent = trace.kind in _AXES and trace.kind not in moving and trace.status != "off"
        if silent and not (moving and trace.health.valid):
            raise InputError(
                f"the top's motion is unknown, because {trace.name} is dead",
                remedy="If the top did not move that way, switch that sensor off in the setup",
            )


def _cutoff(rows: Floats, rate: float, frequency: float) -> float:
    """Hz, below which nearly all lies that is not noise, with each sensor counting alike."""
    power = Power.of(rows / np.maximum(np.nanstd(rows, axis=1, keepdims=True), 1e-300), rate)
    gathered = np.cumsum(np.maximum(power.smoothed(0.1 * frequency) - 2 * power.noise, 0))
    highest = power.frequencies[np.argmax(gathered >= _PASSED * gathered[-1])]
    return float(np.clip(1.25 * highest, frequency * _HARMONICS[0], frequency * _HARMONICS[1]))
