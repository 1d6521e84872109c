"""RiserScope's one entry point: no arguments opens the window, and a command runs without one."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn


def main(argv: Sequence[str] | None = None) -> int:
    from engine.cli import dispatch

    # The matrices are small, so BLAS's threads mostly wait, and on a busy machine slow work several times.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for pydantic's plugins means reading every installed package's metadata.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments or arguments[0] in dispatch.WINDOW_SUMMARIES:
        from gui.launch import launch

        return launch(arguments)
    if arguments[0] in dispatch.DRAWING_SUMMARIES:
        from gui.offscreen import run

        return run(arguments)
    return dispatch.run(arguments)


def run_program() -> NoReturn:
    """`main` as a whole process, without the collections that slow its imports and its exit by a quarter."""
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    run_program()
