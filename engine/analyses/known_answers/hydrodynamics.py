"""A string with a known drag and added mass, a towed cable, and a published catenary."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from engine.analyses import Inputs, load
from engine.analyses.known_answers import Comparison
from engine.core.record import Record
from engine.core.setup import Setup

_STRING = {
    "length": 10.0,
    "outer_diameter": 0.02,
    "mass": 1.0,
    "bending_stiffness": 0.0,
    "top_tension": 1000.0,
}
_WATER = {"water": {"density": 1000.0}, "current": {"position": [0.0], "speed": [1.0]}}


def cases(folder: Path) -> Iterator[Comparison]:
    # A drag coefficient of 2 is 20 N/m here, and the string vibrates in mode 2 with an added mass of 0.5.
    positions, k = np.arange(1.0, 10.0), 2 * math.pi / 10
    omega = k * math.sqrt(1000 / (1 + 0.5 * 1000 * math.pi * 0.01**2))
    across = 0.01 * k**2 * np.outer(np.sin(k * positions), np.sin(omega * np.arange(500) / 50))
    planes = [(position, angle) for position in positions.tolist() for angle in (0, 90, 180, 270)]
    facing = np.radians([20, 110, 200, 290])[:, None]
    strain = 0.01 * (20 / 1000 * np.cos(facing) + across[:, None] * np.sin(facing))
    strain += np.random.default_rng(0).normal(0, 1e-9, strain.shape)
    sensors = [
        {"channel": n, "kind": "strain", "position": position, "angle": angle}
        for n, (position, angle) in enumerate(planes, 1)
    ]
    setup = Setup.create({"riser": _STRING, "sensor": sensors, **_WATER})
    inputs = Inputs(Record.from_array(strain.reshape(36, -1), sample_rate=50.0, unit="strain"), setup)
    drag = load("drag").run(inputs).values()["drag_coefficient"][2]
    yield Comparison("drag", "Drag coefficient of a string", drag, 2.0, 1e-2)
    added = load("forces").run(inputs).values()["added_mass_coefficient"][1]
    yield Comparison("forces", "Added mass of a string", added, 0.5, 2e-2)
    # A weightless cable under normal drag has tan φ = q L / T.
    tow = load("tow")
    parameters = tow.parameters.create({"bottom_weight": 1000.0, "top_angle": math.degrees(math.atan(0.2))})
    mean = tow.run(Inputs(setup=setup), parameters).values()["mean_drag_coefficient"]
    yield Comparison("tow", "Drag coefficient of a weightless cable", mean, 2.0, 1e-2)
    hanging = Setup.create({"riser": {"length": 23.71}, "catenary": {"depth": 9.0, "sag_length": 21.0806}})
    angle = load("catenary").run(Inputs(setup=hanging)).values()["hang_off_angle_deg"]
    yield Comparison("catenary", "Hang-off angle of Wang's model, degrees", angle, 46.24, 1e-3)
