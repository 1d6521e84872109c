"""The six methods against closed-form waves, and against Shi's equations written out."""

import numpy as np
import pytest

from engine.core import InputError
from engine.core.progress import Cancelled, Progress
from engine.reconstruct import METHODS, reconstruct
from engine.reconstruct.interpolation import cubic_weights
from tests.reconstruct.risers import (
    BETWEEN,
    LAYOUTS,
    STRING,
    TRUTH,
    UNEVEN,
    damage_per_year,
    inputs_of,
    run,
    watched,
)


@pytest.fixture(scope="module")
def records():
    return {name: inputs_of(*watched(TRUTH, layout, noise=0.005)) for name, layout in LAYOUTS.items()}


def test_histories_have_the_right_sign_and_phase(records):
    inputs = records["gauges"]
    motion = reconstruct(inputs.measurement(), inputs.setup, method="kriging")
    assert motion.time == pytest.approx(TRUTH.time)
    found = {
        "displacement": motion.displacement(BETWEEN),
        "velocity": motion.displacement(BETWEEN, derivative=1),
        "acceleration": motion.displacement(BETWEEN, derivative=2),
        "strain": motion.curvature(BETWEEN) * 0.01,
    }
    for kind, history in found.items():
        expected = TRUTH.read(kind, BETWEEN)
        assert (history - expected).std() < 0.05 * expected.std(), kind


def test_wwa_is_shis_least_squares_on_the_modes_of_the_peaks(records):
    inputs = records["gauges"]
    motion = reconstruct(inputs.measurement(), inputs.setup, method="wwa", modes=3)
    measured = np.array([trace.read() for trace in inputs.measurement().traces])
    design, wanted = (np.sin(np.pi / 20 * np.outer(z, [2, 3, 5])) for z in (UNEVEN, BETWEEN))
    expected = wanted @ np.linalg.lstsq(design, measured)[0]
    difference = motion.curvature(BETWEEN) * 0.01 - expected
    assert difference.std(axis=1).max() < 1e-5 * expected.std()
    assert motion.estimator.chosen == "Modes 2, 3 and 5"


def test_the_cubic_is_exact_for_a_cubic_and_does_not_extrapolate():
    known, wanted = np.array([4.0, 1.0, 2.5, 2.5, 7.0, 9.0]), np.array([0.5, 1.0, 3.0, 8.5, 9.1])
    values = cubic_weights(known, wanted) @ (known**3 - known)
    assert values == pytest.approx([np.nan, 0, 24, 8.5**3 - 8.5, np.nan], nan_ok=True)


@pytest.mark.parametrize("method", ["pod", "mpr"])
def test_interpolating_methods_give_null_beyond_the_sensors(records, method):
    printed = run(records["gauges"], method=method, at=[0.5, 10, 19.5], cross_validate=True).to_json()
    for key in ("strain_rms", "displacement_rms_m", "damage_per_year"):
        assert [value is None for value in printed[key]] == [True, False, True]
    assert [ratio is None for ratio in printed["damage_ratio"]] == [True, *[False] * 12, True]


@pytest.fixture(scope="module")
def noisy():
    values, setup = watched(TRUTH, {"strain": UNEVEN[1::2], "acceleration": [3.1, 12.2]}, noise=0.1)
    return values, setup, run(inputs_of(values, setup), cross_validate=True, at=[UNEVEN[5]])


def test_a_left_out_sensor_has_no_part_in_its_prediction(noisy):
    """Whatever it reads, the damage predicted for it is what the others give without it."""
    values, setup, whole = noisy
    spoilt = values.copy()
    spoilt[2] = 30 * values[2].std() * np.sin(2 * np.pi * 9.0 * TRUTH.time)
    misled = run(inputs_of(spoilt, setup), cross_validate=True, at=[1])
    sensors = [sensor.changed(enabled=n != 2) for n, sensor in enumerate(setup.sensor)]
    without = inputs_of(values, setup.changed(sensor=sensors))
    for method in METHODS:
        expected = run(without, method=method, at=[UNEVEN[5]]).damage_per_year[0]
        for result, read in ((whole, values), (misled, spoilt)):
            predicted = result.ratios(method)[2] * damage_per_year(read[2:3], 100)[0]
            assert predicted == pytest.approx(expected, rel=2e-3), method


