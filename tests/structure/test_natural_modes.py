import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.core import InputError
from engine.structure import Flaw, natural_modes, tension, total_mass, wavenumber
from tests.structure.beams import in_air

N = np.arange(1, 11)


@settings(max_examples=15)
@given(st.floats(1, 3000), st.floats(-2, 9), st.floats(1, 7))
def test_tensioned_beam_frequencies_and_shapes(length, log_stiffness, log_tension):
    stiffness, pull = 10**log_stiffness, 10**log_tension
    modes = natural_modes(in_air(length=length, bending_stiffness=stiffness, top_tension=pull))
    k = N * np.pi / length
    assert modes.frequencies == pytest.approx(
        np.sqrt((stiffness * k**4 + pull * k**2) / 2) / 2 / np.pi, rel=2e-4
    )
    z = np.linspace(0, length, 37)
    assert modes.displacement(z) == pytest.approx(np.sin(np.outer(k, z)), abs=2e-3)
    assert modes.curvature(z) / k[:, None] ** 2 == pytest.approx(-np.sin(np.outer(k, z)), abs=6e-3)


def test_wall_loss_follows_the_annulus():
    riser = in_air(outer_diameter=0.1, inner_diameter=0.06).riser
    inside = Flaw(start=1, end=2, wall_loss=0.5).remaining(riser, 1.5)
    assert inside == pytest.approx((5904 / 8704, 36 / 64, 36 / 64, 1.0))
    outside = Flaw(start=1, end=2, wall_loss=0.5, side="outside").remaining(riser, 1.5)
    assert outside == pytest.approx((2800 / 8704, 28 / 64, 28 / 64, 0.8))


def test_profiles_along_the_riser():
    float_ = {"start": 2, "end": 4, "hydrodynamic_diameter": 0.2, "submerged_weight": -30.0}
    setup = in_air(outer_diameter=0.1, submerged_weight=10.0, section=[float_]).changed(
        water={"density": 1000}
    )
    assert tension(setup, [10, 4, 2, 0]) == pytest.approx([800, 740, 800, 780])
    assert total_mass(setup, [1, 3]) == pytest.approx([2 + 2.5 * np.pi, 2 + 10 * np.pi])
    k = wavenumber(setup, 3.0, 2.0)
    assert 50 * k**4 + 770 * k**2 == pytest.approx((2 + 10 * np.pi) * (4 * np.pi) ** 2)


def test_modes_up_to_a_frequency_end_just_above_it():
    assert len(natural_modes(in_air(bending_stiffness=0), up_to=33.5)) == 34


def test_compression_warns_below_the_euler_load_and_is_refused_above_it():
    euler = np.pi**2 * 50 / 100
    modes = natural_modes(in_air(top_tension=-0.75 * euler))
    assert modes.frequencies[0] == pytest.approx(0.5 * np.pi / 200 * 5, rel=1e-4)
    assert "compression" in modes.warnings[0]
    with pytest.raises(InputError, match="compression and buckles"):
        natural_modes(in_air(top_tension=-1.01 * euler))
    with pytest.raises(InputError, match="slack"):
        natural_modes(in_air(top_tension=0, bending_stiffness=0))
