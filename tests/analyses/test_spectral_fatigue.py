"""The fatigue command's other methods, on signals whose damage is known."""

import numpy as np
import pytest

from engine.core import InputError
from tests.reconstruct.risers import UNEVEN, YEAR, Waves, damage_per_year, inputs_of, run, watched

TONE = Waves((3, 0.01, 3.0, 0.0), seconds=30)
VALUES, SETUP = watched(TONE, {"strain": UNEVEN[2:10]})
ONE_GAUGE = SETUP.changed(sensor=SETUP.sensor[:1])
SINE = 3.0 * (200e3 * np.sqrt(8) * VALUES.std(axis=1)) ** 3 / 1e12 * YEAR
RAYLEIGH = 1.329340388


def gaussian(seconds=20_000, rate=20):
    """Flat from 0.1 Hz to 1 Hz, with an RMS stress of 10 MPa."""
    hertz = np.fft.rfftfreq(seconds * rate, 1 / rate)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(hertz)))
    values = np.fft.irfft(phases * ((hertz >= 0.1) & (hertz <= 1)))
    return values / values.std() * 10 / 200e3


def test_a_gaussian_record_gives_the_reference_values():
    result = run(
        inputs_of([gaussian()], ONE_GAUGE, 20),
        "fatigue",
        method="dirlik",
        custom_curve={"m": 3, "log_a": 12.164},
    )
    assert result.damage_per_year / YEAR == pytest.approx([1.08083e-8], rel=0.01)
    assert result.warnings == ()
    assert result.headline().endswith("by Dirlik")


def test_a_pure_tone_is_finite_by_every_method_and_warned_of():
    result = run(inputs_of(VALUES, SETUP), "fatigue", compare=True, method="dirlik")
    printed = result.to_json()
    inner = np.where(UNEVEN[2:10] >= 5, 27.8, 1.0)
    expected = dict.fromkeys(("narrow-band", "dirlik", "tovo-benasciutti", "modified-dirlik"), RAYLEIGH)
    expected |= {"rainflow": 1, "weibull": 1, "modal": 1, "factor": RAYLEIGH / 1.47 * inner}
    assert printed["damage_per_year_by_method"] == {
        name: pytest.approx(SINE * factor, rel=0.025) for name, factor in expected.items()
    }
    assert printed["harmonic_ratios"]["rayleigh_to_rainflow"] == pytest.approx(RAYLEIGH, rel=0.02)
    assert any("far from Gaussian" in warning for warning in result.warnings)
    assert len(result.tables()) == 4 and result.figures()


def test_a_record_that_is_not_stationary_is_warned_of():
    values = gaussian(2000) * np.repeat([0.2, 1.0], 20_000)
    result = run(inputs_of([values], ONE_GAUGE, 20), "fatigue", method="narrow-band")
    assert any("not stationary" in warning for warning in result.warnings)


def test_drift_a_mean_and_a_gap_add_no_spectral_damage():
    values = VALUES[:1] + 1e-3 + 2e-5 * TONE.time
    values[0, 1000:1100] = np.nan
    result = run(inputs_of(values, ONE_GAUGE), "fatigue", method="tovo-benasciutti", scf=2)
    assert result.damage_per_year == pytest.approx(8 * RAYLEIGH * SINE[:1], rel=0.03)


def test_huangs_sum_over_modes_reads_below_rainflow_where_they_act_together():
    terms = (2, 0.02, 2.03, 0.0), (5, 0.003, 5.11, 1.0)
    values, setup = watched(Waves(*terms, seconds=30), {"strain": UNEVEN}, noise=0.002)
    result = run(inputs_of(values, setup), "fatigue", method="modal")
    alone = sum(damage_per_year(Waves(term, seconds=30).read("strain", UNEVEN), 100) for term in terms)
    assert result.damage_per_year == pytest.approx(alone, rel=0.05, abs=0.002 * alone.max())
    assert result.damage_per_year.max() < 0.6 * damage_per_year(values, 100).max()
    assert len(result.to_json()["modal"]["positions_m"]) > 200


@pytest.mark.parametrize(("method", "cause"), [("modal", "No mode"), ("factor", "no 1x")])
def test_noise_has_neither_modes_nor_harmonics(method, cause):
    with pytest.raises(InputError, match=cause):
        run(
            inputs_of(np.random.default_rng(0).normal(0, 1e-6, VALUES.shape), SETUP), "fatigue", method=method
        )