def test_the_default_is_the_method_that_validates_best():
    """Smooth shapes that obey no wave equation and no support, which only interpolation can follow."""
    z, time = np.linspace(1, 19, 16), np.arange(1200) / 100
    shape = 1e-4 * np.exp(((z - 8) / 6) ** 2)
    values = np.outer(shape, np.random.default_rng(1).standard_normal(len(time)))
    result = run(inputs_of(values, watched(TRUTH, {"strain": z})[1]))
    misses = {name: np.nanmean(found.misses[1:-1]) for name, found in result.motion.validations.items()}
    assert result.motion.method == min(misses, key=misses.get) != "kriging"
    inside = (result.along.positions >= 1) & (result.along.positions <= 19)
    low, high = result.damage_band
    assert (low < result.damage_per_year)[inside].all() and (result.damage_per_year < high)[inside].all()


def test_a_travelling_wave_past_the_spatial_nyquist_limit():
    """Mode 14.6, with no regard for the supports, at nine sensors. A reflection is expected at the ends."""
    time, z = np.arange(1200) / 100, np.array([1.0, 2.2, 4.9, 7.1, 10.4, 12.0, 15.3, 17.2, 19.0])
    values = 1e-4 * np.cos(2 * np.pi * 14.6 * time - 14.6 * np.pi / 20 * z[:, None])
    inputs = inputs_of(values, watched(TRUTH, {"strain": z})[1])
    result = run(inputs, at=np.linspace(2.2, 17.2, 31))
    assert result.strain_rms == pytest.approx(1e-4 / np.sqrt(2), rel=0.1)
    assert any("Too few sensors" in warning for warning in result.warnings)


def test_aliased_modes_and_few_sensors_warn_and_widen_the_band(records):
    def width(result):
        low, high = result.damage_band
        return np.median(high / low)

    few = run(inputs_of(*watched(TRUTH, {"strain": [5, 10, 15]}, noise=0.005)), at=[6, 8.5, 12.6])
    many = run(records["gauges"], at=[6, 8.5, 12.6])
    assert any("aliased" in warning for warning in few.warnings)
    assert any("Too few sensors" in warning for warning in few.warnings)
    assert width(few) > 1.5 * width(many)
    assert many.warnings == ()


def test_an_ill_conditioned_fit_is_regularised_and_says_so():
    result = run(inputs_of(*watched(TRUTH, {"strain": np.linspace(3, 5, 8)}, noise=0.02)), method="wwa")
    assert any("regularised" in warning for warning in result.warnings)
    assert result.strain_rms.max() < 5 * TRUTH.read("strain", UNEVEN).std(axis=1).max()


def test_gauges_of_either_sign_convention_join_accelerometers():
    values, setup = watched(TRUTH, LAYOUTS["both"], noise=0.005)
    values[:7] *= -1
    result = run(inputs_of(values, setup), at=BETWEEN)
    assert result.strain_rms == pytest.approx(TRUTH.read("strain", BETWEEN).std(axis=1), rel=0.06)


def test_a_cantilevers_displacement_comes_from_its_clamp():
    def mode(z, order):
        x = 1.8751 * np.asarray(z) / 20
        sign = -1 if order else 1
        return (1.8751 / 20) ** order * (
            np.cosh(x) - sign * np.cos(x) - 0.7341 * (np.sinh(x) - sign * np.sin(x))
        )

    riser = {**STRING, "supports": "fixed-free", "top_tension": None, "bending_stiffness": 2.04e6}
    values = np.outer(-0.01 * mode(UNEVEN, 2), 0.01 * np.sin(2 * np.pi * 2 * TRUTH.time))
    result = run(
        inputs_of(values, watched(TRUTH, {"strain": UNEVEN}, riser=riser)[1]), method="kriging", at=[10, 20]
    )
    assert result.along.displacement_rms == pytest.approx(0.01 * mode([10, 20], 0) / np.sqrt(2), rel=0.05)


def test_it_can_be_cancelled_and_refuses_what_is_not_there(records):
    inputs = records["gauges"]
    progress = Progress(lambda fraction, _: fraction > 0.3 and progress.cancel())
    with pytest.raises(Cancelled):
        reconstruct(inputs.measurement(), inputs.setup, progress=progress)
    with pytest.raises(InputError, match="not on the riser"):
        run(inputs, at=[21])
