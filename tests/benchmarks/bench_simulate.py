"""Speed and memory of the simulator. Times are of whole runs: set-up, lead-in, record and summary."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

from engine.analyses.base import Inputs
from engine.analyses.simulate import ANALYSIS, SimulateParameters
from engine.simulate import Settings, simulate
from tests.benchmarks.timing import best_of, once, report, report_growth
from tests.simulate.risers import delta_flume, gulf_stream


def seconds(setup, **settings):
    return best_of(partial(simulate, setup, Settings(**settings)), 1)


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
        ("The same with a tensioner", delta_flume(top_tension=405, top_stiffness=38e3), 20),
        ("The Gulf Stream pipe", gulf_stream(), 5),
    ):
        speed = 60 / seconds(setup, duration=60)
        report(
            f"{name}, 60 s by elements", f"{speed:.0f} times real time", f"{target} times", speed >= target
        )
    for name, setup in (("Delta Flume case 6", delta_flume()), ("The Gulf Stream pipe", gulf_stream())):
        report(
            f"{name}, 60 s by differences",
            f"{60 / seconds(setup, duration=60, method='fdm'):.0f} times real time",
        )
    for key, size in (("elements", 200), ("duration", 200)):
        large = once(partial(simulate, delta_flume(), Settings(**{key: 10 * size})))
        report_growth(f"Ten times the {key}", large / seconds(delta_flume(), **{key: size}))
    peak_megabytes(1)
    short, long = peak_megabytes(600), peak_megabytes(3000)
    what = "Peak memory of its arrays, writing 40 channels for 600 s and 3,000 s"
    report(what, f"{short:.0f} and {long:.0f} MB", "No growth: at most 20%", long < 1.2 * short)


if __name__ == "__main__":
    main()
