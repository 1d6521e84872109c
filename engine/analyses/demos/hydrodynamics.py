"""A partly straked model riser in shear, with twisted gauges that hold residual strain, and its zero file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.analyses.demo import Demo, DemoFiles
from engine.core.progress import Progress
from engine.core.record import Record
from engine.core.setup import Setup
from engine.io import write_record, write_setup

_LENGTH = 30.0
_STATIONS = 29
_RATE = 80.0


def _setup() -> Setup:
    return Setup.create(
        {
            "riser": {
                "name": "Simulated basin riser",
                "length": _LENGTH,
                "outer_diameter": 0.03,
                "mass": 1.1,
                "bending_stiffness": 120.0,
                "top_tension": 4000.0,
                "damping_ratio": 0.003,
                "section": [{"name": "Strakes", "start": 0.0, "end": 7.5, "covering": "strakes"}],
            },
            "water": {"density": 1000.0},
            "current": {"position": [0.0, _LENGTH], "speed": [0.55, 0.95]},
            "sensor": [
                {
                    "channel": f"S{station:02}-{angle:03}",
                    "kind": "strain",
                    "position": float(station),
                    "angle": angle,
                }
                for station in range(1, _STATIONS + 1)
                for angle in (0, 90, 180, 270)
            ],
        }
    )


def _build(folder: Path, progress: Progress) -> DemoFiles:
    from engine.simulate import Settings, simulate

    setup, random = _setup(), np.random.default_rng(2008)
    settings = Settings(duration=20.0, sample_rate=_RATE, twist=35.0, noise=0.02, seed=1)
    run = simulate(setup, settings, summary=False, progress=progress.part(0.0, 0.8)).record
    residual = random.uniform(-600, 600, (len(run.channels), 1))
    files = DemoFiles(folder / "setup.toml", (folder / "simulated-basin-run.h5",))
    zero = folder / "simulated-basin-zero.h5"
    strains = {
        files.records[0]: np.array([channel.read() for channel in run.channels]),
        zero: random.normal(0.0, 2.0, (len(run.channels), 400)),
    }
    conditioning = setup.conditioning.changed(zero_file=zero, untwist=True)
    write_setup(setup.changed(conditioning=conditioning), files.setup)
    for path, strain in strains.items():
        names = [channel.name for channel in run.channels]
        record = Record.from_array(strain + residual, sample_rate=_RATE, names=names, unit="microstrain")
        write_record(replace(record, metadata={"origin": "simulated"}), path)
    return files


DEMO = Demo(
    title="Drag and force coefficients (simulated)",
    summary="A partly straked 30 m model in shear, with four twisted gauges a station and a zero file.",
    page="Hydrodynamics",
    build=_build,
    order=70,
    analysis="drag",
)
