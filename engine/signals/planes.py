"""One bending plane's signal at each station, from however many sensors face it there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats
from engine.core.sensor import Direction
from engine.core.setup import Setup
from engine.signals.stations import Station, plane_weights, stations
from engine.signals.traces import Trace, stack

_OBLIQUE = 0.26


@dataclass(frozen=True, eq=False)
class PlaneSignal:
    """A weighted sum of one station's traces, which are all of one kind."""

    position: float
    kind: str
    traces: tuple[Trace, ...]
    weights: Floats
    facing: tuple[Trace, ...]
    """Those of the traces for which this is the nearer plane."""
    oblique: bool
    """The other plane leaks in, because the sensors are over 15° askew and cannot resolve it."""

    @property
    def name(self) -> str:
        return self.facing[0].name

    def read(self) -> tuple[Floats, float, float]:
        """The values with NaN in gaps, their rate in Hz and the time of the first."""
        block = stack(self.traces)
        return self.weights @ block.values, block.sample_rate, block.start_time


def plane_signals(
    traces: Sequence[Trace], direction: Direction, setup: Setup | None = None
) -> list[PlaneSignal]:
    """By rising position. With a `setup`, gauges give curvature (1/m) instead of strain."""
    kinds = dict.fromkeys(trace.kind for trace in traces if trace.kind)
    found = (
        _resolved(station, kind, direction, setup)
        for kind in kinds
        for station in stations([trace for trace in traces if trace.kind == kind])
    )
    return sorted((signal for signal in found if signal), key=lambda signal: signal.position)


def _resolved(station: Station, kind: str, direction: Direction, setup: Setup | None) -> PlaneSignal | None:
    sensors = [trace.sensor for trace in station.traces if trace.sensor]
    faces = np.array([sensor.faces(direction) for sensor in sensors])
    if not faces.any():
        return None
    radii = np.ones(len(sensors))
    if setup and kind == "strain":
        radii[:] = [setup.gauge_radius(sensor, "turning strain into curvature") for sensor in sensors]
    planes, leak = plane_weights(station.angles, radii=radii), 0.0
    if planes is None:
        reading = radii * faces * [sensor.projection(direction) for sensor in sensors]
        weights = reading / (reading @ reading)
        other: Direction = "in-line" if direction == "cross-flow" else "cross-flow"
        leak = abs(weights @ (radii * [sensor.projection(other) for sensor in sensors]))
    else:
        weights = planes[2 if direction == "cross-flow" else 1]
    used = np.abs(weights) > 1e-9 * np.abs(weights).max()
    traces, facing = (tuple(station.traces[n] for n in np.flatnonzero(mask)) for mask in (used, faces))
    return PlaneSignal(station.position, kind, traces, weights[used], facing, bool(leak > _OBLIQUE))
