"""Corrections to what a reader detects. Each is a field of the import preview and a flag."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import model_validator

from engine.core.parameters import Parameters, param

FileFormat = Literal[
    "text", "excel", "tdms", "lvm", "uff", "matlab", "hdf5", "numpy", "catman", "toa5", "sintef", "wav"
]
Separator = Literal["tab", "semicolon", "bar", "comma", "space"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]
TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "d"]
UnevenTime = Literal["gaps", "resample", "ignore"]

SEPARATORS: dict[Separator, str] = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
TIME_UNITS: dict[TimeUnit, float] = {
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    "min": 60.0,
    "h": 3600.0,
    "d": 86400.0,
}
NO_TIME_COLUMN = "none"


class ReadOptions(Parameters):
    """None leaves a choice to the reader."""

    file_format: FileFormat | None = param(None, "Format", "The file's format.", blank="from its content")
    encoding: str | None = param(None, "Encoding", "Of a text file, such as utf-8 or cp1252.")
    separator: Separator | None = param(None, "Separator", "Between the columns of a text file.")
    decimal_mark: DecimalMark | None = param(None, "Decimal mark", "In numbers written as text.")
    sheet: str | None = param(
        None, "Sheet", "A workbook's sheet, by name or number.", blank="the one with most numbers"
    )
    header_rows: int | None = param(None, "Header rows", "How many rows stand above the data.", ge=0)
    names_row: int | None = param(None, "Row of names", "The row of channel names, or 0 for none.", ge=0)
    units_row: int | None = param(None, "Row of units", "The row of units, or 0 for none.", ge=0)
    channels_in: Literal["columns", "rows"] | None = param(
        None, "Channels in", "Whether each column or each row of a table or matrix is a channel."
    )
    variables: tuple[str, ...] = param(
        (), "Variables", "Read only these variables or groups of a MATLAB, HDF5, NumPy or TDMS file."
    )
    time_column: str | None = param(
        None, "Time column", "The column that holds time, by name or number from 1, or 'none'."
    )
    time_unit: TimeUnit | None = param(None, "Time unit", "Of a time column of plain numbers.")
    date_order: DateOrder | None = param(
        None, "Date order", "Of day, month and year in dates such as 01/02/24."
    )
    uneven_time: UnevenTime | None = param(
        None,
        "Uneven time",
        "For uneven time stamps: keep the values and leave gaps, resample them, or ignore the unevenness.",
    )

    @model_validator(mode="before")
    @classmethod
    def _read_spellings(cls, values: Any) -> Any:
        """A separator or decimal mark may be given as itself, and a column or sheet as a number."""
        if not isinstance(values, dict):
            return values
        signs: dict[str, dict[str, Any]] = {
            "separator": {sign: name for name, sign in SEPARATORS.items()} | {"\\t": "tab"},
            "decimal_mark": {".": "point", ",": "comma"},
        }
        values = dict(values)
        for field, value in values.items():
            if field in signs and isinstance(value, str):
                values[field] = signs[field].get(value, value)
            elif field in ("time_column", "sheet") and isinstance(value, int):
                values[field] = str(value)
        return values
