"""Pairing identified modes with the riser's computed ones, by shape and by frequency."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from engine.core.record import Floats
from engine.modal.layout import Layout
from engine.modal.mode import Mode
from engine.modal.shapes import mac_matrix, travelling_index
from engine.structure import NaturalModes

# How far, as a share, a frequency is expected to lie from the computed one. Flow changes the added mass.
_SPREAD = {"structural": 0.1, "steady": 0.15, "viv": 0.2}
_LEAST_SCORE = 0.05
_LEAST_FIT = 0.25
_CLEAR_LEAD = 1.5


@dataclass(frozen=True)
class Pairing:
    number: int
    """Counted from 1."""
    frequency: float
    """Of the computed mode, in Hz."""
    mac: float
    """NaN where no two sensors of one kind are live."""
    certain: bool
    """False where a neighbouring mode fits nearly as well, as it does for a travelling wave."""

    @property
    def name(self) -> str:
        return f"mode {self.number}" if self.certain else f"about mode {self.number}"


def pair_modes(modes: Sequence[Mode], computed: NaturalModes, layout: Layout) -> list[Pairing | None]:
    """None for a harmonic, for hum, and for a mode that no computed one resembles."""
    chosen = [index for index, mode in enumerate(modes) if mode.kind in _SPREAD]
    pairings: list[Pairing | None] = [None] * len(modes)
    if not chosen:
        return pairings
    positions = np.nan_to_num(layout.positions)
    bending = np.isin(layout.kinds, ("strain", "wavelength"))
    shapes = np.where(bending, computed.curvature(positions), computed.displacement(positions))
    macs, fits = np.array([_likeness(modes[index], shapes, layout) for index in chosen]).transpose(1, 0, 2)
    apart = np.log(np.array([[modes[index].frequency] for index in chosen]) / computed.frequencies)
    spread = np.array([[_SPREAD[modes[index].kind]] for index in chosen])
    # The heavy tail lets a clear shape win where the setup's tension or mass is wrong.
    scores = np.where(np.abs(apart) < 0.55, fits**2 / (1 + (apart / spread) ** 2), 0.0)
    best = scores.argmax(axis=1)
    # A structure has each mode once, while the flow may drive one at several frequencies.
    own = np.flatnonzero([modes[index].kind == "structural" for index in chosen])
    rows, columns = optimize.linear_sum_assignment(scores[own], maximize=True)
    best[own] = -1
    best[own[rows]] = columns
    for row, (index, column) in enumerate(zip(chosen, best, strict=True)):
        if column >= 0 and scores[row, column] > _LEAST_SCORE * _LEAST_FIT and fits[row, column] > _LEAST_FIT:
            rival = np.delete(scores[row], column).max(initial=0.0)
            certain = scores[row, column] > max(_CLEAR_LEAD * rival, _LEAST_SCORE) and fits[row, column] > 0.6
            pairings[index] = Pairing(
                int(column) + 1, float(computed.frequencies[column]), float(macs[row, column]), bool(certain)
            )
    return pairings


def _likeness(mode: Mode, shapes: Floats, layout: Layout) -> tuple[Floats, Floats]:
    """The MAC with each computed shape, and its share of the most that a standing shape could reach.

    Kinds are compared separately, so that neither units nor gauge radii enter.
    """
    shape, kinds = layout.facing(mode.shape), np.array(layout.kinds)
    macs, fits, weights = np.zeros(len(shapes)), np.zeros(len(shapes)), 0
    for kind in set(layout.kinds):
        chosen = (kinds == kind) & np.isfinite(shape) & np.isfinite(layout.positions)
        if (weight := int(chosen.sum()) - 1) > 0 and shape[chosen].any():
            values = mac_matrix([shape[chosen]], shapes[:, chosen])[0]
            macs += weight * values
            fits += weight * values * (1 + travelling_index(shape[chosen]) ** 2)
            weights += weight
    if not weights:
        return np.full(len(shapes), np.nan), np.ones(len(shapes))
    return macs / weights, fits / weights
