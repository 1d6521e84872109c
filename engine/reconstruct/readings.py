"""From a measurement's traces to one plane's curvature or motion at each station."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.errors import InputError, counted, listing
from engine.core.progress import Progress
from engine.core.record import Flags, Floats
from engine.core.sensor import DERIVATIVES, Direction
from engine.core.setup import Setup
from engine.reconstruct.field import Field, Span, make_field
from engine.signals.health import spans_where
from engine.signals.measurement import Measurement
from engine.signals.planes import PlaneSignal, plane_signals
from engine.signals.strain_units import check_unitless, has_unit
from engine.signals.traces import stack
from engine.structure.pipe import Pipe

KINDS = ("strain", *DERIVATIVES)
FEWEST_SAMPLES = 32
MOST_STATIONS = 160
MOST_SAMPLES = 40_000_000
_PURPOSE = "reconstruction"
# Linear prediction bridges a gap of up to this many of the signal's own periods.
_LONGEST_BRIDGE = 2.0


@dataclass(frozen=True, eq=False)
class Readings:
    field: Field
    signals: tuple[PlaneSignal, ...]
    """One for each sensor of the field."""
    start_time: float
    has_radius: bool
    """Without the pipe's diameter, strain stands in for curvature and displacement is unknown."""
    warnings: tuple[str, ...]


def read_plane(measurement: Measurement, setup: Setup, direction: Direction, progress: Progress) -> Readings:
    measurement.select(_PURPOSE, kinds=KINDS, direction=direction)
    span, warnings = _span(setup)
    if setup.catenary:
        warnings.append(
            "Reconstruction takes the riser as straight between its supports. It does not know a catenary's "
            "touchdown zone, where fatigue is usually worst."
        )
    traces = measurement.select(_PURPOSE, kinds=KINDS)
    has_radius = setup.riser.outer_diameter is not None or any(trace.kind != "strain" for trace in traces)
    signals = plane_signals(traces, direction, setup if has_radius else None)
    members = [trace for signal in signals for trace in signal.traces]
    _check_size(len(signals), sum(len(trace) for trace in members))
    block = stack(members)
    if block.values.shape[1] < FEWEST_SAMPLES:
        raise InputError(
            f"{_PURPOSE} needs at least {FEWEST_SAMPLES} samples, and there are {block.values.shape[1]}",
            remedy="Use a longer record or time range",
        )
    values, first = block.values, 0
    for row, signal in enumerate(signals):
        values[row] = signal.weights @ values[first : first + len(signal.traces)]
        first += len(signal.traces)
    values = values[: len(signals)]
    _check_units(signals, values, setup if has_radius else None)
    kept, missing = _without_long_gaps(values)
    if not kept.all():
        names = listing(signal.name for signal, keep in zip(signals, kept, strict=True) if not keep)
        warnings.append(f"Left out of the reconstruction, as too much of the signal is missing: {names}.")
        signals, values = [s for s, keep in zip(signals, kept, strict=True) if keep], values[kept]
    if missing.any():
        warnings.append(f"Nothing is reconstructed during long gaps, {missing.mean():.0%} of the record.")
    if oblique := [signal.name for signal in signals if signal.oblique]:
        warnings.append(
            f"{counted(len(oblique), 'sensor')} at an angle to the {direction} plane had no partner to "
            f"resolve it, so the other plane is taken as still there: {listing(oblique)}."
        )
    if not has_radius:
        warnings.append("The setup has no outer_diameter, so the displacement is left out.")
    kinds = ["curvature" if signal.kind == "strain" else signal.kind for signal in signals]
    positions = [min(signal.position, span.length) for signal in signals]
    field = make_field(values, block.sample_rate, positions, kinds, span, missing=missing, progress=progress)
    return Readings(field, tuple(signals), block.start_time, has_radius, (*warnings, *block.warnings))


def _span(setup: Setup) -> tuple[Span, list[str]]:
    length, pinned = setup.require("length", _PURPOSE), setup.riser.supports == "pinned-pinned"
    try:
        return Span(length, pinned, Pipe.of(setup, purpose="the dispersion relation"), not setup.catenary), []
    except InputError as error:
        return Span(length, pinned), [
            f"Wavelengths come from the record alone, which cannot rule out aliasing: {error.cause}."
        ]


def _check_size(stations: int, samples: int) -> None:
    if stations > MOST_STATIONS:
        raise InputError(
            f"{_PURPOSE} takes at most {MOST_STATIONS} stations, and there are {stations}",
            remedy="Switch some sensors off in the setup",
        )
    if samples > MOST_SAMPLES:
        raise InputError(
            f"{_PURPOSE} takes at most {MOST_SAMPLES:,} samples over all sensors, and there are {samples:,}",
            remedy="Choose a shorter time range, or resample under [conditioning]",
        )


def _check_units(signals: list[PlaneSignal], values: Floats, setup: Setup | None) -> None:
    for signal, row in zip(signals, values, strict=True):
        trace = signal.traces[0]
        if signal.kind == "strain" and not has_unit(trace):
            radius = setup.require("outer_diameter", _PURPOSE, at=signal.position) / 2 if setup else 1.0
            check_unitless(trace.name, radius * (np.fmax.reduce(row) - np.fmin.reduce(row)))


def _without_long_gaps(values: Floats) -> tuple[Flags, Flags]:
    """The sensors to keep, and the samples at which one of them has a long gap: half the record at most."""
    gaps = np.array([_long_gaps(row) for row in values])
    kept = np.ones(len(values), bool)
    for worst in np.argsort(-gaps.sum(axis=1), kind="stable"):
        missing = np.asarray(gaps[kept].any(axis=0))
        enough = np.count_nonzero(~missing) >= FEWEST_SAMPLES
        if enough and (missing.mean() <= 0.5 or gaps[worst].sum() < 1.05 * gaps[kept].sum(axis=1).min()):
            return kept, missing
        kept[worst] = False
    raise InputError(
        f"{_PURPOSE} found no sensor with {FEWEST_SAMPLES} samples that vary between its gaps",
        remedy="Choose another time range",
    )


def _long_gaps(values: Floats) -> Flags:
    missing = np.isnan(values)
    known = values[~missing] if missing.any() else values
    if len(known) < 2 or known.min() == known.max():
        return np.ones(len(values), bool)
    if len(known) < len(values):
        # Crossings of a band round the mean, which noise alone does not make.
        level = known - known.mean()
        signs = np.sign(level[np.abs(level) > 0.5 * level.std()])
        period = 2 * len(known) / max(int(np.count_nonzero(np.diff(signs))), 1)
        spans = spans_where(missing)
        for start, stop in spans[spans[:, 1] - spans[:, 0] <= _LONGEST_BRIDGE * period].tolist():
            missing[start:stop] = False
    return missing
