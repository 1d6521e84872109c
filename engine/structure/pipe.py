"""The riser's tension, mass and stiffness along its length. Positions are in metres from the datum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.core.errors import InputError
from engine.core.record import Floats, Indices
from engine.core.setup import Setup
from engine.structure.catenary import from_anchor, line_weight, static_catenary
from engine.structure.flaw import Flaw

_PURPOSE = "the model of the riser"


class Covering(NamedTuple):
    added_mass_coefficient: float
    drag_coefficient: float
    lift_share: float
    """Of a bare pipe's vortex force."""


# Those of strakes and fairings are nominal: a setup can give its own added mass and drag.
COVERINGS = {
    "bare": Covering(1.0, 1.2, 1.0),
    "buoyancy": Covering(1.0, 1.2, 1.0),
    "strakes": Covering(2.0, 1.6, 0.1),
    "fairing": Covering(1.5, 0.6, 0.05),
}


def on_riser(positions: ArrayLike, length: float) -> Floats:
    """Positions that a user asked for, as an array. One converted from feet may overshoot by a rounding."""
    places = np.atleast_1d(np.asarray(positions, float))
    if (outside := ~((places >= 0) & (places <= length * (1 + 1e-6)))).any():
        raise InputError(
            f"the position {places[outside][0]:g} m is not on the riser",
            remedy=f"Give positions from 0 to {length:g} m",
        )
    return np.minimum(places, length)


def covering_at(setup: Setup, position: float) -> Covering:
    """The covering's coefficients, with those that the setup gives in their place."""
    usual = COVERINGS[setup.riser.value_at("covering", position)]
    given = {key: setup.riser.value_at(key, position) for key in Covering._fields[:2]}
    return usual._replace(**{key: value for key, value in given.items() if value is not None})


def tension(setup: Setup, positions: ArrayLike) -> Floats:
    """Effective tension in N: the top tension less the submerged weight above each position.

    A fixed-free pipe that has no `top_tension` carries none at its free end. A catenary has the tension
    of its static shape.
    """
    edges = _edges(setup, (), _PURPOSE)
    return np.asarray(np.interp(np.asarray(positions, float), edges, _tension_at(setup, edges, _PURPOSE)))


def total_mass(setup: Setup, positions: ArrayLike) -> Floats:
    """Mass per length in kg/m, with the added mass of still water."""
    return setup.profile("mass", positions, _PURPOSE) + _added_mass(setup, positions, _PURPOSE)


def wavenumber(setup: Setup, positions: ArrayLike, frequency: ArrayLike) -> Floats:
    """The local wavenumber k in rad/m of a free wave of `frequency` Hz: EI k⁴ + T k² = m ω².

    `positions` and `frequency` are broadcast against each other.
    """
    return Pipe.of(setup).wavenumber(positions, frequency)


