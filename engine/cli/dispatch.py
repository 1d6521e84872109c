"""Choosing the command, and turning its outcome into an exit status."""

from __future__ import annotations

import argparse
import io
import os
import sys
import traceback
from collections.abc import Callable, Sequence

from engine import __version__
from engine.analyses.catalog import GROUP_SUMMARIES, SUMMARIES
from engine.cli.parser import Parser

DONE, FAULT, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
# Set by a window that runs a command and follows its progress.
FOLLOWED = "RISERSCOPE_FOLLOWED"
WINDOW_SUMMARIES = {
    "open": "Open a record, setup or project in the window (so does no command at all)",
    "demo": "Open the window on a demo, or print its result where there is no display",
}
DRAWING_SUMMARIES = {
    "report": "Write a PDF or HTML report on a record or a project",
    "self-test": "Check this installation on known answers, and open each page",
}


def run(argv: Sequence[str]) -> int:
    """Run a command line, without the program's name, and return its exit status."""
    words = 2 if argv and argv[0] in GROUP_SUMMARIES else 1
    name = " ".join(argv[:words])
    if name not in SUMMARIES:
        # Not through `exit_status`, whose imports would make --help slow.
        try:
            _explain(argv)
        except SystemExit as stop:
            return _status_of(stop)
    from engine.cli.command import run_command

    return exit_status(lambda: run_command(name, argv[words:]))


def _explain(argv: Sequence[str]) -> None:
    """Print the help or the version, or complain. Always exits."""
    group = f"{argv[0]} " if argv and argv[0] in GROUP_SUMMARIES else ""
    every = SUMMARIES | DRAWING_SUMMARIES | WINDOW_SUMMARIES
    commands = {name: text for name, text in every.items() if name.startswith(group)}
    parser = Parser(
        prog=f"riserscope {group}".strip(),
        usage="%(prog)s COMMAND ...",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        description=GROUP_SUMMARIES.get(group.strip(), "Vibration, damage and fatigue life of marine risers")
        + ".\n\ncommands:\n"
        + "\n".join(f"  {name:<16}{text}" for name, text in commands.items()),
        epilog="Each command has its own --help. Exit status: 0 done, 2 bad input, 1 a fault of the program.",
    )
    parser.add_argument("--version", action="version", version=f"RiserScope {__version__}")
    given = argv[1:] if group else argv
    if given and not given[0].startswith("-"):
        from engine.core.errors import suggestion

        advice = suggestion(group + given[0], commands)
        parser.exit(BAD_INPUT, f"riserscope: there is no command '{group}{given[0]}'. {advice}\n")
    parser.parse_args(given)
    parser.error("a command is needed")


def print_demo(name: str) -> int:
    """What the window would show first for a demo, as text."""
    from engine.cli.command import run_demo

    return exit_status(lambda: run_demo(name))


def _status_of(stop: SystemExit) -> int:
    return stop.code if isinstance(stop.code, int) else FAULT


def _tolerate_any_character() -> None:
    """A Windows console or pipe may lack µ and ε; that must not end the command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace", encoding="utf-8" if FOLLOWED in os.environ else None)


def exit_status(command: Callable[[], int | None]) -> int:
    """Run a command, which may return a status of its own, and say what went wrong."""
    from engine.core.errors import InputError
    from engine.core.progress import Cancelled

    _tolerate_any_character()
    status = None
    try:
        status = command()
        sys.stdout.flush()
    except SystemExit as stop:
        return _status_of(stop)
    except InputError as error:
        print(f"riserscope: {error}", file=sys.stderr)
        return BAD_INPUT
    except (Cancelled, KeyboardInterrupt):
        print("riserscope: cancelled.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python must not complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception:
        traceback.print_exc()
        print("riserscope: this is a fault of the program, not of your input.", file=sys.stderr)
        return FAULT
    return status or DONE
