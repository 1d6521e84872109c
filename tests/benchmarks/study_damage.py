"""False alarms, and detection against the size of the flaw, on models and seeds that shaped no constant.

    python -m tests.benchmarks.study_damage [flume] [uniform] [sheared] [--scale N]

`--scale` multiplies the number of cases.
"""

import argparse
from collections import defaultdict
from functools import partial

import numpy as np

from tests.benchmarks.timing import report
from tests.damage import rig as rigs
from tests.damage.trials import BASELINE_CURRENTS, Installation, Loss, by_differences, by_elements

MODELS = {
    "elements": partial(by_elements, method="fem", wake="huang", strouhal=0.19),
    "differences": partial(by_differences, wake=rigs.Wake(0.175, 0.22, 10.5, 0.38, 0.65, 0.15)),
}
RIGS = {"flume": rigs.FLUME, "uniform": rigs.UNIFORM, "sheared": rigs.SHEARED}
HEALTHY_CASES = 13


def new_current(random):
    """Within the baseline's range, and at least 2% from each of its currents."""
    return random.choice([0.85, 0.95, 1.05, 1.15]) + random.uniform(-0.03, 0.03)


def flaw_cases(name, rig, random, scale):
    """(label, losses, is it for 20 gauges too). Flaws lie anywhere in the middle 80% of the riser."""
    for _ in range(scale):
        if name == "flume":
            for size, count in ((0.02, 3), (0.05, 3), (0.1, 6)):
                for centre in random.uniform(0.1, 0.9, count) * rig.length:
                    yield f"{size:.0%} stiffness loss", [Loss(centre, rig.spacing, stiffness=size)], False
            for size, count in ((0.25, 2), (0.5, 5)):
                for gauges in zip(random.integers(2, 8, count), random.integers(12, 18, count), strict=True):
                    losses = [Loss(rig.gauges[5 * n + 2], 0.13, stiffness=size) for n in gauges]
                    yield f"two {size:.0%} losses", losses, True
        else:
            for size, count in ((0.15, 3), (0.3, 3), (0.5, 8)):
                for centre in random.uniform(0.1, 0.9, count) * rig.length:
                    yield f"{size:.0%} wall loss", [Loss(centre, rig.spacing, wall=size)], False


def study(name, scale):
    rig, tally = RIGS[name], defaultdict(lambda: defaultdict(int))
    for number, model in enumerate(MODELS.values()):
        random = np.random.default_rng([2027, number, len(name)])

        def run(current, losses=(), model=model, random=random):
            return model(rig, current, losses, int(random.integers(1000, 1 << 30)))

        healthy = [run(current) for current in BASELINE_CURRENTS]
        layouts = [
            Installation(rig, healthy, random.integers(1 << 30), every)
            for every in (1, 5)[: 1 + (name == "flume")]
        ]
        cases = [("healthy", [], True)] * (HEALTHY_CASES * scale) + list(flaw_cases(name, rig, random, scale))
        for label, losses, sparse_too in cases:
            strain = run(new_current(random), losses)
            for layout in layouts if sparse_too else layouts[:1]:
                count(tally[len(layout.rig.gauges), label], layout, layout.verdict(strain), losses)
    for (gauges, label), counts in sorted(tally.items()):
        title = f"{name}, {gauges} gauges, {label}"
        if label == "healthy":
            wrong = counts["records"] - counts["no-damage"]
            report(
                title,
                f"{wrong} of {counts['records']} wrong, {counts['damage']} of them called damaged",
                "at most 1 in 100",
                wrong <= counts["records"] / 100,
            )
        else:
            details = ", ".join(
                f"{key} {counts[key]}"
                for key in ("extra", "in view", "missed in view", "sized", "size in range")
            )
            report(title, f"{counts['located']} of {counts['flaws']} located", details)


def count(counts, layout, verdict, losses):
    found, extra = layout.matches(verdict, losses)
    counts["records"] += 1
    counts[verdict.call] += 1
    counts["extra"] += extra
    for loss, finding in zip(losses, found, strict=True):
        counts["flaws"] += 1
        counts["located"] += finding is not None
        if (seen := verdict.sensitivities[0]).kind == ("wall" if loss.wall else "stiffness"):
            # The verdict said that a flaw of this size would have shown there.
            in_view = seen.smallest[np.abs(seen.places - loss.centre).argmin()] <= loss.wall + loss.stiffness
            counts["in view"] += in_view
            counts["missed in view"] += in_view and finding is None
        if finding and finding.severity:
            true = loss.stiffness or 1 - layout.rig.wall_loss(loss.centre, loss.wall).stiffness
            counts["sized"] += 1
            counts["size in range"] += finding.severity.low <= true <= finding.severity.high


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("risers", nargs="*", default=list(RIGS))
    parser.add_argument("--scale", type=int, default=1)
    arguments = parser.parse_args()
    for riser in arguments.risers:
        study(riser, arguments.scale)
