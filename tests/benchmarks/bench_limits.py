"""How soon `riserscope info` refuses input past a limit, with 1 GB of address space. POSIX only."""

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


def main():
    with tempfile.TemporaryDirectory() as folder:
        for write, cause in REFUSALS.items():
            write(path := Path(folder, write.__name__))
            start = time.perf_counter()
            done = subprocess.run(
                [*COMMAND, "info", path], capture_output=True, text=True, preexec_fn=cap_memory
            )
            taken = time.perf_counter() - start
            refused = done.returncode == 2 and cause in done.stderr
            figure = f"{taken:.2f} s" if refused else f"status {done.returncode}"
            report(f"Refusing {write.__name__.replace('_', ' ')}", figure, "1 s", refused and taken < 1)


if __name__ == "__main__":
    main()
