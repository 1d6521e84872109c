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
from engine.core.riser import Riser
from engine.core.sensor import RESPONSE_KINDS
from engine.signals.conditioning.frequencies import (
    SHORTEST_RECORD,
    fundamental,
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
# Degrees between neighbouring stations.
_SMOOTH_STEP, _LARGEST_STEP = 25, 60
_FEWEST_VOTERS = 5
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
        angles, bands = _angles(found, planes, frequency, progress.part(0.0, 0.0))
        measured = ~np.isnan(angles)
        if not measured.any():
            paired = any(weights is not None for weights in planes)
            cause = "their 1x motion has no clear direction" if paired else "no station spans both planes"
            warnings.append(f"The {kind} sensors were not untwisted: {cause}.")
            continue
        positions = np.array([station.position for station in found])
        angles = np.interp(positions, positions[measured], _along_the_riser(angles[measured], warnings))
        for station, weights, angle, sure in zip(found, planes, angles, measured, strict=True):
            twists.append(Twist(kind, station.position, float(angle), bool(sure)))
            for trace in _turned(station, weights, riser, float(angle)):
                result[trace.index] = trace
        warnings += _twist_warnings(found, planes, angles, measured, bands[measured])
    if not kinds:
        warnings.append("Nothing was untwisted: the setup describes no live sensor of the riser's motion.")
    return result, twists


def _angles(
    found: list[Station], planes: list[Floats | None], frequency: float | None, progress: Progress
) -> tuple[Floats, Floats]:
    """Each station's twist within ±90°, or NaN where its motion does not show one, and its 1x frequency.

    That frequency is the station's own: in a sheared current, the 1x of one end is the 2x of the other.
    """
    paired = [(number, weights[1:]) for number, weights in enumerate(planes) if weights is not None]
    spectra: list[tuple[np.ndarray, np.ndarray]] = []
    for number, weights in progress.each(paired, "Estimating the twist"):
        traces = found[number].traces
        motion = np.tensordot(weights, [segment_spectra(trace.samples) for trace in traces], axes=1)
        covariance = np.einsum("isf,jsf->fij", motion, motion.conj()).real
        spectra.append((np.fft.rfftfreq(segment_size(len(traces[0])), 1 / traces[0].rate), covariance))
    angles, bands = np.full((2, len(found)), np.nan)
    for place, (number, _) in enumerate(paired):
        own, covariance = spectra[place]
        # The neighbours show the 1x where this station is at its node.
        powers = [
            np.interp(own, f, c[:, 0, 0] + c[:, 1, 1]) for f, c in spectra[max(place - 1, 0) : place + 2]
        ]
        gain = _HARMONIC_GAIN[found[number].traces[0].kind or ""]
        if band := frequency or fundamental(own, np.sum(powers, axis=0), harmonic_gain=gain):
            inside = (own >= _BAND[0] * band) & (own <= _BAND[1] * band)
            (across, along), axes = np.linalg.eigh(covariance[inside].sum(axis=0))
            if across < _ROUNDEST * along and along > _WEAKEST * max(p[inside].sum() for p in powers):
                angles[number], bands[number] = (math.degrees(math.atan2(*axes[:, 1])) + 90) % 180 - 90, band
    return angles, bands


def _along_the_riser(angles: Floats, warnings: list[str]) -> Floats:
    """Join the stations' angles up into one curve that starts within ±90°.

    A station finds the two planes reliably, but can mistake which is the cross-flow one. Where the planes
    turn smoothly from station to station, the majority decides that.
    """
    smooth = np.unwrap(angles, period=90.0)
    if len(angles) < _FEWEST_VOTERS or np.abs(np.diff(smooth)).max() > _SMOOTH_STEP:
        return np.unwrap(angles, period=180.0)
    swapped = np.mean(np.rint((smooth - angles) / 90) % 2)
    if 0.3 < swapped < 0.7:
        warnings.append(
            f"Only {max(swapped, 1 - swapped):.0%} of the stations agree on which plane is cross-flow, "
            "so the two may be exchanged: check the spectra."
        )
    smooth += 90.0 * (swapped > 0.5)
    return smooth - 180.0 * round(smooth[0] / 180)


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
    bands: Floats,
) -> list[str]:
    def places(chosen: Sequence[bool] | np.ndarray) -> str:
        names = [dim.LENGTH.format(s.position) for s, wanted in zip(found, chosen, strict=True) if wanted]
        return f"{counted(len(names), 'station')} ({listing(names, limit=5)})"

    kind = found[0].traces[0].kind
    near = " to ".join(dict.fromkeys(dim.FREQUENCY.format(f) for f in (bands.min(), bands.max())))
    warnings = [
        f"The {kind} sensors were turned back by an estimated {angles.min():.0f}° to {angles.max():.0f}°, "
        f"taking the motion near {near} as cross-flow."
    ]
    jumps = np.zeros(len(found), dtype=bool)
    jumps[np.flatnonzero(measured)[1:]] = np.abs(np.diff(angles[measured])) > _LARGEST_STEP
    if jumps.any():
        warnings.append(
            f"The twist jumps by over {_LARGEST_STEP}° at {places(jumps)}. Unless they are mounted so, "
            "in-line motion was taken for cross-flow on one side: check the spectra."
        )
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
