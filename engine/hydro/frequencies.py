"""Natural frequencies under an added mass that changes along the riser and in time (Liu et al. 2018, 3.3)."""

from __future__ import annotations

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.setup import Setup
from engine.structure.modes import NaturalModes
from engine.structure.pipe import displaced_mass, total_mass

_PURPOSE = "the time-varying natural frequencies"
# A negative added mass may outweigh the pipe in places. The total is kept at this share of the pipe's.
_LIGHTEST = 0.05


def varying_frequencies(
    setup: Setup,
    modes: NaturalModes,
    positions: Floats,
    added_mass: Floats,
    count: int,
    progress: Progress | None = None,
) -> Floats:
    """The first `count` in Hz, of shape (count, times), by Rayleigh-Ritz on the still-water `modes`.

    `added_mass` holds coefficients of shape (positions, times). Blanks take their neighbours' values.
    """
    from scipy import linalg

    basis, length = min(len(modes), 2 * count + 6), setup.require("length", _PURPOSE)
    cells = max(8 * basis, 4 * len(positions))
    places = (np.arange(cells) + 0.5) * length / cells
    omegas = 2 * np.pi * modes.frequencies[:basis]
    shapes = modes.displacement(places)[:basis] / (omegas * np.sqrt(modes.modal_masses[:basis]))[:, None]
    own, still = setup.profile("mass", places, _PURPOSE), total_mass(setup, places)
    displaced = displaced_mass(setup, places, _PURPOSE)
    order = np.argsort(positions)
    found = np.full((min(count, basis), added_mass.shape[1]), np.nan)
    for time in (progress or Progress()).each(range(found.shape[1]), "Natural frequencies"):
        known = order[~np.isnan(added_mass[order, time])]
        if len(known):
            coefficients = np.interp(places, positions[known], added_mass[known, time])
            change = np.maximum(own + displaced * coefficients, _LIGHTEST * own) - still
            inertia = np.diag(omegas**-2) + shapes * (change * length / cells) @ shapes.T
            squares = linalg.eigvalsh(inertia)[::-1][: len(found)]
            found[:, time] = 1 / (2 * np.pi * np.sqrt(np.where(squares > 0, squares, np.nan)))
    return found
