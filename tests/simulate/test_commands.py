import numpy as np
import pytest

from engine.analyses.base import Inputs
from engine.analyses.demo import demo_project
from engine.analyses.simulate import ANALYSIS, SimulateParameters
from engine.core import Progress
from engine.io import read_record, read_setup, write_setup
from tests.simulate.risers import delta_flume, pipe_in_air


@pytest.fixture
def run(cli, tmp_path):
    def simulate(setup, *flags, out="run.h5"):
        write_setup(setup, tmp_path / "riser.toml")
        return cli(
            "simulate", "--setup", tmp_path / "riser.toml", "--out", tmp_path / out, "--duration", 10, *flags
        )

    return simulate


@pytest.mark.parametrize(("method", "out"), [("fem", "run.h5"), ("fdm", "run.csv")])
def test_the_record_opens_with_the_setup_written_beside_it(run, cli, tmp_path, method, out):
    answer = run(delta_flume(), "--method", method, "--json", out=out).json
    assert answer["cross_flow"]["dominant_mode"] == 6
    assert answer["cross_flow"]["max_amplitude_over_d"] == pytest.approx(0.71, rel=0.25)
    assert answer["in_line"]["mean_std_over_d"] < answer["cross_flow"]["mean_std_over_d"] / 3
    assert answer["max_mean_offset_over_d"] == pytest.approx(8.13, rel=0.15)
    assert answer["warnings"] == []
    for direction in ("cross-flow", "in-line"):
        found = cli(
            "spectrum", tmp_path / out, "--setup", answer["setup_path"], "--direction", direction, "--json"
        ).json
        expected = answer[direction.replace("-", "_")]["frequency_hz"]
        assert found["dominant_frequency_hz"] == pytest.approx(expected, rel=0.01)
        assert "This record is simulated, not measured." in found["warnings"]


def test_a_setup_of_the_users_own_is_never_replaced(run, tmp_path):
    (tmp_path / "run.setup.toml").write_text("# mine\n")
    paths = {run(delta_flume(), "--json").json["setup_path"] for _ in range(2)}
    assert paths == {str(tmp_path / "run.setup-2.toml")}
    assert (tmp_path / "run.setup.toml").read_text() == "# mine\n"


def test_a_test_in_air_from_flags(run):
    flags = ("--hammer", "position=4.7,contact=200 ms", "--flaw", "start=0,end=4.7244,stiffness_loss=0.19")
    assert "mode 1 at 2.77 Hz" in run(pipe_in_air(damping_ratio=0.002), *flags).out


@pytest.mark.parametrize("method", ["fem", "fdm"])
def test_zero_current_gives_a_record_at_rest(run, tmp_path, method):
    answer = run(delta_flume(speed=0, top_stiffness=1e4), "--method", method, "--json").json
    assert answer["cross_flow"]["frequency_hz"] is None
    assert answer["cross_flow"]["max_amplitude_over_d"] == answer["max_mean_offset_over_d"] == 0
    assert "no current" in answer["warnings"][0]
    assert not any(channel.read().any() for channel in read_record(tmp_path / "run.h5").channels)


def test_compression_that_the_pipe_can_stand_is_simulated_with_a_warning(run, tmp_path):
    answer = run(delta_flume(0.1, top_tension=150), "--json").json
    assert "compression" in answer["warnings"][0]
    assert all(np.isfinite(channel.read()).all() for channel in read_record(tmp_path / "run.h5").channels)


