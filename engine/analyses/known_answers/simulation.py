"""A taut string, whose natural frequencies are known, computed and then rung by a hammer."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from engine.analyses import Inputs, load
from engine.analyses.known_answers import Comparison
from engine.core.setup import Setup


def cases(folder: Path) -> Iterator[Comparison]:
    string = {
        "length": 10.0,
        "outer_diameter": 0.02,
        "mass": 1.0,
        "bending_stiffness": 0.0,
        "top_tension": 400.0,
    }
    inputs = Inputs(setup=Setup.create({"riser": string, "water": {"density": 0}}))
    third = load("natural-modes").run(inputs).values()["natural_frequencies_hz"][2]
    yield Comparison("natural-modes", "Third frequency of a string, Hz", third, 3.0, 1e-3)
    simulate = load("simulate")
    for method in ("fem", "fdm"):
        blow = {"position": 5.0, "force": 1.0, "contact": 0.5}
        parameters = simulate.parameters.create({"duration": 20.0, "method": method, "hammer": [blow]})
        frequency = simulate.run(inputs, parameters).values()["cross_flow"]["frequency_hz"]
        yield Comparison("simulate", f"Frequency of a struck string by {method}, Hz", frequency, 1.0, 5e-3)
