"""From a scan to the leakage field alone: equalised, free of drift, and with every channel at one gain."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pywt

from engine.core.progress import Progress
from engine.core.record import Flags, Floats
from engine.core.threads import side_by_side
from engine.mfl import drift
from engine.mfl.calibration import Calibration
from engine.mfl.response import Equaliser
from engine.mfl.scan import MEASURED, Field, Scan, robust_std

_WAVELET = "haar"
_WAVELET_LEVELS = 4
_SHIFTS = (0, 3, 6, 9)


@dataclass(frozen=True, eq=False)
class Leakage:
    scan: Scan
    rise: Field
    """The axial field above sound wall's."""
    edge: float
    """The standard deviation of a defect's edges in `rise`, in metres."""
    noise: float
    """Of a channel's mean over n cells, this over √n."""
    levels: Floats
    """Each channel's mean reading over sound wall."""
    gains: Floats
    sound: Floats
    """The reading over sound wall along the scan, averaged round the pipe, on coarse blocks."""
    holds_level: bool


def leakage_of(scan: Scan, calibration: Calibration, progress: Progress) -> Leakage:
    equalise = Equaliser(calibration.response, scan.step)
    size = scan.count(drift.BLOCK)
    starts = np.arange(0, scan.cells, size)
    sizes = np.diff(starts, append=scan.cells)
    unit = calibration.initial_slope
    rise = np.empty_like(scan.axial)
    blocks = np.empty((len(rise), len(starts)))
    offsets = np.median(scan.axial[:, :: max(scan.cells // 5000, 1)], axis=1).astype(float)
    cells, centres = np.arange(scan.cells), starts + (sizes - 1) / 2

    def equalise_row(row: int) -> None:
        rise[row] = equalised = equalise(scan.axial[row] - offsets[row])
        blocks[row] = np.add.reduceat(equalised, starts) / (sizes * unit)
        if not equalise.holds_level:
            slopes = drift.slopes(blocks[row])
            blocks[row] -= slopes
            rise[row] -= np.interp(cells, centres, slopes * unit)

    list(
        side_by_side(equalise_row, progress.part(0.0, 0.4).each(range(len(rise)), "Equalising the channels"))
    )
    shared_steps = drift.steps(blocks.mean(axis=0))
    expected = (calibration.intercept - offsets) * equalise.steady_gain / unit
    tolerance = 0.1 * (1 + abs(calibration.intercept) / unit) * (1.0 if equalise.holds_level else 1e6)
    levels, sound, noise = np.empty(len(rise)), np.zeros(len(starts)), np.empty(len(rise))

    def remove_drift(row: int) -> Floats:
        measured = np.maximum.reduceat(scan.state[row], starts) == MEASURED
        level = measured & ~shared_steps & ~drift.steps(blocks[row])
        curve = drift.baseline(blocks[row], level, size * scan.step, expected[row], tolerance)
        rise[row] -= np.interp(cells, centres, curve * unit)
        reading = offsets[row] + curve * (unit / equalise.steady_gain if equalise.holds_level else 0.0)
        levels[row] = reading.mean()
        noise[row] = _noise(blocks[row] - curve, level) * unit * math.sqrt(size)
        return np.asarray(reading)

    rows = progress.part(0.4, 1.0).each(range(len(rise)), "Removing drift")
    for _, reading in side_by_side(remove_drift, rows):
        sound += reading / len(rise)
    gains = _gains(scan, calibration, levels, float(sound.std()))
    rise /= gains[:, None].astype(np.float32)
    typical = max(float(np.median(noise / gains)), 1e-4 * unit)
    return Leakage(scan, rise, equalise.edge, typical, levels, gains, sound, equalise.holds_level)


def _noise(values: Floats, level: Flags) -> float:
    """Per block, from means over three, because neighbouring blocks share some of their noise."""
    if len(values) > 12:
        free = np.convolve(level, np.ones(6), "valid") > 5.5
        if free.sum() > 6:
            return robust_std(np.convolve(values, [1, 1, 1, -1, -1, -1], "valid")[free]) / math.sqrt(6)
    return robust_std(np.diff(values)) / math.sqrt(2)


def levels_tell_gains(levels: Floats, slope: float) -> bool:
    """Not where the background is too weak to stand out from offsets and drift."""
    usual = float(np.median(levels))
    return usual > 0.1 * slope and bool((levels > 0.3 * usual).all() and levels.std() < 0.3 * usual)


def _gains(scan: Scan, calibration: Calibration, levels: Floats, wander: float) -> Floats:
    """The calibration's gains while the channels' levels keep their pattern, else gains from the levels."""
    stored = {channel.name: channel for channel in calibration.channels}
    gains = np.array([stored[name].gain if name in stored else 1.0 for name in scan.names])
    if calibration.intercept <= 0 or not levels_tell_gains(levels, calibration.slope):
        return gains
    now = np.log(levels / levels.mean())
    then = np.array([stored[name].level if name in stored else math.nan for name in scan.names])
    if (then > 0).all():
        change = now - np.log(then)
        change -= np.median(change)
        if robust_std(change) <= 0.5 * np.log(then).std():
            replaced = np.abs(change) > max(4 * robust_std(change), 0.03)
            return gains * np.exp(np.where(replaced, change, 0.0))
    # New gains shift the mean level too, but so does drift: each takes its likely share of the shift.
    by_gains = 2 * now.var() / len(now)
    by_drift = (wander**2 + calibration.drift**2) / calibration.intercept**2
    shift = math.log(levels.mean() / calibration.intercept)
    likely = 3 * math.sqrt(by_gains)
    common = min(max(shift, -likely), likely) * by_gains / (by_gains + by_drift + 1e-12)
    return np.exp(calibration.gain_from_level * (now + common))


def denoised(values: Field) -> Field:
    """One channel with its small wavelet details dropped.

    Those that stay are kept whole (a hard threshold), so defects keep their height. Averaging over shifts
    (Coifman and Donoho, 1995) hides the wavelets' grid.
    """
    levels = min(_WAVELET_LEVELS, pywt.dwt_max_level(len(values), _WAVELET))
    total = np.zeros_like(values)
    limits: list[float] = []
    for shift in _SHIFTS:
        smooth, *details = pywt.wavedec(np.pad(values, (shift, 0), mode="edge"), _WAVELET, level=levels)
        limits = limits or [4 * robust_std(detail) for detail in details]
        kept = [detail * (np.abs(detail) > limit) for detail, limit in zip(details, limits, strict=True)]
        total += pywt.waverec([smooth, *kept], _WAVELET)[shift : shift + len(values)]
    return total / np.float32(len(_SHIFTS))
