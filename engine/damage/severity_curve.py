"""Huang's curve of WDFC against loss (2012, 5.2.4), from beam elements of the user's riser."""

from __future__ import annotations

import numpy as np

from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.setup import Setup
from engine.damage.comparison import Pair
from engine.damage.components import Complexes
from engine.damage.indices import second_difference, shape_change
from engine.damage.severity import Severity
from engine.damage.shape_sets import likeness
from engine.structure import Flaw, natural_modes

_LOSSES = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])
# The flaw's length and the distance of its centre from the sensor, in spacings.
_FLAWS = ((0.2, 0.0), (1.0, 0.0), (1.0, 0.4))
_INDEX_ERROR = 0.2
_LEAST_LIKENESS = 0.5
_NEAR_NODE = 0.2
_FEWEST_MODES = 10


def severity_curve(
    setup: Setup,
    pair: Pair,
    positions: Floats,
    sensor: int,
    *,
    strain: bool,
    progress: Progress | None = None,
) -> Severity:
    """Raises `InputError` where the setup is too thin, or where no computed mode is like the measured one."""
    progress = progress or Progress()
    measured = pair.change.before
    standing = measured.real.astype(complex)
    highest = 1.6 * pair.frequency if np.isfinite(pair.frequency) else None

    def curvatures(flaws: list[Flaw], count: int | None = None) -> Complexes:
        modes = natural_modes(setup, count=count, up_to=None if count else highest, flaws=flaws)
        if strain:
            shapes = modes.curvature(positions) + 0j
        else:
            shapes = np.array(
                [second_difference(shape, positions) for shape in modes.displacement(positions)]
            )
        return np.where(np.isfinite(measured), shapes, np.nan)

    healthy = curvatures([])
    if len(healthy) < _FEWEST_MODES:
        healthy = curvatures([], _FEWEST_MODES)
    number = int(np.argmax([likeness(shape, standing) for shape in healthy]))
    if likeness(healthy[number], standing) < _LEAST_LIKENESS:
        raise InputError("no mode of the setup's riser is like the measured one")
    index = _at_antinode(measured, pair.change.after, positions, sensor)
    position, spacing = positions[sensor], float(np.median(np.diff(positions)))
    length = setup.require("length", "a severity")
    cases = [(flaw, loss) for flaw in _FLAWS for loss in _LOSSES]
    curves = []
    for (size, shift), loss in progress.each(cases, "Simulating flaws"):
        start, end = np.clip(position + spacing * (shift + np.array([-size, size]) / 2), 0, length)
        flawed = curvatures([Flaw(start=start, end=end, stiffness_loss=loss)], number + 2)[
            max(number - 1, 0) :
        ]
        after = max(flawed, key=lambda shape: likeness(shape, healthy[number]))
        curves.append(_at_antinode(healthy[number], after, positions, sensor))
    family = np.maximum.accumulate(np.reshape(curves, (len(_FLAWS), -1)), axis=1)
    weakest, strongest = family.min(axis=0), family.max(axis=0)
    low = np.interp(index * (1 - _INDEX_ERROR), [0, *strongest], [0, *_LOSSES])
    high = np.interp(index * (1 + _INDEX_ERROR), [0, *weakest], [0, *_LOSSES], right=0.99)
    return Severity(float(low), float(high), index, _LOSSES, weakest, strongest)


def _at_antinode(before: Complexes, after: Complexes, positions: Floats, sensor: int) -> float:
    change = shape_change(before, after, positions)
    size = np.abs(change.before[sensor])
    if not size >= _NEAR_NODE or np.isnan(change.cdfc[sensor]):
        raise InputError("the place is too near to a node of the mode, or to the last sensor")
    return float(np.abs(change.cdfc[sensor]) / size)
