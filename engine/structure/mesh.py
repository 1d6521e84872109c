"""Placing the nodes of beam elements: by the local wavelength, and closer where the stiffness steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.core.record import Floats
from engine.structure.pipe import Pipe

# An element is at most this much longer than its distance from a step in stiffness.
_GROWTH = 0.6
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 129))) / 2


@dataclass(frozen=True, eq=False)
class Mesh:
    nodes: Floats
    breaks: Floats
    """The nodes between which the bending moment is smooth, with both ends."""


def graded_mesh(pipe: Pipe, frequency: float, elements: float, *, through: Sequence[float] = ()) -> Mesh:
    """About `elements` elements, of equal phase at `frequency` Hz, with more added around steps.

    Nodes fall on the pipe's edges and on `through`, except where that would make an element so short as to
    spoil the matrices' condition. A stretch shorter than that lies inside one short element.
    """
    usual = pipe.length / elements
    mean_wavenumber = pipe.half_waves(frequency) * math.pi / pipe.length
    stiffness = pipe.bending_stiffness
    # Beside a step in EI, the moment settles over a length of √(EI/T).
    layers = np.sqrt(
        np.minimum(stiffness[:-1], stiffness[1:]) / np.maximum(np.abs(pipe.edge_tension[1:-1]), 1e-300)
    )
    stepped = np.abs(np.log(stiffness[:-1] / stiffness[1:])) > 1e-3
    steps, layers = pipe.edges[1:-1][stepped], layers[stepped]
    if pipe.clamped:
        steps = np.append(steps, 0.0)
        layers = np.append(layers, math.sqrt(stiffness[0] / max(abs(pipe.edge_tension[0]), 1e-300)))
    shortest = float(np.clip(layers.min(initial=np.inf) / 8, usual / 64, usual / 8))
    breaks = _breaks(pipe, through, shortest, usual)
    nodes = [np.zeros(1)]
    for start, end in pairwise(breaks):
        places = start + (end - start) * _SAMPLES
        middles = (places[:-1] + places[1:]) / 2
        sizes = usual / np.clip(pipe.wavenumber(middles, frequency) / mean_wavenumber, 0.5, 8.0)
        near = (steps > start - 2 * usual) & (steps < end + 2 * usual)
        graded = np.maximum(layers[near] / 2, shortest) + _GROWTH * np.abs(middles[:, None] - steps[near])
        sizes = np.minimum(sizes, graded.min(axis=1, initial=np.inf))
        counted = np.append(0.0, np.cumsum(np.diff(places) / sizes))
        count = max(math.ceil(counted[-1] - 0.01), 2 if end - start > 2.5 * shortest else 1)
        nodes += [np.interp(np.arange(1, count) * counted[-1] / count, counted, places), np.array([end])]
    return Mesh(np.concatenate(nodes), breaks)


def _breaks(pipe: Pipe, through: Sequence[float], shortest: float, usual: float) -> Floats:
    breaks = [0.0]
    for edge in pipe.edges[1:-1]:
        if edge > breaks[-1] and (place := max(edge, breaks[-1] + shortest)) < pipe.length - shortest:
            breaks.append(place)
    breaks.append(pipe.length)
    for wanted in through:
        if 0 < wanted < pipe.length and min(abs(wanted - place) for place in breaks) > usual / 8:
            breaks.append(wanted)
    return np.sort(breaks)
