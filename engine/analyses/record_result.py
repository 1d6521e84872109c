"""The account of a finished run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from engine.acquire.recorder import Recorder
from engine.acquire.session import Event
from engine.acquire.vitals import FAULTS
from engine.analyses.base import Result, Tone
from engine.analyses.record_figures import spectrum_figure, waterfall_figure
from engine.analyses.record_review import Review
from engine.analyses.record_status import damage_line, dominant_mode, log_table, run_warnings, sensor_table
from engine.analyses.record_watch import Readings, Watch
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import counted, listing
from engine.core.presentation import Figure, Table
from engine.io.formats.catalog import RECORD_SUFFIXES

_ENDINGS = {
    "hand": "Stopped by hand",
    "duration": "Stopped after its duration",
    "quiet": "Stopped when the signal fell quiet",
    "source": "Stopped at the end of the source",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordResult(Result):
    files: tuple[Path, ...]
    zero_file: Path | None
    run: int | None
    ending: str
    samples: int
    """Of each channel, the lost ones included."""
    lost: Mapping[str, int]
    gaps: Mapping[str, int]
    bad_lines: int
    disconnections: int
    sample_rate: float | None
    readings: Readings | None
    mode: tuple[int, str] | None
    reviews: Mapping[str, Review]
    events: tuple[Event, ...]

    @property
    def lost_samples(self) -> int:
        return sum(self.lost.values())

    def headline(self, units: UnitSystem = "si") -> str:
        if not self.files:
            return "Nothing was recorded"
        length = f" ({dim.TIME.format(self.samples / self.sample_rate)})" if self.sample_rate else ""
        more = f" and {counted(len(self.files) - 1, 'more file')}" if len(self.files) > 1 else ""
        lost = f"{self.lost_samples:,} of them lost" if self.lost_samples else "none lost"
        return f"Recorded {counted(self.samples, 'sample')}{length} to {self.files[0]}{more}, {lost}"

    def tone(self) -> Tone:
        return "good" if self.files and not self.lost_samples else "warning"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        notes = [_ENDINGS.get(self.ending, "") if self.files else ""]
        if readings := self.readings:
            rate = f" at {self.sample_rate:.8g} Hz" if self.sample_rate else ""
            notes.append(counted(len(readings.binding.stream.names), "channel") + rate)
            if frequency := readings.dominant_frequency:
                mode = f", {self.mode[1]}" if self.mode else ""
                notes.append(f"Dominant frequency at the end {dim.FREQUENCY.format(frequency)}{mode}")
            notes.append(damage_line(readings, units))
        notes += [
            f"Last {r.seconds:.3g} s: {r.result.headline(units)}" for r in self.reviews.values() if r.result
        ]
        notes.append(f"Zero in {self.zero_file}" if self.zero_file else "")
        return list(filter(None, notes))

    def values(self) -> dict[str, Any]:
        readings = self.readings
        sensors, fatigue = (
            readings.binding.sensors if readings else (),
            readings.fatigue if readings else None,
        )
        results = {name: review.result.to_json() for name, review in self.reviews.items() if review.result}
        return {
            "samples": self.samples,
            "lost_samples": self.lost_samples,
            "bad_lines": self.bad_lines,
            "overruns": self.gaps.get("overrun", 0),
            "disconnections": self.disconnections,
            "gaps": sum(self.gaps.values()),
            "path": next(iter(self.files), None),
            "files": self.files,
            "zero_file": self.zero_file,
            "run": self.run,
            "stopped_by": self.ending,
            "sample_rate_hz": self.sample_rate,
            "channels": [sensor.name for sensor in sensors],
            "positions_m": [sensor.position for sensor in sensors],
            "status": [status or None for status in readings.vitals.statuses] if readings else [],
            "rms": readings.vitals.rms if readings else [],
            "fatigue_damage": fatigue.damage if fatigue else [None] * len(sensors),
            "damage_per_year": fatigue.per_year if fatigue else [None] * len(sensors),
            "dominant_frequency_hz": readings.dominant_frequency if readings else None,
            "dominant_mode": self.mode[0] if self.mode else None,
            "modes": results.get("modes"),
            "damage": results.get("damage"),
            "events": [
                {
                    "time": event.time.isoformat(timespec="milliseconds"),
                    "event": event.kind,
                    "text": event.text,
                }
                for event in self.events
            ],
        }

    def tables(self) -> list[Table]:
        return [*([sensor_table(self.readings)] if self.readings else []), log_table(self.events)]

    def figures(self) -> list[Figure]:
        if not (self.readings and (spectra := self.readings.spectra)):
            return []
        binding = self.readings.binding
        return [spectrum_figure(spectra, binding, None, None), waterfall_figure(spectra, binding, None)]


def result_of(watch: Watch, recorder: Recorder, last_state: str) -> RecordResult:
    """`last_state` is the session's just before it was closed."""
    session, writer = watch.session, recorder.writer
    events = tuple(session.log.copy())
    warnings = [*_own_warnings(watch, recorder, last_state), *run_warnings(recorder)]
    if alarms := [event.text for event in events if event.kind == "alarm"]:
        warnings.append(f"{counted(len(alarms), 'alarm')} raised, the first: {alarms[0][:200]}.")
    warnings += [*session.source.warnings(), *watch.warnings()]
    warnings += [f"No live {name} result. {r.problem}" for name, r in watch.reviews.items() if r.problem]
    return RecordResult(
        files=writer.paths if writer else (),
        zero_file=recorder.zero.path if recorder.zero else None,
        run=recorder.destination.number if writer else None,
        ending=recorder.ending,
        samples=writer.samples if writer else 0,
        lost=dict(writer.lost) if writer else {},
        gaps=dict(writer.gaps) if writer else {},
        bad_lines=recorder.bad_lines,
        disconnections=session.disconnections,
        sample_rate=writer.rate if writer else None,
        readings=watch.readings,
        mode=dominant_mode(watch),
        reviews=watch.reviews,
        events=events,
        warnings=tuple(warnings),
    )


def _own_warnings(watch: Watch, recorder: Recorder, last_state: str) -> list[str]:
    session, warnings = watch.session, []
    if not session.history:
        warnings.append(f"No sample came from {session.source.name}, so no file was made.")
    elif not recorder.writer:
        waited = "the zero was taken" if recorder.plan.zero_for and not recorder.zero else "the trigger came"
        warnings.append(f"It was stopped before {waited}, so there is no run.")
    elif last_state in ("silent", "reconnecting"):
        what = "silent" if last_state == "silent" else "disconnected"
        warnings.append(f"The instrument was {what} at the end. The run ends with its last sample.")
    if recorder.bad_lines:
        warnings.append(f"Lines or frames that could not be read: {recorder.bad_lines:,}.")
    if readings := watch.readings:
        pairs = zip(readings.binding.sensors, readings.vitals.statuses, strict=True)
        if faulty := [f"{sensor.name} ({status})" for sensor, status in pairs if status in FAULTS[:4]]:
            warnings.append(f"Faulty at the end: {listing(faulty)}.")
    suffix = recorder.destination.run.suffix.lower()
    if recorder.writer and suffix in RECORD_SUFFIXES and suffix not in (".h5", ".hdf5", ".hdf"):
        warnings.append(
            f"The file is HDF5, although its name ends in {suffix}. The convert command changes that."
        )
    return warnings
