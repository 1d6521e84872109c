"""Writing a record in another format."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from engine.analyses.base import Analysis, Inputs, Result
from engine.analyses.outputs import check_targets
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import counted
from engine.core.parameters import REQUIRED, Parameters, param
from engine.core.presentation import Column, Table
from engine.core.progress import Progress
from engine.core.record import Channel, Record
from engine.core.setup import Setup
from engine.io.headings import unique_names
from engine.io.writing import export_format, write_record
from engine.signals.measurement import measure, sample_rate_of
from engine.signals.traces import Cut


class ConvertParameters(Parameters):
    out: Path = param(REQUIRED, "File", "The file to write: .csv, .xlsx, .h5, .mat or .uff.", output=True)
    conditioned: bool = param(
        False,
        "Conditioned",
        "Write the setup's sensors as the analyses see them, in SI units, instead of the raw channels.",
    )


@dataclass(frozen=True)
class WrittenChannel:
    name: str
    unit: str | None
    samples: int
    sample_rate_hz: float | None
    start_time_s: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ConvertResult(Result):
    path: Path
    format: str
    channels: tuple[WrittenChannel, ...]

    def headline(self, units: UnitSystem = "si") -> str:
        return f"Wrote {counted(len(self.channels), 'channel')} to {self.path} as {self.format}"

    def values(self) -> dict[str, Any]:
        return {"path": self.path, "format": self.format, "channels": [vars(c) for c in self.channels]}

    def tables(self) -> list[Table]:
        columns = (
            Column("Channel", [channel.name for channel in self.channels]),
            Column("Unit", [channel.unit for channel in self.channels]),
            Column("Samples", [channel.samples for channel in self.channels]),
            Column("Rate", [channel.sample_rate_hz for channel in self.channels], dim.FREQUENCY, 5),
        )
        return [Table("Channels written", columns)]


def compute(inputs: Inputs, parameters: ConvertParameters, progress: Progress) -> ConvertResult:
    record, path = inputs.record, parameters.out
    assert record is not None
    check_targets(inputs, path)
    channels = _conditioned_channels(inputs) if parameters.conditioned else _raw_channels(inputs, record)
    metadata = dict(record.metadata)
    if parameters.conditioned:
        # These describe the raw channels, and would be applied a second time.
        metadata = {key: value for key, value in metadata.items() if key not in ("zero", "sensors")}
        metadata["conditioned"] = True
    if inputs.selection.sample_rate or (inputs.setup.record.sample_rate and parameters.conditioned):
        metadata.pop("rate_estimated", None)
    write_record(replace(record, channels=tuple(channels), metadata=metadata), path, progress=progress)
    written = (WrittenChannel(c.name, c.unit, len(c), c.sample_rate, c.start_time) for c in channels)
    return ConvertResult(path=path, format=export_format(path).name, channels=tuple(written))


def _raw_channels(inputs: Inputs, record: Record) -> list[Channel]:
    """Every channel of the file, whichever of them the setup describes."""
    setup, selection = inputs.setup, inputs.selection
    channels = [replace(c, sample_rate=sample_rate_of(c, setup, selection)) for c in record.channels]
    if selection.start is None and selection.end is None:
        return channels
    cut = []
    for channel, trace in zip(
        channels, measure(record, Setup(record=setup.record), selection).traces, strict=True
    ):
        first = round((trace.start_time - channel.start_time) * (channel.sample_rate or 0.0))
        samples = Cut(channel.samples, first, first + len(trace))
        cut.append(replace(channel, samples=samples, start_time=trace.start_time))
    return cut


def _conditioned_channels(inputs: Inputs) -> list[Channel]:
    traces = [trace for trace in inputs.measurement().traces if trace.status != "off"]
    channels = []
    for name, trace in zip(unique_names(trace.name for trace in traces), traces, strict=True):
        unit = "strain" if trace.dimension == dim.STRAIN else trace.dimension.base or None
        channels.append(Channel(name, trace.samples, unit, trace.sample_rate, trace.start_time))
    return channels


ANALYSIS = Analysis("convert", ConvertParameters, compute, setup="optional")
