"""Calibrating a flux-leakage tool on a reference pipe with known defects."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from engine.analyses.base import Analysis, Inputs, ReportSection, Result, Tone
from engine.analyses.mfl_inputs import (
    MOTION_FIELDS,
    SENSOR_KINDS,
    ScanParameters,
    chosen_columns,
    column_param,
    depth_column,
    position_column,
    save,
)
from engine.analyses.outputs import check_target
from engine.core import dimensions as dim
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError, counted
from engine.core.parameters import param
from engine.core.presentation import Axis, Band, Column, Curve, Figure, Layer, Mark, Table
from engine.core.progress import Progress
from engine.core.record import Floats
from engine.mfl.calibration import GAUSS, Calibration, KnownDefect


class CalibrateParameters(ScanParameters):
    known: Path | None = param(
        None, "Known defects", "A CSV or Excel table of start_m, end_m and depth_fraction.", blank=""
    )
    defect: tuple[KnownDefect, ...] = param((), "Marked defects", "Known defects besides those of the table.")
    tool: str = param("", "Tool", "Its name or serial number, kept with the calibration.")
    pipe: str | None = param(None, "Pipe", "The reference pipe's name.", blank="the setup's")
    fit: Literal["auto", "line", "curve"] = param(
        "auto", "Fit", "Huang's line, a curve, or the curve only where the line is poor."
    )
    out: Path | None = param(
        None, "Save as", "The calibration file to write.", output=True, blank="not saved"
    )
    column: tuple[str, ...] = column_param()


@dataclass(frozen=True, eq=False, kw_only=True)
class CalibrateResult(Result):
    calibration: Calibration
    line_miss: float
    slope_uncertainty: float
    path: Path | None = None

    @property
    def known(self) -> Floats:
        return np.array([point.depth_fraction for point in self.calibration.points])

    @property
    def fields(self) -> Floats:
        return self.calibration.intercept + np.array([point.rise for point in self.calibration.points])

    @property
    def residuals(self) -> Floats:
        return self.calibration.depth(self.fields - self.calibration.intercept) - self.known

    def headline(self, units: UnitSystem = "si") -> str:
        fit = self.calibration
        doubt = fit.uncertainty(fit.deepest)
        within = (
            dim.SMALL_LENGTH.format(doubt * fit.wall, units, 2) if fit.wall else f"{doubt:.1%} of the wall"
        )
        shape = "curve" if fit.curvature else "line"
        points = counted(len(fit.points), "known defect")
        return f"A {shape} through {points} fits depth to ±{within}, up to {fit.deepest:.0%} loss"

    def tone(self) -> Tone:
        return "good" if self.calibration.scatter < 0.025 else "warning"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        fit = self.calibration
        notes = [
            f"Huang's line: {fit.intercept / GAUSS:.2f} G + ({fit.slope / GAUSS:.1f} ± "
            f"{self.slope_uncertainty / GAUSS:.1f}) G × depth"
        ]
        if fit.curvature:
            notes.append(f"the curve sizes, as the line misses by up to {self.line_miss:.1%} of the wall")
        return notes + ([f"saved as {self.path.name}"] if self.path else [])

    def values(self) -> dict[str, Any]:
        fit = self.calibration
        return {
            "intercept_gauss": fit.intercept / GAUSS,
            "slope_gauss": fit.slope / GAUSS,
            "slope_uncertainty_gauss": self.slope_uncertainty / GAUSS,
            "fit": "curve" if fit.curvature else "line",
            "initial_slope_gauss": fit.initial_slope / GAUSS,
            "curvature": fit.curvature,
            "depth_uncertainty_fraction": fit.uncertainty(fit.deepest),
            "deepest_fraction": fit.deepest,
            "tool": fit.tool,
            "pipe": fit.pipe,
            "wall_m": fit.wall,
            "points": [
                {
                    "start_m": point.start,
                    "end_m": point.end,
                    "depth_fraction": point.depth_fraction,
                    "field_gauss": field / GAUSS,
                    "residual_fraction": residual,
                }
                for point, field, residual in zip(fit.points, self.fields, self.residuals, strict=True)
            ],
            "path": self.path,
        }

    def tables(self) -> list[Table]:
        points = self.calibration.points
        columns = (
            position_column("Start", [point.start for point in points]),
            position_column("End", [point.end for point in points]),
            depth_column("Known depth", self.known),
            Column("Field", self.fields, dim.FLUX_DENSITY),
            depth_column("Read as", self.known + self.residuals),
            Column("Residual", self.residuals, dim.FRACTION, decimals=2),
        )
        return [Table("Known defects", columns)]

    def figures(self) -> list[Figure]:
        fit = self.calibration
        depths = np.linspace(0, fit.deepest, 40)
        doubt = np.array([fit.uncertainty(depth) for depth in depths])
        line = Curve(
            depths, fit.intercept + fit.slope * depths, "line", "dashed" if fit.curvature else "line", 0
        )
        layers: list[Layer] = [line]
        if fit.curvature:
            layers.append(Curve(depths, fit.intercept + fit.rise(depths), "curve", colour=2))
        layers.append(Curve(self.known, self.fields, "known defects", "points", 1))
        across = Axis("Known depth", dim.FRACTION)
        residuals = (
            Band(depths, -doubt, doubt, "95% interval", "muted"),
            Mark("y", 0.0),
            Curve(self.known, self.residuals, "known defects", "points", 1),
        )
        return [
            Figure("Field against depth", across, Axis("Axial field", dim.FLUX_DENSITY), tuple(layers)),
            Figure("Residuals", across, Axis("Read less known", dim.FRACTION), residuals),
        ]


def known_defects(
    path: Path, wall: float | None, column: tuple[str, ...] = ()
) -> tuple[list[KnownDefect], list[str]]:
    """A table's defects, and the warnings from reading it."""
    from engine.io.mfl_tables import read_known

    rows, warnings = read_known(path, wall=wall, chosen=chosen_columns(column))
    defects = []
    for number, values in rows:
        try:
            defects.append(KnownDefect.create(values))
        except InputError as error:
            raise InputError(error.cause, file=path, place=f"row {number}", remedy=error.remedy) from None
    return defects, warnings


