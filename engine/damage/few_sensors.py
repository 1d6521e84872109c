"""The verdict where a line is too short to follow a wave, from modes that every healthy record has."""

from __future__ import annotations

import numpy as np

from engine.core.setup import Setup
from engine.damage.baseline import Baseline
from engine.damage.comparison import FEWEST_REPEATS, Comparison, compare_shapes
from engine.damage.lines import Observation
from engine.damage.sensitivity import Sensitivity, blind_zones
from engine.damage.shape_sets import ShapeSet, shapes_on
from engine.damage.verdict import Finding, Verdict

# Shapes that scatter more than this are driven by a changing load, and their scatter predicts nothing.
_STEADY_RISE = 0.25
# Tension at which the beam's first mode is a tenth stiffer, over its buckling load.
_SLACK = 0.1
_WEAKEST = 0.15


def compare_components(
    number: int, observation: Observation, baseline: Baseline, setup: Setup, false_alarm_rate: float
) -> Comparison:
    """The published indices on one line, from the strongest shapes of the record and of the baseline."""
    healthy = [strongest_shapes(each, number, setup) for each in baseline.observations]
    return compare_shapes(
        strongest_shapes(observation, number, setup), healthy, false_alarm_rate=false_alarm_rate
    )


def strongest_shapes(observation: Observation, number: int, setup: Setup) -> ShapeSet:
    part, line = observation.components[number], observation.lines[number]
    sizes = np.linalg.norm(np.nan_to_num(part.shapes), axis=1)
    strong = sizes >= _WEAKEST * sizes.max(initial=0.0)
    return shapes_on(observation.name, line, part.shapes[strong], part.frequencies[strong], setup)


def judge_by_modes(
    comparison: Comparison, number: int, observation: Observation, baseline: Baseline, setup: Setup
) -> Verdict | None:
    """None unless bending carries the load and the modes repeat: only then is more curvature less
    stiffness."""
    riser, least, positions = setup.riser, comparison.least_rise, comparison.positions
    length = riser.length or float(positions[-1])
    taut = (riser.top_tension or 0) * length**2 > _SLACK * np.pi**2 * (riser.bending_stiffness or 0)
    everywhere = max(len(baseline.observations), FEWEST_REPEATS)
    if least is None or taut or all(len(pair.matched) < everywhere for pair in comparison.pairs):
        return None
    if np.median(least[np.isfinite(least)]) > _STEADY_RISE:
        return None
    line = observation.lines[number]
    findings = []
    for spot in comparison.spots:
        gauge = line.gauges[int(np.argmin(np.abs(line.positions - spot.position)))]
        remark = (
            f"The curvature is {spot.value:.0%} higher there. It could be a sensor "
            "fault: with so few sensors, a "
            f"changed gain of {gauge.name} would look much the same."
        )
        place = (spot.position, spot.start, spot.end)
        findings.append(Finding(*place, spot.confidence or 0.0, np.nan, gauge, "pipe-or-sensor", remark))
    smallest = np.where(least <= 1, 1 - 1 / (1 + least), np.inf)
    spacing = None if line.kind == "strain" else 2 * float(np.median(np.diff(positions)))
    seen = Sensitivity(positions, smallest, "stiffness", spacing, None)
    return Verdict(
        "damage" if findings else "no-damage",
        length,
        findings=tuple(findings),
        blind_zones=blind_zones([span for span in seen.seen() if span[1] > span[0]], length),
        sensitivities=(seen,),
        warnings=(
            "There are too few sensors to follow the wave, so the same modes were compared before and after. "
            "That holds only while the loading stays as in the baseline.",
        ),
    )
