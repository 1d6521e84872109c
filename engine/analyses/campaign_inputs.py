"""Opening the results of a batch, and telling whether they still belong to their project."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.analyses.base import Inputs, Result
from engine.analyses.batch_options import results_folder, saved_parameters
from engine.analyses.campaign_table import filtered
from engine.analyses.project_inputs import project_inputs
from engine.core.errors import InputError, counted
from engine.core.parameters import Parameters, param
from engine.core.progress import Progress
from engine.io.campaign_folder import Campaign, Run, is_campaign, read_index
from engine.io.project import Project, RecordLink, is_project

_OUT_OF_DATE = "These results are out of date"


class ResultsParameters(Parameters):
    folder: Path | None = param(
        None,
        "Results",
        "The folder that batch --out wrote, or a project.",
        positional=True,
        folder=True,
        blank="the project's",
    )
    filter: str = param(
        "",
        "Filter",
        "Only the runs that pass every term, such as: speed > 0.5 m/s, date < 2026-03-01, strakes.",
    )


def has_campaign(project: Project) -> bool:
    try:
        return is_campaign(results_folder(project, saved_parameters(project)))
    except InputError:
        return False


def open_campaign(inputs: Inputs, parameters: ResultsParameters, progress: Progress) -> Campaign:
    """Of a project, with a warning first where its settings or files have changed since the batch."""
    if parameters.folder and (is_campaign(parameters.folder) or not is_project(parameters.folder)):
        return read_index(parameters.folder)
    project = (
        project_inputs(inputs, parameters.folder) if parameters.folder else inputs
    ).project or Project()
    if not has_campaign(project):
        raise InputError("no batch has been run on this project", remedy="Run one on the Campaign page")
    campaign = read_index(results_folder(project, saved_parameters(project)))
    reason = _change_since(campaign, project, progress)
    stale = [f"{_OUT_OF_DATE}: {reason}. Run the batch again."] if reason else []
    return replace(campaign, warnings=(*stale, *campaign.warnings))


def is_out_of_date(result: Result) -> bool:
    return any(warning.startswith(_OUT_OF_DATE) for warning in result.warnings)


def chosen_runs(campaign: Campaign, parameters: ResultsParameters) -> tuple[Run, ...]:
    runs = filtered(campaign.runs, parameters.filter)
    if not runs:
        cause = "no run passes the filter" if campaign.runs else "the batch has no runs yet"
        raise InputError(cause, file=campaign.folder)
    return runs


def link_of(campaign: Campaign, run: Run) -> RecordLink:
    """The run's record as the batch read it, with its time range and conditions."""
    own: dict[str, Any] = {key: dict(run.link.get(key, {})) for key in ("options", "selection", "conditions")}
    if zero := own["conditions"].get("zero_file"):
        own["conditions"]["zero_file"] = campaign.located(zero)
    return RecordLink(campaign.located(run.path), **own)


def _change_since(campaign: Campaign, project: Project, progress: Progress) -> str:
    from engine.analyses.batch_plan import plan
    from engine.analyses.batch_store import state_of, status_of

    parameters = saved_parameters(project)
    parameters = parameters.changed(analysis=parameters.analysis or campaign.analyses)
    try:
        runs = plan(Inputs(setup=project.setup, project=project), parameters, {}, progress).runs
    except InputError as error:
        return f"they cannot be compared with the project ({str(error).rstrip('.')})"
    stored = {run.name: run for run in campaign.runs}
    pairs = [(run, stored.pop(run.name)) for run in runs if run.name in stored]
    if changed := sum(run.recipe != old.recipe for run, old in pairs):
        return f"the setup, the settings or the program has changed for {counted(changed, 'run')}"
    if changed := sum(state_of(status_of(run)) != old.state for run, old in pairs):
        return f"{counted(changed, 'file')} changed or went missing"
    if len(pairs) < len(runs):
        return f"they lack {counted(len(runs) - len(pairs), 'new run')}"
    return f"they hold {counted(len(stored), 'run')} that the project no longer has" if stored else ""