def compute(inputs: Inputs, parameters: CalibrateParameters, progress: Progress) -> CalibrateResult:
    from engine.mfl.calibrating import calibrate

    if parameters.known is None and not parameters.defect:
        raise InputError(
            "a calibration needs known defects", remedy="Give a table of them with --known FILE, or mark them"
        )
    check_target(parameters.out, parameters.known, inputs.record.path if inputs.record else None)
    riser = inputs.setup.riser
    scan = parameters.scan(inputs, progress.part(0.0, 0.2))
    middle = (scan.start + scan.end) / 2
    wall = riser.wall_thickness_at(middle)
    known, warnings = (
        known_defects(parameters.known, wall, parameters.column) if parameters.known else ([], [])
    )
    fitted = calibrate(
        scan,
        [*known, *parameters.defect],
        fit=parameters.fit,
        outer_diameter=riser.value_at("outer_diameter", middle),
        progress=progress.part(0.2, 1.0),
    )
    calibration = fitted.calibration.changed(
        tool=parameters.tool,
        pipe=parameters.pipe or riser.name,
        wall=wall,
        date=datetime.date.today().isoformat(),
    )
    if wall is None:
        warnings.append(
            "The setup gives no wall thickness (outer_diameter and inner_diameter), so a later use of this "
            "calibration on another wall cannot be noticed."
        )
    if parameters.out:
        save(calibration, parameters.out)
    return CalibrateResult(
        calibration=calibration,
        line_miss=fitted.line_miss,
        slope_uncertainty=fitted.slope_uncertainty,
        path=parameters.out,
        warnings=(*fitted.warnings, *warnings),
    )


SECTION = ReportSection(
    "Flux-leakage calibration",
    60,
    "Huang's (2012) line, or a curve where the line is poor, fitted to the axial field over known defects.",
    automatic=False,
)
ANALYSIS = Analysis(
    "mfl calibrate",
    CalibrateParameters,
    compute,
    sensor_kinds=SENSOR_KINDS,
    section=SECTION,
    record_fields=("defect", *MOTION_FIELDS),
)
