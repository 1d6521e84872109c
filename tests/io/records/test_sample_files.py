"""Awkward files written by instruments and their software."""

import numpy as np
import pytest

from engine.core import InputError
from engine.io import read_record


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
