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
from tests.validation.evidence import Reference

FLUME_TESTS = "The Delta Flume tests (Chaplin, Bearman, Huera Huarte and Pattenden 2005)"
FLUME = Reference("Simulation", f"{FLUME_TESTS}, on which it was calibrated", "measured")
STILL = Reference("Natural modes", f"{FLUME_TESTS}, less one outlier", "measured")
NDP = Reference(
    "Simulation", "The 38 m NDP riser (Shi, Manuel and Tognarelli 2018), not calibrated on", "measured"
)
ITSELF = Reference("Simulation", "Its own beam elements, on two risers in both planes", "simulated")


def respond(setup, **settings):
    return simulate(setup, Settings(**settings)).response


@pytest.mark.parametrize("seed", [0, 1])
def test_delta_flume_modes_amplitudes_and_offsets(shared, seed):
    """These cases were used for the calibration."""
    simulated, measured = compare(delta_flume_cases(shared), CALIBRATED, seed=seed)
    wrong = np.abs(simulated[:, 0] - measured[:, 0])
    FLUME.check("Cases with the exact cross-flow mode", np.sum(wrong == 0), 9, at_least=7)
    FLUME.check("Cross-flow mode", simulated[:, 0], measured[:, 0], within=1)
    close = np.sum(np.abs(simulated[:, 1] / measured[:, 1] - 1) <= 0.25)
    FLUME.check("Cases with the cross-flow amplitude within 25%", close, 9, at_least=7)
    FLUME.check(
        "In-line offset over the measured, median", np.median(simulated[:, 2] / measured[:, 2]), 1, within=0.1
    )


def test_delta_flume_still_water_frequencies(shared):
    with (shared / "data/delta-flume/still_water_frequencies.csv").open(encoding="utf-8") as stream:
        rows = np.array([row[1:] for row in csv.reader(stream)][1:], dtype=float)
    computed = np.array([natural_modes(delta_flume(top_tension=row[0]), count=7).frequencies for row in rows])
    trusted = rows[:, 1:] != 1.423
    assert trusted.sum() == 34
    STILL.check("Frequency in still water", computed[trusted], rows[:, 1:][trusted], rel=0.05, unit="Hz")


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
        ITSELF.check("Frequency by differences", other.frequency, ours.frequency, rel=0.03, unit="Hz")
        ITSELF.check("RMS by differences", 1e3 * other.std.mean(), 1e3 * ours.std.mean(), rel=0.15, unit="mm")
        ITSELF.check(
            "RMS with half the mesh and step",
            1e3 * fine.std.mean(),
            1e3 * ours.std.mean(),
            rel=0.05,
            unit="mm",
        )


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
    what = f"Largest RMS in {'uniform' if slow else 'sheared'} flow"
    NDP.check(
        what, plane.std.max() / 0.027, measured, at_least=measured / 2, at_most=2 * measured, unit="diameters"
    )
    assert 0.13 < plane.frequency * 0.027 / fast < 0.19


def test_strakes_suppress_and_buoyancy_slows_the_vibration():
    def covered(**section):
        return respond(delta_flume(section=[{"start": 0, "end": 6, **section}]), duration=15).cross_flow

    bare = covered(covering="bare")
    assert covered(covering="strakes").std.max() < 0.15 * bare.std.max()
    floated = covered(covering="buoyancy", hydrodynamic_diameter=0.056, mass=3.0, submerged_weight=0)
    assert floated.frequency == pytest.approx(bare.frequency / 2, rel=0.2)
