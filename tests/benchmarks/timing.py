"""Timing and reporting for the benchmarks. They print figures and never pass or fail on a time."""

import json
import os
import time
from pathlib import Path

ROWS_FILE = "RISERSCOPE_BENCHMARK_ROWS"
"""The environment variable by which `python -m tests.benchmarks` collects a benchmark's figures."""


def once(work):
    """The wall-clock time in seconds of one call, for long work whose code is warm already."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(work, repeats=5):
    """The shortest time of this many calls and one more, since the first warms caches and compiles."""
    return min(once(work) for _ in range(repeats + 1))


def race(contenders, repeats=5):
    """The best time of each of {name: work}, taking turns so that a busy machine slows all alike."""
    times = {name: best_of(work, 1) for name, work in contenders.items()}
    for _ in range(repeats - 1):
        for name, work in contenders.items():
            times[name] = min(times[name], once(work))
    return times


def report(what, figure, target="", met=None, *, peers=None):
    """One row of docs/performance.md. `peers` is {name: its figure in the same run}."""
    met = None if met is None else bool(met)
    beside = "; ".join(f"{name} {theirs}" for name, theirs in (peers or {}).items())
    verdict = {None: "", True: "met", False: "MISSED"}[met]
    print(f"{what:<58} {figure:>18}  {target:<26} {verdict:<6} {beside}".rstrip(), flush=True)
    if ROWS_FILE in os.environ:
        row = {"what": what.strip(), "ours": str(figure), "peers": beside, "target": str(target), "met": met}
        with Path(os.environ[ROWS_FILE]).open("a", encoding="utf-8") as stream:
            stream.write(json.dumps(row) + "\n")


def report_growth(what, factor, size=10, *, at_most=13):
    """How much longer the work took on an input `size` times as large."""
    report(what, f"{factor:.1f} times the time", f"About {size}, at most {at_most:g}", factor <= at_most)
