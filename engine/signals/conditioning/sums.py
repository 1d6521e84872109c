"""Samples that are sums of others, of a constant and of a line, computed when they are read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.core.record import Floats, Samples
from engine.signals.health import chunks


@dataclass(frozen=True, eq=False)
class Weighted:
    """Σ weight × source + constant, of sources of one length. A gap in any of them is a gap."""

    terms: tuple[tuple[float, Samples], ...]
    constant: float = 0.0

    def __len__(self) -> int:
        return len(self.terms[0][1])

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(len(self))
        total = np.full(max(stop - start, 0), self.constant)
        for weight, source in self.terms:
            total += weight * source[start:stop]
        return total


@dataclass(frozen=True, eq=False)
class Detrended:
    """A channel without its mean, or with `linear` without its least-squares line."""

    source: Samples
    linear: bool

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(len(self))
        centre, mean, slope = self._line
        return self.source[start:stop] - (mean + slope * (np.arange(start, stop) - centre))

    @cached_property
    def _line(self) -> tuple[float, float, float]:
        return best_line(self.source) if self.linear else (0.0, best_line(self.source)[1], 0.0)


def best_line(samples: Samples) -> tuple[float, float, float]:
    """The mean place and mean value of the known samples, and the slope per sample through them."""
    sums = np.zeros(5)
    for offset, values in chunks(samples):
        known = np.flatnonzero(~np.isnan(values))
        x, y = known + (offset - len(samples) / 2), values[known]
        sums += np.array([len(x), x.sum(), y.sum(), x @ x, x @ y])
    if not sums[0]:
        return 0.0, np.nan, 0.0
    x, y, xx, xy = sums[1:] / sums[0]
    return float(x + len(samples) / 2), float(y), float((xy - x * y) / (xx - x * x)) if sums[0] > 1 else 0.0
