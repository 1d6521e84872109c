"""Files written by instruments and their software, against the values that other readers give."""

import json

import numpy as np
import pytest

from engine.io import ReadOptions, read_record
from tests.io.records.conftest import storage  # noqa: F401
from tests.validation.evidence import Reference

FILES = Reference("File readers", "Public files from instruments, as other readers give them", "published")
NPTDMS = Reference("File readers", "npTDMS, on four of those files", "published")
# The reference readers pool a matrix into one channel.
MATRICES = {"mat/testmatrix_7.4_GLNX86.mat": "testmatrix", "mat/dat_vec.mat": "vars/beam2inst_orientmat"}


@pytest.mark.usefixtures("storage")
def test_every_time_record_gives_the_expected_values_and_rate(shared):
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
    FILES.check("Time records with the same length, first value, mean and rate", checked, 33)


@pytest.mark.parametrize(
    "name", ["raw1", "qats_data", "Digital_Input", "IncrementalMetaInformationExample_step6"]
)
@pytest.mark.usefixtures("storage")
def test_every_tdms_channel_is_what_nptdms_reads(shared, name):
    from nptdms import TdmsFile

    path = shared / f"formats/tdms/{name}.tdms"
    peer = TdmsFile.read(path)
    channels, differing = read_record(path).channels, 0
    for channel in channels:
        group, _, own = channel.name.rpartition("/")
        differing += not np.array_equal(channel.read(), peer[group][own][:], equal_nan=True)
    assert channels
    NPTDMS.check("Channels that differ in any sample", differing, 0)
