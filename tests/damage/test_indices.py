"""The published indices against closed forms, and the tables of shapes that users bring."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import InputError
from engine.damage import second_difference, shape_change
from engine.damage.shape_tables import read_shapes
from engine.damage.signature import LocalPipe
from engine.io import write_setup
from engine.structure import Flaw, natural_modes
from tests.damage import waves

PLACES = np.arange(40.0)
WAVE = np.exp(-0.6j * PLACES) * (1 + PLACES / 80)


@given(st.lists(st.floats(0.1, 3), min_size=5, max_size=20), st.floats(-5, 5), st.integers(1, 3))
def test_the_second_difference_of_a_parabola_is_exact_at_any_spacing(steps, curvature, dead):
    places = np.cumsum(steps)
    values = curvature / 2 * places**2 - places + 3
    values[dead] = np.nan
    found = second_difference(values, places).real
    assert np.isnan(found[[0, dead, -1]]).all()
    assert np.delete(found, [0, dead, -1]) == pytest.approx(curvature, abs=1e-8)


@given(st.floats(1e-6, 1e6), st.floats(-np.pi, np.pi))
def test_sign_scale_and_phase_change_no_index(scale, phase):
    change = shape_change(WAVE, WAVE * scale * np.exp(1j * phase), PLACES)
    for index in (change.curvature_change, change.dfc, change.wdfc, change.cdfc, change.pac):
        assert np.nanmax(np.abs(index)) < 1e-9


def test_a_rise_at_one_sensor_gives_the_three_peaks_of_the_publication():
    before = np.sin(np.pi * PLACES / 20)
    after = before * np.where(PLACES == 30, 1.5, 1)
    change = shape_change(before, -3 * after, 0.25 * PLACES)
    assert change.cdfc[29:32] == pytest.approx([0.5, -1.0, 0.5], abs=0.01)
    assert np.abs(change.wdfc[29:32]) == pytest.approx(np.array([0.5, 1, 0.5]) * before[29:32] ** 2, abs=0.01)
    assert np.abs(change.curvature_change[30]) == pytest.approx(0.5, abs=0.01)


def test_cdfc_sees_a_flaw_in_a_travelling_wave_whatever_its_phase():
    for sensor in range(10, 16):
        change = shape_change(WAVE, WAVE * np.where(sensor == PLACES, 1.2, 1), PLACES)
        assert change.cdfc[sensor] == pytest.approx(-0.4 * abs(change.before[sensor]), rel=0.02)


def test_pac_measures_a_step_of_phase():
    change = shape_change(np.cos(0.9 * PLACES), np.cos(0.9 * PLACES + 0.4 * (PLACES > 20)), PLACES)
    assert change.pac[26:34].mean() - change.pac[6:14].mean() == pytest.approx(0.4, abs=0.04)


@pytest.mark.parametrize(
    ("stiffness", "kind", "loss"), [(4e6, "stiffness", 0.5), (3e4, "stiffness", 0.5), (3e4, "wall", 0.3)]
)
def test_the_wave_model_of_a_flaw_agrees_with_beam_elements(stiffness, kind, loss):
    setup = waves.setup(bending_stiffness=stiffness, inner_diameter=0.16)
    gauges, flaw = np.array([11.0, 12.0, 15.0]), Flaw(start=11.6, end=12.4, **{f"{kind}_loss": loss})
    healthy, flawed = (natural_modes(setup, count=3, flaws=flaws) for flaws in ((), (flaw,)))
    pipe = LocalPipe.of(setup, gauges[1:2], flawed.frequencies[2])
    marks = pipe.marks(pipe.lost(kind, np.array([loss])), np.array([0.8]), gauges[None], 1.0, strain=True)[
        0, 0
    ]
    k, offsets = pipe.wavenumber[0], gauges - 12
    predicted = np.cos(k * offsets) + marks[:3] + marks[3] * k / 2 * np.sin(k * np.abs(offsets))
    computed, unflawed = (modes.curvature(12 + offsets)[2] for modes in (flawed, healthy))
    assert abs(computed[1] / computed[0] - unflawed[1] / unflawed[0]) > 0.04
    assert predicted / predicted[0] == pytest.approx(computed / computed[0], abs=0.025, rel=0.02)


@pytest.mark.parametrize(
    "text",
    [
        "position (mm),mode 1\n0,1\n500,2\n1000,\n1500,4\n",
        "POSITION (M),MODE 1\n0,1\n0.5,2\n1,\n1.5,4\n",
        "z_m;first real;first imag\n1,5;4;0\n0;1;0\n0,5;2;0\n1;;\n",
        "mode,x_0mm,x_500mm,x_1000mm,x_1500mm\n1,1,2,,4\n",
        "mode,0 m,0.5 m,1 m,1.5 m\n1,1,2,,4\n",
        "mode,0,0.5,1,1.5\n1,1,2,,4\n",
    ],
)
def test_each_layout_of_table_gives_the_same_shape(tmp_path, text):
    (tmp_path / "shapes.csv").write_text(text, encoding="utf-8")
    ((found,), _) = read_shapes(tmp_path / "shapes.csv", strain=True)
    assert found.shapes.positions == pytest.approx([0, 0.5, 1, 1.5])
    assert found.shapes.shapes[0].real == pytest.approx([1, 2, np.nan, 4], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n3,4\n", "no positions"),
        ("position,mode\n0,1\n1,2\n1,3\n2,4\n", "1 m is given twice"),
        ("position,mode\n0,1\n1,2\n", "at least 4 positions"),
        ("position,mode\n0,1\n1,two\n2,3\n3,4\n", "'two' is not a number"),
        ("position,mode\n0,0\n1,0\n2,0\n3,0\n", "all zero"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "shapes.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_shapes(tmp_path / "shapes.csv", strain=True)


def test_two_records_are_paired_or_the_user_is_told_that_none_matches(cli, tmp_path):
    write_setup(waves.setup(), tmp_path / "setup.toml")
    before = waves.written(tmp_path / "before.h5", waves.strain(0.52, {4: 0}, back=1.0))

    def indices(values):
        after = waves.written(tmp_path / "after.h5", values)
        return cli(
            "damage-indices", after, "--baseline", before, "--setup", tmp_path / "setup.toml", "--json"
        ).json

    same = indices(-waves.strain(0.521, {8: 1.25, 12: 0}, back=1.0))
    (finding,) = same["findings"]
    assert finding["position_m"] == 8.5
    low, high = finding["severity"]["stiffness_loss"]
    assert 0.1 < low < 0.2 < high < 0.35
    assert [same["pairs"][0]["wdfc"][dead] for dead in (4, 12)] == [None, None]

    other = indices(waves.strain(0.65, back=1.0))
    assert (other["pairs"], other["findings"]) == ([], [])
    assert other["unmatched"][0]["mac"] < 0.5
