"""Where one frequency stands and where it travels, and how fast (Jhingran 2008, 5.4.1)."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from engine.core.record import Complexes, Floats, Indices

FEWEST_STATIONS = 4
_NEIGHBOURS = 5
_LEAST_FIT = 0.7
_TRAVELLING = 0.5

Behaviour = Literal["standing", "travelling", "unresolved"]


@dataclass(frozen=True)
class Region:
    start: float
    end: float
    behaviour: Behaviour
    direction: int
    """+1 towards larger positions, −1 towards smaller ones, 0 unless it travels."""
    speed: float
    """Phase speed in m/s."""


@dataclass(frozen=True, eq=False)
class Waves:
    """At each station. NaN where two opposed waves do not describe it and its neighbours."""

    positions: Floats
    travelling: Floats
    """(a − b) / (a + b), for the amplitudes of the waves towards larger and smaller positions."""
    speed: Floats

    def regions(self) -> list[Region]:
        state = np.where(np.abs(self.travelling) > _TRAVELLING, np.sign(self.travelling), 0)
        state = np.where(np.isnan(self.travelling), 2, state).astype(int)
        # One station that differs from both its neighbours is no region.
        for middle in range(1, len(state) - 1):
            if state[middle - 1] == state[middle + 1]:
                state[middle] = state[middle - 1]
        edges = np.concatenate(
            [self.positions[:1], (self.positions[1:] + self.positions[:-1]) / 2, self.positions[-1:]]
        )
        regions = []
        for key, members in groupby(range(len(state)), lambda station: int(state[station])):
            rows = list(members)
            behaviour: Behaviour = "unresolved" if key == 2 else "travelling" if key else "standing"
            speed = np.nan if key == 2 else float(np.nanmedian(self.speed[rows]))
            regions.append(
                Region(float(edges[rows[0]]), float(edges[rows[-1] + 1]), behaviour, key * (key != 2), speed)
            )
        return regions


def find_waves(
    positions: Floats, coefficients: Complexes, frequency: float, expected: float | None = None
) -> Waves:
    """From Fourier `coefficients` (stations, bins) of a narrow band, at rising positions in m.

    `expected` is the riser's wavenumber in rad/m. Without it, only waves that the spacing resolves are tried.
    """
    cross = coefficients @ coefficients.conj().T
    if expected:
        tried = expected * np.geomspace(0.55, 1.8, 60)
    else:
        tried = np.geomspace(0.5 * np.pi / np.ptp(positions), np.pi / np.median(np.diff(positions)), 150)
    order = np.argsort(np.abs(positions[:, None] - positions), axis=1, kind="stable")
    overall = sum(_two_waves(positions, cross, row[: _NEIGHBOURS + 1], tried)[0] for row in order)
    # Of aliases that fit alike, the one nearest to what is expected is taken.
    wavenumber = tried[np.argmax(overall - 0.05 * len(order) * np.abs(np.log(tried / (expected or tried))))]
    tried = wavenumber * np.geomspace(0.7, 1.4, 71)
    travelling, speed = np.full((2, len(positions)), np.nan)
    for station, row in enumerate(order):
        within = np.count_nonzero(np.abs(positions - positions[station]) <= np.pi / wavenumber)
        explained, onward, back = _two_waves(positions, cross, row[: max(within, _NEIGHBOURS)], tried)
        best = int(np.argmax(explained - 0.05 * np.log(tried / wavenumber) ** 2))
        if explained[best] >= _LEAST_FIT:
            travelling[station] = (onward[best] - back[best]) / (onward[best] + back[best])
            speed[station] = 2 * np.pi * frequency / tried[best]
    return Waves(positions, travelling, speed)


def _two_waves(
    positions: Floats, cross: Complexes, rows: Indices, wavenumbers: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each wavenumber: the share of these stations' variance that is explained, and both amplitudes."""
    local = cross[np.ix_(rows, rows)]
    onward = np.exp(-1j * np.outer(wavenumbers, positions[rows]))
    design = np.stack([onward, onward.conj()], axis=2)
    adjoint = design.conj().swapaxes(1, 2)
    solver = np.linalg.inv(adjoint @ design + 1e-3 * len(rows) * np.eye(2)) @ adjoint
    fitted = solver @ local
    explained = np.einsum("kij,kji->k", fitted, design).real / max(local.trace().real, 1e-300)
    amplitudes = np.sqrt(np.abs((fitted * solver.conj()).sum(axis=2)))
    return explained, amplitudes[:, 0], amplitudes[:, 1]
