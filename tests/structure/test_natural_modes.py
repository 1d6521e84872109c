import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

from engine.core import InputError, Setup
from engine.structure import Flaw, natural_modes, tension, total_mass, wavenumber

N = np.arange(1, 11)


def in_air(**riser):
    values = {"length": 10.0, "mass": 2.0, "bending_stiffness": 50.0, "top_tension": 800.0} | riser
    return Setup.create({"riser": values, "water": {"density": 0}})


def roots(function, grid):
    signs = np.sign([function(x) for x in grid])
    return np.array([optimize.brentq(function, grid[i], grid[i + 1]) for i in np.flatnonzero(np.diff(signs))])


def test_taut_string():
    modes = natural_modes(in_air(bending_stiffness=0))
    assert modes.frequencies == pytest.approx(N / 20 * np.sqrt(400), rel=1e-5)
    assert modes.modal_masses == pytest.approx(10.0, rel=2e-3)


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


def test_cantilever_of_huang_table_7_1():
    pipe = {"length": 4.7244, "mass": 7850 * 0.001033, "bending_stiffness": 2e11 * 6.094e-7}
    modes = natural_modes(in_air(**pipe, supports="fixed-free", top_tension=None), count=3)
    assert modes.frequencies == pytest.approx([3.07, 19.26, 53.94], rel=2e-3)
    beta = np.array([1.8751041, 4.6940911, 7.8547574]) / pipe["length"]
    exact = beta**2 * np.sqrt(pipe["bending_stiffness"] / pipe["mass"]) / (2 * np.pi)
    assert modes.frequencies == pytest.approx(exact, rel=1e-5)
    assert modes.curvature([0.0])[:, 0] == pytest.approx(beta**2, rel=1e-3)


@pytest.mark.parametrize("datum", ["bottom", "top"])
def test_heavy_string_follows_bessel_functions(datum):
    modes = natural_modes(in_air(bending_stiffness=0, submerged_weight=70.0, datum=datum), count=5)

    def determinant(f):
        a, b = (4 * np.pi * f * np.sqrt(2.0 * pull) / 70 for pull in (100.0, 800.0))
        return special.j0(a) * special.y0(b) - special.j0(b) * special.y0(a)

    assert modes.frequencies == pytest.approx(roots(determinant, np.linspace(0.1, 5, 99))[:5], rel=1e-4)
    low, high = np.abs(modes.displacement([3.0, 7.0])[0])[:: 1 if datum == "bottom" else -1]
    assert low > high


def test_hanging_chain():
    chain = in_air(
        bending_stiffness=0, submerged_weight=19.62, supports="fixed-free", datum="top", top_tension=None
    )
    exact = special.jn_zeros(0, 3) / 2 * np.sqrt(9.81 / 10) / (2 * np.pi)
    assert natural_modes(chain, count=3).frequencies == pytest.approx(exact, rel=2e-3)


def test_string_with_a_heavy_section():
    modes = natural_modes(in_air(bending_stiffness=0, section=[{"start": 0, "end": 3, "mass": 8.0}]), count=4)

    def mismatch(f):
        a, b = 2 * np.pi * f / 10, 2 * np.pi * f / 20
        return a * np.cos(3 * a) * np.sin(7 * b) + b * np.sin(3 * a) * np.cos(7 * b)

    assert modes.frequencies == pytest.approx(roots(mismatch, np.linspace(0.1, 5, 99))[:4], rel=1e-4)


@pytest.mark.parametrize("width", [0.002, 0.05, 0.4, 2.0])
def test_curvature_in_and_beside_a_flaw_matches_transfer_matrices(width):
    from scipy.linalg import expm

    start, end = 3.0, 3.0 + width

    def carry(f, z):
        """Of displacement, slope, moment and its gradient, from 0 to z."""
        matrix = np.eye(4)
        for a, b, stiffness in ((0, start, 500.0), (start, end, 200.0), (end, 10, 500.0)):
            inertia = 2 * (2 * np.pi * f) ** 2
            rates = [[0, 1, 0, 0], [0, 0, 1 / stiffness, 0], [0, 0, 0, 1], [inertia, 0, 800 / stiffness, 0]]
            matrix = expm(np.array(rates) * (np.clip(z, a, b) - a)) @ matrix
        return matrix[:, [1, 3]]

    flaws = [Flaw(start=start, end=end, stiffness_loss=0.6)]
    modes = natural_modes(in_air(bending_stiffness=500.0), count=2, flaws=flaws)
    f = optimize.brentq(lambda f: np.linalg.det(carry(f, 10)[[0, 2]]), 1.8, 2.4, xtol=1e-14)
    assert modes.frequencies[1] == pytest.approx(f, rel=1e-5)
    origin = carry(f, 10)[0, ::-1] * [1, -1]
    for z, stiffness in ((start + width / 2, 200.0), (start - 0.05, 500.0), (end + 0.3, 500.0)):
        state = carry(f, z) @ origin
        ratio = modes.curvature([z])[1, 0] / modes.displacement([z])[1, 0]
        assert ratio == pytest.approx(state[2] / stiffness / state[0], rel=3e-3)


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
