"""From a source's address, such as "serial:COM3", to the source."""

from __future__ import annotations

from engine.acquire.ni_source import NiSource
from engine.acquire.replay import ReplaySource, SimulatedSource
from engine.acquire.serial_source import SerialSource
from engine.acquire.source import Source
from engine.core.errors import InputError
from engine.core.setup import Setup
from engine.io import ReadOptions


def source_at(
    address: str,
    setup: Setup | None = None,
    *,
    sample_rate: float | None = None,
    baud_rate: int | None = None,
    pace: float = 1.0,
    speed: float | None = None,
    duration: float | None = None,
    read_options: ReadOptions | None = None,
) -> Source:
    """Nothing is opened yet. Each kind of source takes those of the options that apply to it."""
    setup = setup or Setup()
    kind, _, place = address.strip().partition(":")
    kind = kind.lower()
    if kind == "serial" and place:
        return SerialSource(place, setup, sample_rate=sample_rate, baud_rate=baud_rate)
    if kind == "ni" and place:
        return NiSource(place, setup, sample_rate=sample_rate)
    if kind == "replay" and place:
        return ReplaySource(place, setup, sample_rate=sample_rate, pace=pace, options=read_options)
    if kind == "simulate" and not place:
        return SimulatedSource(setup, sample_rate=sample_rate, pace=pace, speed=speed, duration=duration)
    raise InputError(
        f"'{address}' is not a source",
        remedy="Give serial:PORT, serial:socket://HOST:PORT, ni:DEVICE, replay:FILE or simulate",
    )
