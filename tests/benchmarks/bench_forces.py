"""Speed of the time-varying force coefficients, alone and as the whole analysis from strain."""

from functools import partial

import numpy as np

from engine.analyses import Inputs, load
from engine.hydro import tracked_parts
from tests.benchmarks.timing import best_of, once, report, report_growth
from tests.hydro import closed_forms as known

POSITIONS, SAMPLES, RATE = 100, 72_000, 250.0


def tracking(positions, samples):
    phase = 2 * np.pi * 5.6 * np.arange(samples) / RATE + np.linspace(0, 9, positions)[:, None]
    velocity, acceleration = np.cos(phase), -np.sin(phase)
    return partial(tracked_parts, 0.3 * velocity - acceleration, velocity, acceleration, 0.98)


def analysis(samples):
    positions = known.STRING["length"] * np.arange(1, POSITIONS + 1) / (POSITIONS + 1)
    shape = known.sine_modes(known.STRING, {8: 0.005j, 9: 0.012, 10: -0.005j}, 5.8, positions)[0]
    curvature = known.harmonic(shape, 5.8, np.arange(samples) / RATE)
    inputs = known.strain_inputs(known.STRING, positions, curvature, RATE, noise=0.02)
    return lambda: load("forces").run(Inputs(*inputs)).to_json()


def main():
    base = best_of(tracking(POSITIONS, SAMPLES), 2)
    report("Time-varying coefficients, 100 positions × 72,000 samples", f"{base:.2f} s", "3 s", base <= 3)
    for what, size in (("positions", (4 * POSITIONS, SAMPLES)), ("samples", (POSITIONS, 4 * SAMPLES))):
        report_growth(f"Four times the {what}", once(tracking(*size)) / base, 4, at_most=5.5)
    whole = best_of(analysis(SAMPLES), 2)
    report("The whole analysis, from 100 gauges × 72,000 samples", f"{whole:.2f} s", "3 s", whole <= 3)


if __name__ == "__main__":
    main()
