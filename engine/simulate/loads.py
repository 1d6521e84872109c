"""Hammer blows, shakers and top motion as functions of time, which is 0 at the record's first sample."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.core.record import Floats
from engine.simulate.settings import Shaker

if TYPE_CHECKING:
    from engine.simulate.plan import Problem

_PLANES = {"in-line": 0, "cross-flow": 1, "vertical": 2}
_NOISE_CHUNK = 1024
_SINC_REACH = 8


def load_positions(problem: Problem) -> list[float]:
    return [load.position for loads in (problem.settings.hammer, problem.settings.shaker) for load in loads]


def point_forces(problem: Problem, times: Floats) -> Floats:
    """N, of shape (times, 2 planes, `load_positions`)."""
    settings = problem.settings
    forces = np.zeros((len(times), 2, len(settings.hammer) + len(settings.shaker)))
    for index, blow in enumerate(settings.hammer):
        progress = (times - blow.time) / (blow.contact or 1 / problem.test_frequency)
        touching = (progress > 0) & (progress < 1)
        forces[touching, _PLANES[blow.direction], index] = blow.force * np.sin(np.pi * progress[touching])
    for index, shaker in enumerate(settings.shaker):
        signal = _shaker_signal(problem, shaker, index, times)
        forces[:, _PLANES[shaker.direction], len(settings.hammer) + index] = shaker.force * signal
    return forces


def top_drive(problem: Problem, times: Floats, start: float) -> Floats:
    """The driven end's in-line and cross-flow velocities and its heave, of shape (times, 3).

    Each motion grows from rest over its first period after `start`.
    """
    drive = np.zeros((len(times), 3))
    for motion in problem.settings.top_motion:
        omega = 2 * np.pi / motion.period
        rise = np.pi * np.clip((times - start) / motion.period, 0, 1)
        ramp, angle = (1 - np.cos(rise)) / 2, omega * times + np.radians(motion.phase)
        if motion.direction == "vertical":
            drive[:, 2] += motion.amplitude * ramp * np.sin(angle)
        else:
            rate = ramp * np.cos(angle) + np.sin(rise) / 4 * np.sin(angle)
            drive[:, _PLANES[motion.direction]] += motion.amplitude * omega * rate
    return drive


def _shaker_signal(problem: Problem, shaker: Shaker, index: int, times: Floats) -> Floats:
    frequency = shaker.frequency or problem.test_frequency
    if shaker.signal == "sine":
        return np.sin(2 * np.pi * frequency * times)
    if shaker.signal == "chirp":
        elapsed, sweep = (
            np.maximum(times, 0),
            (frequency - shaker.start_frequency) / problem.settings.duration,
        )
        return np.sin(2 * np.pi * elapsed * (shaker.start_frequency + sweep * elapsed / 2))
    return _band_noise(2 * frequency * times, (problem.settings.seed, 1, index))


def _band_noise(places: Floats, key: tuple[int, ...]) -> Floats:
    """White values at whole `places`, joined by a windowed sinc. It does not depend on the time step."""
    knots = np.floor(places).astype(np.int64)[:, None] + np.arange(1 - _SINC_REACH, 1 + _SINC_REACH)
    chunks = range(knots[0, 0] // _NOISE_CHUNK, knots[-1, -1] // _NOISE_CHUNK + 1)
    values = np.concatenate(
        [np.random.default_rng((*key, chunk % 2**62)).standard_normal(_NOISE_CHUNK) for chunk in chunks]
    )
    distance = places[:, None] - knots
    weights = np.sinc(distance) * np.sinc(distance / _SINC_REACH)
    return np.asarray((weights * values[knots - chunks[0] * _NOISE_CHUNK]).sum(axis=1))
