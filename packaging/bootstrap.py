"""Set RiserScope up on a machine that has only Python, then open the demo, check it or build it.

    python packaging/bootstrap.py         open the window on the demo
    python packaging/bootstrap.py test    run ruff, mypy, import-linter and pytest
    python packaging/bootstrap.py build   make the frozen application and its installers, in dist

It uses the standard library alone.
"""

from __future__ import annotations

import argparse
import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
LOCK = ROOT / "requirements.lock"
STAMP = VENV / "riserscope-installed"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# What Qt loads on Linux, with its package on Debian and Ubuntu, and on Fedora and its relatives.
QT_LIBRARIES = {
    "libEGL.so.1": ("libegl1", "mesa-libEGL"),
    "libGL.so.1": ("libgl1", "mesa-libGL"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
}
FONTS = ("fonts-dejavu-core", "dejavu-sans-fonts")
CHECKS = (
    ("-m", "ruff", "check", "."),
    ("-m", "ruff", "format", "--check", "--quiet", "."),
    ("-m", "mypy"),
    ("-c", "from importlinter.cli import lint_imports_command as lint; lint()"),
)
TESTS = ("-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4", "--dist", "loadfile")


def say(text: str) -> None:
    print(f"bootstrap: {text}", file=sys.stderr, flush=True)


def succeeds(*command: str | Path, quiet: bool = False) -> bool:
    """Set-up talks on standard error, which leaves standard output to the result."""
    output = subprocess.DEVNULL if quiet else sys.stderr
    try:
        return subprocess.run(command, cwd=ROOT, stdout=output, stderr=output, check=False).returncode == 0
    except OSError:
        return False


def missing_packages(debian: bool) -> list[str]:
    def loads(library: str) -> bool:
        try:
            ctypes.CDLL(library)
        except OSError:
            return False
        return True

    missing = [packages for library, packages in QT_LIBRARIES.items() if not loads(library)]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append(FONTS)
    return list(dict.fromkeys(packages[0 if debian else 1] for packages in missing))


def install_system_packages(packages: list[str], purpose: str) -> None:
    """A failure is reported and not fatal: the commands need none of these."""
    if shutil.which("apt-get"):
        apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        steps = [[*apt, "update"], [*apt, "install", "-y", "--no-install-recommends", *packages]]
    else:
        steps = [["dnf", "install", "-y", "-q", *packages]]
    as_root = [] if hasattr(os, "geteuid") and os.geteuid() == 0 else ["sudo"]
    if as_root and not sys.stdin.isatty():
        as_root.append("-n")
    say(f"installing {purpose}{' with sudo' if as_root else ''}: {' '.join(packages)}")
    # One unreachable source fails the update, though the install may still work.
    outcomes = [succeeds(*as_root, *step) for step in steps]
    if not outcomes[-1]:
        say("that failed. Install those packages, or your system's equivalents, as an administrator.")


def create_venv() -> bool:
    def works() -> bool:
        return succeeds(PYTHON, "-m", "pip", "--version", quiet=True)

    if works():
        return True
    say(f"creating {VENV}")
    create = (sys.executable, "-m", "venv", "--clear", VENV)
    if not succeeds(*create, quiet=True) and shutil.which("apt-get"):
        # Debian ships Python without the part that puts pip into an environment.
        install_system_packages(
            [f"python{sys.version_info[0]}.{sys.version_info[1]}-venv"], "Python's venv module"
        )
    return works() or succeeds(*create)


def precompile(*folders: Path) -> None:
    """Quicker than pip's own way: on every core, and without the libraries' tests."""
    unused = r"site-packages.*[/\\](tests|examples)[/\\]"
    succeeds(PYTHON, "-m", "compileall", "-qq", "-j", "0", "-x", unused, *folders, quiet=True)


def install() -> bool:
    if sys.platform.startswith("linux") and (packages := missing_packages(bool(shutil.which("apt-get")))):
        install_system_packages(packages, "the system libraries that Qt needs")
    if not create_venv():
        return False
    wanted = hashlib.sha256(
        LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    ).hexdigest()
    if STAMP.is_file() and STAMP.read_text(encoding="ascii") == wanted:
        return True
    say(f"installing the packages of {LOCK.name}; the first time, this takes a few minutes")
    pip = (PYTHON, "-m", "pip", "install", "-q", "--disable-pip-version-check", "--no-deps", "--no-compile")
    if not (succeeds(*pip, "--require-hashes", "-r", LOCK) and succeeds(*pip, "--editable", ROOT)):
        return False
    precompile(VENV)
    STAMP.write_text(wanted, encoding="ascii")
    return True


def run_checks() -> int:
    # Tests run side by side, so each keeps to one core.
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    # The tests spend part of their time waiting, which the other checks fill. Those speak afterwards.
    with subprocess.Popen([PYTHON, *TESTS], cwd=ROOT, env=environment) as tests:
        checks = [
            subprocess.run([PYTHON, *check], cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
            for check in CHECKS
        ]
    sys.stdout.buffer.write(b"".join(check.stdout for check in checks))
    return int(any(process.returncode for process in checks) or tests.returncode != 0)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("task", nargs="?", choices=("demo", "test", "build"), default="demo")
    task = parser.parse_args().task
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what meets an older Python
        say(f"RiserScope needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
        return 2
    if not install():
        say("the set-up failed, for the reason above.")
        return 1
    precompile(ROOT / "engine", ROOT / "gui")
    if task == "test":
        return run_checks()
    script = [ROOT / "packaging" / "build.py"] if task == "build" else [ROOT / "main.py", "demo"]
    return subprocess.run([PYTHON, *script], check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
