"""Running one of the program's commands in a process of its own.

Reports and the self-test draw, which only a main thread may do, and the window's must stay free.
"""

from __future__ import annotations

import json
import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from engine.cli.dispatch import BAD_INPUT, FOLLOWED
from engine.cli.output import PROGRESS_PREFIX
from engine.core.errors import InputError
from engine.core.progress import Progress

logger = logging.getLogger(__name__)


def program() -> list[str]:
    if getattr(sys, "frozen", False):
        return [sys.executable]
    return [sys.executable, str(Path(__file__).resolve().parents[1] / "main.py")]


def run_command(arguments: Sequence[str | Path], progress: Progress) -> dict[str, Any]:
    """The command's JSON. Cancelling kills it, so it must write only where leftovers do no harm."""
    said: list[str] = []
    step = [0.0, "Starting"]

    def listen(lines: Any) -> None:
        for line in lines:
            if line.startswith(PROGRESS_PREFIX):
                step[:] = line.removeprefix(PROGRESS_PREFIX).rstrip("\n").split(" ", 1)
            else:
                said.append(line.rstrip())

    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(
            [*program(), *map(str, arguments), "--json"],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {FOLLOWED: "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as child:
            listener = threading.Thread(target=listen, args=(child.stderr,))
            listener.start()
            try:
                while listener.is_alive():
                    fraction, message = step
                    progress.update(float(str(fraction)), str(message))
                    listener.join(0.1)
            finally:
                if listener.is_alive():
                    child.kill()
                    listener.join()
        output.seek(0)
        printed = output.read()
    if child.returncode == BAD_INPUT and said:
        raise InputError(said[-1].removeprefix("riserscope: "))
    if any(line.startswith("Traceback") for line in said) or not printed.strip():
        logger.error("The %s command said:\n%s", arguments[0], "\n".join(said))
    if not printed.strip():
        raise RuntimeError(f"the {arguments[0]} command ended with status {child.returncode}")
    return dict(json.loads(printed))
