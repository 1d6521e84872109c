"""Two damped oscillations, one standing and one travelling, whose modes are known."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from engine.analyses import Inputs, load
from engine.analyses.known_answers import Comparison
from engine.core.record import Channel, Record


def cases(folder: Path) -> Iterator[Comparison]:
    time, places = np.arange(600) / 40, np.arange(4)[:, None]
    poles = 2 * np.pi * np.array([2.0, 5.0]) * (-0.01 + 1j * np.sqrt(1 - 0.01**2))
    values = (1 + places) * np.exp(poles[0] * time) + np.exp(poles[1] * time - 0.5j * np.pi * places)
    record = Record(tuple(Channel(f"ch{n}", row, None, 40.0) for n, row in enumerate(values.real, 1)))
    found = load("modes").run(Inputs(record)).values()
    first, second = (found["modes"] or [{}])[0], (found["modes"] or [{}])[-1]
    yield Comparison("modes", "Frequency of a free decay, Hz", first.get("frequency_hz"), 2.0, 1e-4)
    yield Comparison("modes", "Damping ratio of a free decay", first.get("damping_ratio"), 0.01, 1e-3)
    yield Comparison("modes", "Travelling index of a pure wave", second.get("travelling_index"), 1.0, 1e-3)
    era = (found["second_opinions"].get("era") or [{}])[-1]
    yield Comparison("modes", "Frequency by ERA, Hz", era.get("frequency_hz"), 5.0, 1e-3)
