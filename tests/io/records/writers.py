"""One known record in every format, written by peer libraries or from the formats' own descriptions."""

import struct

import h5py
import numpy as np

RATE = 200.0
NAMES = ["Töyning 1", "Top tension", "Acc"]
UNITS = ["µm/m", "kN", "m/s²"]
TIME = np.arange(400) / RATE
# Multiples of 1/1024 within ±1 are exact in every format, WAV and 32-bit floats too.
VALUES = np.rint(900 * np.sin(2 * np.pi * np.outer([3.0, 7.0, 11.0], TIME) + 1)) / 1024
HEADINGS = ["Time [s]", *(f"{name} [{unit}]" for name, unit in zip(NAMES, UNITS, strict=True))]
TABLE = np.column_stack([TIME, *VALUES])


def rows(table, separator=","):
    return "".join(separator.join(map(repr, row)) + "\n" for row in table.tolist())


def text(path):
    path.write_text(",".join(HEADINGS) + "\n" + rows(TABLE), encoding="utf-8")


def excel(path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in [HEADINGS, *TABLE.tolist()]:
        book.active.append(row)
    book.save(path)


def tdms(path, values=VALUES, block=100):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(str(path)) as writer:
        for start in range(0, values.shape[1], block):
            writer.write_segment(
                [
                    ChannelObject(
                        "Run",
                        name,
                        row[start : start + block],
                        {"wf_increment": 1 / RATE, "unit_string": unit},
                    )
                    for name, unit, row in zip(NAMES, UNITS, values, strict=True)
                ]
            )


def tdms_text(text, order="<"):
    return struct.pack(order + "I", len(text.encode())) + text.encode()


def tdms_object(path, index=None, properties=None, order="<"):
    """`index` is (type, count), or its bytes."""
    if isinstance(index, tuple):
        index = struct.pack(order + "IIIQ", 20, index[0], 1, index[1])
    parts = [tdms_text(path, order), index or b"\xff" * 4, struct.pack(order + "I", len(properties or {}))]
    for name, value in (properties or {}).items():
        code, layout = {str: (0x20, ""), int: (7, "I"), float: (10, "d")}[type(value)]
        packed = struct.pack(order + layout, value) if layout else tdms_text(value, order)
        parts += [tdms_text(name, order), struct.pack(order + "I", code), packed]
    return b"".join(parts)


def tdms_segment(objects, data, *, flags=0, length=None, order="<"):
    metadata = struct.pack(order + "I", len(objects)) + b"".join(objects) if objects else b""
    flags |= 8 | (6 if objects else 0) | (64 if order == ">" else 0)
    sizes = struct.pack(order + "IQQ", 4713, length or len(metadata) + len(data), len(metadata))
    return b"TDSm" + struct.pack("<I", flags) + sizes + metadata + data


def lvm_block(values, *, x0=0.0, clock="10:00:00", step=1 / RATE, times=None):
    def line(key, cells):
        return "\t".join([key, *map(str, cells)]) + "\t\n"

    count = len(values)
    header = line("Channels", [count]) + line("Samples", [values.shape[1]] * count)
    header += line("Date", ["2024/03/05"] * count) + line("Time", [clock] * count)
    header += line("Y_Unit_Label", UNITS[:count]) + line("X_Dimension", ["Time"] * count)
    header += line("X0", [x0] * count) + line("Delta_X", [step] * count) + "***End_of_Header***\n"
    header += "\t".join(["X_Value", *NAMES[:count], "Comment"]) + "\n"
    if times is not None:
        return header + rows(np.column_stack([times, *values]), "\t") + "\n"
    return header + "".join("\t" + row for row in rows(values.T, "\t").splitlines(keepends=True)) + "\n"


LVM_HEADER = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\n***End_of_Header***\t\n\t\n"


def lvm(path):
    path.write_text(LVM_HEADER + lvm_block(VALUES), encoding="cp1252", newline="\r\n")


def uff_set(name, unit, values, *, count=None, binary=None, times=None):
    """`binary` is a NumPy type such as '>f4'."""
    double = not binary or binary.endswith("8")
    header = [name, *["NONE"] * 4, f"{1:5}{0:10}{0:5}{0:10} {'NONE':10}{1:10}{3:4} {'NONE':10}{0:10}{0:4}"]
    header += [f"{4 if double else 2:10}{count or len(values):10}{int(times is None):10}"]
    header[-1] += f"{0:13.5E}{1 / RATE:13.5E}{0:13.5E}"
    for kind, label in ((17, "s"), (0, unit), (0, "NONE"), (0, "NONE")):
        header.append(f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {label:20}")
    if binary:
        data = np.asarray(values, binary).tobytes()
        start = f"    58b{1 + (binary[0] == '>'):6}{2:6}{11:12}{len(data):12}{0:6}{0:6}{0:12}{0:12}"
    else:
        fields = [f"{value:20.12E}" for value in values]
        fields = (
            fields if times is None else [f"{t:13.5E}{field}" for t, field in zip(times, fields, strict=True)]
        )
        data = "".join("".join(fields[n : n + 4]) + "\n" for n in range(0, len(fields), 4)).encode()
        start = "    58"
    return "\n".join(["    -1", start, *header, ""]).encode("cp1252") + data + b"    -1\n"


def uff(path, binary=None):
    sets = (uff_set(*each, binary=binary) for each in zip(NAMES, UNITS, VALUES, strict=True))
    path.write_bytes(b"    -1\n   151\nModel\n    -1\n" + b"".join(sets))


def uff_binary(path):
    uff(path, ">f4")


def matlab(path, compressed=True):
    from scipy.io import savemat

    run = {"data": VALUES.T, "names": np.array(NAMES, dtype=object), "units": np.array(UNITS, dtype=object)}
    with path.open("wb") as stream:
        savemat(stream, {"test": {"fs": RATE, "run": run}}, do_compression=compressed)


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:

        def add(group, name, values, kind):
            group[name] = values
            group[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return group[name].ref

        references, run = file.create_group("#refs#"), file.create_group("test/run")
        run.attrs["MATLAB_class"] = run.parent.attrs["MATLAB_class"] = np.bytes_("struct")
        add(run.parent, "fs", [[RATE]], "double")
        add(run, "data", VALUES, "double")
        for name, texts in (("names", NAMES), ("units", UNITS)):
            cells = [
                [add(references, f"{name}{n}", np.array([[ord(c)] for c in each], "u2"), "char")]
                for n, each in enumerate(texts)
            ]
            add(run, name, np.array(cells, dtype=h5py.ref_dtype), "cell")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def hdf5(path):
    with h5py.File(path, "w", track_order=True) as file:
        file["time"] = TIME
        for name, unit, values in zip(NAMES, UNITS, VALUES, strict=True):
            file.create_dataset(name, data=values, compression="gzip").attrs["units"] = unit


def hdf5_matrix(path):
    with h5py.File(path, "w") as file:
        file["data"] = VALUES.T
        file["data"].attrs.update({"sample_rate": RATE, "channel_names": NAMES, "units": UNITS})


def hdf5_table(path):
    with h5py.File(path, "w") as file:
        file["log"] = np.rec.fromarrays(TABLE.T, names=["t", "a", "b", "c"])


def npy(path):
    with path.open("wb") as stream:
        np.save(stream, TABLE)


def npz(path):
    with path.open("wb") as stream:
        np.savez_compressed(stream, t=TIME, strain=VALUES, names=NAMES, units=UNITS)


def catman(path, precision=1):
    def counted(data, code="H"):
        return struct.pack("<" + code, len(data)) + data

    channels = [("Time  1 - default sample rate", "s", TIME), *zip(NAMES, UNITS, VALUES, strict=True)]
    header = counted(b"") * 33 + struct.pack("<hi", len(channels), 0) + bytes(4 * len(channels) + 4)
    for number, (name, unit, values) in enumerate(channels):
        extended = struct.pack("<dd", 45356.5, 1000 / RATE).ljust(140, b"\0") + bytes([precision, *[0] * 7])
        header += struct.pack("<hi", number, len(values))
        header += b"".join(counted(label.encode("cp1252")) for label in (name, unit, ""))
        header += (
            struct.pack("<hhd", 0, 8, 45356.5) + counted(extended, "I") + bytes(5) + counted(b"") + bytes(4)
        )
    data = b"".join(values.astype("<f4" if precision else "<f8").tobytes() for _, _, values in channels)
    path.write_bytes(struct.pack("<hi", 5012, 6 + len(header)) + header + data)


def catman_ascii(path):
    header = "HBM_CATMAN_DATAFILE_40\n\n05.03.2024\n10:00\nCHANNELS: 4\nSEPARATOR: 59\nMAXLINES: 400\n\n"
    for cells in (
        ["Zeit 1 - Standardmessrate CH=1", *NAMES],
        ["s", *UNITS],
        ["05.03.24 10:00"] * 4,
        ["dt =5 ms"] * 4,
    ):
        header += ";".join(cells) + "\n"
    path.write_text(header + "\n" + rows(TABLE, ";").replace(".", ","), encoding="cp1252")


def toa5(path):
    header = [
        ["TOA5", "Rig", "CR6"],
        ["TIMESTAMP", "RECORD", *NAMES],
        ["TS", "RN", *UNITS],
        ["", "", *["Smp"] * 3],
    ]
    lines = [",".join(f'"{cell}"' for cell in cells) for cells in header]
    for number, (time, row) in enumerate(zip(TIME, rows(VALUES.T).splitlines(), strict=True)):
        lines.append(f'"2024-03-05 10:00:0{time:g}",{number},{row}')
    path.write_text("\r\n".join(lines) + "\r\n", encoding="utf-8", newline="")


def sintef_ts(path):
    counts = struct.pack("<ii", len(TIME), 5).ljust(4 * len(TIME), b"\0")
    path.write_bytes(counts + TABLE.T.astype("<f4").tobytes())
    path.with_suffix(".key").write_text("\n".join([*HEADINGS, "END"]), encoding="utf-8")


def sintef_tda(path):
    counts = struct.pack("<4f", len(TIME), 5, 1 / RATE, 0).ljust(4 * len(TIME), b"\0")
    path.write_bytes(counts + TABLE.T.astype("<f4").tobytes() + bytes(8 * len(TIME)))
    path.with_suffix(".txt").write_text("\n".join(["** SIMO", "Info_arr", *HEADINGS]), encoding="cp1252")


def wav(path):
    from scipy.io import wavfile

    wavfile.write(path, int(RATE), (VALUES.T * 32768).astype(np.int16))


NAMED = [text, excel, tdms, lvm, uff, uff_binary, matlab, matlab_73, hdf5, hdf5_matrix, npz, catman]
NAMED += [catman_ascii, toa5, sintef_ts, sintef_tda]
ALL = [*NAMED, hdf5_table, npy, wav]
