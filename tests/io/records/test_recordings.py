"""What a live recording keeps beside its samples: events, a zero, and a rate that was only estimated."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

from engine.core import Record, Setup
from engine.io import read_record, write_record, write_setup
from engine.signals.measurement import measure

WAVE = np.sin(np.arange(400) * np.pi / 10)
SENSORS = [{"channel": n, "kind": "strain", "position": n, "unit": "microstrain"} for n in (1, 2)]


@pytest.fixture
def recording(tmp_path):
    def write(**metadata):
        record = Record.from_array([WAVE + 50, WAVE - 20], sample_rate=99.2)
        write_record(replace(record, metadata=metadata), tmp_path / "run.h5")
        return tmp_path / "run.h5"

    return write


def test_events_are_read_up_to_a_line_that_a_crash_cut_off(recording):
    path = recording()
    with h5py.File(path, "r+") as file:
        lines = b'{"time_s": 1, "event": "mark"}\n{"time_s": 2, "event": "gap"}\n{"time_s": 3, "ev'
        file["events"] = np.frombuffer(lines, np.uint8)
    assert read_record(path).metadata["events"] == [{"time_s": 1, "event": "mark"}]


def test_a_stored_zero_is_subtracted_once(recording, cli, tmp_path):
    path = recording(zero={"file": "zero-001.h5", "means": [48.0, None]})
    setup = Setup.create({"sensor": SENSORS})
    measured = measure(read_record(path), setup)
    assert [trace.read().mean() for trace in measured.traces] == pytest.approx([2e-6, -20e-6])
    assert "zeroed with the means" in str(measured.warnings) and "(ch2): not zeroed" in str(measured.warnings)
    write_setup(setup, tmp_path / "setup.toml")
    cli("convert", path, "--setup", tmp_path / "setup.toml", "--conditioned", "--out", tmp_path / "out.h5")
    assert "zero" not in read_record(tmp_path / "out.h5").metadata


def test_an_estimated_rate_is_reported_and_gives_way_to_the_setups(recording):
    record = read_record(recording(rate_estimated=True))
    assert "estimated" in str(measure(record).warnings)
    measured = measure(record, Setup.create({"record": {"sample_rate": 100}}))
    assert (measured.traces[0].sample_rate, measured.warnings) == (100, ())
