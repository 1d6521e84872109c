"""Running one analysis as a command."""

from __future__ import annotations

import argparse
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from engine.analyses import catalog
from engine.analyses.base import Inputs, Result
from engine.analyses.demo import all_demos, demo_folder, demo_project
from engine.cli.flags import add_flags, read_flags
from engine.cli.output import ProgressPrinter, print_json, print_readable
from engine.cli.parser import Parser
from engine.core.progress import Progress
from engine.io import ReadOptions, read_record, read_setup
from engine.io.project import Project, is_project, open_project
from engine.io.project_files import locate
from engine.signals.measurement import Selection


def build_parser(name: str) -> Parser:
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
    if analysis.record != "unused":
        add_record_flags(parser)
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
    arguments = build_parser(name).parse_args(argv)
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
    return result


def run_demo(name: str) -> None:
    demo_project(name)
    demo = all_demos()[name]
    print(f"{demo.title}\n{demo.summary}\n")
    run_command(demo.analysis, [str(demo_folder(name))])


def _run(name: str, arguments: argparse.Namespace, progress: Progress) -> Result:
    """A project supplies the record, the setup and the saved settings. Flags override them."""
    analysis = catalog.load(name)
    project = Project()
    path = arguments.file
    if path is not None and is_project(path):
        project = open_project(path)
        path = locate(project.record, project.folder) if project.record else None
    link = project.record
    saved = analysis.saved_values(project.settings, link.fingerprint if link else "")
    parameters = read_flags(arguments, analysis.parameters, saved)
    selection = read_flags(arguments, Selection, link.selection if link else {})
    options = read_flags(arguments, ReadOptions, link.options if link else {})
    setup = read_setup(arguments.setup) if arguments.setup is not None else project.setup
    if path is None:
        return analysis.run(Inputs(None, setup, selection, options), parameters, progress=progress)
    record = read_record(path, options=options, progress=progress.part(0.0, 0.2))
    return analysis.run(
        Inputs(record, setup, selection, options), parameters, progress=progress.part(0.2, 1.0)
    )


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
