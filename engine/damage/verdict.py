"""The verdict on a record: damage, no damage or inconclusive, with its findings and what it could not see."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from engine.core.errors import InputError, counted
from engine.core.progress import Progress
from engine.core.sensor import Direction
from engine.core.setup import Setup
from engine.damage.attribution import Cause, SensorFault, attribute, drifted_mates, lone_change
from engine.damage.baseline import Baseline
from engine.damage.examination import Examination, Peak, examine_line
from engine.damage.lines import FEWEST_STATIONS, Gauge, Observation
from engine.damage.sensitivity import BLIND_LOSS, Sensitivity, Span, blind_zones, sensitivity
from engine.damage.severity import Severity, severity
from engine.damage.signature import LocalPipe

Call = Literal["damage", "no-damage", "inconclusive"]

# "No damage" needs this share of the gauged length to be in view.
_LEAST_SEEN = 0.25
_HIGHEST_CONFIDENCE = 0.999
_ENOUGH_RECORDS = 3


@dataclass(frozen=True, eq=False)
class Finding:
    position: float
    start: float
    end: float
    confidence: float
    """One minus the chance that a healthy record scores as high anywhere."""
    score: float
    gauge: Gauge
    """The nearest."""
    cause: Cause
    remark: str
    severity: Severity | None = None


@dataclass(frozen=True, eq=False)
class Verdict:
    call: Call
    length: float
    """Of the riser, or to the last sensor where the setup does not say."""
    doubt: str = ""
    """Why it is inconclusive, and what to record next."""
    findings: tuple[Finding, ...] = ()
    sensor_faults: tuple[SensorFault, ...] = ()
    blind_zones: tuple[Span, ...] = ()
    examinations: tuple[Examination, ...] = ()
    sensitivities: tuple[Sensitivity, ...] = ()
    """One for each examination."""
    warnings: tuple[str, ...] = ()

    @property
    def leading(self) -> Examination | None:
        """The line that comes nearest to its threshold, or furthest past it."""
        return max(self.examinations, key=lambda each: each.scores.max() / each.threshold, default=None)


def judge(
    observation: Observation,
    baseline: Baseline,
    setup: Setup,
    *,
    direction: Direction = "cross-flow",
    false_alarm_rate: float = 0.01,
    progress: Progress | None = None,
) -> Verdict:
    """Scan the lines that face `direction`. The other plane is asked only whether a gauge has drifted."""
    progress = progress or Progress()
    lines = observation.lines
    length = setup.riser.length or max(float(line.positions.max()) for line in lines)
    long_enough = [n for n, line in enumerate(lines) if line.stations[-1] + 1 >= FEWEST_STATIONS]
    facing = [n for n in long_enough if lines[n].faces(direction)]
    rate = false_alarm_rate / max(len(facing), 1)
    examined = _examine(facing, observation, baseline, rate, progress.part(0.0, 0.8))
    if not examined:
        doubt = _why_unexamined(facing, observation, baseline, direction)
        return Verdict("inconclusive", length, doubt, blind_zones=((0.0, length),))

    faults = [fault for each in examined for fault in drifted_mates(each, observation, baseline)]
    peaks = [(each, peak) for each in examined for peak in each.peaks if not _explained(each, peak, faults)]
    others = []
    if any(lone_change(each, peak) is not None for each, peak in peaks):
        planes = [n for n in long_enough if n not in facing]
        others = _examine(planes, observation, baseline, rate, progress.part(0.8, 0.95))
    warnings = _baseline_warnings(examined)
    findings: list[Finding] = []
    for each, peak in sorted(peaks, key=lambda pair: -pair[1].score / pair[0].threshold):
        witnesses = [other for other in (*examined, *others) if other is not each]
        cause = attribute(each, peak, witnesses, observation, baseline)
        if isinstance(cause, SensorFault):
            faults.append(cause)
        elif not any(found.start <= peak.position <= found.end for found in findings):
            confidence = min(max(1 - len(facing) * each.healthy.chance(peak.score), 0), _HIGHEST_CONFIDENCE)
            place = (peak.position, peak.start, peak.end)
            finding = Finding(*place, confidence, peak.score, each.gauge(peak.gauge), *cause)
            findings.append(replace(finding, severity=_severity(each, peak, setup, warnings)))

    sensitivities = [_sensitivity(each, setup, warnings) for each in examined]
    if not findings and any(each.kind == "wall" for each in sensitivities):
        warnings.append(
            "If the current is sheared, a flaw of the size given here can still hide: in simulations about "
            "one in ten did. Check again at another current."
        )
    seen = [span for each in sensitivities for span in each.seen()]
    verdict = Verdict(
        "damage" if findings else "no-damage",
        length,
        findings=tuple(sorted(findings, key=lambda finding: finding.position)),
        sensor_faults=tuple(faults),
        blind_zones=blind_zones(seen + [(finding.start, finding.end) for finding in findings], length),
        examinations=tuple(examined),
        sensitivities=tuple(sensitivities),
        warnings=tuple(dict.fromkeys(warnings)),
    )
    doubt = _doubt(verdict, length)
    return replace(verdict, call="inconclusive", doubt=doubt, findings=()) if doubt else verdict


def _examine(
    numbers: Sequence[int], observation: Observation, baseline: Baseline, rate: float, progress: Progress
) -> list[Examination]:
    examined = []
    for done, number in enumerate(numbers):
        stage = progress.part(done / len(numbers), (done + 1) / len(numbers))
        line, components = observation.lines[number], observation.components[number]
        calibration = baseline.calibration(number, stage.part(0.0, 0.8)) if len(components) else None
        if calibration and (
            each := examine_line(number, line, components, calibration, rate, stage.part(0.8, 1))
        ):
            examined.append(each)
    return examined


def _explained(examination: Examination, peak: Peak, faults: Sequence[SensorFault]) -> bool:
    faulty = any(fault.gauge == examination.gauge(peak.gauge) for fault in faults)
    return faulty and lone_change(examination, peak) is not None


def _severity(examination: Examination, peak: Peak, setup: Setup, warnings: list[str]) -> Severity | None:
    position = examination.grid.positions[[peak.gauge]]
    if peak.gauge in (0, examination.grid.count - 1):
        warnings.append(
            f"No severity is given at {peak.position:.4g} m, because there is no sensor beyond it."
        )
        return None
    try:
        pipe = LocalPipe.of(setup, position, examination.frequencies[[2 * peak.gauge]])
    except InputError as error:
        warnings.append(f"No severity is given, because {error.cause}.")
        return None
    found = severity(examination.evidence, peak.gauge, pipe, strain=examination.line.kind == "strain")
    if found is None:
        warnings.append(
            f"No severity is given at {peak.position:.4g} m, because no single flaw of up to 1½ spacings "
            "would change the wave in that way."
        )
    return found


def _sensitivity(examination: Examination, setup: Setup, warnings: list[str]) -> Sensitivity:
    pipe = None
    try:
        pipe = LocalPipe.of(setup, examination.grid.places, examination.frequencies)
    except InputError as error:
        warnings.append(f"The smallest flaw is known only right under a strain gauge, because {error.cause}.")
    strain = examination.line.kind == "strain"
    thresholds = examination.threshold * examination.healthy.handicap
    return sensitivity(examination.evidence, thresholds, pipe, strain=strain)


def _baseline_warnings(examined: Sequence[Examination]) -> list[str]:
    records = min(each.healthy_records for each in examined)
    if records >= _ENOUGH_RECORDS:
        return []
    return [
        f"The baseline has only {counted(records, 'usable record')}, so the false-alarm rate is assumed "
        "rather than measured, and small flaws may hide. Five records at different currents are advised."
    ]


def _why_unexamined(
    facing: Sequence[int], observation: Observation, baseline: Baseline, direction: Direction
) -> str:
    if not facing:
        return (
            f"no line of {direction} sensors of one kind has the {FEWEST_STATIONS} stations that are needed "
            "to follow the wave. Add sensors, or compare the same mode before and after with damage-indices"
        )
    if not any(len(observation.components[number]) for number in facing):
        return (
            "this record shows no vibration above its noise. Record at least 30 cycles while the riser "
            "vibrates"
        )
    if not any(baseline.calibrations.get(number) for number in facing):
        return (
            f"no record of the baseline shows vibration at {FEWEST_STATIONS} or more stations. Record the "
            "healthy riser while it vibrates, at about five different currents"
        )
    return (
        f"fewer than {FEWEST_STATIONS} stations work both in this record and in "
        "the baseline. Repair the dead "
        "sensors and record again"
    )


def _doubt(verdict: Verdict, length: float) -> str:
    if any(each.unlike for each in verdict.examinations):
        return (
            "the record differs from the baseline all along the riser, which flaws at a few places do not "
            "explain. Check that the baseline is of this riser, that the channels are in the same order and "
            "that no gain was changed, then record again"
        )
    positions = np.concatenate([each.grid.positions for each in verdict.examinations])
    seen = length - sum(end - start for start, end in verdict.blind_zones)
    if not verdict.findings and seen < _LEAST_SEEN * np.ptp(positions):
        return (
            f"nothing stands out, but on {1 - seen / length:.0%} of the riser even "
            f"a {BLIND_LOSS:.0%} loss might "
            "not have shown. Record for longer or in a stronger current, and add healthy records at other "
            "currents to the baseline"
        )
    return ""
