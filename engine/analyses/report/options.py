"""What a user chooses about a report."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

from engine.analyses import catalog
from engine.analyses.base import Analysis, ReportSection
from engine.core.errors import InputError, suggestion
from engine.core.parameters import Parameters, param

SETTINGS = "report"
FORMATS = {"PDF": ".pdf", "HTML": ".html"}
SETUP = "setup"


class ReportParameters(Parameters):
    title: str = param("", "Title", "Heads the first page. Without one, the riser's name does.")
    author: str = param("", "Author", "Who prepared the report.")
    logo: Path | None = param(None, "Logo", "A PNG, JPEG or SVG picture for the first page.", blank="none")
    notes: str = param("", "Notes", "Your own remarks, on the first page.")
    sections: tuple[str, ...] | None = param(
        None,
        "Sections",
        "setup, and analyses by their commands, such as info,fatigue,mfl-assess.",
        blank="what the inputs allow",
    )
    records: Literal["analysed", "current", "all"] = param(
        "analysed",
        "Records",
        "Of a project: the current one with those that have results, the current one alone, or all.",
    )
    paper: Literal["A4", "Letter"] = param("A4", "Paper", "The size of a PDF's pages.")


def reportable() -> dict[str, tuple[Analysis[Any, Any], ReportSection]]:
    """Every analysis that has a section, by its command, in the report's order."""
    found = [(each, each.section) for each in map(catalog.load, catalog.SUMMARIES) if each.section]
    return {each.name: (each, section) for each, section in sorted(found, key=lambda pair: pair[1].order)}


def chosen_sections(parameters: ReportParameters) -> set[str] | None:
    if parameters.sections is None:
        return None
    known = {name.replace(" ", "-"): name for name in (SETUP, *reportable())}
    asked = [name.strip().casefold().replace(" ", "-") for name in parameters.sections]
    for name in asked:
        if name not in known:
            raise InputError(f"a report has no section '{name}'", remedy=suggestion(name, known))
    return {known[name] for name in asked}


def is_pdf(path: Path) -> bool:
    """Otherwise HTML. Any other name is refused."""
    if path.suffix.lower() not in (*FORMATS.values(), ".htm"):
        raise InputError("a report's name must end in .pdf or .html", file=path)
    return path.suffix.lower() == ".pdf"
