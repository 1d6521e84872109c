"""The result of a reconstruction, and how it is presented."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analyses.base import Result, Tone
from engine.analyses.fatigue_model import FatigueModel
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem, format_life
from engine.core.errors import counted
from engine.core.presentation import Axis, Band, Column, Curve, Figure, Layer, Mark, Table
from engine.core.record import Floats
from engine.signals.traces import Trace

if TYPE_CHECKING:
    from engine.reconstruct.motion import Motion
    from engine.reconstruct.profile import Profile

METHOD_TITLES = {
    "wwa": "WWA",
    "modified-wwa": "Modified WWA",
    "pod": "POD",
    "mpr": "MPR",
    "hybrid": "Hybrid",
    "kriging": "Kriging",
}
_MOST_ROWS = 41
# A pinned end has no damage, and a logarithmic axis would chase it.
_DECADES_SHOWN = 3


def life_of(damage_per_year: float) -> float:
    return 1 / damage_per_year if damage_per_year else math.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class ReconstructResult(Result):
    traces: tuple[Trace, ...]
    """Every sensor, used or not."""
    motion: Motion
    along: Profile
    radii: Floats
    """At each position: the strain of a unit curvature."""
    model: FatigueModel | None
    """None where the setup does not say how strain becomes damage."""
    direction: str
    automatic: bool
    whole_riser: bool
    cross_validated: bool
    position_axis: Axis

    @property
    def method_title(self) -> str:
        return METHOD_TITLES[self.motion.method]

    @property
    def strain_rms(self) -> Floats:
        return self.along.curvature_rms * self.radii

    @property
    def damage_per_year(self) -> Floats:
        return self.along.damage_rate * dim.SECONDS_PER_YEAR

    @property
    def damage_band(self) -> tuple[Floats, Floats]:
        return self.along.damage_low * dim.SECONDS_PER_YEAR, self.along.damage_high * dim.SECONDS_PER_YEAR

    @property
    def hot_spot(self) -> int | None:
        """The place among the positions of the worst damage, or without a curve the worst strain."""
        measure = self.damage_per_year if self.model else self.strain_rms
        return None if np.isnan(measure).all() else int(np.nanargmax(measure))

    def hot_spot_text(self, units: UnitSystem = "si") -> str:
        """The band is that of the shortest life anywhere, since the true hot spot may lie elsewhere."""
        place = self.hot_spot or 0
        longest, shortest = (format_life(life_of(np.nanmax(edge))) for edge in self.damage_band)
        life = format_life(life_of(self.damage_per_year[place]))
        return (
            f"{life} (90% band {shortest} to {longest}), at "
            f"{dim.LENGTH.format(self.along.positions[place], units)}"
        )

    @property
    def is_guess(self) -> bool:
        """With so few stations the shape between them is the prior's, and cannot be validated."""
        return len(np.unique(self.motion.field.positions)) < 4

    def headline(self, units: UnitSystem = "si") -> str:
        if (place := self.hot_spot) is None:
            return f"Cannot tell, because these positions are beyond the reach of {self.method_title}"
        among = "" if self.whole_riser else " of the positions asked for"
        if self.is_guess:
            return "Cannot tell where it is worst from so few sensors; these figures are a rough estimate"
        if self.model:
            return f"Shortest life{among} {self.hot_spot_text(units)}"
        strain = dim.STRAIN.format(self.strain_rms[place], units)
        return (
            f"Largest RMS strain{among} {strain}, at {dim.LENGTH.format(self.along.positions[place], units)}"
        )

    def tone(self) -> Tone:
        if self.hot_spot is None or self.is_guess:
            return "warning"
        short = self.model and life_of(self.damage_per_year[self.hot_spot]) < self.model.design_factor
        return "danger" if short else "neutral"

    def method_note(self) -> str:
        found = self.motion.validations[self.motion.method]
        text = self.method_title + (", the best in validation" if self.automatic and found.predicted else "")
        if found.predicted:
            text += f": {found.within_two:.0%} of left-out sensors within a factor of 2"
        return text

    def notes(self, units: UnitSystem = "si") -> list[str]:
        field, dispersion = self.motion.field, self.motion.fit.kriging.dispersion
        kinds = ((field.bends.sum(), "strain station"), ((~field.bends).sum(), "motion sensor"))
        strongest = dispersion.share[-1].argmax()
        notes = [
            self.method_note(),
            getattr(self.motion.estimator, "chosen", ""),
            f"{' and '.join(counted(int(count), noun) for count, noun in kinds if count)}, {self.direction}",
            f"Most strain in mode {dispersion.measured[-1, strongest]:.0f}, near "
            f"{field.frequencies[strongest]:.2g} Hz",
        ]
        if self.model:
            notes += [f"Curve {self.model.curve.title}", f"SCF {self.model.scf:g}"]
        return [note for note in notes if note]

    def values(self) -> dict[str, Any]:
        place, (low, high) = self.hot_spot, self.damage_band
        values = {
            "method": self.motion.method,
            "positions_m": self.along.positions,
            "strain_rms": self.strain_rms,
            "displacement_rms_m": self.along.displacement_rms,
            "damage_per_year": self.damage_per_year,
            "damage_per_year_low": low,
            "damage_per_year_high": high,
            "worst_position_m": None if place is None else self.along.positions[place],
            "life_years": None if place is None else life_of(self.damage_per_year[place]),
            "direction": self.direction,
            "sensor_positions_m": [trace.position for trace in self.traces],
            "validation": {
                name: {
                    "within_factor_2": found.within_two,
                    "median_error_factor": found.median_factor,
                    "damage_ratio": self.ratios(name),
                }
                for name, found in self.motion.validations.items()
            },
        }
        return values | ({"damage_ratio": self.ratios(self.motion.method)} if self.cross_validated else {})

    def ratios(self, method: str) -> Floats:
        """Predicted over measured damage for each sensor. Those of one station are left out together."""
        ratios = np.full(len(self.traces), np.nan)
        for signal, ratio in zip(
            self.motion.fit.readings.signals, self.motion.validations[method].ratios, strict=True
        ):
            ratios[[trace.index for trace in signal.facing]] = ratio
        return ratios

    def tables(self) -> list[Table]:
        return [
            self.along_table(),
            self.methods_table(),
            *([self.ratios_table()] if self.cross_validated else []),
        ]

    def along_table(self) -> Table:
        rows = np.arange(len(self.along.positions))
        if self.whole_riser:
            rows = np.union1d(np.linspace(0, rows[-1], _MOST_ROWS).round().astype(int), self.hot_spot or 0)
        low, high = self.damage_band
        columns = (
            Column("Position", self.along.positions[rows], dim.LENGTH, 5),
            Column("RMS strain", self.strain_rms[rows], dim.STRAIN),
            Column("RMS displacement", self.along.displacement_rms[rows], dim.SMALL_LENGTH, 3),
            Column("Damage", self.damage_per_year[rows], dim.PER_YEAR),
            Column("Band, low", low[rows], dim.PER_YEAR, 3),
            Column("Band, high", high[rows], dim.PER_YEAR, 3),
        )
        return Table("Along the riser", columns if self.model else columns[:3])

    def methods_table(self) -> Table:
        found = list(self.motion.validations.values())
        ends = [np.nanpercentile(each.ratios, [0, 100]) if each.predicted else [np.nan] * 2 for each in found]
        columns = (
            Column("Method", [METHOD_TITLES[name] for name in self.motion.validations]),
            Column("Sensors predicted", [each.predicted for each in found]),
            Column("Within a factor of 2", [each.within_two for each in found], dim.FRACTION, decimals=0),
            Column("Median error factor", [each.median_factor for each in found], dim.NUMBER, 3),
            Column("Lowest ratio", [float(pair[0]) for pair in ends], dim.NUMBER, 2),
            Column("Highest ratio", [float(pair[1]) for pair in ends], dim.NUMBER, 2),
            Column("Used", ["yes" if name == self.motion.method else "" for name in self.motion.validations]),
        )
        return Table("Leave-one-out validation", columns)

    def ratios_table(self) -> Table:
        columns = (
            Column("Channel", [trace.name for trace in self.traces]),
            Column("Position", [trace.position for trace in self.traces], dim.LENGTH, 5),
            *(
                Column(METHOD_TITLES[name], self.ratios(name), dim.NUMBER, 3)
                for name in self.motion.validations
            ),
        )
        return Table("Predicted over measured damage", columns, tuple(trace.index for trace in self.traces))

    def figures(self) -> list[Figure]:
        figures = [self.strain_figure(), self.displacement_figure(), self.validation_figure()]
        return [self.along_figure(life=False), *figures] if self.model else figures

    def along_figure(self, *, life: bool) -> Figure:
        if not self.model:
            return self.strain_figure() if life else self.displacement_figure()
        axis = Axis("Life", dim.YEARS, log=True) if life else Axis("Damage", dim.PER_YEAR)
        return self._figure(f"Reconstructed {axis.label.lower()}", axis, self.damage_layers(life=life))

    def damage_layers(self, *, life: bool) -> list[Layer]:
        """The curve and its band, for a figure along the riser."""
        order = np.argsort(self.along.positions)
        curves = np.array([self.damage_per_year, *self.damage_band])[:, order]
        if life:
            least = np.nanmax(curves[0], initial=0.0) / 10**_DECADES_SHOWN
            curves = 1 / np.where((curves[0] > least) & (curves > 0), np.maximum(curves, least / 3), np.nan)
        positions = self.along.positions[order]
        return [
            Band(positions, curves[1], curves[2], "" if life else "90% band", 0, axis="x"),
            Curve(curves[0], positions, "" if life else self.method_title, self._style),
        ]

    def strain_figure(self) -> Figure:
        return self._profile_figure("RMS strain", dim.STRAIN, self.strain_rms)

    def displacement_figure(self) -> Figure:
        return self._profile_figure("RMS displacement", dim.SMALL_LENGTH, self.along.displacement_rms)

    def validation_figure(self) -> Figure:
        """The method in use is drawn last, on top."""
        names = sorted(self.motion.validations, key=lambda name: name == self.motion.method)
        positions = np.array([trace.position for trace in self.traces], dtype=float)
        order = np.argsort(positions)
        order = order[~np.isnan(self.ratios("kriging")[order])]
        layers: list[Layer] = [Mark("x", 0.5, 2.0, colour="good")]
        for number, name in enumerate(names, 1):
            used = name == self.motion.method
            layers.append(
                Curve(
                    np.clip(self.ratios(name)[order], 0.02, 50),
                    positions[order],
                    METHOD_TITLES[name],
                    "line+points" if used else "points",
                    0 if used else number,
                    tuple(order.tolist()),
                )
            )
        axis = Axis("Predicted over measured damage", log=True)
        return Figure("Each sensor left out in turn", axis, self.position_axis, tuple(layers))

    @property
    def _style(self) -> Any:
        return "line" if self.whole_riser else "line+points"

    def _profile_figure(self, label: str, dimension: dim.Dimension, values: Floats) -> Figure:
        order = np.argsort(self.along.positions)
        curve = Curve(values[order], self.along.positions[order], style=self._style)
        return self._figure(f"Reconstructed {label}", Axis(label, dimension), [curve])

    def _figure(self, title: str, axis: Axis, layers: list[Layer]) -> Figure:
        sensors = self.motion.field.positions
        ticks = Curve(np.zeros(len(sensors)), sensors, "Sensors", "points", "muted")
        shown = layers if axis.log else [*layers, ticks]
        return Figure(title, axis, self.position_axis, tuple(shown), along_riser=True)
