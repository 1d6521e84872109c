import numpy as np
import pytest
from scipy import signal

from engine.core.errors import InputError
from engine.core.progress import Cancelled, Progress
from engine.modal import Layout, identify, track_modes
from tests.modal.systems import (
    Modal,
    modal_case,
    nine_masses,
    score,
    string_shapes,
    triples,
    vortex_wave,
    with_noise,
)

STRING = Modal(1.3 * np.arange(1, 5), np.full(4, 0.02), string_shapes(range(1, 5), 6)[:, [0, 2, 4]])
POSITIONS = np.linspace(0.03, 0.97, 14)
ALONG = Layout(("strain",) * 14, POSITIONS, np.ones(14))


@pytest.fixture(scope="module")
def string():
    rng = np.random.default_rng(0)
    return with_noise(STRING.ambient(rng, np.ones(4), 16, 2500), rng)


def test_a_random_system_with_fewer_sensors_than_modes():
    system, values, rate, shares = modal_case(0, "ambient")
    found = identify(values, rate)
    assert found.response == "ambient"
    assert score(system, triples(found.modes)).passes(shares > 0.002)


@pytest.mark.parametrize("method", ["cwmsobi", "wmsobi", "sobi"])
def test_more_modes_than_sensors_and_overtones_that_are_not_harmonics(string, method):
    modes = identify(string, 16, method=method).modes
    assert [mode.kind for mode in modes] == ["structural"] * 4
    assert score(STRING, triples(modes)).good.all()
    assert all(abs(mode.damping_ratio - 0.02) < 3 * mode.damping_std < 0.006 for mode in modes)
    assert method == "cwmsobi" or not any(mode.shape.imag.any() for mode in modes)


def test_nine_overlapping_modes_under_one_force():
    """Its modal coordinates are correlated, and three of them have no peak of their own."""
    system, rng = nine_masses(), np.random.default_rng(0)
    values = with_noise(system.ambient(rng, 10, 4000, forces=[0])[0], rng)
    found = score(system, triples(identify(values, 10).modes))
    assert found.spurious == 0
    assert found.frequency_errors.max() < 0.01
    assert found.damping_errors.max() < 0.15
    assert found.macs.min() > 0.98


def test_the_corner_of_a_filter_is_not_a_mode(string):
    filtered = signal.sosfilt(signal.butter(8, 6.2, fs=16, output="sos"), string)
    modes = identify(with_noise(filtered, np.random.default_rng(1), 0.001), 16).modes
    assert [mode.frequency for mode in modes] == pytest.approx(STRING.frequencies, rel=0.005)


def test_fdd_agrees_and_era_declines(string):
    found = score(STRING, triples(identify(string, 16, method="fdd").modes))
    assert (found.frequency_errors.max() < 0.005, found.macs.min() > 0.99, found.spurious) == (True, True, 0)
    assert found.damping_errors.max() < 0.3
    declined = identify(string[:, :8000], 16, method="era")
    assert declined.modes == ()
    assert "ERA needs a free decay" in declined.warnings[0]


def test_scales_lags_sources_and_the_band_can_be_given(string):
    found = identify(string, 16, scales=[2.6, 3.9], lags=[0.5, 1, 2], sources=2)
    assert [mode.frequency for mode in found.modes] == pytest.approx([2.6, 3.9], rel=0.005)
    assert (found.scales, found.lags, found.sources) == (pytest.approx((2.6, 3.9)), (0.5, 2), 2)
    (mode,) = identify(string[:, :10_000], 16, band=(2, 3)).modes
    assert mode.frequency == pytest.approx(2.6, rel=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scales": [9]}, "outside the record"),
        ({"lags": [2000]}, "half the record"),
        ({"band": (9, 20)}, "nothing to search"),
        ({"method": "ssi"}, "no method"),
    ],
)
def test_impossible_settings_are_refused(string, options, cause):
    with pytest.raises(InputError, match=cause):
        identify(string, 16, **options)


def test_dropouts_do_not_add_damping(string):
    values = string.copy()
    for row, start in np.random.default_rng(1).integers([3, 39_990], size=(300, 2)):
        values[row, start : start + 6] = np.nan
    assert score(STRING, triples(identify(values, 16).modes)).good.all()


