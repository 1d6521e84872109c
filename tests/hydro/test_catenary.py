from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.analyses import Inputs, load
from engine.analyses.demos.catenary import heaved_model
from engine.core import InputError, Record, Setup
from engine.io import read_record, write_record, write_setup
from engine.signals import Selection
from engine.structure.catenary import catenary_through, touchdown_zone
from tests.hydro.closed_forms import hanging
from tests.hydro.moordyn_peer import WANG, noisy_record, reconstruct, stored_case


@given(st.floats(0.05, 0.95), st.floats(0.001, 0.99))
def test_the_catenary_reaches_its_hang_off_with_its_own_length(depth, slack):
    """Both where it lies on the seabed and where it lifts its anchor."""
    taut = np.sqrt(1 - depth**2)
    span = taut - slack * (taut - 1 + depth)
    points = catenary_through(1.0, span, depth).points(np.linspace(0, 1, 2001))
    assert points[[0, -1]] == pytest.approx([0, span + 1j * depth], abs=1e-7)
    assert np.abs(np.diff(points)).sum() == pytest.approx(1, abs=1e-4)
    assert points.imag.min() >= -1e-12


@pytest.mark.parametrize(
    ("setup", "words"),
    [
        (hanging(span=22.0), "too short to reach its anchor"),
        (hanging(hang_off_angle=30), "too short to reach its anchor"),
        (hanging(span=14.0), "too long"),
        (hanging(sag_length=8.0), "does not reach the seabed"),
        (hanging(), "does not fix"),
        (
            hanging(span=21.0, riser={"section": [{"start": 8, "end": 12, "submerged_weight": -3}]}),
            "lazy wave",
        ),
        (Setup.create({"riser": {"length": 10}}), "does not describe a catenary"),
    ],
)
def test_impossible_shapes_are_refused(setup, words):
    with pytest.raises(InputError, match=words):
        load("catenary").run(Inputs(setup=setup))


def test_the_zero_that_a_recording_keeps_counts_as_a_zero_file_does(tmp_path):
    record, setup = heaved_model(12.0, stations=13)
    zero = Record(tuple(replace(channel, samples=np.zeros(50)) for channel in record.channels))
    write_record(zero, path := tmp_path / "zero.h5")
    unzeroed, by_file, kept = (
        load("catenary").run(inputs).movement.motion.total
        for inputs in (
            Inputs(record, setup),
            Inputs(record, setup.changed(conditioning={"zero_file": path})),
            Inputs(replace(record, metadata={"zero": {"means": [0.0] * len(record.channels)}}), setup),
        )
    )
    assert kept == pytest.approx(by_file) and kept != pytest.approx(unzeroed)


def test_the_command_from_the_top_datum_with_its_histories(cli, tmp_path):
    run, setup = stored_case("medium"), WANG.setup()
    sensors = [s.changed(position=WANG.length - s.position) if s.position else s for s in setup.sensor]
    write_setup(
        setup.changed(riser=setup.riser.changed(datum="top"), sensor=sensors), tmp_path / "setup.toml"
    )
    write_record(noisy_record(run), tmp_path / "run.h5")
    command = "catenary", tmp_path / "run.h5", "--setup", tmp_path / "setup.toml"
    found = cli(*command, "--out", tmp_path / "motion.h5", "--json").json
    true = run["normal"][12]
    assert found["keulegan_carpenter"][12] == pytest.approx(np.pi * np.ptp(true) / 0.024, rel=0.02)
    speed = np.ptp(np.gradient(true, 1 / run["rate"])[1:-1]) / 2
    assert found["velocity_amplitude_m_per_s"][12] == pytest.approx(speed, rel=0.04)
    assert any("near touchdown" in warning for warning in found["warnings"])
    channel = read_record(tmp_path / "motion.h5").channels[12]
    times = channel.start_time + np.arange(len(channel)) / channel.sample_rate
    assert channel.read() == pytest.approx(
        np.interp(times, np.arange(len(true)) / run["rate"], true), abs=0.012
    )
    assert "straight riser" in cli("simulate", "--setup", tmp_path / "setup.toml").refusal


def test_slow_motion_is_quasi_static():
    """A cable, moved so slowly that it is a catenary at every moment."""
    setup = WANG.setup()
    setup = setup.changed(riser=setup.riser.changed(bending_stiffness=0.0))
    heave = 0.1 * np.sin(2 * np.pi * np.arange(300) / 100)
    shapes = catenary_through(WANG.length, WANG.span, WANG.depth + heave)
    channels = np.vstack([-0.012 * shapes.curvature(WANG.positions).T, 0 * heave, heave])
    found = load("catenary").run(Inputs(Record.from_array(channels, sample_rate=1.0), setup)).values()
    assert found["dynamic_amplitude_m"].max() < 0.02 * found["max_amplitude_m"]
    assert found["trusted"]


def test_reversed_gauges_and_a_top_beyond_reach_are_noticed():
    run = stored_case("medium")
    run["channels"][:25] *= -1
    result = reconstruct("medium", run)
    assert result.headline().startswith("Cannot tell")
    assert any("sign reversed" in warning for warning in result.warnings)
    run["channels"][26] *= 1000
    with pytest.raises(InputError, match="With the top moved by"):
        reconstruct("medium", run)


def test_without_gauges_in_its_plane_the_motion_is_quasi_static_and_says_so():
    setup = WANG.setup()
    setup = setup.changed(sensor=[sensor.changed(angle=90) for sensor in setup.sensor])
    result = load("catenary").run(Inputs(noisy_record(stored_case("small")), setup))
    assert not result.values()["dynamic_amplitude_m"].any()
    assert any("only the quasi-static" in warning for warning in result.warnings)


def test_fatigue_of_a_catenary_is_worst_in_its_touchdown_zone(cli, tmp_path):
    setup = WANG.setup().changed(fatigue={"curve": "D", "youngs_modulus": 207e9})
    write_setup(setup, tmp_path / "setup.toml")
    write_record(noisy_record(stored_case("small")), tmp_path / "run.h5")
    found = cli(
        "fatigue", tmp_path / "run.h5", "--setup", tmp_path / "setup.toml", "--direction", "in-line", "--json"
    )
    _, start, end = touchdown_zone(setup)
    assert start < found.json["worst_position_m"] < end


def test_fatigue_and_reconstruction_say_what_they_miss_on_a_catenary():
    record, setup = heaved_model(20.0, stations=13)
    in_plane = Inputs(record, setup, Selection(direction="in-line"))
    warnings = " ".join(load("reconstruct").run(in_plane).warnings)
    assert "does not know a catenary's touchdown zone" in warnings
    assert "Check its tension" not in warnings
    zone = touchdown_zone(setup)
    clear = [each for each in setup.sensor if (each.position or 0) > zone[2]]
    warnings = " ".join(load("fatigue").run(Inputs(record, setup.changed(sensor=clear))).warnings)
    assert "has no gauge" in warnings
    assert "catenary's own plane is the in-line direction" in warnings
