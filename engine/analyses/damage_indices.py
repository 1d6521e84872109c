"""The published damage indices, from records or from imported mode shapes."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection, Result, Tone
from engine.analyses.damage import ComparingParameters
from engine.analyses.damage_figures import index_figures, loss_range, no_pair, severity_figure, shapes_figure
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError, counted, listing
from engine.core.parameters import param
from engine.core.presentation import Axis, Column, Figure, Mark, Table
from engine.core.progress import Progress
from engine.core.sensor import RESPONSE_KINDS

if TYPE_CHECKING:
    from engine.damage.comparison import Comparison
    from engine.damage.severity import Severity

_MOST_SEVERITIES = 4


class IndicesParameters(ComparingParameters):
    method: Literal["cwmsobi", "wmsobi", "rms"] = param(
        "cwmsobi", "Shapes from", "Complex modes, real modes, or RMS profiles, which need no common clock."
    )
    shapes: Path | None = param(
        None,
        "Imported shapes",
        "A table of mode shapes, instead of the record. The baseline is then tables too.",
        blank="the record's",
    )
    shape_kind: Literal["strain", "displacement"] | None = param(
        None,
        "Imported kind",
        "Curvature counts as strain; velocity and acceleration as displacement.",
        blank="",
    )
    state: str | None = param(None, "State after", "Where the table holds several states.", blank="")
    baseline_state: str | None = param(None, "State before", "The table's healthy state.", blank="")
    repeat: str | None = param(
        None,
        "Repeat",
        "One repeat of the state after, which is kept out of the baseline.",
        blank="their mean",
        advanced=True,
    )
    threshold: float = param(
        0.01, "WDFC threshold", "Used where a mode has fewer than three healthy repeats.", gt=0, advanced=True
    )
    severity: bool = param(True, "Severity", "Simulate flaws at each peak, to size it.", advanced=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class IndicesResult(Result):
    comparison: Comparison
    severities: tuple[Severity | None, ...]
    """One for each of the comparison's spots."""
    threshold: float
    position_axis: Axis

    @property
    def repeated(self) -> bool:
        return self.comparison.least_rise is not None

    def headline(self, units: UnitSystem = "si") -> str:
        if not self.comparison.pairs:
            return f"Cannot tell, because {no_pair(self.comparison)}"
        places = listing((dim.LENGTH.format(spot.position, units) for spot in self.comparison.spots), limit=5)
        if (least := self.comparison.least_rise) is not None:
            if places:
                return f"Curvature has risen beyond its healthy scatter at {places}"
            usual = np.median(least[np.isfinite(least)])
            return f"No curvature has risen beyond its healthy scatter, which would hide about {usual:.0%}"
        return (
            f"WDFC passes {self.threshold:g} at {places}"
            if places
            else f"WDFC stays below {self.threshold:g}"
        )

    def tone(self) -> Tone:
        if self.comparison.spots and self.repeated:
            return "danger"
        return "warning" if self.comparison.spots or not self.comparison.pairs else "neutral"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        pairs = self.comparison.pairs
        notes = (
            [f"{counted(len(pairs), 'mode')} paired: {listing(pair.label for pair in pairs)}"]
            if pairs
            else []
        )
        if pairs and self.comparison.unmatched:
            notes.append(f"No pair for {listing(label for label, _ in self.comparison.unmatched)}")
        return notes

    def values(self) -> dict[str, Any]:
        from engine.damage.indices import phase_shift

        pairs = [
            {
                "mode": pair.label,
                "frequency_hz": pair.frequency,
                "mac": pair.mac,
                "baselines": pair.matched,
                "before_real": pair.change.before.real,
                "before_imag": pair.change.before.imag,
                "after_real": pair.change.after.real,
                "after_imag": pair.change.after.imag,
                **{name: getattr(pair.change, name) for name in ("curvature_change", "dfc", "wdfc", "pac")},
                "pac_shift": phase_shift(pair.change.pac),
            }
            for pair in self.comparison.pairs
        ]
        findings = [
            {
                "position_m": spot.position,
                "start_m": spot.start,
                "end_m": spot.end,
                "confidence": spot.confidence,
                "curvature_rise": spot.value if self.repeated else None,
                "wdfc": None if self.repeated else spot.value,
                "severity": severity
                and {"stiffness_loss": [severity.low, severity.high], "index": severity.index},
            }
            for spot, severity in zip(self.comparison.spots, self.severities, strict=True)
        ]
        return {
            "positions_m": self.comparison.positions,
            "pairs": pairs,
            "unmatched": [{"mode": label, "mac": mac} for label, mac in self.comparison.unmatched],
            "cdfc": self.comparison.index("cdfc") if pairs else None,
            "healthy_bands": self.comparison.bands,
            "findings": findings,
        }

    def tables(self) -> list[Table]:
        from engine.damage.indices import INDEX_NAMES

        comparison, spots = self.comparison, self.comparison.spots
        size = ("Curvature rise", dim.FRACTION) if self.repeated else ("WDFC", dim.NUMBER)
        peaks = (
            Column("Position", [spot.position for spot in spots], dim.LENGTH, decimals=2),
            Column("From", [spot.start for spot in spots], dim.LENGTH, decimals=2),
            Column("To", [spot.end for spot in spots], dim.LENGTH, decimals=2),
            Column(size[0], [spot.value for spot in spots], size[1], 3),
            Column("Confidence", [spot.confidence for spot in spots], dim.FRACTION, decimals=1),
            Column("Stiffness lost", [loss_range(severity) for severity in self.severities]),
        )
        rows = [(pair.label, pair.mac, listing(pair.matched)) for pair in comparison.pairs]
        rows += [(label, mac, "no match") for label, mac in comparison.unmatched]
        modes = (
            Column("Mode", [row[0] for row in rows]),
            Column("MAC", [row[1] for row in rows], dim.NUMBER, decimals=3),
            Column("Paired with", [row[2] for row in rows]),
        )
        tables = [Table("Peaks", peaks), Table("Modes", modes)]
        if comparison.pairs:
            indices = [
                Column(label, comparison.index(name), dim.NUMBER, decimals=4)
                for name, label in INDEX_NAMES.items()
            ]
            place = Column("Position", comparison.positions, dim.LENGTH, decimals=2)
            tables.append(Table(f"Indices, {comparison.pairs[0].label}", (place, *indices)))
        return [table for table in tables if len(table)]

    def marks(self) -> list[Mark]:
        return [Mark("y", spot.start, spot.end, colour="danger") for spot in self.comparison.spots]

    def pair_figures(self, pair: int) -> list[Figure]:
        """The shapes, and then each index."""
        drawn = (self.comparison, self.position_axis, self.marks())
        return [shapes_figure(*drawn, pair=pair), *index_figures(*drawn, pair=pair)]

    def severity_figures(self, units: UnitSystem = "si") -> list[Figure]:
        return [
            severity_figure(severity, f"Severity at {dim.LENGTH.format(spot.position, units)}")
            for spot, severity in zip(self.comparison.spots, self.severities, strict=True)
            if severity
        ]

    def figures(self) -> list[Figure]:
        return [*self.pair_figures(0), *self.severity_figures()] if self.comparison.pairs else []


