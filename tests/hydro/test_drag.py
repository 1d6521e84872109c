from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.analyses import Inputs, load
from engine.core import InputError, Record, Setup
from engine.hydro import towed_shape
from engine.hydro.drag import amplified_drag, mean_bending
from engine.io import write_record, write_setup
from engine.io.current_table import read_current
from tests.hydro.closed_forms import DENSITY, cable, drag_case


@pytest.fixture
def drag(tmp_path):
    def run(setup, record, zero=None, **values):
        if zero:
            write_record(zero, tmp_path / "zero.h5")
            values["zero"] = tmp_path / "zero.h5"
        return load("drag").run(Inputs(record, setup), load("drag").parameters.create(values))

    return run


def says(result, words):
    return any(words in warning for warning in result.warnings)


def silenced(record, numbers):
    return Record(
        tuple(
            replace(c, samples=np.zeros(len(c))) if n in numbers else c for n, c in enumerate(record.channels)
        )
    )


def test_dead_gauges_are_made_up_for_by_their_station_or_its_neighbours(drag):
    setup, run, zero, true = drag_case(twist=40)
    result = drag(setup, silenced(run, {0, 20, 21, 41, 43, 60, 61, 62, 63}), silenced(zero, {80}))
    assert np.flatnonzero(np.isnan(result.coefficients)).tolist() == [15]
    assert np.delete(result.coefficients, 15) == pytest.approx(np.delete(true, 15), rel=0.02)
    assert says(result, "dead in the zero file")
    assert says(result, "that of the neighbours")


def test_without_a_zero_file_the_assumption_is_stated_or_found_false(drag):
    setup, run, _, true = drag_case(residual=0)
    result = drag(setup, run)
    assert result.coefficients == pytest.approx(true, rel=0.01)
    assert says(result, "no zero file")
    with pytest.raises(InputError, match="residual strain"):
        drag(*drag_case()[:2])


def test_the_zero_that_a_recording_keeps_serves_as_a_zero_file(drag):
    setup, run, zero, true = drag_case()
    means = [float(channel.read().mean()) for channel in zero.channels]
    result = drag(setup, replace(run, metadata={"zero": {"means": [None, *means[1:]]}}))
    assert result.coefficients == pytest.approx(true, rel=0.01)
    assert result.tone() == "neutral" and not says(result, "no zero file")
    assert says(result, "1 gauge dead in the zero")


def test_one_gauge_a_station(drag):
    *inputs, true = drag_case(angles=(180,), twist=0)
    result = drag(*inputs)
    assert result.coefficients == pytest.approx(true, rel=0.02)
    assert says(result, "tension strain cannot be removed")
    assert says(result, "twist cannot be measured")
    with pytest.raises(InputError, match="senses the in-line bending"):
        drag(*drag_case(angles=(90,), twist=0)[:3])


def test_filters_that_remove_the_mean_are_not_applied_and_a_thin_setup_will_do(drag):
    setup, run, zero, true = drag_case(mass=None, bending_stiffness=None)
    result = drag(setup.changed(conditioning={"detrend": "mean", "high_pass": 0.5}), run, zero)
    assert result.coefficients == pytest.approx(true, rel=0.01)
    assert says(result, "assumed, not checked")


def test_too_few_samples_or_no_live_gauge_are_refused(drag):
    setup, run, zero, _ = drag_case()
    with pytest.raises(InputError, match="cannot average"):
        drag(setup, Record(tuple(replace(c, samples=c.read(0, 5)) for c in run.channels)), zero)
    with pytest.raises(InputError, match="is dead"):
        drag(setup, silenced(run, range(100)), zero)


def test_no_current_is_refused_and_still_water_left_blank(drag):
    setup, run, zero, _ = drag_case()
    for current in (None, {"position": [0], "speed": [0]}):
        with pytest.raises(InputError, match="no current"):
            drag(setup.changed(current=current), run, zero)
    result = drag(setup.changed(current={"position": [0, 12, 30], "speed": [0, 0, 1]}), run, zero)
    assert np.isnan(result.coefficients[:2]).all()
    assert says(result, "too slow")


