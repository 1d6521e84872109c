"""Local mean drag from mean bending strain (Jhingran 2008, 4.3), and the drag that vibration adds (4.1)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.core.record import Flags, Floats, Samples
from engine.core.setup import Setup
from engine.signals.health import chunks
from engine.structure.mesh import graded_mesh
from engine.structure.pipe import Pipe

_WORST_CONDITION = 6.0
# A gauge that sees less than this share of the bending cannot size it.
_LEAST_FACING = 0.4


def mean_level(samples: Samples) -> tuple[float, float]:
    """The mean and its standard error; NaN without a valid sample.

    A Hann window keeps the unfinished cycles of a vibration out of the mean. The error comes from the
    spread of eight overlapping parts, so it holds drift as well as noise.
    """
    sums, weights = np.zeros(9), np.zeros(9)
    for offset, values in chunks(samples):
        known = np.flatnonzero(~np.isnan(values))
        shares, values = (offset + known + 0.5) / len(samples), values[known]
        for part in range(9):
            inside = slice(*np.searchsorted(shares, [part / 9, (part + 2) / 9])) if part < 8 else slice(None)
            phase = (shares[inside] - part / 9) * 4.5 if part < 8 else shares
            window = np.sin(np.pi * phase) ** 2
            sums[part] += window @ values[inside]
            weights[part] += window.sum()
    if not weights[8]:
        return np.nan, np.nan
    parts = sums[:8][weights[:8] > 0] / weights[:8][weights[:8] > 0]
    return float(sums[8] / weights[8]), float(parts.std() / np.sqrt(max(len(parts) - 1, 1) / 2))


@dataclass(frozen=True, eq=False)
class MeanBending:
    """One value per station, NaN where its gauges cannot give one."""

    curvature: Floats
    """1/m, without its sign."""
    error: Floats
    twist: Floats
    """Radians by which the gauges face further round than declared, if the drag is in line."""
    assumed_axial: Flags
    assumed_twist: Flags
    """Where too few gauges are live to measure these."""
    axial_measured: bool
    twist_measured: bool
    """Whether other stations supplied what was assumed."""
    disagreement: float
    """The RMS strain that stations of four gauges cannot explain by tension and bending."""


def mean_bending(
    positions: Floats, designs: Sequence[Floats], strains: Sequence[Floats], errors: Sequence[Floats]
) -> MeanBending:
    """Fit each station's mean strains with a tension and a bending in any direction, which twist only turns.

    A design, of shape (gauges, 2), holds the strain of unit in-line and cross-flow curvature. A station
    with too few gauges takes the axial strain, and then the twist, from its neighbours.
    """
    count = len(positions)
    bend, spread = np.full(count, np.nan, complex), np.full(count, np.nan)
    axial, misfits = np.full(count, np.nan), []
    for index, (design, strain) in enumerate(zip(designs, strains, strict=True)):
        if len(strain) < 2:
            continue
        whole = np.column_stack([np.ones(len(strain)), design / np.abs(design).max()])
        inverse = np.linalg.pinv(whole, rcond=1 / (2 * _WORST_CONDITION))
        if np.abs(inverse[0] @ whole - [1, 0, 0]).max() < 0.02:
            axial[index] = inverse[0] @ strain
            if spare := len(strain) - round(np.trace(inverse @ whole)):
                misfits.append(np.sum((strain - whole @ inverse @ strain) ** 2) / spare)
    # The median is not moved by one bad gauge; 0.455 is that of χ² with one degree of freedom.
    disagreement = float(np.sqrt(np.median(misfits) / 0.455)) if misfits else 0.0
    tension, own_axial = _between(positions, axial), ~np.isnan(axial)

    def solve(index: int, columns: Floats) -> tuple[Floats, float]:
        rest, inverse = strains[index] - tension[index], np.linalg.pinv(columns)
        found, spare = inverse @ rest, len(rest) - columns.shape[1] - own_axial[index]
        own = np.sum((rest - columns @ found) ** 2) / spare if spare > 0 else 0.0
        variance = errors[index] ** 2 + max(disagreement**2, own)
        return found, float(np.sqrt(np.mean(inverse**2 @ variance)))

    for index, design in enumerate(designs):
        if len(design) >= 2 and np.linalg.cond(design) <= _WORST_CONDITION:
            found, spread[index] = solve(index, design)
            bend[index] = complex(*found)
    own_twist = ~np.isnan(bend)
    # Drag bends the pipe to a negative in-line curvature. Doubled angles leave its sign out of it.
    clear = own_twist & (np.abs(bend) > 3 * spread)
    order = np.flatnonzero(clear)[np.argsort(positions[clear])]
    twist = np.full(count, np.nan)
    twist[order] = np.unwrap(-np.angle(-bend[order]), period=np.pi)
    twist, curvature = _between(positions, twist), np.abs(bend)
    for index in np.flatnonzero(~own_twist).tolist():
        seen = designs[index] @ [np.cos(twist[index]), -np.sin(twist[index])]
        if len(seen) and np.abs(seen).max() >= _LEAST_FACING * np.hypot(*designs[index].T).max():
            found, spread[index] = solve(index, seen[:, None])
            curvature[index] = abs(found[0])
    given = ~np.isnan(curvature)
    return MeanBending(
        curvature,
        spread,
        twist,
        given & ~own_axial,
        given & ~own_twist,
        own_axial.any(),
        clear.any(),
        disagreement,
    )


def _between(positions: Floats, values: Floats) -> Floats:
    """NaNs filled from the neighbours, or with 0 where all are NaN."""
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(positions[known])]
    return np.interp(positions, positions[known], values[known]) if len(known) else np.zeros(len(values))


def drag_coefficient(force: ArrayLike, density: float, diameter: ArrayLike, speed: ArrayLike) -> Floats:
    """Of a force per length in N/m, which for a string is tension times curvature (equation 4.5)."""
    pressure = density / 2 * np.asarray(diameter) * np.asarray(speed, float) ** 2
    return np.asarray(force) / np.where(pressure > 0, pressure, np.nan)


def amplified_drag(at_rest: ArrayLike, rms_over_diameter: ArrayLike) -> Floats:
    """Vandiver's formula for the drag of a bare pipe that vibrates (equation 4.1)."""
    return np.asarray(at_rest) * (1 + 1.043 * (2 * np.asarray(rms_over_diameter)) ** 0.65)


def string_share(setup: Setup, positions: Floats, places: Floats, load: Floats) -> Floats:
    """Tension times curvature over the load, at `positions`, when the beam carries `load` N/m at `places`.

    It is 1 where the string's formula holds. Bending stiffness and the pipe's weight carry the rest.
    """
    from engine.structure.elements import element_beam

    # Statics needs no mass, so a setup without one gets any.
    riser = setup.riser.changed(mass=setup.riser.mass or 1.0)
    pipe = Pipe.of(setup.changed(riser=riser), purpose="checking the drag method")
    beam = element_beam(pipe, graded_mesh(pipe, pipe.mode_frequency(10), 600))
    forces = np.interp(beam.load_points, places, load) * beam.load_lengths
    shape = beam.deflection(beam.displacement(beam.load_points).T @ forces)
    local = np.interp(positions, places, load)
    return -pipe.tension(positions) * (beam.curvature(positions) @ shape) / np.where(local, local, np.nan)
