"""The signals that the inverse analysis works on: one per station, and the tension where it was measured."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.base import Inputs
from engine.core.errors import InputError, counted
from engine.core.record import Flags, Floats
from engine.core.setup import Setup
from engine.hydro.bands import FEWEST_CYCLES
from engine.hydro.gauges import StationSignals, all_stations, station_signals
from engine.hydro.inverse import PURPOSE
from engine.hydro.load_cell import measured_tension

_KINDS = ("strain", "displacement", "velocity", "acceleration")
_FEWEST_STATIONS = 3
_FEWEST_SAMPLES = 32


@dataclass(frozen=True, eq=False)
class ForceSignals:
    setup: Setup
    """With the measured mean tension."""
    kind: str
    signals: StationSignals
    positions: Floats
    """Of every station that faces the plane, live or not, in the setup's order."""
    sensors: tuple[int, ...]
    """The first of each."""
    load_cell: str | None
    warnings: tuple[str, ...]

    def sound(self, times: Floats, period: float, warnings: list[str]) -> Flags:
        """Which times are a period clear of the record's ends, and of gaps too long to predict across."""
        clear = self.signals.clear_of_gaps(times, 2 * period)
        sound = clear & (times >= period) & (times <= times[-1] - period)
        if sound.mean() * times[-1] < (FEWEST_CYCLES - 3) * period:
            raise InputError(
                "too few cycles are left between the ends and the gaps of the record",
                remedy="Choose a longer time range, or switch off the sensors with long gaps",
            )
        if not clear.all():
            warnings.append(f"Long gaps leave the coefficients blank for {1 - clear.mean():.0%} of the time.")
        return sound


def force_signals(inputs: Inputs, setup: Setup) -> ForceSignals:
    """Of the kind of sensor that has the most live stations in the selected plane."""
    measurement, direction = inputs.measurement(), inputs.selection.direction
    usable = measurement.select(PURPOSE, kinds=_KINDS, direction=direction)
    kind = max(_KINDS, key=lambda kind: len({trace.position for trace in usable if trace.kind == kind}))
    setup, load_cell, warnings = measured_tension(measurement, setup)
    found = [
        station
        for station in all_stations(measurement, kind)
        if any(trace.sensor and trace.sensor.faces(direction) for trace in station.traces)
    ]
    signals = station_signals(setup, found, direction, PURPOSE, others=[load_cell] if load_cell else [])
    warnings += signals.warnings
    if len(signals.positions) < _FEWEST_STATIONS:
        raise InputError(
            f"{PURPOSE} needs {_FEWEST_STATIONS} live stations, and has {len(signals.positions)}"
        )
    if signals.values.shape[1] < _FEWEST_SAMPLES:
        raise InputError(
            f"{PURPOSE} needs {_FEWEST_SAMPLES} samples or more", remedy="Choose a longer time range"
        )
    if others := sorted({str(trace.kind) for trace in usable} - {kind}):
        warnings.append(
            f"The force comes from the sensors of {kind}; those of {' and '.join(others)} are not used."
        )
    if signals.axial_gains.any():
        signals = _without_tension(setup, signals, warnings)
    if load_cell and direction == "in-line":
        warnings.append("The force of the changing tension on the mean offset is left out.")
    return ForceSignals(
        setup,
        kind,
        signals,
        np.array([station.position for station in found]),
        tuple(station.traces[0].index for station in found),
        load_cell.name if load_cell else None,
        tuple(warnings),
    )


def _without_tension(setup: Setup, signals: StationSignals, warnings: list[str]) -> StationSignals:
    """Single gauges read the tension too. It is taken off where they are seen to follow the load cell."""
    single, stiffness = signals.axial_gains != 0, setup.riser.axial_stiffness
    stations = f"{counted(int(single.sum()), 'station')} without opposite gauges"
    if stiffness and len(signals.others):
        axial = np.nan_to_num(signals.others[0] - np.nanmean(signals.others[0])) / stiffness
        rows = signals.values[single] / signals.axial_gains[single, None]
        slopes = (
            np.nan_to_num(rows - np.nanmean(rows, axis=1, keepdims=True)) @ axial / max(axial @ axial, 1e-300)
        )
        if 0.5 < np.median(slopes) < 1.5:
            warnings.append(f"{stations}: the strain of the measured tension is taken off.")
            return replace(signals, values=signals.values - np.outer(signals.axial_gains, axial))
    warnings.append(f"{stations}: all of their changing strain is assumed to be bending.")
    return signals
