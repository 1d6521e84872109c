"""Measures of mode shapes. A shape is complex, with x(t) = Re(shape·e^(iωt)); NaN marks a missing sensor."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from engine.core.record import Complexes, Floats


def mac(first: ArrayLike, second: ArrayLike) -> float:
    """The modal assurance criterion (Huang 2012, eq. 4.13, with conjugates), over the sensors in both."""
    a, b = np.asarray(first, dtype=complex), np.asarray(second, dtype=complex)
    shared = np.isfinite(a) & np.isfinite(b)
    a, b = a[shared], b[shared]
    if not (a.any() and b.any()):
        return 0.0
    a, b = a / np.abs(a).max(), b / np.abs(b).max()
    return min(float(abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a).real * np.vdot(b, b).real)), 1.0)


def mac_matrix(first: ArrayLike, second: ArrayLike) -> Floats:
    """For shapes in rows, (m, sensors) and (n, sensors). Returns shape (m, n)."""
    rows, columns = np.asarray(first), np.asarray(second)
    return np.array([[mac(a, b) for b in columns] for a in rows]).reshape(len(rows), len(columns))


def aligned(shape: ArrayLike) -> Complexes:
    """The shape turned so that its real part is as large as can be, and positive where it is largest."""
    values = np.asarray(shape, dtype=complex)
    scaled = values / (np.abs(np.nan_to_num(values)).max() or 1.0)
    turned = values * np.exp(-0.5j * np.angle(np.nansum(scaled**2)))
    real = np.nan_to_num(turned.real)
    return -turned if real[np.abs(real).argmax()] < 0 else turned


def travelling_index(shape: ArrayLike) -> float:
    """0 for a standing wave, 1 for a travelling one: the reciprocal condition number of [Re, Im].

    For two opposed waves of amplitudes a ≥ b, over whole wavelengths, it is (a − b)/(a + b).
    """
    turned = aligned(shape)
    turned = turned[np.isfinite(turned)]
    if len(turned) < 2 or not turned.any():
        return float("nan")
    return float(np.linalg.norm(turned.imag) / np.linalg.norm(turned.real))


def travel_direction(shape: ArrayLike, positions: ArrayLike) -> int:
    """+1 where crests move towards larger positions, −1 towards smaller ones, 0 where it is unclear.

    It reads the phase from each sensor to the next, so it needs more than two sensors per wavelength.
    """
    values, places = np.asarray(shape, dtype=complex), np.asarray(positions, dtype=float)
    known = np.isfinite(values) & np.isfinite(places)
    order = np.argsort(places[known], kind="stable")
    values, places = values[known][order], places[known][order]
    flux = (values[:-1] * values[1:].conj()).imag[np.diff(places) > 0]
    if len(flux) < 2 or abs(flux.sum()) <= 0.5 * np.abs(flux).sum():
        return 0
    return int(np.sign(flux.sum()))
