import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.modal import mac, travelling_index
from engine.modal.joint import joint_diagonaliser
from engine.modal.shapes import travel_direction

PLACES = np.arange(40) / 40


@given(st.floats(0, 1), st.floats(0, 6.28), st.integers(1, 9))
def test_the_index_of_two_opposed_waves(back, phase, waves):
    shape = np.exp(1j * phase) * (
        np.exp(-2j * np.pi * waves * PLACES) + back * np.exp(2j * np.pi * waves * PLACES)
    )
    assert travelling_index(shape) == pytest.approx((1 - back) / (1 + back), abs=1e-7)
    if back < 0.95:
        assert (travel_direction(shape, PLACES), travel_direction(shape, -PLACES)) == (1, -1)


def test_mac_takes_conjugates_and_skips_missing_sensors():
    assert mac([1, 1j, np.nan], [2j, -2, 5]) == pytest.approx(1)
    assert mac([1, 1j], [1, -1j]) == pytest.approx(0)
    assert mac([1, 0], [1, 1]) == pytest.approx(0.5)


@given(st.integers(2, 7), st.integers(0, 1000))
def test_joint_diagonalisation_recovers_a_unitary_mixing(size, seed):
    rng = np.random.default_rng(seed)
    mixing = np.linalg.qr(rng.standard_normal((size, size, 2)) @ [1, 1j])[0]
    matrices = np.array([(mixing * rng.standard_normal(size)) @ mixing.conj().T for _ in range(5)])
    overlap = np.abs(joint_diagonaliser(matrices, tolerance=1e-8).conj().T @ mixing)
    assert overlap.max(axis=0) == pytest.approx(1, abs=1e-6)
