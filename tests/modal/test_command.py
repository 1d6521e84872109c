import csv

import numpy as np
import pytest
import pyuff

from engine.analyses import Inputs, load, modes_inputs
from engine.io import read_record, read_setup
from engine.signals.measurement import Selection
from tests.modal import risers
from tests.modal.systems import modal_assurance, vortex_wave, with_noise

NUMBERS, SIZES = [2, 3, 5, 7], [40, 30, 100, 60]
SYSTEM = risers.riser_modes(NUMBERS)
CURRENT = "[water]\ndensity = 1000\n[current]\nposition = [0, 40]\nspeed = [0.5, 0.5]"


def decay(system=SYSTEM, duration=20):
    return with_noise(system.decay(SIZES, 40, duration), np.random.default_rng(0))


def shape_of(mode):
    return np.array(mode["shape_real"], dtype=float) + 1j * np.array(mode["shape_imag"], dtype=float)


@pytest.mark.parametrize("setup", [None, risers.setup_text()])
def test_shapes_come_in_the_channels_own_units_with_null_for_a_dead_one(cli, tmp_path, setup):
    values = decay()
    values[3] = 0
    answer = cli("modes", *risers.write_files(tmp_path, values, 40, setup), "--json").json
    modes = answer["modes"]
    assert [mode["frequency_hz"] for mode in modes] == pytest.approx(SYSTEM.frequencies, rel=1e-4)
    assert [mode["damping_ratio"] for mode in modes] == pytest.approx([0.01] * 4, rel=0.01)
    assert [mode["mode_number"] for mode in modes] == (NUMBERS if setup else [None] * 4)
    for mode, shape, size in zip(modes, SYSTEM.shapes, SIZES, strict=True):
        assert mode["shape_real"][3] is mode["shape_imag"][3] is None
        assert np.delete(np.abs(shape_of(mode)), 3) == pytest.approx(
            np.delete(size * np.abs(shape), 3), abs=0.5
        )
        assert mode["travelling_index"] < 0.01
    assert any("dead" in warning for warning in answer["warnings"])


def test_mixed_kinds_opposite_gauges_and_the_other_plane(cli, tmp_path):
    kinds, angles = ["strain", "velocity", "acceleration"] * 4, [90, 90, 90, 270, 90, 270] * 2
    angles[-1] = 0
    derivative = np.array([0, 1, 2] * 4)
    system = risers.riser_modes(NUMBERS)
    system.shapes = system.shapes * system.poles[:, None] ** derivative * np.sin(np.radians(angles))
    values = decay(system)
    values[-1] = np.sin(np.arange(800))
    arguments = risers.write_files(tmp_path, values, 40, risers.setup_text(kinds=kinds, angles=angles))
    modes = cli("modes", *arguments, "--json").json["modes"]
    assert [(mode["mode_number"], mode["mode_number_certain"]) for mode in modes] == [
        (n, True) for n in NUMBERS
    ]
    for mode, shape in zip(modes, system.shapes, strict=True):
        assert mode["shape_real"][-1] is None
        assert modal_assurance(shape_of(mode)[:-1], shape[:-1]) > 0.9999
        assert mode["travelling_index"] < 0.03


def test_shapes_number_the_modes_where_the_tension_is_wrong(cli, tmp_path):
    setup = risers.setup_text().replace("top_tension = 4000", "top_tension = 2400")
    answer = cli("modes", *risers.write_files(tmp_path, decay(), 40, setup), "--json").json
    assert [mode["mode_number"] for mode in answer["modes"]] == NUMBERS
    assert any("check the setup's tension" in warning for warning in answer["warnings"])


def test_a_thin_setup_gives_modes_without_numbers(cli, tmp_path):
    setup = risers.setup_text().replace("mass = 1.0\n", "")
    answer = cli("modes", *risers.write_files(tmp_path, decay(), 40, setup), "--json").json
    assert [mode["mode_number"] for mode in answer["modes"]] == [None] * 4
    assert any("no numbers" in warning and "mass" in warning for warning in answer["warnings"])


@pytest.mark.parametrize(("datum", "way"), [("bottom", "up"), ("top", "down")])
def test_the_way_that_a_wave_travels_follows_the_datum(cli, tmp_path, datum, way):
    rng = np.random.default_rng(1)
    values = vortex_wave(rng, risers.POSITIONS, 20, 60, 2.5, 4 * np.pi / 40, third=0)
    setup = risers.setup_text(riser=f'datum = "{datum}"', tables=CURRENT)
    (mode,) = cli("modes", *risers.write_files(tmp_path, with_noise(values, rng), 20, setup), "--json").json[
        "modes"
    ]
    assert (mode["kind"], mode["travels"], mode["mode_number"], mode["damping_ratio"]) == (
        "viv",
        way,
        4,
        None,
    )
    assert modal_assurance(shape_of(mode), np.exp(-4j * np.pi * risers.POSITIONS / 40)) > 0.999


