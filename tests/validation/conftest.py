"""Keeps docs/validation.md true to the tests of this folder."""

import os
import warnings

import pytest

from tests.validation import evidence, page

FIGURES = ("value", "ours")


def claims(rows):
    return [{key: text for key, text in row.items() if key not in FIGURES} for row in rows]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    evidence.rows.clear()
    outcome = yield
    test, rows = f"{item.path.name}::{item.name}", list(evidence.rows)
    results = page.stored()
    if rows == results.get(test, []):
        return outcome
    remedy = f"Run `{page.COMMAND} tests/validation/{item.path.name}`."
    if os.environ.get("RISERSCOPE_VALIDATION") == "write":
        page.store(results | {test: rows})
    elif claims(rows) != claims(results.get(test, [])):
        pytest.fail(f"docs/validation.md does not list what this test checks. {remedy}", pytrace=False)
    else:
        # Last digits and chaotic simulations differ between machines, so this cannot be a failure.
        moved = [f"{new['what']}: {new['ours']}" for new in rows if new not in results[test]]
        warnings.warn(f"docs/validation.md has other figures than {moved}. {remedy}", stacklevel=1)
    return outcome
