"""Harmonics and steady windows of awkward records."""

import numpy as np
import pytest

from engine.core import InputError
from tests.signals.tones import TIME, harmonics, tone


def test_in_line_sensors_alone_give_half_their_frequency():
    result = harmonics([tone(4.2)], [{"angle": 0}], direction="in-line")
    assert result.fundamental == pytest.approx(2.1, rel=2e-3)
    assert "half the in-line frequency" in result.warnings[0]


def test_a_harmonic_past_the_nyquist_frequency_is_null():
    printed = harmonics([tone(12)], [{}]).to_json()
    assert printed["fifth_to_first"] is None
    assert any("5x and above" in warning for warning in printed["warnings"])


def test_noise_has_no_fundamental_and_a_wrong_one_is_refused():
    result = harmonics(np.random.default_rng(0).normal(0, 1e-6, (1, 3000)), [{}])
    assert (result.to_json()["fundamental_hz"], result.tables(), result.figures()) == (None, [], [])
    with pytest.raises(InputError, match="half the sample rate"):
        harmonics([tone(2)], [{}], parameters={"fundamental": 70})


def test_the_steady_window_follows_the_run_up():
    hertz = np.interp(TIME, [0, 12, 30], [2.0, 4.0, 4.0])
    values = (
        1e-4
        * np.interp(TIME, [0, 12, 26, 26.5], [0, 1, 1, 0.01])
        * np.sin(2 * np.pi * np.cumsum(hertz) / 100)
    )
    (window,) = harmonics([values], [{}]).offered_windows
    assert (window.start, window.end) == pytest.approx((10.3, 26), abs=1.2)
    assert window.frequency == pytest.approx(4, rel=0.02)
