"""MATLAB version 5 files, which MATLAB, Octave and SciPy all load."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.core.record import Record
from engine.io.export.blocks import metadata_json
from engine.io.export.cells import TableCells
from engine.io.marks import METADATA_VARIABLE

_LARGEST_VARIABLE = 2**31 - 4096
_LONGEST_NAME = 56


def write_record(record: Record, path: Path, progress: Progress) -> None:
    """A struct for each channel, written one at a time so that only one is ever in memory."""
    if 8 * max(len(channel) for channel in record.channels) > _LARGEST_VARIABLE:
        raise InputError(
            "a channel is larger than the 2 GB that a MAT file's variable holds",
            remedy="Write HDF5 (.h5), which MATLAB reads too",
        )
    names = _identifiers([channel.name for channel in record.channels], taken={METADATA_VARIABLE})
    with path.open("wb") as stream:
        for name, channel in progress.each(list(zip(names, record.channels, strict=True)), "Writing"):
            fields = {
                "name": channel.name,
                "unit": channel.unit or "",
                "sample_rate_hz": float(channel.sample_rate or np.nan),
                "start_time_s": float(channel.start_time),
                "values": channel.read(),
            }
            savemat(stream, {name: fields}, oned_as="column")
        savemat(stream, {METADATA_VARIABLE: metadata_json(record.metadata)})


def write_table(table: TableCells, path: Path) -> None:
    """A variable for each column, with their headings and units in cell arrays."""
    variables: dict[str, Any] = {
        "table_title": table.title,
        "table_headings": np.array([column.label for column in table.columns], dtype=object),
        "table_units": np.array([column.unit or "" for column in table.columns], dtype=object),
    }
    names = _identifiers([column.label for column in table.columns], taken=set(variables))
    for name, column in zip(names, table.columns, strict=True):
        variables[name] = column.numbers() if column.numeric else np.array(column.texts(), dtype=object)
    with path.open("wb") as stream:
        savemat(stream, variables, oned_as="column")


def _identifiers(names: list[str], *, taken: set[str]) -> list[str]:
    result = []
    for name in names:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode("ascii")
        stem = re.sub(r"\W+", "_", plain).strip("_")[:_LONGEST_NAME]
        candidate = stem = stem if stem[:1].isalpha() else f"x{stem}"
        number = 1
        while candidate in taken:
            number += 1
            candidate = f"{stem}_{number}"
        taken.add(candidate)
        result.append(candidate)
    return result
