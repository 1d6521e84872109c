"""docs/validation.md, and results.json, which keeps each test's rows so that one can be run alone."""

import json
import re
from itertools import groupby
from pathlib import Path

from tests.validation.evidence import KINDS

FOLDER = Path(__file__).parent
RESULTS = FOLDER / "results.json"
PAGE = FOLDER.parents[1] / "docs" / "validation.md"
COMMAND = "python -m tests.validation"

INTRODUCTION = f"""# Validation

Each method beside an independent reference. Every row is asserted by a test in `tests/validation`, and
`{COMMAND}` writes this page from those tests. "Allowed" is the limit at which the test
fails. Where a row stands for many cases, it shows the one nearest to that limit. A row of errors has 0 as its
reference value. Each method's own page has its limits, and the studies that take too long for a test.

| Kind of reference | Means |
|---|---|
""" + "".join(f"| {kind.capitalize()} | {meaning} |\n" for kind, meaning in KINDS.items())


def stored():
    """{test: its rows}"""
    return json.loads(RESULTS.read_text(encoding="utf-8")) if RESULTS.exists() else {}


def exists(test):
    file, name = re.match(r"(.+?)::(\w+)", test).groups()
    return (FOLDER / file).is_file() and f"def {name}(" in (FOLDER / file).read_text(encoding="utf-8")


def store(results):
    results = {test: rows for test, rows in sorted(results.items()) if rows and exists(test)}
    entries = [
        f"{json.dumps(test)}: [\n"
        + ",\n".join(f"  {json.dumps(row, ensure_ascii=False)}" for row in rows)
        + "\n]"
        for test, rows in results.items()
    ]
    RESULTS.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8", newline="\n")
    PAGE.write_text(render(results), encoding="utf-8", newline="\n")


def worst_of_each(rows):
    alike = {}
    for row in rows:
        exact = row["value"] if row["allowed"] == "exact" else None
        alike.setdefault((row["method"], row["source"], row["what"], row["allowed"], exact), []).append(row)
    for group in alike.values():
        worst, cases = min(group, key=lambda row: row["margin"]), sum(row["cases"] for row in group)
        among = f", in each of {cases:,}" if worst["allowed"] == "exact" else f", worst of {cases:,}"
        yield worst | {"what": worst["what"] + among * (cases > 1)}


def render(results):
    rows = list(worst_of_each(row for each in results.values() for row in each))
    rows.sort(key=lambda row: (row["method"], list(KINDS).index(row["kind"]), row["source"]))
    lines = [INTRODUCTION, "| Method | Checked against |", "|---|---|"]
    for method, section in groupby(rows, lambda row: row["method"]):
        kinds = ", ".join(dict.fromkeys(row["kind"] for row in section))
        lines.append(f"| [{method}](#{method.lower().replace(' ', '-')}) | {kinds.capitalize()} |")
    for method, section in groupby(rows, lambda row: row["method"]):
        lines += ["", f"## {method}", "", "| Reference | Kind | What | Its value | Ours | Allowed |"]
        lines.append("|---" * 6 + "|")
        above = None
        for row in section:
            source = row["source"], row["kind"].capitalize()
            cells = (
                *(("", "") if source == above else source),
                row["what"],
                row["value"],
                row["ours"],
                row["allowed"],
            )
            lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
            above = source
    return "\n".join(lines) + "\n"
