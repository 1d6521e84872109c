"""Records from a formula, for the tests that need no physics: two opposed waves at 24 gauges on a
24 m pipe."""

import numpy as np

from engine.analyses import Inputs, load
from engine.core import Record, Setup
from engine.io import write_record

POSITIONS = np.arange(0.5, 24.0)
RATE = 50.0
HEALTHY = (0.4, 0.47, 0.55, 0.62)
RISER = {"length": 24, "outer_diameter": 0.2, "mass": 60, "bending_stiffness": 4e6, "top_tension": 1e5}


def setup(angles=(90,), positions=POSITIONS, kind="strain", **riser):
    places = [(angle, z) for angle in angles for z in positions]
    unit = "microstrain" if kind == "strain" else "mm"
    sensors = [
        {"channel": n, "kind": kind, "position": float(z), "angle": angle, "unit": unit}
        for n, (angle, z) in enumerate(places, 1)
    ]
    properties = {key: value for key, value in (RISER | riser).items() if value is not None}
    return Setup.create({"riser": properties, "sensor": sensors})


def strain(k, changes=(), angles=(90,), positions=POSITIONS, back=0.3, samples=1000):
    """Shape (channels, samples). `changes` maps channels, counted from 0, to the factor on their strain."""
    time = np.arange(samples) / RATE
    rows = []
    for angle in np.radians(angles):
        planes = []
        for order in (1, 2):
            phase, along = 2 * np.pi * 5 * order * k * time, order * k * np.asarray(positions)[:, None]
            planes.append(np.cos(phase - along) - back * np.cos(phase + along))
        rows.append(100 * np.sin(angle) * planes[0] + 60 * np.cos(angle) * planes[1])
    values = np.vstack(rows)
    values *= 1 + 0.02 * np.random.default_rng(7).standard_normal((len(values), 1))
    for channel, factor in dict(changes).items():
        values[channel] *= factor
    noise = np.random.default_rng(round(1000 * k)).normal(0, 3, values.shape)
    return values + noise * values.any(axis=1, keepdims=True)


def record(values):
    return Record.from_array(values, sample_rate=RATE)


def written(path, values):
    write_record(record(values), path)
    return path


def healthy_files(folder, **options):
    return tuple(written(folder / f"healthy{n}.h5", strain(k, **options)) for n, k in enumerate(HEALTHY))


def verdict(values, baseline, described=None, **parameters):
    damage = load("damage")
    inputs = Inputs(record(values), described or setup())
    return damage.run(inputs, damage.parameters(baseline=baseline, **parameters))
