"""The accuracy of reconstruction: on the measured Gulf Stream record, and on simulated 38 m risers.

Half of the risers come from `tests/reconstruct/wake.py`, which shares no code with the program, and half
from the program's own simulator.
"""

import sys
from pathlib import Path

import numpy as np

from engine.analyses import Inputs
from engine.core import Setup
from engine.core.progress import Progress
from engine.io import read_record, read_setup
from engine.reconstruct.uncertainty import BAND_SIGMAS, calibration, size_spread
from engine.simulate import Settings, simulate
from tests.benchmarks.timing import report
from tests.reconstruct import wake
from tests.reconstruct.risers import UNITS, damage_per_year, inputs_of, run, watched

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
RATE = 400
# The current in m/s at either end.
CURRENTS = ((0.0, 0.9), (0.3, 1.2), (1.6, 0.0), (0.4, 1.8))
# Each leaves a gap of 11 m to 13 m.
EIGHTS = ([0, 3, 5, 8, 9, 11, 21, 23], [0, 4, 7, 15, 17, 19, 21, 23], [0, 2, 4, 6, 12, 16, 20, 23])
ACCELEROMETERS = np.array([4.1, 8.7, 12.1, 17.4, 20.9, 26.0, 29.2, 34.0])


class OwnSimulation:
    riser = wake.NDP

    def __init__(self, speeds, positions):
        self._rows = {(kind, z): n for n, (kind, z) in enumerate((k, z) for k in UNITS for z in positions)}
        setup = {
            "riser": {**self.riser, "damping_ratio": 0.003},
            "water": {"density": 1000},
            "current": {"position": [0, 38], "speed": speeds},
            "sensor": [
                {"channel": n + 1, "kind": kind, "position": z, "unit": UNITS[kind]}
                for (kind, z), n in self._rows.items()
            ],
        }
        settings = Settings(duration=15, sample_rate=RATE)
        self._channels = simulate(Setup.create(setup), settings, summary=False).record.channels

    def read(self, kind, positions):
        return np.array([self._channels[self._rows[kind, z]].read() for z in positions])


def gulf_stream():
    folder = DATA / "gulf-stream"
    result = run(Inputs(read_record(folder / "strain.csv"), read_setup(folder / "setup.toml")))
    for name, found in result.motion.validations.items():
        default = name == result.motion.method
        figure = f"{found.within_two:.1%}, {found.median_factor:.2f}"
        verdict = ("90%", found.within_two >= 0.9) if default else ()
        report(f"Gulf Stream, {name}: within 2, median factor", figure, *verdict)
    errors = result.motion.validations["kriging"].size_errors
    spread = size_spread(result.motion.field, result.motion.fit.kriging.left_out(Progress()))
    held = np.abs(errors) <= BAND_SIGMAS * spread * calibration(errors, spread)
    report("Gulf Stream: left-out gauges in kriging's band", f"{held.mean():.0%}")


def errors_of(truth, layout, between, damage, displacement):
    values, setup = watched(truth, layout, noise=0.02, density=1000.0)
    result = run(inputs_of(values, setup, RATE), at=between)
    misses, (low, high) = np.abs(np.log(result.damage_per_year / damage)), result.damage_band
    return (
        np.exp(misses.max()),
        np.exp(np.median(misses)),
        result.damage_per_year.max() / damage.max(),
        np.abs(result.along.displacement_rms - displacement).max() / displacement.max(),
        np.mean((low <= damage) & (damage <= high)),
        result.motion.method == "kriging",
    )


def simulated():
    gauges = np.loadtxt(DATA / "ndp" / "cf_strain_positions.csv", skiprows=1)
    between = np.linspace(gauges[0], gauges[-1], 100)
    layouts = [("24 gauges", {"strain": gauges}), *(("8 gauges", {"strain": gauges[n]}) for n in EIGHTS)]
    layouts.append(("8 accelerometers", {"acceleration": ACCELEROMETERS}))
    layouts.append(("8 of each", {"strain": gauges[EIGHTS[0]], "acceleration": ACCELEROMETERS}))
    found = {name: [] for name, _ in layouts}
    for seed, speeds in enumerate(CURRENTS, 10):
        positions = np.unique(np.r_[gauges, between, ACCELEROMETERS])
        for truth in (
            wake.simulate(*speeds, seed=seed, duration=15, lead_in=6),
            OwnSimulation(speeds, positions),
        ):
            damage = damage_per_year(truth.read("strain", between), RATE)
            displacement = truth.read("displacement", between).std(axis=1)
            for name, layout in layouts:
                found[name].append(errors_of(truth, layout, between, damage, displacement))
                print(speeds, type(truth).__name__, name, np.round(found[name][-1], 2), file=sys.stderr)
    for name, rows in found.items():
        summarise(name, np.array(rows).T)


def summarise(name, columns):
    worst, median, hot, displacement, held, kriging = columns
    dense, sparse = name == "24 gauges", name == "8 gauges"
    for what, values, target, met in (
        ("worst error factor", worst, "1.5" * dense, worst <= 1.5),
        ("median error factor", median, "1.5" * sparse, median < 1.5),
        ("hot spot over the truth", hot, "0.6 to 2" * sparse, (hot >= 0.6) & (hot <= 2)),
        ("displacement error over its peak", displacement, "0.15" * dense, displacement <= 0.15),
    ):
        figure = f"{values.min():.2f}, {np.median(values):.2f}, {values.max():.2f}"
        verdict = (f"{target}: {met.sum()} of {len(met)} runs", met.all()) if target else ()
        report(f"{name}: {what}", figure, *verdict)
    report(f"{name}: truth in the band", f"{held.mean():.0%}", "85% to 95%", 0.85 <= held.mean() <= 0.95)
    report(f"{name}: kriging chosen", f"{kriging.sum():.0f} of {len(kriging)}")


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit("the measured data in ../shared is not here")
    gulf_stream()
    print("Simulated runs: the least, the median and the greatest")
    simulated()
