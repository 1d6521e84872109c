"""Demo projects. Each module of `engine.analyses.demos` declares one `DEMO`, generated on first use."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from engine.analyses import demos
from engine.core.progress import Progress


@dataclass(frozen=True)
class DemoFiles:
    """What a demo wrote into its folder."""

    setup: Path
    records: tuple[Path, ...]
    """The first is the one that opens."""
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Parameter values by the analysis's name. Paths must lie inside the folder."""


@dataclass(frozen=True)
class Demo:
    title: str
    """Says that it is synthetic or simulated."""
    summary: str
    page: str
    """The title of the page that it opens on."""
    build: Callable[[Path, Progress], DemoFiles]
    order: int
    """Its place on the start screen."""


def all_demos() -> dict[str, Demo]:
    """By name. The start screen calls this, so a demo's module imports its engine inside `build`."""
    found = {
        module.name.replace("_", "-"): import_module(f"{demos.__name__}.{module.name}").DEMO
        for module in pkgutil.iter_modules(demos.__path__)
    }
    return dict(sorted(found.items(), key=lambda item: item[1].order))
