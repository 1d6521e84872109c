"""A sine cut into files, whose damage is known, through a worker process and all that builds on a batch."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from engine.analyses import Inputs, load
from engine.analyses.known_answers import Comparison
from engine.analyses.known_answers.signals import SINE_LIFE, sine_inputs
from engine.core.record import Record
from engine.io import write_record

_FILES = 8


def cases(folder: Path) -> Iterator[Comparison]:
    inputs = sine_inputs()
    assert inputs.record
    for number, part in enumerate(np.array_split(inputs.record.channels[0].read(), _FILES)):
        write_record(Record.from_array(part, sample_rate=100.0, unit="microstrain"), folder / f"{number}.h5")
    out = folder / "results"

    def run(name: str, **values: Any) -> dict[str, Any]:
        analysis = load(name)
        return analysis.run(Inputs(setup=inputs.setup), analysis.parameters.create(values)).values()

    runs = run("batch", folder=folder, out=out, workers=1)["runs"]
    yield Comparison(
        "batch", "Runs done by a worker process", sum(r["status"] == "ok" for r in runs), _FILES, 0
    )
    frequency = run("campaign", folder=out)["runs"][0]["quantities"]["frequency_hz"]
    yield Comparison("campaign", "Frequency of a sine, Hz", frequency, 2.5, 1e-2)
    yield Comparison(
        "trends", "Usual frequency, Hz", run("trends", folder=out)["trends"][0]["centre"], 2.5, 1e-2
    )
    rate = run("long-term", folder=out, timing="consecutive")["damage_per_year"][0]
    yield Comparison("long-term", "Life of the joined files, years", 1 / rate, SINE_LIFE, 1e-3)
    life = load("overview").run(inputs).values()["life"]["result"]["life_years"]
    yield Comparison("overview", "Life at a 40 MPa range, years", life, SINE_LIFE, 1e-3)
