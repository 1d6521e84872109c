"""Harmonics, orbits and waves, on the measured Gulf Stream record and on closed forms."""

import numpy as np
import pytest

from tests.reconstruct.risers import damage_per_year
from tests.signals.tones import TIME, harmonics, tone
from tests.validation.evidence import GULF_STREAM, Reference

GULF = Reference("Harmonics", GULF_STREAM, "measured")
TONES = Reference("Harmonics", "Sums of tones", "closed-form")
WAVE = Reference("Harmonics", "A wave and its fading reflection", "closed-form")


def test_the_gulf_stream_harmonics(cli, shared):
    folder = shared / "data" / "gulf-stream"
    found = cli("harmonics", folder / "strain.csv", "--setup", folder / "setup.toml", "--json").json
    GULF.check("The fundamental", found["fundamental_hz"], 2.25, rel=0.007, unit="Hz")
    GULF.check("3x over 1x", found["third_to_first"], 1.22, rel=0.007)
    GULF.check("5x over 1x", found["fifth_to_first"], 0.61, rel=0.007)
    GULF.check("Total over 1x damage", found["total_to_first_damage"], 14.9, rel=0.007)


def test_the_fundamental_is_found_under_a_stronger_third():
    rows = np.array([tone(2.13) + 0.2 * tone(6.39), 0.5 * tone(2.13) + 2 * tone(6.39) + 0.6 * tone(10.65)])
    printed = harmonics(rows, [{}, {"position": 9.0}]).to_json()
    TONES.check("The fundamental, under a stronger 3x", printed["fundamental_hz"], 2.13, rel=2e-3, unit="Hz")
    assert (printed["third_to_first"], printed["fifth_to_first"]) == pytest.approx((2, 0.6), rel=0.01)
    total, first = damage_per_year(rows, 100).max(), damage_per_year(tone(2.13)[None], 100)[0]
    assert printed["total_to_first_damage"] == pytest.approx(total / first, rel=0.02)
    shares = printed["cross_flow"]["damage_share"][1]
    assert (shares[0], sum(shares)) == pytest.approx((first / 8 / total, 1), rel=0.03)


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
    TONES.check("An orbit's phase", orbit.phase, phase, rel=0.01, unit="degrees")
    assert (orbit.ratio, orbit.locking) == pytest.approx((0.3, 1), rel=0.01)
    assert shape in orbit.shape
    assert len(result.figures()) >= 5


def test_standing_and_travelling_regions_with_their_speed():
    """A wave runs to the datum, where its reflection stands with it and fades."""
    z = np.linspace(0.4, 19.6, 40)[:, None]
    k, omega = 2 * np.pi * 9 / 43, 2 * np.pi * 9
    rows = 1e-4 * (np.cos(omega * TIME + k * z) - np.exp(-((z / 8) ** 2)) * np.cos(omega * TIME - k * z))
    standing, travelling = harmonics(rows, [{"position": place} for place in z[:, 0]]).regions
    assert (standing.behaviour, travelling.behaviour, travelling.direction) == ("standing", "travelling", -1)
    WAVE.check("Where it stops standing", standing.end, 8 * np.sqrt(np.log(3)), within=0.6, unit="m")
    WAVE.check("Its speed", (standing.speed, travelling.speed), 43, rel=0.03, unit="m/s")
