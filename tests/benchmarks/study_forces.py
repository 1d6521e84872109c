"""Accuracy of the drag and the force coefficients: `python -m tests.benchmarks.study_forces`."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import signal

from engine.analyses import Inputs, load
from engine.io import write_record
from tests.hydro import closed_forms as known
from tests.hydro.applied_force import simulated_force
from tests.simulate.risers import delta_flume, gulf_stream, ndp

TIME = np.arange(4000) / 250
SHAPES = {
    "one standing mode": (known.LIU, {3: 0.015}, 11.0, 19),
    "two modes in quadrature": (known.LIU, {2: 0.015, 3: 0.004j}, 5.6, 19),
    "three modes, 9 stations": (known.LIU, {1: 0.003j, 2: 0.015, 3: 0.002 + 0.002j}, 6.3, 9),
    "travelling, modes 8 to 10": (known.STRING, {8: 0.005j, 9: 0.012, 10: -0.005j}, 5.8, 24),
}
RISERS = {
    "Delta Flume case 6": (delta_flume(), 32, 15),
    "the same with a tensioner": (delta_flume(top_tension=405, top_stiffness=38e3), 32, 15),
    "NDP, uniform 1.4 m/s": (ndp(1.4, 1.4), 40, 8),
    "NDP, sheared to 1.4 m/s": (ndp(0, 1.4), 24, 8),
    "Gulf Stream, sheared": (gulf_stream(), 70, 15),
}


def forces(record, setup, **values):
    analysis = load("forces")
    return analysis.run(Inputs(record, setup), analysis.parameters.create(values))


def evenly(riser, count):
    return riser["length"] * np.arange(1, count + 1) / (count + 1)


def worst_errors(result, motion, excitation, added_mass):
    """Where the motion is at least 40% of the largest."""
    away = np.abs(motion) > 0.4 * np.abs(motion).max()
    return np.abs(result.means - [excitation, added_mass])[:, away].max(axis=1)


def sine_errors(name, **faults):
    riser, amplitudes, frequency, count = SHAPES[name]
    z = evenly(riser, count)
    curvature, *truth = known.sine_modes(riser, amplitudes, frequency, z)
    return worst_errors(
        forces(*known.strain_inputs(riser, z, known.harmonic(curvature, frequency, TIME), 250.0, **faults)),
        *truth,
    )


def profile_errors(riser, frequency, count, **faults):
    """Added mass that varies along a heavy riser in shear, fed in one half and damped in the other."""
    riser = riser | {"submerged_weight": 0.3 * riser["top_tension"] / riser["length"]}
    z, turn = evenly(riser, count), np.pi / riser["length"]

    def added_mass(z):
        return 0.9 + 0.5 * np.cos(turn * z) + 0.2 * np.sin(3 * turn * z)

    frequency, curvature, motion, part = known.driven_beam(
        riser, frequency, added_mass, lambda z: -10 * np.cos(turn * z), z
    )
    speed = np.interp(z, [0, riser["length"]], [0.6, 1.2])
    excitation = (
        part
        * 2
        * np.pi
        * frequency
        * np.abs(motion)
        / (known.DENSITY / 2 * riser["hydrodynamic_diameter"] * speed**2)
    )
    inputs = known.strain_inputs(
        riser, z, known.harmonic(curvature, frequency, TIME), 250.0, speed=(0.6, 1.2), **faults
    )
    return worst_errors(forces(*inputs), motion, excitation, added_mass(z))


def force_error(setup, stations, duration, noise=0.02):
    """RMS over all the stations, as a share of the applied force: in the strongest band, and in all."""
    positions, rate, curvature, applied, tension = simulated_force(setup, stations, duration)
    riser = setup.riser.model_dump(exclude_unset=True)
    more = {"tension": tension} if setup.riser.top_stiffness else {}
    record, gauged = known.strain_inputs(riser, positions, curvature, rate, noise=noise, **more)
    setup = setup.changed(sensor=gauged.sensor)
    found = forces(record, setup)
    strongest = min(found.bands, key=lambda band: abs(band.frequency - found.constant.frequency))
    errors = []
    for result in (forces(record, setup, band=[strongest.low, strongest.high]), found):
        hz, time = np.fft.rfftfreq(applied.shape[1], 1 / rate), np.arange(applied.shape[1]) / rate
        inside = np.any([(hz >= band.low) & (hz <= band.high) for band in result.bands], axis=0)
        window = signal.windows.tukey(len(time), 0.2)
        truth = np.fft.irfft(np.fft.rfft(applied * window) * inside, 16 * len(time)) * 16
        middle = (result.times > 0.15 * time[-1]) & (result.times < 0.85 * time[-1])
        truth = np.array(
            [np.interp(result.times[middle], np.arange(len(row)) / rate / 16, row) for row in truth]
        )
        errors.append(np.linalg.norm(result.force[:, middle] - truth) / np.linalg.norm(truth))
    return errors


def drag_error(**case):
    setup, run, zero, true = known.drag_case(**case)
    with tempfile.TemporaryDirectory() as folder:
        write_record(zero, Path(folder, "zero.csv"))
        drag = load("drag")
        found = drag.run(Inputs(run, setup), drag.parameters.create({"zero": Path(folder, "zero.csv")}))
    return np.abs(found.coefficients / true - 1).max()


if __name__ == "__main__":
    print(f"drag, worst station of five records: {max(drag_error(seed=seed) for seed in range(5)):.2%}")
    print("worst error of excitation and added mass: exact strain, 2% noise, and with 2% gain errors too")
    faults = ({}, {"noise": 0.02}, {"noise": 0.02, "gain_error": 0.02})
    for name in SHAPES:
        print(f"{name:28}", *(sine_errors(name, **each).round(3) for each in faults))
    for name, case in {
        "profile, stiff": (known.LIU, 10.0, 19),
        "profile, string": (known.STRING, 5.0, 30),
    }.items():
        print(f"{name:28}", *(profile_errors(*case, **each).round(3) for each in faults))
    print("error of the force at 2% noise: in the strongest band, and in all")
    for name, case in RISERS.items():
        print(f"{name:28} {case[1]} stations", *(f"{error:6.1%}" for error in force_error(*case)), flush=True)
