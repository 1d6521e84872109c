"""Alarms on level, RMS, damage rate and sensor health, with hysteresis and acknowledgement."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from engine.acquire.binding import Binding, LiveSensor
from engine.acquire.vitals import FAULTS, Vitals
from engine.core import dimensions as dim
from engine.core.acquisition import Alarm
from engine.core.errors import InputError
from engine.core.record import Floats
from engine.core.units import conversion

# A sensor's alarm clears once it has been sound for this long: the hysteresis of a state.
_SOUND_SECONDS = 3.0
_NAMES = {"level": "Level", "rms": "RMS", "damage-rate": "Damage rate", "health": "Health"}


@dataclass(frozen=True)
class Raised:
    """It stays listed until it has both cleared and been acknowledged."""

    on: str
    sensor: str
    text: str
    active: bool = True
    acknowledged: bool = False


@dataclass(frozen=True)
class _Check:
    alarm: Alarm
    index: int
    sensor: LiveSensor
    limit: float

    @property
    def key(self) -> tuple[Alarm, str]:
        return self.alarm, self.sensor.name


class Alarms:
    """`log(kind, text)` is told of each change: "alarm", "cleared" or "acknowledged"."""

    def __init__(self, log: Callable[[str, str], None]) -> None:
        self.warnings: tuple[str, ...] = ()
        self._log = log
        self._checks: list[_Check] = []
        self._raised: dict[tuple[Alarm, str], Raised] = {}
        self._last_fault: dict[str, float] = {}
        self._lock = threading.Lock()

    @property
    def raised(self) -> tuple[Raised, ...]:
        with self._lock:
            return tuple(self._raised.values())

    @property
    def needs_damage_rate(self) -> bool:
        return any(check.alarm.on == "damage-rate" for check in self._checks)

    def bind(self, binding: Binding, counted: Sequence[int]) -> None:
        """Take the setup's alarms. `counted` are the sensors that have a damage rate."""
        declared = binding.setup.acquisition.alarm
        usual = () if any(alarm.on == "health" for alarm in declared) else (Alarm(on="health"),)
        checks, warnings = [], []
        for number, alarm in enumerate((*declared, *usual), 1):
            found = _checks(alarm, binding, counted)
            if not found and number <= len(declared):
                warnings.append(
                    f"Alarm {number}, on {alarm.on}, watches nothing: no sensor has its channel, unit"
                    + (" and a damage rate." if alarm.on == "damage-rate" else " and kind.")
                )
            checks += found
        with self._lock:
            kept = {check.key for check in checks}
            self._raised = {key: raised for key, raised in self._raised.items() if key in kept}
            self._checks, self.warnings = checks, tuple(warnings)

    def update(self, vitals: Vitals, damage_rate: Floats, now: float) -> None:
        """A value that is not known changes nothing. `now` is in seconds."""
        values = {"level": vitals.level, "rms": vitals.rms, "damage-rate": damage_rate}
        changes: dict[str, list[Raised]] = {"alarm": [], "cleared": []}
        with self._lock:
            for check in self._checks:
                before, name = self._raised.get(check.key), check.sensor.name
                if check.alarm.on == "health":
                    status = vitals.statuses[check.index]
                    if exceeds := status in FAULTS:
                        self._last_fault[name] = now
                    clears = bool(status) and now - self._last_fault.get(name, now) >= _SOUND_SECONDS
                else:
                    value = float(values[check.alarm.on][check.index])
                    exceeds, clears = value > check.limit, value < check.limit * (1 - check.alarm.hysteresis)
                if exceeds and not (before and before.active):
                    text = f"{name}: {status}" if check.alarm.on == "health" else _excess(check, value)
                    self._raised[check.key] = Raised(check.alarm.on, name, text)
                    changes["alarm"].append(self._raised[check.key])
                elif clears and before and before.active:
                    self._raised[check.key] = replace(before, active=False)
                    changes["cleared"].append(before)
            self._forget_finished()
        for kind, changed in changes.items():
            self._tell(kind, changed)

    def acknowledge(self) -> None:
        with self._lock:
            waiting = [raised for raised in self._raised.values() if not raised.acknowledged]
            self._raised = {key: replace(raised, acknowledged=True) for key, raised in self._raised.items()}
            self._forget_finished()
        self._tell("acknowledged", waiting)

    def _forget_finished(self) -> None:
        self._raised = {
            key: each for key, each in self._raised.items() if each.active or not each.acknowledged
        }

    def _tell(self, kind: str, changed: Sequence[Raised]) -> None:
        """Sensors that change together share an entry, or a pulled cable would fill the log."""
        for on in dict.fromkeys(raised.on for raised in changed):
            texts = [
                raised.text if kind == "alarm" else raised.sensor for raised in changed if raised.on == on
            ]
            self._log(kind, f"{_NAMES[on]} of {'; '.join(texts)}")


def _excess(check: _Check, value: float) -> str:
    dimension = dim.PER_YEAR if check.alarm.on == "damage-rate" else check.sensor.dimension
    return f"{check.sensor.name}: {dimension.format(value)}, over {dimension.format(check.limit)}"


def _checks(alarm: Alarm, binding: Binding, counted: Sequence[int]) -> list[_Check]:
    try:
        row = None if alarm.channel is None else binding.stream.record().index_of(alarm.channel)
    except InputError:
        row = -1
    checks = []
    for index, each in enumerate(binding.sensors):
        sensor = each.sensor
        named = alarm.channel is None or each.row == row or each.name == alarm.channel
        of_kind = alarm.kind is None or alarm.kind in (each.kind, sensor and sensor.kind)
        # A spare input that the setup leaves out may well be dead.
        wanted = sensor.enabled if sensor else alarm.channel is not None or not binding.setup.sensor
        possible = alarm.on != "damage-rate" or index in counted
        if named and of_kind and wanted and possible and not math.isnan(limit := _limit(alarm, each)):
            checks.append(_Check(alarm, index, each, limit))
    return checks


def _limit(alarm: Alarm, sensor: LiveSensor) -> float:
    """In the sensor's base unit, or NaN where the alarm's unit is one of another quantity."""
    limit = alarm.limit or 0.0
    if alarm.unit is None or alarm.on in ("health", "damage-rate"):
        return limit
    if sensor.kind in (None, "other"):
        return limit if alarm.unit == sensor.dimension.base else math.nan
    try:
        scale, offset = conversion(alarm.unit, sensor.dimension)
    except InputError:
        return math.nan
    return limit * scale + (offset if alarm.on == "level" else 0.0)
