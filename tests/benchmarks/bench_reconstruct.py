"""Reconstruction: a towing-tank record, one ten times as long, and the Gulf Stream cross-validation."""

import sys
from pathlib import Path

import numpy as np

from engine.analyses import Inputs
from engine.io import read_record, read_setup
from tests.benchmarks.timing import best_of, once, report, report_growth
from tests.benchmarks.whole_process import own_peak
from tests.reconstruct import wake
from tests.reconstruct.risers import inputs_of, run, watched

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
RATE = 1200


def tank_run(response, gauges, samples):
    """The simulated stretch over and over, faded from one repeat into the next, with fresh noise."""
    values, setup = watched(response, {"strain": gauges}, density=1000.0)
    fade = np.linspace(0, 1, RATE)
    values[:, :RATE] = values[:, :RATE] * fade + values[:, -RATE:] * (1 - fade)
    values = np.tile(values[:, :-RATE], samples // (values.shape[1] - RATE) + 1)[:, :samples]
    return values + 0.02 * values.std() * np.random.default_rng(0).standard_normal(values.shape), setup


def main():
    if not DATA.is_dir():
        sys.exit("the measured data in ../shared is not here")
    gauges = np.loadtxt(DATA / "ndp" / "cf_strain_positions.csv", skiprows=1)
    response, at = wake.simulate(0.0, 1.4, duration=12.0, rate=RATE), np.linspace(0.1, 37.9, 200)
    values, setup = tank_run(response, gauges, 72_000)
    short = best_of(lambda: run(inputs_of(values, setup, RATE), at=at), 2)
    report("Damage at 200 positions, from 24 × 72,000 samples", f"{short:.2f} s", "3 s", short <= 3)

    values, setup = tank_run(response, gauges, 720_000)
    long = once(lambda: run(inputs_of(values, setup, RATE), at=at))
    report_growth("Ten times as long", long / short, at_most=12)
    report("Its whole process's peak memory", f"{own_peak() / 1e9:.2f} GB", "2 GB", own_peak() < 2e9)

    record, setup = (
        read_record(DATA / "gulf-stream" / "strain.csv"),
        read_setup(DATA / "gulf-stream" / "setup.toml"),
    )
    seconds = once(lambda: run(Inputs(record, setup), cross_validate=True))
    report("Gulf Stream, all six methods cross-validated", f"{seconds:.1f} s", "20 s", seconds <= 20)


if __name__ == "__main__":
    main()
