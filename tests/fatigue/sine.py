"""A sine of range S at f Hz, which does f S³ / a of damage a second."""

import numpy as np

from engine.analyses import Inputs, load
from engine.core import Record, Setup
from engine.signals import Selection

RATE, HZ, YEAR = 200.0, 2.0, 365.25 * 86400
TIME = np.arange(20_001) / RATE
COSINE = 100 * np.cos(2 * np.pi * HZ * TIME)
# 200 microstrain at 200 GPa is 40 MPa. The last sample adds exposure, but no cycle.
EXPECTED = HZ * 40.0**3 / 1e12 * YEAR * 20_000 / 20_001


def run(rows, sensors=None, *, riser=None, fatigue=None, selection=None, unit="microstrain", **parameters):
    rows = np.atleast_2d(rows)
    sensors = sensors or [{"position": 1.0 + row} for row in range(len(rows))]
    setup = Setup.create(
        {
            "riser": {"length": 20, "youngs_modulus": 200e9, **(riser or {})},
            "fatigue": {"curve": {"m": 3, "log_a": 12}, **(fatigue or {})},
            "sensor": [{"channel": n, "kind": "strain", **sensor} for n, sensor in enumerate(sensors, 1)],
        }
    )
    inputs = Inputs(
        Record.from_array(rows, sample_rate=RATE, unit=unit), setup, Selection(**(selection or {}))
    )
    analysis = load("fatigue")
    return analysis.run(inputs, analysis.parameters.create(parameters))
