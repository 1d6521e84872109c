import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.acquire.history import History
from engine.acquire.plan import RunPlan
from engine.acquire.session import Session
from engine.acquire.source import Block
from engine.acquire.sweep import Sweep
from engine.analyses import Inputs
from engine.core.errors import InputError
from engine.core.record import Record
from engine.core.setup import Setup
from engine.io import read_record, write_record
from engine.io.project import Project, open_project, save_project
from tests.acquire.instruments import Fed, events_in, pieces, ramp, recorded, until, values_in

BLOCKS = st.lists(
    st.tuples(st.sampled_from([0, 0, 1, 70, 5000]), st.integers(1, 6000)), min_size=1, max_size=6
)


def stream_of(sizes):
    """Blocks for (gap, length) pairs, and the samples that they stand for."""
    blocks, truth = [], ramp(0, sum(map(sum, sizes)))
    place = 0
    for gap, length in sizes:
        truth[:, place : place + gap] = np.nan
        place += gap + length
        blocks.append(Block(truth[:, place - length : place], gap, "counter" if gap else ""))
    return blocks, truth


@given(BLOCKS, st.integers(1, 9000))
def test_the_history_holds_the_latest_samples_and_their_gaps(sizes, wanted):
    history, (blocks, truth) = History(Fed(rate=1.0).stream), stream_of(sizes)
    for block in blocks:
        history.add(block)
    expected = truth[:, -min(wanted, history.capacity) :]
    np.testing.assert_array_equal(history.latest(wanted), expected)
    again = [part for b in history.blocks(wanted) for part in (np.full((2, b.gap), np.nan), b.values)]
    np.testing.assert_array_equal(np.hstack(again), expected)
    assert sum(block.gap for block in history.blocks(wanted)) == np.isnan(expected[0]).sum()


