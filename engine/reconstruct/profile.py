"""RMS and damage along the riser, from the reconstructed histories."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from engine.core.progress import Progress
from engine.core.record import Complexes, Floats
from engine.core.threads import side_by_side
from engine.fatigue.rainflow import count_cycles
from engine.reconstruct.field import Field
from engine.reconstruct.motion import Motion
from engine.reconstruct.uncertainty import BAND_SIGMAS
from engine.reconstruct.validation import Damage

_PLACES_AT_ONCE = 320
_FRAME_CYCLES = 10
_ROWS_IN_CYCLE = 16


@dataclass(frozen=True, eq=False)
class Profile:
    """One value for each position, NaN beyond the method's reach."""

    positions: Floats
    curvature_rms: Floats
    displacement_rms: Floats
    damage_rate: Floats
    """Per second. The next two bound its 90% band."""
    damage_low: Floats
    damage_high: Floats


def profile(motion: Motion, positions: Floats, damage: Damage | None, progress: Progress) -> Profile:
    field = motion.field
    exposure = np.count_nonzero(~field.missing) / field.rate
    rows = np.full((5, len(positions)), np.nan)
    for first in range(0, len(positions), _PLACES_AT_ONCE):
        places, part = positions[first : first + _PLACES_AT_ONCE], rows[:, first : first + _PLACES_AT_ONCE]
        curvature = motion.estimator.at(places, bends=True)
        reach = np.exp(BAND_SIGMAS * motion.spread(places, curvature))
        assess = partial(_assess, places, reach, damage)
        for (place, _), (rms, damages) in side_by_side(assess, field.each_history(curvature.weights)):
            progress.update((first + place) / len(positions), "Counting cycles along the riser")
            part[0, place], part[2:, place] = rms, damages / exposure
        weights = motion.displacement_weights(places)
        for place, history in field.each_history(weights, every=_stride(field, weights, 1.0)):
            progress.check()
            part[1, place] = _rms(history)
    return Profile(positions, *rows)


def _assess(
    places: Floats, reach: Floats, damage: Damage | None, numbered: tuple[int, Floats]
) -> tuple[float, Floats]:
    """A history's RMS, and its damage with the two edges of its band."""
    place, history = numbered
    if damage is None:
        return _rms(history), np.full(3, np.nan)
    cycles = count_cycles(history)
    scaled = (replace(cycles, ranges=cycles.ranges * reach[place] ** power) for power in (0, -1, 1))
    return _rms(history), np.array([damage(each, float(places[place])) for each in scaled])


def frames(motion: Motion, positions: Floats) -> tuple[Floats, Floats]:
    """The liveliest few cycles: times in s, and the displacement (times, positions), 16 rows to a cycle."""
    field = motion.field
    weights = motion.displacement_weights(positions)
    variance = np.nan_to_num(field.variance(weights)).sum(axis=1)
    every, period = _stride(field, weights, 3.0), 1 / field.frequencies[variance.argmax()]
    step = every / field.rate
    energy = np.zeros(1)
    for _, history in field.each_history(weights[:, :: max(len(positions) // 8, 1)], every=every):
        energy = energy + np.cumsum(np.append(0.0, np.nan_to_num(history) ** 2))
    span = min(round(_FRAME_CYCLES * period / step), len(energy) - 1)
    start = np.argmax(energy[span:] - energy[:-span]) if span > 0 else 0
    samples = start + np.arange(0, max(span - 1, 1), period / _ROWS_IN_CYCLE / step)
    shapes = np.full((len(samples), len(positions)), np.nan)
    for place, history in field.each_history(weights, every=every):
        shapes[:, place] = np.interp(samples, np.arange(len(history)), history)
    return motion.fit.readings.start_time + samples * step, shapes


def _rms(history: Floats) -> float:
    known = history[~np.isnan(history)]
    return float(known.std()) if len(known) else np.nan


def _stride(field: Field, weights: Complexes, room: float) -> int:
    """Displacement is slow, so one sample in several will do. `room` is the oversampling that is wanted."""
    variance = np.cumsum(np.nan_to_num(field.variance(weights)).sum(axis=1))
    highest = field.bands[int(np.searchsorted(variance, 0.9999 * variance[-1]))].stop * room
    fitting = (every for every in (16, 8, 4, 2) if field.size // every // 2 >= max(highest, 256))
    return next(fitting, 1)
