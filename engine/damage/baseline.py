"""A baseline: healthy records of one riser and one layout, and what they teach about each line of sensors."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.core.errors import InputError, counted, listing
from engine.core.progress import Progress
from engine.core.setup import Setup
from engine.damage.calibration import Calibration, calibrate
from engine.damage.lines import SAME_POSITION, Gauge, Line, Observation

# Tension and current change from run to run, so they do not identify a riser.
_RISER_UNITS = {
    "length": " m",
    "outer_diameter": " m",
    "inner_diameter": " m",
    "mass": " kg/m",
    "bending_stiffness": " N·m²",
    "supports": "",
    "datum": "",
}
_SAME_PROPERTY = 0.01
_SAME_ANGLE = 2.0
_REMEDY = "A baseline must come from this riser, with the same sensors"


@dataclass(frozen=True, eq=False)
class Baseline:
    riser: Mapping[str, Any]
    observations: tuple[Observation, ...]
    calibrations: dict[int, Calibration | None] = field(default_factory=dict)
    """By the line's number. Each is learnt when it is first needed."""
    _learning: threading.Lock = field(default_factory=threading.Lock, init=False, repr=False)

    @property
    def lines(self) -> tuple[Line, ...]:
        return self.observations[0].lines

    def warnings(self) -> list[str]:
        still = [each.name for each in self.observations if not any(map(len, each.components))]
        notes = [warning for each in self.observations for warning in each.warnings]
        return (
            [*notes, f"Left out of the baseline, for want of vibration: {listing(still)}."]
            if still
            else notes
        )

    def calibration(self, number: int, progress: Progress) -> Calibration | None:
        while not self._learning.acquire(timeout=0.1):
            progress.check()
        try:
            if number not in self.calibrations:
                records = [observation.components[number] for observation in self.observations]
                self.calibrations[number] = calibrate(self.lines[number], records, progress)
            return self.calibrations[number]
        finally:
            self._learning.release()


def riser_identity(setup: Setup) -> dict[str, Any]:
    return {key: value for key in _RISER_UNITS if (value := getattr(setup.riser, key)) is not None}


def check_riser(theirs: Mapping[str, Any], setup: Setup) -> None:
    """Refuse another riser. A property that only one side states is no difference."""
    differences = []
    for key, ours in riser_identity(setup).items():
        other, unit = theirs.get(key, ours), _RISER_UNITS[key]
        if isinstance(ours, str):
            if ours != other:
                differences.append(f"its {key} is {other}, not {ours}")
        elif not math.isclose(ours, other, rel_tol=_SAME_PROPERTY):
            differences.append(f"its {key} is {other:g}{unit}, not {ours:g}{unit}")
    if differences:
        raise InputError(f"this baseline is of another riser: {'; '.join(differences)}", remedy=_REMEDY)


def check_layout(theirs: Sequence[Line], ours: Sequence[Line]) -> None:
    old, new = ([gauge for line in lines for gauge in line.gauges] for lines in (theirs, ours))
    if len(old) != len(new):
        refuse_layout(f"it has {counted(len(old), 'bending sensor')}, and the setup {len(new)}")
    for before, now in zip(old, new, strict=True):
        turn = abs((before.angle - now.angle + 180) % 360 - 180)
        if (
            before.kind != now.kind
            or abs(before.position - now.position) > SAME_POSITION
            or turn > _SAME_ANGLE
        ):
            refuse_layout(f"it has {_described(before)}, where the setup has {_described(now)} ({now.name})")
    if [len(line.gauges) for line in theirs] != [len(line.gauges) for line in ours]:
        refuse_layout("its sensors fall into other planes of bending")


def refuse_layout(difference: str) -> None:
    raise InputError(f"this baseline has another layout of sensors: {difference}", remedy=_REMEDY)


def _described(gauge: Gauge) -> str:
    return f"{gauge.kind} at {gauge.position:g} m and {gauge.angle:g}°"
