"""The riser's natural modes in still water, by beam elements."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from engine.core.errors import InputError
from engine.core.record import Floats
from engine.core.setup import Setup
from engine.structure.flaw import Flaw
from engine.structure.mesh import graded_mesh
from engine.structure.pipe import Pipe

if TYPE_CHECKING:
    from engine.structure.beam import Beam

MOST_MODES = 400


@dataclass(frozen=True, eq=False)
class NaturalModes:
    """Mode n is at index n − 1. Each shape has a peak displacement of 1, and starts upwards from 0."""

    frequencies: Floats
    """Hz, undamped, rising."""
    modal_masses: Floats
    """∫ m φ² dz in kg, with added mass."""
    warnings: tuple[str, ...]
    _beam: Beam
    _vectors: Floats

    def __len__(self) -> int:
        return len(self.frequencies)

    def displacement(self, positions: ArrayLike) -> Floats:
        """Shape (modes, positions), for positions in m from the datum."""
        return np.asarray(self._beam.displacement(positions) @ self._vectors).T

    def curvature(self, positions: ArrayLike) -> Floats:
        """The second derivative of `displacement`, in 1/m². A gauge at radius r reads −r times this."""
        return np.asarray(self._beam.curvature(positions) @ self._vectors).T


def natural_modes(
    setup: Setup, *, count: int | None = None, up_to: float | None = None, flaws: Sequence[Flaw] = ()
) -> NaturalModes:
    """The first `count` modes, or all to the first one above `up_to` Hz (at most 400), or else ten."""
    return pipe_modes(Pipe.of(setup, flaws, purpose="computing natural modes"), count=count, up_to=up_to)


def pipe_modes(pipe: Pipe, *, count: int | None = None, up_to: float | None = None) -> NaturalModes:
    from scipy.sparse.linalg import eigsh

    from engine.structure.elements import element_beam

    if count is not None and not 1 <= count <= MOST_MODES:
        raise InputError(f"from 1 to {MOST_MODES} modes can be computed, not {count}")
    wanted = count or (10 if up_to is None else min(math.ceil(1.05 * pipe.half_waves(up_to)) + 3, MOST_MODES))
    # Curvature needs seven elements to a half wave; long lists make do with four for their last modes.
    elements = max(48, min(7 * wanted, 700), 4 * wanted)
    beam = element_beam(pipe, graded_mesh(pipe, pipe.mode_frequency(max(wanted, 10)), elements))
    beam.deflection(np.zeros(beam.size))  # refuses a riser that buckles
    free = beam.free
    squares, found = eigsh(
        beam.stiffness[free][:, free].tocsc(),
        wanted,
        beam.mass[free][:, free],
        sigma=0.0,
        v0=np.random.default_rng(0).standard_normal(len(free)),
    )
    order = np.argsort(squares)
    frequencies = np.sqrt(np.abs(squares[order])) / (2 * np.pi)
    if count is None and up_to is not None:
        frequencies = frequencies[: np.searchsorted(frequencies, up_to, side="right") + 1]
    vectors = np.zeros((beam.size, len(frequencies)))
    vectors[free] = found[:, order[: len(frequencies)]]
    fine = np.interp(np.arange(8 * len(beam.nodes) - 7) / 8, np.arange(len(beam.nodes)), beam.nodes)
    shapes = beam.displacement(fine) @ vectors
    peaks = np.abs(shapes).max(axis=0)
    first_lobe = (np.abs(shapes) > 1e-3 * peaks).argmax(axis=0)
    vectors *= np.sign(shapes[first_lobe, np.arange(len(peaks))]) / peaks
    masses = np.einsum("ij,ij->j", vectors, beam.mass @ vectors)
    return NaturalModes(frequencies, masses, pipe.compression_warnings(), beam, vectors)
