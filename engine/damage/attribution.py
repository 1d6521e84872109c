"""Gauge or pipe? A flaw changes every gauge of a station, and a drifting gauge only itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Literal

import numpy as np

from engine.damage.baseline import Baseline
from engine.damage.components import Components
from engine.damage.examination import Examination, Peak
from engine.damage.lines import Gauge, Observation

Cause = Literal["pipe", "pipe-or-sensor"]

_SURE = 5.0
# Smaller changes between two gauges of a station are within what twist and temperature do.
_LEAST_DRIFT = 0.03
_LEAST_SCATTER = 0.004
# One gauge's gain accounts for a peak if it reaches this share of the peak's score.
_LONE = 0.6
# A witness that saw less than this share of the change did not see it.
_UNSEEN = 0.35
# No flaw silences one gauge or reverses its sign.
_BEYOND_ANY_FLAW = -0.8


@dataclass(frozen=True)
class SensorFault:
    gauge: Gauge
    change: float
    """Of its gain, as a share."""
    witness: Gauge | None
    """The sensor at the same station that did not change. None where no flaw could make such a change."""


def lone_change(examination: Examination, peak: Peak) -> float | None:
    """The change of the nearest gauge's gain, if that alone could have made the peak."""
    change, _, score = examination.evidence.lone_gain(peak.gauge)
    return change if score > _LONE * peak.score * examination.healthy.handicap[2 * peak.gauge] else None


def drifted_mates(
    examination: Examination, observation: Observation, baseline: Baseline
) -> list[SensorFault]:
    """Gauges that changed against another of their station and plane, and against the wave as well."""
    line, faults = examination.line, []
    for scanned, own in enumerate(examination.scanned):
        for mate in np.flatnonzero(line.stations == line.stations[own]).tolist():
            shift = None if mate == own else _ratio_change(examination, observation, baseline, own, mate)
            if shift is None or abs(shift[0]) < max(_LEAST_DRIFT, _SURE * shift[1]):
                continue
            own_change = np.log1p(max(examination.evidence.lone_gain(scanned)[0], -0.99))
            changes = {own: (own_change, shift[0]), mate: (own_change - shift[0], -shift[0])}
            for guilty, witness in permutations(changes):
                if abs(changes[witness][0]) < _UNSEEN * abs(shift[0]):
                    change = float(np.expm1(changes[guilty][1]))
                    faults.append(SensorFault(line.gauges[guilty], change, line.gauges[witness]))
    return faults


def attribute(
    examination: Examination,
    peak: Peak,
    others: Sequence[Examination],
    observation: Observation,
    baseline: Baseline,
) -> tuple[Cause, str] | SensorFault:
    """What made a peak, with the reason in words. `others` are the lines of the other planes."""
    gauge, change = examination.gauge(peak.gauge), lone_change(examination, peak)
    if change is None:
        return "pipe", "The wave changes at more than one gauge, which no single faulty gauge would do."
    if change < _BEYOND_ANY_FLAW:
        return SensorFault(gauge, change, None)
    line, own = examination.line, examination.scanned[peak.gauge]
    for mate in np.flatnonzero(line.stations == line.stations[own]).tolist():
        shift = None if mate == own else _ratio_change(examination, observation, baseline, own, mate)
        if shift and abs(shift[0]) + 2 * shift[1] < 0.5 * abs(np.log1p(max(change, -0.99))):
            return "pipe", f"{line.gauges[mate].name}, at the same station, changed with {gauge.name}."
    for other in others:
        nearest = other.grid.nearest_gauge(gauge.position)
        witness = other.gauge(nearest)
        if witness.kind != gauge.kind or abs(witness.position - gauge.position) > 0.02 * other.grid.spacing:
            continue
        seen, error, _ = other.evidence.lone_gain(nearest)
        if seen / change > _UNSEEN and abs(seen) > 3 * error:
            return "pipe", f"{witness.name}, in the other plane, changed with {gauge.name}."
        if seen / change < _UNSEEN and abs(change - seen) > _SURE * error:
            return SensorFault(gauge, change, witness)
    return "pipe-or-sensor", (
        f"It could be a sensor fault: a change of {change:+.0%} in the gain of {gauge.name} would look the "
        "same, and no opposite gauge or other plane there can tell. Check that gauge first."
    )


def _ratio_change(
    examination: Examination, observation: Observation, baseline: Baseline, own: int, mate: int
) -> tuple[float, float] | None:
    """How the logarithm of one gauge's reading over its mate's has changed, and the standard error."""
    now = _log_ratio(observation.components[examination.number], own, mate)
    ratios = [_log_ratio(each.components[examination.number], own, mate) for each in baseline.observations]
    before = np.array([ratio for ratio in ratios if ratio])
    if now is None or not len(before):
        return None
    weights = 1 / (before[:, 1] ** 2 + _LEAST_SCATTER**2)
    usual = weights @ before[:, 0] / weights.sum()
    scatter = weights @ (before[:, 0] - usual) ** 2 / weights.sum()
    return now[0] - usual, float(np.sqrt(now[1] ** 2 + _LEAST_SCATTER**2 + scatter + 1 / weights.sum()))


def _log_ratio(components: Components, own: int, mate: int) -> tuple[float, float] | None:
    """At the fundamental only: higher up, the tension's pulse strains opposite gauges alike."""
    if not len(components) or not components.live[[own, mate]].all():
        return None
    fundamental = np.abs(components.frequencies / components.frequencies[0] - 1) < 0.3
    power = (np.abs(components.shapes[fundamental][:, [own, mate]]) ** 2).sum(axis=0)
    error = np.sqrt((components.noise[[own, mate]] / power).sum() / 2)
    return float(0.5 * np.log(power[0] / power[1])), float(error)
