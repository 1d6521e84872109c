"""From a project to a report's file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtGui import QTextLayout

from engine.analyses.base import Result
from engine.analyses.report.blocks import Figures, Grid, Report
from engine.analyses.report.findings import Findings, gather
from engine.analyses.report.options import ReportParameters, is_pdf
from engine.analyses.report.outline import every_warning, outline
from engine.core.dimensions import UnitSystem
from engine.core.errors import listing
from engine.core.files import check_writable, replacing
from engine.core.progress import Progress
from engine.io.project import Project
from gui.preferences import preferences
from gui.report.html_file import write_html
from gui.report.pdf_file import write_pdf
from gui.report.pictures import read_logo
from gui.report.sheets import font


@dataclass(frozen=True, eq=False, kw_only=True)
class ReportResult(Result):
    path: Path
    findings: Findings

    def headline(self, units: UnitSystem = "si") -> str:
        return f"Wrote {self.path}"

    def notes(self, units: UnitSystem = "si") -> list[str]:
        results = self.findings.results
        return [f"{each.section.title}: {each.result.headline(units)}" for each in results if each.result]

    def values(self) -> dict[str, Any]:
        return {
            "path": self.path,
            "sections": [
                {"analysis": each.analysis, "record": each.record or None, "headline": each.result.headline()}
                for each in self.findings.results
                if each.result
            ],
            "not_assessed": [{"analysis": e.analysis, "reason": e.reason} for e in self.findings.left_out],
        }


def write_report(
    project: Project, path: Path, parameters: ReportParameters, units: UnitSystem, progress: Progress
) -> ReportResult:
    """Whole or not at all. It draws, so it must run on the main thread of a Qt application."""
    as_pdf = is_pdf(path)
    check_writable(path)
    logo = read_logo(parameters.logo) if parameters.logo else None
    findings = gather(project, parameters, progress.part(0.0, 0.7))
    report = outline(findings, parameters, units)
    warnings = every_warning(findings)
    with preferences().on_paper(units), replacing(path) as temporary:
        if as_pdf:
            write_pdf(report, logo, temporary, progress.part(0.7, 1.0), paper=parameters.paper)
        else:
            write_html(report, logo, temporary, progress.part(0.7, 1.0))
    if as_pdf and (missing := _without_a_font(report)):
        warnings.insert(
            0,
            f"No font on this computer has {listing(missing, limit=5)}, so the PDF shows boxes there. "
            "Install a font for that script, such as Noto Sans, or write the report as HTML.",
        )
    return ReportResult(path=path.resolve(), findings=findings, warnings=tuple(warnings))


def _without_a_font(report: Report) -> list[str]:
    def is_drawn(character: str) -> bool:
        layout = QTextLayout(character, font(12))
        layout.beginLayout()
        layout.createLine()
        layout.endLayout()
        return all(all(run.glyphIndexes()) for run in layout.glyphRuns())

    unusual = {c for text in _texts(report) if not text.isascii() for c in text if c.isprintable()}
    return sorted(character for character in unusual if not is_drawn(character))


def _texts(report: Report) -> Iterator[str]:
    yield from (report.title, report.byline)
    for block in report.blocks:
        if isinstance(block, Grid):
            yield from (cell for row in block.rows for cell in row)
        elif not isinstance(block, Figures):
            yield block.text
