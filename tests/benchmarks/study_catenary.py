"""The catenary reconstruction against MoorDyn: `python -m tests.benchmarks.study_catenary [--store]`.

It takes about three minutes. `--store` renews the sample of MoorDyn's output that the tests use.
"""

import argparse

import numpy as np

from tests.hydro.moordyn_peer import CASES, SAMPLE, reconstruct, simulate_case


def report(runs):
    print("\ncase        noise  stations  largest amplitude  worst station  largest velocity  quasi-static")
    for name, run in runs.items():
        true = np.ptp(run["normal"], axis=1) / 2
        speed = np.ptp(np.gradient(run["normal"], 1 / run["rate"], axis=1), axis=1).max() / 2
        for noise in (0.0, 0.1):
            errors = []
            for seed in range(5 if noise else 1):
                values = reconstruct(name, run, noise=noise, seed=seed).values()
                found = values["displacement_amplitude_m"]
                errors.append(
                    [
                        found.max() / true.max() - 1,
                        np.abs(found - true).max() / true.max(),
                        values["velocity_amplitude_m_per_s"].max() / speed - 1,
                        values["quasi_static_amplitude_m"].max() / true.max() - 1,
                    ]
                )
            worst = "".join(f"{max(column, key=abs):18.1%}" for column in np.transpose(errors))
            print(f"{name:11} {noise:4.0%} {25 - len(values['left_out_m']):9}{worst}")
        print(f"{'':11} MoorDyn's line shortens by up to {1000 * max(float(run['shortening']), 0):.0f} mm")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", action="store_true")
    store = parser.parse_args().store
    simulated = {name: simulate_case(name) for name in CASES}
    report(simulated)
    if store:
        cycle = {
            f"{name} {key}": simulated[name][key][:, -100::2].astype(np.float32)
            for name in ("small", "medium", "large")
            for key in ("channels", "normal")
        }
        np.savez_compressed(SAMPLE, **cycle)
