"""Files written by instruments and their software, against the values that other readers give."""

import json

import numpy as np
import pytest

from engine.core import InputError
from engine.io import ReadOptions, read_record

# The reference readers pool a matrix into one channel.
MATRICES = {"mat/testmatrix_7.4_GLNX86.mat": "testmatrix", "mat/dat_vec.mat": "vars/beam2inst_orientmat"}


def test_every_time_record_gives_the_expected_values_and_rate(shared, storage):
    checked = 0
    for entry in json.loads((shared / "formats/expected.json").read_text(encoding="utf-8")):
        name, first = entry["file"], entry["expected"].get("first_data_channel", {})
        if "mean" not in first:
            continue
        options = ReadOptions(variables=[MATRICES[name]] if name in MATRICES else [])
        channels = read_record(shared / "formats" / name, options=options).channels
        values = np.concatenate([c.read() for c in channels]) if name in MATRICES else channels[0].read()
        assert (len(values), np.isnan(values).sum()) == (first["samples"], first["nan_count"]), name
        assert np.nanmean(values) == pytest.approx(first["mean"], rel=1e-6, abs=1e-9), name
        assert values[0] == pytest.approx(np.float64(first["first_value"]), rel=1e-9, nan_ok=True), name
        if rate := np.ravel(entry["expected"]["sample_rate_hz"])[0]:
            assert channels[0].sample_rate == pytest.approx(rate, rel=1e-7), name
        checked += 1
    assert checked == 33


@pytest.mark.parametrize(
    "name", ["raw1", "qats_data", "Digital_Input", "IncrementalMetaInformationExample_step6"]
)
def test_every_tdms_channel_is_what_nptdms_reads(shared, name, storage):
    from nptdms import TdmsFile

    path = shared / f"formats/tdms/{name}.tdms"
    peer = TdmsFile.read(path)
    for channel in read_record(path).channels:
        group, _, own = channel.name.rpartition("/")
        np.testing.assert_array_equal(channel.read(), peer[group][own][:])


def test_unreadable_channels_are_named_and_the_rest_read(shared):
    record = read_record(shared / "formats/tdms/tdms-test-file.tdms")
    values = {channel.name: channel.read() for channel in record.channels}
    np.testing.assert_array_equal(values["structure/ch2"], np.arange(10000, 20000))
    np.testing.assert_array_equal(values["datatypes/extended"], [1, 2, 3])
    assert "datatypes/complex_f32" in " ".join(record.warnings)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("uff/sample_dataset58_psd.uff", "power spectral density, not a time record"),
        ("sintef/example.peaks.key", "names of the series in example.peaks.ts"),
        ("sintef/decay.txt", "names of the series in decay.tda"),
    ],
)
def test_files_that_are_no_time_record_say_so(shared, name, words):
    with pytest.raises(InputError, match=words):
        read_record(shared / "formats" / name)


def test_the_gulf_stream_record_keeps_all_its_channels(shared):
    path = shared / "data/gulf-stream/strain.csv"
    record = read_record(path)
    np.testing.assert_array_equal([c.read() for c in record.channels], np.loadtxt(path, delimiter=",").T)
    assert record.channels[0].sample_rate is None and not record.warnings


def test_nested_structs_give_their_signals_with_units(shared):
    record = read_record(shared / "formats/mat/dat_vec.mat")
    heading = record.channels[record.index_of("heading")]
    assert (heading.unit, len(heading)) == ("degree", 100)
    assert record.metadata["start_datetime"].startswith("2012-06-12T12:00:02")
