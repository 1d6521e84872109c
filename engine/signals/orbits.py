"""The path of the pipe at one station: 1x across the flow against 2x in line (Jhingran 2008, 5.4.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.record import Floats
from engine.signals.harmonics import Bands, harmonic_band

# In-line over cross-flow displacement, for signals of one size. Strain is taken to go with the square of
# the frequency, as in a string.
_TO_DISPLACEMENT = {"strain": 0.25, "displacement": 1.0, "velocity": 0.5, "acceleration": 0.25}
# How far each kind's phase leads the displacement's, in degrees.
_LEAD = {"strain": 0.0, "displacement": 0.0, "velocity": 90.0, "acceleration": 180.0}
LOCKED = 0.5
_POINTS_IN_CYCLE = 24
_CYCLES_DRAWN = 6


@dataclass(frozen=True, eq=False)
class Orbit:
    phase: float
    """θ in degrees, from 0 to 360, of y = sin ωt across the flow and x = r sin(2ωt + θ) downstream."""
    ratio: float
    """r."""
    locking: float
    """From 0 to 1: how steady the phase is."""
    in_line: Floats
    cross_flow: Floats
    """A few of the strongest cycles, in units of the cross-flow amplitude."""

    @property
    def shape(self) -> str:
        if self.locking < LOCKED:
            return "no steady shape"
        names = (
            "figure of eight, upstream at its tips",
            "crescent, tips upstream",
            "figure of eight, downstream at its tips",
            "crescent, tips downstream",
        )
        return names[round(self.phase / 90) % 4]


def orbit(in_line: Bands, cross_flow: Bands, fundamental: float, kind: str) -> Orbit:
    """From two signals of one kind on one time base."""
    from scipy import fft

    cycles = fundamental * len(cross_flow.missing) / cross_flow.rate
    points = fft.next_fast_len(int(_POINTS_IN_CYCLE * cycles) + 1)
    turn = np.exp(-1j * np.radians(_LEAD[kind]))
    y = cross_flow.analytic(*harmonic_band(fundamental, 1), points) * turn
    x = in_line.analytic(*harmonic_band(fundamental, 2), points) * turn * _TO_DISPLACEMENT[kind]
    product = x * y.conj() ** 2
    size = np.sqrt(np.mean(np.abs(y) ** 2)) + 1e-300
    drawn = min(_POINTS_IN_CYCLE * _CYCLES_DRAWN, points)
    energy = np.cumsum(np.append(0.0, np.abs(y) ** 2))
    first = int(np.argmax(energy[drawn:] - energy[:-drawn]))
    return Orbit(
        phase=float(np.degrees(np.angle(product.sum())) - 90) % 360,
        ratio=float(np.sqrt(np.mean(np.abs(x) ** 2)) / size),
        locking=float(abs(product.sum()) / (np.abs(product).sum() + 1e-300)),
        in_line=x.real[first : first + drawn] / size,
        cross_flow=y.real[first : first + drawn] / size,
    )
