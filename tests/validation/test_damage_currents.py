"""A few cases of the verdict across currents. tests/benchmarks/study_damage.py has many."""

from dataclasses import replace

import pytest

from tests.damage import rig as rigs
from tests.damage.trials import BASELINE_CURRENTS, Installation, Loss, by_differences

FLUME = replace(rigs.FLUME, cells=200, rate=50)
UNIFORM, SHEARED = (replace(rig, cells=500, duration=60) for rig in (rigs.UNIFORM, rigs.SHEARED))


def baseline_of(rig):
    return [by_differences(rig, current, (), seed) for seed, current in enumerate(BASELINE_CURRENTS)]


def assert_located(installation, strain, losses):
    verdict = installation.verdict(strain)
    found, extra = installation.matches(verdict, losses)
    assert (verdict.call, extra) == ("damage" if losses else "no-damage", 0)
    assert all(found)
    return found


def test_the_flume_with_100_and_with_20_gauges():
    healthy = baseline_of(FLUME)
    dense, sparse = Installation(FLUME, healthy, 1), Installation(FLUME, healthy, 2, every=5)
    sound = by_differences(FLUME, 0.86, (), 10)
    halves = [Loss(FLUME.gauges[n], 0.13, stiffness=0.5) for n in (27, 72)]
    flawed = by_differences(FLUME, 1.06, halves, 11)
    for installation in (dense, sparse):
        assert_located(installation, sound, ())
        for finding in assert_located(installation, flawed, halves):
            assert finding.severity.low < 0.5 < finding.severity.high
    slight = [Loss(FLUME.gauges[58], FLUME.spacing, stiffness=0.1)]
    (finding,) = assert_located(dense, by_differences(FLUME, 0.94, slight, 12), slight)
    assert 0.04 < finding.severity.low < 0.1 < finding.severity.high < 0.3


@pytest.mark.parametrize("rig", [UNIFORM, SHEARED], ids=["uniform", "sheared"])
def test_the_gulf_stream_pipe(rig):
    installation = Installation(rig, baseline_of(rig), 3)
    assert_located(installation, by_differences(rig, 1.05, (), 10), ())
    thinned = [Loss(rig.gauges[30], rig.spacing, wall=0.5)]
    assert_located(installation, by_differences(rig, 0.85, thinned, 11), thinned)
