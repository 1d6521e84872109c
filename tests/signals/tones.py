"""The harmonics analysis of made-up tones."""

import numpy as np

from tests.reconstruct.risers import UNEVEN, Waves, inputs_of, run, watched

TIME = np.arange(3000) / 100
GAUGES = watched(Waves((1, 1, 1, 0)), {"strain": UNEVEN})[1]


def harmonics(rows, sensors, **options):
    sensors = [{"channel": n, "kind": "strain", "position": 5.0, **each} for n, each in enumerate(sensors, 1)]
    parameters = options.pop("parameters", {})
    return run(inputs_of(rows, GAUGES.changed(sensor=sensors), **options), "harmonics", **parameters)


def tone(hertz, phase=0.0):
    return 1e-4 * np.sin(2 * np.pi * hertz * TIME + np.radians(phase))
