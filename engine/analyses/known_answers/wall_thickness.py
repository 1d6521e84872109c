"""A field that follows Huang's line exactly, and the worked example of DNV-RP-F101."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from engine.analyses import Inputs, load
from engine.analyses.known_answers import Comparison
from engine.core.record import Channel, Record
from engine.core.setup import Setup

_SLOPE = 300.0


def _scan(depths: Sequence[float]) -> Inputs:
    """Defects 100 mm long, at 0.2 m, 0.5 m and so on."""
    x = np.arange(0, 0.3 * len(depths) + 0.2, 0.002)
    field = 188.36 + 0.2 * np.random.default_rng(0).standard_normal(len(x))
    for start, depth in zip(0.2 + 0.3 * np.arange(len(depths)), depths, strict=True):
        field += _SLOPE * depth * (np.tanh((x - start) / 0.004) - np.tanh((x - start - 0.1) / 0.004)) / 2
    sensors = [{"channel": 1, "kind": "odometer"}, {"channel": 2, "kind": "flux_axial"}]
    riser = {"outer_diameter": 0.1, "inner_diameter": 0.092, "yield_strength": 360e6}
    record = Record((Channel("odometer", x, "m"), Channel("axial", field, "G")))
    return Inputs(record, Setup.create({"riser": riser, "sensor": sensors}))


def _run(name: str, inputs: Inputs, **values: Any) -> dict[str, Any]:
    analysis = load(name)
    return analysis.run(inputs, analysis.parameters.create(values)).values()


def cases(folder: Path) -> Iterator[Comparison]:
    tool = folder / "tool.json"
    known = [
        {"start": 0.2, "end": 0.3, "depth_fraction": 0.2},
        {"start": 0.5, "end": 0.6, "depth_fraction": 0.5},
    ]
    slope = _run("mfl calibrate", _scan([0.2, 0.5]), defect=known, out=tool)["slope_gauss"]
    yield Comparison("mfl calibrate", "Slope of a straight line, G", slope, _SLOPE, 0.01)
    files = {"earlier": folder / "earlier.json", "later": folder / "later.json"}
    for path, date, depth in zip(files.values(), ("2020-01-01", "2024-01-01"), (0.2, 0.4), strict=True):
        defects = _run("mfl inspect", _scan([depth]), calibration=tool, date=date, out=path)["defects"]
        wall = defects[0]["remaining_wall_m"] if defects else None
        yield Comparison("mfl inspect", f"Wall left by {depth:.0%} loss, m", wall, 0.004 * (1 - depth), 0.01)
    rate = _run("mfl growth", Inputs(None, _scan([]).setup), **files)["defects"][0]["rate_m_per_year"]
    yield Comparison("mfl growth", "0.8 mm in four years, m/year", rate, 2e-4, 0.03)
    features = folder / "features.csv"
    features.write_text("od_mm,wall_mm,depth_mm,length_mm,uts_mpa\n812.8,19.1,13.4,203.2,530.9\n", "utf-8")
    pressure = _run("mfl assess", Inputs(), features=features)["features"][0]["dnv_f101_pa"]
    yield Comparison("mfl assess", "The example of DNV-RP-F101, Pa", pressure, 15.866e6, 1e-4)
