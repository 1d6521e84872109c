"""What can be recorded from: serial ports and NI devices, and a look at what a port sends."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from engine.acquire.ni_driver import NiDevice, ni_devices
from engine.acquire.serial_source import SerialSource, serial_ports
from engine.acquire.session import Session
from engine.analyses.base import Analysis, Inputs, Result
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError, counted, listing
from engine.core.parameters import Parameters, param
from engine.core.presentation import Column, Table
from engine.core.progress import Progress
from engine.core.setup import Setup

_SHOWN_LINES = 20


class SourcesParameters(Parameters):
    peek: str | None = param(
        None, "Peek at", "Show the raw lines of this serial port, or of socket://HOST:PORT.", blank="none"
    )
    duration: float = param(2.0, "Duration", "Of the peek.", dimension=dim.TIME, gt=0, le=3600)
    baud_rate: int | None = param(
        None, "Baud rate", "For the peek.", ge=50, le=100_000_000, blank="the setup's, or 115200"
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class SourcesResult(Result):
    ports: tuple[tuple[str, str], ...]
    devices: tuple[NiDevice, ...]
    raw_lines: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    """What was made of the raw lines."""

    def headline(self, units: UnitSystem = "si") -> str:
        return f"{counted(len(self.ports), 'serial port')} and {counted(len(self.devices), 'NI device')}"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        if self.channels:
            return [
                f"The lines are read as {counted(len(self.channels), 'channel')}: {listing(self.channels)}"
            ]
        return ["replay:FILE and simulate need no hardware"]

    def values(self) -> dict[str, Any]:
        return {
            "serial": [{"source": f"serial:{name}", "description": text} for name, text in self.ports],
            "ni": [
                {"source": f"ni:{d.name}", "product": d.product, "channels": d.channels} for d in self.devices
            ],
            "raw_lines": self.raw_lines,
            "channels": self.channels,
        }

    def tables(self) -> list[Table]:
        ports = (
            Column("Source", [f"serial:{name}" for name, _ in self.ports]),
            Column("Description", [description for _, description in self.ports]),
        )
        devices = (
            Column("Source", [f"ni:{device.name}" for device in self.devices]),
            Column("Product", [device.product for device in self.devices]),
            Column("Inputs", [listing(device.channels, limit=32) for device in self.devices]),
        )
        lines = (Column("As received", self.raw_lines),)
        return [Table("Serial ports", ports), Table("NI devices", devices), Table("Raw lines", lines)]


def compute(inputs: Inputs, parameters: SourcesParameters, progress: Progress) -> SourcesResult:
    warnings, devices = [], []
    lines, channels = list[str](), tuple[str, ...]()
    if parameters.peek:
        source = _listen(parameters.peek, inputs.setup, parameters, progress)
        lines, channels = source.raw_lines()[-_SHOWN_LINES:], source.stream.names if source.stream else ()
        warnings += source.warnings() if lines else [f"Nothing came in {parameters.duration:g} s."]
    try:
        devices = ni_devices(inputs.setup.acquisition.ni.server)
    except InputError as error:
        warnings.append(str(error))
    return SourcesResult(
        ports=tuple(serial_ports()),
        devices=tuple(devices),
        raw_lines=tuple(lines),
        channels=channels,
        warnings=tuple(warnings),
    )


def _listen(port: str, setup: Setup, parameters: SourcesParameters, progress: Progress) -> SerialSource:
    source = SerialSource(port.removeprefix("serial:"), setup, baud_rate=parameters.baud_rate)
    session, began = Session(source), time.monotonic()
    session.start()
    try:
        while not session.wait(0.05) and (share := (time.monotonic() - began) / parameters.duration) < 1:
            progress.update(share, "Listening")
    finally:
        session.close()
        session.wait()
    if session.error:
        raise session.error
    return source


ANALYSIS = Analysis("sources", SourcesParameters, compute, record="unused", setup="optional")
