"""How high a healthy record scores, from the scatter among the baseline's records."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats

# A handful of records cannot show a 1-in-100 tail. So they are joined by this many imagined ones, whose
# highest scores average what healthy simulations gave.
_PRIOR_RECORDS = 6.0
_PRIOR_SCORE = 5.0


@dataclass(frozen=True)
class HealthyScores:
    """A healthy record's highest score is exponential, with a mean that is itself uncertain (Lomax)."""

    total: float
    records: float

    @classmethod
    def of(cls, scores: Floats) -> HealthyScores:
        """From each healthy record's scores along the line, shape (records, places)."""
        highest = np.maximum(scores.max(axis=1), 0.0)
        prior = max(_PRIOR_SCORE, float(np.median(highest)))
        return cls(_PRIOR_RECORDS * prior + float(highest.sum()), _PRIOR_RECORDS + len(highest))

    def threshold(self, false_alarm_rate: float) -> float:
        return float(self.total * (false_alarm_rate ** (-1 / self.records) - 1))

    def chance(self, score: float) -> float:
        """That a healthy record scores as high anywhere on the line."""
        return float((1 + max(score, 0.0) / self.total) ** -self.records)
