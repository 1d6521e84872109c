"""A model catenary riser under heave, made from its linear response so that it is ready at once."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.analyses.demo import Demo, DemoFiles
from engine.core.progress import Progress
from engine.core.record import Floats, Record
from engine.core.setup import Setup
from engine.io import write_record, write_setup

# The model of Wang et al. (2019), table 1.
_LENGTH, _DEPTH, _SPAN, _DIAMETER = 23.71, 9.0, 21.0435, 0.024
_HEAVE, _PERIOD, _RATE, _SECONDS = 0.15, 4.81, 25.0, 48
# Per unit of mass with added mass, in 1/s: the drag at this heave, made linear.
_DAMPING = 1.6


def _setup(positions: Floats) -> Setup:
    gauges = [
        {"channel": f"S{number:02}-{side}", "kind": "strain", "position": position, "angle": angle}
        for number, position in enumerate(positions.tolist(), 1)
        for side, angle in (("upper", 0), ("lower", 180), ("left", 90), ("right", 270))
    ]
    return Setup.create(
        {
            "riser": {
                "name": "Synthetic catenary model",
                "length": _LENGTH,
                "outer_diameter": _DIAMETER,
                "mass": 0.69,
                "bending_stiffness": 10.5,
                "axial_stiffness": 6.67e5,
                "submerged_weight": 2.33,
            },
            "water": {"density": 1000.0},
            "catenary": {"depth": _DEPTH, "span": _SPAN},
            "fatigue": {"curve": "D-cp", "youngs_modulus": 207e9},
            "sensor": [*gauges, {"channel": "heave", "kind": "top_vertical"}],
        }
    )


def _curvature(setup: Setup, positions: Floats, turn: np.ndarray) -> Floats:
    """Its change at the stations under a heave of Re(`turn`), of shape (stations, times)."""
    from engine.hydro.catenary_fit import StiffLine
    from engine.structure.catenary import catenary_through, static_catenary
    from engine.structure.catenary_modes import catenary_modes

    rest, omega = static_catenary(setup), 2 * np.pi / _PERIOD
    line, modes = StiffLine(setup, rest), catenary_modes(setup, rest, 8, start=float(rest.touchdown))
    nodes, step = modes.nodes, modes.nodes[1] - modes.nodes[0]
    tangents = np.exp(1j * rest.angle(nodes))
    raised = (catenary_through(_LENGTH, _SPAN, _DEPTH + 1e-3).points(nodes) - rest.points(nodes)) / 1e-3
    shapes = (modes.displacements / tangents).imag
    shares = shapes @ (raised / tangents).imag / np.sum(shapes**2, axis=1)
    resisted = omega**2 - 1j * omega * _DAMPING
    weights = shares * resisted / ((2 * np.pi * modes.frequencies) ** 2 - resisted)
    bends = [np.interp(positions, nodes[1:-1], np.diff(r) / step, left=0.0) for r in modes.rotations]
    moved = catenary_through(_LENGTH, _SPAN, _DEPTH + turn.real)
    quasi_static = line.curvature(moved, positions) - line.curvature(rest, positions)
    return quasi_static.T + np.outer(weights @ bends, turn).real


def heaved_model(seconds: float, *, stations: int = 25) -> tuple[Record, Setup]:
    positions = np.linspace(0, _LENGTH, stations + 2)[1:-1].round(3)
    setup, random = _setup(positions), np.random.default_rng(2019)
    turn = -1j * _HEAVE * np.exp(2j * np.pi * np.arange(round(seconds * _RATE)) / _RATE / _PERIOD)
    lower = 1e6 * _DIAMETER / 2 * _curvature(setup, positions, turn)
    # The heave's own flow sheds vortices, which sway the hanging part out of its plane.
    hanging = np.clip((positions - 2.6) / (_LENGTH - 2.6), 0, 1)
    sway = np.abs(turn.imag) / _HEAVE * np.sin(2 * np.pi * 1.3 * np.arange(len(turn)) / _RATE)
    left = 45 * np.outer(np.sin(7 * np.pi * hanging), sway)
    strain = np.stack([-lower, lower, left, -left], axis=1).reshape(-1, len(turn))
    values = np.vstack([strain + random.normal(0.0, 1.0, strain.shape), turn.real])
    names = [str(sensor.channel) for sensor in setup.sensor]
    *gauges, heave = Record.from_array(values, sample_rate=_RATE, names=names, unit="microstrain").channels
    return Record((*gauges, replace(heave, unit="m")), metadata={"origin": "synthetic"}), setup


def _build(folder: Path, progress: Progress) -> DemoFiles:
    record, setup = heaved_model(_SECONDS)
    files = DemoFiles(folder / "setup.toml", (folder / "synthetic-catenary.h5",))
    write_setup(setup, files.setup)
    write_record(record, files.records[0], progress=progress)
    return files


DEMO = Demo(
    title="Catenary riser under heave (synthetic)",
    summary="A 24 m model in 9 m of water, with 25 stations of strain and the top's motion.",
    page="Catenary",
    build=_build,
    order=80,
    analysis="catenary",
)
