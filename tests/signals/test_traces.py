import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import Channel, Record
from engine.signals import measure, stack
from engine.signals.envelope import Envelope
from engine.signals.stations import plane_weights


def test_stacking_resamples_without_aliasing_and_says_so():
    fast, slow = np.arange(4000) / 400, 1.003 + np.arange(900) / 100
    channels = (
        Channel("fast", np.sin(2 * np.pi * 3 * fast) + np.sin(2 * np.pi * 130 * fast), sample_rate=400),
        Channel("slow", np.sin(2 * np.pi * 3 * slow), sample_rate=100, start_time=slow[0]),
    )
    block = stack(measure(Record(channels)).traces)
    assert (block.sample_rate, block.start_time) == (100, 1.003)
    np.testing.assert_allclose(
        block.values[:, :-20], [np.sin(2 * np.pi * 3 * block.time[:-20])] * 2, atol=2e-3
    )
    assert "resampled" in block.warnings[0]


def test_plane_weights():
    np.testing.assert_allclose(
        plane_weights([0, 90, 180, 270]), [[0.25] * 4, [0.5, 0, -0.5, 0], [0, 0.5, 0, -0.5]], atol=1e-12
    )
    assert plane_weights([90, 270]) is None
    assert plane_weights([80, 90]) is None


@given(st.integers(0, 49_000), st.integers(2, 50_000), st.integers(1, 900), st.sampled_from([500, 1 << 20]))
def test_an_envelope_loses_no_extreme_and_invents_none(first, length, columns, budget):
    values = np.random.default_rng(0).standard_normal(50_000)
    values[1000:1003] = np.nan
    places, line = Envelope(values, budget=budget).view(first, first + length, columns)
    seen = values[first : first + length]
    assert np.nanmax(line) >= np.nanmax(seen) - 1e-6
    assert np.nanmin(line) <= np.nanmin(seen) + 1e-6
    assert np.nanmax(line) <= np.nanmax(values) + 1e-6
    assert len(places) <= 2 * columns + 12


def test_an_envelope_keeps_small_motion_on_a_large_offset():
    values = 1550 + 1e-5 * np.sin(np.arange(100))
    assert Envelope(values).view(0, 100, 500)[1] == pytest.approx(values, abs=1e-10)
