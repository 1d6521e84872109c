"""The accuracy figures of docs/conditioning.md. Run as `python -m tests.benchmarks.study_conditioning`."""

import numpy as np
from scipy import signal

from engine.core import Record, Setup
from engine.io import read_setup
from engine.signals import measure
from engine.simulate import Settings, simulate
from tests.conftest import SHARED

SPECTRA = {
    "narrow band at 2 Hz with its 3x": lambda f: (
        np.exp(-(((f - 2) / 0.15) ** 2)) + 0.2 * np.exp(-(((f - 6) / 0.3) ** 2))
    ),
    "flat from 1 to 8 Hz": lambda f: (f > 1) & (f < 8),
}


def conditioned(values, rate, kind, unit, **conditioning):
    setup = {"sensor": [{"channel": 1, "kind": kind, "position": 0}], "conditioning": conditioning}
    return (
        measure(Record.from_array(values, sample_rate=rate, unit=unit), Setup.create(setup)).traces[0].read()
    )


def integration():
    for name, shape in SPECTRA.items():
        for rate in (1200, 50):
            errors = []
            for seed in range(10):
                random, count = np.random.default_rng(seed), 60 * rate
                frequency = np.fft.rfftfreq(3 * count, 1 / rate)
                spectrum = shape(frequency) * np.fft.rfft(random.standard_normal(3 * count))
                truth = np.fft.irfft(spectrum)[:count]
                values = np.fft.irfft(-spectrum * (2 * np.pi * frequency) ** 2)[:count]
                values += values.std() * (3 + 0.02 * random.standard_normal(count))
                result = conditioned(values, rate, "acceleration", "m/s²", integrate=True)
                errors.append(np.sqrt(np.mean((result - truth) ** 2)) / truth.std())
            print(f"integration, {name}, {rate} Hz: median RMS error {np.median(errors):.1%}")


def ends():
    """A cut of a measured record, filtered alone, against the same samples of the whole record filtered."""
    channels = np.loadtxt(SHARED / "data/gulf-stream/strain.csv", delimiter=",").T
    rate, cut = 50.486, slice(250, 750)
    for key, cutoff, kind in (("high_pass", 1, "high"), ("low_pass", 8, "low")):
        sections = signal.butter(4, cutoff, kind, fs=rate, output="sos")
        errors = []
        for values in channels[channels.std(axis=1) > 0]:
            truth = signal.sosfiltfilt(sections, values)[cut]
            ours = conditioned(values[cut], rate, "strain", "strain", **{key: cutoff})
            peer = signal.sosfiltfilt(sections, values[cut])
            errors.append(np.abs([ours - truth, peer - truth]).max(axis=1) / values.std())
        print(
            f"ends, {key} {cutoff} Hz: largest error over RMS, ours and sosfiltfilt",
            np.median(errors, axis=0),
        )


def twist():
    places = [(3 + 4.2 * station, angle) for station in range(35) for angle in (0, 90, 180, 270)]
    setup = read_setup(SHARED / "data/gulf-stream/setup.toml").changed(
        sensor=[
            {"channel": n, "kind": "strain", "position": z, "angle": angle, "unit": "µε"}
            for n, (z, angle) in enumerate(places, 1)
        ],
        current={"position": [0, 152], "speed": [0.4, 1]},
    )
    run = simulate(setup, Settings(duration=20, twist=180, noise=0.05), summary=False)
    twists = measure(run.record, run.setup.changed(conditioning={"untwist": True})).twists
    errors = np.abs([found.angle - 180 * found.position / setup.riser.length for found in twists])
    print(f"twist: median error {np.median(errors):.2f}°, largest {errors.max():.1f}°")


if __name__ == "__main__":
    integration()
    ends()
    twist()
