"""Ten modes in 24 × 72,000 samples, beside pyOMA-2's covariance SSI, and wavelets beside PyWavelets."""

import logging
import os

import numpy as np
import pywt
from scipy import signal

from engine.modal import identify
from engine.signals.wavelets import morlet_transform
from tests.benchmarks.timing import best_of, once, race, report, report_growth
from tests.benchmarks.whole_process import own_peak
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


def long_identification():
    """First, so that the process's peak memory is this work's. As in the command, with second opinions."""
    values = record(SAMPLES)
    short = best_of(lambda: identify(values, RATE, second_opinions=True), 1)
    values = record(10 * SAMPLES)
    long = once(lambda: identify(values, RATE, second_opinions=True))
    report_growth("Identification, ten times as long", long / short)
    report("Its whole process's peak memory", f"{own_peak() / 1e9:.2f} GB", "2 GB", own_peak() < 2e9)


def identification():
    values, found = record(SAMPLES), {}
    contenders = {
        "ours": lambda: found.update(ours=triples(identify(values, RATE).modes)),
        "peer": lambda: found.update(peer=picked_with_hindsight(with_pyoma(values))),
    }
    ours, theirs = race(contenders, repeats=1).values()
    report("Identification", f"{ours:.2f} s", "Faster", ours < theirs, peers={"pyOMA-2": f"{theirs:.2f} s"})
    scores = [score(RISER, found[name]) for name in contenders]
    for what, (ours, theirs) in {
        "Its largest error of frequency": [f"{each.frequency_errors.max():.3%}" for each in scores],
        "Its largest error of damping": [f"{each.damping_errors.max():.1%}" for each in scores],
        "Its lowest MAC": [f"{each.macs.min():.5f}" for each in scores],
    }.items():
        report(what, ours, peers={"pyOMA-2, with its poles picked by the truth,": theirs})


def transform():
    values, frequencies = record(SAMPLES), np.geomspace(0.3, 24, 64)
    scales = OMEGA0 / (2 * np.pi) * RATE / frequencies

    def ours(rows):
        return [
            [scale.coefficients[-1] for scale in morlet_transform(row, RATE, frequencies)] for row in rows
        ]

    def theirs(rows):
        wavelet = f"cmor2.0-{OMEGA0 / (2 * np.pi)}"
        return [pywt.cwt(row, scales, wavelet, method="fft")[0][0, 0] for row in rows]

    theirs(values[:1])
    short, peer = best_of(lambda: ours(values), 1), once(lambda: theirs(values))
    figure, peers = f"{short:.2f} s, {peer / short:.1f} times as fast", {"`pywt.cwt` by FFT": f"{peer:.1f} s"}
    report("The wavelet transform, 64 scales", figure, "10 times as fast", peer >= 10 * short, peers=peers)
    worst = 0.0
    for scale, width in zip(morlet_transform(values[0], RATE, frequencies), scales, strict=True):
        lags = np.arange(-int(7 * width) - 1, int(7 * width) + 2) / width
        wavelet = np.exp(1j * OMEGA0 * lags - lags**2 / 2) * np.sqrt(2 / np.pi) / width
        direct = signal.convolve(values[0], wavelet, "same", method="direct")[:: scale.step]
        worst = max(worst, np.linalg.norm(scale.coefficients - direct) / np.linalg.norm(direct))
    report("Its worst scale against direct convolution", f"{worst:.3%}", "1%", worst < 0.01)
    long = record(10 * SAMPLES)
    report_growth("The transform, ten times as long", once(lambda: ours(long)) / short, at_most=15)


if __name__ == "__main__":
    long_identification()
    identification()
    transform()