@pytest.mark.parametrize("method", ["cwmsobi", "wmsobi"])
def test_velocities_beside_displacements_do_not_make_a_wave_travel(method):
    shapes = (string_shapes([1, 2, 3], 4) + 0.2) * [1, 1, 1e3j, 1e3j]
    rng = np.random.default_rng(2)
    values = Modal(np.array([1, 2.3, 4.1]), np.full(3, 0.01), shapes).ambient(rng, np.ones(3), 16, 400)
    modes = identify(with_noise(values, rng), 16, method=method).modes
    for mode, shape in zip(modes, shapes, strict=True):
        assert mode.travelling_index < 0.1
        assert mode.shape[3] / mode.shape[0] == pytest.approx(shape[3] / shape[0], rel=0.1)


COLOURS = {
    "white": lambda noise: noise,
    "shared": lambda noise: noise + 3 * noise[0],
    "low-pass": lambda noise: signal.sosfilt(signal.butter(4, 0.2, output="sos"), noise),
    "random walk": lambda noise: noise.cumsum(axis=1),
    "spiky": lambda noise: noise**3,
    "fading": lambda noise: noise * np.exp(-3 * np.linspace(0, 1, noise.shape[1])),
}


@pytest.mark.parametrize("colour", COLOURS)
@pytest.mark.parametrize("shape", [(1, 300), (4, 8000), (12, 2000)])
def test_noise_gives_no_modes(colour, shape):
    found = identify(COLOURS[colour](np.random.default_rng(3).standard_normal(shape)), 100)
    assert found.modes == ()
    assert "No peak stands out" in found.warnings[0]


@pytest.mark.parametrize(("reflected", "index"), [(0.0, 1.0), (0.5, 1 / 3), (1.0, 0.0)])
def test_viv_has_a_harmonic_a_travelling_part_and_no_damping(reflected, index):
    rng = np.random.default_rng(4)
    values = vortex_wave(rng, POSITIONS, 40, 120, 3.1, 3 * np.pi, reflected=reflected)
    found = identify(with_noise(values, rng, 0.05), 40, layout=ALONG)
    first, third = found.modes
    assert (found.response, first.kind, third.kind) == ("viv", "viv", "harmonic")
    assert (third.harmonic_of, third.harmonic_order) == (0, 3)
    assert first.damping_ratio is third.damping_ratio is None
    assert first.frequency == pytest.approx(3.1, rel=0.015)
    assert first.travelling_index == pytest.approx(index, abs=0.06)
    assert first.direction == (reflected < 1)
    own, other = (np.abs(1 - reflected * np.exp(6j * np.pi * order * POSITIONS)) ** 2 for order in (1, 3))
    assert first.energy_share == pytest.approx(np.mean(own / (own + 0.09 * other)), abs=0.02)


def test_a_third_harmonic_that_is_stronger_than_its_fundamental():
    rng = np.random.default_rng(4)
    values = vortex_wave(rng, POSITIONS, 40, 40, 3.1, 3 * np.pi, third=0)
    values += 2 * vortex_wave(rng, POSITIONS, 40, 40, 9.3, 9 * np.pi, third=0, drift=0.005)
    modes = identify(with_noise(values, rng), 40, layout=ALONG).modes
    assert [(mode.kind, mode.harmonic_order) for mode in modes] == [("viv", None), ("harmonic", 3)]


@pytest.mark.parametrize("supply", [50.0, 60.0])
def test_hum_beside_a_mode(supply):
    rng, system = np.random.default_rng(5), Modal(np.array([21.0]), np.array([0.02]), np.array([[1, -0.5]]))
    hum = 0.2 * np.sin(2 * np.pi * (supply + 0.02) * np.arange(20_000) / 400)
    modes = identify(with_noise(system.ambient(rng, np.ones(1), 400, 50) + hum, rng), 400).modes
    assert [(mode.kind, round(mode.frequency)) for mode in modes] == [("structural", 21), ("mains", supply)]


def test_tracks_follow_a_drifting_mode_and_one_that_starts_late():
    rng, time = np.random.default_rng(6), np.arange(6000) / 20
    shapes = string_shapes([2, 3], 5)
    drifting = np.cos(2 * np.pi * (2 * time + 0.1 * time**2 / 600))
    values = shapes.T @ [drifting, np.cos(2 * np.pi * 3.3 * time) * (time >= 150)]
    tracking = track_modes(with_noise(values, rng), 20, 50)
    first, late = tracking.tracks
    assert first.frequencies == pytest.approx(2 + 0.1 * tracking.times / 300, rel=0.004)
    assert np.isnan(late.frequencies[tracking.times < 125]).all()
    assert late.frequencies[tracking.times > 160] == pytest.approx(3.3, rel=0.002)


def test_it_can_be_cancelled(string):
    progress = Progress(lambda fraction, _: fraction > 0.2 and progress.cancel())
    with pytest.raises(Cancelled):
        identify(string, 16, progress=progress)
