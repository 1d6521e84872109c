"""Finding and sizing the wall loss in a flux-leakage scan."""

from __future__ import annotations

from pathlib import Path

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.mfl_inputs import (
    MOTION_FIELDS,
    SENSOR_KINDS,
    ScanParameters,
    parse_date,
    read_calibration,
    read_inspection,
    save,
)
from engine.analyses.mfl_inspect_result import InspectResult
from engine.analyses.outputs import check_target
from engine.core import dimensions as dim
from engine.core.parameters import REQUIRED, param
from engine.core.progress import Progress
from engine.mfl.calls import Edit, Inspection
from engine.mfl.wall_loss import with_wall_loss


class InspectParameters(ScanParameters):
    calibration: Path = param(
        REQUIRED, "Calibration", "The file that mfl calibrate wrote for this tool and pipe."
    )
    threshold: float = param(
        0.03, "Report from", "The shallowest loss to call.", dimension=dim.FRACTION, ge=0.01, le=0.5
    )
    date: str | None = param(None, "Date", "Of the scan, as 2024-05-31. Growth needs it.", blank="not given")
    edits: Path | None = param(
        None,
        "Earlier edits",
        "A saved inspection of this scan, whose edits are kept.",
        blank="none",
        advanced=True,
    )
    edit: tuple[Edit, ...] = param((), "Edits", "Accept, change or reject the call at a position.")
    accept_all: bool = param(False, "Accept all", "Accept every call that has no edit.")
    out: Path | None = param(
        None,
        "Save as",
        "The inspection file to write, for mfl assess and mfl growth.",
        output=True,
        blank="not saved",
    )
    add_to_setup: Path | None = param(
        None,
        "Add to setup",
        "A setup file to which the accepted defects are added as wall loss, for fatigue.",
        output=True,
        blank="none",
    )


def accepting_the_rest(inspection: Inspection) -> tuple[Edit, ...]:
    """The inspection's edits, and an acceptance of every call that has none."""
    waiting = [entry.measured for entry in inspection.reviewed() if entry.edit is None]
    return (
        *inspection.edits,
        *(Edit(at=call.middle, angle=call.angle, status="accepted") for call in waiting),
    )


def compute(inputs: Inputs, parameters: InspectParameters, progress: Progress) -> InspectResult:
    from engine.mfl.inspecting import inspect
    from engine.mfl.unrolled import Unrolled

    record = inputs.record
    check_target(
        parameters.out, parameters.calibration, record.path if record else None, parameters.add_to_setup
    )
    calibration = read_calibration(parameters.calibration)
    date = parse_date(parameters.date).isoformat() if parameters.date else ""
    earlier = read_inspection(parameters.edits) if parameters.edits else None
    scan = parameters.scan(inputs, progress.part(0.0, 0.25))
    survey = inspect(
        scan,
        calibration,
        riser=inputs.setup.riser,
        threshold=parameters.threshold,
        progress=progress.part(0.25, 0.97),
    )
    name = record.name if record else ""
    warnings = [*survey.inspection.warnings, *inputs.measurement().warnings]
    if earlier and earlier.scan != name:
        warnings.append(f"The edits were made on {earlier.scan}, and are applied to {name} by position.")
    inspection = survey.inspection.changed(
        scan=name, date=date, edits=(*(earlier.edits if earlier else ()), *parameters.edit), warnings=warnings
    )
    if parameters.accept_all:
        inspection = inspection.changed(edits=accepting_the_rest(inspection))
    result = InspectResult(
        inspection=inspection,
        calibration=calibration,
        unrolled=Unrolled(scan, survey.depth),
        wall=inputs.setup.riser.wall_thickness_at((scan.start + scan.end) / 2) or calibration.wall,
        position_axis=inputs.position_axis(),
    ).edited(inspection.edits)
    if parameters.out:
        save(inspection, parameters.out)
    if parameters.add_to_setup:
        from engine.io.setup_file import read_setup, read_setup_text, write_setup

        path = parameters.add_to_setup
        setup, _ = with_wall_loss(read_setup(path), inspection)
        write_setup(setup, path, original=read_setup_text(path))
    return result


SECTION = ReportSection(
    "Wall thickness",
    62,
    "Magnetic flux leakage (Huang 2012, chapter 8): the rise of the axial field over each defect's middle "
    "half gives its depth through the tool's calibration. It has been checked on synthetic scans only.",
    essential=True,
)
ANALYSIS = Analysis(
    "mfl inspect",
    InspectParameters,
    compute,
    sensor_kinds=SENSOR_KINDS,
    section=SECTION,
    record_fields=("edit", "date", *MOTION_FIELDS),
)
