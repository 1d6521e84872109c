"""The self-test command: known answers, the readers, the instrument libraries, each page and a report."""

from __future__ import annotations

import logging
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from engine import __version__
from engine.analyses.base import Result
from engine.analyses.known_answers import case_names, load_cases
from engine.cli.command import add_output_flags, run_and_print
from engine.cli.dispatch import DONE, DRAWING_SUMMARIES, FAULT
from engine.cli.parser import Parser
from engine.core.dimensions import UnitSystem, format_number
from engine.core.errors import counted
from engine.core.presentation import Column, Table
from engine.core.progress import Cancelled, Progress
from gui.offscreen import start_without_a_screen

_PATIENCE_SECONDS = 120


@dataclass(frozen=True)
class Check:
    part: str
    check: str
    passed: bool
    detail: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class SelfTestResult(Result):
    checks: tuple[Check, ...]

    @property
    def failures(self) -> int:
        return sum(not check.passed for check in self.checks)

    def headline(self, units: UnitSystem = "si") -> str:
        total = counted(len(self.checks), "check")
        if self.failures:
            return f"RiserScope {__version__} failed {self.failures} of {total}: do not rely on it here"
        return f"RiserScope {__version__} passed all {total}"

    def values(self) -> dict[str, Any]:
        checks = [vars(check) for check in self.checks]
        return {
            "passed": not self.failures,
            "summary": self.headline(),
            "version": __version__,
            "checks": checks,
        }

    def tables(self) -> list[Table]:
        columns = (
            Column("Result", ["passed" if check.passed else "FAILED" for check in self.checks]),
            *(
                Column(key.capitalize(), [vars(c)[key] for c in self.checks])
                for key in ("part", "check", "detail")
            ),
        )
        return [Table("Checks", columns)]


def run(argv: Sequence[str]) -> int:
    parser = Parser(prog="riserscope self-test", description=f"{DRAWING_SUMMARIES['self-test']}.")
    add_output_flags(parser)
    return DONE if run_and_print(parser.parse_args(argv), self_test).values()["passed"] else FAULT


def self_test(progress: Progress) -> SelfTestResult:
    groups: dict[str, Callable[[Path], Iterator[Check]]] = {
        **{name: partial(_known_answers, name) for name in case_names()},
        "libraries": _libraries,
        "window": _window,
        "report": _reports,
    }
    checks: list[Check] = []
    with _private_home() as home:
        for number, (name, group) in enumerate(groups.items()):
            progress.update(number / len(groups), f"Checking {name.replace('_', ' ')}")
            (folder := home / name).mkdir()
            try:
                checks.extend(group(folder))
            except Cancelled:
                raise
            except Exception as error:
                logging.getLogger(__name__).exception("The self-test of %s stopped", name)
                checks.append(Check(name, "Runs to its end", False, f"{type(error).__name__}: {error}"))
    return SelfTestResult(checks=tuple(checks))


@contextmanager
def _private_home() -> Iterator[Path]:
    """The user's own settings neither affect the test nor are touched by it."""
    before = os.environ.get("RISERSCOPE_HOME", "")
    with tempfile.TemporaryDirectory(prefix="riserscope-", ignore_cleanup_errors=True) as folder:
        os.environ["RISERSCOPE_HOME"] = str(Path(folder, "home"))
        try:
            yield Path(folder)
        finally:
            os.environ["RISERSCOPE_HOME"] = before


def _known_answers(name: str, folder: Path) -> Iterator[Check]:
    for case in load_cases(name)(folder):
        detail = f"{format_number(case.found, 5)}, expected {format_number(case.expected, 5)}"
        yield Check(case.analysis, case.quantity, case.passed, detail)


def _libraries(folder: Path) -> Iterator[Check]:
    """What is loaded only on first use, and so would otherwise be missed until it is needed."""
    import pkgutil
    from importlib import import_module

    import engine

    modules = [module.name for module in pkgutil.walk_packages(engine.__path__, "engine.")]
    for name in modules:
        import_module(name)
    yield Check(
        "engine", "Every reader, source and method loads", bool(modules), counted(len(modules), "module")
    )
    for name in ("nptdms", "python_calamine", "charset_normalizer", "pywt", "nidaqmx.system"):
        yield Check("library", f"{name} loads", bool(import_module(name)))
    with import_module("serial").serial_for_url("loop://", timeout=5) as port:
        port.write(b"1,2\n")
        yield Check("library", "A line passes through pyserial's loopback", port.readline() == b"1,2\n")


def _window(folder: Path) -> Iterator[Check]:
    start_without_a_screen()
    from PySide6.QtCore import QCoreApplication, QEvent, Qt

    from engine.analyses.demo import demo_project
    from gui import jobs, pages
    from gui.manual import manual_pages
    from gui.window import Window

    faults: list[BaseException] = []

    def settle() -> None:
        deadline, quiet = time.monotonic() + _PATIENCE_SECONDS, 0
        while quiet < 15:
            if time.monotonic() > deadline:
                raise TimeoutError("a page is still busy")
            QCoreApplication.processEvents()
            time.sleep(0.01)
            quiet = 0 if jobs.any_running() else quiet + 1

    window = Window()
    window.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    hook, sys.excepthook = sys.excepthook, lambda _, error, __: faults.append(error)
    try:
        window.show()
        for title in pages.MODULES:
            window.show_page(title)
            settle()
            drawn = not window.grab().isNull() and window.page(title).isVisible()
            yield Check(
                "window", f"The {title} page opens", drawn and not faults, "; ".join(map(repr, faults))
            )
            faults.clear()
        window.workspace.set_project(demo_project("fatigue"))
        window.show_page("Fatigue")
        settle()
        headline = window.workspace.saved_headline("fatigue")
        yield Check("window", "The fatigue demo gives its answer", bool(headline) and not faults, headline)
    finally:
        window.workspace.update_project(window.workspace.project, unsaved=False)
        window.close()
        window.deleteLater()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        sys.excepthook = hook
    missing = sorted({pages.manual_of(title) for title in pages.MODULES} - set(manual_pages()))
    yield Check("manual", "Each page has its chapter", not missing, ", ".join(missing))


def _reports(folder: Path) -> Iterator[Check]:
    start_without_a_screen()
    from engine.analyses.demo import demo_project
    from engine.analyses.report.options import ReportParameters
    from gui.report.writing import write_report

    parameters = ReportParameters(sections=("spectrum",))
    for name, mark in (("report.pdf", b"/FontFile"), ("report.html", b"data:image/png")):
        write_report(demo_project("fatigue"), folder / name, parameters, "si", Progress())
        yield Check("report", f"Writes {name}", mark in (folder / name).read_bytes())
