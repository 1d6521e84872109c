"""The zero: a short record of the riser at rest, and each channel's mean over it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from engine.acquire.run_writer import RunWriter
from engine.acquire.source import Block, Stream
from engine.core.record import Floats
from engine.signals.health import OVERLOAD


@dataclass(frozen=True, eq=False)
class Zero:
    path: Path
    means: Floats
    """In each channel's own unit; NaN where it had no valid sample."""

    def stored(self) -> dict[str, Any]:
        return {"file": self.path.name, "means": [None if math.isnan(m) else m for m in self.means.tolist()]}


class ZeroTaker:
    def __init__(self, writer: RunWriter, stream: Stream, seconds: float) -> None:
        self.writer = writer
        self._wanted = max(round(seconds * stream.sample_rate), 1)
        self._sums, self._counts = np.zeros((2, len(stream.names)))

    @property
    def is_complete(self) -> bool:
        return self.writer.taken >= self._wanted

    def add(self, block: Block) -> Block:
        """Returns what it did not need."""
        needed = min(self._wanted - self.writer.taken, len(block))
        own = block.cut(0, needed)
        valid = np.abs(own.values) < OVERLOAD
        self._sums += own.values.sum(axis=1, where=valid)
        self._counts += valid.sum(axis=1)
        self.writer.add(own)
        return block.cut(needed)

    def finish(self) -> Zero:
        self.writer.commit()
        self.close()
        return Zero(self.writer.paths[0], self._sums / np.where(self._counts > 0, self._counts, np.nan))

    def close(self) -> None:
        self.writer.close()
