"""Faults and layouts particular to one format."""

import struct

import h5py
import numpy as np
import pytest
from scipy.io import savemat, wavfile

from engine.core import InputError
from engine.io import ReadOptions, read_record
from tests.io.records import writers
from tests.io.records.writers import LVM_HEADER, TIME, VALUES, lvm_block, tdms_object, tdms_segment, uff_set

A, B = "/'g'/'a'", "/'g'/'b'"


def values_of(record):
    return [channel.read().tolist() for channel in record.channels]


def said(record):
    return " ".join(record.warnings)


def doubles(*values, order="<"):
    return np.array(values, order + "f8").tobytes()


class TestTdms:
    def test_cut_off_in_its_last_segment(self, tmp_path, read, storage):
        writers.tdms(tmp_path / "a")
        record = read((tmp_path / "a").read_bytes()[:-1003])
        assert values_of(record) == [VALUES[0].tolist(), VALUES[1, :374].tolist(), VALUES[2, :300].tolist()]
        assert "cut off" in said(record)

    def test_still_being_written_beside_a_stale_index(self, tmp_path, read):
        (tmp_path / "record.dat_index").write_bytes(b"TDSh" + bytes(24))
        objects = [tdms_object(A, (10, 2)), tdms_object(B, (10, 2))]
        record = read(tdms_segment(objects, doubles(1, 2, 7, 8, 3, 4, 9) + b"\1\2", length=2**64 - 1))
        assert values_of(record) == [[1, 2, 3, 4], [7, 8, 9]] and "still being written" in said(record)

    def test_rubbish_after_a_whole_segment(self, read):
        record = read(tdms_segment([tdms_object(A, (10, 2))], doubles(4, 2)) + b"rubbish" * 9)
        assert values_of(record) == [[4, 2]] and "damaged" in said(record)

    @pytest.mark.parametrize("order", "<>")
    def test_interleaved_segments_that_reuse_their_metadata(self, read, order, storage):
        objects = [tdms_object(path, (10, 2), order=order) for path in (A, B)]
        parts = [(objects, doubles(1, 5, 2, 6, order=order))] + [([], doubles(3, 7, 4, 8, order=order))] * 50
        record = read(b"".join(tdms_segment(*part, flags=32, order=order) for part in parts))
        assert values_of(record) == [[1, 2] + [3, 4] * 50, [5, 6] + [7, 8] * 50]

    @staticmethod
    def daqmx(path, offset, kind):
        scale = {"NI_Scaling_Status": "unscaled", "NI_Number_Of_Scales": 2, "NI_Scale[1]_Scale_Type": kind}
        scale |= {"NI_Scale[1]_Linear_Slope": 0.5, "NI_Scale[1]_Linear_Y_Intercept": 1.0}
        index = struct.pack("<IIIQ8I", 0x1269, 0xFFFFFFFF, 1, 3, 1, 3, 0, offset, 0, 0, 1, 4)
        return tdms_object(path, index, scale | {"NI_Scale[1]_Linear_Input_Source": 0})

    def test_daqmx_scaling(self, read, storage):
        raw = np.array([2, 10, -4, 20, 6, 30], "<i2").tobytes()
        objects = [self.daqmx(A, 0, "Linear"), self.daqmx(B, 2, "Linear")]
        assert values_of(read(tdms_segment(objects, raw, flags=160))) == [[2, -1, 4], [6, 11, 16]]

    def test_counts_are_never_given_as_if_they_were_scaled(self, read):
        objects = [self.daqmx(A, 0, "Linear"), self.daqmx(B, 2, "Unheard of")]
        record = read(tdms_segment(objects, bytes(12), flags=160))
        assert len(record.channels) == 1 and "g/b (the scaling" in said(record)

    def test_channels_of_different_rates_lengths_and_starts_beside_text(self, tmp_path):
        from nptdms import ChannelObject, TdmsWriter

        start = np.datetime64("2024-03-05T10:00:00")
        with TdmsWriter(str(tmp_path / "a")) as writer:
            writer.write_segment(
                [
                    ChannelObject(
                        "g",
                        "it's",
                        VALUES[0],
                        {"wf_increment": 0.01, "wf_start_offset": -1.0, "wf_start_time": start},
                    ),
                    ChannelObject("g", "notes", np.array(["one", "two"])),
                    ChannelObject(
                        "g", "slow", np.int16([5, 3]), {"wf_increment": 2.0, "wf_start_time": start + 3}
                    ),
                ]
            )
        record = read_record(tmp_path / "a")
        found = [(c.name, c.sample_rate, c.start_time, len(c)) for c in record.channels]
        assert found == [("g/it's", 100, -1, 400), ("g/slow", 0.5, 3, 2)]
        assert record.metadata["start_datetime"] == "2024-03-05T10:00:00+00:00" and "g/notes" in said(record)


