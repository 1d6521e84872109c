"""What the four wall-thickness analyses share: their common settings, and reading their files."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from engine.analyses.base import Inputs
from engine.core import dimensions as dim
from engine.core.errors import InputError, counted, file_errors, suggestion
from engine.core.parameters import Parameters, param
from engine.core.presentation import Column
from engine.core.progress import Progress
from engine.core.riser import Riser
from engine.io.mfl_documents import is_document, read_document, write_document
from engine.io.mfl_headings import QUANTITIES
from engine.io.options import DecimalMark, ReadOptions
from engine.mfl.calibration import Calibration
from engine.mfl.calls import Inspection
from engine.mfl.features import Features, completed, features_of, grade_yield
from engine.mfl.strength import Method

if TYPE_CHECKING:
    from engine.mfl.scan import Scan

SENSOR_KINDS = ("flux_axial", "flux_radial", "odometer", "tool_speed")
# What a project keeps for each scan separately.
MOTION_FIELDS = ("speed", "origin", "reverse")
# An inspection's warnings were shown with it. Only those that question its depths or its cover come along.
_LASTING_DOUBTS = ("calibration", "synthetic", "be missed", "noise hides", "part of the circumference")


class ScanParameters(Parameters):
    speed: float | None = param(
        None,
        "Speed",
        "The tool's, for a scan with no odometer.",
        dimension=dim.SPEED,
        gt=0,
        blank="odometer",
        advanced=True,
    )
    origin: float = param(
        0.0,
        "Origin",
        "The position on the riser at which the odometer reads zero.",
        dimension=dim.LENGTH,
        advanced=True,
    )
    reverse: bool = param(False, "Towards the datum", "Positions fall as the odometer rises.", advanced=True)

    def scan(self, inputs: Inputs, progress: Progress) -> Scan:
        from engine.mfl.placing import scan_from

        return scan_from(
            inputs.measurement(),
            speed=self.speed,
            origin=self.origin,
            reverse=self.reverse,
            progress=progress,
        )


def column_param() -> tuple[str, ...]:
    return param(
        (),
        "Columns",
        "QUANTITY=HEADING, where a table leaves a doubt; 'HEADING [mm]' gives its unit too. "
        f"Quantities: {', '.join(QUANTITIES)}.",
        advanced=True,
    )


def chosen_columns(entries: tuple[str, ...]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for entry in entries:
        quantity, equals, heading = entry.partition("=")
        quantity = quantity.strip().casefold().replace("-", "_")
        if not equals and chosen:
            # A comma inside a heading has split it.
            chosen[next(reversed(chosen))] += f", {entry}"
        elif quantity not in QUANTITIES or not equals:
            raise InputError(
                f"'{entry}' does not name a quantity's column", remedy=suggestion(quantity, QUANTITIES)
            )
        else:
            chosen[quantity] = heading.strip()
    return chosen


class ListParameters(Parameters):
    """How to judge features, and how to read a list of them."""

    pressure: float | None = param(
        None,
        "Operating pressure",
        "Internal less external, at most.",
        dimension=dim.PRESSURE,
        gt=0,
        blank="list's, or design",
    )
    method: Method = param("modified-b31g", "Method", "Gives the safe pressure and the limits.")
    design_factor: float = param(
        0.72, "Design factor", "The usage factor on the failure pressure.", gt=0, le=1
    )
    column: tuple[str, ...] = column_param()
    sheet: str | None = param(None, "Sheet", "A workbook's sheet, by name or number.", advanced=True)
    names_row: int | None = param(None, "Row of headings", "Counted from 1.", ge=1, advanced=True)
    encoding: str | None = param(None, "Encoding", "Of a text file, such as utf-8 or cp1252.", advanced=True)
    decimal_mark: DecimalMark | None = param(
        None, "Decimal mark", "In numbers written as text.", advanced=True
    )


@dataclass(frozen=True, eq=False)
class Source:
    """Features, and how they were got from their file."""

    features: Features
    name: str
    columns: dict[str, str]
    other_rows: int = 0

    def notes(self) -> list[str]:
        skipped = f", {counted(self.other_rows, 'other row')} passed over" if self.other_rows else ""
        return [f"{self.name}: {counted(len(self.features), 'metal-loss feature')}{skipped}"]


def source_of(origin: Path | Inspection, riser: Riser, parameters: ListParameters) -> Source:
    """From an inspection, open or saved, or from a vendor's list."""
    if isinstance(origin, Path) and not is_document(origin):
        from engine.io.mfl_tables import read_features

        options = ReadOptions.create(
            parameters.model_dump(include={"sheet", "names_row", "encoding", "decimal_mark"})
        )
        listed = read_features(
            origin, chosen=chosen_columns(parameters.column), wall_at=riser.wall_thickness_at, options=options
        )
        stated = listed.numbers["yield_strength"]
        graded = np.where(np.isnan(stated), [grade_yield(text) for text in listed.grades], stated)
        features = Features.of(
            [f"row {number}" for number in listed.row_numbers],
            listed.numbers | {"yield_strength": graded},
            landmarks=listed.welds,
            warnings=tuple(listed.warnings),
        )
        with file_errors(origin):
            return Source(completed(features, riser), origin.name, listed.taken, listed.other_rows)
    inspection = read_inspection(origin) if isinstance(origin, Path) else origin
    features = features_of(inspection)
    doubts = tuple(text for text in inspection.warnings if any(word in text for word in _LASTING_DOUBTS))
    name = origin.name if isinstance(origin, Path) else inspection.scan or "The open inspection"
    return Source(completed(replace(features, warnings=doubts), riser), name, {})


def read_calibration(path: Path) -> Calibration:
    with file_errors(path):
        return Calibration.create(read_document(path, "calibration"))


def read_inspection(path: Path) -> Inspection:
    with file_errors(path):
        return Inspection.create(read_document(path, "inspection"))


def save(content: Calibration | Inspection, path: Path) -> None:
    kind: Literal["calibration", "inspection"] = (
        "calibration" if isinstance(content, Calibration) else "inspection"
    )
    write_document(path, kind, content.model_dump(mode="json"))


def inspection_in(result: Any) -> dict[str, Inspection]:
    """For a report's later sections: its own inspection, if it has one."""
    return {"inspection": result.inspection}


def parse_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"'{text}' is not a date", remedy="Write it year first, as in 2024-05-31") from None


def position_column(label: str, values: object) -> Column:
    return Column(label, values, dim.LENGTH, decimals=3)


def depth_column(label: str, values: object) -> Column:
    return Column(label, values, dim.FRACTION, decimals=1)
