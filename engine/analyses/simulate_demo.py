"""Building a demo project by simulating one of the setups in `resources/demos`."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path
from typing import Any

from engine.analyses.demo import DemoFiles
from engine.core.files import write_text
from engine.core.progress import Progress


def simulated_demo(
    name: str, duration: float, instruments: dict[str, Any], folder: Path, progress: Progress
) -> DemoFiles:
    """The record has imperfect instruments and its own seed, so a new run differs from it a little."""
    from engine.io import read_setup, write_record
    from engine.simulate import Settings, simulate

    written = DemoFiles(
        folder / "setup.toml", (folder / f"simulated-{name}.h5",), {"simulate": {"duration": duration}}
    )
    write_text(written.setup, (files("resources") / "demos" / f"{name}.toml").read_text(encoding="utf-8"))
    settings = Settings(duration=duration, seed=1, **instruments)
    run = simulate(read_setup(written.setup), settings, summary=False, progress=progress.part(0.0, 0.9))
    write_record(run.record, written.records[0], progress=progress.part(0.9, 1.0))
    return written
