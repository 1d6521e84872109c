import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import Setup
from engine.io import write_setup
from engine.reconstruct import aliasing_matrix
from tests.reconstruct.risers import STRING


def sines(modes, fractions):
    return np.sin(np.pi * np.outer(modes, fractions))


@given(st.integers(2, 20))
def test_even_sensors_alias_each_mode_with_its_mirror_alone(count):
    modes = np.arange(1, 2 * count + 2)
    expected = (modes[:, None] == modes) | (modes[:, None] + modes == 2 * count + 2)
    expected[count] = False
    assert aliasing_matrix(sines(modes, np.arange(1, count + 1) / (count + 1))) == pytest.approx(
        expected * 1.0, abs=1e-9
    )


def test_the_command(cli, tmp_path):
    sensors = [{"channel": n, "kind": "strain", "position": 4.0 * n} for n in range(1, 5)]
    write_setup(Setup.create({"riser": STRING, "sensor": sensors}), path := tmp_path / "setup.toml")
    printed = cli("placement", "--setup", path, "--first-mode", 4, "--last-mode", 7, "--json").json
    assert (printed["present"]["worst_modes"], printed["present"]["worst_aliasing"]) == (
        [4, 6],
        pytest.approx(1, abs=1e-4),
    )
    assert any("nodes of mode 5" in warning for warning in printed["warnings"])
    best = aliasing_matrix(sines(np.arange(4, 8), np.array(printed["positions_m"]) / 20))
    assert (best - np.eye(4)).max() == pytest.approx(printed["best"]["worst_aliasing"], abs=0.01)
    assert printed["best"]["worst_aliasing"] < 0.35
    lowest = cli("placement", "--setup", path, "--sensors", 7, "--last-mode", 7, "--json").json
    assert lowest["positions_m"] == pytest.approx(2.5 * np.arange(1, 8), abs=0.07)
    assert "below the first" in cli("placement", "--setup", path, "--first-mode", 4, "--last-mode", 2).refusal
