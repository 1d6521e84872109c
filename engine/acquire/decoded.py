"""What a decoder makes of the bytes of a serial stream."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.core.record import Floats

RAW_LINES = 200


@dataclass(frozen=True, eq=False)
class Rows:
    values: Floats
    """Shape (samples, channels), with at least one sample."""
    missed: NDArray[np.int64]
    """For each sample, how many just before it could not be read."""
    counters: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)


class Decoder:
    """How the bytes are cut into pieces makes no difference."""

    counter_wrap: float | None = None

    def __init__(self) -> None:
        self.bad = 0
        """Lines or frames that could not be read."""
        self.headings: tuple[str, ...] = ()
        self._raw: deque[bytes] = deque(maxlen=RAW_LINES)

    def feed(self, data: bytes) -> Rows | None:
        raise NotImplementedError

    def flush(self) -> Rows | None:
        """Nothing more is coming for now, so settle what was waiting for confirmation."""
        raise NotImplementedError

    def restart(self) -> None:
        """The next bytes do not follow on from the last."""
        raise NotImplementedError

    def raw_lines(self) -> list[str]:
        raise NotImplementedError
