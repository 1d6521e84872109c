"""Exports, read back by RiserScope and by other libraries."""

import csv
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import loadmat

from engine.core import Cancelled, Channel, InputError, Progress, Record
from engine.core import dimensions as dim
from engine.core.presentation import Column, Table
from engine.io import read_record, write_record, write_table
from engine.io.export.hdf5_file import add_block, start_record
from engine.io.writing import EXPORT_FORMATS

SAMPLE = Path(__file__).parents[2] / "samples" / "record_v1.h5"
FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "{=1+1}", "<r>x</r>"]
NOISE = np.random.default_rng(0).normal(size=(3, 50))
NOISE[0, [0, 7, 49]] = np.nan
RECORD = Record(
    (
        Channel('Tøyning, "top"', NOISE[0], "µε", 1200.0, -0.25),
        Channel("=1+1", NOISE[1], None, 1200.0, -0.25),
        Channel("Run/Tension [A]", NOISE[2, :20], None, 50.4857, 3.0),
    ),
    metadata={"origin": "simulated", "note": "a,=1+1", "seeds": [1, 2]},
)
TABLE = Table(
    "Life: by/sensor",
    (
        Column("Sensor", ["=1+1", None, "Ø 3"]),
        Column("Position", np.array([0.3048, np.nan, 3.048]), dim.LENGTH),
        Column("Life", [1.5, np.inf, None], dim.YEARS),
    ),
)
every_format = pytest.mark.parametrize("suffix", [each.suffix for each in EXPORT_FORMATS])


def assert_same(found, expected):
    for one, other in zip(found.channels, expected.channels, strict=True):
        assert (one.name, one.unit, one.start_time) == (other.name, other.unit, other.start_time)
        assert one.sample_rate == (other.sample_rate and pytest.approx(other.sample_rate, rel=1e-11))
        np.testing.assert_allclose(one.read(), other.read(), rtol=1e-12)


@every_format
def test_a_record_comes_back_whole(tmp_path, suffix, storage):
    write_record(RECORD, path := tmp_path / f"målt{suffix.upper()}")
    record = read_record(path)
    assert_same(record, RECORD)
    assert record.metadata == ({"origin": "simulated"} if suffix == ".uff" else RECORD.metadata)
    assert not record.warnings


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".h5", ".mat"])
@pytest.mark.parametrize("others", [(), RECORD.channels[:1]])
def test_a_channel_with_no_rate_gains_none(tmp_path, suffix, others):
    record = Record((*others, Channel("ramp", np.arange(30.0)), Channel("b", NOISE[1, :30])))
    write_record(record, tmp_path / f"a{suffix}")
    assert_same(read_record(tmp_path / f"a{suffix}"), record)


@every_format
def test_a_cancelled_export_leaves_the_old_file(tmp_path, suffix):
    (path := tmp_path / f"a{suffix}").write_bytes(b"old")
    progress = Progress(lambda *_: progress.cancel())
    with pytest.raises(Cancelled):
        write_record(RECORD, path, progress=progress)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"


