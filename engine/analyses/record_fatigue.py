"""Rainflow damage counted as the samples arrive, by the model that the fatigue analysis uses."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from engine.acquire.binding import Binding
from engine.acquire.recorder import Recorder
from engine.acquire.source import Block
from engine.analyses.fatigue_model import FatigueModel, MaterialParameters
from engine.analyses.fatigue_warnings import FEW_CYCLES
from engine.analyses.record_conditioning import live_strain
from engine.core import dimensions as dim
from engine.core.errors import InputError, counted, listing
from engine.core.record import Floats
from engine.fatigue.tally import Tally
from engine.signals.health import OVERLOAD
from engine.signals.strain_units import check_unitless

_RECENT_SECONDS = 30.0
_SHORTEST_RECENT = 5.0
_MOST_UNCOUNTED_BYTES = 1 << 29
_VALUES_AT_ONCE = 1 << 21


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
        self._strain = live_strain(binding, list(gauges))
        if not gauges:
            return
        self.warnings = self._strain.warnings
        try:
            model = FatigueModel.of(binding.setup, material)
            self.tallies = {
                index: model.new_tally(each.position or 0.0, model.to_surface(each.sensor))
                for index, each in gauges.items()
            }
        except InputError as error:
            self.give_up(str(error))

    @property
    def longest_gap(self) -> int:
        """A longer one counts the same when it is cut to this many samples."""
        return self._strain.margin

    def add(self, raw: Floats, *, last: bool = False) -> None:
        """The stream's next samples, shape (channels, samples). Conditioning holds some back until `last`."""
        if not self.tallies:
            return
        try:
            for tally, strain in zip(self.tallies.values(), self._strain.strain(raw, last=last), strict=True):
                tally.add(strain)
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

    def doubts(self) -> list[str]:
        """About the count of a finished run."""
        cycles = max((tally.cycles for tally in self.tallies.values() if tally.damage_so_far()), default=None)
        if cycles is None or cycles >= FEW_CYCLES:
            return []
        return [f"The run holds under {FEW_CYCLES} cycles, too few for a fatigue life."]

    def _check_unit(self, index: int, tally: Tally) -> None:
        gauge = self.binding.sensors[index]
        if not (self.binding.stream.units[gauge.row or 0] or (gauge.sensor and gauge.sensor.unit)):
            check_unitless(gauge.name, tally.largest_strain_range)


class RunFatigue:
    """The recorder hands over exactly what it has written, so the damage is that of the files."""

    def __init__(self) -> None:
        self.recorder: Recorder | None = None
        self.fatigue: LiveFatigue | None = None
        self.accumulated: Accumulated | None = None
        self.warnings: list[str] = []
        """Once the run has ended."""
        self._waiting: deque[Block] = deque()
        self._added = self._taken = 0
        self._overrun = self._ended = False
        self._broken: set[int] = set()
        """The channels that have had a missing or an overload value of their own."""

    def written(self, block: Block) -> None:
        self._overrun |= self._added - self._taken > _MOST_UNCOUNTED_BYTES
        if not self._overrun:
            self._added += block.values.nbytes
            self._waiting.append(block)

    def count(self, fatigue: LiveFatigue, rate: float, *, final: bool) -> None:
        if self._ended:
            return
        self._ended = self.recorder is not None and (final or self.recorder.state == "finished")
        if self._overrun and fatigue.tallies:
            fatigue.give_up("This computer cannot count cycles as fast as they are recorded.")
        blocks = [self._waiting.popleft() for _ in range(len(self._waiting))]
        self._taken += sum(block.values.nbytes for block in blocks)
        pieces: list[Floats] = []
        for block in blocks:
            self._broken.update(np.flatnonzero(~(np.abs(block.values) < OVERLOAD).all(axis=1)).tolist())
            pieces += [
                np.full((len(block.values), min(block.gap, fatigue.longest_gap)), np.nan),
                block.values,
            ]
            if block is blocks[-1] or len(pieces) * block.values.size > _VALUES_AT_ONCE:
                fatigue.add(np.hstack(pieces))
                pieces.clear()
        names = fatigue.binding.stream.names
        if self._ended:
            fatigue.add(np.empty((len(names), 0)), last=True)
            self.warnings = fatigue.doubts()
            if broken := [names[row] for row in sorted(self._broken)]:
                self.warnings.append(
                    f"{counted(len(broken), 'channel')} sent missing or overload values during the run "
                    f"({listing(broken)}): that time is left out."
                )
        if blocks or (self._ended and self.accumulated):
            self.accumulated = fatigue.accumulated(rate)


def _span(earlier: Accumulated, later: Accumulated) -> float:
    return float(np.nan_to_num(later.seconds - earlier.seconds).max(initial=0.0))
