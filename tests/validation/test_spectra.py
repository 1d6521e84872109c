"""Spectra and wavelets, against SciPy and signals whose content is known."""

import numpy as np
import pytest
from scipy import signal

from engine.analyses import Inputs, load
from engine.core import Record
from engine.signals.spectra import spectrogram, welch
from engine.signals.wavelets import cone_of_influence, morlet_transform, wavelet_transform
from tests.validation.evidence import Reference

SCIPY = Reference("Spectra", "`scipy.signal.welch`", "published")
TONES = Reference("Spectra", "Tones in noise, and a chirp", "closed-form")
SINE = Reference("Wavelets", "A sine, through five families", "closed-form")
CONE = Reference("Wavelets", "Torrence and Compo's cone of influence", "closed-form")
RATE = 100.0
TIME = np.arange(6000) / RATE


def noisy_tone(hertz, noise, seed):
    return np.sin(2 * np.pi * hertz * TIME + 0.4) + noise * np.random.default_rng(seed).standard_normal(
        len(TIME)
    )


@pytest.mark.parametrize("segment", [256, 333, 6000])
def test_welch_equals_scipy(segment):
    values = noisy_tone(7, 1, seed=0) + 3 * TIME
    frequency, density = signal.welch(values, RATE, nperseg=segment, detrend="linear")
    spectrum = welch(values, RATE, segment=segment)
    np.testing.assert_allclose(spectrum.frequency, frequency)
    SCIPY.check("Density, ours over its", spectrum.density / density, 1, rel=1e-6)


@pytest.mark.parametrize("hertz", [0.11, 0.731, 2.25, 13.337, 48.0])
def test_a_tone_is_placed_between_the_bins(hertz):
    record = Record.from_array(noisy_tone(hertz, 0.05, seed=1), sample_rate=RATE)
    (peak,) = load("spectrum").run(Inputs(record)).peaks
    TONES.check("The only peak", peak, hertz, rel=5e-3, unit="Hz")


def test_the_spectrogram_follows_a_chirp():
    times, frequency, density = spectrogram(signal.chirp(TIME, 5, 60, 35), RATE, segment=200)
    TONES.check(
        "The spectrogram's ridge", frequency[density.argmax(axis=0)], 5 + times / 2, within=0.3, unit="Hz"
    )


@pytest.mark.parametrize("wavelet", ["morlet", "mexh", "gaus4", "cgau4", "morl"])
def test_every_family_reads_a_sines_amplitude_at_its_frequency(wavelet):
    values = 3 * np.sin(2 * np.pi * 2.0 * np.arange(2000) / 50.0)
    sizes = []
    for scale in wavelet_transform(values, 50.0, [1.0, 2.0, 4.0], wavelet=wavelet):
        middle = scale.coefficients[500 // scale.step : 1500 // scale.step]
        sizes.append(np.sqrt(np.mean(np.abs(middle) ** 2)))
    SINE.check("Its amplitude", sizes[1], 3, rel=0.02)
    assert sizes[1] > max(sizes[0], sizes[2])


def test_a_spikes_power_falls_by_e_squared_at_the_cone():
    values = np.zeros(4001)
    values[2048] = 1.0
    (scale,) = morlet_transform(values, 50.0, [0.25])
    times = (np.arange(len(scale.coefficients)) * scale.step - 2048) / 50.0
    logs = np.log(np.abs(scale.coefficients) ** 2)
    at_the_cone = np.interp(cone_of_influence(0.25), times, logs - logs.max())
    CONE.check("ln of a spike's power there, over its peak", at_the_cone, -2, within=0.05)
