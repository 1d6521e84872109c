"""The verdict's logic, on waves from a formula. tests/validation has it on simulated and measured risers."""

import numpy as np
import pytest

from engine.analyses import Inputs, load
from engine.core import InputError, Progress
from engine.core.progress import Cancelled
from engine.damage.threshold import HealthyScores
from engine.signals.measurement import Selection
from tests.damage import waves
from tests.damage.waves import POSITIONS, setup, strain, verdict


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    return waves.healthy_files(tmp_path_factory.mktemp("healthy"))


def covered(zones, position):
    return any(start <= position <= end for start, end in zones)


@pytest.mark.parametrize("k", [0.36, 0.51, 0.68])
def test_a_healthy_pipe_at_a_new_wavelength_has_no_damage(healthy, k):
    values = verdict(strain(k), healthy).to_json()
    assert (values["verdict"], values["findings"]) == ("no-damage", [])
    assert 0 < values["smallest_flaw"]["loss"] < 0.4
    assert covered(values["blind_zones_m"], 0.2)
    assert covered(values["blind_zones_m"], 23.8)
    assert not covered(values["blind_zones_m"], 12.5)


def test_two_flaws_are_placed_and_sized(healthy):
    result = verdict(strain(0.51, {6: 1.25, 16: 2.0}), healthy)
    assert result.verdict == "damage"
    for finding, gauge, loss in zip(result.findings, (6, 16), (0.2, 0.5), strict=True):
        assert finding.position == pytest.approx(POSITIONS[gauge], abs=0.5)
        assert finding.start < POSITIONS[gauge] < finding.end
        assert finding.confidence > 0.99
        assert loss / 2 < finding.severity.low < loss < finding.severity.high < 1.6 * loss


def test_the_smallest_flaw_that_is_promised_does_show(healthy):
    promised = verdict(strain(0.51), healthy, setup(mass=None)).to_json()["smallest_flaw"]
    for gauge in (5, 12, 18):
        loss = promised["losses"][promised["positions_m"].index(POSITIONS[gauge])]
        assert verdict(strain(0.51, {gauge: 1 / (1 - loss)}), healthy).verdict == "damage"
        assert verdict(strain(0.51, {gauge: 1 + loss / 4}), healthy).verdict == "no-damage"


def test_a_thin_setup_gives_the_verdict_without_a_severity(healthy):
    result = verdict(strain(0.51, {9: 1.3}), healthy, setup(bending_stiffness=None))
    assert result.to_json()["findings"][0]["severity"] is None
    assert any("No severity" in warning and "bending_stiffness" in warning for warning in result.warnings)


def test_nodes_and_runs_of_dead_gauges_are_blind(tmp_path):
    baseline = waves.healthy_files(tmp_path, back=1.0)
    k = np.pi / 6.5
    values = strain(k, {15: 0, 16: 0, 17: 0}, back=1.0)
    result = verdict(values, baseline).to_json()
    assert result["verdict"] == "no-damage"
    assert covered(result["blind_zones_m"], 6.5)
    assert covered(result["blind_zones_m"], 16.5)
    assert not covered(result["blind_zones_m"], 9.5)
    assert result["sensor_scores"][16] is None


def test_gaps_and_uneven_spacing_raise_no_finding(tmp_path):
    positions = POSITIONS + np.random.default_rng(0).uniform(-0.3, 0.3, len(POSITIONS))
    baseline, described = waves.healthy_files(tmp_path, positions=positions), setup(positions=positions)
    values = strain(0.51, positions=positions)
    values[4, 100:160] = values[11, 300:302] = values[:, 500:540] = values[20, 200:700] = np.nan
    assert verdict(values, baseline, described).verdict == "no-damage"
    values[13] *= 1.3
    (finding,) = verdict(values, baseline, described).findings
    assert finding.position == pytest.approx(positions[13], abs=0.5)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (np.random.default_rng(0).normal(size=(24, 1000)), "no vibration"),
        (strain(0.51, samples=40), "no vibration"),
        (strain(0.51, dict.fromkeys(range(18), 0)), "Fewer than 8 stations"),
        (strain(0.51)[np.random.default_rng(0).permutation(24)], ""),
        (strain(0.51) * np.random.default_rng(0).uniform(0.6, 1.4, (24, 1)), ""),
    ],
    ids=["noise", "short", "dead", "shuffled", "other gains"],
)
def test_what_cannot_be_judged_is_inconclusive_and_says_what_to_record(healthy, values, reason):
    result = verdict(values, healthy)
    assert (result.verdict, result.findings) == ("inconclusive", ())
    assert reason in result.reason
    assert "record" in result.reason.split(". ")[-1].lower()
    assert result.to_json()["verdict"] == "inconclusive"
    assert all(figure.title for figure in result.figures())


