import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import InputError, Record
from engine.hydro import added_mass_coefficient, constant_parts, excitation_coefficient, tracked_parts
from engine.hydro.coefficients import chosen_factor
from engine.io import read_record, write_record, write_setup
from engine.io.tables import read_table
from tests.benchmarks import study_forces as study
from tests.benchmarks.study_forces import TIME, evenly, forces
from tests.hydro import closed_forms as known

Z = evenly(known.LIU, 19)


def standing(frequency=5.6, riser=known.LIU, **options):
    """Mode 2: (record, setup), and its added mass."""
    curvature, _, _, added_mass = known.sine_modes(known.LIU, {2: 0.015}, frequency, Z)
    return known.strain_inputs(
        riser, Z, known.harmonic(curvature, frequency, TIME), 250.0, **options
    ), added_mass[0]


@pytest.mark.parametrize("name", study.SHAPES)
def test_sums_of_sine_modes_give_back_their_coefficients(name):
    assert study.sine_errors(name, noise=0.02).max() < 0.02


@pytest.mark.parametrize("case", [(known.LIU, 10.0, 19), (known.STRING, 5.0, 30)], ids=["stiff", "string"])
def test_coefficients_that_vary_along_a_heavy_riser_in_shear(case):
    assert study.profile_errors(*case, noise=0.02).max() < 0.05


def test_the_simulators_force_is_recovered_at_2_percent_noise():
    assert max(study.force_error(study.ndp(1.4, 1.4), 40, 4)) < 0.1


def test_the_command_blanks_nodes_balances_the_energy_and_exports(cli, tmp_path):
    (record, setup), added_mass = standing(riser=known.LIU | {"damping_ratio": 0.02})
    write_setup(setup, tmp_path / "setup.toml")
    write_record(record, tmp_path / "run.h5")
    command = "forces", tmp_path / "run.h5", "--setup", tmp_path / "setup.toml"
    found = cli(*command, "--out", tmp_path / "c.csv", "--out-histories", tmp_path / "f.h5", "--json").json
    assert found["added_mass_coefficient"][9] is found["excitation_coefficient"][9] is None
    assert np.delete(found["added_mass_coefficient"], 9).astype(float) == pytest.approx(added_mass, abs=2e-3)
    # The fluid must make up for the structure's damping, c = 2 ζ √(k m).
    omega = 2 * np.pi * 5.6
    damping = 2 * 0.02 * omega * np.sqrt(1.768 * (1.768 + added_mass * known.displaced(known.LIU)))
    crest = damping * omega * 0.015 / (known.DENSITY / 2 * 0.031)
    assert found["excitation_coefficient"][4] == pytest.approx(crest, rel=0.01)
    assert found["power_in_w"] == pytest.approx(damping * (omega * 0.015) ** 2 * 6.75 / 4, rel=0.01)
    assert found["structural_dissipation_w"] == pytest.approx(
        found["power_in_w"] - found["power_out_w"], rel=1e-3
    )
    assert found["natural_frequencies_hz"][1] == pytest.approx(5.6, rel=1e-3)
    columns = {column.name: column.values for column in read_table(tmp_path / "c.csv").columns}
    assert columns["Amplitude ratio"][4] == pytest.approx(0.015 / 0.031, rel=0.01)
    assert columns["Reduced velocity"][4] == pytest.approx(1 / 5.6 / 0.031, rel=1e-3)
    assert len(read_record(tmp_path / "f.h5").channels) == 3 * 19
    assert "would replace" in cli(*command, "--out-histories", tmp_path / "run.h5").refusal


def test_power_enters_where_the_beam_is_fed():
    z = evenly(known.STRING, 30)
    feeding = lambda z: -10 * np.cos(np.pi * z / 38)  # noqa: E731
    frequency, curvature, motion, part = known.driven_beam(known.STRING, 5.0, np.ones_like, feeding, z)
    result = forces(*known.strain_inputs(known.STRING, z, known.harmonic(curvature, frequency, TIME), 250.0))
    power = part * (2 * np.pi * frequency * np.abs(motion)) ** 2 / 2
    assert np.interp(z, result.fine_positions, result.power) == pytest.approx(power, abs=0.05 * power.max())
    assert all((region.power_w > 0) == (region.end_m > 21) for region in result.regions)


def test_each_frequency_has_its_own_coefficients():
    waves = {
        f: known.sine_modes(known.LIU, shape, f, Z)
        for f, shape in {5.6: {2: 0.015}, 16.8: {4: 0.002}}.items()
    }
    curvature = sum(known.harmonic(wave[0], f, TIME) for f, wave in waves.items())
    result = forces(*known.strain_inputs(known.LIU, Z, curvature, 250.0, noise=0.02))
    for band, (frequency, wave) in zip(result.bands, waves.items(), strict=True):
        assert band.frequency == pytest.approx(frequency, rel=0.01)
        assert band.added_mass[2] == pytest.approx(wave[3][2], abs=0.02)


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
    assert result.added_mass[4, inside] == pytest.approx(added_mass[inside], abs=0.05)
    excitation = feeding * 2 * np.sqrt(2) * speed.std() / (known.DENSITY * 0.031)
    assert result.excitation[4, inside] == pytest.approx(excitation[inside], abs=0.015)
    natural = np.sqrt(stiffness / (1.768 + truth(result.frequency_times)[0] * displaced)) / (2 * np.pi)
    assert result.natural_frequencies[1] == pytest.approx(natural, rel=0.01)


