"""The published damage indices (Huang 2012, chapters 5 and 7), on curvature shapes before and after.

Shapes are real or complex, of shape (sensors,), with NaN at a dead sensor. Positions rise, and need not be
evenly spaced. As in the publication, the healthy shape has a peak of 1 and the usual spacing counts as 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.core.record import Floats
from engine.damage.components import Complexes

PUBLISHED_THRESHOLD = 0.01
"""Of WDFC (5.2.2). It holds only where the same mode is excited in the same current."""

INDEX_NAMES = {
    "curvature_change": "Curvature change",
    "dfc": "DFC",
    "wdfc": "WDFC",
    "cdfc": "CDFC",
    "pac": "PAC",
}


@dataclass(frozen=True, eq=False)
class ShapeChange:
    """One mode before and after, aligned, and its indices at each sensor."""

    before: Complexes
    after: Complexes
    curvature_change: Floats
    dfc: Floats
    """The change of distributed force, which is the curvature's second derivative (eq. 5.3)."""
    wdfc: Floats
    """DFC times the square of the healthy curvature (eq. 5.4)."""
    cdfc: Floats
    """This mode's term of eq. 7.1. Its sign becomes a phase in a complex mode. A flaw is a negative peak."""
    pac: Floats
    """The change of the spatial phase angle in radians (eqs. 5.5 and 5.6)."""
    rise: Floats
    """The change of curvature in phase with the healthy curvature."""


def shape_change(before: ArrayLike, after: ArrayLike, positions: ArrayLike) -> ShapeChange:
    """Align two curvature shapes in sign, scale and phase, and compute every index."""
    places = np.asarray(positions, dtype=float)
    old, new = np.asarray(before, dtype=complex), np.asarray(after, dtype=complex)
    old = normalised(np.where(np.isfinite(new), old, np.nan))
    new = aligned_to(old, np.where(np.isfinite(old), new, np.nan))
    force = second_difference(new - old, places / np.median(np.diff(places)))
    turn = np.exp(-1j * np.angle(old))
    pac = phase_angle(new.real, places) - phase_angle(old.real, places)
    pac -= 2 * np.pi * np.round(np.nanmedian(pac) / (2 * np.pi))
    wdfc = force.real * old.real**2
    return ShapeChange(
        old, new, (new - old).real, force.real, wdfc, (force * turn).real, pac, ((new - old) * turn).real
    )


def second_difference(values: ArrayLike, positions: ArrayLike) -> Complexes:
    """Eq. 5.1, divided by Δz², from each value and its nearest live neighbours at any spacing."""
    shape, places = np.asarray(values, dtype=complex), np.asarray(positions, dtype=float)
    live = np.flatnonzero(np.isfinite(shape))
    slopes = np.diff(shape[live]) / np.diff(places[live])
    result = np.full(len(shape), complex(np.nan, np.nan))
    result[live[1:-1]] = 2 * np.diff(slopes) / (places[live[2:]] - places[live[:-2]])
    return result


def phase_angle(shape: Floats, positions: Floats) -> Floats:
    """The unwrapped angle of the shape's analytic signal along the riser (eq. 5.6)."""
    live = np.isfinite(shape)
    places = positions[live]
    steps = int(np.clip(round(np.ptp(places) / np.median(np.diff(places))), 2, 10 * len(places)))
    even = np.linspace(places[0], places[-1], steps + 1)
    size = 4 * len(even)
    spectrum = np.fft.fft(_resampled(shape[live], places, even), size)
    analytic = np.fft.ifft(spectrum * (1 + np.sign(np.fft.fftfreq(size))))[: len(even)]
    return np.where(live, np.interp(positions, even, np.unwrap(np.angle(analytic))), np.nan)


def _resampled(values: Floats, places: Floats, even: Floats) -> Floats:
    """By the cubic through the four nearest sensors."""
    count = min(4, len(places))
    nearest = np.clip(np.searchsorted(places, even) - 2, 0, len(places) - count)[:, None] + np.arange(count)
    offsets = (places[nearest] - even[:, None]) / (even[1] - even[0])
    powers = offsets[..., None] ** np.arange(count)
    return np.linalg.solve(powers, values[nearest][..., None])[:, 0, 0]


def phase_shift(pac: Floats) -> Floats:
    """How far PAC moves from each sensor to its two neighbours. A flaw leaves a peak or a step (5.3.3)."""
    live = np.flatnonzero(np.isfinite(pac))
    result = np.full(len(pac), np.nan)
    steps = np.abs(np.diff(pac[live]))
    result[live[1:-1]] = steps[1:] + steps[:-1]
    return result


def normalised(shape: Complexes) -> Complexes:
    """With a peak of 1, and turned so that its real part is as large as can be."""
    turned = shape * np.exp(-0.5j * np.angle(np.nansum(shape**2)))
    peak = turned[np.nanargmax(np.abs(turned))]
    return turned / (np.abs(peak) * (-1 if peak.real < 0 else 1) or 1.0)


def aligned_to(reference: Complexes, shape: Complexes) -> Complexes:
    """Scaled and turned to fit by least absolute differences, so that a flaw does not shift the rest."""
    both = np.isfinite(reference) & np.isfinite(shape)
    target, source = reference[both], shape[both]
    if not (source.any() and target.any()):
        return shape
    weights, floor = np.ones(len(source)), 1e-3 * np.abs(target).max()
    for _ in range(20):
        factor = np.vdot(target * weights, source) / np.vdot(target * weights, target)
        if factor == 0:
            return shape
        weights = 1 / np.maximum(np.abs(source / factor - target), floor)
    return shape / factor
