"""A report's order: the first page, the setup, each analysis, and what is needed to reproduce it."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence

from engine import __version__
from engine.analyses import catalog
from engine.analyses.report.blocks import Block, Caution, Figures, Grid, Heading, Paragraph, Report, Verdict
from engine.analyses.report.findings import Finding, Findings
from engine.analyses.report.options import SETUP, ReportParameters, chosen_sections
from engine.analyses.report.setup_tables import layout_figures, settings_rows, setup_facts, setup_tables
from engine.core.dimensions import UnitSystem
from engine.core.errors import counted, listing
from engine.core.presentation import Figure, Image, Table
from engine.core.setup import Setup
from engine.io import ReadOptions
from engine.signals.measurement import Selection

_FIRST_PAGE_WARNINGS = 8


def outline(findings: Findings, parameters: ReportParameters, units: UnitSystem) -> Report:
    chosen, setup = chosen_sections(parameters), findings.setup
    has_setup = setup != Setup() and (chosen is None or SETUP in chosen)
    numbered = list(enumerate(findings.results, 1 + has_setup))
    blocks = list(_first_page(findings, numbered, parameters, units))
    if has_setup:
        blocks += [
            Heading("Setup and layout", 1, new_page=True),
            *(Grid.of_facts(*part) for part in setup_facts(setup, units).items()),
            *_shown(layout_figures(setup, findings.statuses), setup_tables(setup), units),
        ]
    for number, finding in numbered:
        assert finding.result
        result = finding.result
        blocks += [
            Heading(_title(finding, findings), number, new_page=number == 1),
            Verdict(result.headline(units), result.tone()),
            Paragraph("  ·  ".join(result.notes(units)), muted=True),
            *map(Caution, result.warnings),
            *_shown(result.figures(), result.tables(), units),
        ]
    blocks.append(Heading("To reproduce this report", len(numbered) + has_setup + 1))
    blocks += _reproduction(findings, units)
    subject = setup.riser.name or next(iter(findings.records), "Riser")
    today = datetime.date.today()
    byline = (
        setup.riser.name if parameters.title else "",
        listing(findings.records, limit=3),
        parameters.author,
        f"{today.day} {today:%B %Y}",
    )
    kept = (block for block in blocks if not isinstance(block, Paragraph) or block.text.strip())
    return Report(parameters.title or subject, "  ·  ".join(filter(None, byline)), tuple(kept), units)


def every_warning(findings: Findings) -> list[str]:
    """Those behind the main verdicts first. Each names its record, where there are several."""
    warnings = list(findings.warnings)
    for finding in sorted(findings.results, key=lambda each: not each.section.essential):
        prefix = f"{finding.record}: " if finding.record and len(findings.records) > 1 else ""
        warnings += [prefix + warning for warning in finding.result.warnings] if finding.result else []
    return list(dict.fromkeys(warnings))


def _title(finding: Finding, findings: Findings) -> str:
    named = finding.record and len(findings.records) > 1
    return f"{finding.section.title}, {finding.record}" if named else finding.section.title


def _first_page(
    findings: Findings,
    numbered: Sequence[tuple[int, Finding]],
    parameters: ReportParameters,
    units: UnitSystem,
) -> Iterator[Block]:
    yield Heading("Findings")
    gravity = {"danger": 0, "warning": 1}
    verdicts = [
        Verdict(finding.result.headline(units), finding.result.tone(), _title(finding, findings), number)
        for number, finding in numbered
        if finding.result
    ]
    yield from sorted(verdicts, key=lambda verdict: gravity.get(verdict.tone, 2))
    for finding in findings.left_out:
        if finding.section.essential:
            yield Verdict(
                f"Not assessed. {finding.cause or finding.reason}", "neutral", finding.section.title
            )
    if warnings := every_warning(findings):
        yield Heading("Warnings")
        shown = max(_FIRST_PAGE_WARNINGS, len(findings.warnings))
        yield from map(Caution, warnings[:shown])
        if more := len(warnings[shown:]):
            yield Paragraph(f"The sections have {counted(more, 'more warning')}.", muted=True)
    if parameters.notes.strip():
        yield Heading("Notes")
        yield from map(Paragraph, parameters.notes.splitlines())


def _shown(figures: Sequence[Figure], tables: Sequence[Table], units: UnitSystem) -> Iterator[Block]:
    """Neighbours of one height share a row. A map needs the whole width."""
    waiting: Figure | None = None
    for figure in figures:
        is_map = any(isinstance(layer, Image) for layer in figure.layers)
        if waiting and not is_map and waiting.along_riser == figure.along_riser:
            yield Figures((waiting, figure))
            waiting = None
            continue
        if waiting:
            yield Figures((waiting,))
        waiting = None if is_map else figure
        if is_map:
            yield Figures((figure,))
    if waiting:
        yield Figures((waiting,))
    yield from (Grid.of(table, units) for table in tables if len(table))


def _reproduction(findings: Findings, units: UnitSystem) -> Iterator[Block]:
    yield Paragraph(
        f"Written by RiserScope {__version__}. A setting that is not listed is blank, off or automatic. "
        "The setup's hash is of its values, so comments and the choice of units do not change it."
    )
    sources = dict.fromkeys(
        (str(source["role"]).replace("_", " "), str(source["name"]), str(source["sha256"]))
        for finding in findings.results
        if finding.result and finding.result.provenance
        for source in finding.result.provenance.inputs
    )
    if sources:
        yield Grid("Inputs", ("Role", "Name", "SHA-256"), tuple(sources), (False,) * 3)
    for finding in findings.results:
        assert finding.result and finding.result.provenance
        used = finding.result.provenance
        facts = [
            ("Command", f"riserscope {finding.analysis}"),
            ("How", finding.section.method),
            *settings_rows(Selection, used.selection, units),
            *settings_rows(ReadOptions, used.read_options, units),
            *settings_rows(catalog.load(finding.analysis).parameters, used.parameters, units),
        ]
        yield Grid.of_facts(_title(finding, findings), facts)
    if findings.left_out:
        yield Grid.of_facts("Not assessed", [(each.section.title, each.reason) for each in findings.left_out])
