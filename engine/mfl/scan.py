"""A scan: the Hall channels on an even grid along the pipe, however the tool moved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.errors import InputError, counted, listing
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.signals.health import spans_where
from engine.signals.measurement import Measurement
from engine.signals.traces import Trace, bridge_gaps

Field = NDArray[np.float32]
"""Shape (channels, cells), in tesla unless said otherwise."""

MEASURED, MISSING, SATURATED = 0, 1, 2
SPEED_KINDS = ("tool_speed", "velocity")
FINEST_CELL = 0.002
COARSEST_CELL = 0.025
SHORTEST_SCAN = 0.1
MOST_VALUES = 200_000_000
# Holes up to this long, in metres, are bridged without a flag.
_LONGEST_HOLE = 0.010
_SPIKE_FACTOR = 8.0


@dataclass(frozen=True, eq=False)
class Scan:
    """Rows are the live channels, by rising angle. Cells that `state` marks missing are interpolated."""

    start: float
    """The centre of the first cell, in metres."""
    step: float
    axial: Field
    state: NDArray[np.uint8]
    angles: Floats
    names: tuple[str, ...]
    radial: Field
    radial_angles: Floats
    pitch: float = 360.0
    """Degrees between neighbouring sensors."""
    closed: bool = True
    """The sensors go all the way round, so the last row lies beside the first."""
    oriented: bool = True
    """The angles were given, not assumed."""
    warnings: tuple[str, ...] = ()

    @property
    def cells(self) -> int:
        return int(self.axial.shape[1])

    @property
    def end(self) -> float:
        return self.place(self.cells - 1)

    @property
    def position(self) -> Floats:
        return self.start + self.step * np.arange(self.cells)

    def place(self, cell: float) -> float:
        return float(self.start + self.step * cell)

    def cell(self, position: float) -> int:
        """The nearest cell, or 0 or `cells` beyond the ends."""
        return min(max(round((position - self.start) / self.step), 0), self.cells)

    def count(self, length: float) -> int:
        """The cells in a length, at least one."""
        return max(round(length / self.step), 1)


def robust_std(values: NDArray[np.floating]) -> float:
    """The standard deviation of noise about zero, whatever outliers lie among it."""
    thinned = values[:: max(len(values) // 20_000, 1)]
    thinned = thinned[~np.isnan(thinned)]
    return 1.4826 * float(np.median(np.abs(thinned))) if len(thinned) else 0.0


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
        saturated, stuck = _held(samples)
        samples = np.where(stuck, np.nan, samples) if stuck.any() else samples
        if grid.sample_step <= 1.25 * FINEST_CELL:
            samples, removed = _despiked(samples)
            spikes += removed
        values[row], state[row] = grid.average(samples, saturated)
    if spikes:
        warnings.append(f"{counted(spikes, 'spike')} one sample wide removed from the flux channels.")
    live = _working(traces[: len(axial)], values[: len(axial)], state[: len(axial)], warnings)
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

    def average(self, samples: Floats, saturated: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.uint8]]:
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


def _held(samples: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """(saturated, stuck): samples that repeat for longer than the channel's noise would let them."""
    saturated, stuck = np.zeros((2, len(samples)), dtype=bool)
    same = samples[1:] == samples[:-1]
    if not same.any() or same.all():
        return saturated, stuck
    runs = spans_where(same)
    lengths = runs[:, 1] - runs[:, 0]
    # In a channel without noise, level stretches are what a sound wall and a flat defect look like.
    moves = np.diff(samples)[~same]
    if np.mean(moves[1:] * moves[:-1] < 0) < 0.4:
        return saturated, stuck
    chance = max(float(np.minimum(lengths, 10).sum() / (np.minimum(lengths, 10).sum() + len(moves))), 0.03)
    if chance > 0.7:
        return saturated, stuck
    unlikely = math.log(1e-5) / math.log(chance)
    for rail in (np.nanmin(samples), np.nanmax(samples)):
        if (lengths[samples[runs[:, 0]] == rail] >= unlikely).any():
            saturated |= samples == rail
    for first, last in runs[lengths >= max(5 * unlikely, 30)]:
        stuck[first : last + 1] = True
    # A channel that drops out reads zero, which is then its lowest value without being a limit.
    stuck |= saturated & (samples == 0)
    saturated &= samples != 0
    return saturated, stuck & ~saturated


def _despiked(samples: Floats) -> tuple[Floats, int]:
    """No leakage field is one sample wide at these steps, as the lift-off spreads it."""
    moves = np.diff(samples)
    leaps = np.flatnonzero(np.abs(moves[:-1]) > max(_SPIKE_FACTOR * robust_std(moves), 1e-7))
    leaps = leaps[(leaps > 0) & (leaps < len(moves) - 2)]
    size = np.abs(moves[leaps])
    beside = np.abs([moves[leaps] + moves[leaps + 1], moves[leaps - 1], moves[leaps + 2]])
    spikes = leaps[(beside < 0.35 * size).all(axis=0)] + 1
    if len(spikes):
        samples = samples.copy()
        samples[spikes] = (samples[spikes - 1] + samples[spikes + 1]) / 2
    return samples, len(spikes)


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


def _working(
    traces: Sequence[Trace], values: Field, state: NDArray[np.uint8], warnings: list[str]
) -> list[int]:
    """A broken sensor may still give noise, so each is compared with the others."""
    thinned = values[:, :: max(values.shape[1] // 5000, 1)]
    levels = np.median(thinned, axis=1)
    noise = np.array([robust_std(np.diff(row)) for row in values])
    usual = float(np.median(levels))
    faults = {"hold no usable samples": (state == MEASURED).mean(axis=1) < 0.05}
    if len(traces) >= 3:
        if np.median(np.abs(levels - usual)) < 0.2 * abs(usual) > 10 * np.median(noise):
            faults["read a field far from the others'"] = np.abs(levels / usual - 1.35) > 1.05
        if np.median(noise) > 0:
            faults["are far noisier than the others"] = noise > 6 * np.median(noise)
    broken = np.zeros(len(traces), dtype=bool)
    for fault, found in faults.items():
        if names := [traces[row].name for row in np.flatnonzero(found & ~broken).tolist()]:
            warnings.append(f"Channels that {fault} are left out: {listing(names)}.")
        broken |= found
    if broken.all():
        raise InputError(
            "every axial channel is saturated, stuck or empty", remedy="Check the sensors and their range"
        )
    return np.flatnonzero(~broken).tolist()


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
