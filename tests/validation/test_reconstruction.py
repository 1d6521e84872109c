"""Reconstruction on the measured Gulf Stream record, and on an independent simulator's."""

import numpy as np
import pytest

from engine.analyses import Inputs
from engine.io import read_record, read_setup
from tests.reconstruct import wake
from tests.reconstruct.risers import damage_per_year, inputs_of, run, watched
from tests.validation.evidence import Reference

GULF = Reference(
    "Reconstruction", "The Gulf Stream record (MIT, 2006), which also shaped the method", "measured"
)
WAKE = Reference(
    "Reconstruction", "A 38 m riser in shear, from a separate simulator, with 2% noise", "simulated"
)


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
