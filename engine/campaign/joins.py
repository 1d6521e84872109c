"""Rainflow cycles that begin in one file and end in a later one.

A cycle that closes inside a file closes there whatever surrounds the file. Only the file's residue, the
reversals that stay open, can pair with other files'. So the damage of the whole is that of the files, plus
that of their residues counted as one signal, less that of each residue counted alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from engine.core.record import Floats
from engine.fatigue.rainflow import Cycles, RainflowCounter, count_cycles
from engine.fatigue.sn_curves import SNCurve
from engine.fatigue.tally import StressModel


def open_turns(chunks: Iterable[Floats]) -> Floats:
    """A few samples that hold the residue of a signal's first and last stretches, with NaN for any gap."""
    kept = np.empty(0)
    for chunk in chunks:
        values = np.concatenate([kept, chunk]) if len(kept) else chunk
        gaps = np.flatnonzero(~np.isfinite(values))
        if len(gaps):
            kept = np.concatenate([_turns(values[: gaps[0]]), [np.nan], _turns(values[gaps[-1] + 1 :])])
        else:
            kept = _turns(values)
    return kept


def _turns(values: Floats) -> Floats:
    """A reversal stays open only if it passes all that came before it, or all that comes after."""
    if len(values) < 3:
        return values
    top, bottom, last = int(values.argmax()), int(values.argmin()), len(values) - 1
    places = [np.array([0, last])]
    for sign, peak in ((np.maximum, top), (np.minimum, bottom)):
        rising, falling = sign.accumulate(values[: peak + 1]), sign.accumulate(values[peak:][::-1])
        places.append(np.flatnonzero(rising[1:] != rising[:-1]) + 1)
        places.append(last - 1 - np.flatnonzero(falling[1:] != falling[:-1]))
    records = values[np.unique(np.concatenate(places))]
    records = records[np.append(True, np.diff(records) != 0)]
    steps = np.sign(np.diff(records))
    return records[np.concatenate([[True], steps[1:] != steps[:-1], [True]])[: len(records)]]


class JoinedGauge:
    """What one gauge's damage gains when consecutive files are counted as one signal."""

    def __init__(self, curve: SNCurve, model: StressModel) -> None:
        self._curve, self._model = curve, model
        self._together = RainflowCounter()
        self._gain = 0.0

    def add(self, turns: Sequence[Floats]) -> None:
        """The `open_turns` of the next files, in order. Give [NaN] for one in which the gauge is dead."""
        apart = np.concatenate([part for each in turns for part in (each, [np.nan])])
        self._gain += self._damage(self._together.add(np.concatenate(turns)))
        self._gain -= self._damage(count_cycles(apart))

    def gain(self) -> float:
        return self._gain + self._damage(self._together.residue())

    def _damage(self, cycles: Cycles) -> float:
        return self._curve.damage(self._model.ranges(cycles), cycles.counts)
