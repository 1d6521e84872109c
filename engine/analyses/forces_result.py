"""The fluid force and its coefficients, and how they are presented."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.base import Result, Tone
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.presentation import Axis, Column, Curve, Figure, Image, Layer, Mark, Table
from engine.core.record import Channel, Flags, Floats, Record
from engine.core.setup import Setup
from engine.signals.health import spans_where

_WATTS = dim.plain("W", "power")
_MAP_COLUMNS = 500
# Stretches with less than this share of the power that flows are not listed.
_SMALLEST_REGION = 0.02


@dataclass(frozen=True, eq=False)
class BandCoefficients:
    """Constant coefficients in a band of frequencies (Hz), one per position, with NaN at nodes."""

    low: float
    high: float
    frequency: float
    excitation: Floats
    added_mass: Floats
    excitation_error: Floats
    added_mass_error: Floats
    amplitude_over_d: Floats
    """√2 times the RMS."""
    reduced_velocity: Floats

    def blanked(self, where: Flags) -> BandCoefficients:
        keys = ("excitation", "added_mass", "excitation_error", "added_mass_error")
        blanks: dict[str, Any] = {key: np.where(where, np.nan, getattr(self, key)) for key in keys}
        return replace(self, **blanks)

    def values(self) -> dict[str, Any]:
        return {
            "frequency_hz": self.frequency,
            "band_hz": [self.low, self.high],
            "excitation_coefficient": self.excitation,
            "added_mass_coefficient": self.added_mass,
            "excitation_coefficient_std": self.excitation_error,
            "added_mass_coefficient_std": self.added_mass_error,
            "amplitude_over_d": self.amplitude_over_d,
            "reduced_velocity": self.reduced_velocity,
        }


class Region(NamedTuple):
    start_m: float
    end_m: float
    power_w: float
    """Positive where the fluid feeds the vibration."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ForcesResult(Result):
    setup: Setup
    direction: str
    kind: str
    stations: int
    sensors: tuple[int, ...] | None
    positions: Floats
    times: Floats
    force: Floats
    """N/m with the added-mass force, of shape (positions, times) like the two coefficients."""
    excitation: Floats
    added_mass: Floats
    force_rms: Floats
    force_doubt: Floats
    constant: BandCoefficients
    """Over all the bands, with the frequency of the one that holds the most energy."""
    bands: tuple[BandCoefficients, ...]
    forgetting_factor: float
    memory: float
    """s, in which a sample's weight falls to 1/e."""
    explained: float
    fine_positions: Floats
    power: Floats
    """W/m into the riser, at `fine_positions`."""
    dissipation: float
    frequency_times: Floats
    natural_frequencies: Floats
    """Hz, of shape (modes, `frequency_times`)."""
    still_water: Floats
    load_cell: str | None
    along: Axis

    @cached_property
    def means(self) -> Floats:
        """In time, of the excitation and the added mass. Shape (2, positions)."""
        return np.array([_means(each, 1)[:, 0] for each in (self.excitation, self.added_mass)])

    @cached_property
    def regions(self) -> list[Region]:
        step, found = self.fine_positions[1], []
        for sign in (1, -1):
            for first, after in spans_where(sign * self.power > 0):
                start, end = self.fine_positions[
                    [max(first - 1, 0), min(after, len(self.power) - 1)]
                ].tolist()
                found.append(Region(start, end, float(self.power[first:after].sum() * step)))
        # Power that is a rounding of the reactive power flows nowhere.
        reactive = np.mean(self.force_rms * self.constant.amplitude_over_d) * self.constant.frequency
        reactive *= self.setup.require("hydrodynamic_diameter", "", at=0.0) * self.fine_positions[-1]
        least = max(_SMALLEST_REGION * self.power_in, 1e-3 * reactive)
        return sorted(region for region in found if abs(region.power_w) > least)

    @property
    def power_in(self) -> float:
        return float(np.trapezoid(np.maximum(self.power, 0), self.fine_positions))

    @property
    def power_out(self) -> float:
        return float(np.trapezoid(np.maximum(-self.power, 0), self.fine_positions))

    def headline(self, units: UnitSystem = "si") -> str:
        if np.isnan(self.means[1]).all():
            return "Cannot tell the coefficients: every position is at a node, or its force is too uncertain"
        text = (
            f"Median {self.direction} added mass {np.nanmedian(self.means[1]):z.2f} "
            f"at {dim.FREQUENCY.format(self.constant.frequency)}"
        )
        if feeding := [region for region in self.regions if region.power_w > 0]:
            ends = max(feeding, key=lambda region: region.power_w)[:2]
            text += f"; most power enters from {' to '.join(dim.LENGTH.format(end, units) for end in ends)}"
        return text

    def tone(self) -> Tone:
        return "warning" if np.isnan(self.means[1]).mean() > 0.6 else "neutral"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        bands = ", ".join(f"{band.low:.3g} to {band.high:.3g} Hz" for band in self.bands)
        memory = (
            f"a memory of {dim.TIME.format(self.memory)}" if math.isfinite(self.memory) else "no forgetting"
        )
        notes = [
            f"{self.stations} stations of {self.kind}, in {bands}",
            f"Forgetting factor {self.forgetting_factor:.4g}: {memory}",
            f"Power in {_WATTS.format(self.power_in)}, out {_WATTS.format(self.power_out)}, "
            f"into the structure {_WATTS.format(self.dissipation)}",
        ]
        return notes + ([f"Changing tension from {self.load_cell}"] if self.load_cell else [])

    def values(self) -> dict[str, Any]:
        return {
            "positions_m": self.positions,
            "excitation_coefficient": self.means[0],
            "added_mass_coefficient": self.means[1],
            "force_rms_n_per_m": self.force_rms,
            "force_error_n_per_m": self.force_doubt,
            "constant": self.constant.values(),
            "per_frequency": [band.values() for band in self.bands],
            "forgetting_factor": self.forgetting_factor,
            "memory_s": self.memory,
            "force_explained": self.explained,
            "power_in_w": self.power_in,
            "power_out_w": self.power_out,
            "structural_dissipation_w": self.dissipation,
            "power_regions": [region._asdict() for region in self.regions],
            "natural_frequencies_hz": _means(self.natural_frequencies, 1)[:, 0],
            "still_water_frequencies_hz": self.still_water,
        }

    def histories(self) -> Record:
        rate = 1 / (self.times[1] - self.times[0])
        quantities = (
            ("force", self.force, "N/m"),
            ("excitation", self.excitation, None),
            ("added mass", self.added_mass, None),
        )
        return Record(
            tuple(
                Channel(f"{name} at {position:.6g} m", row, unit, rate, float(self.times[0]))
                for name, rows, unit in quantities
                for position, row in zip(self.positions, rows, strict=True)
            )
        )

    def tables(self) -> list[Table]:
        stations = (
            Column("Position", self.positions, dim.LENGTH),
            Column("Excitation", self.means[0], dim.NUMBER, decimals=2),
            Column("Excitation error", self.constant.excitation_error, dim.NUMBER, decimals=2),
            Column("Added mass", self.means[1], dim.NUMBER, decimals=2),
            Column("Added-mass error", self.constant.added_mass_error, dim.NUMBER, decimals=2),
            Column("RMS force", self.force_rms, dim.FORCE_PER_LENGTH, 3),
        )
        regions = (
            Column("Power", ["in" if region.power_w > 0 else "out" for region in self.regions]),
            Column("From", [region.start_m for region in self.regions], dim.LENGTH),
            Column("To", [region.end_m for region in self.regions], dim.LENGTH),
            Column("Mean power", [region.power_w for region in self.regions], _WATTS, 3),
        )
        return [
            Table("Time means", stations, self.sensors),
            self.band_table(),
            Table("Power regions", regions),
        ]

    def band_table(self) -> Table:
        def joined(key: str) -> Floats:
            return np.concatenate(
                [np.broadcast_to(getattr(b, key), self.positions.shape) for b in self.bands]
            )

        columns = (
            Column("Frequency", joined("frequency"), dim.FREQUENCY),
            Column("Position", np.tile(self.positions, len(self.bands)), dim.LENGTH),
            Column("Amplitude ratio", joined("amplitude_over_d"), dim.NUMBER, 3),
            Column("Reduced velocity", joined("reduced_velocity"), dim.NUMBER, 3),
            Column("Excitation", joined("excitation"), dim.NUMBER, decimals=2),
            Column("Added mass", joined("added_mass"), dim.NUMBER, decimals=2),
        )
        return Table("Per frequency", columns)

    def figures(self) -> list[Figure]:
        return [*self.along_figures(), *self.map_figures(), *self.scatter_figures(), self.frequency_figure()]

    def along_figures(self) -> list[Figure]:
        order = np.argsort(self.positions)
        sensors = tuple(np.array(self.sensors)[order].tolist()) if self.sensors else None
        figures = []
        for colour, (name, means) in enumerate(zip(("Excitation", "Added mass"), self.means, strict=True)):
            layers = (
                Mark("x", float(colour)),
                Curve(means[order], self.positions[order], "", "line+points", colour, sensors),
            )
            figures.append(
                Figure(f"{name}, time mean", Axis("Coefficient"), self.along, layers, along_riser=True)
            )
        feeding: list[Layer] = [
            Mark("y", r.start_m, r.end_m, colour="good") for r in self.regions if r.power_w > 0
        ]
        power = (*feeding, Mark("x", 0.0), Curve(self.power, self.fine_positions, colour=2))
        axis = Axis("Power", dim.plain("W/m"))
        return [*figures, Figure("Power into the riser", axis, self.along, power, along_riser=True)]

    def map_figures(self) -> list[Figure]:
        """The coefficients over the whole time range, and the force over some cycles from its middle."""
        order = np.unique(self.positions, return_index=True)[1]
        columns, time = min(_MAP_COLUMNS, len(self.times)), Axis("Time", dim.TIME)
        times = np.linspace(self.times[0], self.times[-1], 2 * columns + 1)[1::2]
        first = int(np.flatnonzero(~np.isnan(self.force[0]))[np.count_nonzero(~np.isnan(self.force[0])) // 2])
        cycles = slice(
            first, int(np.searchsorted(self.times, self.times[first] + 6 / self.constant.frequency))
        )
        along, added_mass = self.positions[order], _means(self.added_mass, columns)[order]
        images = {
            "Excitation": Image(
                times, along, _means(self.excitation, columns)[order], Axis("Coefficient"), "diverging"
            ),
            "Added mass": Image(
                times, along, added_mass, Axis("Coefficient", limits=_usual_range(added_mass))
            ),
            "Fluid force": Image(
                self.times[cycles],
                along,
                self.force[order, cycles],
                Axis("Force", dim.FORCE_PER_LENGTH),
                "diverging",
            ),
        }
        return [Figure(name, time, self.along, (image,), along_riser=True) for name, image in images.items()]

    def scatter_figures(self) -> list[Figure]:
        plots = (
            ("Excitation", "excitation", "Amplitude ratio", "amplitude_over_d"),
            ("Added mass", "added_mass", "Reduced velocity", "reduced_velocity"),
        )
        return [
            Figure(
                f"{name} against {against.lower()}",
                Axis(against),
                Axis("Coefficient"),
                tuple(
                    Curve(
                        getattr(b, x),
                        getattr(b, y),
                        dim.FREQUENCY.format(b.frequency),
                        "points",
                        colour,
                        self.sensors,
                    )
                    for colour, b in enumerate(self.bands)
                ),
            )
            for name, y, against, x in plots
        ]

    def frequency_figure(self) -> Figure:
        """The modes nearest to the response."""
        detuning = np.abs(np.nan_to_num(_means(self.natural_frequencies, 1)[:, 0]) - self.constant.frequency)
        layers: list[Layer] = [
            Curve(self.frequency_times, self.natural_frequencies[mode], f"Mode {mode + 1}", colour=colour)
            for colour, mode in enumerate(sorted(np.argsort(detuning)[:3]))
        ]
        layers.append(
            Curve(self.frequency_times[[0, -1]], [self.constant.frequency] * 2, "Response", "dashed", "muted")
        )
        axes = Axis("Time", dim.TIME), Axis("Frequency", dim.FREQUENCY)
        return Figure("Natural frequencies with this added mass", *axes, tuple(layers))


def _usual_range(values: Floats) -> tuple[float, float] | None:
    """Beside a node the added mass runs wild, which would leave the rest of a map in one colour."""
    if np.isnan(values).all():
        return None
    low, high = np.nanquantile(values, [0.03, 0.99])
    return float(low - 0.05), float(high + 0.05)


def _means(rows: Floats, columns: int) -> Floats:
    """Over equal stretches of each row, passing over NaN."""
    starts = np.arange(columns) * rows.shape[1] // columns
    counts = np.add.reduceat(~np.isnan(rows), starts, axis=1, dtype=np.int64)
    return np.add.reduceat(np.nan_to_num(rows), starts, axis=1) / np.where(counts, counts, np.nan)
