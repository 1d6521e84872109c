"""Rainflow damage counted as the samples arrive, by the model that the fatigue analysis uses."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from engine.acquire.binding import Binding
from engine.analyses.fatigue_model import FatigueModel, MaterialParameters
from engine.core import dimensions as dim
from engine.core.conditioning import Conditioning
from engine.core.errors import InputError
from engine.core.record import Floats
from engine.fatigue.tally import Tally

_IMPLAUSIBLE_STRAIN = 0.05
_RECENT_SECONDS = 30.0
_SHORTEST_RECENT = 5.0
# These shift a signal by a constant, which changes no range.
_HARMLESS_STEPS = {"zero_file", "integrate", "integration_cutoff"}


@dataclass(frozen=True, eq=False)
class Accumulated:
    """One entry for each sensor, NaN where it is no strain gauge or has had no cycle."""

    damage: Floats
    """Miner's sum, with the open cycles as halves."""
    seconds: Floats
    """Of valid samples."""

    @property
    def per_year(self) -> Floats:
        return self.damage / np.where(self.seconds > 0, self.seconds, np.nan) * dim.SECONDS_PER_YEAR

    @property
    def worst(self) -> int | None:
        return None if np.isnan(self.per_year).all() else int(np.nanargmax(self.per_year))


class LiveFatigue:
    """Counts every strain gauge, in both planes. Where it cannot, `warnings` says why."""

    def __init__(self, binding: Binding, material: MaterialParameters | None = None) -> None:
        self.binding = binding
        self.tallies: dict[int, Tally] = {}
        self.warnings: tuple[str, ...] = ()
        self._past: deque[Accumulated] = deque()
        gauges = {
            index: each for index, each in enumerate(binding.sensors) if each.kind == "strain" and each.in_use
        }
        if not gauges:
            return
        try:
            model = FatigueModel.of(binding.setup, material)
            self.tallies = {
                index: model.new_tally(each.position or 0.0, model.to_surface(each.sensor))
                for index, each in gauges.items()
            }
        except InputError as error:
            self.give_up(str(error))
        if self.tallies and _is_conditioned(binding):
            self.warnings = (
                "Live values and damage are without the setup's conditioning, so the fatigue analysis of the "
                "recording will differ.",
            )

    def add(self, values: Floats) -> None:
        """Shape (sensors, samples), from `Binding.in_si`."""
        try:
            for index, tally in self.tallies.items():
                tally.add(values[index])
        except InputError as error:
            self.give_up(str(error))

    def give_up(self, reason: str) -> None:
        self.tallies, self.warnings = {}, (f"There is no live fatigue. {reason}",)

    def accumulated(self, rate: float) -> Accumulated:
        damage, seconds = np.full((2, len(self.binding)), np.nan)
        try:
            for index, tally in self.tallies.items():
                damage[index], seconds[index] = tally.damage_so_far() or np.nan, tally.samples / rate
                self._check_unit(index, tally)
        except InputError as error:
            self.give_up(str(error))
            damage[:] = np.nan
        return Accumulated(damage, seconds)

    def recent_rate(self, rate: float) -> Floats:
        """Damage per year over the last half minute. Call it regularly."""
        self._past.append(now := self.accumulated(rate))
        while len(self._past) > 2 and _span(self._past[1], now) >= _RECENT_SECONDS:
            self._past.popleft()
        then = self._past[0]
        if len(self._past) > 2 and not _span(self._past[-2], now):
            self._past.pop()
        seconds = now.seconds - then.seconds
        damage = np.nan_to_num(now.damage) - np.nan_to_num(then.damage)
        return Accumulated(damage, np.where(seconds >= _SHORTEST_RECENT, seconds, np.nan)).per_year

    def _check_unit(self, index: int, tally: Tally) -> None:
        gauge = self.binding.sensors[index]
        stated = self.binding.stream.units[gauge.row or 0] or (gauge.sensor and gauge.sensor.unit)
        if not stated and tally.largest_strain_range > _IMPLAUSIBLE_STRAIN:
            raise InputError(
                f"{gauge.name} has no unit, and its values are too large to be plain strain",
                remedy='Give the sensor its unit in the setup, such as unit = "microstrain"',
            )


def _span(earlier: Accumulated, later: Accumulated) -> float:
    return float(np.nan_to_num(later.seconds - earlier.seconds).max(initial=0.0))


def _is_conditioned(binding: Binding) -> bool:
    steps = binding.setup.conditioning
    plain = Conditioning(detrend="mean" if steps.detrend == "mean" else "none")
    compensated = any(sensor.temperature_channel for sensor in binding.setup.sensor)
    return compensated or steps.model_dump(exclude=_HARMLESS_STEPS) != plain.model_dump(
        exclude=_HARMLESS_STEPS
    )
