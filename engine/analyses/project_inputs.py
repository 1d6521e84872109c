"""Running an analysis on a project's record, with the project's own settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from engine.analyses.base import Analysis, Inputs, Result
from engine.core import dimensions as dim
from engine.core.errors import InputError
from engine.core.parameters import Parameters
from engine.core.progress import Progress
from engine.core.run_conditions import largest_speed
from engine.core.setup import Setup
from engine.io import ReadOptions, read_record
from engine.io.project import Project, RecordLink, open_project
from engine.io.project_files import locate
from engine.signals.measurement import Selection


def inputs_of(project: Project, link: RecordLink | None, progress: Progress) -> Inputs:
    """Read a record as the project says, under the conditions of its run."""
    if link is None:
        return Inputs(setup=project.setup, project=project)
    options, selection = ReadOptions.create(link.options), Selection.create(link.selection)
    record = read_record(locate(link, project.folder), options=options, progress=progress)
    setup = project.setup_of(link, record)
    if setup.current != project.setup_of(link).current:
        speed = dim.SPEED.format(largest_speed(setup.current))
        note = f"The current is the tow speed that was recorded with this run, {speed}."
        record = replace(record, warnings=(*record.warnings, note))
    return Inputs(record, setup, selection, options, project)


def project_inputs(inputs: Inputs, folder: Path) -> Inputs:
    """With the project in this folder, whose setup counts unless the inputs have one."""
    project = open_project(folder)
    return replace(inputs, setup=project.setup if inputs.setup == Setup() else inputs.setup, project=project)


def check_setup(project: Project) -> None:
    """Unfinished entries on the Setup page mean that the stored setup is not what its user believes."""
    if problem := project.settings.get("setup", {}).get("problem"):
        raise InputError(f"the setup has a mistake. {problem}", remedy="Correct it on the Setup page")


def parameters_without_output(analysis: Analysis[Any, Any], values: Mapping[str, Any]) -> Parameters:
    """Work that runs many analyses writes none of the files that each could."""
    specs = analysis.parameters.specs()
    for name, spec in specs.items():
        if spec.required and name not in values:
            raise InputError(f"no {spec.label.lower()} is given")
    return analysis.parameters.create({key: value for key, value in values.items() if not specs[key].output})


def run_if_allowed(
    analysis: Analysis[Any, Any],
    inputs: Inputs,
    values: Mapping[str, Any],
    earlier: Mapping[str, Result],
    progress: Progress,
) -> Result:
    """Raises `InputError`, in a few words, where the inputs do not allow it."""
    if analysis.record == "required" and inputs.record is None:
        raise InputError("there is no record")
    if analysis.setup == "required" and inputs.setup == Setup():
        raise InputError("no setup describes the riser and its sensors")
    kinds = {sensor.kind for sensor in inputs.setup.sensor}
    if (
        analysis.record != "unused"
        and kinds
        and analysis.sensor_kinds
        and not kinds & {*analysis.sensor_kinds}
    ):
        raise InputError(f"the setup has no sensor of {' or '.join(analysis.sensor_kinds[:3])}")
    parameters = parameters_without_output(analysis, values)
    if analysis.section and analysis.section.builds_on and analysis.section.builds_on[0] in earlier:
        name, arguments = analysis.section.builds_on
        analysis = replace(analysis, compute=partial(analysis.compute, **arguments(earlier[name])))
    return analysis.run(inputs, parameters, progress=progress)
