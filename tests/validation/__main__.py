"""Write docs/validation.md: `python -m tests.validation [FILE or pytest's arguments ...]`.

A test that is left out, skipped or failing keeps the rows that it had.
"""

import os
import sys

import pytest

from tests.validation import page


class Collected:
    def pytest_collection_modifyitems(self, items):
        self.tests = {f"{item.path.name}::{item.name}" for item in items}


os.environ["RISERSCOPE_VALIDATION"] = "write"
collected = Collected()
status = pytest.main(["-q", *(sys.argv[1:] or [str(page.FOLDER)])], plugins=[collected])
whole = status == 0 and not sys.argv[1:]
page.store({test: rows for test, rows in page.stored().items() if not whole or test in collected.tests})
sys.exit(status)
