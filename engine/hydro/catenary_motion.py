"""A catenary riser's motion in its plane, from its top's motion and its strain (Wang et al. 2019, 3).

The tangent's angle is that of the catenary through the hang-off of the moment, plus the catenary's modes.
Integrating that angle gives the shape, with no assumption that the motion is small.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.errors import InputError, counted
from engine.core.progress import Progress
from engine.core.record import Complexes, Flags, Floats
from engine.core.setup import Setup
from engine.hydro.catenary_fit import ShapeFit, StiffLine
from engine.structure.catenary import CatenaryShape, catenary_through, line_weight, static_catenary
from engine.structure.catenary_modes import CELLS, catenary_modes

FEWEST_STATIONS = 4
MOST_MODES = CELLS // 4
_CHUNK = 1000


@dataclass(frozen=True, eq=False)
class CatenaryMotion:
    """Displacements are from the static shape, of shape (times, arcs): horizontal, plus i times vertical."""

    arcs: Floats
    total: Complexes
    quasi_static: Complexes
    touchdown: Floats
    """The arc length of the quasi-static touchdown point at each time."""
    used: Flags
    """Which stations are clear of it."""
    modes: int
    conflict: float
    """How many standard deviations the strain is, typically, from a shape that reaches the hang-off."""


def catenary_motion(
    setup: Setup,
    top: Complexes,
    stations: Floats,
    curvature: Floats,
    arcs: Floats,
    *,
    zeroed: bool = False,
    extra_tension: Floats | None = None,
    modes: int | None = None,
    progress: Progress | None = None,
) -> CatenaryMotion:
    """The motion at `arcs`, which like `stations` are arc lengths from the anchor.

    `top` is the hang-off's displacement at each time. `curvature` has the shape (stations, times), and is
    positive where it adds to the sag. Unless it is `zeroed` on the riser at rest, only its changes are used.
    Without stations the result is the quasi-static motion alone.
    """
    progress, rest = progress or Progress(), static_catenary(setup)
    home = rest.points([rest.length])[0]
    try:
        shapes = catenary_through(rest.length, home.real + top.real, home.imag + top.imag)
    except InputError as error:
        error.cause = f"with the top moved by up to {np.abs(top).max():.4g} m, {error.cause}"
        error.remedy = f"{error.remedy}, and the unit and the zero of the top's motion"
        raise
    chunks = [slice(first, first + _CHUNK) for first in range(0, len(top), _CHUNK)]
    quasi_static = np.concatenate([_part(shapes, chunk).points(arcs) for chunk in chunks]) - rest.points(arcs)
    line = StiffLine(setup, rest)
    used = stations > (shapes.touchdown.max() + line.layer if shapes.vertex.max() > 0 else 0.0)
    if not len(stations):
        return CatenaryMotion(arcs, quasi_static, quasi_static, shapes.touchdown, used, 0, 0.0)
    if used.sum() < FEWEST_STATIONS:
        raise InputError(
            f"{counted(int(used.sum()), 'station')} of strain lie clear of touchdown, and the dynamic "
            f"motion needs {FEWEST_STATIONS}",
            remedy="Check the datum: positions are lengths along the pipe. Or ask for quasi-static only",
        )
    progress.update(0.1, "Computing the catenary's modes")
    dynamic = (
        curvature[used].T - line.curvature(shapes, stations[used]) + line.curvature(rest, stations[used])
    )
    if not zeroed:
        dynamic -= dynamic.mean(axis=0)
    count = min(modes or 2 * int(used.sum()), MOST_MODES)
    # The modes must be free to move wherever the pipe ever leaves the seabed.
    basis = catenary_modes(setup, rest, count, start=max(shapes.touchdown.min() - line.layer, 0.0))
    # A catenary's tension changes by a like share as its curvature.
    share = min(float(dynamic.std() / rest.curvature(stations[used]).mean()), 1.0)
    swing = 0.3 * share * line_weight(setup) * float(rest.parameter) if extra_tension is None else 0.0
    fit = ShapeFit(line, basis, stations[used], dynamic, swing * line.compliance)
    at_rest = CatenaryShape(rest.length, rest.parameter[None], rest.vertex[None])
    still, _ = fit.points(at_rest, np.zeros((1, used.sum())), home[None], np.zeros(1))
    pull = np.zeros(len(top)) if extra_tension is None else extra_tension
    sampler = np.array([np.interp(arcs, basis.nodes, unit) for unit in np.eye(CELLS + 1)])
    total, conflict = np.empty_like(quasi_static), np.empty(len(top))
    for chunk in progress.part(0.2, 1.0).each(chunks, "Following the riser"):
        points, conflict[chunk] = fit.points(
            _part(shapes, chunk), dynamic[chunk], home + top[chunk], pull[chunk]
        )
        total[chunk] = (points - still) @ sampler
    return CatenaryMotion(
        arcs, total, quasi_static, shapes.touchdown, used, count, float(np.median(conflict))
    )


def _part(shapes: CatenaryShape, times: slice) -> CatenaryShape:
    return CatenaryShape(shapes.length, shapes.parameter[times], shapes.vertex[times])
