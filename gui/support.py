"""The Help menu's tools for checking an installation and reporting a fault."""

from __future__ import annotations

import os
import platform
import sys
from typing import Any

from PySide6.QtCore import Qt, QUrl, qVersion
from PySide6.QtGui import QDesktopServices, QGuiApplication
from PySide6.QtWidgets import QDialog, QWidget

from engine import __version__
from engine.core.files import write_text
from engine.core.folders import user_folder
from gui import dialogs
from gui.jobs import Runner, describe
from gui.widgets.basics import button, column, row
from gui.widgets.progress_row import ProgressRow, run_in_status_bar


def about(parent: QWidget) -> None:
    licences = "\n\nThe licences of its libraries, Qt among them, are in the file THIRD-PARTY-LICENCES.txt."
    text = f"RiserScope {__version__}\n\nSettings, demos and the log are in\n{user_folder()}"
    dialogs.tell(parent, text + licences * getattr(sys, "frozen", False))


def open_log_folder(parent: QWidget) -> None:
    folder = user_folder("logs")
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder))):
        dialogs.tell(parent, f"No file manager answered. The log is in {folder}")


def save_diagnostics(parent: QWidget) -> None:
    if not (
        path := dialogs.choose_target(parent, "Save diagnostics", "riserscope-diagnostics", {"Text": ".txt"})
    ):
        return
    screens = [
        f"Screen: {screen.size().width()} x {screen.size().height()} at {screen.devicePixelRatio():.0%}"
        for screen in QGuiApplication.screens()
    ]
    drawing = [f"Qt {qVersion()} on {QGuiApplication.platformName()}", *screens]
    run_in_status_bar(parent, lambda _: write_text(path, _diagnostics(drawing)), f"Saved {path}")


def _diagnostics(drawing: list[str]) -> str:
    """Versions and the log. The log may name files, but holds no measurements."""
    from importlib import metadata

    lines = [
        f"RiserScope {__version__}, {'frozen' if getattr(sys, 'frozen', False) else 'from source'}",
        f"{platform.platform()}, {os.cpu_count()} processors",
        f"Python {sys.version} at {sys.executable}",
        *drawing,
        "",
        *sorted({f"{package.name} {package.version}" for package in metadata.distributions()}, key=str.lower),
    ]
    for log in sorted(user_folder("logs").glob("riserscope.log*"), reverse=True):
        lines += ["", f"--- {log.name}", log.read_text(encoding="utf-8", errors="replace")]
    return "\n".join(lines) + "\n"


class SelfTestDialog(QDialog):
    """Opens, and starts the test, as it is made."""

    def __init__(self, parent: QWidget) -> None:
        from gui.commands import run_command
        from gui.widgets.answer import Answer
        from gui.widgets.table_view import TableView

        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Self-test")
        self.answer, self.table, self.runner = Answer(), TableView(), Runner(self)
        foot = row((ProgressRow(self.runner), 3), None, button("Close", self.reject))
        self.setLayout(column(self.answer, (self.table, 1), foot, margin=12, gap=10))
        self.resize(900, 560)
        self.answer.show_answer("Checking this installation…", "stale")
        self.runner.failed.connect(
            lambda error: self.answer.show_answer("The self-test could not run", "danger", [describe(error)])
        )
        self.runner.cancelled.connect(self.reject)
        self.finished.connect(self.runner.abandon)
        self.runner.start(lambda progress: run_command(["self-test"], progress), self._show)
        self.open()

    def _show(self, outcome: dict[str, Any]) -> None:
        from gui.self_test import Check, SelfTestResult

        checks = sorted((Check(**values) for values in outcome["checks"]), key=lambda check: check.passed)
        result = SelfTestResult(checks=tuple(checks))
        self.answer.show_answer(result.headline(), "danger" if result.failures else "good")
        self.table.set_table(*result.tables())
