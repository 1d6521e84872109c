"""The reconstruct command on records as they come: thin setups, gaps, odd gauges and too little data."""

import numpy as np
import pytest

from engine.io import write_setup
from tests.reconstruct.risers import STRING, UNEVEN, Waves, damage_per_year, inputs_of, run, watched

TRUTH = Waves((3, 0.01, 3.04, 0.5), seconds=8)
PLACES, AT = UNEVEN[::2], [3.0, 8.0, 15.0]
STRAIN = TRUTH.read("strain", AT)
VALUES, SETUP = watched(TRUTH, {"strain": PLACES}, noise=0.005)


@pytest.fixture
def command(cli, tmp_path):
    def call(values=VALUES, setup=SETUP, *flags):
        np.save(tmp_path / "run.npy", np.asarray(values).T)
        write_setup(setup.changed(record={"sample_rate": 100}), tmp_path / "setup.toml")
        return cli("reconstruct", tmp_path / "run.npy", "--setup", tmp_path / "setup.toml", *flags)

    return call


def test_the_json_of_the_interface(command):
    values = VALUES.copy()
    values[3] = 0
    printed = command(values, SETUP, "--at", "15,3,26.2467 ft", "--cross-validate", "--json").json
    assert printed["positions_m"] == pytest.approx([15, 3, 8], abs=1e-4)
    assert printed["strain_rms"] == pytest.approx(STRAIN.std(axis=1)[[2, 0, 1]], rel=0.03)
    assert printed["damage_per_year"] == pytest.approx(damage_per_year(STRAIN, 100)[[2, 0, 1]], rel=0.1)
    assert printed["damage_ratio"] == printed["validation"][printed["method"]]["damage_ratio"]
    assert [ratio is None for ratio in printed["damage_ratio"]] == [n == 3 for n in range(7)]
    assert len(printed["validation"]) == 6
    assert any("dead" in warning for warning in printed["warnings"])


def test_the_hot_spot_between_gauges_and_at_a_wall_loss(command):
    loss = {"start": 16.5, "end": 16.9, "depth_fraction": 0.5}
    printed = command(VALUES, SETUP.changed(riser=SETUP.riser.changed(wall_loss=[loss])), "--json").json
    assert printed["worst_position_m"] == pytest.approx(16.67, abs=0.25)
    assert 1 / printed["life_years"] == pytest.approx(
        8 * damage_per_year(TRUTH.read("strain", [10]), 100)[0], rel=0.1
    )
    assert "Leave-one-out validation" in command().out


def test_a_thin_setup_gives_what_it_can():
    setup = SETUP.changed(riser={"length": 20.0}, fatigue={})
    printed = run(inputs_of(VALUES, setup), at=AT).to_json()
    assert printed["strain_rms"] == pytest.approx(STRAIN.std(axis=1), rel=0.05)
    assert printed["displacement_rms_m"] == printed["damage_per_year"] == [None] * 3
    for missing in ("outer_diameter", "S-N curve", "record alone"):
        assert any(missing in warning for warning in printed["warnings"])


def test_a_wrong_tension_is_found_from_the_record():
    setup = SETUP.changed(riser=SETUP.riser.changed(top_tension=4 * STRING["top_tension"]))
    result = run(inputs_of(VALUES, setup), at=AT)
    assert result.along.displacement_rms == pytest.approx(
        TRUTH.read("displacement", AT).std(axis=1), rel=0.06
    )
    assert any("Check its tension" in warning for warning in result.warnings)


def test_gaps_are_bridged_or_left_out():
    values = VALUES.copy()
    values[1, 100:110] = values[2, 300:500] = values[5, 50:] = np.nan
    result = run(inputs_of(values, SETUP), at=AT)
    assert result.damage_per_year == pytest.approx(damage_per_year(STRAIN, 100), rel=0.12)
    assert np.isnan(result.motion.displacement([3.0])[0]).sum() == 200
    assert any("too much of the signal is missing: ch6" in warning for warning in result.warnings)


def test_gauges_round_the_pipe_are_resolved_into_planes():
    in_line = Waves((6, 0.002, 6.08, 0.0), seconds=8)
    rows, sensors = [], []
    for z, angles in zip(PLACES, [(45, 135), (0, 90), (0, 120, 240), (0, 90, 180, 270)] * 2, strict=False):
        for angle in np.radians(angles):
            bending = TRUTH.read("strain", [z])[0] * np.sin(angle) + in_line.read("strain", [z])[0] * np.cos(
                angle
            )
            rows.append(0.5 * bending + 1e-5 * np.sin(TRUTH.time) * (len(angles) > 2))
            sensors.append(
                {
                    "channel": len(rows),
                    "kind": "strain",
                    "position": z,
                    "angle": np.degrees(angle),
                    "radius": 0.005,
                }
            )
    for direction, truth in (("cross-flow", TRUTH), ("in-line", in_line)):
        result = run(inputs_of(rows, SETUP.changed(sensor=sensors), direction=direction), at=AT)
        assert result.strain_rms == pytest.approx(truth.read("strain", AT).std(axis=1), rel=0.05)


@pytest.mark.parametrize("count", [1, 2])
def test_one_or_two_gauges_still_give_a_number_and_a_wide_band(count):
    result = run(inputs_of(*watched(TRUTH, {"strain": [3.0, 9.0][:count]}, noise=0.01)), cross_validate=True)
    low, high = result.damage_band
    assert np.isfinite([low, high]).all()
    assert np.median(high / low) > 4
    assert any("Too few sensors" in warning for warning in result.warnings)
    assert result.figures() and result.tables() and result.notes()


@pytest.mark.parametrize(
    ("values", "setup", "cause"),
    [
        (0 * VALUES, SETUP, "dead"),
        (VALUES[:, :20], SETUP, "at least 32 samples"),
        (VALUES, SETUP.changed(riser={"outer_diameter": 0.02}), "length"),
        (1e6 * VALUES, SETUP.changed(sensor=[s.changed(unit=None) for s in SETUP.sensor]), "no unit"),
    ],
)
def test_refusals(command, values, setup, cause):
    assert cause in command(values, setup).refusal


def test_noise_alone_is_not_a_confident_answer():
    result = run(inputs_of(np.random.default_rng(0).normal(0, 1e-6, VALUES.shape), SETUP), at=AT)
    assert any("noise" in warning for warning in result.warnings)
