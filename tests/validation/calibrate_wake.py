"""Calibrate the default wake model on the Delta Flume cases: `python -m tests.validation.calibrate_wake`.

Three constants are free, and the same for every case: the Strouhal number, the lift coefficient and the
growth of drag. The best point of a grid belongs in `engine.simulate.wake.CALIBRATED`. With `--report` the
search is left out, and only the present constants are compared with the measurements.
"""

import argparse
import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.simulate import Settings
from engine.simulate.plan import Problem, make_plan
from engine.simulate.run import run_plan
from engine.simulate.wake import CALIBRATED, HUANG
from tests.simulate.risers import DELTA_DIAMETER, delta_flume_cases, gulf_stream, ndp

GRID = {
    "strouhal": (0.17, 0.1725, 0.175),
    "lift": (0.85, 0.9, 0.95),
    "fluctuating_drag": (2.0, 2.5, 3.0, 3.5),
}
MEASURED = ("dominant_cf_mode", "max_cf_disp_D", "max_il_mean_D", "max_il_dyn_D")
# Largest RMS over diameter at eight accelerometers, from table 2 of Shi, Manuel and Tognarelli (2018).
NDP_TESTS = {2120: (1.4, 1.4, 0.44), 2150: (1.7, 1.7, 0.40), 2350: (0, 0.7, 0.42), 2420: (0, 1.4, 0.37)}


def respond(setup, wake, **settings):
    return run_plan(make_plan(Problem.of(setup, Settings(**settings), wake))).response


def compare(cases, wake, **settings):
    """Simulated and measured values, each of shape (cases, MEASURED)."""
    simulated = []
    for setup, _ in cases:
        response = respond(setup, wake, **settings)
        lengths = (response.cross_flow.amplitude, response.in_line.mean, response.in_line.amplitude)
        simulated.append([response.cross_flow.dominant_mode, *(x.max() / DELTA_DIAMETER for x in lengths)])
    return np.array(simulated), np.array([[row[key] for key in MEASURED] for _, row in cases])


def misfit(simulated, measured):
    """An amplitude or an offset that is 25% out counts 1, and a wrong mode 4."""
    errors = np.log(simulated[:, 1:3] / measured[:, 1:3]) / np.log(1.25)
    return 4 * np.sum((simulated[:, 0] - measured[:, 0]) ** 2) + np.sum(errors**2)


def search(cases):
    scores = {}
    for values in itertools.product(*GRID.values()):
        wake = replace(CALIBRATED, **dict(zip(GRID, values, strict=True)))
        scores[values] = np.mean([misfit(*compare(cases, wake, duration=8, seed=seed)) for seed in range(4)])
    print("misfit", *GRID)
    for values in sorted(scores, key=scores.get)[:8]:
        print(f"{scores[values]:6.2f}", *values)


def report(cases):
    for name, wake in (("calibrated", CALIBRATED), ("huang", HUANG)):
        simulated, measured = compare(cases, wake)
        print(f"\n{name}, simulated / measured:", *MEASURED)
        for ours, theirs in zip(simulated, measured, strict=True):
            print("  ".join(f"{a:5.2f} / {b:5.2f}" for a, b in zip(ours, theirs, strict=True)))
        exact, close = simulated[:, 0] == measured[:, 0], np.abs(simulated[:, 1] / measured[:, 1] - 1) <= 0.25
        print(f"exact modes {exact.sum()} of 9, amplitudes within 25% {close.sum()} of 9")
    print("\nother risers: f D / U, mean and largest RMS / D, measured largest RMS / D")
    others = {f"NDP {test}": (ndp(slow, fast), rms) for test, (slow, fast, rms) in NDP_TESTS.items()}
    for name, (setup, rms) in (others | {"Gulf Stream": (gulf_stream(), "-")}).items():
        plane, diameter = respond(setup, CALIBRATED).cross_flow, setup.riser.outer_diameter
        std = plane.std / diameter
        strouhal = plane.frequency * diameter / max(setup.current.speed)
        print(f"{name:12} {strouhal:.3f} {std.mean():.2f} {std.max():.2f} {rms}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[3] / "shared")
    parser.add_argument("--report", action="store_true")
    arguments = parser.parse_args()
    delta = delta_flume_cases(arguments.shared)
    if not arguments.report:
        search(delta)
    report(delta)
