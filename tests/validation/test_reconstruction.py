"""Reconstruction on the measured Gulf Stream record, an independent simulator's and closed forms."""

from itertools import combinations

import numpy as np
import pytest

from engine.analyses import Inputs
from engine.io import read_record, read_setup
from engine.reconstruct import METHODS, aliasing_matrix, best_places
from tests.reconstruct import wake
from tests.reconstruct.risers import BETWEEN, LAYOUTS, TRUTH, damage_per_year, inputs_of, run, watched
from tests.validation.evidence import Reference

GULF = Reference(
    "Reconstruction", "The Gulf Stream record (MIT, 2006), which also shaped the method", "measured"
)
WAKE = Reference(
    "Reconstruction", "A 38 m riser in shear, from a separate simulator, with 2% noise", "simulated"
)
WAVES = Reference(
    "Reconstruction", "Three standing waves, from gauges, accelerometers or both", "closed-form"
)
SINES = Reference("Sensor placement", "Sine modes", "closed-form")


@pytest.fixture(scope="module")
def gulf_stream(shared):
    folder = shared / "data" / "gulf-stream"
    return Inputs(read_record(folder / "strain.csv"), read_setup(folder / "setup.toml"))


def test_the_gulf_stream_gauges_left_out_in_turn(gulf_stream):
    printed = run(gulf_stream, cross_validate=True, at=[90.165]).to_json()
    ratios = np.array([ratio for ratio in printed["damage_ratio"] if ratio is not None])
    assert (printed["method"], len(ratios)) == ("kriging", 62)
    close = np.sum((ratios >= 0.5) & (ratios <= 2))
    GULF.check("Gauges left out in turn whose damage is within a factor of 2", close, 62, at_least=56)
    assert printed["damage_per_year"] == pytest.approx([134.688], rel=0.05)


@pytest.fixture(scope="module")
def sheared(shared):
    gauges = np.loadtxt(shared / "data" / "ndp" / "cf_strain_positions.csv", skiprows=1)
    truth, between = wake.simulate(0.0, 1.4, seed=2), np.linspace(gauges[0], gauges[-1], 70)

    def errors(chosen):
        values, setup = watched(truth, {"strain": gauges[chosen]}, noise=0.02, density=1000.0)
        result = run(inputs_of(values, setup, 400), at=between)
        return (
            result,
            damage_per_year(truth.read("strain", between), 400),
            truth.read("displacement", between).std(axis=1),
        )

    return errors


def test_the_38_m_riser_with_all_its_gauges(sheared):
    result, damage, displacement = sheared(slice(None))
    factors = np.exp(np.abs(np.log(result.damage_per_year / damage)))
    WAKE.check("24 gauges: error factor of damage", factors, 1, at_most=1.5)
    errors = 100 * np.abs(result.along.displacement_rms - displacement) / displacement.max()
    WAKE.check("24 gauges: error of RMS displacement", errors, 0, at_most=15, unit="% of its peak")


def test_the_38_m_riser_with_eight_gauges_and_a_13_m_gap(sheared):
    result, damage, _ = sheared([0, 3, 5, 8, 9, 11, 21, 23])
    factor = np.exp(np.median(np.abs(np.log(result.damage_per_year / damage))))
    WAKE.check("8 gauges with a 13 m gap: median error factor", factor, 1, at_most=1.5)
    hot_spot = result.damage_per_year.max() / damage.max()
    WAKE.check("8 gauges: the hot spot over the truth", hot_spot, 1, at_least=0.6, at_most=2)
    low, high = result.damage_band
    held = 100 * np.mean((low <= damage) & (damage <= high))
    WAKE.check("8 gauges: places where the 90% band holds the truth", held, 90, at_least=81, unit="%")


@pytest.fixture(scope="module")
def standing():
    return {name: inputs_of(*watched(TRUTH, layout, noise=0.005)) for name, layout in LAYOUTS.items()}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_standing_waves_from_any_sensors(standing, layout, method):
    result = run(standing[layout], method=method, at=BETWEEN)
    # Interpolation takes one wavenumber for each frequency, and that only to the nearest step.
    slack = 0.15 if method in ("pod", "mpr") else 0.06
    strain = TRUTH.read("strain", BETWEEN)
    found, true = 1e6 * result.strain_rms, 1e6 * strain.std(axis=1)
    WAVES.check(f"RMS strain between them by `{method}`", found, true, rel=slack, unit="µε")
    assert result.along.displacement_rms == pytest.approx(
        TRUTH.read("displacement", BETWEEN).std(axis=1), rel=slack
    )
    assert result.damage_per_year == pytest.approx(damage_per_year(strain, 100), rel=3.3 * slack)
    assert result.to_json()["method"] == method


def test_seven_even_sensors_cannot_tell_mode_5_from_mode_11():
    matrix = aliasing_matrix(np.sin(np.pi * np.outer([5, 6, 11], np.arange(1, 8) / 8)))
    SINES.check("Aliasing of modes 5 and 11 at seven even sensors", matrix[0, 2], 1, within=1e-9)
    SINES.check("Of modes 5 and 6", matrix[0, 1], 0, within=1e-9)


def test_the_search_matches_trying_every_layout():
    shapes = np.sin(np.pi * np.outer(np.arange(4, 10), np.arange(1, 25) / 25))

    def cost(places):
        rows = shapes[:, list(places)] / np.sqrt(2)
        return ((rows @ rows.T - np.eye(6)) ** 4).sum()

    ratio = cost(best_places(shapes, 3)) / min(map(cost, combinations(range(24), 3)))
    SINES.check("Cost of the layout found, over the best of all 2,024", ratio, 1, at_most=1.05)
