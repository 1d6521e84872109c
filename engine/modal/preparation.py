"""Scaling channels alike, and closing their gaps for the steps that cannot skip them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage

from engine.core.progress import Progress
from engine.core.record import Flags, Floats, Indices
from engine.signals.traces import bridge_gaps

FEWEST_SAMPLES = 32
_PREDICTOR_ORDER = 24
# Longer gaps are not predicted, but blanked in every channel.
_LONGEST_PREDICTED = 48


@dataclass(frozen=True, eq=False)
class Prepared:
    rows: int
    """Of the input."""
    channels: Indices
    """The rows of the input that are used."""
    sizes: Floats
    """What each was divided by."""
    values: Floats
    """Without trend, of unit variance, and without NaN."""
    missing: Flags
    """Where `values` were not measured."""
    blank: Flags
    """The times at which every channel was set to 0."""
    patchy: tuple[int, ...]
    """Rows left out because their gaps would blank too much of the record."""

    def measured(self, original: Floats) -> Floats:
        """The same channels on the same scale, with their gaps as NaN and their trends left in."""
        values = np.where(self.missing, np.nan, original[self.channels])
        return (values - np.nanmean(values, axis=1, keepdims=True)) / self.sizes[:, None]


def live_rows(values: Floats) -> list[int]:
    counts = [int(np.isfinite(row).sum()) for row in values]
    return [
        index
        for index, (row, count) in enumerate(zip(values, counts, strict=True))
        if count >= FEWEST_SAMPLES and np.ptp(row[np.isfinite(row)]) > 0
    ]


def prepare(values: Floats, rows: list[int], progress: Progress) -> Prepared:
    holes = {row: _long_gaps(~np.isfinite(values[row])) for row in rows}
    rows, blank, patchy = sorted(rows, key=lambda row: int(holes[row].sum())), None, []
    allowed = (values.shape[1] + int(holes[rows[len(rows) // 2]].sum())) / 2
    for row in rows:
        joined = holes[row] if blank is None else blank | holes[row]
        if joined.sum() <= allowed:
            blank = joined
        else:
            patchy.append(row)
    assert blank is not None
    channels = np.array(sorted(set(rows) - set(patchy)))
    scaled = values[channels]
    missing, sizes = ~np.isfinite(scaled), np.empty(len(channels))
    for place in progress.each(range(len(channels)), "Preparing the channels"):
        row, absent = scaled[place], missing[place]
        row[absent] = np.nan
        sizes[place] = _standardise(row, ~absent)
        if (absent & ~blank).any():
            row[:] = _predicted(row, absent & ~holes[channels[place]])
    if blank.any():
        scaled = np.nan_to_num(scaled, copy=False)
        scaled[:, blank] = 0.0
    return Prepared(len(values), channels, sizes, scaled, missing, blank, tuple(sorted(patchy)))


def _long_gaps(absent: Flags) -> Flags:
    if not absent.any():
        return absent
    return ndimage.binary_opening(absent, np.ones(_LONGEST_PREDICTED + 1, dtype=bool))


def _standardise(row: Floats, known: Flags) -> float:
    """Removes the straight line and divides by the RMS, in place. Returns that RMS."""
    chosen = slice(None) if known.all() else known
    time = np.arange(len(row), dtype=np.float64)
    time -= time[chosen].mean()
    row -= row[chosen].mean()
    extent = float(np.abs(row[chosen]).max())
    row /= extent
    row -= time * (time[chosen] @ row[chosen] / (time[chosen] @ time[chosen]))
    # A pure ramp leaves only rounding, which must not be scaled up into a signal.
    size = max(float(row[chosen].std()), 1e-6)
    row /= size
    return size * extent


def _predicted(row: Floats, wanted: Flags) -> Floats:
    """Least-squares autoregressive interpolation (Janssen, Veldhuis and Vries 1986) of short gaps.

    A straight line across a gap would add noise at every frequency and damp the high modes.
    """
    filled = np.where(wanted, bridge_gaps(row), np.nan_to_num(row))
    places = np.flatnonzero(wanted)
    order = min(_PREDICTOR_ORDER, len(row) // 8)
    for _ in range(3):
        lagged = np.array([filled[lag:] @ filled[: len(filled) - lag] for lag in range(order + 1)])
        lagged[0] = lagged[0] * (1 + 1e-7) + 1e-300
        predictor = np.append(1.0, -linalg.solve_toeplitz(lagged[:-1], lagged[1:]))
        coupling = np.correlate(predictor, predictor, "full")
        filled[places] = 0.0
        pull = -np.convolve(filled, coupling, "same")[places]
        bands = np.zeros((min(order + 1, len(places)), len(places)))
        for offset, band in enumerate(bands):
            apart = places[offset:] - places[: len(places) - offset]
            band[: len(apart)] = np.where(apart <= order, coupling[order + np.minimum(apart, order)], 0.0)
        bands[0] *= 1 + 1e-9
        filled[places] = linalg.cho_solve_banded((linalg.cholesky_banded(bands, lower=True), True), pull)
    return filled
