"""The beam elements' natural modes, against closed forms."""

import numpy as np
import pytest
from scipy import optimize, special

from engine.structure import Flaw, natural_modes
from tests.structure.beams import in_air
from tests.validation.evidence import Reference

EXACT = Reference("Natural modes", "Strings and beams with exact solutions", "closed-form")
HUANG = Reference("Natural modes", "Huang's cantilever (table 7.1)", "published")
FLAWED = Reference("Natural modes", "A tensioned beam with a flaw, by transfer matrices", "closed-form")
N = np.arange(1, 11)


def test_tensioned_beam():
    k = N * np.pi / 10
    exact = np.sqrt((50 * k**4 + 800 * k**2) / 2) / 2 / np.pi
    EXACT.check("A tensioned beam", natural_modes(in_air()).frequencies, exact, rel=2e-4, unit="Hz")


def roots(function, grid):
    signs = np.sign([function(x) for x in grid])
    return np.array([optimize.brentq(function, grid[i], grid[i + 1]) for i in np.flatnonzero(np.diff(signs))])


def test_taut_string():
    modes = natural_modes(in_air(bending_stiffness=0))
    EXACT.check("A taut string", modes.frequencies, N / 20 * np.sqrt(400), rel=1e-5, unit="Hz")
    assert modes.modal_masses == pytest.approx(10.0, rel=2e-3)


def test_cantilever_of_huang_table_7_1():
    pipe = {"length": 4.7244, "mass": 7850 * 0.001033, "bending_stiffness": 2e11 * 6.094e-7}
    modes = natural_modes(in_air(**pipe, supports="fixed-free", top_tension=None), count=3)
    HUANG.check("Frequency", modes.frequencies, [3.07, 19.26, 53.94], rel=2e-3, unit="Hz")
    beta = np.array([1.8751041, 4.6940911, 7.8547574]) / pipe["length"]
    exact = beta**2 * np.sqrt(pipe["bending_stiffness"] / pipe["mass"]) / (2 * np.pi)
    EXACT.check("A cantilever", modes.frequencies, exact, rel=1e-5, unit="Hz")
    assert modes.curvature([0.0])[:, 0] == pytest.approx(beta**2, rel=1e-3)


@pytest.mark.parametrize("datum", ["bottom", "top"])
def test_heavy_string_follows_bessel_functions(datum):
    modes = natural_modes(in_air(bending_stiffness=0, submerged_weight=70.0, datum=datum), count=5)

    def determinant(f):
        a, b = (4 * np.pi * f * np.sqrt(2.0 * pull) / 70 for pull in (100.0, 800.0))
        return special.j0(a) * special.y0(b) - special.j0(b) * special.y0(a)

    exact = roots(determinant, np.linspace(0.1, 5, 99))[:5]
    EXACT.check("A string whose weight changes its tension", modes.frequencies, exact, rel=1e-4, unit="Hz")
    low, high = np.abs(modes.displacement([3.0, 7.0])[0])[:: 1 if datum == "bottom" else -1]
    assert low > high


def test_hanging_chain():
    chain = in_air(
        bending_stiffness=0, submerged_weight=19.62, supports="fixed-free", datum="top", top_tension=None
    )
    exact = special.jn_zeros(0, 3) / 2 * np.sqrt(9.81 / 10) / (2 * np.pi)
    EXACT.check("A hanging chain", natural_modes(chain, count=3).frequencies, exact, rel=2e-3, unit="Hz")


def test_string_with_a_heavy_section():
    modes = natural_modes(in_air(bending_stiffness=0, section=[{"start": 0, "end": 3, "mass": 8.0}]), count=4)

    def mismatch(f):
        a, b = 2 * np.pi * f / 10, 2 * np.pi * f / 20
        return a * np.cos(3 * a) * np.sin(7 * b) + b * np.sin(3 * a) * np.cos(7 * b)

    exact = roots(mismatch, np.linspace(0.1, 5, 99))[:4]
    EXACT.check("A string with a heavy section", modes.frequencies, exact, rel=1e-4, unit="Hz")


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
    FLAWED.check("Mode 2", modes.frequencies[1], f, rel=1e-5, unit="Hz")
    origin = carry(f, 10)[0, ::-1] * [1, -1]
    for z, stiffness in ((start + width / 2, 200.0), (start - 0.05, 500.0), (end + 0.3, 500.0)):
        state = carry(f, z) @ origin
        ratio = modes.curvature([z])[1, 0] / modes.displacement([z])[1, 0]
        exact = state[2] / stiffness / state[0]
        FLAWED.check("Curvature over displacement, in and beside it", ratio, exact, rel=3e-3, unit="1/m²")
