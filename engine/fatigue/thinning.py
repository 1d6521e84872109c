"""How much a loss of wall raises the bending stress."""

from __future__ import annotations


def thinning_factor(depth_fraction: float, outer: float | None, inner: float | None) -> float:
    """The ratio of section moduli, sound over thinned, for a loss all round the pipe.

    The loss is taken on the outside, which is the worse side. Without the diameters, the wall is thin.
    """
    if outer is None or inner is None:
        return 1 / (1 - depth_fraction)
    thinned = outer - depth_fraction * (outer - inner)
    return ((outer**4 - inner**4) / outer) / ((thinned**4 - inner**4) / thinned)
