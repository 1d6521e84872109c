"""Creating and tending a project without the window."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from engine.analyses.base import Analysis, Inputs, Result
from engine.core.dimensions import UnitSystem
from engine.core.errors import counted
from engine.core.parameters import REQUIRED, Parameters, param
from engine.core.presentation import Column, Table
from engine.core.progress import Progress
from engine.io.project import Project, RecordLink, is_project, open_project, save_project
from engine.io.project_files import MissingRecord, gathered, locate, relinked, with_record
from engine.io.setup_file import read_setup, read_setup_text


class ProjectParameters(Parameters):
    folder: Path = param(REQUIRED, "Folder", "The project. With no flag it is only listed.", positional=True)
    setup: Path | None = param(None, "Setup", "Make this the project's setup.", blank="")
    add: tuple[Path, ...] = param((), "Records", "Link these records. The last becomes the current one.")
    relink: Path | None = param(
        None, "Relink", "Where missing records are now: a file or a folder.", blank=""
    )
    gather: bool = param(False, "Gather", "Copy every file that the project uses into its folder.")


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectResult(Result):
    folder: Path
    records: tuple[dict[str, Any], ...]

    def headline(self, units: UnitSystem = "si") -> str:
        return f"{self.folder.name}: {counted(len(self.records), 'record')}"

    def values(self) -> dict[str, Any]:
        return {"path": self.folder, "records": self.records}

    def tables(self) -> list[Table]:
        results = [(Path(r["file"]).name, *result) for r in self.records for result in r["results"].items()]
        files = (
            Column("File", [record["file"] for record in self.records]),
            Column("Status", [r["status"] + (", current" if r["current"] else "") for r in self.records]),
        )
        saved = (
            Column(name, [row[i] for row in results])
            for i, name in enumerate(("Record", "Analysis", "Result"))
        )
        return [Table("Records", files), Table("Saved results", tuple(saved))]


def compute(inputs: Inputs, parameters: ProjectParameters, progress: Progress) -> ProjectResult:
    folder = parameters.folder.resolve()
    creates = (parameters.setup or parameters.add) and not is_project(folder)
    project = before = Project(folder) if creates else open_project(parameters.folder)
    folder = project.folder or folder
    if parameters.setup:
        project = replace(
            project, setup=read_setup(parameters.setup), setup_text=read_setup_text(parameters.setup)
        )
    if parameters.relink:
        project = relinked(project, parameters.relink)
    for path in parameters.add:
        project = with_record(project, RecordLink.to(path))
    if parameters.gather:
        project = gathered(project, folder, progress)
    if project != before:
        save_project(project, folder)
    records, warnings = [], []
    for index, link in enumerate(project.records):
        try:
            path, status = locate(link, folder), "ok"
        except MissingRecord as error:
            path, status = link.path, "missing"
            warnings.append(str(error))
        results = {name: saved["headline"] for name, saved in link.results.items()}
        records.append(
            {"file": str(path), "status": status, "current": index == project.current, "results": results}
        )
    return ProjectResult(folder=folder, records=tuple(records), warnings=tuple(warnings))


ANALYSIS = Analysis("project", ProjectParameters, compute, record="unused", setup="unused")
