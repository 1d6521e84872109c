import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.signals.wavelets import cone_of_influence, morlet_transform, wavelet_transform

RATE = 50.0


def convolved(values, frequency, omega0):
    """Huang (2012), eq. 4.16, sample by sample, scaled so that a unit sine gives 1."""
    width = omega0 * RATE / (2 * np.pi * frequency)
    reach = int(7 * width) + 1
    lags = np.arange(-reach, reach + 1) / width
    wavelet = np.exp(1j * omega0 * lags - lags**2 / 2) * np.sqrt(2 / np.pi) / width
    return np.convolve(values, wavelet)[reach:-reach]


@given(st.integers(100, 1500), st.floats(0.3, 24), st.floats(5, 20), st.integers(0, 1000))
def test_the_morlet_is_a_direct_convolution(count, frequency, omega0, seed):
    values = np.random.default_rng(seed).standard_normal(count)
    (scale,) = morlet_transform(values, RATE, [frequency], omega0=omega0)
    direct = convolved(values, frequency, omega0)[:: scale.step]
    assert np.linalg.norm(scale.coefficients - direct) < 0.003 * np.linalg.norm(direct)


def test_slow_scales_are_decimated_more_and_channels_stay_apart():
    values = np.random.default_rng(0).standard_normal((2, 20_000))
    slow, fast = morlet_transform(values, RATE, [0.2, 10])
    assert slow.step >= 32 * fast.step
    (alone,) = morlet_transform(values[1], RATE, [0.2])
    assert slow.coefficients[1] == pytest.approx(alone.coefficients)


@pytest.mark.parametrize("wavelet", ["morlet", "mexh", "gaus4", "cgau4", "morl"])
def test_every_family_reads_a_sines_amplitude_at_its_frequency(wavelet):
    values = 3 * np.sin(2 * np.pi * 2.0 * np.arange(2000) / RATE)
    sizes = []
    for scale in wavelet_transform(values, RATE, [1.0, 2.0, 4.0], wavelet=wavelet):
        middle = scale.coefficients[500 // scale.step : 1500 // scale.step]
        sizes.append(np.sqrt(np.mean(np.abs(middle) ** 2)))
    assert sizes[1] == pytest.approx(3, rel=0.02)
    assert sizes[1] > max(sizes[0], sizes[2])


def test_a_spikes_power_falls_by_e_squared_at_the_cone():
    """Torrence and Compo's definition of the cone of influence."""
    values = np.zeros(4001)
    values[2048] = 1.0
    (scale,) = morlet_transform(values, RATE, [0.25])
    times = (np.arange(len(scale.coefficients)) * scale.step - 2048) / RATE
    logs = np.log(np.abs(scale.coefficients) ** 2)
    assert np.interp(cone_of_influence(0.25), times, logs - logs.max()) == pytest.approx(-2, abs=0.05)
