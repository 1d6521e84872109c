"""Keeps docs/validation.md true to the tests of this folder."""

import os
import warnings

import pytest

from tests.validation import evidence, page

CLAIM = ("method", "source", "kind", "what", "allowed")


def only(rows, *keys):
    return [[row[key] for key in keys] for row in rows]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    evidence.rows.clear()
    outcome = yield
    test, rows = f"{item.path.name}::{item.name}", list(evidence.rows)
    results = page.stored()
    listed = results.get(test, [])
    remedy = f"Run `{page.COMMAND} tests/validation/{item.path.name}`."
    if os.environ.get("RISERSCOPE_VALIDATION") == "write":
        page.store(results | {test: rows})
    elif only(rows, *CLAIM) != only(listed, *CLAIM):
        pytest.fail(f"docs/validation.md does not list what this test checks. {remedy}", pytrace=False)
    elif moved := [row for row in only(rows, "what", "ours") if row not in only(listed, "what", "ours")]:
        # Last digits and chaotic simulations differ between machines, so this cannot be a failure.
        warnings.warn(f"docs/validation.md has other figures than {moved}. {remedy}", stacklevel=1)
    return outcome
