"""Steps that combine the sensors of a station: separating bending from tension, and undoing twist."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core import dimensions as dim
from engine.core.errors import InputError, counted, listing
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.core.sensor import RESPONSE_KINDS
from engine.core.setup import Riser
from engine.signals.conditioning.frequencies import (
    SHORTEST_RECORD,
    fundamental,
    pooled_spectrum,
    segment_size,
    segment_spectra,
)
from engine.signals.conditioning.sums import Weighted
from engine.signals.stations import Station, plane_weights, stations
from engine.signals.traces import Trace

# The 1x band, as shares of the 1x frequency. It stays clear of the in-line 2x.
_BAND = (0.7, 1.35)
# An orbit rounder than this, in power across over power along, points nowhere.
_ROUNDEST = 0.35
# Below this share of a neighbour's 1x power, a station is at a node.
_WEAKEST = 0.02
_HARMONIC_GAIN = {"displacement": 0, "velocity": 1, "acceleration": 2, "strain": 2}


@dataclass(frozen=True)
class Twist:
    """The sensors at `position` (m) truly sit at their declared angles plus `angle` (degrees)."""

    kind: str
    position: float
    angle: float
    measured: bool
    """False where it is interpolated from the neighbouring stations."""


def _stations_of(traces: Sequence[Trace], kind: str) -> list[Station]:
    """Only sensors that were sampled together can be combined, so the others form stations of their own."""
    by_clock: dict[tuple[object, ...], list[Trace]] = {}
    for trace in traces:
        if trace.kind == kind and trace.usable:
            tick = round(trace.start_time * (trace.sample_rate or 1.0), 2)
            by_clock.setdefault((trace.sample_rate, tick, len(trace)), []).append(trace)
    return sorted((s for group in by_clock.values() for s in stations(group)), key=lambda s: s.position)


def _levers(station: Station, riser: Riser) -> Floats:
    """Each gauge's distance from the axis, relative to the largest; ones for other sensors."""
    radii = [trace.sensor.radius if trace.sensor else None for trace in station.traces]
    if station.traces[0].kind != "strain" or not any(radii):
        return np.ones(len(radii))
    diameter = riser.value_at("outer_diameter", station.position)
    if diameter is None and not all(radii):
        raise InputError(
            f"combining the gauges at {station.position:g} m needs the radius of each",
            remedy="Give each one its radius, or the riser its outer_diameter",
        )
    levers = np.array([radius or diameter / 2 for radius in radii])
    return levers / levers.max()


def _bending_design(station: Station, riser: Riser, turn: float = 0.0) -> Floats:
    """What each sensor reads of unit in-line and cross-flow bending, shape (n, 2)."""
    theta = np.radians(station.angles + turn)
    return np.stack([np.cos(theta), np.sin(theta)], axis=1) * _levers(station, riser)[:, None]


def _mixed(trace: Trace, station: Station, weights: Floats) -> Trace:
    # A gauge with no weight must not bring in its gaps.
    terms = [(float(w), t.samples) for w, t in zip(weights, station.traces, strict=True) if abs(w) > 1e-9]
    return replace(trace, samples=Weighted(tuple(terms) or ((0.0, trace.samples),)))


def _axial_weights(design: Floats, own: int) -> Floats | None:
    """Weights that sum to one and cancel the bending: of the opposite gauge, or else of all of them."""
    count = len(design)
    for members in [*([own, other] for other in range(count) if other != own), list(range(count))]:
        conditions = np.vstack([np.ones(len(members)), design[members].T])
        found = np.linalg.lstsq(conditions, [1.0, 0.0, 0.0], rcond=1e-9)[0]
        if np.abs(conditions @ found - [1, 0, 0]).max() < 0.01 and np.abs(found).sum() < 3:
            weights = np.zeros(count)
            weights[members] = found / found.sum()
            return weights
    return None


def separate(traces: Sequence[Trace], riser: Riser, part: str, warnings: list[str]) -> list[Trace]:
    """Give each strain gauge only its "bending" or its "axial" part."""
    result, alone = list(traces), []
    for station in _stations_of(traces, "strain"):
        design = _bending_design(station, riser)
        for own, trace in enumerate(station.traces):
            axial = _axial_weights(design, own)
            if axial is not None:
                weights = axial if part == "axial" else np.eye(len(axial))[own] - axial
                result[trace.index] = _mixed(trace, station, weights)
                continue
            alone.append(trace.name)
            if part == "axial" and trace.sensor:
                result[trace.index] = replace(
                    trace, sensor=trace.sensor.model_copy(update={"enabled": False})
                )
    if alone:
        consequence = "left out" if part == "axial" else "the tension stays in"
        warnings.append(
            f"{counted(len(alone), 'gauge')} with no live one opposite ({listing(alone)}): {consequence}."
        )
    return result


