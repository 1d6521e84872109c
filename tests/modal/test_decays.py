import numpy as np
import pytest

from engine.modal import identify
from tests.modal.systems import (
    Modal,
    score,
    string_shapes,
    triples,
    with_noise,
)

STRING = Modal(1.3 * np.arange(1, 5), np.full(4, 0.01), string_shapes(range(1, 5), 5))


def string_decay(rate=40, duration=30):
    return with_noise(STRING.decay(np.ones(4), rate, duration), np.random.default_rng(0))


def assert_found(system, modes):
    found = score(system, triples(modes))
    assert found.good.all(), found
    assert found.spurious == 0


def test_shapes_and_coordinates_rebuild_the_record():
    modes = identify(string_decay(), 40).modes
    time = np.arange(1100) / 40
    rebuilt = sum(np.outer(mode.shape, mode.coordinate.at(time)).real for mode in modes)
    assert rebuilt == pytest.approx(STRING.decay(np.ones(4), 40, 27.5), abs=0.04)
    assert sum(mode.energy_share for mode in modes) == pytest.approx(1, abs=0.02)


def test_the_uncertainties_match_the_scatter():
    system = Modal(np.array([2.0, 3.1]), np.array([0.02, 0.01]), np.array([[1, 0.5], [0.4, -1]]))
    clean, rng, errors = system.decay(np.ones(2), 20, 15), np.random.default_rng(1), []
    for _ in range(25):
        mode = identify(with_noise(clean, rng, 0.05), 20).modes[0]
        errors.append(
            [(mode.frequency - 2) / mode.frequency_std, (mode.damping_ratio - 0.02) / mode.damping_std]
        )
    assert np.sqrt(np.mean(np.square(errors), axis=0)) == pytest.approx([1, 1], abs=0.4)


def test_a_blow_after_a_quiet_start():
    values = np.pad(STRING.decay(np.full(4, 1j), 40, 30), ((0, 0), (300, 0)))
    found = identify(with_noise(values, np.random.default_rng(0)) + 5, 40)
    assert found.start == pytest.approx(7.5, abs=0.5)
    assert_found(STRING, found.modes)


def test_channels_of_any_scale_with_gaps_and_a_dead_one():
    scales = np.array([1e-9, 1, 1e7, 30, 1e-3])
    values = np.vstack([string_decay() * scales[:, None], np.zeros(1200)])
    values[:, 200:260] = values[2, 400:410] = np.nan
    modes = identify(values, 40).modes
    assert all(np.isnan(mode.shape[5]) for mode in modes)
    assert score(STRING, [(m.frequency, m.damping_ratio, m.shape[:5] / scales) for m in modes]).good.all()


def test_hum_is_marked_and_a_strings_overtones_are_not_harmonics():
    values = string_decay(200, 15) + 0.1 * np.sin(2 * np.pi * 50 * np.arange(3000) / 200)
    *modes, hum = identify(values, 200).modes
    assert (hum.kind, hum.damping_ratio) == ("mains", None)
    assert_found(STRING, modes)


def test_modes_within_one_anothers_bandwidth():
    system = Modal(np.array([2, 2.02, 5]), np.full(3, 0.015), string_shapes([1, 2, 3], 5))
    found = identify(with_noise(system.decay(np.ones(3), 30, 30), np.random.default_rng(0)), 30)
    assert_found(system, found.modes)


def test_both_second_opinions_agree_with_the_truth():
    opinions = identify(string_decay(), 40, second_opinions=True).second_opinions
    assert_found(STRING, opinions["era"])
    by_fdd = score(STRING, triples(opinions["fdd"]))
    assert by_fdd.frequency_errors.max() < 0.005
    assert by_fdd.macs.min() > 0.99
    assert by_fdd.spurious == 0
