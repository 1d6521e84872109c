"""The numbers behind a figure, as a table for export."""

from __future__ import annotations

import numpy as np

from engine.core.presentation import Band, Column, Curve, Figure, Image, Table


def figure_table(figure: Figure) -> Table:
    """One row for each point: of the image where there is one, else of every curve and band."""
    for layer in figure.layers:
        if isinstance(layer, Image):
            x, y = np.meshgrid(layer.x, layer.y)
            cells = zip((figure.x, figure.y, layer.scale), (x, y, layer.values), strict=True)
            return Table(figure.title, tuple(Column(a.label, np.ravel(v), a.dimension) for a, v in cells))
    series = []
    for number, layer in enumerate(figure.layers, 1):
        if isinstance(layer, Curve):
            x = np.asarray(layer.x, dtype=float)
            series.append(
                (
                    layer.label or f"Series {number}",
                    (x[1:] + x[:-1]) / 2 if layer.style == "bars" else x,
                    layer.y,
                )
            )
        elif isinstance(layer, Band):
            for side, values in (("low", layer.low), ("high", layer.high)):
                points = (layer.along, values) if layer.axis == "y" else (values, layer.along)
                series.append((f"{layer.label or 'Band'}, {side}", *points))
    columns = (
        Column("Series", [name for name, x, _ in series for _ in range(len(x))]),
        Column(
            figure.x.label,
            np.concatenate([[], *(np.asarray(x, float) for _, x, _ in series)]),
            figure.x.dimension,
        ),
        Column(
            figure.y.label,
            np.concatenate([[], *(np.asarray(y, float) for _, _, y in series)]),
            figure.y.dimension,
        ),
    )
    return Table(figure.title, columns)
