"""Saving healthy records as a baseline, so that a verdict needs neither them nor their calibration again."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analyses.base import Analysis, Inputs, Result
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError, counted
from engine.core.parameters import REQUIRED, Parameters, param
from engine.core.presentation import Column, Table
from engine.core.progress import Progress
from engine.core.sensor import RESPONSE_KINDS

if TYPE_CHECKING:
    from engine.damage.baseline import Baseline

_ADVISED_RECORDS = 5
# Records whose frequencies lie within this share of each other were made in much the same current.
_SAME_CURRENT = 0.05


class BaselineParameters(Parameters):
    records: tuple[Path, ...] = param(
        (), "Healthy records", "More healthy records, and last any saved baseline to extend.", positional=True
    )
    out: Path = param(REQUIRED, "Save as", "The baseline's file, such as baseline.json.", output=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class BaselineResult(Result):
    path: Path
    baseline: Baseline

    def headline(self, units: UnitSystem = "si") -> str:
        records = counted(len(self.baseline.observations), "healthy record")
        return f"Saved a baseline of {records} as {self.path.name}"

    def values(self) -> dict[str, Any]:
        return {"path": self.path, "records": _rows(self.baseline)}

    def tables(self) -> list[Table]:
        rows = _rows(self.baseline)
        columns = (
            Column("Record", [row["name"] for row in rows]),
            Column("Duration", [row["duration_s"] for row in rows], dim.TIME),
            Column("Frequency", [row["frequency_hz"] for row in rows], dim.FREQUENCY, 3),
            Column("Highest score", [row["score"] for row in rows], dim.NUMBER, decimals=1),
        )
        return [Table("Healthy records", columns)]


def _rows(baseline: Baseline) -> list[dict[str, Any]]:
    rows = []
    for number, each in enumerate(baseline.observations):
        scores = [
            float(calibration.healthy_scores[calibration.records == number].max())
            for calibration in baseline.calibrations.values()
            if calibration and number in calibration.records
        ]
        frequency = min((float(part.frequencies[0]) for part in each.components if len(part)), default=None)
        rows.append(
            {
                "name": each.name,
                "duration_s": each.duration,
                "frequency_hz": frequency,
                "score": max(scores, default=None),
            }
        )
    return rows


def compute(inputs: Inputs, parameters: BaselineParameters, progress: Progress) -> BaselineResult:
    from engine.analyses.damage_inputs import load_baseline, observe_inputs
    from engine.damage.baseline import Baseline, riser_identity
    from engine.damage.baseline_file import is_baseline_file, write_baseline

    out = parameters.out
    if out.is_file() and out.stat().st_size and not is_baseline_file(out):
        raise InputError("this file exists and is not a baseline", file=out, remedy="Save under another name")
    own = observe_inputs(inputs, progress.part(0.0, 0.1)) if inputs.record else None
    baseline = None
    if parameters.records or own is None:
        lines = own.lines if own else ()
        baseline = load_baseline(parameters.records, inputs, inputs.selection, progress.part(0.1, 0.4), lines)
    if own or baseline is None:
        observations = [*filter(None, [own]), *(baseline.observations if baseline else ())]
        distinct = {each.fingerprint(): each for each in observations}
        baseline = Baseline(riser_identity(inputs.setup), tuple(distinct.values()))
    count = len(baseline.lines)
    for number in range(count):
        baseline.calibration(
            number, progress.part(0.4 + 0.6 * number / count, 0.4 + 0.6 * (number + 1) / count)
        )
    frequencies = [row["frequency_hz"] for row in _rows(baseline) if row["frequency_hz"]]
    if not frequencies:
        raise InputError(
            "none of these records shows vibration above its noise", remedy="Record while the riser vibrates"
        )
    write_baseline(baseline, out)
    warnings = list(baseline.warnings())
    if len(frequencies) < _ADVISED_RECORDS:
        warnings.append(f"{_ADVISED_RECORDS} or more records, at different currents, make a better baseline.")
    elif np.ptp(frequencies) < _SAME_CURRENT * max(frequencies) and inputs.setup.water.density:
        warnings.append("All these records vibrate at one frequency. Add some at other currents.")
    return BaselineResult(path=out, baseline=baseline, warnings=tuple(warnings))


ANALYSIS = Analysis("baseline", BaselineParameters, compute, record="optional", sensor_kinds=RESPONSE_KINDS)