@pytest.mark.parametrize(
    ("setup", "flags", "words"),
    [
        (delta_flume(top_tension=50), (), "compression and buckles"),
        (delta_flume(top_tension=-500), ("--method", "fdm"), "compression and buckles"),
        (delta_flume(), ("--hammer", "position=3,force=1e6,time=4"), "diverged"),
        (delta_flume(top_stiffness=1e5), ("--hammer", "position=3,force=1e7,time=4"), "diverged"),
        (delta_flume(), ("--method", "fdm", "--time-step", 0.01), "diverge"),
        (delta_flume(mass=None), (), "needs the riser's mass"),
        (delta_flume(), ("--flaw", "13,14,0.5"), "beyond the riser's end"),
        (delta_flume(), ("--flaw", "1,2"), "needs a stiffness_loss or a wall_loss"),
        (delta_flume(), ("--hammer", "20"), "beyond the riser's end"),
        (delta_flume(), ("--duration", 1e7, "--elements", 20000), "many hours"),
        (delta_flume(outer_diameter=1e-6, bending_stiffness=0), (), "Check the units"),
    ],
)
def test_what_cannot_be_simulated_is_refused_and_writes_nothing(run, tmp_path, setup, flags, words):
    assert words in run(setup, *flags).refusal
    assert [path.name for path in tmp_path.iterdir()] == ["riser.toml"]


@pytest.mark.parametrize(
    ("out", "words"), [("run.doc", "not a format"), ("nowhere/run.h5", "does not exist")]
)
def test_a_wrong_name_is_refused_before_the_run(run, out, words):
    assert words in run(delta_flume(), "--duration", 1e6, out=out).refusal


def test_a_cancelled_run_still_writes_its_record(tmp_path):
    progress = Progress(lambda fraction, _: fraction > 0.3 and progress.cancel())
    parameters = SimulateParameters(duration=200, out=tmp_path / "run.csv")
    result = ANALYSIS.run(Inputs(setup=delta_flume()), parameters, progress=progress)
    channel = read_record(tmp_path / "run.csv").channels[0]
    assert len(channel) / channel.sample_rate == pytest.approx(result.to_json()["duration_s"])
    assert result.run.duration < 100


def test_comparison_with_the_measured_gulf_stream_record(cli, shared, tmp_path):
    folder = shared / "data/gulf-stream"
    setup = read_setup(folder / "setup.toml").changed(current={"position": [0, 152.5], "speed": [0.3, 0.5]})
    write_setup(setup, tmp_path / "riser.toml")
    found = cli(
        "simulate", "--setup", tmp_path / "riser.toml", "--measured", folder / "strain.csv", "--json"
    ).json
    strain = np.loadtxt(folder / "strain.csv", delimiter=",").std(axis=0) * 1e-6
    assert found["overlay"]["measured_rms"] == pytest.approx(strain[strain > 0], rel=0.25)
    assert found["overlay"]["simulated_frequency_hz"] == pytest.approx(2.25, rel=0.08)


def test_natural_modes_command(cli, tmp_path):
    write_setup(delta_flume(), tmp_path / "riser.toml")
    found = cli(
        "natural-modes", "--setup", tmp_path / "riser.toml", "--modes", 3, "--at", "0,6", "--json"
    ).json
    assert np.shape(found["displacement_shapes"]) == np.shape(found["curvature_shapes_per_m2"]) == (3, 2)
    assert found["natural_frequencies_hz"][0] == pytest.approx(np.sqrt(591 / 2.463) / 26.24, rel=0.005)
    assert found["likeliest_mode"] == 6
    assert "too slow" in cli("natural-modes", "--setup", tmp_path / "riser.toml", "--speed", 0.01).out
    assert "not on the riser" in cli("natural-modes", "--setup", tmp_path / "riser.toml", "--at", 14).refusal


@pytest.mark.parametrize(
    ("name", "frequency"), [("towing-tank", 0.17 * 1.2 / 0.03), ("sheared-current", 0.17 * 0.9 / 0.219)]
)
def test_demos_are_labelled_and_vibrate_near_the_shedding_frequency(cli, name, frequency):
    record = demo_project(name).records[0].path
    found = cli("spectrum", record, "--setup", record.parent / "setup.toml", "--json").json
    assert found["dominant_frequency_hz"] == pytest.approx(frequency, rel=0.15)
    assert found["warnings"] == ["This record is simulated, not measured."]
    assert cli("fatigue", record, "--setup", record.parent / "setup.toml", "--json").json["life_years"] > 0
