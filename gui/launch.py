"""Starting the window, or saying why there can be none."""

from __future__ import annotations

import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from engine.cli import dispatch
from engine.cli.parser import Parser

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

    from gui.window import Window

FIRST_DEMO = "fatigue"
_SWITCH_SECONDS = 0.0005
# Once the start screen has been painted.
_LOAD_AHEAD_MS = 100


def launch(argv: Sequence[str]) -> int:
    command = argv[0] if argv else "open"
    parser = Parser(prog=f"riserscope {command}", description=f"{dispatch.WINDOW_SUMMARIES[command]}.")
    parser.set_defaults(files=[], demo=None)
    if command == "demo":
        parser.add_argument("demo", metavar="NAME", nargs="?", default=FIRST_DEMO, help="Which demo.")
    else:
        parser.add_argument(
            "files", metavar="FILE", nargs="*", type=Path, help="Records, a setup or a project."
        )
    arguments = parser.parse_args(argv[1:])
    if reason := why_no_window():
        print(f"riserscope: there is no window, because {reason}.", file=sys.stderr)
        if arguments.demo:
            return dispatch.print_demo(arguments.demo)
        print("The commands work without one; see 'riserscope --help'.", file=sys.stderr)
        return dispatch.BAD_INPUT
    return _run_window(arguments.files, arguments.demo)


def why_no_window() -> str:
    """Qt aborts the process when it cannot reach a screen, so the usual causes are looked for first."""
    chosen = os.environ.get("QT_QPA_PLATFORM", "xcb") not in ("", "xcb")
    if sys.platform.startswith("linux") and not chosen and not os.environ.get("WAYLAND_DISPLAY"):
        display = os.environ.get("DISPLAY")
        if not display:
            return "there is no display (neither DISPLAY nor WAYLAND_DISPLAY is set)"
        if not _x_server_answers():
            return f"the display {display} cannot be reached"
    return why_no_qt()


def why_no_qt() -> str:
    try:
        import PySide6.QtWidgets  # noqa: F401
    except ImportError as error:
        return f"Qt cannot be loaded ({error}); packaging/bootstrap.py installs the libraries that it needs"
    return ""


def _x_server_answers() -> bool:
    import ctypes

    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return False
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    answers = xcb.xcb_connection_has_error(connection) == 0
    xcb.xcb_disconnect(connection)
    return bool(answers)


def create_application() -> QApplication:
    from PySide6.QtWidgets import QApplication

    from gui.jobs import MainThreadCollector

    if isinstance(existing := QApplication.instance(), QApplication):
        return existing
    application = QApplication(["riserscope"])
    application.setApplicationName("RiserScope")
    application.setStyle("Fusion")
    MainThreadCollector(application)
    return application


def _run_window(files: Sequence[Path], demo: str | None) -> int:
    from PySide6.QtCore import QTimer

    window = open_window()
    QTimer.singleShot(0, lambda: window.files.open_demo(demo) if demo else window.files.open_paths(files))
    return create_application().exec()


def open_window() -> Window:
    """The window on the screen, with the log and the report of faults in place."""
    from PySide6.QtCore import QTimer

    from engine.core.folders import user_folder
    from gui import dialogs

    application = create_application()
    from gui.page_stack import load_ahead
    from gui.window import Window

    log = RotatingFileHandler(
        user_folder("logs") / "riserscope.log", maxBytes=1 << 20, backupCount=2, encoding="utf-8"
    )
    logging.basicConfig(handlers=[log], format="%(asctime)s %(name)s %(message)s")
    window = Window()
    shown: set[str] = set()

    def report_fault(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        logging.error("A fault in the window", exc_info=(kind, error, trace))
        # A fault in painting would otherwise open a box for every frame.
        if repr(error) not in shown:
            shown.add(repr(error))
            dialogs.show_error(window, error)

    sys.excepthook = report_fault
    if sys.platform == "darwin":
        application.installEventFilter(window)
    signal.signal(signal.SIGINT, lambda *_: window.close())
    window.show()
    # What is loaded by now lives as long as the program, so collections need not look at it.
    gc.freeze()
    # The window's thread waits this long for a job's each time that it needs the interpreter back.
    sys.setswitchinterval(_SWITCH_SECONDS)
    QTimer.singleShot(_LOAD_AHEAD_MS, window, lambda: load_ahead(window))
    return window
