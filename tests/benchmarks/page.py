"""docs/performance.md, and results.json, which keeps each benchmark's rows so that one can be run alone.

`python -m tests.benchmarks.page` writes the page again from those rows, and measures nothing.
"""

import ast
import json
import os
import platform
import re
from contextlib import suppress
from pathlib import Path

from engine.core.files import write_text

FOLDER = Path(__file__).parent
ROOT = FOLDER.parents[1]
RESULTS = FOLDER / "results.json"
PAGE = ROOT / "docs" / "performance.md"
COMMAND = "python -m tests.benchmarks"

INTRODUCTION = f"""# Performance

One command writes this page. It needs a quiet machine, 3 GB of temporary space and about 25 minutes, ten of
them for `live`. On Linux it needs `xdotool`, and a screen or `xvfb-run`. Named benchmarks replace only their
own rows.

```
python -m pip install --upgrade pip && python -m pip install --group peers    # in .venv
python3 packaging/bootstrap.py build                                          # for `frozen`
{COMMAND} [NAME ...] [--skip NAME ...]
```

Each peer ran in the same run, on the same input. A short time is the best of a few tries. Times on a shared
machine vary by a third or more from run to run, so a figure near its target may fall on either side. The
usual record has 64 channels at 1,200 Hz for 60 s. [Validation](validation.md) has the accuracy.
"""


def names():
    """`live` takes ten minutes, so it comes last."""
    found = (path.stem.removeprefix("bench_") for path in FOLDER.glob("bench_*.py"))
    return sorted(found, key=lambda name: (name == "live", name))


def description(name):
    source = (FOLDER / f"bench_{name}.py").read_text(encoding="utf-8")
    return (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]


def machine():
    import psutil

    processor, system = platform.processor(), platform.platform(terse=True)
    with suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text(encoding="utf-8"))[1]
    with suppress(OSError):
        system = platform.freedesktop_os_release()["PRETTY_NAME"]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = ", BLAS on one thread" if os.environ.get("OPENBLAS_NUM_THREADS") == "1" else ""
    hardware = f"{cores} cores of {processor or platform.machine()}"
    memory = psutil.virtual_memory().total / 2**30
    return f"{hardware} with {memory:.0f} GB, {system}, Python {platform.python_version()}{threads}"


def stored():
    """{benchmark: its date, machine, problem and rows}"""
    return json.loads(RESULTS.read_text(encoding="utf-8")) if RESULTS.exists() else {}


def store(results):
    results = {name: results[name] for name in names() if name in results}
    write_text(RESULTS, json.dumps(results, indent=1, ensure_ascii=False) + "\n")
    write_text(PAGE, render(results))


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def misses(results):
    judged = [
        (name, row) for name, result in results.items() for row in result["rows"] if row["met"] is not None
    ]
    missed = [(f"[{name}](#{name})", row["what"], row["target"]) for name, row in judged if not row["met"]]
    text = f"## Targets\n\n{len(judged) - len(missed)} of {len(judged)} figures meet their targets."
    if unfinished := [f"[{name}](#{name})" for name, result in results.items() if result["problem"]]:
        text += f" **These benchmarks did not finish:** {', '.join(unfinished)}."
    return text + (
        f" These miss them:\n\n{table(('Benchmark', 'What', 'Target'), missed)}" if missed else "\n"
    )


def section(name, result):
    keys = {"what": "What", "ours": "RiserScope", "peers": "Peers", "target": "Target", "met": "Met"}
    words = {None: "", True: "Yes", False: "**Missed**"}
    rows = [row | {"met": words[row["met"]]} for row in result["rows"]]
    keys = {key: heading for key, heading in keys.items() if any(row[key] for row in rows)}
    problem = f" **{result['problem']} Figures may be missing.**" if result["problem"] else ""
    figures = (
        table(list(keys.values()), [[row[key] for key in keys] for row in rows])
        if rows
        else "Not measured.\n"
    )
    return f"## {name}\n\n{description(name)}{problem}\n\n{figures}"


def render(results):
    runs = {}
    for name, result in results.items():
        runs.setdefault((result["machine"], result["date"]), []).append(f"`{name}`")
    hardware = [(*run, ", ".join(ran) if len(runs) > 1 else "All") for run, ran in runs.items()]
    parts = [INTRODUCTION, table(("Machine", "Date", "Benchmarks"), hardware), misses(results)]
    return "\n".join(parts + [section(name, result) for name, result in results.items()])


if __name__ == "__main__":
    store(stored())
