"""What a flaw does to a passing wave, on a tensioned beam with the riser's own local properties.

With (EI y″)″ − T y″ = m ω² y, a wave has the wavenumber k, and a disturbance dies away at the rate
β = √(k² + T/EI). Lost stiffness acts as an imposed curvature, and lost mass as a force. Each sends out a wave
sin(k|z − z0|) and a near field exp(−β|z − z0|), and the two have opposite signs.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.core.errors import InputError
from engine.core.record import Floats
from engine.core.setup import Setup
from engine.structure import Flaw, tension, total_mass, wavenumber

FlawKind = Literal["stiffness", "wall"]

WEAKEST_SCATTER = np.array([1.0, 1.0, 1.0, 0.4])
"""The share of each mark that is left where a locked-in wake works against the scattered wave."""

_CELLS = 8


@dataclass(frozen=True, eq=False)
class LocalPipe:
    """The pipe at some places, and the wave there. Each array has the shape (places,)."""

    setup: Setup
    places: Floats
    wavenumber: Floats
    decay: Floats
    """β, in 1/m."""
    own_mass: Floats
    """The pipe's share of the mass that vibrates."""

    @classmethod
    def of(cls, setup: Setup, places: Floats, frequency: float | Floats) -> LocalPipe:
        """Raises `InputError`, naming what the setup lacks."""
        purpose = "simulating a flaw"
        for key in ("length", "bending_stiffness", "mass"):
            setup.require(key, purpose, at=float(places[0]))
        if setup.riser.supports != "fixed-free":
            setup.require("top_tension", purpose)
        stiffness = setup.profile("bending_stiffness", places, purpose)
        if not stiffness.all():
            raise InputError(f"{purpose} needs a bending_stiffness above 0")
        k = wavenumber(setup, places, frequency)
        decay = np.sqrt(np.maximum(k**2 + tension(setup, places) / stiffness, 1e-4 * k**2))
        return cls(
            setup, places, k, decay, setup.profile("mass", places, purpose) / total_mass(setup, places)
        )

    def lost(self, kind: FlawKind, losses: Floats) -> tuple[Floats, Floats]:
        """The shares of EI and of the whole mass that are gone, each of shape (losses, places)."""
        if kind == "stiffness":
            return np.outer(losses, np.ones_like(self.places)), np.zeros((len(losses), len(self.places)))
        middle = float(np.median(self.places))
        left = [Flaw(start=0, end=1, wall_loss=loss).remaining(self.setup.riser, middle) for loss in losses]
        return (
            np.outer([1 - each.bending_stiffness for each in left], np.ones_like(self.places)),
            np.outer([1 - each.mass for each in left], self.own_mass),
        )

    def marks(
        self,
        lost: tuple[Floats, Floats],
        lengths: Floats,
        gauges: Floats,
        spacing: float,
        *,
        strain: bool,
        shift: float = 0.0,
    ) -> Floats:
        """Shape (losses, places, 4): the relative change at three gauges, and the scatterer's strength.

        The flaws have `lengths` (places,), and their centres lie `shift` beyond the places. `gauges` are
        positions, shape (places, 3). The scatterer adds its strength times ½ k·spacing·sin(k|z − place|).
        """
        softer, lighter = (share[..., None] for share in lost)
        k, decay = self.wavenumber[:, None], self.decay[:, None]
        edges = lengths[:, None] * np.linspace(-0.5, 0.5, _CELLS + 1)
        middles, width = (edges[:, 1:] + edges[:, :-1]) / 2, lengths[:, None] / _CELLS
        offsets = gauges - self.places[:, None] - shift
        taut = decay**2 / (k**2 + decay**2)

        def near_field(points: Floats) -> Floats:
            """½β·exp(−β|z − z′|) integrated over each cell, shape (places, points, cells)."""
            apart = edges[:, None, :] - points[:, :, None]
            return np.diff(-0.5 * np.sign(apart) * np.expm1(-decay[..., None] * np.abs(apart)), axis=-1)

        # The bending moment in the flaw, as a share of the healthy pipe's.
        bend = softer / (1 - softer)
        coupling = taut[..., None] * near_field(middles)
        load = 1 - lighter * coupling.sum(axis=-1)
        moment = np.linalg.solve(np.eye(_CELLS) + bend[..., None] * coupling, load[..., None])[..., 0]
        near = np.einsum("pgc,lpc->lpg", near_field(offsets), lighter + bend * moment)
        if strain:
            gains = (1 - taut * near) * (1 + bend * (np.abs(offsets) < lengths[:, None] / 2)) - 1
        else:
            gains = (1 - taut) * near
        sources = (taut * lighter - (1 - taut) * bend * moment) * width
        # A flaw with length rounds off the kink that a point scatterer would make.
        rounding = np.abs(offsets[:, :, None] - middles[:, None, :]) - np.abs(offsets + shift)[:, :, None]
        gains += k**2 / 2 * np.einsum("pgc,lpc->lpg", rounding, sources)
        return np.concatenate([gains, sources.sum(axis=-1, keepdims=True) / spacing], axis=-1)
