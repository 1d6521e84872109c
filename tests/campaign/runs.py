"""Small records whose damage is known."""

from dataclasses import replace

import numpy as np

from engine.core.dimensions import SECONDS_PER_YEAR
from engine.core.record import Record
from engine.core.setup import Setup
from engine.io import write_record

RATE = 120.0
SHAPE = np.array([0.5, 1.0, 0.8, 0.3])
NAMES = [f"G{number}" for number in range(1, 5)]
SETUP = Setup.create(
    {
        "riser": {
            "length": 10,
            "outer_diameter": 0.03,
            "mass": 1.0,
            "bending_stiffness": 0,
            "top_tension": 1000,
        },
        "water": {"density": 0},
        "fatigue": {"curve": {"m": 3, "log_a": 12}, "youngs_modulus": 200e9},
        "sensor": [
            {"channel": name, "kind": "strain", "position": 2 * number}
            for number, name in enumerate(NAMES, 1)
        ],
    }
)


def write_strain(path, strain, *, start=0.0, **metadata):
    record = Record.from_array(strain, sample_rate=RATE, names=NAMES, unit="microstrain")
    channels = tuple(replace(channel, start_time=start) for channel in record.channels)
    write_record(Record(channels, metadata=metadata), path)
    return path


def write_sine(path, amplitude, *, frequency=2, seconds=20, shape=SHAPE, **others):
    wave = np.cos(2 * np.pi * frequency * np.arange(round(seconds * RATE) + 1) / RATE)
    return write_strain(path, amplitude * np.outer(shape, wave), **others)


def sine_damage(amplitude, frequency=2):
    """Per year at the worst gauge: 0.2 MPa for each microstrain, on N = 1e12 / S³."""
    return frequency * SECONDS_PER_YEAR * (2 * amplitude * 0.2) ** 3 / 1e12
