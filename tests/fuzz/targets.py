"""What is fuzzed, and the small valid files that the fuzzer starts from."""

import contextlib
import struct
import warnings
from unittest import mock

import numpy as np

from engine.core.errors import InputError
from tests.io.records import writers

ROWS = 12
TEXTS = [
    "Title\n# fs = 50 Hz\nTime [s];a;b\ns;kN;m\n"
    + "".join(f"0,{n:02};1.234,5;-{n},5\n" for n in range(ROWS)),
    "Date,Time,a\n" + "".join(f'01/02/2024,10:00:{n * n:02}.5 PM,"{n}"\n' for n in range(7)),
    "".join(f"{n} {n // 3 / 10} {n % 4}e-3 NaN\n" for n in range(3 * ROWS)),
    "t,a\n" + "".join(f"{n + (n * 7 % 5) / 6 + 9 * (n > 20):.3f},{n % 3}\n" for n in range(3 * ROWS)),
    'start (m),"depth\n[%]",kind\n1.5,20 %,pit\n2.5,,"weld, girth"\n',
]
DAQMX_SCALE = {"NI_Number_Of_Scales": 2, "NI_Scale[1]_Scale_Type": "Linear", "NI_Scale[1]_Linear_Slope": 0.5}
DAQMX_SCALE |= {"NI_Scale[1]_Linear_Y_Intercept": 1.0, "NI_Scale[1]_Linear_Input_Source": 0}
DAQMX_INDEX = struct.pack("<IIIQ8I", 0x1269, 0xFFFFFFFF, 1, 3, 1, 3, 0, 0, 0, 0, 1, 4)
MIXED_TYPES = [writers.tdms_object(f"/'g'/'{code}'", (code, 2)) for code in (0x44, 11, 2)]

SEEDS = {
    "text": [*(text.encode() for text in TEXTS), TEXTS[0].encode("utf-16"), writers.toa5],
    "table": [text.encode() for text in TEXTS],
    "tdms": [
        lambda path: writers.tdms(path, writers.VALUES, block=6),
        writers.tdms_segment(
            [writers.tdms_object("/'g'/'a'", DAQMX_INDEX, DAQMX_SCALE)], bytes(24), flags=160
        ),
        writers.tdms_segment(MIXED_TYPES, bytes(range(112)), flags=32),
    ],
    "lvm": [
        lambda path: path.write_bytes(
            (writers.LVM_HEADER + writers.lvm_block(writers.VALUES) * 2).encode("utf-8")
        ),
        lambda path: path.write_bytes(
            (writers.LVM_HEADER + writers.lvm_block(writers.VALUES, times=writers.TIME)).encode("utf-8")
        ),
    ],
    "uff": [writers.uff_binary, writers.uff_set("a", "g", [1, 2, 3], times=[0, 1, 2])],
    "matlab": [writers.matlab, lambda path: writers.matlab(path, compressed=False)],
    "numpy": [writers.npy, writers.npz],
    "catman": [writers.catman, writers.catman_ascii],
    "sintef": [writers.sintef_ts, writers.sintef_tda],
    "wav": [writers.wav],
    "numbers": [
        b"0,1.5,-2e-3\r\nNaN,0.000012345678901234567\n\n+7.,.5E+12\n",
        b"1;1,5;-2e-3\n;1234567890123456789e-30\n",
        b"0  1.5\t -2\n 3 4 \n",
    ],
}


def write_seeds(target, folder):
    folder.mkdir(parents=True, exist_ok=True)
    table = writers.TABLE[:ROWS]
    with mock.patch.multiple(writers, TIME=table[:, 0], VALUES=table[:, 1:].T.copy(), TABLE=table):
        for number, seed in enumerate(SEEDS[target]):
            path = folder / f"seed{number}"
            path.write_bytes(seed) if isinstance(seed, bytes) else seed(path)


def parses_as_python_does(data):
    """The compiled parser, on two columns. Two leading bytes choose the decimal sign and the separator."""
    from engine.io.text.plain_numbers import parse_numbers

    decimal, sign, text = "," if data[:1] == b"1" else ".", data[1:2].decode("latin-1"), data[2:]
    if sign not in {",", ";", " ", "\t"} - {decimal}:
        return False
    if (table := parse_numbers(text, sign, decimal, 2, text.count(b"\n") + 1)) is None:
        return False
    lines = text.decode("ascii").replace("\r\n", "\n").removesuffix("\r").split("\n")
    rows = [
        line.split(sign.strip(" ") or None) for line in lines if line.strip(" \t" if sign == " " else " ")
    ]
    expected = [[float(cell.replace(decimal, ".").strip() or "nan") for cell in row] for row in rows]
    np.testing.assert_array_equal(table.T, expected)
    return True


def exercise(target, path):
    """Read a file and all its samples. Returns whether it was accepted."""
    from engine.io.reading import read_record
    from engine.io.tables import read_table

    if target == "numbers":
        return parses_as_python_does(path.read_bytes())
    with warnings.catch_warnings(action="error"), contextlib.suppress(InputError):
        if target == "table":
            table = read_table(path)
            assert all(len(column.values) == len(table) for column in table.columns)
            return True
        for channel in read_record(path).channels:
            assert len(channel) <= 1_000_000 + 300 * path.stat().st_size
            with np.errstate(invalid="ignore", over="ignore"):
                assert channel.read().shape == (len(channel),)
            assert channel.name and np.isfinite(channel.start_time) and (channel.sample_rate or 1) > 0
        return True
    return False
