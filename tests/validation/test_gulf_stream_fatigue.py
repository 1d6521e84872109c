"""The measured Gulf Stream record, through the commands."""

import pytest

from tests.validation.evidence import GULF_STREAM, Reference

FATIGUE, HEALTH, SPECTRA = (
    Reference(name, GULF_STREAM, "measured") for name in ("Fatigue", "Sensor health", "Spectra")
)
DEAD = [3, 5, 6, 65, 67, 68, 69, 70]


@pytest.fixture
def case(shared):
    folder = shared / "data" / "gulf-stream"
    return folder / "strain.csv", "--setup", folder / "setup.toml", "--json"


def test_fatigue(cli, case):
    result = cli("fatigue", *case).json
    damage = result["damage_per_year"]
    for gauge, value in ((10, 6.6150), (42, 134.688), (60, 14.960)):
        FATIGUE.check(f"Damage at gauge {gauge}", damage[gauge - 1], value, rel=4e-5, unit="per year")
    FATIGUE.check("The hot spot", result["worst_position_m"], 90.165, rel=1e-5, unit="m")
    assert result["life_years"] == pytest.approx(1 / 134.688, rel=1e-5)
    assert [number for number, value in enumerate(damage, 1) if value is None] == DEAD
    assert any("8 channels dead" in warning for warning in result["warnings"])
    assert any("peaks fall between samples" in warning for warning in result["warnings"])


def test_upsampling_adds_about_an_eighth(cli, case):
    damage = cli("fatigue", *case, "--upsample", 16).json["damage_per_year"][41]
    FATIGUE.check("Damage with peaks between samples, over that without", damage / 134.688, 1.13, within=0.01)


def test_only_the_dead_channels_are_flagged(cli, case):
    statuses = [channel["status"] for channel in cli("info", *case).json["channels"]]
    assert statuses == ["dead" if number in DEAD else "ok" for number in range(1, 71)]
    HEALTH.check(
        "Flagged channels, of 70", [n for n, status in enumerate(statuses, 1) if status != "ok"], DEAD
    )


def test_the_spectrum_shows_the_fundamental_and_its_odd_harmonics(cli, case):
    result = cli("spectrum", *case).json
    half_a_line = result["resolution_hz"] / 2
    SPECTRA.check("Dominant frequency", result["dominant_frequency_hz"], 2.25, within=half_a_line, unit="Hz")
    SPECTRA.check("Third and fifth harmonics", result["peaks_hz"][1:3], [6.75, 11.25], rel=0.02, unit="Hz")
