"""One line of a record tested against the baseline: its scores, its threshold and the places that pass it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Floats
from engine.damage.calibration import Calibration, gains_at
from engine.damage.components import Components, Indices
from engine.damage.evidence import Evidence
from engine.damage.grid import Grid
from engine.damage.lines import FEWEST_STATIONS, Gauge, Line
from engine.damage.scan import REACH, scan_line
from engine.damage.threshold import HealthyScores

# A lesser peak this near to a greater one, in half spacings, is part of the same flaw.
_SAME_FLAW = 5
# So is one this near with less than this share of its score, and the interval then covers both.
_SHADOW, _SHADOW_SHARE = 8, 0.45
# A strong flaw reflects waves, which roughen the wake elsewhere. So a peak with less than this share of the
# highest score must pass the threshold this many times over.
_ECHO_SHARE, _ECHO_MARGIN = 0.12, 1.5
_MANY_PEAKS = 4
# A record is unlike the baseline if its misfit is this many times theirs, and is at least this.
_ROUGHER, _ROUGH = 3.0, 0.12


@dataclass(frozen=True)
class Peak:
    score: float
    position: float
    start: float
    end: float
    gauge: int
    """The nearest of those that were scanned."""


@dataclass(frozen=True, eq=False)
class Examination:
    number: int
    line: Line
    scanned: Indices
    """The line's gauges that stand for their stations."""
    frequencies: Floats
    """Of the strongest vibration round each place, in Hz. In a sheared current it changes along the line."""
    evidence: Evidence
    scores: Floats
    healthy: HealthyScores
    healthy_records: int
    healthy_band: tuple[Floats, Floats]
    """The lowest and the highest of the baseline's own scores at each place."""
    threshold: float
    peaks: tuple[Peak, ...]
    unlike: bool
    """The record differs from the baseline all along the line, and not at a few places."""

    @property
    def grid(self) -> Grid:
        return self.evidence.grid

    def gauge(self, scanned: int) -> Gauge:
        return self.line.gauges[self.scanned[scanned]]


def examine_line(
    number: int,
    line: Line,
    components: Components,
    calibration: Calibration,
    false_alarm_rate: float,
    progress: Progress,
) -> Examination | None:
    """None where too few of the calibrated gauges vibrate in this record."""
    live = np.flatnonzero(components.live[calibration.gauges])
    if not len(components) or len(live) < FEWEST_STATIONS:
        return None
    scanned = calibration.gauges[live]
    grid = Grid(line.positions[scanned])
    scan = scan_line(components.at(scanned), grid, gains_at(calibration.gains, live), progress)
    places = Grid(line.positions[calibration.gauges]).places
    usual = np.array([np.interp(grid.places, places, row) for row in calibration.healthy_scores])
    healthy = HealthyScores.of(usual)
    threshold = healthy.threshold(false_alarm_rate)
    scores, usual = scan.evidence.scores() / healthy.handicap, usual / healthy.handicap
    peaks = _peaks(grid, scores, threshold)
    power = components.fundamental[:, None] * np.abs(components.shapes[:, scanned]) ** 2 @ grid.local_mean.T
    return Examination(
        number,
        line,
        scanned,
        np.repeat(components.frequencies[power.argmax(axis=0)], 2)[:-1],
        scan.evidence,
        scores,
        healthy,
        len(calibration.records),
        (usual.min(axis=0), usual.max(axis=0)),
        threshold,
        peaks,
        (scan.exhausted and len(peaks) >= _MANY_PEAKS)
        or scan.misfit > max(_ROUGHER * calibration.healthy_misfit, _ROUGH),
    )


def _peaks(grid: Grid, scores: Floats, threshold: float) -> tuple[Peak, ...]:
    numbers, left = np.arange(len(scores)), scores.copy()
    peaks = []
    while (top := left.max()) > threshold:
        apart = np.abs(numbers - left.argmax())
        near = (apart <= REACH) & (left > 0.5 * top)
        weights = np.exp((left[near] - top) / (0.1 * top))
        position = float(weights @ grid.places[near] / weights.sum())
        same, echo = apart <= _SAME_FLAW, left < min(_ECHO_SHARE * top, _ECHO_MARGIN * threshold)
        shadow = ~same & (apart <= _SHADOW) & (left < _SHADOW_SHARE * top)
        members = grid.places[same & (left > 0.7 * top) | shadow & (left > max(threshold, _ECHO_SHARE * top))]
        centre = int(np.argmin(np.abs(grid.places - position)))
        # At least to the neighbouring gauges, or from a place between two gauges half a spacing past them.
        around = grid.places[np.clip([centre - 2, centre + 2], 0, len(scores) - 1)]
        start, end = min(around[0], members.min()), max(around[1], members.max())
        peaks.append(Peak(float(top), position, float(start), float(end), grid.nearest_gauge(position)))
        left[same | shadow | echo] = -np.inf
    return tuple(sorted(peaks, key=lambda peak: peak.position))