def test_a_stiff_pipe_is_flagged_and_corrected(drag):
    """A pinned beam under uniform drag has the curvature q / T (1 − cosh((z − L/2) / λ) / cosh(L / 2λ))."""
    z, layer = np.array([0.2, 0.7, 1.5, 3.0, 5.0]), np.sqrt(1480 / 2943)
    share = 1 - np.cosh((z - 5) / layer) / np.cosh(5 / layer)
    strain = 0.015 * share * DENSITY / 2 * 0.03 * 1.5 / 2943
    riser = {"length": 10, "outer_diameter": 0.03, "bending_stiffness": 1480, "top_tension": 2943}
    sensors = [{"channel": n, "kind": "strain", "position": p, "angle": 0} for n, p in enumerate(z, 1)]
    setup = Setup.create({"riser": riser, "current": {"position": [0], "speed": [1]}, "sensor": sensors})
    result = drag(setup, Record.from_array(np.outer(strain, np.ones(50)), sample_rate=10.0, unit="strain"))
    assert result.corrected == pytest.approx(1.5, rel=0.01)
    assert np.isnan(result.coefficients[0])
    assert ["too stiff" in remark for remark in result.remarks] == [True, True, True, False, False]


@given(st.floats(-720, 720), st.floats(-1e-3, 1e-3), st.sampled_from([3, 4, 6]))
def test_the_bending_does_not_depend_on_twist_or_tension(twist, axial, gauges):
    angles = 2 * np.pi * np.arange(gauges) / gauges
    design = -0.02 * np.column_stack([np.cos(angles), np.sin(angles)])
    strain = axial + 0.02 * 0.01 * np.cos(angles + np.radians(twist))
    found = mean_bending(np.zeros(1), [design], [strain], [np.zeros(gauges)])
    assert found.curvature == pytest.approx([0.01])


def test_vandivers_formula():
    assert amplified_drag(1.2, [0, 0.5]) == pytest.approx([1.2, 1.2 * 2.043])


def test_a_heavy_cable_streams_at_its_critical_angle_and_rises_out_of_deep_current():
    angle = np.radians(towed_shape(cable(20.0), 0.5, drag_coefficient=1.5).top_angle)
    assert 30 * np.cos(angle) ** 2 == pytest.approx(20 * np.sin(angle), rel=1e-3)
    deep = towed_shape(cable(position=[0, 100], speed=[0, 2]), 1500, drag_coefficient=1.5)
    assert deep.speed[-1] == pytest.approx(2 * deep.depth[-1] / 100, rel=1e-4)
    assert deep.depth[-1] < 80
    with pytest.raises(InputError, match="No drag coefficient gives"):
        towed_shape(cable(), 1e6, top_angle=60)


def test_drag_of_a_towed_pipe_uses_the_normal_current(drag):
    z = np.linspace(5, 95, 10)
    curvature = 30 / 4000 / (1 + (30 * (100 - z) / 4000) ** 2)
    sensors = [{"channel": n, "kind": "strain", "position": p, "angle": 0} for n, p in enumerate(z, 1)]
    record = Record.from_array(np.outer(0.02 * curvature, np.ones(20)), sample_rate=1.0, unit="strain")
    result = drag(cable().changed(sensor=sensors), record, bottom_weight=4000)
    assert result.coefficients == pytest.approx(1.5, rel=5e-3)


@pytest.mark.parametrize(
    "text",
    [
        "position (m),speed (m/s)\n0,0.2\n100,1\n",
        "Depth [m];Direction [deg];Current speed [cm/s]\n0;10;100,0\n100;12;20,0\n",
        "speed_m_s,depth_m\n1,0\n,50\n0.2,100\n",
        "Elevation (m)\tU (knots)\n0\t1.943844\n-100\t0.388769\n",
        "0 0.2\n100 1\n",
        "DEPTH (M),SPEED (CM/S),DIRECTION (DEG)\n0,100,5\n100,20,5\n",
        "Depth （m）,Speed （m/s）,Direction\n0,1,5\n100,0.2,5\n",
    ],
)
def test_current_tables(tmp_path, text):
    (tmp_path / "current.csv").write_text(text, encoding="utf-8")
    current, _ = read_current(tmp_path / "current.csv", cable(datum="bottom"))
    assert current.speed_at([0, 25, 100]) == pytest.approx([0.2, 0.4, 1.0], rel=1e-5)


def test_the_tow_command_with_a_table(cli, tmp_path):
    write_setup(cable(speed=[5.0]), tmp_path / "setup.toml")
    flags = "--setup", tmp_path / "setup.toml", "--current", tmp_path / "u.csv", "--bottom-weight", "4 kN"
    (tmp_path / "u.csv").write_text("depth (ft),speed (m/s)\n0,1\n400,1\n", encoding="utf-8")
    assert cli("tow", *flags, "--top-angle", 36.87, "--json").json["mean_drag_coefficient"] == pytest.approx(
        1.5, rel=3e-3
    )
    (tmp_path / "u.csv").write_text("depth,east velocity,north velocity\n0,1,1\n9,1,1\n", encoding="utf-8")
    assert "one of speed" in cli("tow", *flags).refusal
