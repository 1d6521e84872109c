"""What the identification needs from a record and its setup, and what the riser's model adds afterwards."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from engine.analyses.base import Inputs
from engine.core.errors import InputError, listing
from engine.core.record import Floats
from engine.core.sensor import RESPONSE_KINDS, SENSOR_DIMENSIONS
from engine.core.setup import Setup
from engine.core.units import conversion
from engine.signals.traces import Block, Cleaned, Trace, stack

if TYPE_CHECKING:
    from engine.modal import Layout, Mode
    from engine.modal.pairing import Pairing
    from engine.structure import NaturalModes

MOST_SAMPLES = 50_000_000
MOST_CHANNELS = 1000
# f D / U over which the fastest water, or water a third as fast, may drive a response.
_STROUHAL = (0.04, 0.25)
# Computed modes are wanted to this multiple of the highest identified frequency.
_MARGIN = 1.5
# Of a computed half wavelength. Real waves may be shorter, since flow changes the added mass.
_SAFE_SPACING = 0.8


@dataclass(frozen=True, eq=False)
class Channels:
    """The live channels of one plane, among all the sensors."""

    every: tuple[Trace, ...]
    used: tuple[Trace, ...]
    layout: Layout
    units: tuple[str, ...]
    unit_sizes: Floats
    """For each one used: its own unit, and the size of that in the unit that it is read in."""
    warnings: tuple[str, ...] = ()

    def block(self) -> Block:
        total = sum(len(trace) for trace in self.used)
        if total > MOST_SAMPLES or len(self.used) > MOST_CHANNELS:
            raise InputError(
                f"modes are identified from at most {MOST_SAMPLES:,} samples in at most {MOST_CHANNELS:,} "
                f"channels, and here are {total:,} in {len(self.used):,}",
                remedy="Choose a shorter time range, or resample the record in the setup's conditioning",
            )
        return stack(self.used)

    def spread(self, values: Sequence[object] | np.ndarray) -> list[object]:
        """One entry for every sensor, None for those left out."""
        by_index = {trace.index: value for trace, value in zip(self.used, values, strict=True)}
        return [by_index.get(trace.index) for trace in self.every]


def channels_of(inputs: Inputs) -> Channels:
    from engine.modal import Layout

    measurement, direction = inputs.measurement(), inputs.selection.direction
    responds = any(trace.kind in RESPONSE_KINDS for trace in measurement.traces)
    used = measurement.select("identifying modes", direction=direction if responds else None)
    # One channel that stopped early, or a slow one such as a thermometer, must not cut down all the others.
    usual = np.median([(len(trace) / trace.rate, trace.rate) for trace in used], axis=0)
    odd = [t for t in used if len(t) / t.rate < usual[0] / 2 or t.rate < usual[1] / 10]
    used = tuple(trace for trace in used if trace not in odd) or used
    own = [_own_unit(trace, measurement.unconditioned[trace.index], inputs.setup) for trace in used]
    layout = Layout(
        tuple(trace.kind or _kind_of(trace.dimension.base) for trace in used),
        np.array([np.nan if trace.position is None else trace.position for trace in used]),
        np.array([t.sensor.projection(direction) if t.sensor and responds else 1.0 for t in used]),
    )
    names = listing(trace.name for trace in odd if trace not in used)
    return Channels(
        measurement.traces,
        used,
        layout,
        tuple(unit for unit, _ in own),
        np.array([size for _, size in own]),
        (f"Left out for being far shorter or slower than the other channels: {names}.",) if names else (),
    )


def _kind_of(unit: str) -> str:
    """Without a setup, a channel's unit still shows which are a quarter or half cycle apart."""
    for kind in ("velocity", "acceleration") if unit else ():
        with suppress(InputError):
            conversion(unit, SENSOR_DIMENSIONS[kind])
            return kind
    return unit


def _own_unit(trace: Trace, raw: Trace, setup: Setup) -> tuple[str, float]:
    """Conditioning that changes the quantity, as integrating does, leaves it in SI units."""
    if not setup.sensor or trace.kind == "other":
        return trace.dimension.base, 1.0
    sensor, base = setup.sensor[trace.index], trace.dimension.base or "strain"
    if trace.kind != sensor.kind or not isinstance(raw.samples, Cleaned):
        return base, 1.0
    size = raw.samples.scale / (sensor.gain or 1.0)
    return base if size == 1 else sensor.unit or trace.channel.unit or base, size


def shedding_range(inputs: Inputs) -> tuple[float, float] | None:
    """The frequencies that the setup's current can drive in the chosen plane, if it describes one."""
    setup = inputs.setup
    if not (setup.current and setup.water.density and setup.riser.length):
        return None
    places = np.linspace(0, setup.riser.length, 201)
    try:
        diameters = setup.profile("hydrodynamic_diameter", places, "the shedding frequency")
    except InputError:
        return None
    fastest = float(np.max(np.abs(setup.current.speed_at(places)) / diameters))
    factor = 2 if inputs.selection.direction == "in-line" else 1
    return (_STROUHAL[0] * fastest, factor * _STROUHAL[1] * fastest) if fastest else None


def paired(
    modes: Sequence[Mode], setup: Setup, layout: Layout
) -> tuple[list[Mode], list[Pairing | None], list[str]]:
    """The modes, with no direction where the sensors are too far apart; their pairings; warnings."""
    from engine.modal.pairing import pair_modes

    nothing: list[Pairing | None] = [None] * len(modes)
    motion = [mode.frequency for mode in modes if mode.kind != "mains"]
    if not motion or not np.isfinite(layout.positions).any():
        return list(modes), nothing, []
    try:
        computed = _computed(setup, _MARGIN * max(motion))
    except InputError as error:
        return list(modes), nothing, [f"The modes have no numbers. {error}"]
    pairings = pair_modes(modes, computed, layout)
    warnings = list(computed.warnings)
    ratios = [m.frequency / p.frequency for m, p in zip(modes, pairings, strict=True) if p and p.certain]
    if ratios and modes[0].kind == "structural" and abs(np.median(ratios) - 1) > 0.1:
        warnings.append(
            f"The frequencies are {np.median(ratios):.2f} times the computed ones: check the setup's "
            "tension, mass and stiffness."
        )
    checked, aliased = [], []
    for mode in modes:
        places = np.unique(layout.positions[layout.commonest(mode.shape)])
        half_wave = (setup.riser.length or 0.0) / max(int(np.sum(computed.frequencies < mode.frequency)), 1)
        if mode.direction and np.median(np.diff(places)) > _SAFE_SPACING * half_wave:
            aliased.append(f"{mode.frequency:.4g}")
            mode = replace(mode, direction=0)
        checked.append(mode)
    if aliased:
        warnings.append(
            f"At {listing(aliased, limit=6)} Hz the sensors are about half a wavelength apart or "
            "more, so the direction of travel cannot be told."
        )
    return checked, pairings, warnings


def _computed(setup: Setup, highest: float) -> NaturalModes:
    from engine.simulate.plan import Problem, offset_tension
    from engine.simulate.settings import Settings
    from engine.structure.modes import pipe_modes
    from engine.structure.pipe import Pipe

    pipe = Pipe.of(setup, purpose="pairing them with computed modes")
    if setup.riser.top_stiffness and setup.current:
        extra = offset_tension(Problem.of(setup, Settings(), purpose="pairing them with computed modes"))
        pipe = replace(pipe, edge_tension=pipe.edge_tension + extra)
    return pipe_modes(pipe, up_to=highest)
