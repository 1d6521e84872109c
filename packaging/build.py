"""Make the frozen application, test it, and pack it for this platform. Everything lands in dist."""

from __future__ import annotations

import argparse
import os
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import frozen_settings
import installers
from installers import DIST, FROZEN, HERE, MADE, ROOT

from engine import __version__


def run(*command: str | Path, **environment: str) -> None:
    print("build:", *command, flush=True)
    subprocess.run(command, cwd=ROOT, env=os.environ | environment, check=True)


def make_icons() -> None:
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QImageReader

    from gui.offscreen import start_without_a_screen

    start_without_a_screen()
    for suffix, pixels in ((".ico", 256), (".icns", 512)):
        reader = QImageReader(str(ROOT / "resources" / "icons" / "riserscope.svg"))
        reader.setScaledSize(QSize(pixels, pixels))
        if not reader.read().save(str(MADE / f"riserscope{suffix}")):
            raise SystemExit(f"build: Qt could not write the {suffix} icon")


def compile_kernels() -> None:
    """The self-test calls every kernel, so a crew's first analysis need not wait for the compiler."""
    folder = MADE / "compiled"
    folder.mkdir()
    settings = frozen_settings.numba_environment() | {frozen_settings.COMPILE_INTO: str(folder)}
    run(sys.executable, ROOT / "main.py", "self-test", PYTHONPATH=str(HERE), **settings)
    (folder / frozen_settings.BUILD_ID).write_text(f"{__version__}-{secrets.token_hex(4)}", encoding="ascii")


def freeze() -> None:
    shutil.rmtree(MADE, ignore_errors=True)
    MADE.mkdir(parents=True)
    make_icons()
    compile_kernels()
    places = ("--distpath", DIST, "--workpath", ROOT / "build")
    run(
        sys.executable,
        "-m",
        "PyInstaller",
        "--noconfirm",
        "--log-level",
        "WARN",
        *places,
        HERE / "riserscope.spec",
    )
    shutil.copy(MADE / installers.LICENCES, FROZEN)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-installers", action="store_true", help="Stop at the frozen application.")
    arguments = parser.parse_args()
    freeze()
    run(installers.frozen_program(), "self-test")
    if not arguments.no_installers:
        for path in installers.for_this_platform():
            print(f"build: {path}, {path.stat().st_size / 1e6:.0f} MB", flush=True)


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as failure:
        sys.exit(
            f"build: {Path(failure.cmd[0]).name} failed with status {failure.returncode}, as said above."
        )
