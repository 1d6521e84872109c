"""Long-term fatigue and trends, on runs whose answers are known."""

import math
import os
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from engine.campaign.joins import JoinedGauge, open_turns
from engine.campaign.timeline import date_in_name
from engine.core.dimensions import SECONDS_PER_YEAR
from engine.fatigue.sn_curves import SNCurve
from engine.fatigue.tally import StressModel
from engine.io import write_setup
from tests.campaign.runs import RATE, SETUP, SHAPE, sine_damage, write_sine, write_strain

DURATION = 20 + 1 / RATE


@pytest.fixture
def results(cli, tmp_path):
    """Runs a batch on whatever has been written to tmp_path, and gives the folder of its results."""

    def run(*flags, setup=SETUP):
        write_setup(setup, tmp_path / "setup.toml")
        places = ["--setup", tmp_path / "setup.toml", "--out", tmp_path / "out"]
        cli("batch", tmp_path, "--analysis", "fatigue,spectrum", "--workers", 0, *places, *flags)
        return tmp_path / "out"

    return run


def at(hours):
    return (datetime(2026, 3, 1) + timedelta(hours=hours)).isoformat()


def warned(found, words):
    return next((warning for warning in found["warnings"] if words in warning), "")


@given(st.lists(st.lists(st.integers(-9, 9), min_size=1, max_size=25), min_size=1, max_size=6))
def test_joining_the_residues_gives_the_peers_count_of_the_whole(files):
    def damage(values):
        # Doubling the last sample makes the peer count it as a reversal in a signal of two.
        return sum(count * size**3 for size, count in rainflow.count_cycles([*values, values[-1]]))

    gauge = JoinedGauge(SNCurve(m=3, log_a=0), StressModel(stress_per_strain=1e6))
    for values in files:
        gauge.add([open_turns(np.array_split(np.array(values, float), min(len(values), 2)))])
    whole = [value for values in files for value in values]
    assert sum(map(damage, files)) + gauge.gain() == pytest.approx(damage(whole), abs=1e-6)


@pytest.mark.parametrize("clock", ["own times", "dates", "names", "none"])
def test_a_record_cut_into_files_gives_the_damage_of_the_whole(cli, results, tmp_path, clock):
    drift = np.random.default_rng(7).normal(0, 9, (4, 3600)).cumsum(axis=1)
    (tmp_path / "whole").mkdir()
    whole = write_strain(tmp_path / "whole" / "all.h5", drift)
    for number, second in enumerate((0, 4, 5, 13, 20)):
        part = drift[:, round(second * RATE) : round((4, 5, 13, 20, 30)[number] * RATE)]
        name = f"log_20260301_1200{second:02}.h5" if clock == "names" else f"{'edcba'[number]}.h5"
        how = {"own times": {"start": second}, "dates": {"start_datetime": at(second / 3600)}}.get(clock, {})
        write_strain(tmp_path / (f"part{number}.h5" if clock == "none" else name), part, **how)
    out = results()
    single = cli("fatigue", whole, "--setup", tmp_path / "setup.toml", "--json").json
    found = cli("long-term", out, "--json").json
    if clock == "none":
        assert warned(found, "set the timing to consecutive")
        assert found["damage"][0] < 0.8 * single["damage"][0]
        found = cli("long-term", out, "--timing", "consecutive", "--json").json
    assert (found["joins"], found["time_without_data"]) == (4, 0)
    assert found["damage"] == pytest.approx(single["damage"], rel=1e-9)
    assert found["damage_per_year"] == pytest.approx(single["damage_per_year"], rel=1e-9)


