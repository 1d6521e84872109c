"""A taut riser whose modes are known in closed form, and records of it as files."""

import numpy as np

from tests.modal.systems import Modal

LENGTH, TENSION, MASS, STIFFNESS = 40.0, 4000.0, 1.0, 300.0
POSITIONS = np.linspace(0, LENGTH, 14)[1:-1]


def frequencies(numbers):
    wavenumbers = np.pi * np.asarray(numbers) / LENGTH
    return np.sqrt((TENSION * wavenumbers**2 + STIFFNESS * wavenumbers**4) / MASS) / (2 * np.pi)


def riser_modes(numbers, positions=POSITIONS, damping=0.01):
    shapes = np.sin(np.pi * np.outer(numbers, positions) / LENGTH)
    return Modal(frequencies(numbers), np.full(len(numbers), damping), shapes)


def setup_text(positions=POSITIONS, *, riser="", tables="", kinds=None, angles=None):
    """In air, unless `tables` describes the water."""
    units = {"strain": "microstrain", "velocity": "mm/s", "acceleration": "m/s^2"}
    tables = tables or "[water]\ndensity = 0"
    kinds, angles = kinds or ["strain"] * len(positions), angles or [90] * len(positions)
    sensors = "".join(
        f'[[sensor]]\nchannel = {number}\nkind = "{kind}"\nposition = {position}\nangle = {angle}\n'
        f'unit = "{units[kind]}"\n'
        for number, (position, kind, angle) in enumerate(zip(positions, kinds, angles, strict=True), 1)
    )
    return (
        f"[riser]\nlength = {LENGTH}\nouter_diameter = 0.03\nmass = {MASS}\ntop_tension = {TENSION}\n"
        f"bending_stiffness = {STIFFNESS}\n{riser}\n{tables}\n{sensors}"
    )


def write_files(folder, values, rate, setup=None, names=None):
    """The arguments of a command: a CSV with a time column, and its setup."""
    values = np.atleast_2d(values)
    names = names or [f"s{number}" for number in range(1, len(values) + 1)]
    table = np.column_stack([np.arange(values.shape[1]) / rate, values.T])
    np.savetxt(folder / "run.csv", table, "%.9g", ",", header=",".join(["time", *names]), comments="")
    if setup is None:
        return [folder / "run.csv"]
    (folder / "setup.toml").write_text(setup)
    return [folder / "run.csv", "--setup", folder / "setup.toml"]
