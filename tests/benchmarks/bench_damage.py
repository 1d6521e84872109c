"""The time to a verdict for 70 gauges and 120 s, as a whole command: python -m tests.benchmarks.bench_damage

Sheared flow is the slow case, because it has the most shapes.
"""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from engine.io import write_record, write_setup
from tests.benchmarks.timing import best_of, report
from tests.damage import rig as rigs
from tests.damage.trials import BASELINE_CURRENTS, Installation, Loss, by_differences

MAIN = Path(__file__).parents[2] / "main.py"


def command(folder, *arguments):
    whole = [sys.executable, MAIN, *arguments, "--setup", "setup.toml", "--json"]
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
    for label, baseline, target in (("five records", healthy, 10), ("saved baseline", ["saved.json"], 2)):
        verdict = partial(command, folder, "damage", "flawed.h5", "--baseline", *baseline)
        seconds = best_of(verdict, 1 if target > 2 else 3)
        report(f"damage, {name} flow, {label}", f"{seconds:.2f} s", f"{target} s", seconds <= target)
    report(f"damage, {name} flow, verdict", verdict()["verdict"], "damage")


if __name__ == "__main__":
    for flow, riser in (("uniform", rigs.UNIFORM), ("sheared", rigs.SHEARED)):
        with tempfile.TemporaryDirectory() as temporary:
            measure(flow, riser, Path(temporary))
