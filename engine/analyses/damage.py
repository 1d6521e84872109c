"""Is the riser damaged, and where? A verdict that holds when the current differs from the baseline's."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.damage_result import DamageResult, TrendPoint
from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.files import file_hash
from engine.core.parameters import Parameters, param
from engine.core.progress import Progress
from engine.core.sensor import RESPONSE_KINDS

if TYPE_CHECKING:
    from engine.damage.baseline import Baseline
    from engine.damage.comparison import Comparison
    from engine.damage.lines import Observation
    from engine.damage.verdict import Verdict


class ComparingParameters(Parameters):
    baseline: tuple[Path, ...] = param(
        (), "Baseline", "Healthy records, best about five at different currents, or a saved baseline."
    )
    false_alarm_rate: float = param(
        0.01,
        "False-alarm rate",
        "The share of healthy records that may be called damaged.",
        dimension=dim.FRACTION,
        ge=1e-6,
        le=0.5,
    )
    baseline_start: float | None = param(
        None,
        "Baseline start",
        "Start of the time range in each healthy record.",
        dimension=dim.TIME,
        blank="first sample",
        advanced=True,
    )
    baseline_end: float | None = param(
        None, "Baseline end", "End of that range.", dimension=dim.TIME, blank="last sample", advanced=True
    )


class DamageParameters(ComparingParameters):
    trend: tuple[Path, ...] = param((), "Trend", "Other records to score, oldest first.", advanced=True)
    details: bool = param(
        True,
        "Published indices",
        "Also compare the strongest shapes by the published indices.",
        advanced=True,
    )


def compute(inputs: Inputs, parameters: DamageParameters, progress: Progress) -> DamageResult:
    from engine.analyses.damage_inputs import companion_selection, load_baseline, observe_inputs

    own = progress.part(0.0, 1 / (1 + 0.3 * len(parameters.trend)))
    observation = observe_inputs(inputs, own.part(0.0, 0.05))
    selection = companion_selection(inputs, parameters.baseline_start, parameters.baseline_end)
    baseline = load_baseline(parameters.baseline, inputs, selection, own.part(0.05, 0.3), observation.lines)
    verdict, comparison = _judged(observation, baseline, inputs, parameters, own.part(0.3, 1.0))
    rest = progress.part(1 / (1 + 0.3 * len(parameters.trend)), 1.0)
    warnings = [*verdict.warnings, *observation.warnings, *baseline.warnings()]
    trend = _trend(
        _point(observation.name, verdict, current=True), baseline, inputs, parameters, warnings, rest
    )
    if any(each.fingerprint() == observation.fingerprint() for each in baseline.observations):
        warnings.insert(0, "This record is itself part of the baseline, which is taken to be healthy.")
    warnings += [
        f"Sensor fault: the gain of {fault.gauge.name} at {fault.gauge.position:.4g} m has changed by "
        f"{fault.change:+.0%}, "
        + (f"and that of {fault.witness.name} beside it has not." if fault.witness else "which no flaw does.")
        for fault in verdict.sensor_faults
    ]
    return DamageResult(
        outcome=verdict,
        comparison=comparison,
        trend=trend,
        healthy_records=tuple(each.name for each in baseline.observations),
        false_alarm_rate=parameters.false_alarm_rate,
        position_axis=inputs.position_axis(),
        sensors=len(inputs.setup.sensor),
        warnings=tuple(warnings),
    )


def _judged(
    observation: Observation,
    baseline: Baseline,
    inputs: Inputs,
    parameters: DamageParameters,
    progress: Progress,
) -> tuple[Verdict, Comparison | None]:
    from engine.damage.few_sensors import compare_components, judge_by_modes
    from engine.damage.verdict import judge

    setup, direction, rate = inputs.setup, inputs.selection.direction, parameters.false_alarm_rate
    facing = [number for number, line in enumerate(observation.lines) if line.faces(direction)]
    if not facing:
        raise InputError(
            f"damage detection found no sensor that measures {direction} response",
            remedy="Choose the other direction, or check the sensors' kinds and angles",
        )
    verdict = judge(
        observation, baseline, setup, direction=direction, false_alarm_rate=rate, progress=progress
    )
    if verdict.leading and not parameters.details:
        return verdict, None
    longest = max(facing, key=lambda number: observation.lines[number].stations[-1])
    number = verdict.leading.number if verdict.leading else longest
    comparison = compare_components(number, observation, baseline, setup, rate)
    if not verdict.leading:
        verdict = judge_by_modes(comparison, number, observation, baseline, setup) or verdict
    return verdict, comparison


def _point(name: str, verdict: Verdict, *, current: bool = False) -> TrendPoint:
    line = verdict.leading
    score, threshold = (float(line.scores.max()), line.threshold) if line else (math.nan, math.nan)
    return TrendPoint(
        name, verdict.call, score, threshold, tuple(f.position for f in verdict.findings), current
    )


def _trend(
    own: TrendPoint,
    baseline: Baseline,
    inputs: Inputs,
    parameters: DamageParameters,
    warnings: list[str],
    progress: Progress,
) -> tuple[TrendPoint, ...]:
    """The record takes its place among the others if it is one of them, and otherwise comes last."""
    from engine.analyses.damage_inputs import companion_selection, observe_file, reading_key, remembered

    selection, count = companion_selection(inputs), len(parameters.trend)
    path = inputs.record.path if inputs.record else None
    own_hash = file_hash(path) if count and path and path.is_file() else None

    def scored(path: Path, stage: Progress) -> TrendPoint:
        def make() -> TrendPoint:
            observation = observe_file(path, inputs, selection, stage.part(0.0, 0.3))
            brief = parameters.changed(details=False)
            return _point(path.name, _judged(observation, baseline, inputs, brief, stage.part(0.3, 1.0))[0])

        key = ("trend", baseline, parameters.false_alarm_rate, reading_key([path], inputs, selection))
        return own if file_hash(path) == own_hash else remembered(key, make)

    points = []
    for done, other in enumerate(parameters.trend):
        try:
            points.append(scored(other, progress.part(done / count, (done + 1) / count)))
        except InputError as error:
            warnings.append(f"Left out of the trend: {error}")
    return tuple(points if own in points else [*points, own])


SECTION = ReportSection(
    "Damage",
    40,
    "At each energetic frequency the shape is fitted with waves whose "
    "wavenumbers come from the record, so no "
    "mode need match the baseline. Every place is then tested for the local strain and the scattered wave of "
    "a flaw. The gauges' gains and the threshold come from the healthy records.",
    essential=True,
)
ANALYSIS = Analysis("damage", DamageParameters, compute, sensor_kinds=RESPONSE_KINDS, section=SECTION)
