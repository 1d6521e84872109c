import numpy as np
import pytest

from engine.core import InputError
from engine.core.setup import CurveConstants
from engine.fatigue import curve_names, named_curve
from engine.fatigue.sn_curves import user_curve

RANGES = np.array([20e6, 50e6, 100e6])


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
