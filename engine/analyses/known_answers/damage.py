"""Waves from a formula, with the strain at one gauge raised by a quarter: a stiffness loss of a fifth."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from engine.analyses import Inputs, load
from engine.analyses.known_answers import Comparison
from engine.core.record import Record
from engine.core.setup import Setup
from engine.io import write_record

_POSITIONS = np.arange(0.5, 24.0)
_FLAWED = 9


def _record(wavenumber: float, rise: float = 0.0) -> Record:
    time = np.arange(1000) / 50
    strain = 100 * np.cos(2 * np.pi * 5 * wavenumber * time - wavenumber * _POSITIONS[:, None])
    strain[_FLAWED] *= 1 + rise
    strain += np.random.default_rng(round(100 * wavenumber)).normal(0, 2, strain.shape)
    return Record.from_array(strain, sample_rate=50.0, unit="microstrain")


def cases(folder: Path) -> Iterator[Comparison]:
    sensors = [{"channel": n, "kind": "strain", "position": z} for n, z in enumerate(_POSITIONS.tolist(), 1)]
    setup = Setup.create({"riser": {"length": 24}, "sensor": sensors})
    healthy = [folder / f"healthy{number}.h5" for number in range(3)]
    for path, wavenumber in zip(healthy, (0.4, 0.5, 0.6), strict=True):
        write_record(_record(wavenumber), path)
    saving, saved = load("baseline"), folder / "baseline.json"
    result = saving.run(Inputs(setup=setup), saving.parameters.create({"records": healthy, "out": saved}))
    yield Comparison(
        "baseline", "Frequency of a sine, Hz", result.values()["records"][1]["frequency_hz"], 2.5, 0.01
    )

    damage = load("damage")
    findings = damage.run(Inputs(_record(0.45, 0.25), setup), damage.parameters(baseline=(saved,))).findings
    position = findings[0].position if len(findings) == 1 else None
    yield Comparison(
        "damage", "Place of a flaw at another wavelength, m", position, _POSITIONS[_FLAWED], 0.03
    )

    rows = [f"{z},1" for z in _POSITIONS]
    (folder / "before.csv").write_text("\n".join(["position (m),mode 1", *rows]), encoding="utf-8")
    rows[_FLAWED] += ".25"
    (folder / "after.csv").write_text("\n".join(["position (m),mode 1", *rows]), encoding="utf-8")
    indices = load("damage-indices")
    values = {"shapes": folder / "after.csv", "baseline": [folder / "before.csv"], "shape_kind": "strain"}
    wdfc = indices.run(Inputs(), indices.parameters.create(values)).values()["pairs"][0]["wdfc"]
    yield Comparison("damage-indices", "WDFC of a 25% rise at one sensor", wdfc[_FLAWED], -0.5, 0.01)
