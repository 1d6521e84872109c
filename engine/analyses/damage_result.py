"""The verdict in words, JSON, tables and figures."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analyses.base import Result, Tone
from engine.analyses.damage_figures import index_figures, loss_range, no_pair, severity_figure, shapes_figure
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import counted, listing
from engine.core.presentation import Axis, Band, Column, Curve, Figure, Layer, Mark, Table
from engine.core.record import Floats

if TYPE_CHECKING:
    from engine.damage.comparison import Comparison
    from engine.damage.sensitivity import Sensitivity
    from engine.damage.verdict import Call, Finding, Verdict

_CAUSES = {"pipe": "The pipe", "pipe-or-sensor": "The pipe or a sensor"}
# Scores below this say nothing, and a logarithmic axis needs a floor.
_LOWEST_SHOWN = 1.0


@dataclass(frozen=True)
class TrendPoint:
    name: str
    verdict: Call
    score: float
    threshold: float
    positions: tuple[float, ...]
    current: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class DamageResult(Result):
    outcome: Verdict
    comparison: Comparison | None
    trend: tuple[TrendPoint, ...]
    healthy_records: tuple[str, ...]
    false_alarm_rate: float
    position_axis: Axis
    sensors: int

    @property
    def verdict(self) -> Call:
        return self.outcome.call

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.outcome.findings

    @property
    def score(self) -> float:
        return next(point.score for point in self.trend if point.current)

    @property
    def threshold(self) -> float:
        return next(point.threshold for point in self.trend if point.current)

    @property
    def reason(self) -> str:
        if self.verdict == "inconclusive":
            return self.outcome.doubt[:1].upper() + self.outcome.doubt[1:] + "."
        return " ".join(f"{part.rstrip('.')}." for part in (self.headline(), *self._evidence("si")))

    def headline(self, units: UnitSystem = "si") -> str:
        if self.verdict == "inconclusive":
            return f"Cannot tell, because {self.outcome.doubt}"
        if self.verdict == "damage":
            places = listing((dim.LENGTH.format(f.position, units) for f in self.findings), limit=5)
            (first, *rest) = self.findings
            loss = (
                f": {loss_range(first.severity)} of the stiffness is lost"
                if first.severity and not rest
                else ""
            )
            doubted = all(finding.cause != "pipe" for finding in self.findings)
            return f"Damage at {places}{loss}" + (", unless a sensor has drifted" if doubted else "")
        faults = len(self.outcome.sensor_faults)
        text = "No damage found" + (f", but {counted(faults, 'sensor fault')}" if faults else "")
        seen, usual = self._usual_smallest()
        if seen is None:
            return text
        shown = sum(end - start for start, end in seen.seen(usual)) / self.outcome.length
        return f"{text}. {_flaw(seen, usual, units)} would have shown on {shown:.0%} of the riser"

    def tone(self) -> Tone:
        if self.verdict == "no-damage":
            return "warning" if self.outcome.sensor_faults else "good"
        return "danger" if self.verdict == "damage" else "warning"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        notes = [f"Baseline of {counted(len(self.healthy_records), 'record')}", *self._evidence(units)[:1]]
        if self.verdict != "inconclusive" and (zones := self.outcome.blind_zones):
            blind = dim.LENGTH.format(sum(end - start for start, end in zones), units)
            notes.append(f"Blind on {blind} in {counted(len(zones), 'zone')}")
        seen, _ = self._usual_smallest()
        if seen and seen.reach and seen.length and seen.length > 2 * seen.reach:
            notes.append(
                f"A short flaw shows only within about {dim.LENGTH.format(seen.reach, units, 2)} of a gauge"
            )
        if self.comparison and not self.comparison.pairs and self.verdict != "inconclusive":
            notes.append(
                f"The verdict needs no published index, and there is none: {no_pair(self.comparison)}"
            )
        return notes

    def _evidence(self, units: UnitSystem) -> list[str]:
        parts = []
        if not math.isnan(self.score):
            parts.append(
                f"Highest score {max(self.score, 0):.0f}, against a threshold of "
                f"{self.threshold:.0f} for 1 false "
                f"alarm in {1 / self.false_alarm_rate:,.0f}"
            )
        elif self.verdict != "inconclusive":
            parts.append("The same modes were compared with their healthy repeats")
        return parts + [f"At {dim.LENGTH.format(f.position, units)}: {f.remark}" for f in self.findings]

    def _usual_smallest(self) -> tuple[Sensitivity | None, float]:
        """The loss that would have shown at three quarters of the places, or at all in view, on
        the best line."""
        sizes = [
            (seen, seen.usual())
            for seen in self.outcome.sensitivities
            if np.isfinite(seen.smallest).any() and self.verdict != "inconclusive"
        ]
        return min(sizes, key=lambda pair: pair[1], default=(None, math.nan))

    def sensor_scores(self) -> Floats:
        """For each sensor of the setup, NaN where it was not scanned."""
        scores = np.full(self.sensors, np.nan)
        for line in self.outcome.examinations:
            padded = np.pad(line.scores, 1, mode="edge")
            nearby = np.max([padded[:-2], padded[1:-1], padded[2:]], axis=0)[::2]
            scores[[line.gauge(n).index for n in range(len(nearby))]] = np.maximum(nearby, 0)
        return scores

    def values(self) -> dict[str, Any]:
        seen, usual = self._usual_smallest()
        smallest = seen and {
            "loss": usual,
            "kind": seen.kind,
            "length_m": seen.length,
            "positions_m": seen.places,
            "losses": seen.smallest,
        }
        return {
            "verdict": self.verdict,
            "reason": self.reason,
            "findings": [_finding_values(finding) for finding in self.findings],
            "blind_zones_m": self.outcome.blind_zones,
            "smallest_flaw": smallest,
            "sensor_faults": [
                {
                    "sensor": f.gauge.name,
                    "position_m": f.gauge.position,
                    "gain_change": f.change,
                    "witness": f.witness and f.witness.name,
                }
                for f in self.outcome.sensor_faults
            ],
            "score": self.score,
            "threshold": self.threshold,
            "sensor_scores": self.sensor_scores(),
            "baseline_records": self.healthy_records,
            "trend": [
                {
                    "record": p.name,
                    "verdict": p.verdict,
                    "score": p.score,
                    "threshold": p.threshold,
                    "positions_m": p.positions,
                }
                for p in self.trend
            ],
        }

    def tables(self) -> list[Table]:
        found, faults, zones = self.findings, self.outcome.sensor_faults, self.outcome.blind_zones
        findings = (
            Column("Position", [f.position for f in found], dim.LENGTH, decimals=2),
            Column("From", [f.start for f in found], dim.LENGTH, decimals=2),
            Column("To", [f.end for f in found], dim.LENGTH, decimals=2),
            Column("Confidence", [f.confidence for f in found], dim.FRACTION, decimals=1),
            Column("Score", [f.score for f in found], dim.NUMBER, decimals=0),
            Column("Stiffness lost", [loss_range(f.severity) for f in found]),
            Column("Nearest sensor", [f.gauge.name for f in found]),
            Column("Cause", [_CAUSES[f.cause] for f in found]),
        )
        drifted = (
            Column("Sensor", [f.gauge.name for f in faults]),
            Column("Position", [f.gauge.position for f in faults], dim.LENGTH, decimals=2),
            Column("Change of gain", [f.change for f in faults], dim.FRACTION, decimals=1),
            Column("Unchanged beside it", [f.witness and f.witness.name for f in faults]),
        )
        blind = tuple(
            Column(name, [zone[n] for zone in zones], dim.LENGTH, decimals=2)
            for n, name in enumerate(("From", "To"))
        )
        trend = (
            Column("Number", list(range(1, len(self.trend) + 1))),
            Column("Record", [point.name for point in self.trend]),
            Column("Score", [point.score for point in self.trend], dim.NUMBER, decimals=1),
            Column("Verdict", [point.verdict.replace("-", " ") for point in self.trend]),
        )
        tables = [
            Table("Findings", findings, tuple(f.gauge.index for f in found)),
            Table("Sensor faults", drifted, tuple(f.gauge.index for f in faults)),
            Table("Blind zones", blind),
            *([Table("Trend", trend)] if len(self.trend) > 1 else []),
        ]
        return [table for table in tables if len(table)]

    def marks(self, *, blind: bool = True) -> list[Mark]:
        zones = [Mark("y", *zone) for zone in self.outcome.blind_zones] if blind else []
        faults = [Mark("y", fault.gauge.position, colour="warning") for fault in self.outcome.sensor_faults]
        return [*zones, *faults, *(Mark("y", f.start, f.end, colour="danger") for f in self.findings)]

    def score_figure(self) -> Figure | None:
        if (leading := self.outcome.leading) is None:
            return None
        layers: list[Layer] = list(self.marks())
        for number, line in enumerate(self.outcome.examinations):
            low, high, scores = (np.maximum(v, _LOWEST_SHOWN) for v in (*line.healthy_band, line.scores))
            name = (
                "Now"
                if len(self.outcome.examinations) == 1
                else f"{line.line.kind}, from {line.gauge(0).name}"
            )
            layers.append(Band(line.grid.places, low, high, "" if number else "Healthy", "good", "x"))
            layers.append(Curve(scores, line.grid.places, name, colour=number))
        layers.append(Mark("x", leading.threshold, colour="danger"))
        axis = Axis(
            "Score, threshold dashed",
            log=True,
            limits=(0.9 * _LOWEST_SHOWN, 3 * max(self.score, self.threshold)),
        )
        return Figure("Evidence of a flaw", axis, self.position_axis, tuple(layers), along_riser=True)

    def sensitivity_figure(self) -> Figure | None:
        if not (lines := self.outcome.sensitivities):
            return None
        curves = [
            Curve(
                np.where(np.isfinite(seen.smallest), seen.smallest, np.nan),
                seen.places,
                style="line" if seen.length else "points",
                colour=n,
            )
            for n, seen in enumerate(lines)
        ]
        largest = max(seen.smallest[np.isfinite(seen.smallest)].max(initial=0.05) for seen in lines)
        axis = Axis(f"{lines[0].kind.capitalize()} loss", dim.FRACTION, limits=(0.0, 1.1 * largest))
        return Figure("Smallest flaw", axis, self.position_axis, (*self.marks(), *curves), along_riser=True)

    def trend_figure(self) -> Figure:
        numbers = np.arange(1, len(self.trend) + 1)
        scores = np.maximum([point.score for point in self.trend], _LOWEST_SHOWN)
        own = [point.current for point in self.trend]
        layers: list[Layer] = [
            Curve(numbers, scores, style="line+points"),
            Curve(numbers[own], scores[own], "This record", "points", 1),
        ]
        highest = np.nanmax([*scores, self.threshold, 10.0])
        if not math.isnan(self.threshold):
            layers.append(Mark("y", self.threshold, label="Threshold", colour="danger"))
        x = Axis("Record", limits=(0.5, len(numbers) + 0.5), whole=True)
        y = Axis("Highest score", log=True, limits=(0.8 * _LOWEST_SHOWN, 3 * float(highest)))
        return Figure("Trend", x, y, tuple(layers))

    def severity_figure(self, finding: Finding, units: UnitSystem = "si") -> Figure | None:
        title = f"Severity at {dim.LENGTH.format(finding.position, units)}"
        return severity_figure(finding.severity, title) if finding.severity else None

    def shapes_figure(self) -> Figure | None:
        if self.comparison and self.comparison.pairs:
            return shapes_figure(self.comparison, self.position_axis, self.marks(blind=False))
        return None

    def index_figures(self) -> list[Figure]:
        if self.comparison and self.comparison.pairs:
            return index_figures(self.comparison, self.position_axis, self.marks(blind=False))
        return []

    def figures(self) -> list[Figure]:
        figures = [
            self.score_figure(),
            self.sensitivity_figure(),
            self.shapes_figure(),
            *self.index_figures(),
        ]
        figures += [self.severity_figure(finding) for finding in self.findings]
        return [*filter(None, figures), *([self.trend_figure()] if len(self.trend) > 1 else [])]


def _flaw(seen: Sensitivity, loss: float, units: UnitSystem) -> str:
    where = f"over {dim.LENGTH.format(seen.length, units, 2)}" if seen.length else "right under a gauge"
    return f"A {seen.kind} loss of {math.ceil(100 * loss)}% {where}"


def _finding_values(finding: Finding) -> dict[str, Any]:
    severity = finding.severity
    return {
        "position_m": finding.position,
        "start_m": finding.start,
        "end_m": finding.end,
        "confidence": finding.confidence,
        "score": finding.score,
        "sensor": finding.gauge.name,
        "could_be_sensor": finding.cause != "pipe",
        "remark": finding.remark,
        "severity": severity and {"stiffness_loss": [severity.low, severity.high], "index": severity.index},
    }
