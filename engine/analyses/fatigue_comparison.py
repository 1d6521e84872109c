"""The damage by the methods that count no cycles, set beside rainflow's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from engine.core import dimensions as dim
from engine.core.presentation import Column, Curve, Layer, Table
from engine.core.record import Floats
from engine.fatigue import spectral

MethodName = Literal[
    "rainflow", "narrow-band", "dirlik", "tovo-benasciutti", "modified-dirlik", "weibull", "factor", "modal"
]
METHOD_TITLES = {
    "rainflow": "rainflow",
    "narrow-band": "the narrow-band method",
    "dirlik": "Dirlik",
    "tovo-benasciutti": "Tovo-Benasciutti",
    "modified-dirlik": "modified Dirlik",
    "weibull": "a Weibull fit",
    "factor": "Jhingran's factors",
    "modal": "Huang's modal method",
}


@dataclass(frozen=True)
class HarmonicRatios:
    """A record's own values of Jhingran's means, each as the largest along the riser over the largest."""

    third_to_first: float
    fifth_to_first: float
    rayleigh_to_rainflow: float
    """Of the damage of 1x alone."""
    total_to_first: float
    """Of rainflow damage."""

    def table(self) -> Table:
        names = [
            "3x over 1x, RMS",
            "5x over 1x, RMS",
            "Rayleigh over rainflow, 1x damage",
            "Total over 1x damage",
        ]
        means = [
            spectral.THIRD_TO_FIRST,
            spectral.FIFTH_TO_FIRST,
            spectral.RAYLEIGH_EXCESS,
            spectral.HARMONIC_GAIN,
        ]
        columns = (
            Column("Ratio", names),
            Column("This record", list(vars(self).values()), dim.NUMBER, 3),
            Column("Jhingran's mean", means, dim.NUMBER, 3),
        )
        return Table("Harmonic ratios", columns)


@dataclass(frozen=True, eq=False)
class ModalDamage:
    frequencies: Floats
    damage_per_year: Floats
    """Shape (modes, gauges)."""
    positions: Floats
    along: Floats
    """The sum over the modes at `positions`, from their shapes interpolated between the gauges."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    sensors: tuple[int, ...]
    positions: Floats
    damage_per_year: dict[str, Floats]
    """For each method, one value for each of `sensors`."""
    ratios: HarmonicRatios | None
    modal: ModalDamage | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def values(self, sensor_count: int) -> dict[str, Any]:
        def per_sensor(values: Floats) -> Floats:
            spread = np.full(sensor_count, np.nan)
            spread[list(self.sensors)] = values
            return spread

        values: dict[str, Any] = {
            "damage_per_year_by_method": {name: per_sensor(row) for name, row in self.damage_per_year.items()}
        }
        if self.ratios:
            values["harmonic_ratios"] = vars(self.ratios)
        if modal := self.modal:
            values["modal"] = {
                "frequencies_hz": modal.frequencies,
                "damage_per_year_by_mode": [per_sensor(row) for row in modal.damage_per_year],
                "positions_m": modal.positions,
                "damage_per_year": modal.along,
            }
        return values

    def tables(self, sensor: int) -> list[Table]:
        gauge = self.sensors.index(sensor)
        damage = np.array([row[gauge] for row in self.damage_per_year.values()])
        titles = [
            METHOD_TITLES[name].removeprefix("the ").removeprefix("a ") for name in self.damage_per_year
        ]
        columns = (
            Column("Method", [title[0].upper() + title[1:] for title in titles]),
            Column("Damage", damage, dim.PER_YEAR),
            Column("Over rainflow", damage / (damage[0] or np.nan), dim.NUMBER, 3),
        )
        tables = [
            Table("Methods at the worst gauge", columns),
            *([self.ratios.table()] if self.ratios else []),
        ]
        if modal := self.modal:
            by_mode = (
                Column("Frequency", modal.frequencies, dim.FREQUENCY),
                Column("Largest damage", modal.damage_per_year.max(axis=1), dim.PER_YEAR),
                Column("At", self.positions[modal.damage_per_year.argmax(axis=1)], dim.LENGTH, 5),
            )
            tables.append(Table("Damage by mode", by_mode))
        return tables

    def layers(self, method: str, *, life: bool) -> list[Layer]:
        """What a figure along the riser shows beside another method's points."""

        def shown(damage: Floats) -> Floats:
            return 1 / np.where(damage > 0, damage, np.nan) if life else damage

        if method == "rainflow":
            return []
        order = np.argsort(self.positions)
        counted = shown(self.damage_per_year["rainflow"][order])
        layers: list[Layer] = [Curve(counted, self.positions[order], "Rainflow", "dashed", 2)]
        if method == "modal" and self.modal:
            layers.append(Curve(shown(self.modal.along), self.modal.positions, "Modes", colour=3))
        return layers
