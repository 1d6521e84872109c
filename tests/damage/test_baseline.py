"""Saving, reading and refusing baselines, through the commands."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.core import InputError
from engine.damage.baseline_file import read_baseline
from engine.io import write_setup
from tests.damage import waves
from tests.damage.waves import POSITIONS, strain

SAMPLE = Path(__file__).parents[1] / "samples" / "baseline-v1.json"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_setup(waves.setup(), tmp_path / "setup.toml")
    waves.written(tmp_path / "flawed.h5", strain(0.51, {9: 1.3}))
    return tmp_path


def damage(cli, *baseline, record="flawed.h5"):
    return cli("damage", record, "--baseline", *baseline, "--setup", "setup.toml", "--json")


def test_a_saved_baseline_gives_the_same_verdict_without_its_records(cli, folder):
    healthy = waves.healthy_files(folder)
    direct = damage(cli, *healthy).json
    assert set(direct["findings"][0]) >= {"position_m", "start_m", "end_m", "confidence"}
    saved = cli("baseline", *healthy[:3], "--setup", "setup.toml", "--out", "b.json", "--json").json
    assert [row["frequency_hz"] for row in saved["records"]] == pytest.approx([2.0, 2.35, 2.75], abs=0.02)
    assert cli("baseline", healthy[3], "b.json", "--setup", "setup.toml", "--out", "b.json").status == 0
    for path in healthy:
        path.unlink()
    again = damage(cli, "b.json").json
    assert len(again["baseline_records"]) == 4
    assert again["score"] == pytest.approx(direct["score"], rel=0.05)
    assert again["findings"][0]["position_m"] == pytest.approx(9.5, abs=0.3)
    assert "Damage at 9.5" in cli("damage", "flawed.h5", "--baseline", "b.json", "--setup", "setup.toml").out


@pytest.mark.parametrize("method", [None, 0], ids=["as saved", "calibrated again"])
def test_the_sample_of_format_1_still_finds_the_flaw(cli, folder, method):
    document = json.loads(SAMPLE.read_text(encoding="utf-8"))
    Path("b.json").write_text(json.dumps(document if method is None else document | {"method": method}))
    (finding,) = damage(cli, "b.json").json["findings"]
    assert finding["position_m"] == pytest.approx(9.5, abs=0.3)


@pytest.mark.parametrize(
    ("described", "difference"),
    [
        (waves.setup(length=30), "its length is 24 m, not 30 m"),
        (waves.setup(bending_stiffness=5e6), "its bending_stiffness is 4e+06"),
        (waves.setup(datum="top"), "its datum is bottom, not top"),
        (waves.setup(positions=POSITIONS[:20]), "24 bending sensors, and the setup 20"),
        (waves.setup(positions=POSITIONS + 0.2 * (POSITIONS == 5.5)), "strain at 5.7 m"),
        (waves.setup((45,)), "45°"),
    ],
)
def test_a_baseline_of_another_riser_or_layout_is_refused_by_name(cli, folder, described, difference):
    write_setup(described, folder / "other.toml")
    refusal = cli("damage", "flawed.h5", "--baseline", SAMPLE, "--setup", "other.toml").refusal
    assert difference in refusal
    assert SAMPLE.name in refusal


def test_another_tension_is_the_same_riser(folder):
    result = waves.verdict(strain(0.51), (SAMPLE,), waves.setup(top_tension=1.2e5, name="Renamed"))
    assert result.verdict == "no-damage"


@pytest.mark.parametrize("count", [20, 30])
def test_a_record_with_other_channels_is_no_baseline(cli, folder, count):
    other = waves.written(folder / "other.h5", strain(0.4, positions=np.linspace(1, 23, count)))
    refusal = damage(cli, other).refusal
    assert f"{count} channels" in refusal
    assert "24" in refusal
    assert "other.h5" in refusal


def test_mistakes_are_named(cli, folder):
    assert "--baseline" in cli("damage", "flawed.h5", "--setup", "setup.toml").refusal
    assert "does not exist" in damage(cli, "absent.h5").refusal
    Path("newer.json").write_text('{"format": "riserscope-baseline", "format_version": 2}')
    assert "newer RiserScope" in damage(cli, "newer.json").refusal
    Path("cut.json").write_bytes(SAMPLE.read_bytes()[:900])
    assert "damaged" in damage(cli, "cut.json").refusal
    before = Path("flawed.h5").read_bytes()
    assert (
        "not a baseline"
        in cli("baseline", "flawed.h5", "--setup", "setup.toml", "--out", "flawed.h5").refusal
    )
    assert Path("flawed.h5").read_bytes() == before


def test_one_record_given_twice_counts_once_and_is_called_thin(cli, folder):
    first = waves.healthy_files(folder)[0]
    result = damage(cli, first, first).json
    assert result["baseline_records"] == ["healthy0.h5"]
    assert any("only 1 usable record" in warning for warning in result["warnings"])


@settings(max_examples=40)
@given(st.data())
def test_a_corrupted_baseline_is_read_or_refused(tmp_path_factory, data):
    node = document = json.loads(SAMPLE.read_text(encoding="utf-8"))
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 4))):
            break
        node = node[key]
    node[key] = data.draw(st.sampled_from([None, "x", -1, 1e308, [], {}, [[1]]]))
    path = tmp_path_factory.mktemp("corrupt") / "b.json"
    path.write_text(json.dumps(document))
    try:
        assert len(read_baseline(path).lines[0].gauges) == 24
    except InputError as error:
        assert error.file == str(path)
