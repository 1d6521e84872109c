"""Damage from a stress history of any length, in bounded memory."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.core.errors import InputError
from engine.core.record import Floats
from engine.fatigue.rainflow import Cycles, RainflowCounter
from engine.fatigue.sn_curves import SNCurve

RANGE_BINS = 48
MEAN_BINS = 32


@dataclass(frozen=True, kw_only=True)
class StressModel:
    """From a cycle of measured strain to the stress range that meets the S-N curve. Stresses are in Pa."""

    stress_per_strain: float
    """Young's modulus, with every factor that makes the hot spot's stress from the gauge's."""
    thickness_factor: float = 1.0
    tensile_strength: float | None = None
    """Where given, Goodman's correction is applied."""
    static_stress: float = 0.0
    """The mean stress at the hot spot that a zeroed gauge does not read."""

    def ranges(self, cycles: Cycles) -> Floats:
        ranges = cycles.ranges * (self.stress_per_strain * self.thickness_factor)
        if self.tensile_strength is None:
            return ranges
        # A compressive mean earns no credit: welds hold tensile residual stress.
        share = np.maximum(self.means(cycles), 0.0) / self.tensile_strength
        if len(share) and share.max() >= 1:
            raise InputError(
                f"the mean stress reaches {share.max():.3g} times the tensile strength, "
                "where Goodman's correction has no meaning",
                remedy="Zero the gauges, and check their unit and the tensile strength",
            )
        return ranges / (1 - share)

    def means(self, cycles: Cycles) -> Floats:
        return cycles.means * self.stress_per_strain + self.static_stress


class Histogram:
    """Sums over even bins that widen, by merging in pairs, whenever a value falls outside them."""

    def __init__(self) -> None:
        self.counts = np.zeros((MEAN_BINS, RANGE_BINS))
        self.damage = np.zeros(RANGE_BINS)
        self._range_width = 0.0
        self._mean_width = 0.0
        self._centre = 0.0

    @property
    def range_edges(self) -> Floats:
        return np.arange(RANGE_BINS + 1, dtype=np.float64) * self._range_width

    @property
    def ranges_in_use(self) -> int:
        """The number of range bins up to the last one that holds a cycle."""
        return len(np.trim_zeros(self.counts.sum(axis=0), "b"))

    @property
    def mean_edges(self) -> Floats:
        return self._centre + (np.arange(MEAN_BINS + 1) - MEAN_BINS // 2) * self._mean_width

    def add(self, ranges: Floats, means: Floats, counts: Floats, damage: Floats) -> None:
        if not len(ranges):
            return
        if not self._range_width:
            self._centre = float(means.max() + means.min()) / 2
            self._range_width = float(ranges.max()) * 1.001 / RANGE_BINS
            self._mean_width = max(float(np.ptp(means)) * 1.001 / MEAN_BINS, self._range_width / 4)
        while ranges.max() >= RANGE_BINS * self._range_width:
            self._range_width *= 2
            self.counts = np.pad(self.counts[:, ::2] + self.counts[:, 1::2], ((0, 0), (0, RANGE_BINS // 2)))
            self.damage = np.pad(self.damage[::2] + self.damage[1::2], (0, RANGE_BINS // 2))
        while np.abs(means - self._centre).max() >= MEAN_BINS // 2 * self._mean_width:
            self._mean_width *= 2
            self.counts = np.pad(self.counts[::2] + self.counts[1::2], ((MEAN_BINS // 4,) * 2, (0, 0)))
        columns = np.minimum((ranges / self._range_width).astype(int), RANGE_BINS - 1)
        rows = np.clip(((means - self.mean_edges[0]) / self._mean_width).astype(int), 0, MEAN_BINS - 1)
        self.counts += np.bincount(rows * RANGE_BINS + columns, counts, self.counts.size).reshape(
            MEAN_BINS, -1
        )
        self.damage += np.bincount(columns, damage, RANGE_BINS)


class Tally:
    """Miner's sum over a strain history that arrives in chunks. The bins are for display only: damage is
    summed cycle by cycle."""

    def __init__(self, curve: SNCurve, model: StressModel) -> None:
        self.curve = curve
        self.model = model
        self.histogram = Histogram()
        self.damage = 0.0
        self.cycles = 0.0
        self.samples = 0
        """Those that held a measurement; they alone count as exposure."""
        self.largest_range = 0.0
        self.largest_strain_range = 0.0
        self.largest_cycle_damage = 0.0
        self._counter = RainflowCounter()

    def add(self, strain: Floats) -> None:
        self.samples += int(np.count_nonzero(np.isfinite(strain)))
        self._sum(self._counter.add(strain))

    def damage_so_far(self) -> float:
        """What `damage` would be if the signal ended here. Counting can go on afterwards."""
        residue = self._counter.residue()
        return self.damage + float(self.curve.damage_per_cycle(self.model.ranges(residue)) @ residue.counts)

    def finish(self) -> None:
        """End the signal, counting its residue as half cycles."""
        self.add(np.array([math.nan]))

    def _sum(self, cycles: Cycles) -> None:
        if not len(cycles):
            return
        ranges, counts = self.model.ranges(cycles), cycles.counts
        damage = self.curve.damage_per_cycle(ranges) * counts
        self.damage += float(damage.sum())
        self.cycles += float(counts.sum())
        self.largest_range = max(self.largest_range, float(ranges.max()))
        self.largest_strain_range = max(self.largest_strain_range, float(cycles.ranges.max()))
        self.largest_cycle_damage = max(self.largest_cycle_damage, float(damage.max()))
        self.histogram.add(ranges, self.model.means(cycles), counts, damage)
