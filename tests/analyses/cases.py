"""A sound record of any length for each analysis that reads one, and the numbers that make up its answer.

The test of rough use spoils these records, and the benchmark of scaling lengthens them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

from engine.analyses import Inputs, load
from engine.analyses.demos.catenary import heaved_model
from engine.core import Record, Setup
from engine.io import write_record
from engine.mfl import Flaw, Tool, synthetic_scan
from engine.simulate import Settings, simulate

READ_NO_RECORD = {"natural-modes", "placement", "tow", "sources", "mfl assess", "mfl growth"}
# These take folders of runs, or gather the others' answers, and have tests of their own.
OF_MANY = {"batch", "campaign", "long-term", "trends", "overview"}

RISER = Setup.create(
    {
        "riser": {
            "length": 12.0,
            "outer_diameter": 0.03,
            "mass": 1.1,
            "bending_stiffness": 120.0,
            "top_tension": 2500.0,
            "damping_ratio": 0.003,
        },
        "water": {"density": 1000.0},
        "current": {"position": [0.0, 12.0], "speed": [0.7, 0.8]},
        "fatigue": {"curve": "D-cp", "youngs_modulus": 207e9},
        "sensor": [
            {"channel": f"S{station}-{angle}", "kind": "strain", "position": station, "angle": angle}
            for station in range(1, 12)
            for angle in (0, 90, 180, 270)
        ],
    }
)
ONE_SIDE = RISER.changed(
    sensor=[{"channel": f"S{n}", "kind": "strain", "position": 0.4 * n} for n in range(1, 30)]
)
TOOL = Tool(axial_channels=8, radial_channels=8, step=0.002)
DEPTHS = (0.1, 0.25, 0.4, 0.55)


@cache
def vibration(size):
    return simulated(size, RISER)


def simulated(size, setup, **changes):
    settings = Settings(duration=24.0 * size, sample_rate=80.0, noise=0.02).changed(**changes)
    return simulate(setup, settings, summary=False).record, setup


@cache
def flawed(size):
    return simulated(size, ONE_SIDE, flaw=[{"start": 9.8, "end": 10.2, "stiffness_loss": 0.4}])


@cache
def healthy(size):
    return simulated(size, ONE_SIDE, seed=1, noise=0.03)


@cache
def heave(size):
    return heaved_model(19.24 * size, stations=13)


def flaws(size):
    return [Flaw(0.3 + 0.5 * n, 0.42 + 0.5 * n, DEPTHS[n % 4]) for n in range(4 * size)]


@cache
def scan(size, seed=1):
    return synthetic_scan(2.0 * size + 0.2, flaws(size), tool=TOOL, seed=seed), TOOL.setup()


def saved(record, path):
    write_record(record, path)
    return path


def known_defects(size):
    return [{"start": f.start, "end": f.end, "depth_fraction": f.depth_fraction} for f in flaws(size)]


@cache
def calibration(folder):
    path, calibrate = folder / "calibration.json", load("mfl calibrate")
    values = {"defect": known_defects(1), "out": path}
    calibrate.run(Inputs(*scan(1, seed=2)), calibrate.parameters.create(values))
    return path


@cache
def baselines(folder, size):
    return [saved(simulated(size, ONE_SIDE, seed=n)[0], folder / f"healthy-{size}-{n}.h5") for n in (1, 2, 3)]


@cache
def at_rest(folder):
    record = vibration(1)[0]
    noise = np.random.default_rng(0).normal(0.0, 0.5, (len(record.channels), 400))
    channels = (replace(c, samples=row) for c, row in zip(record.channels, noise, strict=True))
    return saved(Record(tuple(channels)), folder / "zero.h5")


@dataclass
class Run:
    """`folder` is shared by all runs, and `own` is this one's."""

    record: Record
    size: int
    folder: Path
    own: Path

    @property
    def file(self):
        return saved(self.record, self.own / "record.h5")


