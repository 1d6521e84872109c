"""A sine, whose statistics, frequency and fatigue damage are known, through each format that is written."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from engine.analyses import Inputs, load
from engine.analyses.known_answers import Comparison
from engine.core.dimensions import SECONDS_PER_YEAR
from engine.core.record import Record
from engine.core.setup import Setup
from engine.io import read_record
from engine.io.writing import EXPORT_FORMATS

SINE_LIFE = 10**11.687 / 40**3 / 2.5 / SECONDS_PER_YEAR
"""Years, at 2.5 ranges of 40 MPa a second on DNV's curve D in free corrosion."""


def sine_inputs() -> Inputs:
    strain = 100 * np.cos(2 * np.pi * 2.5 * np.arange(4001) / 100)
    record = Record.from_array(strain, sample_rate=100.0, unit="microstrain")
    setup = Setup.create(
        {
            "riser": {"length": "30 ft", "youngs_modulus": "200 GPa"},
            "fatigue": {"curve": "D-free"},
            "sensor": [{"channel": 1, "kind": "strain", "position": 4.0}],
        }
    )
    return Inputs(record, setup)


def cases(folder: Path) -> Iterator[Comparison]:
    inputs = sine_inputs()
    std = load("info").run(inputs).values()["channels"][0]["std"]
    yield Comparison("info", "RMS of a sine", std, 100 / np.sqrt(2), 1e-3)
    frequency = load("spectrum").run(inputs).values()["dominant_frequency_hz"]
    yield Comparison("spectrum", "Frequency of a sine, Hz", frequency, 2.5, 1e-3)
    life = load("fatigue").run(inputs).values()["life_years"]
    yield Comparison("fatigue", "Life at a 40 MPa range, years", life, SINE_LIFE, 1e-3)
    convert = load("convert")
    for target in EXPORT_FORMATS:
        path = folder / f"sine{target.suffix}"
        convert.run(Inputs(inputs.record), convert.parameters.create({"out": path}))
        value = float(read_record(path).channels[0].read()[5])
        yield Comparison("convert", f"A sample through {target.name}", value, 100 / np.sqrt(2), 1e-5)
