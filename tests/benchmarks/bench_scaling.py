"""Each analysis on a record ten times as long: its processor time, and the peak of its arrays."""

import gc
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from tests.analyses.cases import CASES, Run
from tests.benchmarks.timing import report

# Times the length of the tests' records, which makes the long one 96,000 samples a channel. Shorter ones
# would mostly measure what does not grow.
SHORT, LONG = 5, 50
ABOUT_TEN = 13


def measured(case, size, folder, *, memory):
    """Seconds, or with `memory` bytes beyond the record's own. Tracing slows the work, so not both."""
    run = Run(case.scene(size)[0], size, folder, Path(tempfile.mkdtemp(dir=folder)))
    work = case.prepared(run)
    gc.collect()
    if memory:
        tracemalloc.start()
    start = time.process_time()
    work().to_json()
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak if memory else seconds


def main(names):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for case in CASES:
            if (names and case.analysis not in names) or case.setup is not None:
                continue
            measured(case, 1, folder, memory=False)
            brief, long = (measured(case, size, folder, memory=False) for size in (SHORT, LONG))
            small, large = (measured(case, size, folder, memory=True) for size in (SHORT, LONG))
            report(
                f"`{case.analysis}` {case.variant}".strip(),
                f"{long / brief:.1f} times the time ({long:.2f} s), "
                f"{large / small:.1f} times the memory ({large / 1e6:.0f} MB)",
                "About 10, and at most 10",
                long <= ABOUT_TEN * brief and round(large / small, 1) <= 10,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
