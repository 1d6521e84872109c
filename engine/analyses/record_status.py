"""What a live session has to say, in the same words on the command line and in the window."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.acquire.alarms import Raised
from engine.acquire.recorder import Recorder
from engine.acquire.session import Event, Session
from engine.analyses.base import Tone
from engine.analyses.record_watch import Readings, Watch
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem, format_life, format_number
from engine.core.errors import counted, listing
from engine.core.presentation import Column, Table

# An identified mode within this share of the dominant frequency gives it its number.
_SAME_FREQUENCY = 0.08
CAUSES = {
    "bad data": "lines or frames that could not be read",
    "counter": "jumps of the stream's counter",
    "silence": "silences",
    "disconnection": "disconnections",
    "overrun": "overruns of the device's buffer",
    "slow disk": "a disk that did not keep up",
}


def clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}" if minutes >= 60 else f"{minutes}:{rest:02d}"


def dominant_mode(watch: Watch) -> tuple[int, str] | None:
    """The number and the name of the identified mode at the dominant frequency."""
    review, frequency = watch.reviews.get("modes"), watch.readings and watch.readings.dominant_frequency
    if not (review and review.result and frequency):
        return None
    found = zip(getattr(review.result, "modes", ()), getattr(review.result, "pairings", ()), strict=True)
    near = [(m.energy_share, p) for m, p in found if p and abs(m.frequency / frequency - 1) < _SAME_FREQUENCY]
    pairing = max(near, key=lambda item: item[0])[1] if near else None
    return pairing and (pairing.number, pairing.name)


def activity(watch: Watch) -> str:
    """What is happening, in a few words."""
    session, recorder = watch.session, watch.session.recorder
    name = session.source.name
    if session.state == "connecting":
        return f"Connecting to {name}" + (f": {session.detail}" if session.detail else "")
    if session.state == "closed":
        return f"{name} has ended" if session.source.ended else "Not connected"
    trouble = {
        "waiting": f"waiting for the first sample from {name}",
        "silent": f"{name} has fallen silent",
        "reconnecting": f"{name} is disconnected; trying again",
    }.get(session.state, "")
    parts = [_run_activity(recorder, watch) if recorder and session.is_recording else "", trouble]
    text = "; ".join(filter(None, parts)) or "Live, not recording"
    return text if text.startswith(name) else text[0].upper() + text[1:]


def _run_activity(recorder: Recorder, watch: Watch) -> str:
    if recorder.writer:
        seconds = recorder.writer.taken / watch.session.source.rate
        return f"Recording {recorder.destination.run.name}, {clock(seconds)}"
    return {"zeroing": "Taking the zero", "armed": "Armed, waiting for the trigger"}.get(recorder.state, "")


def headline(watch: Watch) -> tuple[str, Tone]:
    text, state = activity(watch), watch.session.state
    if state == "live" and watch.readings and (frequency := watch.readings.dominant_frequency):
        mode = dominant_mode(watch)
        text += f". Dominant frequency {dim.FREQUENCY.format(frequency)}" + (f", {mode[1]}" if mode else "")
    if state in ("silent", "reconnecting"):
        return text, "danger"
    return text, "good" if watch.session.is_recording else "neutral"


def counts_line(session: Session) -> str:
    """Since connecting."""
    if (stream := session.source.stream) is None:
        return ""
    faults = {
        "bad line": session.source.bad_lines,
        "overrun": session.gaps["overrun"],
        "disconnection": session.disconnections,
    }
    rate = (
        f"about {format_number(session.source.rate)}"
        if stream.rate_is_estimated
        else f"{stream.sample_rate:g}"
    )
    parts = [
        f"{counted(len(stream.names), 'channel')} at {rate} Hz",
        f"{counted(session.lost_samples, 'sample')} lost",
        *(counted(count, name) for name, count in faults.items() if count),
    ]
    return ", ".join(parts)


def alarm_line(raised: Sequence[Raised]) -> str:
    """Those that nobody has seen come first."""
    if not raised:
        return ""
    ordered = sorted(raised, key=lambda each: (each.acknowledged, not each.active))
    texts = [each.text + ("" if each.active else " (cleared)") for each in ordered[:3]]
    return f"{counted(len(raised), 'alarm')}: {'; '.join(texts)}" + ("; …" if len(raised) > 3 else "")


def damage_line(readings: Readings, units: UnitSystem = "si") -> str:
    if not readings.fatigue or (worst := readings.fatigue.worst) is None:
        return ""
    gauge, fatigue = readings.binding.sensors[worst], readings.fatigue
    return (
        f"Run's fatigue damage {format_number(fatigue.damage[worst])} at {gauge.name} "
        f"({dim.LENGTH.format(gauge.position, units)}): a life of {format_life(1 / fatigue.per_year[worst])}"
    )


def run_warnings(recorder: Recorder) -> list[str]:
    writer, warnings = recorder.writer, [recorder.disk_warning]
    if writer:
        if lost := sum(writer.lost.values()):
            causes = listing(f"{count:,} to {CAUSES[cause]}" for cause, count in writer.lost.items())
            warnings.append(f"{counted(lost, 'sample')} of the run lost, and stored as gaps: {causes}.")
        if recorder.pre_trigger < 0.99 * recorder.plan.pre_trigger:
            warnings.append(
                f"Only {recorder.pre_trigger:.3g} s of the {recorder.plan.pre_trigger:g} s of pre-trigger "
                "were there to keep."
            )
        warnings += writer.warnings
    return list(filter(None, warnings))


def notes_and_warnings(watch: Watch, units: UnitSystem = "si") -> tuple[list[str], list[str]]:
    """While it runs. A verdict of damage is the first warning, and any other verdict a note."""
    session, review = watch.session, watch.reviews.get("damage")
    verdict = review.result if review else None
    is_damaged = verdict is not None and verdict.tone() == "danger"
    notes = (
        counts_line(session),
        f"Zeroed by {session.zero.path.name}" if session.zero else "",
        damage_line(watch.readings, units) if watch.readings else "",
        verdict.headline(units) if verdict and not is_damaged else "",
    )
    warnings = (
        verdict.headline(units) if verdict and is_damaged else "",
        f"It cannot be reached: {session.detail}" if session.state == "reconnecting" else "",
        *(run_warnings(session.recorder) if session.recorder else ()),
        f"No damage verdict. {review.problem}" if review and review.problem else "",
        *session.source.warnings(),
        *watch.warnings(),
    )
    return list(filter(None, notes)), list(filter(None, warnings))


def sensor_table(readings: Readings, units: UnitSystem = "si") -> Table:
    sensors, vitals = readings.binding.sensors, readings.vitals
    shown = [sensor.dimension.shown_in(units) for sensor in sensors]
    sizes = np.array([unit.size for unit in shown])
    columns = [
        Column("Sensor", [sensor.name for sensor in sensors]),
        Column("Health", vitals.statuses),
        Column("Mean", vitals.mean / sizes, dim.NUMBER),
        Column("RMS", vitals.rms / sizes, dim.NUMBER),
        Column("Largest", vitals.level / sizes, dim.NUMBER),
        Column("Unit", [unit.symbol for unit in shown]),
    ]
    if any(sensor.position is not None for sensor in sensors):
        columns.insert(1, Column("Position", [sensor.position for sensor in sensors], dim.LENGTH))
    if readings.fatigue and readings.fatigue.worst is not None:
        columns += [
            Column("Run's damage", readings.fatigue.damage, dim.NUMBER, 3),
            Column("Damage rate", readings.fatigue.per_year, dim.PER_YEAR, 3),
        ]
    return Table("Sensors over the last seconds", tuple(columns), tuple(range(len(sensors))))


def log_table(events: Sequence[Event]) -> Table:
    columns = (
        Column("Time", [event.time.strftime("%Y-%m-%d %H:%M:%S") for event in events]),
        Column("Event", [event.kind for event in events]),
        Column("Details", [event.text for event in events]),
    )
    return Table("Log", columns)