@pytest.mark.parametrize(
    ("name", "record", "words"),
    [
        ("a.doc", RECORD, "'.doc' is not a format"),
        ("absent/a.xlsx", RECORD, "folder does not exist"),
        ("a.uff", Record.from_array(NOISE), "needs a sample rate"),
        ("a.xlsx", Record.from_array(np.zeros(1 << 20)), "Excel holds 1,048,575 rows"),
    ],
)
def test_refusals(tmp_path, name, record, words):
    with pytest.raises(InputError, match=words):
        write_record(record, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_names_stay_text_in_spreadsheets(tmp_path):
    record = replace(
        Record.from_array(np.ones((6, 3)), names=FORMULAS, sample_rate=1), metadata=RECORD.metadata
    )
    table = Table("t", (Column("=2+2", FORMULAS),))
    for write, content in ((write_record, record), (write_table, table)):
        write(content, tmp_path / "a.xlsx")
        cells = [
            cell for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for row in sheet for cell in row
        ]
        assert {cell.data_type for cell in cells} <= {"s", "n"}
        assert set(FORMULAS) <= {str(cell.value).strip() for cell in cells}
        write(content, tmp_path / "a.csv")
        rows = csv.reader((tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines())
        assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]


def test_other_libraries_read_an_exported_record(tmp_path):
    import pandas as pd
    import pyuff

    record = Record.from_array(NOISE[1:], names=["SG 1", "SG 2"], unit="kN", sample_rate=50)
    for each in EXPORT_FORMATS:
        write_record(record, tmp_path / f"a{each.suffix}")
    for frame in (pd.read_csv(tmp_path / "a.csv"), pd.read_excel(tmp_path / "a.xlsx", engine="openpyxl")):
        assert list(frame) == ["Time [s]", "SG 1 [kN]", "SG 2 [kN]"]
        np.testing.assert_allclose(frame.to_numpy().T, [np.arange(50) / 50, *NOISE[1:]], rtol=1e-12)
    second = loadmat(tmp_path / "a.mat", simplify_cells=True)["SG_2"]
    assert (second["name"], second["unit"], second["sample_rate_hz"]) == ("SG 2", "kN", 50)
    np.testing.assert_array_equal(second["values"], NOISE[2])
    second = pyuff.UFF(str(tmp_path / "a.uff")).read_sets()[1]
    assert (second["id1"], second["ordinate_axis_units_lab"], second["abscissa_inc"]) == ("SG 2", "kN", 0.02)
    np.testing.assert_allclose(second["data"], NOISE[2], rtol=1e-12)


def test_other_libraries_read_an_exported_table(tmp_path):
    import pyuff

    for each in EXPORT_FORMATS:
        write_table(TABLE, tmp_path / f"a{each.suffix}", units="us")
    assert (tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines() == [
        "Sensor,Position [ft],Life [years]",
        "'=1+1,1.0,1.5",
        ",,inf",
        "Ø 3,10.0,",
    ]
    assert list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values)[1:] == [
        ("=1+1", 1, 1.5),
        (None, None, "inf"),
        ("Ø 3", 10, None),
    ]
    variables = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert variables["Sensor"][2] == "Ø 3" and variables["table_units"][1] == "ft"
    with h5py.File(tmp_path / "a.h5") as file:
        assert list(file["Sensor"].asstr()) == ["=1+1", "", "Ø 3"] and file["Position"].attrs["unit"] == "ft"
        found = [
            file["Position"][:],
            variables["Position"],
            pyuff.UFF(str(tmp_path / "a.uff")).read_sets(0)["data"],
        ]
    np.testing.assert_allclose(found, [[1, np.nan, 10]] * 3)


class TestRecordFormat:
    def test_version_1_still_opens(self):
        record = read_record(SAMPLE)
        assert [(c.name, c.unit, c.sample_rate, c.start_time) for c in record.channels] == [
            ("Tøyning", "µε", 50, -0.5),
            ("SG 2", "µε", 50, -0.5),
            ("Tension", None, None, 0),
        ]
        np.testing.assert_array_equal(record.channels[1].read(), [4, np.nan, 6])
        assert record.metadata == {"origin": "synthetic"}

    def test_the_manuals_script_reads_it_with_h5py_alone(self, tmp_path, monkeypatch):
        manual = (Path(__file__).parents[3] / "docs" / "record-format.md").read_text(encoding="utf-8")
        write_record(RECORD, tmp_path / "run.h5")
        monkeypatch.chdir(tmp_path)
        exec(manual.split("```python")[1].split("```")[0], found := {})
        time, values, unit = found["channels"]["Run/Tension [A]"]
        np.testing.assert_array_equal(values, NOISE[2, :20])
        assert (time[1], unit, found["metadata"]) == (3 + 1 / 50.4857, "", RECORD.metadata)

    def test_a_newer_version_is_refused_by_name(self, tmp_path):
        write_record(RECORD, path := tmp_path / "a.h5")
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = 2
        with pytest.raises(InputError, match="format version 2"):
            read_record(path)

    def test_it_can_grow_in_place(self, tmp_path):
        for count in (1, 2):
            with h5py.File(tmp_path / "a.h5", "a") as file:
                if count == 1:
                    start_record(file, {})
                    add_block(file, RECORD.channels[:2], chunk=16)
                samples = file["block1/samples"]
                samples.resize(25 * count, axis=1)
                samples[:, -25:] = NOISE[:2, 25 * count - 25 : 25 * count]
            np.testing.assert_array_equal(
                read_record(tmp_path / "a.h5").channels[0].read(), NOISE[0, : 25 * count]
            )