def test_hourly_records_give_the_damage_used_the_life_left_and_the_worst_storm(cli, results, tmp_path):
    amplitudes = np.array([10, 12, 9, 40, 50, 38, 11, 10, 30, 9, 10, 11])
    for hour, amplitude in enumerate(amplitudes):
        # The worst gauge fails at the height of the storm.
        shape = SHAPE * [1, hour != 4, 1, 1]
        write_sine(tmp_path / f"{hour}.h5", amplitude, shape=shape, start_datetime=at(hour))
    flags = "--in-service", 2, "--prior-damage", 0.01, "--design-factor", 2, "--json"
    found = cli("long-term", results(), *flags).json
    rate = sine_damage(amplitudes).mean() * 20 / DURATION
    assert found["damage_per_year"][1] == pytest.approx(rate, rel=1e-6)
    assert (found["worst_position_m"], found["worst_damage_used"]) == (4, pytest.approx(0.01 + 2 * rate))
    assert found["remaining_life_years"] == pytest.approx(0.99 / rate - 2)
    assert found["remaining_design_life_years"] == pytest.approx(0.49 / rate - 2)
    assert (
        found["remaining_life_low_years"] < found["remaining_life_years"] < found["remaining_life_high_years"]
    )
    assert found["time_without_data"] == pytest.approx(1 - 12 * DURATION / (2 * SECONDS_PER_YEAR))
    assert [(event["first_run"], event["runs"]) for event in found["events"][:2]] == [
        ("3.h5", 3),
        ("8.h5", 1),
    ]
    assert found["events"][0]["share"] == pytest.approx(np.sum(amplitudes[3:6] ** 3) / np.sum(amplitudes**3))
    assert warned(found, "G2 gave no damage")
    assert "is less than" in cli("long-term", tmp_path / "out", "--in-service", "1 min").refusal
    assert "life is used up" in cli("long-term", tmp_path / "out", "--prior-damage", 1).out


def test_overlapping_records_and_copies_are_named_and_counted_once(cli, results, tmp_path):
    for name, second in (("a", 0), ("b", 15), ("c", 60)):
        write_sine(tmp_path / f"{name}.h5", 100, start_datetime=at(second / 3600))
    (tmp_path / "d.h5").write_bytes((tmp_path / "c.h5").read_bytes())
    (tmp_path / "e.h5").write_text("broken")
    found = cli("long-term", results(), "--json").json
    assert "a.h5 and b.h5 (5.01 s) and c.h5 and d.h5, which is a copy" in warned(found, "overlap")
    assert found["recorded_s"] == pytest.approx(15 + 2 * DURATION)
    assert "e.h5" in warned(found, "no fatigue result")


def test_classes_weigh_the_records_by_probability(cli, results, tmp_path):
    for name, amplitude, speed in (("a", 10, 0.2), ("b", 20, 0.3), ("c", 100, 0.5)):
        write_sine(tmp_path / f"{name}.h5", amplitude, tow_speed_m_s=speed)
    out, classes = results(), tmp_path / "classes.txt"
    classes.write_text("from (m/s),to (m/s),probability (%)\n0,0.5,90\n0.5,1,9\n1,,1\n")
    found = cli("long-term", out, "--classes", classes, "--json").json
    rate = 0.9 * (sine_damage(10) + sine_damage(20)) / 2 + 0.09 * sine_damage(100)
    assert found["remaining_life_years"] == pytest.approx(1 / rate, rel=1e-3)
    assert (found["probability_without_data"], found["worst_damage_used"]) == (pytest.approx(0.01), 0)
    assert "1 m/s and above" in warned(found, "No record covers 1.0%")
    assert "Remaining life at most" in cli("long-term", out, "--classes", classes).out
    for table, words in (
        ("speed,probability\n0.2,0.5\n0.5,0.3", "the probabilities sum to 0.8, not to 1"),
        ("speed,probability\n0.2,1.5\n0.5,-0.5", "a probability of 0 or more"),
        ("from,to,probability\n0,0.6,0.5\n0.5,1,0.5", "overlap in speed"),
        ("class,probability\ncalm,0.5\nstorm,0.5", "No run belongs to any"),
    ):
        classes.write_text(table)
        assert words in cli("long-term", out, "--classes", classes).refusal


