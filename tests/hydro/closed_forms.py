"""Records whose drag, added mass and excitation are known, made without the engine's own models."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from engine.core import Record, Setup

DENSITY = 1025.0


def drag_case(*, angles=(0, 90, 180, 270), twist=200.0, residual=600e-6, datum="top", seed=0, **riser):
    """The Gulf Stream pipe with twisted gauges: (setup, run, zero, the true coefficient at each station)."""
    random = np.random.default_rng(seed)
    length, diameter, radius = 152.5, 0.0363, 0.0169
    z = np.linspace(4, 148, 25)
    speed = np.interp(z, [0, length], [0.5, 1.2])
    tension = 3520 - 0.2 * (z if datum == "top" else length - z)
    true = np.where(z > 103, 0.8, 2.0 + 0.5 * np.sin(z / 15))
    bending = radius * true * DENSITY * diameter * speed**2 / (2 * tension)
    time = np.arange(1500) / 50
    facing = np.radians(np.add.outer(twist * (z / length) ** 1.5, angles))[..., None]
    phase = 2 * np.pi * 2.03 * time - np.pi * 14 * z[:, None] / length
    across = 150e-6 * np.sin(np.pi * 14 * z / length)[:, None] * np.sin(2 * np.pi * 2.03 * time + 1)
    along = bending[:, None] + 60e-6 * np.sin(2 * phase)
    at_rest = random.uniform(-residual, residual, facing.shape)
    towing = 40e-6 if len(angles) > 1 else 0.0
    strain = at_rest + towing + along[:, None] * np.cos(facing) + across[:, None] * np.sin(facing)
    records = [
        Record.from_array(
            1e6 * values.reshape(-1, values.shape[-1]) + random.normal(0, 3, (facing.size, values.shape[-1])),
            sample_rate=50.0,
            unit="microstrain",
        )
        for values in (strain, np.repeat(at_rest, 500, axis=2))
    ]
    places = [(position, angle) for position in z for angle in angles]
    pipe = {
        "datum": datum,
        "length": length,
        "outer_diameter": diameter,
        "mass": 0.76,
        "bending_stiffness": 613,
        "top_tension": 3520,
        "submerged_weight": 0.2,
        "section": [{"start": 103, "end": length, "covering": "fairing"}],
    }
    setup = {
        "riser": {key: value for key, value in (pipe | riser).items() if value is not None},
        "current": {"position": [0, length], "speed": [0.5, 1.2]},
        "sensor": [
            {"channel": n, "kind": "strain", "position": position, "angle": angle, "radius": radius}
            for n, (position, angle) in enumerate(places, 1)
        ],
    }
    return Setup.create(setup), *records, true


# Liu et al. (2018), table 2, without structural damping.
LIU = {
    "length": 6.75,
    "outer_diameter": 0.03,
    "hydrodynamic_diameter": 0.031,
    "mass": 1.768,
    "bending_stiffness": 1480.0,
    "top_tension": 2943.0,
}
STRING = LIU | {"length": 38.0, "mass": 0.933, "bending_stiffness": 37.0, "top_tension": 4000.0}


def displaced(riser):
    return DENSITY * np.pi / 4 * riser["hydrodynamic_diameter"] ** 2


def strain_inputs(riser, positions, curvature, rate, *, speed=(1.0, 1.0), noise=0.0, gain_error=0.0, **more):
    """One cross-flow gauge a station: (record, setup). `more` holds further channels by their kind."""
    random = np.random.default_rng(1)
    strain = -riser["outer_diameter"] / 2 * curvature * random.normal(1, gain_error, (len(positions), 1))
    strain += noise * strain.std() * random.standard_normal(strain.shape)
    sensors = [{"kind": "strain", "position": z, "unit": "strain"} for z in positions]
    sensors += [{"kind": kind, "unit": "N"} for kind in more]
    setup = {
        "riser": riser,
        "current": {"position": [0, riser["length"]], "speed": speed},
        "sensor": [sensor | {"channel": n} for n, sensor in enumerate(sensors, 1)],
    }
    return Record.from_array(np.vstack([strain, *more.values()]), sample_rate=rate), Setup.create(setup)


def sine_modes(riser, amplitudes, frequency, positions, speed=1.0):
    """y = Re Σ aₙ sin(nπz/L) exp(iωt): the complex curvature and motion, and the two coefficients."""
    omega = 2 * np.pi * frequency
    k = np.pi * np.array(list(amplitudes)) / riser["length"]
    shapes = np.sin(np.outer(positions, k)) * np.array(list(amplitudes.values()))
    motion = shapes.sum(axis=1) + 1e-30
    force = shapes @ (
        riser["bending_stiffness"] * k**4 + riser["top_tension"] * k**2 - riser["mass"] * omega**2
    )
    ratio = force / motion
    excitation = ratio.imag * np.abs(motion) / (DENSITY / 2 * riser["hydrodynamic_diameter"] * speed**2)
    return -shapes @ k**2, motion, excitation, ratio.real / (omega**2 * displaced(riser))


def driven_beam(riser, frequency, added_mass, feeding, positions):
    """The eigenmode nearest to `frequency` of a pinned beam under f = b(z) ẏ − Ca(z) ρ A ÿ, by differences.

    `feeding` is b(z) less the constant that makes the mode steady. Returns the frequency, and at `positions`
    the complex curvature and motion, and b.
    """
    z = np.linspace(0, riser["length"], 1501)[1:-1]
    step = z[0]
    second = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(len(z), len(z))) / step**2
    tension = riser["top_tension"] - riser.get("submerged_weight", 0) * (
        riser["length"] - np.append(z, z[-1] + step) + step / 2
    )
    slope = sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=(len(z) + 1, len(z))) / step
    stiffness = riser["bending_stiffness"] * second @ second + slope.T @ sparse.diags_array(tension) @ slope
    mass, omega = riser["mass"] + displaced(riser) * added_mass(z), 2 * np.pi * frequency
    shape, level = np.random.default_rng(0).standard_normal(len(z)) + 0j, -feeding(z).mean()
    for iteration in range(25):
        matrix = (
            stiffness.tocsc() - sparse.diags_array(omega**2 * mass + 1j * omega * (feeding(z) + level))
        ).tocsc()
        shape = spsolve(matrix + 1e-3 * sparse.eye_array(len(z)), mass * shape)
        shape *= 0.5 * riser["hydrodynamic_diameter"] / np.abs(shape).max()
        if iteration > 5:
            weights = np.abs(shape) ** 2
            omega = np.sqrt((shape.conj() @ stiffness @ shape).real / (mass @ weights))
            level = -np.average(feeding(z), weights=weights)
    curvature, motion = (np.interp(positions, z, values) for values in (second @ shape, shape))
    return omega / (2 * np.pi), curvature, motion, feeding(positions) + level


def harmonic(shape, frequency, time):
    return np.real(shape[:, None] * np.exp(2j * np.pi * frequency * time))


def cable(weight=0.0, datum="top", **current):
    riser = {"length": 100, "outer_diameter": 0.04, "submerged_weight": weight, "datum": datum}
    current = {"position": [0], "speed": [1.0]} | current
    return Setup.create({"riser": riser, "water": {"density": 1000}, "current": current})


def hanging(length=23.71, riser=(), **catenary):
    pipe = {"length": length, "submerged_weight": 2.33, **dict(riser)}
    return Setup.create({"riser": pipe, "catenary": {"depth": 9.0} | catenary})
