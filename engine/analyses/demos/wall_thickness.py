"""A crawler's calibration on a reference pipe, and two inspections of one riser three years apart."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.analyses.demo import Demo, DemoFiles
from engine.core.progress import Progress

_DEPTHS = (0.05, 0.15, 0.25, 0.35, 0.45, 0.6)
# Start and length in metres, angle and arc in degrees, and the depth at each inspection.
_CORROSION = (
    (1.8, 0.12, 90, 68, 0.10, 0.13),
    (3.1, 0.30, 180, 112, 0.22, 0.31),
    (5.2, 0.08, 0, 360, 0.16, 0.17),
    (8.4, 0.45, 202, 90, 0.38, 0.56),
    (9.3, 0.06, 315, 68, 0.25, 0.34),
    (11.0, 0.90, 0, 360, 0.06, 0.09),
    (13.9, 0.15, 45, 112, 0.0, 0.12),
    (16.4, 0.10, 270, 68, 0.33, 0.41),
)
_LENGTH = 18.0


def build(folder: Path, progress: Progress) -> DemoFiles:
    from engine.analyses import mfl_calibrate, mfl_inspect
    from engine.analyses.base import Analysis, Inputs
    from engine.core.files import write_text
    from engine.io import read_record, write_record, write_setup
    from engine.io.project import fingerprint
    from engine.mfl.synthetic import Flaw, Tool, synthetic_scan

    tool = Tool(step=0.002)
    setup = tool.setup()
    steel = {"yield_strength": "52 ksi", "tensile_strength": "66 ksi"}
    setup = setup.changed(riser=setup.riser.changed(name="4.5 in riser, X52", length=_LENGTH, **steel))
    write_setup(setup, folder / "setup.toml")

    known = [Flaw(0.3 + 0.3 * number, 0.4 + 0.3 * number, depth) for number, depth in enumerate(_DEPTHS)]
    rows = [f"{flaw.start:.2f},{flaw.end:.2f},{flaw.depth_fraction}" for flaw in known]
    write_text(folder / "known defects.csv", "\n".join(["start_m,end_m,depth_fraction", *rows, ""]))
    fittings = [Flaw(6.0, 6.015, -0.6), Flaw(12.4, 12.65, -1.0)]
    then, now = (
        [
            Flaw(start, start + length, depths[year], angle, arc)
            for start, length, angle, arc, *depths in _CORROSION
        ]
        + fittings
        for year in (0, 1)
    )
    scans = {
        "reference pipe.h5": synthetic_scan(2.2, known, tool=tool, seed=1),
        "riser 2021.h5": synthetic_scan(
            17.6, then, tool=replace(tool, noise=2e-4), start=0.2, slip=0.008, seed=2
        ),
        "riser 2024.h5": synthetic_scan(_LENGTH, now, tool=tool, seed=3, progress=progress.part(0.0, 0.2)),
    }
    for name, record in scans.items():
        write_record(record, folder / name)

    calibration, earlier = folder / "calibration.json", folder / "inspection 2021.json"
    calibrating = {"known": folder / "known defects.csv", "tool": "Demo crawler"}
    mfl_calibrate.ANALYSIS.run(
        Inputs(read_record(folder / "reference pipe.h5"), setup),
        mfl_calibrate.CalibrateParameters.create({**calibrating, "out": calibration}),
        progress=progress.part(0.3, 0.8),
    )
    mfl_inspect.ANALYSIS.run(
        Inputs(read_record(folder / "riser 2021.h5"), setup),
        mfl_inspect.InspectParameters(
            calibration=calibration, date="2021-06-14", accept_all=True, out=earlier
        ),
        progress=progress.part(0.8, 1.0),
    )
    settings: dict[str, Any] = {
        "mfl calibrate": {"tool": calibrating["tool"]},
        "mfl inspect": {"calibration": calibration},
        "mfl assess": {"pressure": 12e6},
        "mfl growth": {"earlier": earlier, "pressure": 12e6},
    }
    marks = [{"start": flaw.start, "end": flaw.end, "depth_fraction": flaw.depth_fraction} for flaw in known]
    own: tuple[tuple[Analysis[Any, Any], dict[str, Any]], ...] = (
        (mfl_calibrate.ANALYSIS, {"defect": marks}),
        (mfl_inspect.ANALYSIS, {"date": "2021-06-14"}),
        (mfl_inspect.ANALYSIS, {"date": "2024-06-10"}),
    )
    for name, (analysis, values) in zip(scans, own, strict=True):
        settings[analysis.record_settings_name(fingerprint(folder / name))] = values
    return DemoFiles(folder / "setup.toml", tuple(folder / name for name in reversed(scans)), settings)


DEMO = Demo(
    title="Corroded riser (synthetic scans)",
    summary="Calibrate a flux-leakage crawler, size the wall loss, and rank the repairs.",
    page="Wall thickness",
    build=build,
    order=40,
    analysis="mfl inspect",
)
