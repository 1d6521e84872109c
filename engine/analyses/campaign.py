"""The table of a batch's runs: filtered, plotted and exported."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Literal

from engine.analyses.base import Analysis, Inputs, ReportSection
from engine.analyses.batch_result import CampaignResult
from engine.analyses.campaign_figures import profiles_table
from engine.analyses.campaign_inputs import ResultsParameters, open_campaign
from engine.analyses.campaign_table import filtered, find_quantity
from engine.analyses.outputs import check_targets
from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError
from engine.core.parameters import param
from engine.core.progress import Progress
from engine.io import write_table
from engine.io.campaign_folder import Campaign


class CampaignParameters(ResultsParameters):
    x: str | None = param(
        None, "Across", "A result to list and plot first, by its label or key.", blank="none"
    )
    y: str | None = param(None, "Up", "The result to plot against it.", blank="none")
    export: Path | None = param(
        None, "Export", "Write the whole table of runs, as .xlsx or .csv.", output=True, blank="none"
    )
    export_profiles: Path | None = param(
        None,
        "Export profiles",
        "Write each run's results along the riser, as .xlsx or .csv.",
        output=True,
        blank="none",
    )
    export_units: Literal["si", "us"] = param("si", "Units", "Of the exported tables.")


def campaign_result(campaign: Campaign, text: str = "", units: UnitSystem | None = None) -> CampaignResult:
    """With the runs that pass a filter."""
    result = CampaignResult(campaign=campaign, chosen=filtered(campaign.runs, text, units))
    return replace(result, warnings=(*campaign.warnings, *result.failures()))


def compute(inputs: Inputs, parameters: CampaignParameters, progress: Progress) -> CampaignResult:
    campaign = open_campaign(inputs, parameters, progress.part(0.0, 0.5))
    targets = parameters.export, parameters.export_profiles
    check_targets(inputs, *targets, sources=[Path(run.path) for run in campaign.runs] if any(targets) else ())
    result = campaign_result(campaign, parameters.filter)
    if bool(parameters.x) != bool(parameters.y):
        raise InputError("a plot needs both x and y")
    if parameters.x and parameters.y:
        x, y = (find_quantity(text, result.quantities) for text in (parameters.x, parameters.y))
        result = replace(result, axes=(x, y))
    if parameters.export:
        write_table(result.table, parameters.export, units=parameters.export_units)
    if parameters.export_profiles:
        profiles = profiles_table(campaign, result.runs, progress.part(0.5, 1.0))
        write_table(profiles, parameters.export_profiles, units=parameters.export_units)
    return result


SECTION = ReportSection(
    "Campaign",
    90,
    "Each run was analysed as a single record is. The reduced velocity and the frequency ratio use the first "
    "natural frequency in still water at the run's tension, and the largest speed of its current.",
    automatic=False,
)
ANALYSIS = Analysis("campaign", CampaignParameters, compute, record="unused", setup="unused", section=SECTION)
