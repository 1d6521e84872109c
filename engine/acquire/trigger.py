"""Finding the samples at which a stream passes a threshold."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from engine.acquire.plan import RunPlan
from engine.acquire.source import Block, Stream
from engine.core.errors import InputError
from engine.core.record import Floats
from engine.signals.health import OVERLOAD

_REST_SECONDS = 1.0


class Trigger:
    """A channel's resting value is its mean over the first second in which it is watched."""

    def __init__(self, plan: RunPlan, stream: Stream) -> None:
        self._level, self._on = plan.trigger_level or 0.0, plan.trigger_on
        self._rows = slice(None)
        if plan.trigger_channel is not None:
            try:
                row = stream.record().index_of(plan.trigger_channel)
            except InputError as error:
                error.cause, error.place = error.cause.replace("the record", "the stream"), "Trigger channel"
                raise
            self._rows = slice(row, row + 1)
        self._wanted = _REST_SECONDS * stream.sample_rate
        self._rest = np.full(len(stream.names[self._rows]), np.nan)
        self._seen = np.zeros(len(self._rest))

    def hits(self, block: Block) -> NDArray[np.int64]:
        """Places in the block, counting its gap."""
        values = block.values[self._rows]
        values = np.where(np.abs(values) < OVERLOAD, values, np.nan)
        if self._on == "change":
            passed = self._departures(values) > self._level
        else:
            passed = values > self._level if self._on == "above" else values < self._level
        return block.gap + np.flatnonzero(passed.any(axis=0))

    def _departures(self, values: Floats) -> Floats:
        departures = np.abs(values - self._rest[:, None])
        for row in np.flatnonzero(self._seen < self._wanted):
            known = values[row][~np.isnan(values[row])]
            if len(known) and not self._seen[row]:
                self._rest[row] = known[0]
                departures[row] = np.abs(values[row] - known[0])
            # What has already moved is no part of the rest.
            still = values[row][departures[row] <= self._level]
            self._seen[row] += len(known)
            self._rest[row] += (still - self._rest[row]).sum() / max(self._seen[row], 1)
        return departures
