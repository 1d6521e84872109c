import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.signals.wavelets import morlet_transform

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
