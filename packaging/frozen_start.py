"""Where the frozen application starts."""

import multiprocessing
import os
import sys
from pathlib import Path

import frozen_settings

if __name__ == "__main__":
    os.environ.update(frozen_settings.numba_environment())
    # Programs that this one opens, such as a PDF viewer, must not load the bundled libraries.
    if sys.platform.startswith("linux"):
        os.environ.pop("LD_LIBRARY_PATH", None)
        if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", ""):
            os.environ["LD_LIBRARY_PATH"] = original
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"
    # On Windows, the program without a console has no standard streams.
    sys.stdout = sys.stdout or Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    sys.stderr = sys.stderr or Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115

    # A batch's workers are this program too.
    multiprocessing.freeze_support()

    from main import run_program

    run_program()
