import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import InputError, Record
from engine.hydro import tracked_parts
from engine.hydro.coefficients import chosen_factor
from engine.io import read_record, write_record, write_setup
from engine.io.tables import read_table
from tests.benchmarks.study_forces import TIME, evenly, forces
from tests.hydro import closed_forms as known

Z = evenly(known.LIU, 19)


def standing(frequency=5.6, riser=known.LIU, **options):
    """Mode 2: (record, setup), and its added mass."""
    curvature, _, _, added_mass = known.sine_modes(known.LIU, {2: 0.015}, frequency, Z)
    return known.strain_inputs(
        riser, Z, known.harmonic(curvature, frequency, TIME), 250.0, **options
    ), added_mass[0]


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