@dataclass(frozen=True, eq=False)
class Pipe:
    """Stretches of constant properties between `edges`, with flaws applied. SI units throughout."""

    edges: Floats
    edge_tension: Floats
    mass: Floats
    """With added mass."""
    bending_stiffness: Floats
    axial_share: Floats
    radius_share: Floats
    """What flaws leave of EA and of the outer radius."""
    clamped: bool
    """Fixed at position 0 and free at the other end, instead of pinned at both."""

    @classmethod
    def of(cls, setup: Setup, flaws: Sequence[Flaw] = (), *, purpose: str = _PURPOSE) -> Pipe:
        edges = _edges(setup, flaws, purpose)
        middles = (edges[:-1] + edges[1:]) / 2
        shares = np.ones((len(middles), 4))
        for flaw in flaws:
            for index in np.flatnonzero((middles > flaw.start) & (middles < flaw.end)):
                shares[index] *= flaw.remaining(setup.riser, middles[index])
        mass = setup.profile("mass", middles, purpose) * shares[:, 2] + _added_mass(setup, middles, purpose)
        stiffness = setup.profile("bending_stiffness", middles, purpose)
        edge_tension = _tension_at(setup, edges, purpose)
        slack = np.minimum(edge_tension[:-1], edge_tension[1:]) < 0
        slack |= np.maximum(edge_tension[:-1], edge_tension[1:]) <= 0
        # A string gets a trace of stiffness, so that curvature is moment over EI everywhere.
        trace = 1e-14 * np.abs(edge_tension).max() * edges[-1] ** 2
        pipe = cls(
            edges,
            edge_tension,
            mass,
            np.where(stiffness > 0, stiffness, trace) * shares[:, 0],
            shares[:, 1],
            shares[:, 3],
            setup.riser.supports == "fixed-free",
        )
        if np.any(slack & (stiffness == 0)):
            raise pipe.buckling()
        return pipe

    @property
    def length(self) -> float:
        return float(self.edges[-1])

    @property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def stretch_at(self, positions: ArrayLike) -> Indices:
        """The index into the per-stretch arrays."""
        return np.asarray(np.searchsorted(self.edges[1:-1], np.asarray(positions, float), side="right"))

    def tension(self, positions: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(positions, float), self.edges, self.edge_tension))

    def mean(self, values: Floats, bounds: Floats) -> Floats:
        """The mean of a per-stretch value between each pair of successive `bounds`."""
        cuts = np.union1d(bounds, self.edges[(self.edges > bounds[0]) & (self.edges < bounds[-1])])
        pieces = values[self.stretch_at((cuts[:-1] + cuts[1:]) / 2)] * np.diff(cuts)
        return np.add.reduceat(pieces, np.searchsorted(cuts, bounds[:-1])) / np.diff(bounds)

    def wavenumber(self, positions: ArrayLike, frequency: ArrayLike) -> Floats:
        stretch, pull = self.stretch_at(positions), self.tension(positions)
        inertia = self.mass[stretch] * (2 * np.pi * np.asarray(frequency, float)) ** 2
        divisor = pull + np.sqrt(pull**2 + 4 * self.bending_stiffness[stretch] * inertia)
        return np.asarray(np.sqrt(2 * inertia / np.maximum(divisor, 1e-300)))

    def half_waves(self, frequency: float) -> float:
        """How many fit on the pipe at a frequency in Hz: about the number of the mode nearest to it."""
        cuts = np.union1d(np.linspace(0, self.length, 129), self.edges)
        return float(self.wavenumber((cuts[:-1] + cuts[1:]) / 2, frequency) @ np.diff(cuts)) / math.pi

    def mode_frequency(self, number: float) -> float:
        """An estimate in Hz that needs no eigenvalues, from the phase along the pipe (WKB)."""
        wanted = max(number - 0.5, 0.597) if self.clamped else number
        low, high = 1e-6, 1e7
        for _ in range(20):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self.half_waves(middle) < wanted else (low, middle)
        return high

    def compression_warnings(self) -> tuple[str, ...]:
        if self.edge_tension.min() >= -1e-9 * np.abs(self.edge_tension).max():
            return ()
        return (
            f"The riser is in compression: {self._least_tension()}. Only its stiffness holds it straight.",
        )

    def buckling(self) -> InputError:
        state = "in compression" if self.edge_tension.min() < 0 else "slack"
        return InputError(
            f"the riser is {state} and buckles: {self._least_tension()}",
            remedy="Raise top_tension, or check submerged_weight, which is per length",
        )

    def _least_tension(self) -> str:
        least = self.edge_tension.argmin()
        return f"its effective tension falls to {self.edge_tension[least]:.4g} N at {self.edges[least]:.4g} m"


def _edges(setup: Setup, flaws: Sequence[Flaw], purpose: str) -> Floats:
    length = setup.require("length", purpose)
    for number, flaw in enumerate(flaws, 1):
        if flaw.end > length * (1 + 1e-6):
            raise InputError(
                f"its end, {flaw.end:g} m, is beyond the riser's end at {length:g} m", place=f"Flaw {number}"
            )
    ends = [end for stretch in (*setup.riser.section, *flaws) for end in (stretch.start, stretch.end)]
    if setup.catenary:
        # Its tension is not linear along the pipe.
        ends += np.linspace(0, length, 17).tolist()
    edges = np.unique(np.clip([0.0, length, *ends], 0.0, length))
    # Ends that differ by a rounding are one.
    edges = edges[np.append(True, np.diff(edges) > 1e-9 * length)]
    edges[-1] = length
    return edges


def _tension_at(setup: Setup, edges: Floats, purpose: str) -> Floats:
    if setup.catenary:
        return line_weight(setup) * static_catenary(setup).tension_per_weight(from_anchor(setup, edges))
    weights = setup.profile("submerged_weight", (edges[:-1] + edges[1:]) / 2, purpose) * np.diff(edges)
    from_top = setup.riser.datum == "top"
    gained = np.append(0.0, np.cumsum(weights)) * (-1 if from_top else 1)
    if setup.riser.supports == "fixed-free" and setup.riser.top_tension is None:
        return gained - gained[-1]
    return setup.require("top_tension", purpose) + gained - gained[0 if from_top else -1]


def displaced_mass(setup: Setup, positions: ArrayLike, purpose: str) -> Floats:
    """kg/m of water within the hydrodynamic diameter: the added mass for a coefficient of 1."""
    return setup.water.density * np.pi / 4 * setup.profile("hydrodynamic_diameter", positions, purpose) ** 2


def _added_mass(setup: Setup, positions: ArrayLike, purpose: str) -> Floats:
    places = np.asarray(positions, float).ravel()
    if setup.water.density == 0:
        return np.zeros(len(places))
    displaced = displaced_mass(setup, places, purpose)
    return displaced * np.array([covering_at(setup, place).added_mass_coefficient for place in places])
