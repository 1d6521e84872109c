"""From a record's channels to one plane's signal at each station, clear of twist and of axial strain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.errors import InputError, counted, listing
from engine.core.record import Flags, Floats
from engine.core.sensor import Direction
from engine.core.setup import Setup
from engine.signals.health import spans_where
from engine.signals.measurement import Measurement
from engine.signals.stations import Station, stations
from engine.signals.strain_units import IMPLAUSIBLE_STRAIN, check_strain
from engine.signals.traces import Trace, stack

_MOST_VALUES = 200_000_000
_MOST_MISSING = 0.25
_WORST_GAIN = 3.0


def all_stations(measurement: Measurement, kind: str) -> list[Station]:
    """With dead sensors too, in the order in which the setup first names each."""
    found = stations([trace for trace in measurement.traces if trace.kind == kind])
    return sorted(found, key=lambda station: min(trace.index for trace in station.traces))


def bending_design(setup: Setup, traces: Sequence[Trace], purpose: str) -> Floats:
    """What each sensor reads of unit in-line and cross-flow curvature, or motion. Shape (sensors, 2)."""
    rows = []
    for trace in traces:
        assert trace.sensor
        lever = 1.0
        if trace.kind == "strain":
            lever = -setup.gauge_radius(trace.sensor, purpose)
        rows.append([lever * trace.sensor.projection(plane) for plane in ("in-line", "cross-flow")])
    return np.reshape(rows, (-1, 2))


@dataclass(frozen=True, eq=False)
class StationSignals:
    """Curvature in 1/m for strain gauges, else the sensors' own quantity."""

    positions: Floats
    values: Floats
    """Shape (stations, samples), with NaN in gaps."""
    axial_gains: Floats
    """What a unit of axial strain adds to each; 0 where opposite gauges cancel it."""
    others: Floats
    """The further traces that were asked for, on the same time base."""
    rate: float
    start_time: float
    warnings: tuple[str, ...]

    def clear_of_gaps(self, times: Floats, longest: float) -> Flags:
        """Which `times` (s from the first sample) are away from gaps too long to predict across."""
        rows = (*self.values, *self.others)
        gaps = np.concatenate([spans_where(np.isnan(row)) for row in rows]) / self.rate
        clear = np.ones(len(times), bool)
        for start, stop in gaps[gaps[:, 1] - gaps[:, 0] > longest]:
            clear[slice(*np.searchsorted(times, [start - longest / 2, stop + longest / 2]))] = False
        return clear


def station_signals(
    setup: Setup,
    found: Sequence[Station],
    direction: Direction,
    purpose: str,
    *,
    others: Sequence[Trace] = (),
    turns: Floats | None = None,
) -> StationSignals:
    """The stations that show the plane. Each station's sensors truly face `turns` radians further round."""
    chosen, gappy = [], []
    for number, station in enumerate(found):
        live = [
            t for t in station.traces if t.usable and t.health.valid >= (1 - _MOST_MISSING) * t.health.samples
        ]
        gappy += [trace.name for trace in station.traces if trace.usable and trace not in live]
        design = (
            bending_design(setup, live, purpose)
            @ [1, 1j]
            * np.exp(1j * (0 if turns is None else turns[number]))
        )
        own, other = (design.real, design.imag)[:: 1 if direction == "in-line" else -1]
        if (weights := _plane_weights(own, other, strain=station.traces[0].kind == "strain")) is not None:
            chosen.append((station.position, [(t, w) for t, w in zip(live, weights, strict=True) if w]))
    traces = [trace for _, terms in chosen for trace, _ in terms] + list(others)
    if not traces:
        raise InputError(
            f"{purpose} found no live sensor that measures {direction} response",
            remedy="Choose the other direction, or check the sensors' angles and the time range",
        )
    if (size := sum(map(len, traces))) > _MOST_VALUES:
        raise InputError(
            f"{purpose} takes up to {_MOST_VALUES:,} values, and the time range holds {size:,}",
            remedy="Choose a shorter time range, or resample under [conditioning]",
        )
    block = stack(traces)
    rows = iter(block.values)
    values = np.empty((len(chosen), block.values.shape[1]))
    for row, (_, terms) in zip(values, chosen, strict=True):
        row[:] = sum(weight * next(rows) for _, weight in terms)
    ranges = np.fmax.reduce(block.values, axis=1) - np.fmin.reduce(block.values, axis=1)
    for large in np.flatnonzero(ranges > IMPLAUSIBLE_STRAIN).tolist():
        check_strain(traces[large], float(np.nanstd(block.values[large])))
    warnings = list(block.warnings)
    if gappy:
        warnings.append(
            f"{counted(len(gappy), 'sensor')} over {_MOST_MISSING:.0%} empty ({listing(gappy)}): left out."
        )
    gains = [sum(w for trace, w in terms if trace.kind == "strain") for _, terms in chosen]
    return StationSignals(
        np.array([position for position, _ in chosen]),
        values,
        np.round(gains, 6),
        block.values[len(traces) - len(others) :].copy(),
        block.sample_rate,
        block.start_time,
        tuple(warnings),
    )


def _plane_weights(own: Floats, other: Floats, *, strain: bool) -> Floats | None:
    """Weights that pass one plane and cancel the other, and the axial strain where the gauges allow."""
    if not len(own):
        return None
    lever = np.hypot(own, other).max()
    for columns in ((own, other, np.full(len(own), lever)), (own, other))[0 if strain else 1 :]:
        design, wanted = np.array(columns) / lever, np.eye(len(columns))[0]
        weights = np.linalg.lstsq(design, wanted, rcond=1e-2)[0]
        if np.abs(design @ weights - wanted).max() < 0.02 and np.abs(weights).sum() < _WORST_GAIN:
            return np.where(np.abs(weights) > 1e-9, weights, 0.0) / lever
    # A gauge a little off the plane is taken as in it, as by the other analyses.
    facing = own * (np.abs(own) >= 2 * np.abs(other))
    return facing / (facing @ facing) if facing.any() else None