class TestLvm:
    def test_decimal_commas(self, read):
        record = read(LVM_HEADER + lvm_block(VALUES).replace(".", ","))
        assert values_of(record) == VALUES.tolist() and record.channels[0].sample_rate == 200

    def test_empty_fields_and_comments(self, read):
        lines = lvm_block(VALUES[:2, :4], times=TIME[:4]).splitlines()[:10]
        lines += ["0\t1.5\t2.5\tstart, at last", "0.005\t\t3.5", "0.01\t4.5", "0.015\t5.5\t6.5"]
        record = read(LVM_HEADER + "\n".join(lines) + "\n")
        np.testing.assert_array_equal(values_of(record), [[1.5, np.nan, 4.5, 5.5], [2.5, 3.5, np.nan, 6.5]])

    @pytest.mark.parametrize(
        ("second", "missing"),
        [
            ({}, 0),
            ({"x0": 1.0}, 0),
            ({"clock": "10:00:01.004"}, 0),
            ({"x0": 1.5}, 100),
            ({"clock": "10:00:03"}, 400),
        ],
    )
    @pytest.mark.parametrize("x_column", [False, True])
    def test_several_blocks(self, read, second, missing, x_column):
        times = [TIME[:200] + x0 if x_column else None for x0 in (0, second.get("x0", 0))]
        blocks = lvm_block(VALUES[:, :200], times=times[0]) + lvm_block(
            VALUES[:, 200:], times=times[1], **second
        )
        record = read(LVM_HEADER + blocks)
        np.testing.assert_array_equal(values_of(record), np.insert(VALUES, [200] * missing, np.nan, axis=1))
        assert record.channels[0].sample_rate == 200 and bool(record.warnings) == bool(missing)

    def test_a_rounded_step_is_reported(self, read):
        assert "between 1023 and 1024.1 Hz" in said(read(LVM_HEADER + lvm_block(VALUES, step=0.000977)))

    def test_a_spectrum_is_no_time_record(self, read):
        with pytest.raises(InputError, match="not a time record"):
            read(LVM_HEADER + lvm_block(VALUES).replace("X_Dimension\tTime", "X_Dimension\tFrequency"))


class TestUff:
    @pytest.mark.parametrize("claimed", [10, 2_000_000_000])
    @pytest.mark.parametrize("binary", [None, "<f8"])
    def test_a_count_that_disagrees_with_the_data(self, read, claimed, binary):
        record = read(
            uff_set("a", "g", VALUES[0], count=claimed, binary=binary) + uff_set("b", "g", VALUES[1])
        )
        assert values_of(record) == VALUES[:2].tolist() and f"claims {claimed:,} samples" in said(record)

    def test_binary_values_that_spell_the_delimiter(self, read):
        values = np.frombuffer(b"\n    -1\n    -1\n " * 4, "<f4")
        assert values_of(read(uff_set("a", "g", values, binary="<f4"))) == [values.tolist()]

    def test_uneven_abscissae_and_titles_that_are_alike(self, read):
        record = read(uff_set("Run", "g", VALUES[0], times=TIME * 2) + uff_set("Run", "g", VALUES[1]))
        assert [(c.name, c.sample_rate) for c in record.channels] == [
            ("Run 1 +Z", 100),
            ("Run 1 +Z (2)", 200),
        ]

    @pytest.mark.parametrize("binary", [0, 1])
    def test_what_pyuff_writes(self, tmp_path, binary):
        import pyuff

        common = {"type": 58, "func_type": 1, "rsp_node": 1, "rsp_dir": 1, "ref_node": 1, "ref_dir": 1}
        common |= {"abscissa_spacing": 1, "abscissa_spec_data_type": 17, "orddenom_spec_data_type": 0}
        sets = [common | {"binary": binary, "id1": "a", "data": row, "x": TIME} for row in VALUES]
        pyuff.UFF(str(tmp_path / "a.uff")).write_sets(sets, mode="add")
        assert values_of(read_record(tmp_path / "a.uff")) == VALUES.tolist()


