"""Opening a record, in whichever format its content shows it to be."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from engine.core.errors import InputError, file_errors
from engine.core.progress import Progress
from engine.core.record import Record
from engine.io.channels import channels_from
from engine.io.formats.catalog import FORMATS, detect_format, reader_of
from engine.io.options import NO_TIME_COLUMN, ReadOptions
from engine.io.source import Source


def read_record(
    path: str | Path, *, options: ReadOptions | None = None, progress: Progress | None = None
) -> Record:
    """Read a record, or raise `InputError`. The samples of a large binary file stay on disk until used."""
    with file_errors(path):
        source = open_source(path, options, progress)
        record = read_source(source)
    if not source.guessed_first_column:
        return record
    untimed = source.options.changed(time_column=NO_TIME_COLUMN)
    return replace(record, with_first_column=partial(read_record, path, options=untimed))


def open_source(path: str | Path, options: ReadOptions | None, progress: Progress | None = None) -> Source:
    path = Path(path)
    if path.exists() and not path.is_file():
        raise InputError(
            "this is a folder, not a file" if path.is_dir() else "this is a pipe or a device, not a file",
            remedy="Name a file inside it" if path.is_dir() else "Save the data to a file first",
        )
    return Source(path, path.stat().st_size, options or ReadOptions(), progress or Progress())


def read_source(source: Source) -> Record:
    source.progress.update(0.0, "Reading")
    name = source.options.file_format or detect_format(source)
    source.detected["file_format"], source.format = name, FORMATS[name].title
    try:
        # Damaged 32-bit floats may be signalling NaNs, which NumPy warns of as it widens them.
        with np.errstate(invalid="ignore"):
            channels = channels_from(reader_of(name)(source), source)
    except MemoryError:
        raise InputError(
            "there is not enough memory to read the file", remedy="Save it as HDF5 or TDMS, or in parts"
        ) from None
    source.warn(*(f"Left out: {omission}." for omission in source.omissions()))
    source.progress.update(1.0, "Reading")
    return Record(
        channels, source.path, source.format, tuple(dict.fromkeys(source.warnings)), source.metadata
    )
