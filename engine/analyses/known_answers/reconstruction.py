"""A standing wave with a third harmonic, seen by seven gauges."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from engine.analyses import Inputs, load
from engine.analyses.known_answers import Comparison
from engine.core.record import Record
from engine.core.setup import Setup


def cases(folder: Path) -> Iterator[Comparison]:
    positions, phase = np.arange(1, 8) * 10 / 8, 2 * np.pi * 2.5 * np.arange(800) / 100
    first = 100 * np.outer(np.sin(np.pi * positions / 10), np.cos(phase))
    third = 50 * np.outer(np.sin(3 * np.pi * positions / 10), np.cos(3 * phase))
    setup = Setup.create(
        {
            "riser": {"length": 10.0, "outer_diameter": 0.02, "youngs_modulus": 200e9},
            "fatigue": {"curve": "D-free"},
            "sensor": [{"channel": n, "kind": "strain", "position": z} for n, z in enumerate(positions, 1)],
        }
    )
    inputs = Inputs(Record.from_array(first + third, sample_rate=100.0, unit="microstrain"), setup)
    ratio = load("harmonics").run(inputs).values()["third_to_first"]
    yield Comparison("harmonics", "3x over 1x", ratio, 0.5, 1e-3)
    reconstruct = load("reconstruct")
    values = reconstruct.run(
        inputs, reconstruct.parameters.create({"at": [10 / 3], "method": "kriging"})
    ).values()
    yield Comparison(
        "reconstruct",
        "RMS strain between gauges, µε",
        1e6 * values["strain_rms"][0],
        100 * np.sqrt(3 / 8),
        0.03,
    )
    placement = load("placement")
    values = placement.run(inputs, placement.parameters.create({"last_mode": 9})).values()
    yield Comparison(
        "placement", "Aliasing of modes 7 and 9", values["present"]["aliasing_matrix"][6, 8], 1.0, 1e-6
    )
