"""The report command."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from engine.analyses.base import Result
from engine.analyses.report.options import SETTINGS, ReportParameters
from engine.cli.command import add_output_flags, add_record_flags, project_of, run_and_print
from engine.cli.dispatch import DRAWING_SUMMARIES
from engine.cli.flags import add_flags, read_flags
from engine.cli.parser import Parser
from engine.core.progress import Progress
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
        project = project_of(arguments)
        parameters = read_flags(arguments, ReportParameters, project.settings.get(SETTINGS, {}))
        start_without_a_screen()
        from gui.report.writing import write_report

        return write_report(project, arguments.out, parameters, arguments.units, progress)

    run_and_print(arguments, write)
