"""What depends only on where a line's gauges are: the places to test, and the waves that they can resolve."""

from __future__ import annotations

import numpy as np

from engine.core.record import Floats

_MOST_WAVENUMBERS = 24
_SLOW_GAIN = 0.3
_SLOW_WIDTH = 5.0


class Grid:
    """`places` are the gauges and the points half-way between them, so gauge i is place 2i."""

    def __init__(self, positions: Floats) -> None:
        self.positions = positions
        self.count = count = len(positions)
        self.spacing = float(np.median(np.diff(positions)))
        self.places = np.interp(np.arange(2 * count - 1) / 2, np.arange(count), positions)
        self.distances = np.abs(self.places[:, None] - positions)

        self.wavenumbers = np.linspace(0, np.pi / self.spacing, min(_MOST_WAVENUMBERS, 3 * count // 4))
        apart = positions[:, None] - positions
        envelope = np.exp(-0.5 * (0.7 * self.wavenumbers[1] * apart) ** 2)
        # Row m is the covariance of waves, running either way, in a narrow band round wavenumber m.
        self.bands = (np.cos(self.wavenumbers[:, None, None] * apart) * envelope).reshape(-1, count * count)

        nearby = self.nearness(3.0)
        self.local_mean = nearby / nearby.sum(axis=1, keepdims=True)
        # Gains that vary slowly along the line cannot be told from the wave's own envelope.
        self.slow_gains = _SLOW_GAIN**2 * self.nearness(_SLOW_WIDTH)

        # The three gauges whose gains a flaw at each place may change, shape (places, 3).
        self.marked_gauges = (np.arange(len(self.places))[:, None] // 2 + np.array([-1, 0, 1])).clip(
            0, count - 1
        )

    def nearness(self, width: float) -> Floats:
        """A Gaussian of the number of gauges between each pair, shape (gauges, gauges)."""
        numbers = np.arange(self.count)
        return np.exp(-0.5 * ((numbers[:, None] - numbers) / width) ** 2)

    def nearest_gauge(self, position: float) -> int:
        return int(np.argmin(np.abs(self.positions - position)))