class TestArrays:
    @pytest.mark.parametrize("version", ["4", "5"])
    def test_matlab_vectors_beside_their_time_and_a_list_of_positions(self, tmp_path, version):
        variables = {
            "z": [1.0, 2.0, 4.0],
            "t": TIME,
            "strain": VALUES,
            "count": np.int16(VALUES[0] * 1024),
            "c": TIME * 1j,
        }
        savemat(tmp_path / "a.mat", variables, format=version)
        record = read_record(tmp_path / "a.mat")
        assert values_of(record) == [*VALUES.tolist(), (VALUES[0] * 1024).tolist()]
        assert [c.name for c in record.channels] == ["strain/ch1", "strain/ch2", "strain/ch3", "count"]
        assert {c.sample_rate for c in record.channels} == {200}
        assert "z (too short" in said(record) and "c (complex" in said(record)
        chosen = read_record(tmp_path / "a.mat", options=ReadOptions(variables=["count"]))
        assert [(c.name, c.sample_rate) for c in chosen.channels] == [("count", 200)]

    def test_an_array_of_structs_with_their_own_rates(self, tmp_path):
        fields = [(name, object) for name in ("label", "unit", "dt", "values")]
        signals = np.array([("Top", "kN", 0.01, VALUES[0]), ("Foot", "N", 0.5, VALUES[1, :50])], dtype=fields)
        savemat(tmp_path / "a.mat", {"signals": signals})
        found = [(c.name, c.unit, c.sample_rate, len(c)) for c in read_record(tmp_path / "a.mat").channels]
        assert found == [("Top", "kN", 100, 400), ("Foot", "N", 2, 50)]

    @pytest.mark.parametrize("array", [VALUES, VALUES.T, VALUES.T.copy(), VALUES.astype(">f4")])
    def test_time_runs_along_the_longer_axis(self, tmp_path, array, storage):
        np.save(tmp_path / "a.npy", array)
        assert values_of(read_record(tmp_path / "a.npy")) == VALUES.tolist()

    def test_a_doubtful_layout_is_reported_and_can_be_corrected(self, tmp_path):
        np.save(tmp_path / "a.npy", VALUES[:, :5])
        assert "--channels-in" in said(read_record(tmp_path / "a.npy"))
        assert len(read_record(tmp_path / "a.npy", options=ReadOptions(channels_in="columns")).channels) == 5

    def test_numpy_dates(self, tmp_path):
        np.savez(
            tmp_path / "a.npz",
            when=np.datetime64("2024-03-05T10:00") + np.arange(400) * np.timedelta64(5, "ms"),
            a=VALUES[0],
        )
        record = read_record(tmp_path / "a.npz")
        assert record.channels[0].sample_rate == 200 and record.metadata == {
            "start_datetime": "2024-03-05T10:00:00"
        }

    def test_hdf5_groups_with_their_own_time_and_scaling(self, tmp_path, storage):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file["fast/time"], file["slow/time"] = TIME, TIME * 4
            file["fast/a"] = np.int16([4, -9, 6, 2] * 100)
            file["slow/c"] = np.int16([4, -9, 6, 2] * 100)
            file["slow/c"].attrs.update({"scale_factor": 0.5, "add_offset": 1, "_FillValue": -9})
            file["slow/loop"] = file["slow"]
        record = read_record(tmp_path / "a.h5")
        assert [(c.name, c.sample_rate) for c in record.channels] == [("fast/a", 200), ("slow/c", 50)]
        np.testing.assert_array_equal(record.channels[1].read(0, 4), [3, np.nan, 4, 2])


class TestOthers:
    @pytest.mark.parametrize(
        ("dtype", "scale", "zero"), [("u1", 128, 128), ("i4", 2**31, 0), ("f4", 1, 0), ("f8", 1, 0)]
    )
    def test_wav_is_in_fractions_of_full_scale(self, tmp_path, dtype, scale, zero):
        wavfile.write(tmp_path / "a.wav", 8000, (np.array([-1, 0, 0.5]) * scale + zero).astype(dtype))
        assert values_of(read_record(tmp_path / "a.wav")) == [[-1, 0, 0.5]]

    @pytest.mark.parametrize(("write", "key"), [(writers.sintef_ts, "a.key"), (writers.sintef_tda, "a.txt")])
    def test_sintef_without_its_key_file(self, tmp_path, write, key):
        write(tmp_path / "a.bin")
        (tmp_path / key).unlink()
        record = read_record(tmp_path / "a.bin")
        assert values_of(record) == VALUES.tolist() and key in said(record)

    def test_the_sheet_with_the_numbers_is_found_and_another_can_be_chosen(self, tmp_path):
        import openpyxl

        book = openpyxl.Workbook()
        book.active.append(["Notes", 2024])
        for title, count in (("Short", 30), ("Long", 60)):
            sheet = book.create_sheet(title)
            for row in [
                [],
                [None, "Run 5"],
                [None, *writers.HEADINGS],
                *([None, *r] for r in writers.TABLE[:count].tolist()),
            ]:
                sheet.append(row)
        book.save(path := tmp_path / "a.xlsx")
        assert values_of(read_record(path)) == VALUES[:, :60].tolist() and "not 'Short'" in said(
            read_record(path)
        )
        assert len(read_record(path, options=ReadOptions(sheet="short")).channels[0]) == 30
        with pytest.raises(InputError, match="Did you mean 'Long'"):
            read_record(path, options=ReadOptions(sheet="Lang"))
