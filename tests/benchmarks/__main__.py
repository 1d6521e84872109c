"""Every benchmark, one after another, each in its own process: `python -m tests.benchmarks [NAME ...]`."""

import subprocess
import sys
from pathlib import Path

names = sys.argv[1:] or sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
statuses = []
for name in names:
    print(f"\n{name}", flush=True)
    statuses.append(
        subprocess.run([sys.executable, "-m", f"tests.benchmarks.bench_{name}"], check=False).returncode
    )
sys.exit(any(statuses))
