"""A record's channels, with their statistics and health."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

from engine.analyses.base import Analysis, Inputs, ReportSection, Result, Tone
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import counted, listing
from engine.core.parameters import Parameters
from engine.core.presentation import Column, Table
from engine.core.progress import Progress
from engine.signals.health_warnings import fault_details
from engine.signals.measurement import sample_rate_of


class InfoParameters(Parameters):
    """There is nothing to set."""


@dataclass(frozen=True)
class ChannelInfo:
    """Of the raw samples in the time range, in the file's own unit."""

    name: str
    unit: str | None
    samples: int
    sample_rate_hz: float | None
    start_time_s: float
    mean: float
    std: float
    minimum: float
    maximum: float
    status: str
    faults: tuple[str, ...]
    details: str
    kind: str | None
    position_m: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class InfoResult(Result):
    format: str
    channels: tuple[ChannelInfo, ...]

    @property
    def duration(self) -> float | None:
        """Of the longest channel, in seconds."""
        return max((c.samples / c.sample_rate_hz for c in self.channels if c.sample_rate_hz), default=None)

    def headline(self, units: UnitSystem = "si") -> str:
        rates = sorted({f"{c.sample_rate_hz:.6g}" for c in self.channels if c.sample_rate_hz}, key=float)
        if rates:
            extent = f"{dim.TIME.format(self.duration)} at {listing(rates, limit=3)} Hz"
        else:
            extent = f"{counted(max(c.samples for c in self.channels), 'sample')} at an unknown rate"
        faults = Counter(channel.status for channel in self.channels if channel.status != "ok")
        wording = {
            "gaps": "with gaps",
            "spikes": "with spikes",
            "overload": "overloaded",
            "off": "switched off",
        }
        state = listing(f"{count} {wording.get(status, status)}" for status, count in faults.items())
        return f"{counted(len(self.channels), 'channel')}, {extent}; {state or 'no faults found'}"

    def tone(self) -> Tone:
        return "neutral" if all(channel.status in ("ok", "off") for channel in self.channels) else "warning"

    def values(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "duration_s": self.duration,
            "channels": [vars(c) for c in self.channels],
        }

    def tables(self) -> list[Table]:
        def column(label: str, key: str, dimension: dim.Dimension | None = None, digits: int = 4) -> Column:
            return Column(label, [getattr(channel, key) for channel in self.channels], dimension, digits)

        columns = (
            column("Channel", "name"),
            column("Position", "position_m", dim.LENGTH),
            column("Unit", "unit"),
            column("Samples", "samples"),
            column("Rate", "sample_rate_hz", dim.FREQUENCY, 5),
            column("Mean", "mean", dim.NUMBER),
            column("Std", "std", dim.NUMBER),
            column("Min", "minimum", dim.NUMBER),
            column("Max", "maximum", dim.NUMBER),
            column("Status", "status"),
            column("Details", "details"),
        )
        filled = tuple(c for c in columns if any(value not in (None, "") for value in c.values))
        return [Table("Channels", filled, tuple(range(len(self.channels))))]


def compute(inputs: Inputs, parameters: InfoParameters, progress: Progress) -> InfoResult:
    channels = tuple(
        ChannelInfo(
            name=trace.name,
            unit=(inputs.setup.sensor[trace.index].unit if trace.sensor else None) or trace.channel.unit,
            samples=trace.health.samples,
            sample_rate_hz=sample_rate_of(trace.channel, inputs.setup, inputs.selection),
            start_time_s=trace.start_time,
            mean=trace.health.mean,
            std=trace.health.std,
            minimum=trace.health.minimum,
            maximum=trace.health.maximum,
            status=trace.status,
            faults=trace.health.faults,
            details=fault_details(trace),
            kind=inputs.setup.sensor[trace.index].kind if trace.sensor else None,
            position_m=trace.position,
        )
        for trace in inputs.measurement().traces
    )
    return InfoResult(format=inputs.record.format if inputs.record else "", channels=channels)


SECTION = ReportSection(
    "Sensor health",
    10,
    "Each raw channel is checked for a constant value, sticking, clipping, gaps, overloads and spikes.",
    essential=True,
)
ANALYSIS = Analysis("info", InfoParameters, compute, setup="optional", section=SECTION)
