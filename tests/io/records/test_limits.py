"""Input past a stated limit, false headers, pickles and links out of the file."""

import io
import pickle
import struct
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from engine.core import InputError
from engine.io import limits, read_record
from tests.io.records import writers

MANY = limits.CHANNELS + 1
MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"


def wide_text(path):
    path.write_text(
        "t,"
        + ",".join(f"c{n}" for n in range(MANY))
        + "\n"
        + "".join(f"{n}" + ",1.5" * MANY + "\n" for n in range(40))
    )


def very_wide_text(path):
    path.write_text(("1.5," * 200_000 + "\n") * 10)


def wide_array(path):
    with path.open("wb") as stream:
        np.save(stream, np.zeros((MANY + 1, MANY + 9), np.int8))


def wide_tdms(path):
    objects = [writers.tdms_object(f"/'g'/'{n}'", (1, 2)) for n in range(MANY + 9)]
    path.write_bytes(writers.tdms_segment(objects, bytes(2 * len(objects))))


def wide_uff(path):
    path.write_bytes(writers.uff_set("a", "g", [1.0, 2.0]) * MANY)


def wide_hdf5(path):
    with h5py.File(path, "w") as file:
        space, kind = h5py.h5s.create_simple((2,)), h5py.h5t.NATIVE_DOUBLE
        for number in range(MANY + 9):
            h5py.h5d.create(file.id, b"c%d" % number, kind, space)


def wide_wav(path):
    path.write_bytes(
        b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, MANY, 8000, 0, MANY, 8) + b"data\1\0\0\0"
    )


def long_first_line(path):
    path.write_bytes(b"1" * 5_000_000)


def long_later_line(path):
    path.write_bytes(b"1.5,2\n" * 50_000 + b"7" * 2_000_000 + b"\n1.5,2\n")


def deep_hdf5(path):
    with h5py.File(path, "w") as file:
        file["g/" * 100 + "a"] = [1.0, 2.0]


def mat_array(kind, shape, content):
    body = (
        struct.pack("<IIII", 6, 8, kind, 0)
        + struct.pack("<IIii", 5, 8, *shape)
        + struct.pack("<HH4s", 1, 1, b"a")
    )
    return struct.pack("<II", 14, len(body + content)) + body + content


def deep_matlab(path):
    content = b""
    for _ in range(2000):
        content = mat_array(1, (1, 1), content)
    path.write_bytes(MAT_HEADER + content)


def packed_matlab(path):
    packed = zlib.compress(struct.pack("<II", 14, 3 << 30) + bytes(1 << 20))
    path.write_bytes(MAT_HEADER + struct.pack("<II", 15, len(packed)) + packed)


def false_matlab(path):
    path.write_bytes(MAT_HEADER + mat_array(6, (10**9, 10**9), struct.pack("<II2d", 9, 16, 1, 2)))


def hollow_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("a", (10**12,), "f8", chunks=(1024,))


def npy_header(shape):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": True, "shape": shape})
    return stream.getvalue()


def false_npy(path):
    path.write_bytes(npy_header((10**11, 3)) + bytes(64))


def packed_npz(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.npy", npy_header((2**28,)))
        archive.filelist[0].file_size = 2**31


def sparse_workbook(path):
    import xlsxwriter

    with xlsxwriter.Workbook(str(path)) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(1_000_000, 16_000, 2)


REFUSALS = {
    **dict.fromkeys(
        [wide_text, very_wide_text, wide_array, wide_tdms, wide_uff, wide_hdf5, wide_wav], "limit is 4,096"
    ),
    **dict.fromkeys([long_first_line, long_later_line], "line is longer"),
    **dict.fromkeys([deep_hdf5, deep_matlab], "nested more than 32"),
    **dict.fromkeys([packed_matlab, hollow_hdf5, packed_npz, sparse_workbook], "would unpack"),
    **dict.fromkeys([false_matlab, false_npy], "cut off"),
}


@pytest.mark.parametrize("write", REFUSALS, ids=lambda write: write.__name__)
def test_refused_without_allocating_what_it_claims(tmp_path, write):
    write(path := tmp_path / "record")
    # A wide file claims no more than it holds, and tracing its many small objects is slow.
    if write not in (wide_uff, wide_hdf5, wide_text):
        tracemalloc.start()
    try:
        with pytest.raises(InputError, match=REFUSALS[write]):
            read_record(path)
        assert tracemalloc.get_traced_memory()[1] < 100 << 20
    finally:
        tracemalloc.stop()


def test_the_largest_number_of_channels_is_read(read):
    record = read("".join(f"{n},{n / 8}" + ",1.5" * limits.CHANNELS + "\n" for n in range(8)))
    assert (len(record.channels), record.channels[-1].sample_rate) == (limits.CHANNELS, 8)


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", np.array([{}, 1], dtype=object))
    np.savez(tmp_path / "a.npz", settings=np.array([{}], dtype=object), strain=writers.VALUES[0])
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(InputError, match="never unpickled"):
        read_record(tmp_path / "a.npy")
    record = read_record(tmp_path / "a.npz")
    assert [channel.name for channel in record.channels] == ["strain"] and "settings" in record.warnings[0]


def test_nothing_outside_an_hdf5_file_is_read(tmp_path):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["group/private"] = np.ones(400)
    (tmp_path / "raw").write_bytes(bytes(3200))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["own"] = writers.VALUES[0]
        file["linked"] = h5py.ExternalLink(str(other), "group")
        file["soft"] = h5py.SoftLink("/linked/private")
        file.create_dataset("stored", (400,), "f8", external=[(str(tmp_path / "raw"), 0, 3200)])
        layout = h5py.VirtualLayout((400,), "f8")
        layout[:] = h5py.VirtualSource(str(other), "group/private", (400,))
        file.create_virtual_dataset("virtual", layout)
    record = read_record(tmp_path / "a.h5")
    assert [channel.name for channel in record.channels] == ["own"]
    assert "linked, soft, stored and virtual (links" in record.warnings[0]


def test_matlab_objects_are_named_and_not_read(tmp_path):
    from scipy.io.matlab import MatlabObject

    savemat(tmp_path / "a.mat", {"run": MatlabObject(np.zeros(1, [("a", "f8")]), "timeseries")})
    with pytest.raises(InputError, match=r"only run \(MATLAB objects"):
        read_record(tmp_path / "a.mat")
