"""Harmonics, steady windows, orbits and waves, on closed forms."""

import numpy as np
import pytest

from engine.core import InputError
from tests.reconstruct.risers import UNEVEN, Waves, damage_per_year, inputs_of, run, watched

TIME = np.arange(3000) / 100
GAUGES = watched(Waves((1, 1, 1, 0)), {"strain": UNEVEN})[1]


def harmonics(rows, sensors, **options):
    sensors = [{"channel": n, "kind": "strain", "position": 5.0, **each} for n, each in enumerate(sensors, 1)]
    parameters = options.pop("parameters", {})
    return run(inputs_of(rows, GAUGES.changed(sensor=sensors), **options), "harmonics", **parameters)


def tone(hertz, phase=0.0):
    return 1e-4 * np.sin(2 * np.pi * hertz * TIME + np.radians(phase))


def test_the_fundamental_is_found_under_a_stronger_third():
    rows = np.array([tone(2.13) + 0.2 * tone(6.39), 0.5 * tone(2.13) + 2 * tone(6.39) + 0.6 * tone(10.65)])
    printed = harmonics(rows, [{}, {"position": 9.0}]).to_json()
    assert printed["fundamental_hz"] == pytest.approx(2.13, rel=2e-3)
    assert (printed["third_to_first"], printed["fifth_to_first"]) == pytest.approx((2, 0.6), rel=0.01)
    total, first = damage_per_year(rows, 100).max(), damage_per_year(tone(2.13)[None], 100)[0]
    assert printed["total_to_first_damage"] == pytest.approx(total / first, rel=0.02)
    shares = printed["cross_flow"]["damage_share"][1]
    assert (shares[0], sum(shares)) == pytest.approx((first / 8 / total, 1), rel=0.03)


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


@pytest.mark.parametrize(
    ("phase", "shape"), [(10, "eight, upstream"), (90, "tips upstream"), (260, "tips downstream")]
)
@pytest.mark.parametrize(
    ("kind", "sign", "gain"), [("strain", 1, 4), ("acceleration", -1, 4), ("displacement", 1, 1)]
)
def test_the_orbits_phase_is_that_of_the_displacement(phase, shape, kind, sign, gain):
    rows = sign * np.array([0.3 * gain * tone(4.2, phase), tone(2.1)])
    result = harmonics(rows, [{"kind": kind, "angle": 0}, {"kind": kind}])
    (orbit,) = result.orbits.values()
    assert (orbit.phase, orbit.ratio, orbit.locking) == pytest.approx((phase, 0.3, 1), rel=0.01)
    assert shape in orbit.shape
    assert len(result.figures()) >= 5


def test_standing_and_travelling_regions_with_their_speed():
    """A wave runs to the datum, where its reflection stands with it and fades."""
    z = np.linspace(0.4, 19.6, 40)[:, None]
    k, omega = 2 * np.pi * 9 / 43, 2 * np.pi * 9
    rows = 1e-4 * (np.cos(omega * TIME + k * z) - np.exp(-((z / 8) ** 2)) * np.cos(omega * TIME - k * z))
    standing, travelling = harmonics(rows, [{"position": place} for place in z[:, 0]]).regions
    assert (standing.behaviour, travelling.behaviour, travelling.direction) == ("standing", "travelling", -1)
    assert standing.end == pytest.approx(8 * np.sqrt(np.log(3)), abs=0.6)
    assert (standing.speed, travelling.speed) == pytest.approx((43, 43), rel=0.03)
