"""The share of seeded random systems whose modes are all identified, and how often noise gives a mode.

A system passes if every mode with over 0.2% of the energy has its frequency within 0.5%, its damping within
15% and a MAC above 0.98, with at most one spurious mode. Name parts to run only those: decay, ambient, noise.
"""

import sys
from collections import defaultdict

import numpy as np

from engine.modal import identify
from tests.benchmarks.timing import report
from tests.modal.systems import modal_case, random_case, score, triples

# No constant of the method was chosen on these seeds.
FIRST_SEED = 5000
EXCITED = 0.002
FAMILIES = {"Spring chains": random_case, "Drawn modes": modal_case}


def systems(response, count):
    for family, case in FAMILIES.items():
        passes, good = defaultdict(int), defaultdict(list)
        for seed in range(FIRST_SEED, FIRST_SEED + count):
            system, values, rate, shares = case(seed, response)
            found = identify(values, rate, second_opinions=True)
            for method, modes in {"cwmsobi": found.modes, **found.second_opinions}.items():
                errors = score(system, triples(modes))
                passes[method] += errors.passes(shares > EXCITED)
                good[method] += list(errors.good[shares > EXCITED])
        for method, passed in passes.items():
            modes = f"{sum(good[method])} of {len(good[method])} modes"
            report(f"{family}, {response}, {method.upper()}", f"{passed} of {count}", modes)


def noise(count=100):
    rng, alarms = np.random.default_rng(FIRST_SEED), 0
    for _ in range(count):
        shape = rng.choice([1, 2, 4, 8, 24]), int(10 ** rng.uniform(2, 4.3))
        alarms += bool(identify(rng.standard_normal(shape), 100).modes)
    report("Records of white noise that gave any mode", f"{alarms} of {count}", "none", alarms == 0)


if __name__ == "__main__":
    parts = {
        "decay": lambda: systems("decay", 50),
        "ambient": lambda: systems("ambient", 20),
        "noise": noise,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
