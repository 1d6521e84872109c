"""The first demo: strain on a steel riser, made from a formula so that it is ready at once."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.analyses.demo import Demo, DemoFiles
from engine.core.progress import Progress
from engine.core.record import Floats, Record
from engine.core.setup import Setup
from engine.io import write_record, write_setup

_LENGTH = 300.0
_RATE = 20.0
_SECONDS = 240
_POSITIONS = np.linspace(9.0, 291.0, 32)
_DEAD_GAUGE = 21
# Mode number, frequency (Hz), strain amplitude (microstrain) and the share of it that travels downwards.
_WAVES = ((5, 0.62, 52.0, 0.35), (6, 0.76, 26.0, 0.5), (13, 1.86, 13.0, 0.6))


def _strain() -> Floats:
    """Microstrain, shape (gauges, samples): a few slowly beating modes and a little noise."""
    random = np.random.default_rng(2006)
    time = np.arange(round(_SECONDS * _RATE)) / _RATE
    along = _POSITIONS[:, None] / _LENGTH
    strain = random.normal(0.0, 1.2, (len(_POSITIONS), len(time)))
    for mode, frequency, amplitude, travelling in _WAVES:
        beats = np.sin(2 * np.pi * (random.uniform(0.008, 0.05, (3, 1)) * time + random.random((3, 1))))
        phase = 2 * np.pi * frequency * time + 0.8 * beats[0]
        # The lower tension near the bottom shortens the waves there and bends the pipe more.
        wave = np.pi * mode * along * (1.18 - 0.18 * along)
        shape = np.sin(wave) * np.cos(phase) + travelling * np.sin(np.pi * along) * np.cos(wave) * np.sin(
            phase
        )
        strain += amplitude * (1.3 - 0.6 * along) * (1 + 0.25 * beats[1] + 0.15 * beats[2]) * shape
    strain[_DEAD_GAUGE] = 0.0
    return strain.round(2)


def _build(folder: Path, progress: Progress) -> DemoFiles:
    names = [f"SG{number:02}" for number in range(1, len(_POSITIONS) + 1)]
    record = Record.from_array(_strain(), sample_rate=_RATE, names=names, unit="microstrain")
    setup = Setup.create(
        {
            "riser": {
                "name": "Synthetic steel riser",
                "length": _LENGTH,
                "outer_diameter": 0.273,
                "inner_diameter": 0.243,
                "mass": 143.0,
                "bending_stiffness": 2.1e7,
                "axial_stiffness": 2.52e9,
                "youngs_modulus": 207e9,
                "top_tension": 1.18e6,
                "submerged_weight": 814.0,
            },
            "current": {"position": [0.0, 150.0, _LENGTH], "speed": [0.3, 0.8, 1.2]},
            "fatigue": {"curve": "D-cp", "scf": 1.2},
            "sensor": [
                {"channel": name, "kind": "strain", "position": round(position, 2)}
                for name, position in zip(names, _POSITIONS.tolist(), strict=True)
            ],
        }
    )
    files = DemoFiles(folder / "setup.toml", (folder / "synthetic-strain.h5",))
    write_setup(setup, files.setup)
    write_record(replace(record, metadata={"origin": "synthetic"}), files.records[0], progress=progress)
    return files


DEMO = Demo(
    title="Fatigue of a steel riser (synthetic)",
    summary="Four minutes of strain from 32 gauges on a 300 m riser, one of them dead.",
    page="Fatigue",
    build=_build,
    order=0,
    analysis="fatigue",
)
