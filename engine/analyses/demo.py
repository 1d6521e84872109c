"""Demo projects. Each module of `engine.analyses.demos` declares one `DEMO`, generated on first use."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from engine import __version__
from engine.analyses import demos
from engine.core.errors import InputError, suggestion
from engine.core.folders import user_folder
from engine.core.progress import Progress
from engine.io.project import Project, RecordLink, is_project, open_project, save_project
from engine.io.setup_file import read_setup, read_setup_text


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
    analysis: str = "spectrum"
    """The command whose result is printed where there is no display."""


def all_demos() -> dict[str, Demo]:
    """By name. The start screen calls this, so a demo's module imports its engine inside `build`."""
    found = {
        module.name.replace("_", "-"): import_module(f"{demos.__name__}.{module.name}").DEMO
        for module in pkgutil.iter_modules(demos.__path__)
    }
    return dict(sorted(found.items(), key=lambda item: item[1].order))


def demo_folder(name: str) -> Path:
    return user_folder("demos", __version__, name)


def demo_project(name: str, progress: Progress | None = None) -> Project:
    """A demo as an unsaved project, so that trying things never alters it. Built once per version."""
    demos_by_name = all_demos()
    if name not in demos_by_name:
        raise InputError(f"there is no demo '{name}'", remedy=suggestion(name, demos_by_name))
    demo = demos_by_name[name]
    folder = demo_folder(name)
    project = open_project(folder) if is_project(folder) else None
    if project is None or not all(link.path.is_file() for link in project.records):
        files = demo.build(folder, progress or Progress())
        project = Project(
            setup=read_setup(files.setup),
            setup_text=read_setup_text(files.setup),
            records=tuple(RecordLink.to(path) for path in files.records),
            settings=files.settings,
            page=demo.page,
        )
        save_project(project, folder)
    return replace(project, folder=None)