def untwist(
    traces: Sequence[Trace], riser: Riser, frequency: float | None, warnings: list[str], progress: Progress
) -> tuple[list[Trace], list[Twist]]:
    """Make each sensor read what it would at its declared angle, and say by how much each was turned.

    Huang (2012) 3.3.2.2 searches for the angle that puts the most 1x energy in the cross-flow direction.
    That angle is the principal axis of the 1x band's covariance, which is used here.
    """
    result, twists = list(traces), []
    kinds = [kind for kind in RESPONSE_KINDS if _stations_of(traces, kind)]
    for kind in progress.each(kinds):
        found = _stations_of(traces, kind)
        planes = [
            plane_weights(s.angles, radii=_levers(s, riser)) if len(s.traces[0]) >= SHORTEST_RECORD else None
            for s in found
        ]
        paired = [
            _mixed(station.traces[0], station, plane)
            for station, weights in zip(found, planes, strict=True)
            for plane in (() if weights is None else weights[1:])
        ]
        silent = progress.part(0.0, 0.0)
        band = frequency
        if paired and band is None:
            band = fundamental(*pooled_spectrum(paired, silent), harmonic_gain=_HARMONIC_GAIN[kind])
        angles = _angles(found, planes, band, silent) if paired and band else np.full(len(found), np.nan)
        measured = ~np.isnan(angles)
        if not measured.any():
            cause = "their 1x motion has no clear direction" if paired else "no station spans both planes"
            warnings.append(f"The {kind} sensors were not untwisted: {cause}.")
            continue
        positions = np.array([station.position for station in found])
        angles = np.interp(positions, positions[measured], np.unwrap(angles[measured], period=180.0))
        for station, weights, angle, sure in zip(found, planes, angles, measured, strict=True):
            twists.append(Twist(kind, station.position, float(angle), bool(sure)))
            for trace in _turned(station, weights, riser, float(angle)):
                result[trace.index] = trace
        warnings += _twist_warnings(found, planes, angles, measured, band)
    if not kinds:
        warnings.append("Nothing was untwisted: the setup describes no live sensor of the riser's motion.")
    return result, twists


def _angles(found: list[Station], planes: list[Floats | None], band: float, progress: Progress) -> Floats:
    """Each station's twist within ±90°, or NaN where its 1x motion does not show one."""
    angles, strengths = np.full(len(found), np.nan), np.zeros(len(found))
    for number, station in enumerate(progress.each(found, "Estimating the twist")):
        if (weights := planes[number]) is None:
            continue
        first = station.traces[0]
        size = segment_size(len(first))
        share = np.fft.rfftfreq(size, 1 / first.rate) / band
        inside = (share >= _BAND[0]) & (share <= _BAND[1])
        readings = np.stack([segment_spectra(t.samples)[:, inside].ravel() for t in station.traces])
        motion = weights[1:] @ readings
        (across, along), axes = np.linalg.eigh((motion @ motion.conj().T).real)
        strengths[number] = along
        if across < _ROUNDEST * along:
            angles[number] = (math.degrees(math.atan2(*axes[:, 1])) + 90) % 180 - 90
    beside = np.pad(strengths, 1)
    return np.where(strengths > _WEAKEST * np.maximum(beside[:-2], beside[2:]), angles, np.nan)


def _turned(station: Station, planes: Floats | None, riser: Riser, angle: float) -> list[Trace]:
    if planes is None:
        # Its readings cannot be turned, so the analyses are told which way it truly faces.
        return [
            replace(t, sensor=t.sensor.model_copy(update={"angle": (t.sensor.angle + angle) % 360}))
            for t in station.traces
            if t.sensor
        ]
    change = (_bending_design(station, riser, -angle) - _bending_design(station, riser)) @ planes[1:]
    weights = np.eye(len(change)) + change
    return [_mixed(trace, station, row) for trace, row in zip(station.traces, weights, strict=True)]


def _twist_warnings(
    found: list[Station],
    planes: list[Floats | None],
    angles: Floats,
    measured: np.ndarray,
    band: float | None,
) -> list[str]:
    def places(chosen: Sequence[bool] | np.ndarray) -> str:
        names = [dim.LENGTH.format(s.position) for s, wanted in zip(found, chosen, strict=True) if wanted]
        return f"{counted(len(names), 'station')} ({listing(names, limit=5)})"

    kind = found[0].traces[0].kind
    warnings = [
        f"The {kind} sensors were turned back by an estimated {angles.min():.0f}° to {angles.max():.0f}°, "
        f"taking the motion near {dim.FREQUENCY.format(band)} as cross-flow."
    ]
    if not measured.all():
        warnings.append(f"The twist of {places(~measured)} could not be measured, and is the neighbours'.")
    if any(single := [weights is None for weights in planes]):
        warnings.append(
            f"{places(single)} without both planes cannot be turned: their angles were corrected."
        )
    if kind == "strain" and any(bare := [w is not None and not w[0].any() for w in planes]):
        warnings.append(
            f"{places(bare)} with two gauges: any tension in them is turned as if it were bending."
        )
    return warnings
