"""A flume riser with a flaw that grows over four runs, each in a current that the baseline never had."""

from __future__ import annotations

from pathlib import Path

from engine.analyses.demo import Demo, DemoFiles
from engine.core.progress import Progress
from engine.core.setup import Setup

_LENGTH = 13.12
_STATIONS = 40
_HEALTHY_SPEEDS = (0.48, 0.54, 0.60, 0.66, 0.72)
# The current in m/s, and the share of stiffness that is lost. The last run opens first.
_RUNS = {"march": (0.57, 0.0), "june": (0.69, 0.02), "september": (0.51, 0.12), "december": (0.63, 0.3)}
_FLAW = {"start": 9.22, "end": 9.47}


def _setup() -> Setup:
    """The Delta Flume riser of Chaplin et al. (2005). As at sea, nobody has measured the current."""
    riser = {
        "name": "Simulated flume riser",
        "length": _LENGTH,
        "outer_diameter": 0.028,
        "mass": 1.847,
        "bending_stiffness": 29.9,
        "top_tension": 670.0,
        "submerged_weight": 12.1,
        "damping_ratio": 0.003,
    }
    sensors = [
        {
            "channel": f"CF{n + 1:02}",
            "kind": "strain",
            "position": round((n + 0.5) * _LENGTH / _STATIONS, 3),
            "unit": "microstrain",
        }
        for n in range(_STATIONS)
    ]
    return Setup.create({"riser": riser, "water": {"density": 1000}, "sensor": sensors})


def _build(folder: Path, progress: Progress) -> DemoFiles:
    from engine.analyses import Inputs, load
    from engine.io import write_record, write_setup
    from engine.simulate import Settings, simulate

    setup = _setup()
    write_setup(setup, folder / "setup.toml")
    healthy = {f"healthy-{number}": (speed, 0.0) for number, speed in enumerate(_HEALTHY_SPEEDS, 1)}
    runs = healthy | _RUNS
    paths = {name: folder / f"simulated-{name}.h5" for name in runs}
    for seed, (name, (speed, loss)) in enumerate(runs.items()):
        flowing = setup.changed(
            riser=setup.riser.changed(top_tension=670.0 * speed / 0.6),
            current={"position": [0, 5.94, 5.95, _LENGTH], "speed": [speed, speed, 0, 0]},
        )
        flaws = [{**_FLAW, "stiffness_loss": loss}] if loss else []
        values = {
            "duration": 20,
            "sample_rate": 50,
            "noise": 0.05,
            "gain_error": 0.02,
            "seed": seed,
            "flaw": flaws,
        }
        stage = progress.part(0.85 * seed / len(runs), 0.85 * (seed + 1) / len(runs))
        run = simulate(flowing, Settings.create(values), summary=False, progress=stage)
        progress.check()
        write_record(run.record, paths[name])
    saving, baseline = load("baseline"), folder / "baseline.json"
    parameters = saving.parameters.create({"records": [paths[name] for name in healthy], "out": baseline})
    saving.run(Inputs(setup=setup), parameters, progress=progress.part(0.85, 1.0))
    later = tuple(paths[name] for name in _RUNS)
    return DemoFiles(
        folder / "setup.toml", later[::-1], {"damage": {"baseline": (baseline,), "trend": later}}
    )


DEMO = Demo(
    title="A hidden flaw (simulated)",
    summary="Four runs of a flume riser, each in a new current, against five healthy ones. Find the flaw.",
    page="Damage",
    build=_build,
    order=3,
    analysis="damage",
)