@given(BLOCKS, st.integers(10, 9000))
def test_a_sweep_holds_each_cell_s_extremes_however_the_samples_came(sizes, span):
    history, (blocks, truth) = History(Fed().stream), stream_of(sizes)
    sweep = Sweep(history, span, 50)
    sweep._at_once = 7
    for block in blocks:
        history.add(block)
        sweep.update(span // 3, lag=span)
    while sweep.update():
        pass
    length, size = sweep.low.shape[1] * sweep.per_cell, sweep.per_cell
    padded = np.pad(truth, ((0, 0), (length, -truth.shape[1] % size)), constant_values=np.nan)
    cells = padded[:, -length:].reshape(2, -1, size)
    np.testing.assert_array_equal(sweep.low, np.fmin.reduce(cells, axis=2))
    np.testing.assert_array_equal(sweep.high, np.fmax.reduce(cells, axis=2))


@settings(max_examples=12)
@given(BLOCKS, st.integers(15, 60))
def test_rolling_over_loses_nothing_between_files(sizes, seconds):
    blocks, truth = stream_of([(0, 1), *sizes])
    with tempfile.TemporaryDirectory() as folder:
        writer = recorded(Path(folder) / "long.h5", blocks, rollover=seconds).writer
        np.testing.assert_array_equal(values_in(*writer.paths), truth)
        starts = [read_record(path).channels[0].start_time for path in writer.paths]
        gaps = [event for path in writer.paths for event in events_in(path) if event["event"] == "gap"]
    assert starts == list(range(0, -(-truth.shape[1] // 100), seconds))
    assert sum(gap["samples"] for gap in gaps) == sum(writer.lost.values()) == np.isnan(truth[0]).sum()


def test_a_long_gap_takes_no_room(tmp_path):
    recorded(tmp_path / "run.h5", [ramp(0, 5), Block(ramp(5, 9), 2_000_000, "disconnection")])
    assert (tmp_path / "run.h5").stat().st_size < 100_000
    values = values_in(tmp_path / "run.h5")
    assert (values.shape[1], np.isnan(values[0]).sum(), values[0, -1]) == (2_000_009, 2_000_000, 8)


def test_a_duration_is_an_exact_number_of_samples(tmp_path):
    recorder = recorded(tmp_path / "run.h5", pieces(ramp(0, 1000), 37), duration=2.5)
    assert np.array_equal(values_in(tmp_path / "run.h5"), ramp(0, 250))
    assert recorder.ending == "duration"


@pytest.mark.parametrize("size", [1, 23, 2000])
def test_a_threshold_starts_and_stops_the_run_with_its_pre_trigger(tmp_path, size):
    values = ramp(0, 2000) / 1e6 + 40
    values[1, [500, 620, 700, 1500]] -= 3
    values[0, 300] += 9
    plan = {"trigger_level": 2, "trigger_channel": "ch2", "pre_trigger": 1.5, "stop_after": 2}
    recorder = recorded(tmp_path / "run.h5", pieces(values, size), **plan)
    assert np.array_equal(values_in(tmp_path / "run.h5"), values[:, 350:901])
    assert recorder.ending == "quiet"
    trigger = events_in(tmp_path / "run.h5")[0]
    assert (trigger["event"], trigger["time_s"]) == ("trigger", 1.5)


@pytest.mark.parametrize(
    ("on", "level", "first"), [("above", 30, 30), ("below", 0.005, 0), ("change", 7.5, 8)]
)
def test_the_ways_of_passing_a_level(tmp_path, on, level, first):
    recorded(tmp_path / "run.h5", [ramp(0, 99)], trigger_level=level, trigger_on=on, duration=0.1)
    assert np.array_equal(values_in(tmp_path / "run.h5"), ramp(first, first + 10))


def test_a_trigger_that_never_comes_leaves_no_file(tmp_path):
    assert recorded(tmp_path, [np.zeros((2, 500))], trigger_level=1).writer is None
    assert not list(tmp_path.iterdir())


def test_by_hand_with_a_pre_trigger_marks_and_numbered_runs(tmp_path):
    (tmp_path / "run-007-part002.h5").write_text("an earlier run")
    session = Session(source := Fed())
    session.start()
    source.feed(ramp(0, 150), Block(ramp(160, 200), 10, "counter"))
    until(lambda: session.history and session.history.count == 200)
    first = session.record(tmp_path, RunPlan(pre_trigger=1.0, note="Ø <b>", tow_speed=1.2))
    with pytest.raises(InputError, match="being recorded"):
        session.record(tmp_path, RunPlan())
    source.feed(ramp(200, 260))
    until(lambda: first.writer and first.writer.samples == 160)
    session.note("mark", "wave maker on")
    first.stop()
    first.wait()
    second = session.record(tmp_path, RunPlan())
    source.feed(Block(ramp(270, 300), 10, "counter"), None)
    assert session.wait(60)
    expected = ramp(100, 260)
    expected[:, 50:60] = np.nan
    np.testing.assert_array_equal(values_in(tmp_path / "run-008.h5"), expected)
    assert np.array_equal(values_in(tmp_path / "run-009.h5"), ramp(270, 300))
    assert (first.writer.lost, second.writer.lost) == ({"counter": 10}, {})
    metadata = read_record(tmp_path / "run-008.h5").metadata
    assert (metadata["run"], metadata["note"], metadata["tow_speed_m_s"]) == (8, "Ø <b>", 1.2)
    assert datetime.fromisoformat(metadata["start_datetime"]).tzinfo
    assert [(e["time_s"], e["text"]) for e in metadata["events"] if e["event"] == "mark"] == [
        (1.6, "wave maker on")
    ]


def test_the_zero_is_kept_beside_a_raw_run_and_the_analyses_subtract_it(tmp_path):
    values = np.array([[5.0], [-2.0]]) + np.sin(np.arange(600) * np.pi / 10) * (np.arange(600) >= 200)
    recorded(tmp_path / "run.h5", pieces(values, 70), zero_for=2)
    assert np.array_equal(values_in(tmp_path / "run-zero.h5"), values[:, :200])
    assert np.array_equal(values_in(tmp_path / "run.h5"), values[:, 200:])
    setup = Setup.create(
        {"sensor": [{"channel": n, "kind": "velocity", "position": n, "unit": "m/s"} for n in (1, 2)]}
    )
    for trace in Inputs(read_record(tmp_path / "run.h5"), setup).measurement().traces:
        np.testing.assert_allclose(trace.read(), values[0, 200:] - 5, atol=1e-12)


def test_a_file_that_appears_while_it_waits_is_left_alone(tmp_path):
    session = Session(Fed(items=[ramp(0, 50), None]))
    recorder = session.record(tmp_path / "run.h5", RunPlan())
    (tmp_path / "run.h5").write_text("somebody else's")
    session.start()
    assert session.wait(60)
    assert (tmp_path / "run.h5").read_text() == "somebody else's"
    assert np.array_equal(values_in(tmp_path / "run-2.h5"), ramp(0, 50))
    assert "run-2.h5" in recorder.writer.warnings[0]


@pytest.fixture
def replay(tmp_path):
    write_record(Record.from_array(ramp(0, 500), sample_rate=50.0, unit="mm"), tmp_path / "in.h5")
    return "--source", f"replay:{tmp_path / 'in.h5'}", "--pace", 1000


def test_a_replay_is_recorded_in_its_own_units(cli, replay, tmp_path):
    answer = cli("record", *replay, "--out", tmp_path / "run.h5", "--json").json
    assert (answer["samples"], answer["lost_samples"], answer["bad_lines"]) == (500, 0, 0)
    assert np.array_equal(values_in(tmp_path / "run.h5"), ramp(0, 500))
    assert {(c.unit, c.sample_rate) for c in read_record(tmp_path / "run.h5").channels} == {("mm", 50.0)}
    assert "Recorded 100 samples" in cli("record", *replay, "--out", tmp_path / "b.h5", "--duration", 2).out


def test_a_replay_of_mixed_rates_keeps_each_channel_s_time(cli, tmp_path):
    fast, slow = (
        Record.from_array(np.arange(n * 4 + 1) / n, sample_rate=n, names=[str(n)]) for n in (40, 10)
    )
    write_record(Record(fast.channels + slow.channels), tmp_path / "in.h5")
    source = ("--source", f"replay:{tmp_path / 'in.h5'}", "--pace", 1000)
    assert "Interpolated" in cli("record", *source, "--out", tmp_path / "run.h5").out
    np.testing.assert_allclose(values_in(tmp_path / "run.h5"), [np.arange(161) / 40] * 2)


def test_runs_recorded_into_a_project_are_in_it(cli, replay, tmp_path):
    save_project(Project(), tmp_path / "tank")
    assert [cli("record", *replay, "--out", tmp_path / "tank", "--json").json["run"] for _ in "ab"] == [1, 2]
    assert [link.path.name for link in open_project(tmp_path / "tank").records] == [
        "run-001.h5",
        "run-002.h5",
    ]
    assert cli("info", tmp_path / "tank", "--json").json["channels"][0]["samples"] == 500


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (("--out", "in.h5"), "never overwritten"),
        (("--out", "none/run.h5"), "folder does not exist"),
        (("--out", "a.h5", "--source", "usb:3"), "is not a source"),
        (("--out", "a.h5", "--source", "replay:none.csv"), "does not exist"),
        (("--out", "a.h5", "--duration", "0"), "above 0"),
        (("--out", "a.h5", "--stop-after", "3"), "need a level"),
        (("--out", "a.h5", "--trigger-level", "1", "--trigger-channel", "9"), "no channel 9"),
        (("--out", "a.h5", "--baseline", "none.json"), "does not exist"),
    ],
)
def test_mistakes_are_refused_and_change_nothing(cli, replay, tmp_path, monkeypatch, flags, expected):
    monkeypatch.chdir(tmp_path)
    before = (tmp_path / "in.h5").read_bytes()
    assert expected in cli("record", *replay, *flags).refusal
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"in.h5": before}


def test_a_recording_of_the_first_release_opens_whole():
    path = Path(__file__).parents[1] / "samples" / "recording_v1.h5"
    expected = ramp(10, 40)
    expected[:, 10:15] = np.nan
    np.testing.assert_array_equal(values_in(path), expected)
    metadata = read_record(path).metadata
    assert (metadata["run"], metadata["note"], metadata["tow_speed_m_s"]) == (1, "Sample", 1.5)
    assert metadata["zero"]["means"] == pytest.approx([4.5, 4.51])
    assert [(event["event"], event["time_s"]) for event in events_in(path)] == [("gap", 0.1), ("stop", 0.3)]
