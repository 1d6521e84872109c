"""Narrow defects read shallow, as lift-off spreads their field round the pipe as well as along it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.record import Floats
from engine.mfl.calibration import Response
from engine.mfl.leakage import Leakage
from engine.mfl.sizing import Reading


def corrected_for_width(
    leakage: Leakage, readings: Sequence[Reading], response: Response, diameter: float | None
) -> list[Reading]:
    """Give back what a potential field loses sideways, if the channels beside the defects show it."""
    scan = leakage.scan
    if diameter is None or not scan.oriented or response.continued <= response.blurred:
        return list(readings)
    metres = math.pi * diameter / 360

    def field(reading: Reading, x: float, arc: float | None = None) -> Floats:
        across = ((scan.angles - reading.angle + 180) % 360 - 180) * metres
        return _over_patch(x, across, reading.length, (arc or reading.arc) * metres, response.lift_off)

    seen, foreseen = [], []
    for reading in readings:
        apart = np.abs((scan.angles - reading.angle + 180) % 360 - 180) - reading.arc / 2
        # The nearest channels say little, as the defect's side may lie anywhere between two of them.
        beside = (apart > max(1.3 * scan.pitch, 4 * response.lift_off / metres)) & (not reading.ring)
        for end, outwards in ((reading.start, -1), (reading.end, 1)):
            reach = min(reading.length / 2, 0.05)
            inner, outer = (scan.cell(end + side * outwards * reach) for side in (-1, 1))
            half = scan.count(reach / 3)
            if beside.any() and half <= outer < scan.cells - half and half <= inner < scan.cells - half:
                at = [
                    scan.axial[beside, cell - half : cell + half + 1].mean(axis=1) for cell in (inner, outer)
                ]
                model = [field(reading, reading.length / 2 + side * reach)[beside] for side in (-1, 1)]
                seen.append(at[0] - at[1])
                foreseen.append(reading.rise * (model[0] - model[1]))
    if not seen:
        return list(readings)
    observed, expected = np.concatenate(seen), np.concatenate(foreseen)
    share = float(observed @ expected / (expected @ expected))
    doubt = float(np.std(observed - share * expected) / np.linalg.norm(expected))
    if len(observed) < 4 or share < max(0.4, 3 * doubt):
        return list(readings)
    corrected = []
    for reading in readings:
        kept = (field(reading, 0.0) / field(reading, 0.0, 1e6))[reading.core].mean()
        corrected.append(reading if reading.ring else replace(reading, rise=reading.rise / max(kept, 0.7)))
    return corrected


def _over_patch(x: float, y: Floats, length: float, width: float, height: float) -> Floats:
    """The share of a rectangle's surface field that reaches a height: its solid angle over 2π."""
    total = np.zeros(len(y))
    for along in (length / 2 + x, length / 2 - x):
        for across in (width / 2 + y, width / 2 - y):
            total += np.arctan(along * across / (height * np.sqrt(along**2 + across**2 + height**2)))
    return total / (2 * math.pi)
