"""Gauges round a pipe that bends in both planes, through the setup's conditioning."""

import numpy as np

from engine.core import Record, Setup
from engine.signals import measure

TIME = np.arange(3000) / 100
AXIAL = 2 + 0.3 * np.sin(2 * np.pi * 0.9 * TIME)


def bending(position):
    """In-line at 2x, stronger than the cross-flow 1x, which has a node at 5 m."""
    in_line = 1.5 * np.sin(2 * np.pi * 4.6 * TIME + position) + 0.8
    return in_line, np.sin(np.pi * position / 5) * np.sin(2 * np.pi * 2.3 * TIME)


def reading(position, angle, lever=1.0, axial=AXIAL):
    in_line, cross_flow = bending(position)
    return axial + lever * (in_line * np.cos(np.radians(angle)) + cross_flow * np.sin(np.radians(angle)))


def measured(sensors, values, kind="strain", **conditioning):
    setup = {
        "riser": {"outer_diameter": 0.04},
        "sensor": [{"channel": n, "kind": kind} | sensor for n, sensor in enumerate(sensors, 1)],
        "conditioning": conditioning,
    }
    unit = {"strain": "strain", "acceleration": "m/s²"}[kind]
    return measure(Record.from_array(values, sample_rate=100, unit=unit), Setup.create(setup))
