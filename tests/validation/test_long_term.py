import numpy as np
import rainflow
from scipy.stats import norm

from engine.campaign.control import control_limits
from engine.campaign.joins import JoinedGauge, open_turns
from engine.campaign.long_term import mean_rate
from engine.fatigue.rainflow import count_cycles
from engine.fatigue.sn_curves import SNCurve
from engine.fatigue.tally import StressModel
from tests.validation.evidence import Reference

METHOD = "Long-term fatigue and trends"


def test_files_that_are_joined_give_the_peers_damage_of_the_whole():
    signal = np.random.default_rng(1).normal(size=20_000).cumsum()
    curve, files = SNCurve(m=3, log_a=0), np.array_split(signal, 40)
    gauge = JoinedGauge(curve, StressModel(stress_per_strain=1e6))
    gauge.add([open_turns([part]) for part in files])
    apart = sum(curve.damage(cycles.ranges * 1e6, cycles.counts) for cycles in map(count_cycles, files))
    whole = sum(count * size**3 for size, count in rainflow.count_cycles(signal))
    peer = Reference(METHOD, "The rainflow library, on a random walk that is not cut", "published")
    peer.check("Damage of 40 joined files", apart + gauge.gain(), whole, rel=1e-9)


def test_the_interval_of_the_rate_holds_the_true_mean_nine_times_in_ten():
    random, trials = np.random.default_rng(2), 2000
    reference = Reference(METHOD, "Log-normal damage rates, whose mean is known", "closed-form")
    for records, sigma, memory in ((12, 0.5, 0.0), (1000, 1.5, 0.9)):
        level = random.normal(size=(records, trials))
        for row in range(1, records):
            level[row] = memory * level[row - 1] + np.sqrt(1 - memory**2) * level[row]
        found = mean_rate(np.exp(sigma * level), np.ones(records), np.zeros(records, int), [1.0])
        held = np.mean(np.abs(np.log(found.rate) - sigma**2 / 2) <= found.spread)
        kind = "correlated" if memory else "independent"
        reference.check(f"Share within the 90% interval, {records:,} {kind} records", held, 0.9, within=0.04)


def test_control_limits_leave_the_stated_share_outside():
    samples = np.random.default_rng(3).normal(size=(3000, 8))
    outside = [norm.cdf(each.low) + norm.sf(each.high) for each in map(control_limits, samples)]
    reference = Reference(METHOD, "The normal distribution beyond three standard deviations", "closed-form")
    reference.check("False alarms with 8 reference runs", 100 * np.mean(outside), 0.27, rel=0.2, unit="%")
