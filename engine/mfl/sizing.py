"""Measuring one patch of raised field: its ends, its height, and where it lies round the pipe."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from engine.core.record import Floats
from engine.mfl.leakage import Leakage
from engine.mfl.regions import Region, Rows
from engine.mfl.scan import MEASURED, robust_std

# What is left of the differences in gain between channels.
GAIN_ERROR = 0.01


@dataclass(frozen=True, eq=False)
class Reading:
    """Lengths in metres, fields in tesla, angles in degrees."""

    start: float
    end: float
    rise: float
    rise_error: float
    """One standard deviation, from the noise alone."""
    end_error: float
    angle: float
    arc: float
    ring: bool
    """It runs round the whole circumference."""
    core: Rows
    """The channels that `rise` was read on."""
    across: Floats
    """Every channel's mean over the middle half."""
    uneven: bool
    """The bottom is not flat, so `rise` is that of the deepest part."""

    @property
    def length(self) -> float:
        return self.end - self.start


def measure(leakage: Leakage, region: Region, floor: float, *, sign: int = 1, flat: bool = False) -> Reading:
    """`floor` is the least rise that counts as wall loss. A patch known to be `flat` is never uneven."""
    scan = leakage.scan
    edge = max(leakage.edge / scan.step, 0.6)
    patch = sign * leakage.rise[region.rows, region.first : region.after].astype(float)
    strength = ndimage.uniform_filter1d(patch, min(scan.count(0.02), patch.shape[1]), axis=1).max(axis=1)
    low, high = _plateau(patch[strength >= min(0.7 * strength.max(), strength.max())].mean(axis=0), edge)
    quarter = (high - low) // 4
    middle = slice(region.first + low + quarter, region.first + high - quarter)
    across = sign * leakage.rise[:, middle].mean(axis=1, dtype=float)
    channel_error = leakage.noise / math.sqrt(middle.stop - middle.start)
    ring = scan.closed and bool(np.mean(across > 0.4 * across[region.rows].max() - 2 * channel_error) >= 0.85)
    rows = np.arange(len(across)) if ring else region.rows
    measured = (scan.state[rows, middle] == MEASURED).all(axis=1)
    core = _core(rows[measured] if measured.mean() > 0.5 else rows, across, channel_error, ring)

    margin = math.ceil(3 * edge) + 2
    first, after = max(region.first - margin, 0), min(region.after + margin, scan.cells)
    profile = sign * leakage.rise[core, first:after].mean(axis=0, dtype=float)
    noise = leakage.noise / math.sqrt(len(core))
    inside = slice(region.first - first, region.after - first)
    # The margins are there to show the feet of the edges, unless a neighbour stands in them.
    usable = profile < floor + 3 * noise
    usable[inside] = True
    start, end = low + inside.start - 0.5, high + inside.start - 0.5
    start, end, rise, shape = _fit_box(profile, usable, start, end, edge)
    error = noise / math.sqrt(max((end - start) / 2, 1.0)) / float(shape.max())

    outer, deepest = (start, end), rise
    if not flat:
        cells = scan.count(0.012)
        excess = ndimage.uniform_filter1d((profile - rise * shape) * usable, cells)
        visible = max(floor, 5 * noise / math.sqrt(cells))
        outer = _outer_ends(profile * usable, excess, outer, rise, visible, edge, scan.step)
        deepest = _deepest(patch, leakage, (start - inside.start, end - inside.start), edge, rise, floor)
    angle, arc = _extent(leakage, region.rows, across, float(across[core].mean()))
    return Reading(
        start=scan.place(first + outer[0]),
        end=scan.place(first + outer[1]),
        rise=deepest,
        rise_error=error,
        end_error=scan.step * math.hypot(0.3, 2 * noise * math.sqrt(edge) / max(rise, error)),
        angle=angle,
        arc=360.0 if ring else arc,
        ring=ring,
        core=core,
        across=across,
        uneven=deepest > rise or outer != (start, end),
    )


def _plateau(profile: Floats, edge: float) -> tuple[int, int]:
    """The stretch above half of its own height, as the run of greatest sum: noise does not cut it short."""
    height = float(ndimage.uniform_filter1d(profile, math.ceil(2 * edge)).max())
    low, high = 0, len(profile)
    for _ in range(3):
        sums = np.concatenate([[0.0], np.cumsum(profile - height / 2)])
        high = max(int((sums - np.minimum.accumulate(sums)).argmax()), 1)
        low = int(sums[:high].argmin())
        quarter = (high - low) // 4
        height = float(profile[low + quarter : high - quarter].mean())
    return low, high


def _core(rows: Rows, across: Floats, error: float, ring: bool) -> Rows:
    """The channels that read as high as the highest, within their errors: one alone would read too deep."""
    values = across[rows]
    spread = math.hypot(error, GAIN_ERROR * values.max())
    if ring and len(values) >= 4:
        rough = robust_std(np.roll(values, 1) - 2 * values + np.roll(values, -1)) / math.sqrt(6)
        spread = max(spread, rough)
        if values.max() - np.median(values) < 4 * spread:
            return rows[values >= np.median(values) - 4 * spread]
    return rows[values >= values.max() - 3.5 * spread]


