"""Running one analysis as a command."""

from __future__ import annotations

import argparse
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from engine.analyses import catalog
from engine.analyses.base import Analysis, Inputs, Result
from engine.analyses.project_inputs import inputs_of
from engine.cli.flags import add_flags, given_values, read_flags
from engine.cli.output import ProgressPrinter, print_json, print_readable
from engine.cli.parser import Parser
from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.setup import Setup
from engine.io import ReadOptions, read_setup
from engine.io.project import Project, RecordLink, is_project, open_project
from engine.signals.measurement import Selection


def build_parser(name: str, argv: Sequence[str] = ()) -> Parser:
    analysis = catalog.load(name)
    kinds = f" It uses sensors of kind {', '.join(analysis.sensor_kinds)}." if analysis.sensor_kinds else ""
    parser = Parser(
        prog=f"riserscope {name}",
        description=f"{catalog.SUMMARIES[name]}.{kinds}",
        epilog='A bare number is in the unit shown; any other needs its own, as in "1.43 in".',
    )
    parser.set_defaults(file=None, setup=None)
    if analysis.record != "unused":
        parser.add_argument(
            "file",
            metavar="FILE",
            nargs="?" if analysis.record == "optional" else None,
            help="The record, or a project's folder.",
        )
    if analysis.setup != "unused":
        parser.add_argument(
            "--setup",
            metavar="FILE",
            required=analysis.setup == "required" and analysis.record == "unused",
            help="The riser and its sensors.",
        )
    add_flags(parser, analysis.parameters, enforce=analysis.record == "unused")
    if analysis.record != "unused" or name == "batch":
        add_record_flags(parser)
    if name == "batch":
        from engine.cli.batch import add_analysis_flags

        add_analysis_flags(parser, argv)
    add_output_flags(parser)
    return parser


def add_record_flags(parser: Parser) -> None:
    add_flags(parser.add_argument_group("what to analyse"), Selection)
    add_flags(parser.add_argument_group("reading the file"), ReadOptions)


def add_output_flags(parser: Parser) -> None:
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="Print one JSON object, in SI units.")
    output.add_argument("--units", choices=("si", "us"), default="si", help="Of the readable tables.")


def run_command(name: str, argv: Sequence[str]) -> None:
    arguments = build_parser(name, argv).parse_args(argv)
    run_and_print(arguments, lambda progress: _run(name, arguments, progress))


def run_and_print(arguments: argparse.Namespace, work: Callable[[Progress], Result]) -> Result:
    printer = ProgressPrinter()
    progress = Progress(printer)
    try:
        with _cancelled_by_interrupt(progress):
            result = work(progress)
    finally:
        printer.clear()
    if arguments.json:
        print_json(result)
    else:
        print_readable(result, arguments.units)
    if problem := result.problem():
        raise InputError(problem)
    return result


def run_demo(name: str) -> None:
    from engine.analyses.demo import all_demos, demo_folder, demo_project

    demo_project(name)
    demo = all_demos()[name]
    print(f"{demo.title}\n{demo.summary}\n")
    run_command(demo.analysis, [str(demo_folder(name))])


def project_of(arguments: argparse.Namespace) -> Project:
    """What a command line names. A bare record is a project of one, and flags override a project's values."""
    if arguments.file is None:
        project = Project()
    elif is_project(arguments.file):
        project = open_project(arguments.file)
    else:
        project = Project(records=(RecordLink(Path(arguments.file)),))
    if arguments.setup is not None:
        project = with_setup(project, read_setup(arguments.setup))
    if link := project.record:
        records = list(project.records)
        records[project.current] = replace(
            link,
            selection=read_flags(arguments, Selection, link.selection).model_dump(exclude_defaults=True),
            options=read_flags(arguments, ReadOptions, link.options).model_dump(exclude_defaults=True),
        )
        project = replace(project, records=tuple(records))
    return project


def with_setup(project: Project, setup: Setup) -> Project:
    """A setup from a file also replaces the Setup page's unfinished entries."""
    settings = {name: values for name, values in project.settings.items() if name != "setup"}
    return replace(project, setup=setup, settings=settings)


def _run(name: str, arguments: argparse.Namespace, progress: Progress) -> Result:
    analysis = catalog.load(name)
    if name in catalog.ON_FOLDERS:
        return _run_on_folder(analysis, arguments, progress)
    project = project_of(arguments)
    link = project.record
    saved = analysis.saved_values(project.settings, link.fingerprint if link else "")
    parameters = read_flags(arguments, analysis.parameters, saved)
    if link is None:
        return analysis.run(_without_record(project, arguments), parameters, progress=progress)
    inputs = inputs_of(project, link, progress.part(0.0, 0.2))
    return analysis.run(inputs, parameters, progress=progress.part(0.2, 1.0))


def _run_on_folder(analysis: Analysis[Any, Any], arguments: argparse.Namespace, progress: Progress) -> Result:
    """Given a project, it does what the window would, but for what the flags change."""
    folder = given_values(arguments, analysis.parameters)["folder"]
    project = open_project(folder) if is_project(folder) else Project()
    saved = analysis.saved_values(project.settings, "")
    parameters = read_flags(arguments, analysis.parameters, saved)
    if project.folder:
        parameters = parameters.changed(folder=saved.get("folder"))
    if arguments.setup is not None:
        project = with_setup(project, read_setup(arguments.setup))
    if analysis.name == "batch":
        from engine.cli.batch import given_settings

        if not (project.folder or parameters.out):
            raise InputError("the results need a folder", remedy="Name one with --out FOLDER")
        given = given_settings(arguments, parameters.analysis)
        analysis = replace(analysis, compute=partial(analysis.compute, given=given))  # type: ignore[call-arg]
    return analysis.run(_without_record(project, arguments), parameters, progress=progress)


def _without_record(project: Project, arguments: argparse.Namespace) -> Inputs:
    selection, options = read_flags(arguments, Selection, {}), read_flags(arguments, ReadOptions, {})
    return Inputs(None, project.setup, selection, options, project)


@contextmanager
def _cancelled_by_interrupt(progress: Progress) -> Iterator[None]:
    """Ctrl-C or a request to terminate is Cancel, so work can keep what it has. A second stops it at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        if progress.cancelled:
            raise KeyboardInterrupt
        progress.cancel()

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    previous = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
