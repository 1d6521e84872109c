"""Reconstruction and harmonics on the measured Gulf Stream record, and on an independent simulator's."""

import numpy as np
import pytest

from engine.analyses import Inputs
from engine.io import read_record, read_setup
from tests.reconstruct import wake
from tests.reconstruct.risers import damage_per_year, inputs_of, run, watched


@pytest.fixture(scope="module")
def gulf_stream(shared):
    folder = shared / "data" / "gulf-stream"
    return Inputs(read_record(folder / "strain.csv"), read_setup(folder / "setup.toml"))


def test_the_gulf_stream_harmonics(gulf_stream):
    printed = run(gulf_stream, "harmonics").to_json()
    found = [
        printed[key]
        for key in ("fundamental_hz", "third_to_first", "fifth_to_first", "total_to_first_damage")
    ]
    assert found == pytest.approx([2.25, 1.22, 0.61, 14.9], rel=0.007)


def test_the_gulf_stream_gauges_left_out_in_turn(gulf_stream):
    printed = run(gulf_stream, cross_validate=True, at=[90.165]).to_json()
    ratios = np.array([ratio for ratio in printed["damage_ratio"] if ratio is not None])
    assert (printed["method"], len(ratios)) == ("kriging", 62)
    assert np.mean((ratios >= 0.5) & (ratios <= 2)) >= 0.9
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
    assert np.abs(np.log(result.damage_per_year / damage)).max() < np.log(1.5)
    assert np.abs(result.along.displacement_rms - displacement).max() < 0.15 * displacement.max()


def test_the_38_m_riser_with_eight_gauges_and_a_13_m_gap(sheared):
    result, damage, _ = sheared([0, 3, 5, 8, 9, 11, 21, 23])
    assert np.median(np.abs(np.log(result.damage_per_year / damage))) < np.log(1.5)
    assert 0.6 < result.damage_per_year.max() / damage.max() < 2
    low, high = result.damage_band
    assert np.mean((low <= damage) & (damage <= high)) > 0.8
