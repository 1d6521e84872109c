"""Learning a line from healthy records: its gauges' gains, their drift, and the scores that health gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Floats
from engine.damage.components import Components, Indices
from engine.damage.grid import Grid
from engine.damage.lines import FEWEST_STATIONS, Line
from engine.damage.scan import scan_line
from engine.damage.wavefield import GainEvidence, Gains, WaveField

METHOD = 2
"""Raise it with any change to the scores, so that saved baselines are calibrated again."""

_USUAL_GAIN_ERROR = 0.03
# How much a gauge's gain may change from one record to the next. The records choose among these.
_DRIFTS = (0.002, 0.005, 0.01, 0.02, 0.04)
_DRIFT_OF_ONE_RECORD = 0.005


@dataclass(frozen=True, eq=False)
class Calibration:
    gauges: Indices
    """The line's gauges that are scanned, one for each station."""
    gains: Gains
    """As expected in a new record, drift included."""
    drift: float
    records: Indices
    """The baseline's records in which this line vibrates."""
    healthy_scores: Floats
    """Each of those records scanned against the others, shape (records, places)."""
    healthy_misfit: float
    """The largest of those scans' misfits."""


def gains_at(gains: Gains, kept: Indices) -> Gains:
    return Gains(gains.mean[kept], gains.covariance[np.ix_(kept, kept)])


def calibrate(line: Line, records: Sequence[Components], progress: Progress) -> Calibration | None:
    """None where too few of the line's stations vibrate in any record."""
    alive = np.sum([record.live & (len(record) > 0) for record in records], axis=0)
    stations = line.stations
    best = [int(np.argmax(alive * (stations == station))) for station in np.unique(stations[alive > 0])]
    gauges = np.array(best, dtype=np.intp)
    used = [
        n for n, record in enumerate(records) if len(record) and record.live[gauges].sum() >= FEWEST_STATIONS
    ]
    if not used:
        return None
    gauges = gauges[np.any([records[n].live[gauges] for n in used], axis=0)]
    grid = Grid(line.positions[gauges])
    kept = [np.flatnonzero(records[n].live[gauges]) for n in used]
    parts = [records[n].at(gauges[live]) for n, live in zip(used, kept, strict=True)]
    fields = [WaveField(part, Grid(grid.positions[live])) for part, live in zip(parts, kept, strict=True)]
    pool = _learn_gains(fields, kept, grid, progress.part(0.0, 0.4))

    scores, misfit = [], 0.0
    for number, (part, field, live) in enumerate(zip(parts, fields, kept, strict=True)):
        # A lone record can only be scanned against itself, which still shows the pipe's fixed features.
        others = pool.gains(without=number if len(used) > 1 else None)
        stage = progress.part(0.4 + 0.6 * number / len(used), 0.4 + 0.6 * (number + 1) / len(used))
        scan = scan_line(part, field.grid, gains_at(others, live), stage)
        scores.append(np.interp(grid.places, field.grid.places, scan.evidence.scores()))
        misfit = max(misfit, scan.misfit)
    return Calibration(gauges, pool.gains(), pool.drift, np.array(used), np.array(scores), misfit)


class _Pool:
    """Gains that all the records share, from which each record's own may drift."""

    def __init__(self, grid: Grid, count: int) -> None:
        self.grid = grid
        self.evidence = [GainEvidence(np.zeros(grid.count), np.zeros((grid.count, grid.count)))] * count
        self.variances = np.full(grid.count, _USUAL_GAIN_ERROR**2)
        self.drift = _DRIFT_OF_ONE_RECORD

    def _shared(self, drift: float, without: int | None = None) -> tuple[Floats, Floats, float]:
        """The precision and the slope of the shared gains, and the log-likelihood that drift accounts for."""
        own = drift**2 * np.eye(self.grid.count) + self.grid.slow_gains
        precision, slope, likelihood = np.diag(1 / self.variances), np.zeros(self.grid.count), 0.0
        for number, evidence in enumerate(self.evidence):
            if number != without:
                dilution = np.eye(self.grid.count) + evidence.information @ own
                diluted = np.linalg.solve(dilution, np.column_stack([evidence.information, evidence.slope]))
                precision, slope = precision + diluted[:, :-1], slope + diluted[:, -1]
                likelihood += 0.5 * (evidence.slope @ own @ diluted[:, -1] - np.linalg.slogdet(dilution)[1])
        return (precision + precision.T) / 2, slope, likelihood

    def gains(self, without: int | None = None) -> Gains:
        precision, slope, _ = self._shared(self.drift, without)
        covariance = np.linalg.inv(precision)
        return Gains(covariance @ slope, covariance + self.drift**2 * np.eye(self.grid.count))

    def review(self) -> None:
        """Choose the drift by maximum likelihood, and allow for gauges that are far from their neighbours."""

        def likelihood(drift: float) -> float:
            precision, slope, own = self._shared(drift)
            return own + 0.5 * (slope @ np.linalg.solve(precision, slope) - np.linalg.slogdet(precision)[1])

        if len(self.evidence) > 1:
            self.drift = max(_DRIFTS, key=likelihood)
        mean = self.gains().mean
        self.variances = _USUAL_GAIN_ERROR**2 + (mean - self.grid.local_mean @ mean) ** 2


def _learn_gains(
    fields: Sequence[WaveField], kept: Sequence[Indices], grid: Grid, progress: Progress
) -> _Pool:
    """Each record is fitted alone, and then again with the gains that the others give."""
    pool = _Pool(grid, len(fields))
    for sweep in progress.each(range(2), "Calibrating the gauges"):
        alone = Gains(np.zeros(grid.count), np.diag(pool.variances))
        for number, (field, live) in enumerate(zip(fields, kept, strict=True)):
            progress.check()
            field.fit(gains_at(pool.gains(without=number) if sweep else alone, live), steps=3 if sweep else 6)
            evidence, spread = field.gain_evidence(), np.eye(grid.count)[:, live]
            pool.evidence[number] = GainEvidence(
                spread @ evidence.slope, spread @ evidence.information @ spread.T
            )
        pool.review()
    return pool
