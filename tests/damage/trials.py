"""Trials of the verdict on simulated risers: five baselines, imperfect gauges, and a current that
none had."""

from dataclasses import dataclass, replace

import numpy as np

from engine.analyses import Inputs
from engine.analyses.damage_inputs import observe_inputs
from engine.core import Progress
from engine.damage.baseline import Baseline
from engine.damage.verdict import judge
from engine.simulate import Flaw, Settings, simulate
from tests.damage import rig as rigs

BASELINE_CURRENTS = (0.8, 0.9, 1.0, 1.1, 1.2)


@dataclass(frozen=True)
class Loss:
    centre: float
    length: float
    stiffness: float = 0.0
    wall: float = 0.0


def by_differences(rig, current, losses, seed, wake=rigs.Wake()):  # noqa: B008
    """Clean microstrain from the simulator in rig.py."""
    flaws = [
        rig.wall_loss(loss.centre, loss.wall)
        if loss.wall
        else rigs.Flaw(loss.centre, loss.length, 1 - loss.stiffness)
        for loss in losses
    ]
    return rigs.simulate(rig, current, flaws=flaws, wake=wake, seed=seed)


def by_elements(rig, current, losses, seed, **settings):
    """Clean microstrain from the product's finite elements, which move in both planes."""
    tension = rig.tension * (1 + rig.tension_per_current * (current - 1))
    setup = rig.setup(top_tension=tension, damping_ratio=0.003, inner_diameter=rig.bore)
    setup = setup.changed(
        current={"position": rig.profile[0], "speed": [current * v for v in rig.profile[1]]}
    )
    flaws = tuple(
        Flaw(
            start=loss.centre - loss.length / 2,
            end=loss.centre + loss.length / 2,
            stiffness_loss=loss.stiffness,
            wall_loss=loss.wall,
        )
        for loss in losses
    )
    settings = Settings(duration=rig.duration, sample_rate=rig.rate, flaw=flaws, seed=seed, **settings)
    return np.array([channel.read() for channel in simulate(setup, settings, summary=False).record.channels])


class Installation:
    """One set of gauges, with 2% gain errors and 5% noise, and its baseline. The setup has no current."""

    def __init__(self, rig, healthy, seed, every=1):
        self.chosen = slice(every // 2, None, every)
        self.rig = replace(rig, gauges=rig.gauges[self.chosen])
        self.setup = self.rig.setup(**({"inner_diameter": rig.bore} if rig.name == "Gulf Stream" else {}))
        self.random = np.random.default_rng(seed)
        self.gains = 1 + 0.02 * self.random.standard_normal(len(self.rig.gauges))
        self.baseline = Baseline({}, tuple(map(self.observe, healthy)))

    def record(self, strain):
        return self.rig.record(rigs.instrument(strain[self.chosen], self.gains, self.random))

    def observe(self, strain):
        return observe_inputs(Inputs(self.record(strain), self.setup), Progress())

    def verdict(self, strain):
        return judge(self.observe(strain), self.baseline, self.setup)

    def matches(self, verdict, losses):
        """Each loss's finding within one spacing or None, and the number of other findings."""
        found = [
            next((f for f in verdict.findings if abs(f.position - loss.centre) <= self.rig.spacing), None)
            for loss in losses
        ]
        return found, sum(finding not in found for finding in verdict.findings)