def compute(inputs: Inputs, parameters: IndicesParameters, progress: Progress) -> IndicesResult:
    from engine.analyses.damage_shapes import identified_shapes, imported_shapes
    from engine.damage.comparison import compare_shapes

    warnings: list[str] = []
    if parameters.shapes:
        now, healthy = imported_shapes(parameters.shapes, parameters, inputs.setup, warnings)
    else:
        now, healthy = identified_shapes(inputs, parameters, warnings, progress.part(0.0, 0.7))
    comparison = compare_shapes(
        now, healthy, false_alarm_rate=parameters.false_alarm_rate, threshold=parameters.threshold
    )
    if comparison.pairs and comparison.least_rise is None:
        warnings.insert(
            0,
            "The published threshold assumes the same mode in the same current: a "
            "healthy riser at 5% more current "
            "can pass it. The damage verdict does not have this limit.",
        )
    severities = _severities(comparison, now.strain, inputs, parameters, warnings, progress.part(0.7, 1.0))
    return IndicesResult(
        comparison=comparison,
        severities=severities,
        threshold=parameters.threshold,
        position_axis=inputs.position_axis(),
        warnings=tuple(warnings),
    )


def _severities(
    comparison: Comparison,
    strain: bool,
    inputs: Inputs,
    parameters: IndicesParameters,
    warnings: list[str],
    progress: Progress,
) -> tuple[Severity | None, ...]:
    from engine.damage.severity_curve import severity_curve

    spots = comparison.spots
    wanted = sorted(spots, key=lambda spot: -spot.value)[:_MOST_SEVERITIES] if parameters.severity else []
    if wanted and parameters.method == "rms" and not parameters.shapes:
        warnings.append("No severity is given, because an RMS profile is not a mode.")
        wanted = []
    found = {}
    for done, spot in enumerate(wanted):
        # The strongest mode that has no node there.
        pair = max(
            comparison.pairs,
            key=lambda pair: min(float(np.nan_to_num(abs(pair.change.before[spot.sensor]))), 0.5),
        )
        stage = progress.part(done / len(wanted), (done + 1) / len(wanted))
        try:
            found[spot] = severity_curve(
                inputs.setup, pair, comparison.positions, spot.sensor, strain=strain, progress=stage
            )
        except InputError as error:
            warnings.append(f"No severity is given at {spot.position:.4g} m, because {error.cause}.")
    return tuple(found.get(spot) for spot in spots)


SECTION = ReportSection(
    "Published damage indices",
    45,
    "Curvature change, DFC, WDFC, CDFC and PAC (Huang 2012, chapters 5 and 7) of "
    "modes that are paired by MAC and "
    "aligned in sign, scale and phase. They need the same mode before and after.",
    automatic=False,
)
ANALYSIS = Analysis(
    "damage-indices",
    IndicesParameters,
    compute,
    record="optional",
    setup="optional",
    sensor_kinds=RESPONSE_KINDS,
    section=SECTION,
)
