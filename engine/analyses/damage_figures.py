"""The figures that both damage commands draw: the published indices, the shapes, and the severity curve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from engine.core import dimensions as dim
from engine.core.presentation import Axis, Band, Curve, Figure, Layer, Mark

if TYPE_CHECKING:
    from engine.damage.comparison import Comparison
    from engine.damage.severity import Severity


def no_pair(comparison: Comparison) -> str:
    """Why there are no published indices."""
    from engine.damage.shape_sets import LEAST_MAC

    if not comparison.unmatched:
        return "no mode of vibration was found"
    best = max(mac for _, mac in comparison.unmatched)
    if best >= LEAST_MAC:
        return "too few sensors work both before and after"
    return f"no mode matches one of the baseline (the best MAC is {best:.2f}, and {LEAST_MAC} is needed)"


def index_figure(
    comparison: Comparison, name: str, along: Axis, marks: Sequence[Mark] = (), *, pair: int = 0
) -> Figure:
    from engine.damage.indices import INDEX_NAMES

    values, positions = comparison.index(name, pair), comparison.positions
    live = np.isfinite(values)
    layers: list[Layer] = list(marks)
    width = comparison.band(name, pair)
    if width is not None:
        label = "Healthy" if name == "curvature_change" else ""
        layers.append(Band(positions[live], -width[live], width[live], label, "good", "x"))
    layers.append(Curve(values[live], positions[live]))
    # These plots are too narrow for more than one tick, so the label gives the scale.
    sizes = np.abs(values) if width is None else np.maximum(np.abs(values), width)
    reach = float(f"{1.15 * sizes[live].max(initial=1e-6):.2g}")
    axis = Axis(f"Within ±{reach:g}{' rad' * (name == 'pac')}", limits=(-reach, reach))
    return Figure(INDEX_NAMES[name], axis, along, tuple(layers), along_riser=True)


def index_figures(
    comparison: Comparison, along: Axis, marks: Sequence[Mark] = (), *, pair: int = 0
) -> list[Figure]:
    from engine.damage.indices import INDEX_NAMES

    return [index_figure(comparison, name, along, marks, pair=pair) for name in INDEX_NAMES]


def shapes_figure(
    comparison: Comparison, along: Axis, marks: Sequence[Mark] = (), *, pair: int = 0
) -> Figure:
    chosen = comparison.pairs[pair]
    live = np.isfinite(chosen.change.before)
    curves = (
        Curve(chosen.change.before.real[live], comparison.positions[live], "Before", colour="muted"),
        Curve(chosen.change.after.real[live], comparison.positions[live], "After", "line+points"),
    )
    return Figure(
        f"Shape, {chosen.label}", Axis("Curvature, peak of 1"), along, (*marks, *curves), along_riser=True
    )


def severity_figure(severity: Severity, title: str) -> Figure:
    floor = min(1e-3, severity.index / 2) or 1e-3
    low, high = (np.maximum(curve, floor) for curve in (severity.curve_low, severity.curve_high))
    layers = (
        Mark("x", severity.low, severity.high, "Likely", "warning"),
        Band(severity.losses, low, high),
        Curve(severity.losses, np.sqrt(low * high), "Simulated flaws"),
        Mark("y", max(severity.index, floor), label="Measured", colour="danger"),
    )
    x = Axis("Bending stiffness lost", dim.FRACTION, limits=(0.0, 1.0))
    return Figure(title, x, Axis("WDFC at an antinode", log=True), layers)


def loss_range(severity: Severity | None) -> str | None:
    return f"{math.floor(100 * severity.low)}% to {math.ceil(100 * severity.high)}%" if severity else None
