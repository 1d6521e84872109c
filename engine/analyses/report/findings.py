"""Running the analyses of a report, with a project's own settings."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.base import Analysis, Inputs, ReportSection, Result
from engine.analyses.campaign_inputs import has_campaign
from engine.analyses.project_inputs import check_setup, inputs_of, run_if_allowed
from engine.analyses.report.options import ReportParameters, chosen_sections, reportable
from engine.core.errors import InputError, counted, listing
from engine.core.progress import Cancelled, Progress
from engine.core.setup import Setup
from engine.io.project import Project, RecordLink

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Finding:
    """An analysis's result, or the reason why there is none."""

    analysis: str
    section: ReportSection
    record: str
    result: Result | None = None
    reason: str = ""
    cause: str = ""
    """The reason without its remedy, which is of no use to whoever only reads the report."""


@dataclass(frozen=True)
class Findings:
    setup: Setup
    records: tuple[str, ...]
    results: tuple[Finding, ...]
    left_out: tuple[Finding, ...]
    """Analyses that no record allowed."""
    statuses: tuple[str, ...]
    """Each sensor's health in the current record."""
    warnings: tuple[str, ...]
    """About the report as a whole."""


def gather(project: Project, parameters: ReportParameters, progress: Progress) -> Findings:
    """The current record must be readable. Any other that is not becomes a warning."""
    chosen = chosen_sections(parameters)
    others = [link for link in project.records if link is not project.record]
    covered = [
        link
        for link in others
        if parameters.records == "all" or (parameters.records == "analysed" and link.results)
    ]
    warnings = []
    links = [project.record, *covered]
    found: list[Finding] = []
    for number, link in enumerate(links):
        part = progress.part(number / len(links), (number + 1) / len(links))
        try:
            inputs = _inputs(project, link, part.part(0.0, 0.15))
        except InputError as error:
            if link is project.record:
                raise
            warnings.append(f"A record of the project is left out. {error}")
            continue
        if link is project.record:
            first = inputs
        everything = link is project.record or parameters.records == "all"
        found += _analyse(project, link, inputs, chosen, everything, part.part(0.15, 1.0), warnings)
    results = sorted((each for each in found if each.result), key=lambda each: each.section.order)
    used = {
        source["name"]
        for each in results
        if each.result and each.result.provenance
        for source in each.result.provenance.inputs
        if source["role"] not in ("setup", "record")
    }
    # A campaign's sections speak for its runs.
    in_campaign = "batch" in project.settings and (chosen is None or "campaign" in chosen)
    paths = {link.path for link in covered}
    skipped = [link.path.name for link in others if link.path not in paths and link.path.name not in used]
    if skipped and not in_campaign:
        count = counted(len(skipped), "other record")
        warnings.insert(0, f"This report does not cover the project's {count}: {listing(skipped, limit=5)}.")
    answered = {each.analysis for each in results}
    left_out = {each.analysis: each for each in reversed(found) if each.analysis not in answered}
    warnings += [
        f"{each.section.title} was asked for, but could not be assessed. {each.reason}"
        for each in left_out.values()
        if chosen is not None
    ]
    return Findings(
        setup=first.setup,
        records=tuple(link.path.name for link in links if link),
        results=tuple(results),
        left_out=tuple(sorted(left_out.values(), key=lambda each: each.section.order)),
        statuses=tuple(trace.status for trace in first.measurement().traces) if first.record else (),
        warnings=tuple(warnings),
    )


def is_usual(analysis: Analysis[Any, Any], section: ReportSection, project: Project) -> bool:
    """Whether it belongs in this project's report unless the user chooses otherwise."""
    has_result = any(analysis.name in link.results for link in project.records)
    has_settings = analysis.record == "unused" and bool(project.settings.get(analysis.name))
    has_runs = analysis.name == "campaign" and has_campaign(project)
    return section.automatic or has_result or has_settings or has_runs


def _inputs(project: Project, link: RecordLink | None, progress: Progress) -> Inputs:
    check_setup(project)
    inputs = inputs_of(project, link, progress.part(0.0, 0.5))
    if link:
        inputs.measurement(progress.part(0.5, 1.0))
    return inputs


def _analyse(
    project: Project,
    link: RecordLink | None,
    inputs: Inputs,
    chosen: set[str] | None,
    everything: bool,
    progress: Progress,
    warnings: list[str],
) -> list[Finding]:
    """A section that was not chosen is still computed where a later one may build on it."""
    sections = reportable()
    usual = {name for name, pair in sections.items() if is_usual(*pair, project)}
    wanted = usual if chosen is None else chosen

    def applies(analysis: Analysis[Any, Any]) -> bool:
        if analysis.record == "unused":
            return link is project.record
        return everything or (link is not None and analysis.name in link.results)

    bases = {pair[1].builds_on[0] for name, pair in sections.items() if name in wanted and pair[1].builds_on}
    due = [pair for name, pair in sections.items() if name in wanted | bases and applies(pair[0])]
    found = []
    earlier: dict[str, Result] = {}
    for number, (analysis, section) in enumerate(due):
        part = progress.part(number / len(due), (number + 1) / len(due))
        part.update(0.0, section.title)
        finding = Finding(
            analysis.name, section, link.path.name if link and analysis.record != "unused" else ""
        )
        values = analysis.saved_values(project.settings, link.fingerprint if link else "")
        try:
            earlier[analysis.name] = result = run_if_allowed(analysis, inputs, values, earlier, part)
            finding = replace(finding, result=result)
        except InputError as error:
            cause = InputError(error.cause, file=error.file, place=error.place)
            finding = replace(finding, reason=str(error), cause=str(cause))
            if link and analysis.name in link.results:
                warnings.append(f"{section.title} of {link.path.name} could not be repeated. {error}")
        except Cancelled:
            raise
        except Exception as error:
            # The other sections are still of use to a crew that cannot wait for a fix.
            logger.exception("The %s section failed", analysis.name)
            finding = replace(finding, reason=f"A fault in RiserScope stopped it ({error!r}).")
            warnings.append(f"{section.title} is missing. {finding.reason}")
        if analysis.name in wanted:
            found.append(finding)
    return found
