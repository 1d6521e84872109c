"""The family of covariances from which kriging chooses, for one band of frequencies.

The riser is unfolded into a loop, out and back, round which one wave travels: u(θ) = v(θ) − v(−θ). That
pins both ends, and makes standing and travelling waves one model. The wave has a peaked spectrum of mode
numbers. How its size varies along the riser is left to `envelope.py`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.core.record import Complexes, Flags, Floats, Indices
from engine.reconstruct.dispersion import MODE_NUMBERS
from engine.reconstruct.field import Field


@dataclass(frozen=True)
class Choice:
    """The values that one hyperparameter may take, with their log prior, and where the search starts."""

    values: Floats
    prior: Floats
    start: int


def _choice(values: list[float], start: int, spread: float) -> Choice:
    return Choice(np.array(values), -0.5 * ((np.arange(len(values)) - start) / spread) ** 2, start)


NUGGETS = [1e-5, 1e-4, 1e-3, 6e-3, 0.03, 0.1, 0.3, 1.0, 5.0, 100.0, 1e4]
CHOICES = {
    # The middle of the spectrum, and its half-width in modes. The first one's prior is the dispersion's.
    "mode": Choice(MODE_NUMBERS, np.zeros(len(MODE_NUMBERS)), 0),
    "width": _choice([0.1, 0.3, 0.7, 1.2, 2.0, 3.3, 5.5, 9.0, 15.0], 4, 1.3),
    # Waves of one direction over those of the other, and waves that leave the middle over those that meet.
    "lean": _choice([-2.0, -1.3, -0.8, -0.4, 0.0, 0.4, 0.8, 1.3, 2.0], 4, 2.0),
    "parting": _choice([-1.0, -0.5, 0.0, 0.5, 1.0], 2, 1.0),
    # Curvature that changes too quickly for the sensors to follow, and the noise of motion sensors.
    "rough": _choice(NUGGETS, 3, 3.0),
    "noise": _choice(NUGGETS, 3, 3.0),
    # Its prior is the search's, as it depends on how much evidence there is.
    "pinned": Choice(np.array([0.0, 1.0]), np.zeros(2), 1),
}
Candidates = Indices
"""Shape (candidates, len(CHOICES)): a place among each hyperparameter's values."""

_REACH = 32
# What is peculiar to one gauge fades over this share of the riser's length.
_LOCAL_SHARE = 1 / 400


def nearness(field: Field, positions: Floats, bends: Flags) -> Floats:
    """The correlation of what is peculiar to one place with each gauge, shape (places, sensors)."""
    apart = np.abs(positions[:, None] - field.positions) / (_LOCAL_SHARE * field.span.length)
    return np.where(np.outer(bends, field.bends), np.exp(-np.minimum(apart, 50)), 0.0)


@dataclass(frozen=True, eq=False)
class Places:
    bends: Flags
    phase: Floats
    slope: Floats
    waves: Complexes
    """exp(i n θ) for every mode number n that the band may use, times k² for curvature."""
    near: Floats


class WaveModel:
    def __init__(self, field: Field, band: int, highest: float, near: Floats) -> None:
        """`highest` is the largest middle of a spectrum that will be asked for."""
        self._field = field
        # Whole numbers close the loop, which only a pinned riser does.
        self._step = 1.0 if field.span.pinned else 0.5
        self._numbers = self._step * np.arange(1, int((highest + _REACH) / self._step) + 2)
        self.sensors = self.places(field.bends, field.phases[0][band], field.phases[1][band], near)

    def places(self, bends: Flags, phase: Floats, slope: Floats, near: Floats) -> Places:
        turn = np.exp(1j * self._step * phase)
        waves = np.cumprod(np.broadcast_to(turn[:, None], (len(turn), len(self._numbers))), axis=1)
        waves[bends] *= np.outer(slope[bends], self._numbers) ** 2
        return Places(bends, phase, slope, waves, near)

    def among_sensors(self, candidates: Candidates) -> Complexes:
        """Shape (candidates, sensors, sensors), up to a factor."""
        values, sensors = _values(candidates), self.sensors
        shapes, level = self._shapes(values, sensors), _level(values, sensors)
        covariance = shapes @ shapes.conj().swapaxes(1, 2)
        covariance.real += (values["rough"] * level)[:, :, None] * level[:, None, :] * sensors.near
        # A share of the roughness is each gauge's own, which keeps two at one place apart.
        own = np.where(sensors.bends, 0.01 * values["rough"], values["noise"])
        np.einsum("cii->ci", covariance)[:] += own * level**2
        return covariance

    def with_sensors(self, candidates: Candidates, places: Places) -> tuple[Complexes, Floats]:
        """The covariance (candidates, places, sensors), and the variance at each place."""
        values = _values(candidates)
        shapes, level = self._shapes(values, places), _level(values, places)
        covariance = shapes @ self._shapes(values, self.sensors).conj().swapaxes(1, 2)
        rough = values["rough"] * level * self._field.bends.any()
        covariance.real += rough[:, :, None] * _level(values, self.sensors)[:, None, :] * places.near
        parts = shapes.view(float)
        return covariance, np.einsum("cpn,cpn->cp", parts, parts) + places.bends * rough * level

    def own_noise(self, candidates: Candidates) -> Floats:
        """The part of each sensor's variance that no other place shares, shape (candidates, sensors)."""
        values, sensors = _values(candidates), self.sensors
        return np.where(sensors.bends, 0.01 * values["rough"], values["noise"]) * _level(values, sensors) ** 2

    def _shapes(self, values: dict[str, Floats], places: Places) -> Complexes:
        """Each mode number's part of the response, scaled by its standard deviation."""
        middle = values["mode"]
        used = slice(*np.searchsorted(self._numbers, [middle.min() - _REACH, middle.max() + _REACH]))
        numbers, waves = self._numbers[used], places.waves[:, used]
        offset = numbers - middle
        # The last factor keeps the curvature of short waves from growing without bound.
        spectrum = (np.abs(offset) < _REACH - 1) / (1 + (offset / values["width"]) ** 2) ** 2
        spectrum /= 1 + (numbers / middle) ** 2
        amplitude = np.sqrt(spectrum / spectrum.sum(axis=1, keepdims=True))[:, None, :]
        pinned = values["pinned"]
        # A pinned end reflects all, so there the two directions are equal.
        lean = values["lean"] * np.where(pinned == 1, np.tanh(3 * np.sin(places.phase)), 1.0)
        lean = lean + values["parting"] * np.sin(2 * places.phase)
        out, back = (np.sqrt(1 / (1 + np.exp(sign * 4 * lean)))[..., None] for sign in (-1, 1))
        if pinned.all():
            shapes = np.empty((len(middle), *waves.shape), complex)
            np.multiply((out - back) * waves.real, amplitude, out=shapes.real)
            np.multiply((out + back) * waves.imag, amplitude, out=shapes.imag)
            return shapes
        # Free of the ends, the two waves are independent.
        onward, returning = out * waves * amplitude, back * waves.conj() * amplitude
        tied = pinned[..., None]
        return np.concatenate([onward - tied * returning, (1 - tied) * returning], axis=2)


def _level(values: dict[str, Floats], places: Places) -> Floats:
    """The RMS of the response, but for its nodes."""
    return np.where(places.bends, (values["mode"] * places.slope) ** 2, 1.0)


def _values(candidates: Candidates) -> dict[str, Floats]:
    """Each of shape (candidates, 1)."""
    return {name: choice.values[candidates[:, n, None]] for n, (name, choice) in enumerate(CHOICES.items())}
