"""The identification beside pyOMA-2's covariance SSI, and the wavelet transform beside PyWavelets."""

import logging
import os
import time
import tracemalloc

import numpy as np
import pywt
from scipy import signal

from engine.modal import identify
from engine.signals.wavelets import morlet_transform
from tests.benchmarks.timing import race, report
from tests.modal.systems import Modal, modal_assurance, score, string_shapes, triples, with_noise

RATE, SAMPLES, OMEGA0 = 60.0, 72_000, 6.0
NUMBERS = np.arange(1, 11)
RISER = Modal(1.1 * NUMBERS * np.sqrt(1 + 0.004 * NUMBERS**2), np.full(10, 0.015), string_shapes(NUMBERS, 24))


def record(samples):
    rng = np.random.default_rng(0)
    return with_noise(RISER.ambient(rng, NUMBERS**-0.5, RATE, samples / RATE), rng)


def with_pyoma(values):
    """Its stabilisation diagram, with its default 20 block rows and orders to 60. No mode is picked yet."""
    os.environ["TQDM_DISABLE"] = "1"
    from pyoma2.algorithms.ssi import SSI
    from pyoma2.setup.single import SingleSetup

    logging.disable(logging.INFO)
    setup, ssi = SingleSetup(values.T, fs=RATE), SSI(name="ssi", method="cov", br=20, ordmax=60)
    setup.add_algorithms(ssi)
    setup.run_by_name("ssi")
    return ssi.result


def picked_with_hindsight(result):
    """The median of the stable poles near each true mode, which a user would have to pick by hand."""
    modes = []
    for frequency, shape in zip(RISER.frequencies, RISER.shapes, strict=True):
        near = (result.Lab == 1) & (np.abs(result.Fn_poles / frequency - 1) < 0.02)
        if near.any():
            shapes = sorted(result.Phi_poles[near], key=lambda found: modal_assurance(shape, found))
            medians = np.median(result.Fn_poles[near]), np.median(result.Xi_poles[near])
            modes.append((*medians, shapes[len(shapes) // 2]))
    return modes


def identification():
    values, found = record(SAMPLES), {}
    times = race(
        {
            "RiserScope": lambda: found.update(RiserScope=triples(identify(values, RATE).modes)),
            "pyOMA-2": lambda: found.update({"pyOMA-2": picked_with_hindsight(with_pyoma(values))}),
        },
        repeats=2,
    )
    for name, seconds in times.items():
        errors = score(RISER, found[name])
        report(f"24 x 72,000, ten modes: {name}", f"{seconds:.2f} s")
        report("  largest frequency error", f"{errors.frequency_errors.max():.3%}")
        report("  largest damping error", f"{errors.damping_errors.max():.1%}")
        report("  lowest MAC", f"{errors.macs.min():.5f}")
    lead = times["pyOMA-2"] / times["RiserScope"]
    report("Identification: lead over covariance SSI", f"{lead:.1f} times", "above 1", lead > 1)
    long = record(10 * SAMPLES)
    start = time.perf_counter()
    identify(long, RATE)
    growth = (time.perf_counter() - start) / times["RiserScope"]
    report("Identification: time for ten times the length", f"{growth:.1f} times", "about 10", growth < 13)
    tracemalloc.start()
    identify(long, RATE, second_opinions=True)
    peak = (tracemalloc.get_traced_memory()[1] + long.nbytes) / 1e9
    tracemalloc.stop()
    report("Identification: its peak memory, with the record", f"{peak:.2f} GB", "under 2 GB", peak < 2)


def transform():
    values, frequencies = record(SAMPLES), np.geomspace(0.3, 24, 64)
    scales = OMEGA0 / (2 * np.pi) * RATE / frequencies

    def ours(rows):
        return [
            [scale.coefficients[-1] for scale in morlet_transform(row, RATE, frequencies)] for row in rows
        ]

    def theirs():
        wavelet = f"cmor2.0-{OMEGA0 / (2 * np.pi)}"
        return [pywt.cwt(row, scales, wavelet, method="fft")[0][0, 0] for row in values]

    times = race({"RiserScope": lambda: ours(values), "PyWavelets": theirs}, repeats=1)
    for name, seconds in times.items():
        report(f"24 x 72,000, 64 scales: {name}", f"{seconds:.2f} s")
    lead = times["PyWavelets"] / times["RiserScope"]
    report("Transform: lead over pywt.cwt by FFT", f"{lead:.1f} times", "at least 10", lead >= 10)
    worst = 0.0
    for scale, width in zip(morlet_transform(values[0], RATE, frequencies), scales, strict=True):
        lags = np.arange(-int(7 * width) - 1, int(7 * width) + 2) / width
        wavelet = np.exp(1j * OMEGA0 * lags - lags**2 / 2) * np.sqrt(2 / np.pi) / width
        direct = signal.convolve(values[0], wavelet, "same", method="direct")[:: scale.step]
        worst = max(worst, np.linalg.norm(scale.coefficients - direct) / np.linalg.norm(direct))
    report("Transform: worst scale against direct convolution", f"{worst:.3%}", "within 1%", worst < 0.01)
    long = record(10 * SAMPLES)
    start = time.perf_counter()
    ours(long)
    growth = (time.perf_counter() - start) / times["RiserScope"]
    report("Transform: time for ten times the length", f"{growth:.1f} times", "about 10", growth < 15)


if __name__ == "__main__":
    identification()
    transform()
