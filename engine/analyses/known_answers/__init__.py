"""Cases with a known answer, by which `riserscope self-test` checks an installation.

Each module has `cases(folder)`, which makes its own inputs, may write into that empty folder, and yields
`Comparison`s.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path


@dataclass(frozen=True)
class Comparison:
    analysis: str
    """The command that it checks."""
    quantity: str
    """What is compared, and where the expected value comes from."""
    found: float | None
    expected: float
    tolerance: float
    """The largest difference, as a share of the expected value, or as it is where that is zero."""

    @property
    def passed(self) -> bool:
        allowed = self.tolerance * (abs(self.expected) or 1.0)
        return self.found is not None and bool(abs(self.found - self.expected) <= allowed)


def case_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def load_cases(name: str) -> Callable[[Path], Iterator[Comparison]]:
    return import_module(f"{__name__}.{name}").cases
