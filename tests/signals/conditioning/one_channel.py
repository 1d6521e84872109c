"""One made-up channel, through the setup's conditioning."""

import numpy as np

from engine.core import Record, Setup
from engine.signals import measure

TIME = np.arange(12000) / 400


def wave(time, *frequencies):
    return sum(np.sin(2 * np.pi * f * time + f) for f in frequencies)


def noise(count, size=1.0):
    return size * np.random.default_rng(1).standard_normal(count)


def measured(values, rate, kind="displacement", **conditioning):
    unit = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s²", "tension": "N"}[kind]
    sensor = {"channel": 1, "kind": kind, "position": 1}
    setup = Setup.create({"sensor": [sensor], "conditioning": conditioning})
    return measure(Record.from_array(values, sample_rate=rate, unit=unit), setup)


def conditioned(values, rate, **conditioning):
    return measured(values, rate, **conditioning).traces[0].read()


def rms(values):
    return np.sqrt(np.nanmean(values**2))