@dataclass(frozen=True)
class Case:
    analysis: str
    answer: Callable[[dict], list]
    """From its JSON, what a user would act on. None is "cannot tell"."""
    within: float = 0.05
    """The share of each entry's largest value by which a few lost samples may move it."""
    scene: Callable = vibration
    parameters: Callable[[Run], dict] = lambda run: {}
    as_input: bool = True
    """Otherwise the record reaches it as a file among the parameters."""
    judges: bool = True
    """Otherwise it only describes or stores the samples, whatever they hold."""
    variant: str = ""
    setup: Setup | None = field(default=None, repr=False)

    @property
    def name(self):
        return f"{self.analysis} {self.variant}".strip()

    def prepared(self, run):
        """The call that runs the analysis, through its declaration."""
        analysis = load(self.analysis)
        parameters = analysis.parameters.create(self.parameters(run))
        setup = self.scene(run.size)[1] if self.setup is None else self.setup
        record = run.record if self.as_input else self.scene(run.size)[0]
        inputs = Inputs(None if analysis.record == "unused" else record, setup)
        return lambda: analysis.run(inputs, parameters)


def keys(*names):
    return lambda found: [found[name] for name in names]


def each(name, *inner):
    return lambda found: [[entry[key] for entry in found[name]] for key in inner]


def strongest_mode(found):
    return [max(found["modes"], key=lambda mode: mode["energy_share"], default={}).get("frequency_hz")]


def first_finding(found):
    return [found["findings"][0]["position_m"] if found["findings"] else None]


def first_pair(found):
    """With the number of findings, which should stay none."""
    return [found["pairs"][0]["frequency_hz"], len(found["findings"])] if found["pairs"] else [None, None]


def compared(run):
    return {"baseline": baselines(run.folder, run.size)}


def replayed(run):
    return {"source": f"replay:{run.file}", "pace": 1e6, "out": run.own / "run.h5"}


LIFE = keys("damage_per_year", "life_years")
CASES = [
    Case("info", each("channels", "std"), judges=False),
    Case("spectrum", keys("dominant_frequency_hz"), 0.02),
    Case("spectrum", keys("dominant_frequency_hz"), 0.02, variant="without a setup", setup=Setup()),
    Case("fatigue", LIFE),
    Case(
        "fatigue",
        LIFE,
        0.1,
        parameters=lambda run: {"method": "dirlik", "compare": True},
        variant="by every method",
    ),
    Case("modes", strongest_mode, 0.01),
    Case("harmonics", keys("fundamental_hz", "total_to_first_damage")),
    Case("reconstruct", keys("damage_per_year", "displacement_rms_m", "life_years"), 0.1),
    Case("drag", keys("drag_coefficient"), parameters=lambda run: {"zero": at_rest(run.folder)}),
    Case("forces", keys("added_mass_coefficient", "force_rms_n_per_m"), 0.1),
    Case("catenary", keys("displacement_amplitude_m"), scene=heave),
    Case("damage", first_finding, scene=flawed, parameters=compared),
    Case(
        "damage-indices",
        first_pair,
        scene=healthy,
        parameters=lambda run: {"baseline": baselines(run.folder, run.size)[:1]},
    ),
    Case(
        "baseline", lambda found: [len(found["records"])], parameters=lambda run: {"out": run.own / "b.json"}
    ),
    Case(
        "mfl calibrate",
        keys("intercept_gauss", "slope_gauss"),
        scene=scan,
        parameters=lambda run: {"defect": known_defects(run.size)},
    ),
    Case(
        "mfl inspect",
        each("defects", "start_m", "depth_fraction"),
        scene=scan,
        parameters=lambda run: {"calibration": calibration(run.folder)},
    ),
    Case(
        "simulate",
        lambda found: [found["overlay"]["measured_frequency_hz"], max(found["overlay"]["measured_rms"])],
        parameters=lambda run: {"duration": 2.0 * run.size, "lead_in": 2.0, "measured": run.file},
        as_input=False,
    ),
    Case("record", keys("damage_per_year"), parameters=replayed, as_input=False),
    Case(
        "convert",
        lambda found: [found["channels"][0]["sample_rate_hz"]],
        parameters=lambda run: {"out": run.own / "copy.h5"},
        judges=False,
    ),
    Case(
        "project",
        lambda found: [len(found["records"])],
        parameters=lambda run: {"folder": run.own / "project", "add": [run.file]},
        as_input=False,
        judges=False,
    ),
]
