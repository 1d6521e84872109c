"""Fuzz one reader with atheris (`pip install atheris`), for a bounded time.

    python -m tests.fuzz.fuzz_readers TARGET SCRATCH_FOLDER [CPU_SECONDS]

A finding is any exception but InputError, a warning, an input that takes over 10 s of CPU, or more than
1.5 GB of memory. It is saved in the scratch folder; put it in tests/fuzz/findings, where
test_findings.py reruns it. The target "numbers" is compiled, so give it NUMBA_BOUNDSCHECK=1 and an empty
NUMBA_CACHE_DIR, to make a read past the end of the text an exception.
"""

import itertools
import os
import sys
import time
from pathlib import Path

from tests.fuzz.targets import SEEDS, exercise, write_seeds


def main(target, scratch, seconds="30"):
    import atheris

    scratch = Path(scratch) / target
    write_seeds(target, scratch / "corpus")
    # numba cannot compile what atheris has instrumented.
    compiled = ["engine.io.text.plain_numbers"]
    with atheris.instrument_imports(include=["engine"], exclude=compiled, enable_loader_override=False):
        for name in [name for name in sys.modules if name.startswith("engine.io")]:
            del sys.modules[name]
        for seed in sorted((scratch / "corpus").glob("seed*")):
            exercise(target, seed)
    path = scratch / f"input-{os.getpid()}"
    deadline, runs = time.process_time() + float(seconds), itertools.count(1)

    def run(data):
        path.write_bytes(data)
        start, count = time.process_time(), next(runs)
        exercise(target, path)
        assert time.process_time() - start < 10, "too slow"
        # libFuzzer's own limit is on the wall clock, which a busy machine would use up.
        if start > deadline:
            print(f"{target}: {count} inputs, no finding", flush=True)
            os._exit(0)

    limits = ["-max_len=3000", "-timeout=300", "-rss_limit_mb=1500"]
    atheris.Setup([sys.argv[0], str(scratch / "corpus"), f"-artifact_prefix={scratch}-", *limits], run)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in SEEDS:
        sys.exit(f"{__doc__}\nTargets: {', '.join(SEEDS)}")
    main(*sys.argv[1:])
