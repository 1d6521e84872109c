"""The whole `damage` command, for 70 gauges and 120 s of the simulated Gulf Stream pipe.

Sheared flow is the slow case, because it has the most shapes.
"""

import json
import subprocess
import tempfile
import time
from pathlib import Path

from engine.io import write_record, write_setup
from tests.benchmarks.timing import report
from tests.benchmarks.whole_process import COMMAND
from tests.damage import rig as rigs
from tests.damage.trials import BASELINE_CURRENTS, Installation, Loss, by_differences


def command(folder, *arguments):
    whole = [*COMMAND, *arguments, "--setup", "setup.toml", "--json"]
    return json.loads(subprocess.run(whole, cwd=folder, capture_output=True, check=True).stdout)


def measure(name, rig, folder):
    clean = {f"healthy{n}.h5": by_differences(rig, c, (), n) for n, c in enumerate(BASELINE_CURRENTS)}
    healthy = list(clean)
    clean["flawed.h5"] = by_differences(rig, 0.85, [Loss(rig.gauges[30], rig.spacing, wall=0.5)], 9)
    gauges = Installation(rig, (), 0)
    write_setup(gauges.setup, folder / "setup.toml")
    for file, strain in clean.items():
        write_record(gauges.record(strain), folder / file)
    command(folder, "baseline", *healthy, "--out", "saved.json")
    for label, baseline, target, tries in (
        ("five records", healthy, 10, 1),
        ("a saved baseline", ["saved.json"], 2, 3),
    ):
        times = []
        for _ in range(tries):
            began = time.perf_counter()
            verdict = command(folder, "damage", "flawed.h5", "--baseline", *baseline)["verdict"]
            times.append(time.perf_counter() - began)
        figure = f"{min(times):.2f} s, for the verdict `{verdict}`"
        report(
            f"Half the wall lost, in {name} flow, against {label}",
            figure,
            f"{target} s",
            min(times) <= target,
        )


if __name__ == "__main__":
    for flow, riser in (("uniform", rigs.UNIFORM), ("sheared", rigs.SHEARED)):
        with tempfile.TemporaryDirectory() as temporary:
            measure(flow, riser, Path(temporary))
