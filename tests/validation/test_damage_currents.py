"""A few cases of the verdict across currents. tests/benchmarks/study_damage.py has many."""

from dataclasses import replace
from functools import partial

import pytest

from engine.core import Record
from tests.damage import rig as rigs
from tests.damage.trials import BASELINE_CURRENTS, Installation, Loss, by_differences, by_elements
from tests.validation.evidence import Reference

CURRENTS = Reference("Damage", "Two simulators, at a current that no baseline had", "simulated")
FLUME = replace(rigs.FLUME, cells=200, rate=50)
UNIFORM, SHEARED = (replace(rig, cells=500, duration=60) for rig in (rigs.UNIFORM, rigs.SHEARED))


def baseline_of(rig, model=by_differences):
    return [model(rig, current, (), seed) for seed, current in enumerate(BASELINE_CURRENTS)]


def assert_located(installation, strain, losses):
    verdict = installation.verdict(strain)
    found, extra = installation.matches(verdict, losses)
    assert (verdict.call, extra) == ("damage" if losses else "no-damage", 0)
    assert all(found)
    what = f"{installation.rig.name}, {len(installation.rig.gauges)} gauges: a flaw's place"
    for finding, loss in zip(found, losses, strict=True):
        CURRENTS.check(what, finding.position, loss.centre, within=installation.rig.spacing, unit="m")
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


def test_a_lone_gauge_on_a_node_raises_no_alarm():
    """The gauge at 4.26 m reads little but the vortex force, and its neighbours are too far to show that."""
    rig = replace(rigs.FLUME, cells=200, gauges=rigs.FLUME.gauges[2::5])
    model = partial(by_elements, method="fem", wake="huang", strouhal=0.1924)
    installation = Installation(rig, baseline_of(rig, model), 5)
    for current in (0.93, 0.96):
        assert_located(installation, model(rig, current, (), 10), ())


@pytest.mark.parametrize("rig", [UNIFORM, SHEARED], ids=["uniform", "sheared"])
def test_the_gulf_stream_pipe(rig):
    installation = Installation(rig, baseline_of(rig), 3)
    assert_located(installation, by_differences(rig, 1.05, (), 10), ())
    thinned = [Loss(rig.gauges[30], rig.spacing, wall=0.5)]
    assert_located(installation, by_differences(rig, 0.85, thinned, 11), thinned)


def test_a_flaw_in_a_damped_travelling_wave_is_seen_by_its_reflection():
    """At 5 Hz the lost stiffness nearly makes up for the lost mass, so the gauges barely change."""
    model = partial(by_elements, method="fem", wake="huang", strouhal=0.175)
    installation = Installation(SHEARED, baseline_of(SHEARED, model), 4)
    thinned = [Loss(SHEARED.gauges[17], SHEARED.spacing, wall=0.5)]
    assert_located(installation, model(SHEARED, 1.15, thinned, 11), thinned)


class WithAccelerometers(rigs.Rig):
    def setup(self, **riser):
        setup = super().setup(**riser)
        return setup.changed(
            sensor=[each.changed(kind="acceleration", unit="m/s^2") for each in setup.sensor]
        )

    def record(self, values):
        return Record.from_array(values, sample_rate=self.rate, unit="m/s^2")


def test_accelerometers_find_wall_loss_on_a_taut_pipe():
    rig = WithAccelerometers(**vars(replace(UNIFORM, duration=120)))
    model = partial(by_elements, rig, method="fem", wake="huang")
    installation = Installation(rig, [model(current, (), 0) for current in BASELINE_CURRENTS], 1)
    assert_located(installation, model(0.95, (), 3), ())
    thinned = [Loss(76.0, rig.spacing, wall=0.5)]
    assert_located(installation, model(1.05, thinned, 3), thinned)
