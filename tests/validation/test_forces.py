"""Force coefficients, against closed forms, the simulator's own force and Liu's (2018) cases."""

import numpy as np
import pytest

from engine.hydro import added_mass_coefficient, constant_parts, excitation_coefficient, tracked_parts
from tests.benchmarks import study_forces as study
from tests.benchmarks.study_forces import evenly, forces
from tests.hydro import closed_forms as known
from tests.validation.evidence import Reference

BEAMS = Reference("Forces", "Beams with known coefficients, with 2% noise", "closed-form")
APPLIED = Reference(
    "Forces", "The force that the simulator applied to a 38 m riser, with 2% noise", "simulated"
)
LIU = Reference("Forces", "Liu's mass-spring cylinder (section 2.2)", "closed-form")
Z = evenly(known.LIU, 19)


@pytest.mark.parametrize("name", study.SHAPES)
def test_sums_of_sine_modes_give_back_their_coefficients(name):
    BEAMS.check(
        "Error of either coefficient, sums of sine modes",
        study.sine_errors(name, noise=0.02),
        0,
        at_most=0.02,
    )


@pytest.mark.parametrize("case", [(known.LIU, 10.0, 19), (known.STRING, 5.0, 30)], ids=["stiff", "string"])
def test_coefficients_that_vary_along_a_heavy_riser_in_shear(case):
    BEAMS.check(
        "Error of either, where they vary along the riser",
        study.profile_errors(*case, noise=0.02),
        0,
        at_most=0.05,
    )


def test_the_simulators_force_is_recovered_at_2_percent_noise():
    APPLIED.check(
        "RMS error", 100 * max(study.force_error(study.ndp(1.4, 1.4), 40, 4)), 0, at_most=10, unit="%"
    )


def test_slowly_varying_coefficients_and_the_natural_frequency_are_tracked():
    """A mode whose added mass and damping change, integrated as an ordinary differential equation."""
    from scipy.integrate import solve_ivp

    time, k, displaced = np.arange(6000) / 100, 2 * np.pi / 6.75, known.displaced(known.LIU)
    stiffness = 1480 * k**4 + 2943 * k**2

    def truth(t):
        return 0.8 + 0.5 * np.sin(2 * np.pi * t / 20), 0.5 * np.cos(2 * np.pi * t / 12)

    def rates(t, state):
        added_mass, feeding = truth(t)
        return state[1], (feeding * state[1] - stiffness * state[0]) / (1.768 + added_mass * displaced)

    weight, speed = solve_ivp(rates, (0, 60), [0.015, 0], "DOP853", time, rtol=1e-6, atol=1e-9).y
    result = forces(
        *known.strain_inputs(known.LIU, Z, np.outer(-(k**2) * np.sin(k * Z), weight), 100.0, noise=0.02)
    )
    added_mass, feeding = truth(result.times)
    inside = (result.times > 1) & (result.times < 59)
    BEAMS.check(
        "Added mass that swings by ±0.5 in 20 s",
        result.added_mass[4, inside],
        added_mass[inside],
        within=0.05,
    )
    excitation = feeding * 2 * np.sqrt(2) * speed.std() / (known.DENSITY * 0.031)
    BEAMS.check(
        "Excitation that swings in 12 s", result.excitation[4, inside], excitation[inside], within=0.015
    )
    natural = np.sqrt(stiffness / (1.768 + truth(result.frequency_times)[0] * displaced)) / (2 * np.pi)
    assert result.natural_frequencies[1] == pytest.approx(natural, rel=0.01)


def mass_spring(amplitudes, frequencies, phases=0.0):
    """Liu's cylinder (table 1): the force that moves it so, its velocity and acceleration, at 100 Hz."""
    turn = 2j * np.pi * np.array(frequencies)[:, None]
    waves = (
        -1j
        * np.array(amplitudes)[:, None]
        * np.exp(turn * np.arange(6000) / 100 + 1j * np.c_[phases * np.ones(len(turn))])
    )
    y, velocity, acceleration = (np.sum(turn**n * waves, axis=0, keepdims=True).real for n in range(3))
    return 3.7486 * acceleration + 0.07132 * velocity + 147.989 * y, velocity, acceleration


def misfit(parts, force, velocity, acceleration):
    return np.std((force - parts[0] * velocity - parts[1] * acceleration)[:, 100:]) / force.std()


def test_lius_cylinder_at_one_frequency_has_the_analytical_coefficients():
    motion = mass_spring([0.02286], [0.6])
    b, c = tracked_parts(*motion, 0.9, causal=True)[:, 0, 100:]
    displaced = 1000 * np.pi / 4 * 0.0381**2 * 0.762
    expected = (147.989 / (1.2 * np.pi) ** 2 - 3.7486) / displaced
    LIU.check(
        "Added mass at one frequency", added_mass_coefficient(c / 0.762, 1000, 0.0381), expected, rel=1e-6
    )
    lift = 0.07132 * 1.2 * np.pi * 0.02286 / (500 * 0.0381 * 0.762 * 0.2667**2)
    excitation = excitation_coefficient(b / 0.762, motion[1].std(), 1000, 0.0381, 0.2667)
    LIU.check("Excitation at one frequency", excitation, lift, rel=1e-6)


def test_lius_two_frequencies_couple_at_their_sum_and_difference():
    motion = mass_spring([0.02286, 0.01143], [0.6, 1.8])
    parts = tracked_parts(*motion, 0.5, causal=True)
    LIU.check("Misfit of the force at two frequencies", 100 * misfit(parts, *motion), 0, at_most=5, unit="%")
    assert misfit(constant_parts(*motion)[..., None], *motion) > 0.3
    for part in parts[:, 0, 1000:]:
        power = np.abs(np.fft.rfft(part - part.mean())) ** 2
        assert set(np.argsort(power)[-2:] / 50) <= {1.2, 2.4, 3.6}
        assert power[::60].sum() == pytest.approx(power.sum())


def test_lius_broadband_force_needs_time_varying_coefficients():
    steps = np.arange(-5, 6)
    shares = np.outer([0.01, 0.01 / 3], 1 - 0.2 * np.abs(steps)).ravel()
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, 22)
    motion = mass_spring(shares, np.add.outer([1, 3], -0.1 * steps).ravel(), phases)
    assert misfit(tracked_parts(*motion, 0.5, causal=True), *motion) < 0.05
    assert misfit(constant_parts(*motion)[..., None], *motion) > 0.2
