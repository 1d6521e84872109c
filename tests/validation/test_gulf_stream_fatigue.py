"""The measured Gulf Stream record, through the commands."""

import pytest

DEAD = [3, 5, 6, 65, 67, 68, 69, 70]


@pytest.fixture
def case(shared):
    folder = shared / "data" / "gulf-stream"
    return folder / "strain.csv", "--setup", folder / "setup.toml", "--json"


def test_fatigue(cli, case):
    result = cli("fatigue", *case).json
    damage = result["damage_per_year"]
    assert [damage[9], damage[41], damage[59]] == pytest.approx([6.6150, 134.688, 14.960], rel=4e-5)
    assert (result["worst_position_m"], result["life_years"]) == pytest.approx(
        (90.165, 1 / 134.688), rel=1e-5
    )
    assert [number for number, value in enumerate(damage, 1) if value is None] == DEAD
    assert any("8 channels dead" in warning for warning in result["warnings"])
    assert any("peaks fall between samples" in warning for warning in result["warnings"])


def test_upsampling_adds_about_an_eighth(cli, case):
    assert cli("fatigue", *case, "--upsample", 16).json["damage_per_year"][41] / 134.688 == pytest.approx(
        1.13, abs=0.01
    )


def test_only_the_dead_channels_are_flagged(cli, case):
    statuses = [channel["status"] for channel in cli("info", *case).json["channels"]]
    assert statuses == ["dead" if number in DEAD else "ok" for number in range(1, 71)]


def test_the_spectrum_shows_the_fundamental_and_its_odd_harmonics(cli, case):
    result = cli("spectrum", *case).json
    assert result["dominant_frequency_hz"] == pytest.approx(2.25, abs=result["resolution_hz"] / 2)
    assert result["peaks_hz"][1:3] == pytest.approx([3 * 2.25, 5 * 2.25], rel=0.02)
