"""How soon `riserscope info` refuses input past a limit, with its start, under a 1 GB cap. POSIX only."""

import math
import resource
import subprocess
import tempfile
import time
from pathlib import Path

from tests.benchmarks.timing import report
from tests.benchmarks.whole_process import COMMAND
from tests.io.records.test_limits import REFUSALS


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


def refusal_seconds(path, cause):
    """Infinite where it was not refused for this cause."""
    start = time.perf_counter()
    done = subprocess.run([*COMMAND, "info", path], capture_output=True, text=True, preexec_fn=cap_memory)
    return time.perf_counter() - start if done.returncode == 2 and cause in done.stderr else math.inf


def main():
    with tempfile.TemporaryDirectory() as folder:
        for write, cause in REFUSALS.items():
            write(path := Path(folder, write.__name__))
            taken = min(refusal_seconds(path, cause) for _ in range(2))
            figure = f"{taken:.2f} s" if taken < math.inf else "Not refused"
            report(f"Refusing {write.__name__.replace('_', ' ')}", figure, "1 s", taken < 1)


if __name__ == "__main__":
    main()
