"""Which reader a file needs, judged by its content. Readers load on first use."""

from __future__ import annotations

import re
import struct
import zipfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from engine.core.errors import InputError
from engine.io.decoding import detect_encoding, looks_binary
from engine.io.options import FileFormat
from engine.io.source import Series, Source

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEAD_BYTES = 8192


class Format(NamedTuple):
    title: str
    reader: str
    suffixes: tuple[str, ...]
    """For file dialogs only."""


FORMATS: dict[FileFormat, Format] = {
    "text": Format("Delimited text", "delimited.read", (".csv", ".txt", ".tsv", ".dat", ".asc")),
    "excel": Format("Excel", "workbook.read", (".xlsx", ".xlsm", ".xls")),
    "tdms": Format("NI TDMS", "tdms.read", (".tdms",)),
    "lvm": Format("NI LVM", "lvm.read", (".lvm",)),
    "uff": Format("Universal File Format", "uff.read", (".uff", ".unv")),
    "matlab": Format("MATLAB", "matlab.read", (".mat",)),
    "hdf5": Format("HDF5", "hdf5.read", (".h5", ".hdf5", ".hdf", ".nc")),
    "numpy": Format("NumPy", "numpy_file.read", (".npy", ".npz")),
    "catman": Format("HBK catman", "catman.read", (".bin", ".asc")),
    "toa5": Format("Campbell TOA5", "delimited.read_toa5", (".dat",)),
    "sintef": Format("SINTEF direct access", "sintef.read", (".ts", ".tda")),
    "wav": Format("WAV", "wav.read", (".wav",)),
}
RECORD_SUFFIXES = tuple(dict.fromkeys(suffix for each in FORMATS.values() for suffix in each.suffixes))
"""For file dialogs. A file with any other extension opens just as well."""
_SIGNATURES: dict[bytes, FileFormat] = {
    rb"TDSm": "tdms",
    rb"\x93NUMPY": "numpy",
    rb"(?:RIFF|RIFX|RF64)....WAVE": "wav",
    rb"MATLAB.{118}(?:\x00[\x01\x02]IM|[\x01\x02]\x00MI)": "matlab",
    rb"(?:|.{512}|.{1024}|.{2048}|.{4096})" + re.escape(HDF5_SIGNATURE): "hdf5",
    rb"\xd0\xcf\x11\xe0": "excel",
    rb"\s*    -1 *\r?\n +\d+(?:b|\s*\n)": "uff",
}
_TEXT_SIGNATURES: dict[str, FileFormat] = {
    r"LabVIEW Measurement": "lvm",
    r'"?TOA5"?[,;\t]': "toa5",
    r"HBM_CATMAN_DATAFILE": "catman",
}
_REFUSALS = {
    rb"TDSh": ("this is the index of a TDMS file, and holds no data", "Open the .tdms file beside it"),
    rb"\x80[\x02-\x05][\x95(c}\]]": (
        "this is a Python pickle, which is never opened",
        "Save it as .npz or CSV",
    ),
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": (
        "this is a compressed archive",
        "Unpack it first",
    ),
    rb'"TOB[123]"': ("this is a binary Campbell table", "Convert it to TOA5 with CardConvert"),
    rb"%PDF-": ("this is a PDF document, not a record", None),
    rb"\x89PNG|\xff\xd8\xff": ("this is a picture, not a record", None),
    rb'(?i)(?:\xef\xbb\xbf)?\s*(?:<\?xml|<!doctype|<html|\{\s*")': (
        "this is an XML, HTML or JSON document, not a record",
        "Export the data as CSV",
    ),
}


def reader_of(name: FileFormat) -> Callable[[Source], list[Series]]:
    module, function = FORMATS[name].reader.split(".")
    return getattr(import_module(f"engine.io.formats.{module}"), function)


def detect_format(source: Source) -> FileFormat:
    head = source.head(_HEAD_BYTES)
    if not head:
        raise InputError("the file is empty")
    for signature, name in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    if head.startswith(b"PK\x03\x04"):
        return _archive_format(source)
    for signature, (cause, remedy) in _REFUSALS.items():
        if re.match(signature, head):
            raise InputError(cause, remedy=remedy)
    if binary := _unsigned_format(head, source.size):
        return binary
    text = head.decode(detect_encoding(head, source.options.encoding).name, "replace").lstrip("\ufeff")
    if looks_binary(text):
        raise InputError(
            "the file is not in a format that can be read",
            remedy="Export it from the program that made it as CSV, TDMS, MATLAB, UFF or HDF5",
        )
    if source.path.suffix.lower() in (".key", ".txt") and not re.search(r"(?m)^\s*[-+.\d]", text):
        for data in filter(Path.is_file, map(source.path.with_suffix, (".ts", ".tda"))):
            raise InputError(
                f"this holds only the names of the series in {data.name}", remedy="Open that file"
            )
    return next((name for start, name in _TEXT_SIGNATURES.items() if re.match(start, text)), "text")


def _archive_format(source: Source) -> FileFormat:
    try:
        with zipfile.ZipFile(source.path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError("this workbook or archive is damaged or cut off", remedy="Copy it again") from None
    if "xl/workbook.xml" in names:
        return "excel"
    if any(name.endswith(".npy") for name in names):
        return "numpy"
    raise InputError(
        "this is an archive, but not an .xlsx workbook or a NumPy file",
        remedy="Unpack it, or save the sheet as .xlsx or CSV",
    )


def _unsigned_format(head: bytes, size: int) -> FileFormat | None:
    """Binary formats that start with no signature, only with numbers that must make sense."""
    if len(head) < 24 or b"\0" not in head[:24]:
        return None
    version, data_offset = struct.unpack_from("<hi", head)
    if 5009 <= version <= 5020 and data_offset > 64:
        return "catman"
    for order in "<>":
        kind, _, _, imaginary, name_length = struct.unpack_from(order + "5I", head)
        named = 1 < name_length < 256 and re.fullmatch(rb"[A-Za-z][ -~]*\0+", head[20 : 20 + name_length])
        if kind % 1000 < 53 and kind // 1000 == "<>".index(order) and imaginary < 2 and named:
            return "matlab"
    return "sintef" if sintef_counts(head, size) else None


def sintef_counts(head: bytes, size: int) -> tuple[int, int, bool] | None:
    """Samples, records, and whether the file is a .tda, which writes these counts as floats."""
    for code in "if" if len(head) >= 8 else "":
        samples, records = struct.unpack_from(f"<2{code}", head)
        if 2 <= samples <= size / 12 and 2 <= records < 1 << 20 and samples % 1 == records % 1 == 0:
            padding = head[16 : min(4 * int(samples), 64)]
            if not any(padding):
                return int(samples), int(records), code == "f"
    return None
