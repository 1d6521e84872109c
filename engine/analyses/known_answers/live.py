"""A replayed sine, whose samples and fatigue damage are known, through the recorder."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from engine.analyses import Inputs, load
from engine.analyses.known_answers import Comparison
from engine.core.record import Record
from engine.core.setup import Setup
from engine.io import read_record, write_record


def cases(folder: Path) -> Iterator[Comparison]:
    strain = 100 * np.cos(2 * np.pi * 2.5 * np.arange(1001) / 100)
    write_record(Record.from_array(strain, sample_rate=100.0, unit="microstrain"), folder / "sine.h5")
    gauge = {"channel": 1, "kind": "strain", "position": 1.0}
    setup = Setup.create({"fatigue": {"curve": "D-free", "youngs_modulus": "200 GPa"}, "sensor": [gauge]})
    record = load("record")
    values = {"source": f"replay:{folder / 'sine.h5'}", "out": folder / "run.h5", "pace": 1000}
    answer = record.run(Inputs(setup=setup), record.parameters.create(values)).values()
    misfit = float(np.abs(read_record(folder / "run.h5").channels[0].read() - strain).max())
    yield Comparison("record", "Largest change to a recorded sample", misfit, 0.0, 0.0)
    damage = float(answer["fatigue_damage"][0])
    yield Comparison("record", "Live damage of 25 cycles of 40 MPa", damage, 25 * 40**3 / 10**11.687, 1e-3)
    # Whatever is plugged in, listing it loads pyserial's and nidaqmx's code for this system.
    listed = load("sources").run(Inputs()).values()
    kinds = sum(isinstance(listed[kind], list) for kind in ("serial", "ni"))
    yield Comparison("sources", "Kinds of instrument that could be looked for", kinds, 2, 0.0)
