import numpy as np
import pytest

from engine.core import InputError
from engine.core.setup import CurveConstants
from engine.fatigue import curve_names, named_curve
from engine.fatigue.sn_curves import user_curve

RANGES, COUNTS = np.array([20e6, 50e6, 100e6]), [1e6, 1e5, 1e4]
# DNVGL-RP-C203 prints these second intercepts. The tables of the program hold only the first ones.
SECOND_INTERCEPTS = {
    "B1": 17.146, "B2": 16.856, "C": 16.320, "C1": 16.081, "C2": 15.835, "D": 15.606, "E": 15.350,
    "F": 15.091, "F1": 14.832, "F3": 14.576, "G": 14.330, "W1": 14.101, "W2": 13.845, "W3": 13.617,
}  # fmt: skip


def test_curve_d_in_air_gives_the_damage_of_qats():
    curve = named_curve("D-air")
    assert curve.damage(RANGES, COUNTS) == pytest.approx(0.015377, abs=5e-7)
    assert curve.damage(RANGES * 1.2 * curve.thickness_factor(0.040), COUNTS) == pytest.approx(
        0.038486, abs=5e-7
    )


@pytest.mark.parametrize("letter", SECOND_INTERCEPTS)
def test_both_slopes_meet_the_printed_second_intercept(letter):
    air, protected, free = (named_curve(f"{letter}-{place}") for place in ("air", "cp", "free"))
    assert [air.log_a2, protected.log_a2] == pytest.approx([SECOND_INTERCEPTS[letter]] * 2, abs=0.002)
    assert air.cycles_to_failure(air.knee_stress) == pytest.approx(1e7)
    assert protected.cycles_to_failure(protected.knee_stress * (1 - 1e-12)) == pytest.approx(1e6)
    assert (free.m, free.m2) == (3, None)
    assert "2016" in free.title


def test_the_single_slope_curves():
    assert named_curve("F2").cycles_to_failure(100e6) == pytest.approx(4.266e5, rel=1e-5)
    # API RP 2A anchors X at 100 MPa and X' at 79 MPa, both at two million cycles.
    assert named_curve("API X").cycles_to_failure(100e6) == pytest.approx(2e6, rel=0.01)
    assert named_curve("API RP 2A X'").cycles_to_failure(79e6) == pytest.approx(2e6, rel=0.01)
    assert named_curve("D-free").cycles_to_failure(10e6) == pytest.approx(10 ** (11.687 - 3))


def test_a_thin_wall_earns_no_credit():
    assert named_curve("F-air").thickness_factor(0.010) == 1
    assert named_curve("F-air").thickness_factor(0.050) == pytest.approx(2**0.25)


@pytest.mark.parametrize(
    "spelling", ["d_cp", "DNV D CP", "DNVGL-RP-C203 D in seawater with cathodic protection"]
)
def test_spellings(spelling):
    assert named_curve(spelling) == named_curve("D-cp")


def test_every_listed_name_is_its_own_curve():
    assert len({named_curve(name).title for name in curve_names()}) == len(curve_names()) == 45


def test_an_unstated_environment_is_never_silent():
    assert named_curve("D").log_a == 12.164
    assert "D-cp" in named_curve("D").cautions[0]
    with pytest.raises(InputError, match="unknown"):
        named_curve("D in seawater")


@pytest.mark.parametrize(
    "second", [{"log_a2": 15.606}, {"knee_cycles": 1e7}, {"log_a2": 15.606, "knee_cycles": 1e7}]
)
def test_a_users_two_slopes(second):
    curve = user_curve(CurveConstants(m=3, log_a=12.164, m2=5, **second))
    assert curve.cycles_to_failure(RANGES) == pytest.approx(
        [10**15.606 / 20**5, 10**15.606 / 50**5, 10**12.164 / 1e6], rel=2e-3
    )


def test_lines_that_miss_their_knee_are_refused():
    with pytest.raises(InputError, match="cross"):
        user_curve(CurveConstants(m=3, log_a=12.164, m2=5, log_a2=15.606, knee_cycles=1e6))
