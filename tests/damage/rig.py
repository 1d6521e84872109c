"""A small riser simulator that shares no code with the product: explicit finite differences in one plane.

The wake is Facchinetti, de Langre and Biolley's (2004) van der Pol oscillator, coupled by acceleration.
"""

from dataclasses import dataclass, replace

import numba
import numpy as np

from engine.core import Record, Setup


@dataclass(frozen=True)
class Wake:
    strouhal: float = 0.17
    epsilon: float = 0.3
    coupling: float = 12.0
    lift: float = 0.3
    stall: float = 0.8
    drag: float = 0.0
    """Of the quadratic damping, which gives odd harmonics."""


@dataclass(frozen=True)
class Flaw:
    centre: float
    length: float
    stiffness: float
    """The share of EI that is left."""
    mass: float = 1.0
    """The share of the pipe's own mass that is left."""


@dataclass(frozen=True)
class Rig:
    name: str
    length: float
    diameter: float
    bore: float
    mass: float
    stiffness: float
    tension: float
    weight: float
    profile: tuple
    """Heights above the bottom, and the speeds there at the nominal current."""
    gauges: tuple
    cells: int
    duration: float
    rate: float
    tension_per_current: float = 0.0

    @property
    def spacing(self):
        return self.gauges[1] - self.gauges[0]

    def with_gauges(self, count):
        return replace(self, gauges=tuple((np.arange(count) + 0.5) * self.length / count))

    def wall_loss(self, centre, share, *, outside=False, lighter=True):
        """A share of the wall lost over one spacing."""
        step = share * (self.diameter - self.bore)
        outer, inner = (self.diameter - step, self.bore) if outside else (self.diameter, self.bore + step)
        stiffness, area = ((outer**n - inner**n) / (self.diameter**n - self.bore**n) for n in (4, 2))
        return Flaw(centre, self.spacing, stiffness, area if lighter else 1.0)

    def setup(self, angles=(90,), **riser):
        """A thin one: no current, axial stiffness or inner diameter."""
        properties = {
            "name": self.name,
            "length": self.length,
            "outer_diameter": self.diameter,
            "mass": self.mass,
            "bending_stiffness": self.stiffness,
            "top_tension": self.tension,
            "submerged_weight": self.weight,
        }
        places = [(angle, z) for angle in angles for z in self.gauges]
        sensors = [
            {"channel": n, "kind": "strain", "position": float(z), "angle": angle, "unit": "microstrain"}
            for n, (angle, z) in enumerate(places, 1)
        ]
        return Setup.create({"riser": properties | riser, "sensor": sensors})

    def record(self, strain):
        return Record.from_array(strain, sample_rate=self.rate, unit="microstrain")


_STEP = ((0, 5.93, 5.95, 13.12), (0.6, 0.6, 0, 0))
FLUME = Rig("Delta Flume", 13.12, 0.028, 0.02, 1.847, 29.9, 670, 12.1, _STEP, (), 300, 40, 100, 1.0)
FLUME = FLUME.with_gauges(100)
_GAUGES = tuple(152.524 - 2.6913 - 2.1334 * np.arange(70)[::-1])
UNIFORM = Rig(
    "Gulf Stream", 152.524, 0.0363, 0.0249, 0.76, 613, 3520, 1.93, ((0, 1), (0.5, 0.5)), _GAUGES, 700, 120, 50
)
SHEARED = replace(UNIFORM, profile=((0, 152.524), (0.9, 0.3)))


def simulate(rig, current=1.0, *, flaws=(), wake=Wake(), seed=0):
    """Clean microstrain, shape (gauges, samples), at `current` times the rig's nominal profile."""
    z, dz = np.linspace(0, rig.length, rig.cells + 1, retstep=True)
    gauges = np.array(rig.gauges)
    compliance, own_mass = np.ones_like(z), np.ones_like(z)
    at_gauges = np.ones_like(gauges)
    for flaw in flaws:
        inside = np.clip((flaw.length / 2 - np.abs(z - flaw.centre)) / dz + 0.5, 0, min(1, flaw.length / dz))
        compliance += inside * (1 / flaw.stiffness - 1)
        own_mass += inside * (flaw.mass - 1)
        at_gauges[np.abs(gauges - flaw.centre) < flaw.length / 2] = flaw.stiffness
    speed = current * np.interp(z, *rig.profile)
    mass = rig.mass * own_mass + 1025 * np.pi * rig.diameter**2 / 4
    top = rig.tension * (1 + rig.tension_per_current * (current - 1))
    tension = top - rig.weight * (rig.length - z - dz / 2)
    shedding = 2 * np.pi * wake.strouhal * speed / rig.diameter
    highest = np.sqrt((16 * rig.stiffness / dz**4 + 4 * top / dz**2) / mass.min())
    substeps = int(np.ceil(highest / (1.7 * rig.rate)))
    settling = int(rig.duration * rig.rate / 2)
    moment = _march(
        rig.stiffness / compliance / dz**2,
        tension / dz**2,
        1 / mass,
        shedding,
        speed,
        wake.stall * shedding * 1025 * rig.diameter**2 + 0.15 * mass,
        1025 * rig.diameter * wake.drag / 2,
        1025 * speed**2 * rig.diameter * wake.lift / 4,
        wake.epsilon,
        wake.coupling / rig.diameter,
        np.random.default_rng(seed).uniform(-1, 1, len(z)),
        1 / dz**2,
        1 / (rig.rate * substeps),
        substeps,
        settling + int(rig.duration * rig.rate),
    )[settling:]
    left = np.minimum((gauges / dz).astype(int), rig.cells - 1)
    share = gauges / dz - left
    moment = moment[:, left] * (1 - share) + moment[:, left + 1] * share
    return (moment / (rig.stiffness * at_gauges)).T * rig.diameter / 2 * 1e6


def instrument(strain, gains, rng, noise=0.05):
    """White noise, as a share of the RMS over all gauges."""
    return gains[:, None] * strain + noise * strain.std() * rng.standard_normal(strain.shape)


@numba.njit(cache=True, fastmath=True)
def _march(ei, tension, light, shed, speed, damp, drag, lift, eps, couple, q, per_dz2, dt, substeps, samples):
    n = len(ei)
    y, v, moment, push, dq = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    out = np.empty((samples, n))
    for sample in range(samples):
        for _ in range(substeps):
            for i in range(n - 2):
                moment[i + 1] = ei[i + 1] * (y[i] - 2 * y[i + 1] + y[i + 2])
            for i in range(n - 2):
                string = tension[i + 1] * (y[i + 2] - y[i + 1]) - tension[i] * (y[i + 1] - y[i])
                push[i + 1] = string - per_dz2 * (moment[i] - 2 * moment[i + 1] + moment[i + 2])
            for i in range(n):
                resistance = damp[i] + drag * np.sqrt(speed[i] ** 2 + v[i] ** 2)
                push[i] = (push[i] + lift[i] * q[i] - resistance * v[i]) * light[i]
            push[0] = push[-1] = 0.0
            for i in range(n):
                dq[i] += dt * (couple * push[i] - shed[i] * (eps * (q[i] ** 2 - 1) * dq[i] + shed[i] * q[i]))
                q[i] += dt * dq[i]
            for i in range(n):
                v[i] += dt * push[i]
                y[i] += dt * v[i]
        out[sample] = moment
    return out