def _fit_box(
    profile: Floats, usable: np.ndarray, start: float, end: float, edge: float
) -> tuple[float, float, float, Floats]:
    """The ends, in cells, and the height of a plateau with Gaussian edges, and its shape at unit height.

    The height comes from the middle half, as in Huang 8.2.2.1, over what the rounded edges leave of it there.
    """
    x = np.arange(len(profile), dtype=float)
    lowest, highest = max(start - 2 * edge, -0.5), min(end + 2 * edge, x[-1] + 0.5)
    for iteration in range(7):
        centre, half = (start + end) / 2, max((end - start) / 2, edge)
        start, end = centre - half, centre + half
        shape = special.ndtr((x - start) / edge) - special.ndtr((x - end) / edge)
        middle = np.abs(x - min(max(centre, 0), x[-1])) <= max(half / 2, 1.0)
        rise = float(profile[middle].sum() / max(shape[middle].sum(), 1e-3))
        if iteration == 6 or rise <= 0:
            break
        bells = np.exp(-0.5 * ((x[:, None] - [start, end]) / edge) ** 2) / (edge * math.sqrt(2 * math.pi))
        design = np.column_stack([bells * [-1, 1], shape])[usable]
        moves = np.linalg.lstsq(design, (profile / rise - shape)[usable], rcond=None)[0]
        start = max(start + float(np.clip(moves[0], -edge, edge)), lowest)
        end = min(end + float(np.clip(moves[1], -edge, edge)), highest)
    return start, end, rise, shape


def _outer_ends(
    profile: Floats,
    excess: Floats,
    ends: tuple[float, float],
    rise: float,
    floor: float,
    edge: float,
    step: float,
) -> tuple[float, float]:
    """Ends moved out over shoulders and slopes, as the strength depends on the whole length of the loss."""
    start, end = ends
    # The fainter a shoulder, the longer it must be to be more than a flaw in the tool's response.
    for level, length in ((max(floor, 0.15 * rise), 0.01), (floor, 0.05)):
        raised = np.flatnonzero((excess > level) & (profile > level))
        reach = length / step + 2 * edge
        if np.count_nonzero(raised < ends[0]) > reach / 2 and raised[0] < ends[0] - reach:
            start = min(start, raised[0] - 0.5)
        if np.count_nonzero(raised > ends[1]) > reach / 2 and raised[-1] > ends[1] + reach:
            end = max(end, raised[-1] + 0.5)
    return start, end


def _deepest(
    patch: Floats, leakage: Leakage, ends: tuple[float, float], edge: float, rise: float, floor: float
) -> float:
    """`rise`, unless some part of the patch clearly stands above it."""
    x = np.arange(patch.shape[1])
    clear = (np.abs(x - ends[0]) > 3 * edge) & (np.abs(x - ends[1]) > 3 * edge)
    deepest = rise
    for length in (0.04, 0.008) if clear.any() else ():
        cells = leakage.scan.count(length)
        smooth = ndimage.uniform_filter1d(patch, cells, axis=1, mode="constant")[:, clear]
        noise = leakage.noise / math.sqrt(cells)
        # The highest of many noisy values is high by chance, by about this much.
        chance = noise * math.sqrt(2 * math.log(max(smooth.size / cells, 1.0)))
        if smooth.max() - chance > deepest + max(floor, 0.08 * rise) + 2 * noise:
            deepest = float(smooth.max()) - noise
    return deepest


def _extent(leakage: Leakage, rows: Rows, across: Floats, height: float) -> tuple[float, float]:
    """The middle and the arc of the channels' readings, between the places where they fall to half."""
    scan = leakage.scan
    angles = scan.angles[rows[0]] + (scan.angles[rows] - scan.angles[rows[0]]) % 360
    angles = np.concatenate([[angles[0] - scan.pitch], angles, [angles[-1] + scan.pitch]])
    values = np.concatenate([[0.0], across[rows], [0.0]]) - height / 2
    above = np.flatnonzero(values[1:-1] > 0) + 1
    if height <= 0 or not len(above):
        return float(angles.mean() % 360), float(np.ptp(angles) - scan.pitch)
    low = np.interp(0, values[[above[0] - 1, above[0]]], angles[[above[0] - 1, above[0]]])
    high = np.interp(0, values[[above[-1] + 1, above[-1]]], angles[[above[-1] + 1, above[-1]]])
    return float((low + high) / 2 % 360), float(min(high - low, 360.0))


def radial_peaks_agree(leakage: Leakage, reading: Reading) -> bool | None:
    """Whether radial peaks of opposite sign mark the ends (Huang 8.2.2.1). None where none could show."""
    scan = leakage.scan
    if not len(scan.radial):
        return None
    apart = np.abs((scan.radial_angles - reading.angle + 180) % 360 - 180)
    rows = np.flatnonzero(apart <= reading.arc / 2)
    reach = scan.count(max(6 * leakage.edge, 0.02))
    first, last = scan.cell(reading.start), scan.cell(reading.end)
    if not len(rows) or first < reach or last + reach >= scan.cells:
        return None
    peaks, noise = [], 0.0
    for cell in (first, last):
        near = scan.radial[rows, cell - reach : cell + reach + 1].mean(axis=0, dtype=float)
        peaks.append(near[reach - 1 : reach + 2].mean() - (near[:2].mean() + near[-2:].mean()) / 2)
        noise = max(noise, robust_std(np.diff(near, 2)) / math.sqrt(6))
    if peaks[0] * peaks[1] < 0 and min(np.abs(peaks)) > 1.5 * noise:
        return True
    return False if reading.rise > 30 * noise else None
