"""The simulator against measurements, and against itself under refinement."""

import csv

import numpy as np
import pytest
from scipy import signal

from engine.simulate import Settings, simulate
from engine.simulate.wake import CALIBRATED
from engine.structure import natural_modes
from tests.simulate.risers import delta_flume, delta_flume_cases, gulf_stream, ndp
from tests.validation.calibrate_wake import NDP_TESTS, compare


def respond(setup, **settings):
    return simulate(setup, Settings(**settings)).response


@pytest.mark.parametrize("seed", [0, 1])
def test_delta_flume_modes_amplitudes_and_offsets(shared, seed):
    """These cases were used for the calibration."""
    simulated, measured = compare(delta_flume_cases(shared), CALIBRATED, seed=seed)
    wrong = np.abs(simulated[:, 0] - measured[:, 0])
    assert np.sum(wrong == 0) >= 7
    assert wrong.max() <= 1
    assert np.sum(np.abs(simulated[:, 1] / measured[:, 1] - 1) <= 0.25) >= 7
    assert np.median(simulated[:, 2] / measured[:, 2]) == pytest.approx(1, abs=0.1)


def test_delta_flume_still_water_frequencies(shared):
    with (shared / "data/delta-flume/still_water_frequencies.csv").open(encoding="utf-8") as stream:
        rows = np.array([row[1:] for row in csv.reader(stream)][1:], dtype=float)
    computed = np.array([natural_modes(delta_flume(top_tension=row[0]), count=7).frequencies for row in rows])
    trusted = rows[:, 1:] != 1.423
    assert trusted.sum() == 34
    assert computed[trusted] == pytest.approx(rows[:, 1:][trusted], rel=0.05)


@pytest.mark.parametrize(
    ("setup", "wake"),
    [
        (delta_flume(), "calibrated"),
        (delta_flume(), "huang"),
        (delta_flume(0.31, 405, top_stiffness=38e3), "calibrated"),
        (gulf_stream(), "calibrated"),
    ],
    ids=["delta", "huang", "tensioner", "gulf-stream"],
)
def test_the_methods_agree_and_converge(setup, wake):
    elements, differences, finer = (
        respond(setup, wake=wake, **more) for more in ({}, {"method": "fdm"}, {"refinement": 2})
    )
    for plane in ("cross_flow", "in_line"):
        ours, other, fine = (getattr(response, plane) for response in (elements, differences, finer))
        assert other.frequency == pytest.approx(ours.frequency, rel=0.03)
        assert other.std.mean() == pytest.approx(ours.std.mean(), rel=0.15)
        assert fine.std.mean() == pytest.approx(ours.std.mean(), rel=0.05)


def test_gulf_stream_waves_travel_out_of_the_fast_water_with_in_line_at_twice_the_frequency():
    sensors = [{"channel": n + 1, "kind": "strain", "position": 30.0 + n} for n in range(40)]
    run = simulate(gulf_stream().changed(sensor=sensors))
    across, along = run.response.cross_flow, run.response.in_line
    assert along.frequency / across.frequency == pytest.approx(2, rel=0.02)
    assert 0.14 < across.frequency * 0.0363 / 0.9 < 0.19
    assert across.travelling_index > 0.4
    strain = np.array([channel.read() for channel in run.record.channels])
    hz, cross = signal.csd(strain[:-1], strain[1:], run.record.channels[0].sample_rate, nperseg=512)
    # The deeper gauge of each pair leads, by the wavenumber of a string whose added-mass coefficient is
    # from 1 to 2, as it is where the current is too slow for the frequency.
    lead = np.angle(cross[:, np.abs(hz - across.frequency).argmin()].sum())
    least, most = 2 * np.pi * across.frequency * np.sqrt((0.76 + 1.06 * np.array([1, 2])) / 3423)
    assert least < lead < most


@pytest.mark.parametrize("test", [2120, 2350])
def test_ndp_riser_is_within_a_factor_of_two_though_not_calibrated_on(test):
    slow, fast, measured = NDP_TESTS[test]
    plane = respond(ndp(slow, fast), duration=15).cross_flow
    assert 0.5 < plane.std.max() / 0.027 / measured < 2
    assert 0.13 < plane.frequency * 0.027 / fast < 0.19


def test_strakes_suppress_and_buoyancy_slows_the_vibration():
    def covered(**section):
        return respond(delta_flume(section=[{"start": 0, "end": 6, **section}]), duration=15).cross_flow

    bare = covered(covering="bare")
    assert covered(covering="strakes").std.max() < 0.15 * bare.std.max()
    floated = covered(covering="buoyancy", hydrodynamic_diameter=0.056, mass=3.0, submerged_weight=0)
    assert floated.frequency == pytest.approx(bare.frequency / 2, rel=0.2)
