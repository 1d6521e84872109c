"""What every reader promises."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from engine.core import Cancelled, InputError, Progress
from engine.io import read_record
from engine.io.formats.catalog import FORMATS
from engine.io.preview import preview_record
from tests.io.records import writers

every_format = pytest.mark.parametrize("write", writers.ALL, ids=lambda write: write.__name__)


@pytest.fixture
def path(tmp_path, write):
    """The extension says nothing, and the name is not ASCII."""
    path = tmp_path / "Målinger 試験" / "kjøring №1.xyz"
    path.parent.mkdir()
    write(path)
    return path


@every_format
def test_values_names_units_and_rate_come_from_the_file(path, write, storage):
    before = path.read_bytes()
    record = read_record(path)

    np.testing.assert_array_equal([channel.read() for channel in record.channels], writers.VALUES)
    assert [(c.sample_rate, c.start_time) for c in record.channels] == [(writers.RATE, 0.0)] * 3
    if write in writers.NAMED:
        assert [record.index_of(name) for name in writers.NAMES] == [0, 1, 2]
        assert [channel.unit for channel in record.channels] == writers.UNITS
    assert not [text for text in record.warnings if "encoded" not in text and "taken for time" not in text]
    assert record.path == path and record.format
    assert json.loads(json.dumps(record.metadata)) == record.metadata
    assert path.read_bytes() == before


@every_format
def test_any_slice_can_be_read_from_any_thread(path, storage):
    channel = read_record(path).channels[1]
    spans = [
        (0, 0),
        (0, 1),
        (399, 400),
        (400, 400),
        (390, 500),
        *np.sort(np.random.default_rng(0).integers(0, 400, (30, 2))),
    ]
    with ThreadPoolExecutor(3) as pool:
        pieces = list(pool.map(lambda span: channel.read(*span), spans))
    for (start, stop), piece in zip(spans, pieces, strict=True):
        np.testing.assert_array_equal(piece, writers.VALUES[1, start:stop])


@every_format
def test_progress_is_reported_and_cancel_is_heard(path):
    fractions = []
    read_record(path, progress=Progress(lambda fraction, _: fractions.append(fraction)))
    assert fractions[0] == 0 and fractions[-1] == 1
    progress = Progress(lambda *_: progress.cancel())
    with pytest.raises(Cancelled):
        read_record(path, progress=progress)


@every_format
def test_the_preview_shows_what_the_reader_gives_and_its_options_give_the_same(path):
    record, preview = read_record(path), preview_record(path)
    assert preview.problem is None and preview.format == record.format
    for channels in (record.channels, read_record(path, options=preview.options).channels):
        shown = [(c.name, c.unit, c.sample_rate, c.first_values) for c in preview.channels]
        assert shown == [(c.name, c.unit, c.sample_rate, tuple(c.read(0, 5))) for c in channels]


@every_format
def test_a_file_cut_anywhere_gives_true_values_or_a_message(path):
    whole = path.read_bytes()
    for size in np.linspace(0, len(whole) - 1, 23).astype(int):
        path.write_bytes(whole[:size])
        try:
            record = read_record(path)
        except InputError as error:
            assert error.file == str(path)
            continue
        # Nothing can tell that the last number of a text with varying decimals has lost some.
        values = record.channels[0].read()
        assert len(values) < 3 or np.array_equal(values, writers.VALUES[0, : len(values)])


def test_the_contract_covers_every_format(tmp_path):
    found = set()
    for write in writers.ALL:
        write(path := tmp_path / write.__name__)
        found.add(preview_record(path).options.file_format)
    assert found == set(FORMATS)


def test_small_text_needs_no_heavy_library(tmp_path):
    writers.text(tmp_path / "a.csv")
    script = "import sys, engine.io; engine.io.read_record(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, tmp_path / "a.csv"]
    loaded = subprocess.run(
        command, capture_output=True, text=True, check=True, cwd=Path(__file__).parents[3]
    )
    assert not {"pandas", "h5py", "scipy", "nptdms"} & set(loaded.stdout.split())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"time,a,b\n", "no rows of numbers"),
        (b"Dear colleague,\nhere is the data.\n", "no rows of numbers"),
        (bytes(range(256)) * 4, "not in a format"),
        (b"\x80\x04\x95\x10\0\0\0", "pickle"),
        (b"\x1f\x8b\x08\0", "compressed"),
        (b"TDSh" + bytes(40), "index of a TDMS file"),
        (b'{"time": [1, 2]}', "JSON"),
        (b"PK\x03\x04" + bytes(40), "damaged"),
    ],
)
def test_a_file_that_is_no_record_is_told_so(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_record(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_record(tmp_path)


def test_a_large_file_that_is_replaced_is_not_read_as_if_it_were_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr("engine.io.limits.IN_MEMORY_BYTES", 0)
    writers.tdms(path := tmp_path / "a.tdms")
    record = read_record(path)
    path.write_bytes(b"short")
    with pytest.raises(InputError, match="changed since"):
        record.channels[0].read()
