"""The report command."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from engine.analyses.base import Result
from engine.analyses.report.options import SETTINGS, ReportParameters
from engine.cli.command import add_output_flags, add_record_flags, run_and_print
from engine.cli.dispatch import DRAWING_SUMMARIES
from engine.cli.flags import add_flags, read_flags
from engine.cli.parser import Parser
from engine.core.progress import Progress
from engine.io import ReadOptions, read_setup
from engine.io.project import Project, RecordLink, is_project, open_project
from engine.signals.measurement import Selection
from gui.offscreen import start_without_a_screen


def run(argv: Sequence[str]) -> None:
    parser = Parser(prog="riserscope report", description=f"{DRAWING_SUMMARIES['report']}.")
    parser.add_argument("file", metavar="FILE", type=Path, help="The record, or a project's folder.")
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="Ending in .pdf or .html.")
    parser.add_argument("--setup", metavar="FILE", help="The riser and its sensors.")
    add_flags(parser, ReportParameters)
    add_record_flags(parser)
    add_output_flags(parser)
    arguments = parser.parse_args(argv)

    def write(progress: Progress) -> Result:
        project = _project(arguments)
        parameters = read_flags(arguments, ReportParameters, project.settings.get(SETTINGS, {}))
        start_without_a_screen()
        from gui.report.writing import write_report

        return write_report(project, arguments.out, parameters, arguments.units, progress)

    run_and_print(arguments, write)


def _project(arguments: argparse.Namespace) -> Project:
    """A bare record is a project of one. Flags override what a project has for its current record."""
    path = arguments.file
    project = open_project(path) if is_project(path) else Project(records=(RecordLink.to(path),))
    if arguments.setup is not None:
        settings = {name: values for name, values in project.settings.items() if name != "setup"}
        project = replace(project, setup=read_setup(arguments.setup), settings=settings)
    if link := project.record:
        records = list(project.records)
        records[project.current] = replace(
            link,
            selection=read_flags(arguments, Selection, link.selection).model_dump(exclude_defaults=True),
            options=read_flags(arguments, ReadOptions, link.options).model_dump(exclude_defaults=True),
        )
        project = replace(project, records=tuple(records))
    return project
