"""Closed-form waves on a taut string, and the setups and records of sensors that watch a riser."""

import numpy as np
import rainflow

from engine.analyses import Inputs, load
from engine.core import Record, Setup
from engine.signals import Selection

YEAR = 365.25 * 86400
UNITS = {"strain": "m/m", "displacement": "m", "velocity": "m/s", "acceleration": "m/s^2"}
# In air, its mode n is at n Hz.
STRING = {
    "length": 20.0,
    "outer_diameter": 0.02,
    "mass": 1.0,
    "bending_stiffness": 0.0,
    "top_tension": 1600.0,
}
UNEVEN = np.array([0.9, 2.1, 3.8, 4.6, 6.3, 7.9, 9.2, 10.1, 11.7, 13.4, 14.3, 15.9, 17.6, 18.8])


class Waves:
    """Terms (mode, amplitude in m, Hz, phase), each a sine along the riser and a cosine in time."""

    riser = STRING

    def __init__(self, *terms, rate=100.0, seconds=12.0):
        self.terms, self.rate, self.time = terms, rate, np.arange(round(rate * seconds)) / rate

    def read(self, kind, positions):
        total = 0.0
        for mode, amplitude, hertz, phase in self.terms:
            k, omega = mode * np.pi / STRING["length"], 2 * np.pi * hertz
            gain = {
                "strain": k**2 * 0.01,
                "displacement": 1,
                "velocity": 1j * omega,
                "acceleration": -(omega**2),
            }
            motion = (gain[kind] * np.exp(1j * (omega * self.time + phase))).real
            total = total + amplitude * np.outer(np.sin(k * np.asarray(positions)), motion)
        return total


def watched(truth, layout, *, noise=0.0, seed=0, riser=None, density=0.0):
    """(values, setup) for a layout {kind: positions}, with noise as a share of each kind's RMS."""
    rows, sensors, random = [], [], np.random.default_rng(seed)
    for kind, positions in layout.items():
        clean = truth.read(kind, positions)
        rows += list(clean + noise * clean.std() * random.standard_normal(clean.shape))
        sensors += [{"kind": kind, "position": float(z), "unit": UNITS[kind]} for z in positions]
    setup = {
        "riser": {**(riser or truth.riser), "youngs_modulus": 200e9},
        "water": {"density": density},
        "fatigue": {"curve": {"m": 3, "log_a": 12}},
        "sensor": [{"channel": n, **sensor} for n, sensor in enumerate(sensors, 1)],
    }
    return np.array(rows), Setup.create(setup)


def inputs_of(values, setup, rate=100.0, **selection):
    return Inputs(Record.from_array(values, sample_rate=rate), setup, Selection(**selection))


def run(inputs, name="reconstruct", **parameters):
    analysis = load(name)
    return analysis.run(inputs, analysis.parameters.create(parameters))


def damage_per_year(strain, rate):
    """By the peer's rainflow count, on the curve and modulus of `watched`."""
    damage = []
    for row in strain:
        turns = row[np.r_[True, np.diff(np.sign(np.diff(row))) != 0, True]]
        damage.append(sum(count * (200e3 * span) ** 3 for span, count in rainflow.count_cycles(turns)) / 1e12)
    return np.array(damage) * rate / strain.shape[1] * YEAR


TRUTH = Waves((2, 0.02, 2.03, 0.0), (3, 0.012, 2.93, 1.0), (5, 0.002, 5.11, 2.0))
BETWEEN = [1.5, 5.5, 8.5, 12.6, 16.7]
LAYOUTS = {
    "gauges": {"strain": UNEVEN},
    "accelerometers": {"acceleration": UNEVEN},
    "both": {"strain": UNEVEN[::2], "acceleration": UNEVEN[1::2]},
}
