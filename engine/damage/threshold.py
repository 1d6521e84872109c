"""How high a healthy record scores, from the scatter among the baseline's records."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.core.record import Floats

# A handful of records cannot show a 1-in-100 tail. So they are joined by this many imagined ones, whose
# highest scores average what healthy simulations gave.
_PRIOR_RECORDS = 6.0
_PRIOR_SCORE = 5.0
# With fewer places than this a line cannot show how rough its shapes are, and chance scores run higher.
_DENSE = 50
# One record can only be scanned against itself, and two hardly better. Real gauges are worse than simulated
# ones in ways that so few do not reveal, so the threshold is raised by these factors.
_FEW_RECORDS = {1: 3.0, 2: 1.7}
# Some stretches are rough in any current, such as those beside a support; other roughness wanders. So a
# record's highest score counts in full within this many half spacings, and by this share elsewhere.
_NEARBY, _ELSEWHERE = 8, 0.4


@dataclass(frozen=True, eq=False)
class HealthyScores:
    """A healthy record's highest score is exponential, with a mean that is itself uncertain (Lomax)."""

    total: float
    records: float
    handicap: Floats
    """What divides the score at each place, so that one threshold serves them all."""

    @classmethod
    def of(cls, scores: Floats) -> HealthyScores:
        """From each healthy record's scores along the line, shape (records, places)."""
        scores = np.maximum(scores, 0.0)
        windows = sliding_window_view(np.pad(scores, ((0, 0), (_NEARBY, _NEARBY))), 2 * _NEARBY + 1, axis=1)
        highest = np.maximum(windows.max(axis=2), _ELSEWHERE * scores.max(axis=1, keepdims=True))
        prior = _PRIOR_SCORE * max(1.0, _DENSE / scores.shape[1])
        totals = _PRIOR_RECORDS * np.maximum(np.median(highest, axis=0), prior) + highest.sum(axis=0)
        return cls(
            float(totals.min()) * _FEW_RECORDS.get(len(scores), 1.0),
            _PRIOR_RECORDS + len(scores),
            totals / totals.min(),
        )

    def threshold(self, false_alarm_rate: float) -> float:
        return float(self.total * (false_alarm_rate ** (-1 / self.records) - 1))

    def chance(self, score: float) -> float:
        """That a healthy record scores as high anywhere on the line."""
        return float((1 + max(score, 0.0) / self.total) ** -self.records)
