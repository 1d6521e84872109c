"""Sorting a setup's sensors into lines along the riser, and reducing a record to what the verdict needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from engine.core.errors import listing
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.sensor import RESPONSE_KINDS, Direction, Sensor
from engine.core.setup import Setup
from engine.damage.components import Components, Indices, extract_components
from engine.signals.health import spans_where
from engine.signals.measurement import Measurement
from engine.signals.traces import Cut, Trace, bridge_gaps, stack

FEWEST_STATIONS = 8
SAME_POSITION = 1e-3

# The work grows with the cube of a line's stations, so a longer line is cut into parts.
_MOST_STATIONS = 128
_SAME_PLANE = math.cos(math.radians(20))
_MOST_VALUES = 1 << 24
_LONGEST_BRIDGE = 3
_MOST_MISSING = 0.1
_MOST_CLIPPED = 0.005


@dataclass(frozen=True)
class Gauge:
    index: int
    """Its place among the setup's sensors."""
    name: str
    kind: str
    position: float
    angle: float


@dataclass(frozen=True, eq=False)
class Line:
    """Sensors of one kind that read one plane of bending, by rising position. A station may have several."""

    gauges: tuple[Gauge, ...]

    @property
    def kind(self) -> str:
        return self.gauges[0].kind

    @property
    def positions(self) -> Floats:
        return np.array([gauge.position for gauge in self.gauges])

    @property
    def stations(self) -> Indices:
        """The number of each gauge's station."""
        return np.cumsum(np.diff(self.positions, prepend=self.gauges[0].position) > SAME_POSITION)

    def faces(self, direction: Direction) -> bool:
        angle = math.radians(self.gauges[0].angle)
        return abs(math.sin(angle) if direction == "cross-flow" else math.cos(angle)) > 0.7


@dataclass(frozen=True, eq=False)
class Observation:
    """All that is kept of a record: the components on each line."""

    name: str
    channels: int
    duration: float
    lines: tuple[Line, ...]
    components: tuple[Components, ...]
    warnings: tuple[str, ...] = ()

    def fingerprint(self) -> bytes:
        """Equal for two readings of the same samples."""
        return b"".join(part.noise.astype(np.float32).tobytes() for part in self.components)


def observe(
    measurement: Measurement, setup: Setup, *, name: str, channels: int, progress: Progress | None = None
) -> Observation:
    """Reduce a record, which has `channels` data channels in all."""
    measurement.select("damage detection", kinds=RESPONSE_KINDS)
    lines = lines_of([(trace.name, trace.sensor) for trace in measurement.traces])
    warnings: list[str] = []
    components, duration = [], 0.0
    for line in (progress or Progress()).each(lines, "Finding the shapes of vibration"):
        traces = [measurement.traces[gauge.index] for gauge in line.gauges]
        values, rate = line_values(traces, name, warnings)
        components.append(extract_components(values * scales(traces, setup)[:, None], rate))
        unheard = np.flatnonzero(~components[-1].live & np.isfinite(values).any(axis=1))
        if len(unheard):
            names = listing(line.gauges[n].name for n in unheard)
            warnings.append(f"Left out of {name} for reading only noise, at a node or by a fault: {names}.")
        duration = max(duration, values.shape[1] / rate)
    return Observation(name, channels, duration, lines, tuple(components), tuple(dict.fromkeys(warnings)))


def lines_of(sensors: Sequence[tuple[str, Sensor | None]]) -> tuple[Line, ...]:
    """Dead and unused sensors keep their places, so that all records of a setup have the same lines."""
    planes: list[list[Gauge]] = []
    for index, (name, sensor) in enumerate(sensors):
        if sensor and sensor.kind in RESPONSE_KINDS and sensor.position is not None:
            gauge = Gauge(index, name, sensor.kind, sensor.position, sensor.angle)
            plane = next((plane for plane in planes if _same_plane(plane[0], gauge)), None)
            if plane is None:
                planes.append(plane := [])
            plane.append(gauge)
    lines = []
    for plane in planes:
        whole = Line(tuple(sorted(plane, key=lambda gauge: gauge.position)))
        count = whole.stations[-1] + 1
        parts = whole.stations * math.ceil(count / _MOST_STATIONS) // count
        for _, members in groupby(zip(parts, whole.gauges, strict=True), key=lambda pair: pair[0]):
            lines.append(Line(tuple(gauge for _, gauge in members)))
    return tuple(lines)


def _same_plane(first: Gauge, second: Gauge) -> bool:
    return first.kind == second.kind and abs(math.cos(math.radians(first.angle - second.angle))) > _SAME_PLANE


def scales(traces: Sequence[Trace], setup: Setup) -> Floats:
    """What makes neighbours alike: opposite gauges change sign, and strain grows with the radius."""
    sensors = [trace.sensor for trace in traces if trace.sensor]
    signs = np.sign(np.cos(np.radians([sensor.angle - sensors[0].angle for sensor in sensors])))
    radii = np.array(
        [s.radius or (setup.riser.value_at("outer_diameter", s.position) or 0) / 2 for s in sensors]
    )
    return signs * radii.mean() / radii if sensors[0].kind == "strain" and radii.all() else signs


def line_values(traces: Sequence[Trace], name: str, warnings: list[str]) -> tuple[Floats, float]:
    """Samples on one time base, with a row of NaN for each gauge whose faults would read as a
    changed gain."""
    usable = [row for row, trace in enumerate(traces) if trace.usable]
    if not usable:
        return np.full((len(traces), 1), np.nan), 1.0
    longest = _MOST_VALUES // len(traces) / min(traces[row].rate for row in usable)
    if any(len(traces[row]) > longest * traces[row].rate for row in usable):
        warnings.append(f"Only the first {longest:.0f} s of {name} are used; a time range chooses others.")
    block = stack([_first(traces[row], longest) for row in usable])
    warnings += block.warnings
    values = np.full((len(traces), block.values.shape[1]), np.nan)
    missing = np.isnan(block.values)
    shared = missing.mean(axis=0) > 0.5
    left_out = []
    for row, samples, gaps in zip(usable, block.values, missing, strict=True):
        health = traces[row].health
        if (gaps & ~shared).mean() > _MOST_MISSING or health.clipped > _MOST_CLIPPED * health.samples:
            left_out.append(traces[row].name)
            continue
        values[row] = bridge_gaps(samples)
        for start, stop in spans_where(gaps):
            if stop - start > _LONGEST_BRIDGE:
                values[row, start:stop] = np.nan
    if left_out:
        warnings.append(f"Left out of {name} for clipping or long gaps: {listing(left_out)}.")
    return values, block.sample_rate


def _first(trace: Trace, seconds: float) -> Trace:
    return replace(trace, samples=Cut(trace.samples, 0, min(len(trace), math.ceil(seconds * trace.rate))))
