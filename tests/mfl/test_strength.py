"""Failure pressures at the limits of their formulae."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.mfl import Pipe, failure_pressure
from engine.mfl.strength import METHOD_NAMES


def test_long_loss_tends_to_a_thinner_pipe():
    pipe = Pipe(0.3, 0.01, 400e6, 500e6)
    assert failure_pressure("b31g", pipe, 0.4, 5.0) == pytest.approx(2 * 440e6 * 0.006 / 0.3)
    assert failure_pressure("dnv-f101", pipe, 0.4, 500.0) == pytest.approx(2 * 500e6 * 0.006 / 0.29, rel=1e-3)
    thinned = 2 * 468.95e6 * 0.01 * (1 - 0.85 * 0.4) / 0.3
    assert failure_pressure("modified-b31g", pipe, 0.4, 500.0) == pytest.approx(thinned, rel=1e-3)


@given(st.sampled_from(list(METHOD_NAMES)), st.floats(0, 0.75), st.floats(0.001, 3), st.floats(1.02, 1.06))
def test_more_loss_is_never_stronger(method, depth, length, factor):
    pipe = Pipe(0.3, 0.01, 400e6, 500e6)
    pressure = failure_pressure(method, pipe, depth, length)
    assert failure_pressure(method, pipe, depth * factor, length) <= pressure * (1 + 1e-12)
    assert failure_pressure(method, pipe, depth, length * factor) <= pressure * (1 + 1e-12)


def test_depths_beyond_a_method_get_no_pressure():
    pipe, depths = Pipe(0.3, 0.01, 400e6, 500e6), [0.8, 0.82, 0.86, -0.1]
    assert np.isnan(failure_pressure("b31g", pipe, depths, 0.1)).tolist() == [False, True, True, True]
    assert np.isnan(failure_pressure("dnv-f101", pipe, depths, 0.1)).tolist() == [False, False, True, True]
