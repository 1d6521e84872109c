"""Speed and memory of the simulator. Times are of whole runs: set-up, lead-in, record and summary."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

from engine.analyses.base import Inputs
from engine.analyses.simulate import ANALYSIS, SimulateParameters
from engine.simulate import Settings, simulate
from tests.benchmarks.timing import best_of, report
from tests.simulate.risers import delta_flume, gulf_stream


def seconds(setup, **settings):
    return best_of(partial(simulate, setup, Settings(**settings)), 2)


def peak_megabytes(duration):
    with tempfile.TemporaryDirectory() as folder:
        parameters = SimulateParameters(duration=duration, stations=20, out=Path(folder, "run.h5"))
        tracemalloc.start()
        ANALYSIS.run(Inputs(setup=delta_flume()), parameters)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak / 1e6


def main():
    for name, setup, target in (
        ("Delta Flume case 6", delta_flume(), 20),
        ("Gulf Stream pipe", gulf_stream(), 5),
    ):
        speed = 60 / seconds(setup, duration=60)
        report(
            f"{name}, 60 s, finite elements",
            f"{speed:.0f}x real time",
            f"at least {target}x",
            speed >= target,
        )
        report(
            f"{name}, 60 s, finite differences",
            f"{60 / seconds(setup, duration=60, method='fdm'):.0f}x real time",
        )
    tensioned = delta_flume(top_tension=405, top_stiffness=38e3)
    speed = 60 / seconds(tensioned, duration=60)
    report(
        "Delta Flume with a tensioner (Newton), 60 s", f"{speed:.0f}x real time", "at least 20x", speed >= 20
    )
    ratio = seconds(delta_flume(), elements=2000) / seconds(delta_flume(), elements=200)
    report("Ten times the elements", f"{ratio:.1f}x the time", "about 10x", ratio < 13)
    ratio = seconds(delta_flume(), duration=2000) / seconds(delta_flume(), duration=200)
    report("Ten times the duration", f"{ratio:.1f}x the time", "about 10x", ratio < 13)
    peak_megabytes(1)
    short, long = peak_megabytes(600), peak_megabytes(6000)
    report(
        "Peak memory, 40 channels to HDF5, 600 s and 6000 s",
        f"{short:.0f} and {long:.0f} MB",
        "no growth",
        long < 1.2 * short,
    )


if __name__ == "__main__":
    main()