def test_a_wall_loss_is_summed_too_and_one_record_gives_no_interval(cli, results, tmp_path):
    write_sine(tmp_path / "a.h5", 100)
    thinned = SETUP.changed(
        riser=SETUP.riser.changed(wall_loss=[{"start": 4.5, "end": 5, "depth_fraction": 0.5}])
    )
    found = cli("long-term", results(setup=thinned), "--json").json
    assert (found["worst_position_m"], found["places"][-1]) == (4.75, "wall loss")
    assert found["damage_per_year"][-1] == pytest.approx(8 * sine_damage(100), rel=1e-3)
    assert found["remaining_life_low_years"] is None
    assert warned(found, "scatter is unknown")


def test_trends_flag_a_drop_in_frequency_and_a_failed_gauge(cli, results, tmp_path):
    random = np.random.default_rng(3)
    for hour in range(14):
        frequency = (2 if hour < 12 else 1.8) + random.normal(0, 0.01)
        shape = SHAPE * [hour < 13, 1, 1, 1]
        write_sine(
            tmp_path / f"{99 - hour}.h5",
            random.normal(100, 5),
            frequency=frequency,
            shape=shape,
            start_datetime=at(hour),
        )
    out = results()
    found = cli("trends", out, "--json").json
    states = {trend["quantity"]: (trend["state"], trend["outside"]) for trend in found["trends"]}
    assert states == {
        "frequency_hz": ("below", ["87.h5", "86.h5"]),
        "damage_per_year": ("within", []),
        "faulty_sensors": ("above", ["86.h5"]),
    }
    assert found["sensor_faults"] == [
        {"sensor": "G1", "runs": 1, "first_run": "86.h5", "latest_status": "dead"}
    ]
    assert "are within the limits" in cli("trends", out, "--filter", "date < 2026-03-01 12:00").out
    assert "Cannot tell" in cli("trends", out, "--filter", "date <= 2026-03-01 03:00").out


@pytest.mark.parametrize(
    ("name", "date"),
    [
        ("riser_2026-03-01_14-05.csv", datetime(2026, 3, 1, 14, 5)),
        ("20260301T140509.tdms", datetime(2026, 3, 1, 14, 5, 9)),
        ("run_20261301_1400.csv", None),
        ("run2026.csv", None),
    ],
)
def test_dates_in_names(name, date):
    expected = (date - datetime(1970, 1, 1)).total_seconds() if date else math.inf
    assert (date_in_name(name) or math.inf) == expected


def test_rough_records_give_a_sound_sum_with_warnings(cli, results, tmp_path):
    wave = 100 * np.outer(SHAPE, np.cos(4 * np.pi * np.arange(2401) / RATE))
    gap, overload = wave.copy(), wave.copy()
    gap[:, 600:1200], overload[1, 700] = np.nan, 9.9e37
    for name, strain in {"zero": 0 * wave, "short": wave[:, :31], "gap": gap, "=over": overload}.items():
        write_strain(tmp_path / f"{name}.h5", strain)
    (tmp_path / "narrow.csv").write_text("t,G1\n0,1\n1,2\n2,1\n")
    if sys.platform == "linux":
        (tmp_path / os.fsdecode(b"caf\xe9.csv")).write_text("")
    out = results()
    found = cli("long-term", out, "--json").json
    assert found["damage_per_year"][1] == pytest.approx(sine_damage(100), rel=0.02)
    assert "narrow.csv and zero.h5" in warned(found, "no fatigue result")
    assert warned(found, "sensors with faults")
    assert "Cannot tell" in cli("trends", out).out
    assert "failed" in cli("campaign", out, "--export", tmp_path / "table.xlsx").out
    assert "\n=over" not in (out / "campaign.csv").read_text(encoding="utf-8-sig")
    for path in tmp_path.glob("*.h5"):
        answers = cli("overview", path, "--setup", tmp_path / "setup.toml", "--json").json
        assert answers["warnings"]
        assert (answers["life"]["answer"] is None) == (path.stem == "zero")
