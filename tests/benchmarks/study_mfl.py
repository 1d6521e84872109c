"""Sizing on random tools under six field models: python -m tests.benchmarks.study_mfl [TOOLS_PER_MODEL]"""

import sys

import numpy as np

from tests.mfl.fields import MODELS, errors, trial

FIRST_SEED = 7000


def main(tools="5"):
    print("model      defects missed false  depth rms, worst (mm)  worst end (mm)  past target  within ±")
    for model in MODELS:
        rows, false_calls = [], 0
        for seed in range(FIRST_SEED, FIRST_SEED + int(tools)):
            _, flaws, corroded, sound = trial(model, seed)
            wrong, extra = errors(flaws, corroded.calls)
            rows.append(wrong)
            false_calls += extra + len(sound.calls)
        depth, end, stated = 1e3 * np.abs(np.concatenate(rows)).T
        print(
            f"{model:<10} {len(depth):7} {np.isnan(depth).sum():6} {false_calls:5} "
            f"{np.sqrt(np.nanmean(depth**2)):10.3f} {np.nanmax(depth):11.3f} {np.nanmax(end):15.1f} "
            f"{np.sum((depth > 0.1) | (end > 10)):12} {np.mean(depth <= stated):9.0%}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
