"""From a record to a scan: each sample's place along the pipe, and each sensor's round it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from engine.core.errors import InputError, counted, listing
from engine.core.progress import Progress
from engine.core.record import Flags, Floats
from engine.mfl.faults import despiked, held_samples, working_rows
from engine.mfl.scan import MISSING, SATURATED, Scan
from engine.signals.health import spans_where
from engine.signals.measurement import Measurement
from engine.signals.traces import Trace, bridge_gaps

SPEED_KINDS = ("tool_speed", "velocity")
FINEST_CELL = 0.002
COARSEST_CELL = 0.025
SHORTEST_SCAN = 0.1
MOST_VALUES = 200_000_000
# Holes up to this long, in metres, are bridged without a flag.
_LONGEST_HOLE = 0.010


def scan_from(
    measurement: Measurement,
    *,
    speed: float | None = None,
    origin: float = 0.0,
    reverse: bool = False,
    progress: Progress | None = None,
) -> Scan:
    """Average the samples into cells by position, which takes care of stops, reversals and uneven speed.

    Position is `origin` plus (with `reverse`, minus) the odometer's reading, or `speed` times the time.
    """
    progress = progress or Progress()
    axial = measurement.select("Wall thickness", kinds=("flux_axial",))
    warnings: list[str] = []
    travel = _travel(measurement, axial[0], speed, warnings)
    grid = _Grid(origin - travel if reverse else origin + travel, len(measurement.traces))
    radial = [trace for trace in measurement.traces if trace.kind == "flux_radial" and trace.usable]
    values = np.empty((len(axial) + len(radial), grid.cells), dtype=np.float32)
    state = np.empty(values.shape, dtype=np.uint8)
    angle_of, oriented = _angles(measurement, warnings)
    pitch, closed, first = _ring([angle_of[t.index] for t in measurement.traces if t.kind == "flux_axial"])
    traces = sorted(axial, key=lambda trace: (angle_of[trace.index] - first) % 360) + radial
    spikes = 0
    for row, trace in enumerate(progress.each(traces, "Placing the samples along the pipe")):
        samples = _on_clock_of(axial[0], trace)
        saturated, stuck = held_samples(samples)
        samples = np.where(stuck, np.nan, samples) if stuck.any() else samples
        if grid.sample_step <= 1.25 * FINEST_CELL:
            samples, removed = despiked(samples)
            spikes += removed
        values[row], state[row] = grid.average(samples, saturated)
    if spikes:
        warnings.append(f"{counted(spikes, 'spike')} one sample wide removed from the flux channels.")
    live = working_rows(traces[: len(axial)], values[: len(axial)], state[: len(axial)], warnings)
    angles = np.array([first + (angle_of[trace.index] - first) % 360 for trace in traces])
    warnings += _coverage_warnings(measurement, {traces[row].index for row in live}, angle_of, closed, grid)
    return Scan(
        grid.start,
        grid.step,
        values[: len(axial)] if len(live) == len(axial) else values[live],
        state[live],
        angles[live],
        tuple(traces[row].name for row in live),
        values[len(axial) :],
        angles[len(axial) :],
        pitch,
        closed,
        oriented,
        tuple(warnings),
    )


def _travel(measurement: Measurement, clock: Trace, speed: float | None, warnings: list[str]) -> Floats:
    odometers = [trace for trace in measurement.traces if trace.kind == "odometer"]
    working = [trace for trace in odometers if trace.usable]
    if speed is not None:
        if working:
            warnings.append("Position comes from time and the given speed; the odometer is not used.")
        return speed * (clock.start_time - clock.channel.start_time + np.arange(len(clock)) / clock.rate)
    meters = [t for t in measurement.unconditioned if t.kind in SPEED_KINDS and t.status != "off"]
    if meters and not working:
        speeds = bridge_gaps(_on_clock_of(clock, meters[0]))
        warnings.append(f"Position is the integral of {meters[0].name}, so its error grows along the scan.")
        return np.r_[0.0, np.cumsum(speeds[1:] + speeds[:-1])] / (2 * clock.rate)
    if not working:
        raise InputError(
            "the odometer never moves" if odometers else "the scan has no position along the pipe",
            remedy="Describe an odometer or a tool_speed sensor in the setup, or give the speed with --speed",
        )
    if len(working) > 1:
        warnings.append(f"Position comes from the first odometer, {working[0].name}.")
    travel = _on_clock_of(clock, working[0]).copy()
    # A median of three drops a wild reading and leaves a steady run as it is.
    before, middle, after = travel[:-2], travel[1:-1], travel[2:]
    median = np.clip(middle, np.minimum(before, after), np.maximum(before, after))
    travel[1:-1] = np.where(np.isnan(median), middle, median)
    known = np.flatnonzero(~np.isnan(travel))
    moves = np.diff(travel[known])
    backwards = -moves * np.sign(moves[np.abs(moves) < 0.25].sum()) / np.diff(known)
    if len(moves) and backwards.max() > 0.25:
        at = known[int(backwards.argmax())]
        raise InputError(
            f"the odometer jumps back by {backwards.max():.3g} m after sample {at + 1}, as if it were reset",
            remedy="Inspect the parts before and after the jump separately",
        )
    for first, after_hole in spans_where(np.isnan(travel)):
        inside = first > 0 and after_hole < len(travel)
        if inside and abs(travel[after_hole] - travel[first - 1]) <= 5 * _LONGEST_HOLE:
            travel[first - 1 : after_hole + 1] = bridge_gaps(travel[first - 1 : after_hole + 1])
    return travel


def _on_clock_of(clock: Trace, trace: Trace) -> Floats:
    values = trace.read()
    if (trace.sample_rate, trace.start_time) != (clock.sample_rate, clock.start_time):
        times = clock.start_time + np.arange(len(clock)) / clock.rate
        own = trace.start_time + np.arange(len(trace)) / trace.rate
        return np.interp(times, own, values, left=np.nan, right=np.nan)
    if len(values) < len(clock):
        return np.pad(values, (0, len(clock) - len(values)), constant_values=np.nan)
    return values[: len(clock)]


class _Grid:
    def __init__(self, position: Floats, channels: int) -> None:
        places = np.unique(position[~np.isnan(position)])
        length = float(places[-1] - places[0]) if len(places) else 0.0
        if length < SHORTEST_SCAN:
            raise InputError(
                f"the scan covers only {length * 1e3:.3g} mm, and {SHORTEST_SCAN * 1e3:g} mm are needed",
                remedy="Check the odometer's unit, or the speed",
            )
        # Weighted by distance, so that an odometer trembling through a long stop does not count.
        moves = np.sort(np.diff(places))
        moves = moves[moves <= max(COARSEST_CELL, moves[len(moves) // 2])]
        self.sample_step = float(moves[np.searchsorted(np.cumsum(moves), moves.sum() / 2)])
        if self.sample_step > COARSEST_CELL * 1.001:
            raise InputError(
                f"the samples lie {self.sample_step * 1e3:.4g} mm apart, and defects cannot be sized from "
                f"steps above {COARSEST_CELL * 1e3:g} mm",
                remedy="Check the odometer's unit, or the speed",
            )
        self.step = round(self.sample_step * math.ceil(0.99 * FINEST_CELL / self.sample_step), 9)
        low = float(places[0]) - self.sample_step / 2
        self.start = low + self.step / 2
        self.cells = int((places[-1] - low) / self.step) + 1
        if self.cells * channels > MOST_VALUES:
            raise InputError(
                f"the scan covers {length:.4g} m, and with {channels} channels the limit is "
                f"{MOST_VALUES / channels * self.step:.4g} m",
                remedy="Check the odometer's unit, or inspect it in parts",
            )
        # Samples with no position go to one spare cell at the end.
        self._cell = np.nan_to_num((position - low) / self.step, nan=self.cells).astype(np.intp)
        self._counts = self._sum(None)

    def _sum(self, weights: NDArray[np.generic] | None) -> Floats:
        return np.bincount(self._cell, weights, self.cells + 1)[: self.cells].astype(float)

    def average(self, samples: Floats, saturated: Flags) -> tuple[Floats, NDArray[np.uint8]]:
        missing = np.isnan(samples)
        counts = self._sum(~missing) if missing.any() else self._counts
        with np.errstate(invalid="ignore"):
            means = self._sum(np.where(missing, 0.0, samples) if missing.any() else samples) / counts
        state = np.zeros(self.cells, dtype=np.uint8)
        holes = spans_where(counts == 0)
        for first, after in holes[holes[:, 1] - holes[:, 0] > max(_LONGEST_HOLE / self.step, 2)]:
            state[first:after] = MISSING
        if saturated.any():
            state[self._sum(saturated) > 0] = SATURATED
        return np.nan_to_num(bridge_gaps(means)), state


def _angles(measurement: Measurement, warnings: list[str]) -> tuple[dict[int, float], bool]:
    angles, oriented = {}, True
    for kind in ("flux_axial", "flux_radial"):
        given = {t.index: t.sensor.angle % 360 for t in measurement.traces if t.sensor and t.kind == kind}
        if len(set(given.values())) == 1:
            oriented &= kind != "flux_axial"
            if len(given) > 1:
                given = {index: 360 * number / len(given) for number, index in enumerate(given)}
                warnings.append(
                    f"The {kind} sensors all have one angle, so they are taken as evenly spaced in the "
                    "setup's order. Give each its angle to get clock positions and widths."
                )
        angles.update(given)
    return angles, oriented


def _ring(angles: Sequence[float]) -> tuple[float, bool, float]:
    """The pitch, whether the sensors close the circle, and the angle at which their arc begins."""
    places = np.unique(angles)
    gaps = np.diff(places, prepend=places[-1] - 360)
    pitch = float(np.sort(gaps)[(len(gaps) - 1) // 2])
    closed = bool(gaps.max() <= 2.5 * pitch)
    return pitch, closed, 0.0 if closed else float(places[gaps.argmax()])


def _coverage_warnings(
    measurement: Measurement, live: set[int], angle_of: dict[int, float], closed: bool, grid: _Grid
) -> list[str]:
    warnings = []
    lost = [t.index for t in measurement.traces if t.kind == "flux_axial" and t.index not in live]
    if lost:
        places = listing(f"{angle_of[index]:.0f}°" for index in lost)
        warnings.append(f"No sensor works at {places}, so a narrow defect there would be missed.")
    if not closed:
        warnings.append("The sensors cover only part of the circumference.")
    if grid.step > 0.0101:
        warnings.append(f"The samples lie {grid.step * 1e3:.0f} mm apart, so short defects may be missed.")
    return warnings
