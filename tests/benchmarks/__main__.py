"""Run the benchmarks, and write docs/performance.md after each.

Each runs in a process of its own. Named ones replace their own rows, and the others' stay.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date
from pathlib import Path

import psutil

from tests.benchmarks import page
from tests.benchmarks.timing import ROWS_FILE

PATIENCE = 25 * 60
"""Seconds, after which a benchmark is taken to hang."""


def command_for(name):
    command = [sys.executable, "-m", f"{__package__}.bench_{name}"]
    if sys.platform.startswith("linux") and not os.environ.get("DISPLAY") and shutil.which("xvfb-run"):
        return ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24", *command]
    return command


def stop(process):
    with suppress(psutil.NoSuchProcess):
        for each in (*process.children(recursive=True), process):
            with suppress(psutil.NoSuchProcess):
                each.kill()


def run(command, patience=PATIENCE):
    """The rows that a benchmark reported, however it ended, and what went wrong."""
    with tempfile.TemporaryDirectory() as folder:
        (rows := Path(folder, "rows.jsonl")).touch()
        process = psutil.Popen(command, cwd=page.ROOT, env=os.environ | {ROWS_FILE: str(rows)})
        try:
            problem = "It failed before its end." if process.wait(patience) else ""
        except psutil.TimeoutExpired:
            problem = f"It was stopped after {patience / 60:.0f} minutes."
        finally:
            stop(process)
        return [json.loads(line) for line in rows.read_text(encoding="utf-8").splitlines()], problem


def main():
    parser = argparse.ArgumentParser(prog=page.COMMAND, description=__doc__)
    parser.add_argument("names", metavar="NAME", nargs="*", help=f"Of {', '.join(page.names())}.")
    parser.add_argument(
        "--skip", metavar="NAME", nargs="+", default=[], help="Keep the rows that these have."
    )
    arguments = parser.parse_args()
    if unknown := {*arguments.names, *arguments.skip} - set(page.names()):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    failed = []
    for name in (name for name in arguments.names or page.names() if name not in arguments.skip):
        print(f"\n{name}", flush=True)
        began = time.monotonic()
        rows, problem = run(command_for(name))
        result = {
            "date": date.today().isoformat(),
            "machine": page.machine(),
            "problem": problem,
            "rows": rows,
        }
        page.store(page.stored() | {name: result})
        print(f"{name} took {time.monotonic() - began:.0f} s. {problem}", flush=True)
        failed += [name] * bool(problem)
    return f"\nThese did not finish: {' '.join(failed)}" if failed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("\nInterrupted. The benchmarks that had ended are on the page.")
