"""The commands that draw but show no window."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from engine.cli import dispatch

_MODULES = {"report": "gui.report.command", "self-test": "gui.self_test"}


def run(argv: Sequence[str]) -> int:
    return dispatch.exit_status(lambda: import_module(_MODULES[argv[0]]).run(argv[1:]))


def start_without_a_screen() -> None:
    from engine.core.errors import InputError
    from gui.launch import create_application, why_no_qt

    # Windows and macOS can always draw, and only their own platform plug-ins find their fonts.
    if sys.platform not in ("win32", "darwin"):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if reason := why_no_qt():
        raise InputError(reason)
    from PySide6.QtCore import QCoreApplication, qInstallMessageHandler

    if QCoreApplication.instance() is None:
        qInstallMessageHandler(_say_unless_about_windows)
        create_application()


def _say_unless_about_windows(kind: object, context: object, message: str) -> None:
    if not message.startswith("This plugin does not support"):
        print(message, file=sys.stderr)
