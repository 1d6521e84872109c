"""A tank's campaign, made from a formula: a taut model towed at rising speeds, with a gauge that fails."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.analyses.demo import Demo, DemoFiles
from engine.core import dimensions as dim
from engine.core.presentation import Column, Table
from engine.core.progress import Progress
from engine.core.record import Floats, Record
from engine.core.setup import Setup
from engine.io import write_record, write_setup, write_table

_LENGTH, _DIAMETER, _RATE, _SECONDS = 12.0, 0.03, 100.0, 16
_POSITIONS = np.linspace(0, _LENGTH, 14)[1:-1].round(3)
_SPEEDS = np.arange(0.25, 1.16, 0.1).round(2)
_STROUHAL = 0.17
_FAILING_GAUGE, _FAILS_IN = 4, 8


def _setup() -> Setup:
    riser = {"name": "Synthetic tank model", "length": _LENGTH, "outer_diameter": _DIAMETER, "mass": 1.4}
    riser |= {"bending_stiffness": 60.0, "top_tension": 2000.0}
    gauges = [
        {"channel": f"SG{number:02}", "kind": "strain", "position": position}
        for number, position in enumerate(_POSITIONS.tolist(), 1)
    ]
    fatigue = {"curve": "D-cp", "youngs_modulus": 207e9, "design_factor": 3}
    return Setup.create({"riser": riser, "water": {"density": 1000.0}, "fatigue": fatigue, "sensor": gauges})


def _strain(setup: Setup, speed: float, random: np.random.Generator) -> Floats:
    """Microstrain. The mode nearest to the shedding frequency locks in, the more the nearer it is."""
    from engine.structure.pipe import Pipe

    pipe, shedding = Pipe.of(setup), _STROUHAL * speed / _DIAMETER
    mode = max(round(pipe.half_waves(shedding)), 1)
    amplitude = _DIAMETER * 0.8 / (1 + 6 * (pipe.half_waves(shedding) - mode) ** 2)
    time = np.arange(round(_SECONDS * _RATE)) / _RATE
    beat = 1 + 0.1 * np.sin(2 * np.pi * (0.13 * time + random.random()))
    motion = beat * np.sin(2 * np.pi * (0.7 * pipe.mode_frequency(mode) + 0.3 * shedding) * time)
    wavenumber = mode * np.pi / _LENGTH
    strain = (
        1e6 * _DIAMETER / 2 * wavenumber**2 * amplitude * np.outer(np.sin(wavenumber * _POSITIONS), motion)
    )
    return strain + random.normal(0.0, 0.5, strain.shape)


def _build(folder: Path, progress: Progress) -> DemoFiles:
    from engine.analyses import Inputs, load
    from engine.io.project import Project

    setup, random = _setup(), np.random.default_rng(2018)
    (runs := folder / "runs").mkdir(exist_ok=True)
    paths = [runs / f"run{number:02}.h5" for number in range(1, len(_SPEEDS) + 1)]
    tensions = (2000 * (1 + 0.15 * _SPEEDS**2)).round()
    for number, (path, speed, tension) in enumerate(zip(paths, _SPEEDS, tensions, strict=True)):
        strain = _strain(setup.changed(riser=setup.riser.changed(top_tension=tension)), speed, random)
        strain[_FAILING_GAUGE] *= number < _FAILS_IN
        names = [str(sensor.channel) for sensor in setup.sensor]
        record = Record.from_array(strain.round(2), sample_rate=_RATE, names=names, unit="microstrain")
        write_record(replace(record, metadata={"origin": "synthetic", "tow_speed_m_s": float(speed)}), path)
    sheet = (Column("File", [path.name for path in paths]), Column("Speed", _SPEEDS, dim.SPEED))
    write_table(Table("Runs", (*sheet, Column("Tension", tensions, dim.FORCE))), folder / "run-sheet.csv")
    classes = (
        Column("From", [0.0, 0.4, 0.6, 0.8, 1.0], dim.SPEED),
        Column("To", [0.4, 0.6, 0.8, 1.0, 1.2], dim.SPEED),
        Column("Probability", [0.7, 0.2, 0.07, 0.025, 0.005], dim.FRACTION),
    )
    write_table(Table("Classes", classes), folder / "current-classes.csv")
    write_setup(setup, folder / "setup.toml")
    batch = {
        "folder": runs,
        "run_sheet": folder / "run-sheet.csv",
        "analysis": ["spectrum", "fatigue", "reconstruct"],
    }
    settings: dict[str, Any] = {"batch": batch, "long-term": {"classes": folder / "current-classes.csv"}}
    settings["reconstruct"] = {"method": "wwa"}
    analysis, inputs = load("batch"), Inputs(setup=setup, project=Project(setup=setup, settings=settings))
    analysis.run(inputs, analysis.parameters.create(batch | {"workers": 0}), progress=progress)
    return DemoFiles(folder / "setup.toml", (paths[4],), settings)


DEMO = Demo(
    title="A towing campaign (synthetic)",
    summary="Ten runs of a 12 m model at rising speeds, with a run sheet and classes of current.",
    page="Campaign",
    build=_build,
    order=90,
    analysis="campaign",
)
