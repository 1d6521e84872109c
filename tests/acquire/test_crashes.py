import errno
import json
import os
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import h5py
import numpy as np
import pytest

from engine.acquire import session as sessions
from engine.acquire.ordered_file import OrderedFile
from engine.acquire.plan import RunPlan
from engine.acquire.record_file import RecordFile
from engine.acquire.session import Session
from engine.acquire.source import Block
from engine.core.record import Record
from engine.io import write_record
from tests.acquire import killing
from tests.acquire.instruments import Fed, events_in, pieces, ramp, recorded, until, values_in

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks the recorders")
def test_fifty_killed_recorders_leave_fifty_files_that_lack_at_most_a_second(tmp_path):
    command = [sys.executable, "-m", "tests.acquire.killing", tmp_path, "50"]
    given = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True, timeout=600).stdout)
    assert len(given) == 50
    for number, count in enumerate(given):
        values = values_in(tmp_path / f"{number}.h5")
        assert np.array_equal(values, ramp(0, values.shape[1], killing.CHANNELS))
        assert 0 <= count - values.shape[1] <= killing.RATE


def test_the_file_is_whole_after_every_single_write(tmp_path, monkeypatch):
    """A kill can come between any two. With this many chunks, the index splits and gains a level."""
    path, store, lengths = tmp_path / "run.h5", OrderedFile._store, []
    truth = ramp(0, 9 * 400, 20)

    def store_and_check(self, at, data):
        store(self, at, data)
        if data and path.exists():
            with h5py.File(path, locking=False) as file:
                values = file["block1/samples"][()]
            assert np.array_equal(values, truth[:, : values.shape[1]])
            assert all(event["text"] == "x" * 999 for event in events_in(path))
            lengths.append(values.shape[1])

    monkeypatch.setattr(OrderedFile, "_store", store_and_check)
    file = RecordFile(path, Fed(20).stream, {})
    for values in pieces(truth, 400):
        file.append([Block(values)])
        file.note([{"text": "x" * 999}])
        file.commit()
    file.close()
    assert len(lengths) > 40
    assert lengths == sorted(lengths)
    assert lengths[-1] == truth.shape[1]
    assert path.read_bytes().count(b"TREE\x01\x01") >= 1


@pytest.mark.parametrize("room", [150_000, 400_000, 777_777])
def test_a_disk_that_fills_leaves_what_was_counted(tmp_path, monkeypatch, room):
    store = OrderedFile._store

    def store_while_there_is_room(self, at, data):
        store(self, at, data[: max(room - at, 0)])
        if at + len(data) > room:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(OrderedFile, "_store", store_while_there_is_room)
    monkeypatch.setattr("engine.acquire.recorder._COMMIT_SECONDS", 0.0)
    recorder = recorded(tmp_path / "run.h5", pieces(ramp(0, 20_000, 8), 700), channels=8)
    assert "the disk is full" in str(recorder.error)
    assert recorder.writer.samples > 0
    assert np.array_equal(values_in(tmp_path / "run.h5"), ramp(0, recorder.writer.samples, 8))


def test_the_command_explains_a_real_limit_on_the_file(tmp_path):
    resource = pytest.importorskip("resource")
    write_record(Record.from_array(ramp(0, 60_000, 8), sample_rate=2000.0), tmp_path / "in.h5")
    command = [
        "record",
        "--source",
        f"replay:{tmp_path / 'in.h5'}",
        "--out",
        tmp_path / "run.h5",
        "--pace",
        "3",
    ]
    outcome = subprocess.run(
        [sys.executable, "-B", ROOT / "main.py", *command],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20)),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert outcome.returncode == 2, outcome.stderr
    assert "the disk is full" in outcome.stderr
    values = values_in(tmp_path / "run.h5")
    assert np.array_equal(values, ramp(0, values.shape[1], 8))


@pytest.mark.parametrize(
    ("free", "duration", "warns"), [(2e8, None, True), (2e8, 60, False), (2e8, 600, True)]
)
def test_it_warns_before_the_disk_fills(tmp_path, monkeypatch, free, duration, warns):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(free))
    recorder = recorded(tmp_path, [ramp(0, 10, 64)], channels=64, rate=2048.0, duration=duration)
    assert ("200 MB will hold 3 minutes" in recorder.disk_warning) == warns


def test_a_disk_that_hangs_costs_a_counted_gap_and_not_the_memory(tmp_path, monkeypatch):
    source, commit, hanging = Fed(), RecordFile.commit, []
    source.patient = False
    session = Session(source)

    def hang_once(self):
        if not hanging:
            hanging.append(True)
            until(lambda: session.history.count == 1000)
        commit(self)

    monkeypatch.setattr(RecordFile, "commit", hang_once)
    monkeypatch.setattr(sessions, "MOST_BACKLOG", 4000)
    recorder = session.record(tmp_path / "run.h5", RunPlan())
    session.start()
    source.feed(ramp(0, 100))
    until(lambda: hanging)
    source.feed(*pieces(ramp(100, 1000), 100))
    until(lambda: session.history.count == 1000 and not recorder.backlog)
    source.feed(ramp(1000, 1100), None)
    assert session.wait(60)
    expected = ramp(0, 1100)
    expected[:, 400:1000] = np.nan
    np.testing.assert_array_equal(values_in(tmp_path / "run.h5"), expected)
    assert recorder.writer.lost == {"slow disk": 600}
