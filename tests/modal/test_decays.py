import numpy as np
import pytest

from engine.modal import identify, mac
from tests.modal.systems import (
    Modal,
    modal_case,
    nine_masses,
    random_case,
    score,
    string_shapes,
    three_masses,
    triples,
    with_noise,
)

# Huang (2012), the theoretical columns of tables 4.1, 4.5 and 4.6.
NINE_FREQUENCIES = [0.4979, 0.9836, 1.4451, 1.8710, 2.2508, 2.5752, 2.8362, 3.0273, 3.1439]
NINE_DAMPING = [12.7849, 6.4721, 4.4054, 3.4026, 2.8284, 2.4721, 2.2447, 2.1029, 2.0249]
THREE_FREQUENCIES, THREE_DAMPING = [0.1313, 0.2841, 0.4430], [12.66, 2.09, 1.91]
THREE_SHAPES = [
    [1, 0.7729 + 0.0181j, 0.3365 + 0.0673j],
    [-0.8011 - 0.0609j, 1, 0.7705 - 0.1934j],
    [0.0921 - 0.1644j, -0.4728 + 0.0777j, 1],
]
STRING = Modal(1.3 * np.arange(1, 5), np.full(4, 0.01), string_shapes(range(1, 5), 5))


def string_decay(rate=40, duration=30):
    return with_noise(STRING.decay(np.ones(4), rate, duration), np.random.default_rng(0))


def assert_found(system, modes):
    found = score(system, triples(modes))
    assert found.good.all(), found
    assert found.spurious == 0


@pytest.mark.parametrize("method", ["cwmsobi", "wmsobi", "sobi", "era"])
def test_huangs_nine_masses_from_four_sensors(method):
    system = nine_masses()
    values, _ = system.decay(np.zeros(9), np.eye(9)[0], 20, 30)
    modes = identify(with_noise(values, np.random.default_rng(0)), 20, method=method).modes
    assert [mode.frequency for mode in modes] == pytest.approx(NINE_FREQUENCIES, rel=0.003)
    assert [100 * mode.damping_ratio for mode in modes] == pytest.approx(NINE_DAMPING, rel=0.06)
    assert min(mac(mode.shape, true) for mode, true in zip(modes, system.shapes, strict=True)) > 0.995


@pytest.mark.parametrize(("noise", "tolerance"), [(0.0, 0.003), (0.1, 0.1)])
def test_huangs_complex_modes_with_the_sign_of_their_imaginary_parts(noise, tolerance):
    values, _ = three_masses().decay([0.5, -0.05, 0.6], [0, 0, 1.0], 10, 150)
    modes = identify(with_noise(values, np.random.default_rng(0), noise), 10).modes
    assert [mode.frequency for mode in modes] == pytest.approx(THREE_FREQUENCIES, rel=tolerance / 7)
    assert [100 * mode.damping_ratio for mode in modes] == pytest.approx(THREE_DAMPING, rel=tolerance)
    for place, (mode, shape) in enumerate(zip(modes, THREE_SHAPES, strict=True)):
        assert mac(mode.shape, shape) > 0.998
        assert mode.shape / mode.shape[place] == pytest.approx(shape, abs=tolerance / 2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("case", [random_case, modal_case])
def test_random_systems(case, seed):
    system, values, rate, shares = case(seed, "decay")
    found = identify(values, rate)
    assert found.response == "decay"
    assert score(system, triples(found.modes)).passes(shares > 0.002)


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
