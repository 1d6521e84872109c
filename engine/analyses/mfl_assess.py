"""Failure pressures, safe pressures and a ranked repair list, for our defects or a vendor's features."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection, Result, Tone
from engine.analyses.mfl_inputs import (
    ListParameters,
    Source,
    depth_column,
    inspection_in,
    position_column,
    source_of,
)
from engine.analyses.outputs import check_targets
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError, counted
from engine.core.parameters import param
from engine.core.presentation import Axis, Colour, Column, Curve, Figure, Layer, Table
from engine.core.progress import Progress
from engine.io.mfl_headings import QUANTITIES
from engine.mfl.assessment import SCOPE, Assessment, assess
from engine.mfl.calls import Inspection, clock_text
from engine.mfl.strength import METHOD_NAMES, Pipe, allowable_depth, allowable_length, failure_pressure

_FLOW_STRESS = {"b31g": "1.1 SMYS", "modified-b31g": "SMYS + 10 ksi", "dnv-f101": "SMTS"}
_COLOURS: dict[str, Colour] = {
    "repair": "danger",
    "cannot tell": "muted",
    "check": "warning",
    "monitor": "good",
}


class AssessParameters(ListParameters):
    features: Path | None = param(
        None,
        "Features",
        "A saved inspection, or a vendor's feature list in CSV or Excel.",
        positional=True,
        blank="the open inspection",
    )
    out: Path | None = param(
        None, "Save as", "A CSV or Excel file for the repair list.", output=True, blank="not saved"
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class AssessResult(Result):
    source: Source
    assessment: Assessment

    def count(self, action: str) -> int:
        return sum(found.startswith(action) for found in self.assessment.actions)

    @property
    def safe_pressure(self) -> float | None:
        """Of the whole pipe. There is none while any loss is unsized or beyond the method."""
        safe = self.assessment.least_safe
        return (
            None
            if not len(safe) or np.isnan(safe).any() or self.source.features.unsized
            else float(safe.min())
        )

    def headline(self, units: UnitSystem = "si") -> str:
        features = self.source.features
        unknown = self.count("cannot tell") + len(features.unsized)
        if not len(features) and not unknown:
            return "There is no metal loss to assess"
        parts = [f"Repair {self.count('repair') or 'none'} of {counted(len(features), 'feature')}"]
        parts += [f"check {self.count('check')}"] if self.count("check") else []
        parts += [f"cannot tell for {unknown}"] if unknown else []
        if self.safe_pressure is None:
            return ", ".join(parts) + "; no safe pressure can be given"
        return ", ".join(parts) + f"; safe pressure {dim.PRESSURE.format(self.safe_pressure, units)}"

    def tone(self) -> Tone:
        if self.count("repair") or self.source.features.unsized:
            return "danger"
        return "warning" if self.count("check") or self.count("cannot tell") else "good"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        found = self.assessment
        method = f"{METHOD_NAMES[found.method]}, flow stress {_FLOW_STRESS[found.method]}"
        pressures = np.unique(found.pressure[np.isfinite(found.pressure)])
        at = f", judged at {dim.PRESSURE.format(pressures[0], units)}" if len(pressures) == 1 else ""
        return [
            *self.source.notes(),
            f"{method}, design factor {found.design_factor:g}",
            f"internal pressure only{at}",
        ]

    def values(self) -> dict[str, Any]:
        found, features = self.assessment, self.source.features
        pipe, depth, length = features.pipe, features.depth, features.length
        limits: dict[str, Any] = {"pressure": found.pressure, "design_factor": found.design_factor}
        columns: dict[str, Any] = {
            "label": features.labels,
            "position_m": features.position,
            "depth_fraction": depth,
            "length_m": length,
            "wall_m": features.wall,
            "outer_diameter_m": features.outer_diameter,
            "yield_strength_pa": features.yield_strength,
            "tensile_strength_pa": features.tensile_strength,
            "b31g_pa": found.failure["b31g"],
            "modified_b31g_pa": found.failure["modified-b31g"],
            "dnv_f101_pa": found.failure["dnv-f101"],
            "extrapolated_pa": np.where(
                np.isnan(found.failure[found.method]),
                failure_pressure(found.method, pipe, depth, length, extrapolate=True),
                np.nan,
            ),
            "safe_pressure_pa": found.safe,
            "group_safe_pressure_pa": found.group_safe,
            "judged_at_pa": found.pressure,
            "repair_factor": found.repair_factor,
            "allowable_depth_fraction": allowable_depth(found.method, pipe, length, **limits),
            "allowable_length_m": allowable_length(found.method, pipe, depth, **limits),
            "action": found.actions,
            "rank": np.argsort(found.order) + 1,
        }
        rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
        return {
            "features": [dict(zip(columns, row, strict=True)) for row in rows],
            "safe_pressure_pa": self.safe_pressure,
            "repairs": self.count("repair"),
            "method": found.method,
            "flow_stress": _FLOW_STRESS,
            "design_factor": found.design_factor,
            "columns": self.source.columns,
            "other_rows": self.source.other_rows,
            "scope": SCOPE,
        }

    def tables(self) -> list[Table]:
        found, features = self.assessment, self.source.features
        order = found.order
        clocks = [None if np.isnan(angle) else clock_text(angle) for angle in features.angle[order]]
        columns = (
            Column("Rank", np.arange(len(order)) + 1),
            Column("Feature", [features.labels[index] for index in order]),
            Column("Action", [found.actions[index] for index in order]),
            position_column("Position", features.position[order]),
            depth_column("Depth", features.depth[order]),
            Column("Length", features.length[order], dim.SMALL_LENGTH, 3),
            Column("Safe", found.least_safe[order], dim.PRESSURE),
            Column("ERF", found.repair_factor[order], dim.NUMBER, decimals=2),
            *(Column(METHOD_NAMES[name], found.failure[name][order], dim.PRESSURE) for name in found.failure),
            Column("Clock", clocks),
        )
        tables = [Table("Repair list", columns)]
        if taken := self.source.columns:
            labels = [QUANTITIES[quantity].label for quantity in taken]
            tables.append(
                Table("Columns taken", (Column("Quantity", labels), Column("Column", list(taken.values()))))
            )
        return tables

    def figures(self) -> list[Figure]:
        """The limits are those of the pipe at the most urgent feature."""
        found, features = self.assessment, self.source.features
        layers: list[Layer] = []
        title = "Depth against length"
        known = found.order[~np.isnan(found.pressure + features.length + features.wall)[found.order]]
        if len(known):
            first = known[0]
            pipe = Pipe(*(values[first] for values in vars(features.pipe).values()))
            sizes = np.clip(features.length[known], 1e-3, None)
            lengths = np.geomspace(min(sizes.min() / 1.5, 0.01), max(sizes.max() * 1.5, 1.0), 200)
            for colour, (method, name) in enumerate(METHOD_NAMES.items()):
                limit = allowable_depth(
                    method, pipe, lengths, found.pressure[first], design_factor=found.design_factor
                )
                if not np.isnan(limit).all():
                    style = "line" if method == found.method else "dashed"
                    layers.append(Curve(lengths, limit, f"{name} limit", style, (0, 3, 1)[colour]))  # type: ignore[arg-type]
            if np.ptp(features.wall[known] * features.outer_diameter[known]) or np.ptp(found.pressure[known]):
                title += f", with the limits for the pipe at {features.labels[first]}"
        for action, shade in _COLOURS.items():
            chosen = np.array([one.startswith(action) for one in found.actions], dtype=bool)
            if chosen.any():
                layers.append(Curve(features.length[chosen], features.depth[chosen], action, "points", shade))
        across = Axis("Length", dim.SMALL_LENGTH, log=True)
        return [Figure(title, across, Axis("Depth", dim.FRACTION, limits=(0.0, 1.0)), tuple(layers))]


def compute(
    inputs: Inputs, parameters: AssessParameters, progress: Progress, *, inspection: Inspection | None = None
) -> AssessResult:
    """`inspection` is assessed where no file is named."""
    origin = parameters.features or inspection
    if origin is None:
        raise InputError("there is nothing to assess", remedy="Name a feature list or a saved inspection")
    check_targets(inputs, parameters.out, sources=[parameters.features])
    progress.update(0.0, "Reading the features")
    source = source_of(origin, inputs.setup.riser, parameters)
    progress.update(0.7, "Assessing")
    method, features = parameters.method, source.features
    only_tensile = np.isnan(features.yield_strength).all() and not np.isnan(features.tensile_strength).all()
    if only_tensile and "method" not in parameters.model_fields_set:
        method = "dnv-f101"
    found = assess(
        features, method=method, design_factor=parameters.design_factor, pressure=parameters.pressure
    )
    result = AssessResult(
        source=source, assessment=found, warnings=(*found.warnings, *source.features.warnings)
    )
    if parameters.out:
        from engine.io import write_table

        write_table(result.tables()[0], parameters.out)
    return result


SECTION = ReportSection(
    "Repair list",
    64,
    "Failure pressures by ASME B31G, modified B31G and DNV-RP-F101, for internal pressure only.",
    builds_on=("mfl inspect", inspection_in),
)
ANALYSIS = Analysis(
    "mfl assess", AssessParameters, compute, record="unused", setup="optional", section=SECTION
)
