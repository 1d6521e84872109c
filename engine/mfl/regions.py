"""Finding the patches of the unrolled wall where the field stands out, and telling neighbours apart."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from engine.core.record import Indices
from engine.mfl.leakage import Leakage
from engine.mfl.scan import Field
from engine.signals.health import spans_where

Rows = Indices

# In standard deviations of the noise. A kilometre of pipe offers millions of chances of a false call.
SIGNIFICANCE = 5.5
_LONGEST_SMOOTHING = 0.04


@dataclass(frozen=True, eq=False)
class Region:
    rows: Rows
    """Channels, in order round the pipe."""
    first: int
    after: int


def evidence(leakage: Leakage, clean: Field, threshold: float) -> tuple[Field, float]:
    """The field where it passes ±`threshold` and the noise, else 0; and the level that it had to pass.

    The denoised field `clean` shows short, deep pits. Shallow loss needs the noise averaged down, first along
    the pipe and then round it.
    """
    scan, rows = leakage.scan, len(clean)
    needed = (SIGNIFICANCE * leakage.noise / threshold) ** 2
    along = min(max(math.ceil(needed), 1), scan.count(_LONGEST_SMOOTHING)) | 1
    around = min(math.ceil(needed / along) | 1, rows) if needed > 1.5 * along else 1
    limit = max(threshold, SIGNIFICANCE * leakage.noise / math.sqrt(along * around))
    smooth = ndimage.uniform_filter1d(leakage.rise, along, axis=1)
    if around > 1:
        smooth = ndimage.uniform_filter1d(smooth, around, axis=0, mode="wrap" if scan.closed else "nearest")
    cells_per_edge = max(2 * math.sqrt(math.pi) * leakage.edge / scan.step, 1.0)
    sharp_limit = max(threshold, (SIGNIFICANCE + 1) * leakage.noise / math.sqrt(cells_per_edge))
    for row, sharp in zip(smooth, clean, strict=True):
        row[np.abs(row) < limit] = 0
        np.copyto(row, sharp, where=np.abs(sharp) > sharp_limit)
    return smooth, limit


def regions(field: Field, sign: int, *, closed: bool, dip: float) -> list[Region]:
    """Cut the raised (`sign` 1) or lowered (-1) part of `field` apart, along and round the pipe by turns.

    A cut goes wherever the field falls by `dip` and to under half of its height on both sides.
    """
    found = []
    profile = np.maximum(field.max(axis=0) if sign > 0 else -field.min(axis=0), 0)
    pending = [Region(np.arange(len(field)), *piece) for piece in _pieces(profile, dip)]
    while pending:
        region = pending.pop()
        patch = np.maximum(sign * field[region.rows, region.first : region.after], 0)
        along = _pieces(patch.max(axis=0), dip)
        if along != [(0, patch.shape[1])]:
            pending += [Region(region.rows, region.first + a, region.first + b) for a, b in along]
            continue
        rows, across = region.rows, patch.max(axis=1)
        whole = closed and len(rows) == len(field)
        if len(field) >= 12:
            # One quiet channel is more often a poor sensor than a strip of sound wall.
            across = np.maximum(across, ndimage.grey_closing(across, 2, mode="wrap" if whole else "constant"))
        if whole:
            rows, across = (np.roll(values, -int(across.argmin())) for values in (rows, across))
        around = _pieces(across, dip)
        if around == [(0, len(rows))]:
            found.append(Region(rows, region.first, region.after))
        else:
            pending += [Region(rows[a:b], region.first, region.after) for a, b in around]
    return sorted(found, key=lambda region: (region.first, region.rows[0]))


def _pieces(profile: Field, dip: float) -> list[tuple[int, int]]:
    pieces = []
    pending = spans_where(profile > 0).tolist()
    while pending:
        first, after = pending.pop()
        part = profile[first:after]
        rim = np.minimum(np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1])
        share = np.where(rim - part > dip, part / rim, 1.0)
        valley = int(share.argmin())
        if share[valley] < 0.5:
            pending += [[first, first + valley], [first + valley + 1, after]]
        else:
            pieces.append((first, after))
    return sorted(pieces)