def test_an_all_zero_record_is_refused(healthy):
    with pytest.raises(InputError, match="dead"):
        verdict(np.zeros((24, 1000)), healthy)


def test_a_lone_gauge_may_be_at_fault_and_the_finding_says_so(healthy):
    result = verdict(strain(0.51, {9: 1.2}), healthy)
    (finding,) = result.to_json()["findings"]
    assert finding["could_be_sensor"]
    assert "sensor fault" in result.reason


def test_a_gauge_that_is_unstuck_or_wired_backwards_is_no_damage(healthy):
    result = verdict(strain(0.51, {6: 1e-6, 15: -1}), healthy)
    assert result.verdict == "no-damage"
    assert [fault["sensor"] for fault in result.to_json()["sensor_faults"]] == ["ch16"]
    assert any("only noise" in warning and "ch7" in warning for warning in result.warnings)


@pytest.mark.parametrize("angles", [(90, 270), (90, 0)], ids=["opposite", "other plane"])
def test_a_second_gauge_tells_drift_from_damage(tmp_path, angles):
    baseline, described = waves.healthy_files(tmp_path, angles=angles), setup(angles)
    drifted = verdict(strain(0.51, {9: 1.2}, angles), baseline, described).to_json()
    assert (drifted["verdict"], drifted["findings"]) == ("no-damage", [])
    (fault,) = drifted["sensor_faults"]
    assert (fault["sensor"], fault["witness"]) == ("ch10", "ch34")
    assert fault["gain_change"] == pytest.approx(0.2, abs=0.02)

    damaged = verdict(strain(0.51, {9: 1.2, 33: 1.2}, angles), baseline, described).to_json()
    assert [finding["could_be_sensor"] for finding in damaged["findings"]] == [False]
    assert damaged["sensor_faults"] == []

    second = verdict(strain(0.51, {33: 0.8}, angles), baseline, described).to_json()
    assert second["verdict"] == "no-damage"
    assert [fault["sensor"] for fault in second["sensor_faults"]] == ["ch34"] * (angles[1] == 270)


def test_the_direction_chooses_the_plane(tmp_path):
    baseline, damage = waves.healthy_files(tmp_path, angles=(0,)), load("damage")
    inputs = Inputs(waves.record(strain(0.51, {9: 1.3}, (0,))), setup((0,)), Selection(direction="in-line"))
    assert damage.run(inputs, damage.parameters(baseline=baseline)).verdict == "damage"
    with pytest.raises(InputError, match="cross-flow"):
        verdict(strain(0.51, angles=(0,)), baseline, setup((0,)))


def test_a_stricter_false_alarm_rate_raises_the_threshold(healthy):
    loose, strict = (verdict(strain(0.51), healthy, false_alarm_rate=rate) for rate in (0.1, 1e-4))
    assert strict.threshold > 2 * loose.threshold
    assert strict.to_json()["smallest_flaw"]["loss"] > loose.to_json()["smallest_flaw"]["loss"]


@pytest.mark.parametrize("mean", [2.0, 5.0, 50.0])
def test_the_threshold_holds_its_rate_on_exponential_scores(mean):
    draws = np.random.default_rng(0).exponential(mean, (300, 30, 1)) * np.ones(100)
    assert np.mean([np.exp(-HealthyScores.of(draw).threshold(0.01) / mean) for draw in draws]) < 0.015


def test_a_verdict_can_be_cancelled(healthy):
    progress = Progress(lambda fraction, message: progress.cancel() if "Searching" in message else None)
    damage = load("damage")
    with pytest.raises(Cancelled):
        damage.run(
            Inputs(waves.record(strain(0.5)), setup()), damage.parameters(baseline=healthy), progress=progress
        )
