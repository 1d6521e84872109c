"""How soon the program answers from a checkout, and how smoothly it pans by a plot's width in 60 frames.

It needs a real or virtual screen, and xdotool, to see the window appear.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import best_of, report
from tests.benchmarks.whole_process import COMMAND, ROOT

GULF = ROOT.parent / "shared" / "data" / "gulf-stream"
CASE = (GULF / "strain.csv", "--setup", GULF / "setup.toml")


def seconds_of(*command, **environment):
    start = time.perf_counter()
    subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
    return time.perf_counter() - start


def until_shown(program):
    """From the start of the process until the X server shows its window."""
    start = time.perf_counter()
    with subprocess.Popen(program, stderr=subprocess.DEVNULL) as child:
        search = ["xdotool", "search", "--onlyvisible", "--pid", str(child.pid)]
        while subprocess.run(search, capture_output=True, check=False).returncode and child.poll() is None:
            time.sleep(0.03)
        taken = time.perf_counter() - start
        assert child.poll() is None, "the window did not open"
        child.kill()
    return taken


def commands(program, folder):
    os.environ["RISERSCOPE_HOME"] = str(folder)
    taken = best_of(lambda: seconds_of(*program, "--help"))
    report("`--help`", f"{taken:.2f} s", "0.5 s", taken < 0.5)
    if shutil.which("xdotool") and os.environ.get("DISPLAY"):
        taken = min(until_shown(program) for _ in range(3))
        report("The window shows, from a warm start", f"{taken:.2f} s", "2 s", taken < 2)
    if GULF.is_dir():
        cache = {"XDG_CACHE_HOME": tempfile.mkdtemp(dir=folder)}
        if len(program) > 1:
            cache["NUMBA_CACHE_DIR"] = cache["XDG_CACHE_HOME"]
        first, second = (seconds_of(*program, "fatigue", *CASE, **cache) for _ in range(2))
        report("The Gulf Stream life", f"{second:.1f} s")
        report("More for the very first analysis", f"{first - second:.1f} s", "3 s", first - second < 3)
        taken = min(seconds_of(*program, "report", *CASE, "--out", folder / "a.pdf") for _ in range(2))
        report("The Gulf Stream report", f"{taken:.1f} s", "15 s", taken < 15)


def panning():
    from engine.analyses import Inputs
    from engine.core.progress import Progress
    from engine.core.record import Record
    from gui.launch import create_application

    application = create_application()
    from gui.widgets.time_traces import TimeTraces, build_envelopes
    from gui.workspace import Workspace

    random = np.random.default_rng(0)
    values = np.sin(np.arange(1_000_000) * 0.01) + 0.3 * random.standard_normal((64, 1_000_000))
    traces = Inputs(Record.from_array(values, sample_rate=1000.0)).measurement().traces
    workspace = Workspace()
    view = TimeTraces(workspace)
    view.resize(1000, 560)
    view.show()
    view.set_traces(traces, build_envelopes(traces, Progress()))
    for span in (400, 20, 0.5):
        view.show_all()
        view.view.setXRange(0, span, padding=0)
        application.processEvents()

        def pan(span=span):
            view.view.setXRange(0, span, padding=0)
            # A brisk drag: the plot's width in two seconds.
            for _ in range(60):
                view.view.translateBy(x=span / 60)
                view.canvas.viewport().repaint()

        rate = 60 / best_of(pan, 2)
        report(
            f"Panning 64 × 1,000,000 samples, {span} s in view",
            f"{rate:.0f} frames a second",
            "30",
            rate >= 30,
        )


def main():
    with tempfile.TemporaryDirectory() as folder:
        commands(COMMAND, Path(folder))
        if not os.environ.get("DISPLAY") and sys.platform.startswith("linux"):
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
        panning()


if __name__ == "__main__":
    main()