def test_a_measured_tension_gives_its_mean_its_changes_and_its_strain():
    """ΔT cos 2ωt on y cos ωt acts at ω as half of ΔT more tension."""
    omega, riser = 2 * np.pi * 5.6, known.LIU | {"top_tension": 2500.0, "axial_stiffness": 1.45e7}
    change = 400 * np.cos(2 * omega * TIME)
    curvature = known.sine_modes(riser, {2: 0.015}, 5.6, Z)[0]
    apparent = known.harmonic(curvature, 5.6, TIME) - change / 1.45e7 / 0.015
    result = forces(*known.strain_inputs(riser, Z, apparent, 250.0, tension=2943 + change))
    added_mass = known.sine_modes(riser | {"top_tension": 2943 + 200}, {2: 0.015}, 5.6, Z)[3]
    assert len(result.bands) == 1
    assert result.means[1][4] == pytest.approx(added_mass[4], abs=0.01)


def test_accelerometers_gaps_and_dead_channels():
    (_, setup), added_mass = standing()
    motion = known.sine_modes(known.LIU, {2: 0.015}, 5.6, Z)[1]
    values = known.harmonic(-((2 * np.pi * 5.6) ** 2) * motion, 5.6, TIME)
    values += np.random.default_rng(0).normal(0, 0.2, values.shape)
    values[3], values[5, 700:710], values[7, 2000:2400] = 0.0, np.nan, np.nan
    sensors = [sensor.changed(kind="acceleration", unit="m/s^2") for sensor in setup.sensor]
    result = forces(Record.from_array(values, sample_rate=250.0), setup.changed(sensor=sensors, current=None))
    assert result.means[1][2:7] == pytest.approx(added_mass, abs=0.03)
    assert np.isnan(result.added_mass[4, (result.times > 8) & (result.times < 9.6)]).all()
    assert np.isnan(result.means[0]).all()
    assert any("no current" in warning for warning in result.warnings)


def test_what_cannot_be_told_is_refused():
    (record, setup), _ = standing()
    noise = Record.from_array(np.random.default_rng(0).normal(0, 1e-6, (19, 2000)), sample_rate=250.0)
    few = evenly(known.STRING, 5)
    high = known.harmonic(known.sine_modes(known.STRING, {9: 0.01}, 5.8, few)[0], 5.8, TIME)
    for inputs, words in (
        ((noise, setup), "stands out of the noise"),
        ((Record.from_array(np.outer(np.ones(19), 1e-5 * TIME), sample_rate=250.0), setup), "stands out"),
        ((Record.from_array(np.zeros((19, 500)), sample_rate=250.0), setup), "dead"),
        (known.strain_inputs(known.STRING, few, high, 250.0), "cannot show its shape"),
        ((record, setup.changed(water={"density": 0})), "density"),
        ((record, setup.changed(sensor=setup.sensor[:2])), "3 live stations"),
    ):
        with pytest.raises(InputError, match=words):
            forces(*inputs)
    with pytest.raises(InputError, match="from 40 to 50 Hz"):
        forces(record, setup, band=[40, 50])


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
    assert added_mass_coefficient(c / 0.762, 1000, 0.0381) == pytest.approx(expected)
    lift = 0.07132 * 1.2 * np.pi * 0.02286 / (500 * 0.0381 * 0.762 * 0.2667**2)
    assert excitation_coefficient(b / 0.762, motion[1].std(), 1000, 0.0381, 0.2667) == pytest.approx(lift)


def test_lius_two_frequencies_couple_at_their_sum_and_difference():
    motion = mass_spring([0.02286, 0.01143], [0.6, 1.8])
    parts = tracked_parts(*motion, 0.5, causal=True)
    assert misfit(parts, *motion) < 0.05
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


@given(st.integers(0, 1000), st.floats(0.3, 1.0), st.booleans())
def test_tracking_is_weighted_least_squares(seed, factor, causal):
    force, *motion = np.random.default_rng(seed).standard_normal((3, 1, 40))
    ages = 25 - np.arange(40)
    root = np.sqrt(factor ** np.abs(ages) * ((ages >= 0) | (not causal)))
    expected = np.linalg.lstsq(np.vstack(motion).T * root[:, None], force[0] * root)[0]
    assert tracked_parts(force, *motion, factor, causal=causal)[:, 0, 25] == pytest.approx(expected, abs=1e-8)


def test_the_chosen_memory_is_long_for_steady_coefficients_and_short_for_changing_ones():
    phase = 2 * np.pi * np.arange(8000)[None] / 20
    noise = 0.3 * np.random.default_rng(0).standard_normal(phase.shape)
    memories = [
        -1 / 20 / np.log(chosen_factor(part * np.sin(phase) + noise, np.cos(phase), np.sin(phase), 20, 20))
        for part in (1.0, np.sin(phase / 30))
    ]
    assert memories[0] > 100
    assert memories[1] < 3
