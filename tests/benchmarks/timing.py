"""Timing and reporting for the benchmarks. They print figures and never pass or fail on a time."""

import time


def best_of(work, repeats=5):
    """The shortest wall-clock time in seconds, after one call that warms caches and compiles."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def race(contenders, repeats=5):
    """The best time of each of {name: work}, taking turns so that a busy machine slows all alike."""
    times = {name: best_of(work, 1) for name, work in contenders.items()}
    for _ in range(repeats - 1):
        for name, work in contenders.items():
            start = time.perf_counter()
            work()
            times[name] = min(times[name], time.perf_counter() - start)
    return times


def report(what, figure, target="", met=None):
    verdict = {None: "", True: "met", False: "MISSED"}[None if met is None else bool(met)]
    print(f"{what:<58} {figure:>18}  {target:<26} {verdict}".rstrip(), flush=True)
