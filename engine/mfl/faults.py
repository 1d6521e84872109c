"""What is wrong with a Hall channel: saturation, sticking, spikes, or a reading unlike the others'."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from engine.core.errors import InputError, listing
from engine.core.record import Flags, Floats
from engine.mfl.scan import MEASURED, Field, robust_std
from engine.signals.health import spans_where
from engine.signals.traces import Trace

_SPIKE_FACTOR = 8.0


def held_samples(samples: Floats) -> tuple[Flags, Flags]:
    """(saturated, stuck): samples that repeat for longer than the channel's noise would let them."""
    saturated, stuck = np.zeros((2, len(samples)), dtype=bool)
    same = samples[1:] == samples[:-1]
    if not same.any() or same.all():
        return saturated, stuck
    runs = spans_where(same)
    lengths = runs[:, 1] - runs[:, 0]
    # In a channel without noise, level stretches are what a sound wall and a flat defect look like.
    moves = np.diff(samples)[~same]
    if np.mean(moves[1:] * moves[:-1] < 0) < 0.4:
        return saturated, stuck
    chance = max(float(np.minimum(lengths, 10).sum() / (np.minimum(lengths, 10).sum() + len(moves))), 0.03)
    if chance > 0.7:
        return saturated, stuck
    unlikely = math.log(1e-5) / math.log(chance)
    for rail in (np.nanmin(samples), np.nanmax(samples)):
        if (lengths[samples[runs[:, 0]] == rail] >= unlikely).any():
            saturated |= samples == rail
    for first, last in runs[lengths >= max(5 * unlikely, 30)]:
        stuck[first : last + 1] = True
    # A channel that drops out reads zero, which is then its lowest value without being a limit.
    stuck |= saturated & (samples == 0)
    saturated &= samples != 0
    return saturated, stuck & ~saturated


def despiked(samples: Floats) -> tuple[Floats, int]:
    """No leakage field is one sample wide at these steps, as the lift-off spreads it."""
    moves = np.diff(samples)
    leaps = np.flatnonzero(np.abs(moves[:-1]) > max(_SPIKE_FACTOR * robust_std(moves), 1e-7))
    leaps = leaps[(leaps > 0) & (leaps < len(moves) - 2)]
    size = np.abs(moves[leaps])
    beside = np.abs([moves[leaps] + moves[leaps + 1], moves[leaps - 1], moves[leaps + 2]])
    spikes = leaps[(beside < 0.35 * size).all(axis=0)] + 1
    if len(spikes):
        samples = samples.copy()
        samples[spikes] = (samples[spikes - 1] + samples[spikes + 1]) / 2
    return samples, len(spikes)


def working_rows(
    traces: Sequence[Trace], values: Field, state: NDArray[np.uint8], warnings: list[str]
) -> list[int]:
    """A broken sensor may still give noise, so each is compared with the others."""
    thinned = values[:, :: max(values.shape[1] // 5000, 1)]
    levels = np.median(thinned, axis=1)
    noise = np.array([robust_std(np.diff(row)) for row in values])
    usual = float(np.median(levels))
    faults = {"hold no usable samples": (state == MEASURED).mean(axis=1) < 0.05}
    if len(traces) >= 3:
        if np.median(np.abs(levels - usual)) < 0.2 * abs(usual) > 10 * np.median(noise):
            faults["read a field far from the others'"] = np.abs(levels / usual - 1.35) > 1.05
        if np.median(noise) > 0:
            faults["are far noisier than the others"] = noise > 6 * np.median(noise)
    broken = np.zeros(len(traces), dtype=bool)
    for fault, found in faults.items():
        if names := [traces[row].name for row in np.flatnonzero(found & ~broken).tolist()]:
            warnings.append(f"Channels that {fault} are left out: {listing(names)}.")
        broken |= found
    if broken.all():
        raise InputError(
            "every axial channel is saturated, stuck or empty", remedy="Check the sensors and their range"
        )
    return np.flatnonzero(~broken).tolist()
