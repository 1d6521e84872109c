"""What a user chooses about a batch, and where its results go."""

from __future__ import annotations

import hashlib
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import field_validator

from engine.analyses.catalog import PER_RECORD, SUMMARIES
from engine.core import dimensions as dim
from engine.core.errors import InputError, listing
from engine.core.folders import user_folder
from engine.core.parameters import Parameters, param
from engine.core.sensor import RESPONSE_KINDS
from engine.io.campaign_folder import is_campaign
from engine.io.project import Project

_ENOUGH_STATIONS = 4
_FOLDER = "campaign"
SELECTION_SETTINGS = "batch selection"
"""Where a project keeps the `Selection` of all its batch's runs."""


class BatchParameters(Parameters):
    folder: Path | None = param(
        None,
        "Records",
        "The folder of the records, or a project.",
        positional=True,
        folder=True,
        blank="the project's",
    )
    analysis: tuple[str, ...] = param(
        (),
        "Analyses",
        "To run on each record. Without any, the usual ones for the setup.",
        choices=PER_RECORD,
    )
    run_sheet: Path | None = param(
        None,
        "Run sheet",
        "A CSV or Excel table with a row for each run: file, speed, tension, zero file, start and end.",
        blank="none",
    )
    watch: bool = param(False, "Watch the folder", "Go on analysing new files, until it is stopped.")
    settle: float = param(
        10.0,
        "Settling time",
        "In a watched folder, how long a file must stay unchanged before it is analysed.",
        dimension=dim.TIME,
        gt=0,
        le=86400,
        advanced=True,
    )
    pattern: tuple[str, ...] = param(
        (), "File names", "Only files that fit one of these, such as run*.tdms.", advanced=True
    )
    recursive: bool = param(False, "Subfolders", "Take the records in subfolders too.", advanced=True)
    out: Path | None = param(
        None,
        "Results",
        "The folder for the results. What it already holds is not computed again.",
        output=True,
        folder=True,
        blank="the project's",
        advanced=True,
    )
    cache: bool = param(True, "Reuse results", "Without it, every run is computed afresh.", advanced=True)
    workers: int | None = param(
        None,
        "Processes",
        "How many records are analysed at once. With 0, one at a time in this process.",
        ge=0,
        le=60,
        blank="one for each core",
        advanced=True,
    )
    scheduler: str | None = param(
        None,
        "Dask scheduler",
        "Run on a cluster instead, as tcp://HOST:8786. Only on a network that you trust.",
        blank="none",
        advanced=True,
    )

    @field_validator("analysis", mode="before")
    @classmethod
    def _known(cls, names: Any) -> tuple[str, ...]:
        return analysis_names(names.split(",") if isinstance(names, str) else names)


def analysis_names(given: Any) -> tuple[str, ...]:
    """As the commands are named, each once. 'mfl-inspect' will do for 'mfl inspect'."""
    known = {name.replace(" ", "-"): name for name in SUMMARIES}
    names = []
    for text in filter(None, (str(each).strip() for each in given)):
        name = known.get(text.casefold().replace(" ", "-").replace("_", "-"))
        if name not in PER_RECORD:
            cause = f"{name} gives no result for each record" if name else f"there is no analysis '{text}'"
            raise InputError(cause, remedy=f"Choose from {listing(PER_RECORD, limit=20)}")
        names.append(name)
    return tuple(dict.fromkeys(names))


def usual_analyses(project: Project) -> tuple[str, ...]:
    """Those behind a campaign's usual plots and trends, as far as the project has what they need."""
    setup, fatigue = project.setup, project.settings.get("fatigue", {})
    sensors = [sensor for sensor in setup.sensor if sensor.enabled and sensor.kind in RESPONSE_KINDS]
    gauges = [sensor for sensor in sensors if sensor.kind in ("strain", "wavelength")]
    riser = setup.riser
    modelled = riser.length and riser.outer_diameter and riser.mass and riser.top_tension
    allowed = {
        "spectrum": True,
        "damage": project.settings.get("damage", {}).get("baseline"),
        "fatigue": gauges and (setup.fatigue.curve or fatigue.get("curve") or fatigue.get("custom_curve")),
        "reconstruct": modelled and len({sensor.position for sensor in sensors}) >= _ENOUGH_STATIONS,
        "drag": modelled and setup.current and any(gauge.faces("in-line") for gauge in gauges),
    }
    return tuple(name for name, possible in allowed.items() if possible)


def saved_parameters(project: Project) -> BatchParameters:
    saved = project.settings.get("batch", {})
    return BatchParameters.create({key: saved[key] for key in saved if key in BatchParameters.specs()})


def _unsaved_results(project: Project, parameters: BatchParameters) -> Path:
    """Where the results go while a project has no folder."""
    source = parameters.folder or (project.records[0].path if project.records else "")
    return user_folder("campaigns") / hashlib.sha256(bytes(Path(source).resolve())).hexdigest()[:16]


def results_folder(project: Project, parameters: BatchParameters, *, to_write: bool = False) -> Path:
    if parameters.out:
        return parameters.out.resolve()
    own = project.folder and project.folder / _FOLDER
    if own and (to_write or is_campaign(own)):
        return own
    return _unsaved_results(project, parameters)


def carry_results(project: Project, folder: Path, parameters: BatchParameters | None = None) -> None:
    """Copy the results of a project's batch into the folder that it is saved to, unless that has some."""
    # They can be computed again, so nothing here may stop a save.
    with suppress(InputError, OSError):
        parameters = parameters or saved_parameters(project)
        old, new = results_folder(project, parameters), folder / _FOLDER
        if parameters.out is None and is_campaign(old) and not new.exists():
            shutil.copytree(old, new)
