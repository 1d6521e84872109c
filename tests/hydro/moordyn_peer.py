"""Catenary risers under top motion, simulated by MoorDyn: lumped masses, Morison forces and a seabed."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.analyses import Inputs, load
from engine.core import Record, Setup

STATIONS = 25
SAMPLE = Path(__file__).parents[1] / "samples" / "moordyn-catenary.npz"


@dataclass(frozen=True)
class Line:
    length: float
    depth: float
    span: float
    diameter: float
    mass: float
    bending_stiffness: float
    axial_stiffness: float
    segments: int = 104
    """Four to each gap between stations."""

    @property
    def weight(self):
        return 9.80665 * (self.mass - 1000 * math.pi / 4 * self.diameter**2)

    @property
    def positions(self):
        return self.length * np.arange(1, STATIONS + 1) / (STATIONS + 1)

    def setup(self):
        gauges = [
            {"channel": n, "kind": "strain", "position": position, "angle": 0}
            for n, position in enumerate(self.positions, 1)
        ]
        top = [
            {"channel": STATIONS + 1, "kind": "top_horizontal"},
            {"channel": STATIONS + 2, "kind": "top_vertical"},
        ]
        riser = {
            "length": self.length,
            "outer_diameter": self.diameter,
            "mass": self.mass,
            "bending_stiffness": self.bending_stiffness,
            "axial_stiffness": self.axial_stiffness,
            "submerged_weight": self.weight,
        }
        sensors = [{**s, "unit": "strain"} for s in gauges] + [{**s, "unit": "m"} for s in top]
        catenary = {"depth": self.depth, "span": self.span}
        return Setup.create(
            {"riser": riser, "water": {"density": 1000}, "catenary": catenary, "sensor": sensors}
        )


# Wang et al. (2019), table 1, and a steel riser in deeper water.
WANG = Line(23.71, 9.0, 21.0435, 0.024, 0.69, 10.5, 6.67e5)
STEEL = Line(1300.0, 800.0, 800.0, 0.3, 170.0, 3.6e7, 3.6e9, 156)
# The line, heave and surge amplitudes (m), and the period (s). The first three are Wang's table 2.
CASES = {
    "small": (WANG, 0.105, 0.0, 5.96),
    "medium": (WANG, 0.21, 0.0, 4.81),
    "large": (WANG, 0.37, 0.0, 5.04),
    "with surge": (WANG, 0.21, 0.08, 4.81),
    "steel": (STEEL, 2.0, 1.0, 12.0),
}
_PER_PERIOD = 100
_SETTLING, _KEPT = 3, 3


def _input_file(line):
    step = 0.4 * line.length / line.segments * math.sqrt(line.mass / line.axial_stiffness)
    return f"""--- MoorDyn input file ---
A catenary riser
--- LINE TYPES ---
TypeName Diam Mass/m EA BA/-zeta EI Cd Ca CdAx CaAx
(name) (m) (kg/m) (N) (N-s/-) (N-m^2) (-) (-) (-) (-)
pipe {line.diameter} {line.mass} {line.axial_stiffness} -0.5 {line.bending_stiffness} 1.2 1.0 0.0 0.0
--- POINTS ---
ID Attachment X Y Z Mass Volume CdA Ca
(#) (-) (m) (m) (m) (kg) (m^3) (m^2) (-)
1 Fixed 0 0 {-1.2 * line.depth} 0 0 0 0
2 Coupled {line.span} 0 {-0.2 * line.depth} 0 0 0 0
--- LINES ---
ID LineType AttachA AttachB UnstrLen NumSegs Outputs
(#) (name) (#) (#) (m) (-) (-)
1 pipe 1 2 {line.length} {line.segments} -
--- OPTIONS ---
{step} dtM
1000 WtrDnsty
9.80665 g
{1.2 * line.depth} WtrDpth
3e5 kBot
3e3 cBot
0 TmaxIC
1 disableOutput
1 disableOutTime
--- END ---
"""


def simulate_case(name):
    """The last cycles: `channels` of the line's setup, and the true `normal` displacement at its stations."""
    import moordyn

    line, heave, surge, period = CASES[name]
    step, rest = period / _PER_PERIOD, 2 * _PER_PERIOD
    home = np.array([line.span, 0.0, -0.2 * line.depth])

    def top(number):
        cycles = max(number - rest, 0) / _PER_PERIOD
        ramp, angle = math.sin(math.pi / 2 * min(cycles, 1)) ** 2, 2 * math.pi * cycles
        return ramp * np.array([surge * math.sin(angle + 1), 0.0, heave * math.sin(angle)])

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "lines.txt").write_text(_input_file(line), encoding="ascii")
        system = moordyn.Create(str(Path(folder, "lines.txt")))
        moordyn.SetVerbosity(system, moordyn.LEVEL_ERR)
        moordyn.Init(system, list(home), [0.0] * 3)
        pipe, shapes = moordyn.GetLine(system, 1), []
        for number in range(rest + (_SETTLING + _KEPT) * _PER_PERIOD):
            # MoorDyn moves the point on from where it is told, at the velocity that it is told.
            for part in np.arange(number, number + 1, 0.125):
                speed = (top(part + 0.125) - top(part)) / (step / 8)
                moordyn.Step(system, list(home + top(part)), list(speed), part * step, step / 8)
            shapes.append([moordyn.GetLineNodePos(pipe, node)[::2] for node in range(line.segments + 1)])
        moordyn.Close(system)
    points = np.array(shapes) @ [1, 1j]
    angles = np.angle(np.diff(points))
    nodes = np.arange(1, STATIONS + 1) * line.segments // (STATIONS + 1)
    curvature = (angles[:, nodes] - angles[:, nodes - 1]) * line.segments / line.length
    still, kept = slice(rest // 2, rest), slice(-_KEPT * _PER_PERIOD, None)
    tangent = np.exp(0.5j * (angles[still, nodes] + angles[still, nodes - 1]).mean(axis=0))
    strain = -line.diameter / 2 * (curvature[kept] - curvature[still].mean(axis=0))
    moved = points[kept] - points[still].mean(axis=0)
    return {
        "channels": np.vstack([strain.T, moved[:, -1].real, moved[:, -1].imag]),
        "normal": (moved[:, nodes] / tangent).imag.T,
        "rate": 1 / step,
        "shortening": line.length - np.abs(np.diff(points[kept])).sum(axis=1).min(),
    }


def stored_case(name):
    """One steady cycle from `study_catenary.py --store`, repeated."""
    with np.load(SAMPLE) as sample:
        run = {key: np.tile(sample[f"{name} {key}"].astype(float), 5) for key in ("channels", "normal")}
    return run | {"rate": 50 / CASES[name][3]}


def noisy_record(run, noise=0.0, seed=0):
    """White noise on each gauge, as a share of its own RMS (Wang's equation 9)."""
    channels = run["channels"].copy()
    strain = channels[:STATIONS]
    strain += (
        noise * strain.std(axis=1, keepdims=True) * np.random.default_rng(seed).standard_normal(strain.shape)
    )
    return Record.from_array(channels, sample_rate=float(run["rate"]))


def reconstruct(name, run, **noise):
    return load("catenary").run(Inputs(noisy_record(run, **noise), CASES[name][0].setup()))
