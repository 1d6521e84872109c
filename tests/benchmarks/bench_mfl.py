"""Inspecting 1 km at 1 mm steps on 32 channels with the command, and panning its map in the window."""

import json
import os
import tempfile
import time
from pathlib import Path

import numpy as np

from engine.analyses import mfl_calibrate, mfl_inspect
from engine.analyses.base import Inputs
from engine.io import read_record, write_record, write_setup
from engine.mfl import Flaw, Tool, synthetic_scan
from tests.benchmarks.timing import report
from tests.benchmarks.whole_process import COMMAND, run_measured
from tests.mfl.fields import errors, known, reference_flaws

LENGTH = 1000.0
TOOL = Tool(axial_channels=32, radial_channels=0)


def prepare(folder):
    random = np.random.default_rng(0)
    flaws = []
    for start in np.arange(2.0, LENGTH - 2, 4.0):
        shape = random.uniform(0.05, 0.4), random.uniform(0.05, 0.6), random.uniform(0, 360)
        flaws.append(Flaw(start, start + shape[0], shape[1], shape[2], random.choice([60, 120, 360])))
    welds = [Flaw(start, start + 0.015, -0.5) for start in np.arange(12.5, LENGTH, 12.0)]
    write_record(synthetic_scan(LENGTH, flaws + welds, tool=TOOL), folder / "scan.h5")
    write_setup(TOOL.setup(), folder / "setup.toml")
    reference = synthetic_scan(2.5, reference_flaws(), tool=TOOL, seed=1)
    parameters = mfl_calibrate.CalibrateParameters(defect=known(reference_flaws()), out=folder / "tool.json")
    mfl_calibrate.ANALYSIS.run(Inputs(reference, TOOL.setup()), parameters)
    return flaws


def run_command(folder):
    files = [folder / "scan.h5", "--setup", folder / "setup.toml", "--calibration", folder / "tool.json"]
    return run_measured([*COMMAND, "mfl", "inspect", *files, "--json"])


def pan(result):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PySide6.QtWidgets import QApplication

    from gui.pages.wall_thickness.plots import MapView, TraceView

    application = QApplication([])
    view, trace, scan = MapView(), TraceView(), result.unrolled.scan
    view.link(trace)
    view.set_result(result, None)
    trace.set_traces(scan, "Field", [("axial", scan.axial[0])])
    for plot in (view, trace):
        plot.resize(900, 220)
        plot.show()
    for span in (2.0, 50.0, 900.0):
        frames = []
        for start in np.linspace(0, min(LENGTH - span, 3 * span), 60):
            before = time.perf_counter()
            view.show_span(start, start + span)
            application.processEvents()
            application.processEvents()
            frames.append(time.perf_counter() - before)
        rate = 1 / np.mean(frames[5:])
        report(
            f"Panning map and trace, {span:g} m in view",
            f"{rate:.0f} frames a second",
            "30 frames a second",
            rate >= 30,
        )


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flaws = prepare(folder)
        seconds, _, peak, output = min(run_command(folder) for _ in range(2))
        report("The whole `mfl inspect` command", f"{seconds:.1f} s", "10 s", seconds <= 10)
        report("Its peak memory", f"{peak / 1e6:.0f} MB", "1,000 MB", peak < 1e9)
        called = len(json.loads(output)["defects"])
        report("Defects called", str(called), str(len(flaws)), called == len(flaws))
        parameters = mfl_inspect.InspectParameters(calibration=folder / "tool.json")
        result = mfl_inspect.ANALYSIS.run(Inputs(read_record(folder / "scan.h5"), TOOL.setup()), parameters)
        worst = np.abs(errors(flaws, result.inspection.calls)[0][:, 0]).max()
        report("The largest error of depth", f"{worst * 1e3:.3f} mm", "0.1 mm", worst <= 1e-4)
        pan(result)
        del result


if __name__ == "__main__":
    main()