def test_a_random_response_in_a_current_is_viv_unless_the_user_says_otherwise(cli, tmp_path):
    rng = np.random.default_rng(2)
    values = with_noise(risers.riser_modes([3], damping=0.02).ambient(rng, np.ones(1), 10, 240), rng)
    arguments = risers.write_files(tmp_path, values, 10, risers.setup_text(tables=CURRENT))
    (mode,) = cli("modes", *arguments, "--json").json["modes"]
    assert (mode["damping_ratio"], mode["bandwidth_ratio"]) == (None, pytest.approx(0.02, rel=0.3))
    answer = cli("modes", *arguments, "--response", "ambient", "--track", "--window", "120", "--json").json
    assert answer["modes"][0]["damping_ratio"] == pytest.approx(0.02, rel=0.3)
    assert answer["tracking"]["tracks"][0]["frequency_hz"] == pytest.approx([2.377] * 3, rel=0.03)


def test_one_live_channel_gives_frequencies_and_damping(cli, tmp_path):
    values = decay() * (np.arange(12) == 1)[:, None]
    answer = cli("modes", *risers.write_files(tmp_path, values, 40, risers.setup_text()), "--json").json
    assert [mode["damping_ratio"] for mode in answer["modes"]] == pytest.approx([0.01] * 4, rel=0.03)
    assert [mode["travelling_index"] for mode in answer["modes"]] == [None] * 4
    assert any("Only one channel is live" in warning for warning in answer["warnings"])


def test_a_short_record_gives_what_it_can(cli, tmp_path):
    time = np.arange(80) / 40
    values = with_noise(np.outer([1, 2], np.cos(2 * np.pi * 2.2 * time)), np.random.default_rng(3))
    arguments = risers.write_files(tmp_path, values, 40)
    answer = cli("modes", *arguments, "--track", "--json").json
    (mode,) = answer["modes"]
    assert (mode["frequency_hz"], mode["damping_ratio"]) == (pytest.approx(2.2, rel=0.01), None)
    assert "fewer than ten cycles" in answer["warnings"][0]
    assert any("too short to track" in warning for warning in answer["warnings"])
    answer = cli("modes", *arguments, "--end", "0.3", "--json").json
    assert answer["modes"] == []
    assert "too short" in answer["warnings"][0]


def test_exports_hold_the_kept_modes(cli, tmp_path):
    arguments = risers.write_files(tmp_path, decay(), 40, risers.setup_text(), ["=A1", *"bcdefghijkl"])
    modes = cli("modes", *arguments, "--drop", "2.38", "--out", tmp_path / "m.uff", "--json").json["modes"]
    nodes, *sets = pyuff.UFF(str(tmp_path / "m.uff")).read_sets()
    assert nodes["z"] == pytest.approx(risers.POSITIONS, rel=1e-5)
    assert [each["eig"] for each in sets] == pytest.approx(SYSTEM.poles[[0, 2, 3]], rel=1e-4)
    for each, mode in zip(sets, modes, strict=True):
        assert each["r2"] == pytest.approx(shape_of(mode), rel=1e-4)
    assert "Written to" in cli("modes", *arguments, "--out", tmp_path / "m.csv").out
    with (tmp_path / "m.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [float(row["Frequency [Hz]"]) for row in rows] == pytest.approx(SYSTEM.frequencies, rel=1e-4)
    assert float(rows[0]["b at 6.15385 m real [microstrain]"]) == pytest.approx(modes[0]["shape_real"][1])
    assert not any(heading.startswith("=") for heading in rows[0])


def test_settings_that_do_not_suit_the_record_are_explained(cli, tmp_path):
    arguments = risers.write_files(tmp_path, decay(duration=5), 40)
    answer = cli("modes", *arguments, "--min-frequency", 10, "--json").json
    assert "leave out all that was found: 4 modes" in answer["warnings"][0]
    rng = np.random.default_rng(4)
    arguments = risers.write_files(tmp_path, risers.riser_modes([3]).ambient(rng, np.ones(1), 10, 20)[:2], 10)
    warnings = cli("modes", *arguments, "--response", "decay", "--json").json["warnings"]
    assert any("does not look like a free decay" in warning for warning in warnings)


def test_refusals(cli, tmp_path, monkeypatch):
    arguments = risers.write_files(tmp_path, decay(duration=5), 40)
    assert "would replace" in cli("modes", *arguments, "--out", arguments[0]).refusal
    assert "not a format" in cli("modes", *arguments, "--out", tmp_path / "m.doc").refusal
    assert "Choose a window" in cli("modes", *arguments, "--track", "--window", "60").refusal
    monkeypatch.setattr(modes_inputs, "MOST_SAMPLES", 1000)
    assert "at most 1,000 samples" in cli("modes", *arguments).refusal
    assert "dead" in cli("modes", *risers.write_files(tmp_path, np.zeros((2, 100)), 40)).refusal


@pytest.mark.parametrize(("sensors", "end"), [(slice(None), 10), (slice(9, 60, 7), None)])
def test_part_of_the_gulf_stream_record_shows_no_damping_either(shared, sensors, end):
    folder = shared / "data" / "gulf-stream"
    setup = read_setup(folder / "setup.toml")
    inputs = Inputs(
        read_record(folder / "strain.csv"), setup.changed(sensor=setup.sensor[sensors]), Selection(end=end)
    )
    assert {mode.kind for mode in load("modes").run(inputs).modes} == {"viv", "harmonic"}
