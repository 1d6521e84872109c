"""Sources that need no hardware: any record played back, and the simulator."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import numpy as np

from engine.acquire.source import Block, Source, Stream
from engine.core.errors import InputError, listing
from engine.core.progress import Progress
from engine.core.record import GIVE_SAMPLE_RATE, Channel, Floats, Record
from engine.core.setup import Setup
from engine.io import ReadOptions, read_record
from engine.io.setup_file import parse_setup

_TICK = 0.02
_BATCH_VALUES = 1 << 19
_KEPT_METADATA = ("origin", "sensors", "simulation", "conditioned", "zero")
_SIMULATED_SECONDS = 120.0
_SIMULATED_VALUES = 1 << 24


class _Paced(Source):
    """Hands out samples as the clock makes them due, `pace` times as fast as they were taken."""

    patient = True

    def __init__(self, name: str, pace: float) -> None:
        super().__init__(name)
        self._pace = pace
        self._length = math.inf
        self._sent = 0
        self._began: float | None = None
        self._notes: list[str] = []

    def read(self) -> Sequence[Block]:
        assert self.stream is not None
        self._began = self._began or time.monotonic()
        speed, most = self.stream.sample_rate * self._pace, max(_BATCH_VALUES // len(self.stream.names), 1)
        if (time.monotonic() - self._began) * speed < self._sent + most:
            time.sleep(_TICK)
        due = int(min((time.monotonic() - self._began) * speed, self._sent + most, self._length))
        start, self._sent, self.ended = self._sent, due, due == self._length
        return (Block(self._samples(start, due)),) if due > start else ()

    def warnings(self) -> list[str]:
        return self._notes

    def _samples(self, start: int, stop: int) -> Floats:
        raise NotImplementedError


class ReplaySource(_Paced):
    def __init__(
        self,
        path: str | Path,
        setup: Setup,
        *,
        sample_rate: float | None = None,
        pace: float = 1.0,
        options: ReadOptions | None = None,
    ) -> None:
        super().__init__(f"replay:{Path(path).name}", pace)
        self._path, self._options = path, options
        self._given_rate, self._setup_rate = sample_rate, setup.record.sample_rate
        self._channels: list[tuple[Channel, float, float]] = []
        """Each with its own place at the first sample, and its samples for each of the stream's."""

    def open(self, progress: Progress) -> None:
        record = read_record(self._path, options=self._options, progress=progress)
        rates = [self._given_rate or c.sample_rate or self._setup_rate or 0.0 for c in record.channels]
        if not all(rates):
            raise InputError(
                "the record has no time column and no sample rate",
                file=self._path,
                remedy=GIVE_SAMPLE_RATE,
            )
        rate, start = max(rates), min(channel.start_time for channel in record.channels)
        self._channels = [
            (channel, (start - channel.start_time) * own, own / rate)
            for channel, own in zip(record.channels, rates, strict=True)
        ]
        self._length = max(int((len(c) - 1 - first) / step + 1e-6) + 1 for c, first, step in self._channels)
        self._notes = list(record.warnings)
        if moved := [channel.name for channel, first, step in self._channels if first or step != 1]:
            self._notes.append(f"Interpolated to the stream's {rate:g} Hz: {listing(moved)}.")
        self.stream = _stream_of(record, rate)

    def _samples(self, start: int, stop: int) -> Floats:
        values = np.full((len(self._channels), stop - start), np.nan)
        for row, (channel, first, step) in zip(values, self._channels, strict=True):
            if not first and step == 1:
                part = channel.read(start, stop)
                row[: len(part)] = part
                continue
            places = np.round(first + step * np.arange(start, stop), 6)
            low = max(math.floor(places[0]), 0)
            if len(part := channel.read(low, max(math.ceil(places[-1]) + 1, low))):
                row[:] = np.interp(places, low + np.arange(len(part)), part, left=np.nan, right=np.nan)
        return values


class SimulatedSource(_Paced):
    """The setup's riser, or with none the towing-tank demo's. A stretch is simulated, and then repeats."""

    def __init__(
        self,
        setup: Setup,
        *,
        sample_rate: float | None = None,
        pace: float = 1.0,
        speed: float | None = None,
        duration: float | None = None,
    ) -> None:
        super().__init__("simulate", pace)
        self._given, self._rate, self._speed, self._duration = setup, sample_rate, speed, duration
        self._values: Floats = np.empty((0, 0))

    def open(self, progress: Progress) -> None:
        from engine.simulate import Settings, simulate

        setup = self._given
        if setup.riser == Setup().riser and not setup.sensor:
            text = (files("resources") / "demos" / "towing-tank.toml").read_text(encoding="utf-8")
            setup = parse_setup(text).changed(acquisition=setup.acquisition)
            self._notes.append("With no riser in the setup, the towing-tank demo's is simulated.")
        rate = self._rate or setup.record.sample_rate or 1.0
        longest = min(_SIMULATED_SECONDS, _SIMULATED_VALUES / rate / max(len(setup.sensor), 1))
        seconds = min(max(1.5 * (self._duration or math.inf), 5.0), longest)
        settings = Settings(duration=seconds, sample_rate=self._rate, speed=self._speed, noise=0.02)
        run = simulate(setup, settings, summary=False, progress=progress)
        progress.check()
        values = np.array([channel.read() for channel in run.record.channels])
        self._values = values[:, : _seam(values)]
        self._notes += run.warnings
        self.setup = run.setup
        self.stream = _stream_of(run.record, run.record.channels[0].sample_rate or rate)

    def _samples(self, start: int, stop: int) -> Floats:
        return np.take(self._values, np.arange(start, stop), axis=1, mode="wrap")


def _seam(values: Floats) -> int:
    """The place in the last third that is most like the beginning, so that repeating leaves no step."""
    late = 2 * values.shape[1] // 3
    spread = values.std(axis=1, keepdims=True) + 1e-30
    misfit = [(((values[:, late:] - values[:, [k]]) / spread) ** 2).sum(axis=0) for k in (0, 2)]
    return late + int((misfit[0][:-2] + misfit[1][2:]).argmin())


def _stream_of(record: Record, rate: float) -> Stream:
    metadata = {key: record.metadata[key] for key in _KEPT_METADATA if key in record.metadata}
    names, units = zip(*((channel.name, channel.unit) for channel in record.channels), strict=True)
    return Stream(names, units, rate, metadata=metadata)
