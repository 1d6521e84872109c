import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from engine.fatigue import SNCurve, named_curve, spectral

CURVE = SNCurve(m=3, log_a=12.164)
METHODS = (spectral.narrow_band, spectral.dirlik, spectral.tovo_benasciutti)
HERTZ = np.linspace(0.1, 1, 5001)
FLAT = spectral.Moments.of_spectrum(HERTZ, np.full(len(HERTZ), 1e14 / 0.9))


def test_no_stress_is_no_damage():
    assert [method(spectral.Moments(0, 0, 0, 0), CURVE) for method in METHODS] == [0, 0, 0]


@given(st.lists(st.tuples(st.floats(0.01, 100), st.floats(1e8, 1e16)), min_size=1, max_size=5))
def test_any_lines_give_a_damage_no_more_than_about_the_narrow_bands(lines):
    moments = spectral.Moments.of_lines(*zip(*lines, strict=True))
    narrow, *others = (method(moments, named_curve("D-air")) for method in METHODS)
    assert all(0 < damage < 1.05 * narrow for damage in others)


def test_two_slopes_are_dirliks_density_integrated():
    curve, (m0, m1, m2, m4) = named_curve("D-air"), vars(FLAT.times(1.5)).values()
    gamma, x = m2 / np.sqrt(m0 * m4), m1 / m0 * np.sqrt(m2 / m4)
    d1 = 2 * (x - gamma**2) / (1 + gamma**2)
    r = (gamma - x - d1**2) / (1 - gamma - d1 + d1**2)
    d2 = (1 - gamma - d1 + d1**2) / (1 - r)
    d3 = 1 - d1 - d2
    q = 1.25 * (gamma - d3 - d2 * r) / d1
    z = np.linspace(0, 15, 30001)
    density = (
        d1 / q * np.exp(-z / q) + d2 * z / r**2 * np.exp(-(z**2) / 2 / r**2) + d3 * z * np.exp(-(z**2) / 2)
    )
    expected = np.sqrt(m4 / m2) * integrate.trapezoid(
        density * curve.damage_per_cycle(2 * np.sqrt(m0) * z), z
    )
    assert spectral.dirlik(FLAT.times(1.5), curve) == pytest.approx(expected, rel=1e-5)


def test_huangs_weights_add_variances():
    shapes = np.sin(np.outer([1, 2, 4], np.linspace(0.2, 3, 9)))
    rms = np.abs(shapes) * [[3], [2], [0]]
    assert spectral.modal_rms(shapes * [[5], [0.1j], [1]], np.sqrt((rms**2).sum(axis=0))) == pytest.approx(
        rms, abs=1e-6
    )


@given(st.floats(1e5, 1e9))
def test_the_range_that_does_a_damage(stress):
    curve = named_curve("D-cp")
    assert curve.range_for(curve.damage_per_cycle(stress)) == pytest.approx(stress)
