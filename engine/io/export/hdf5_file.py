"""HDF5: RiserScope's own record format (docs/record-format.md), and tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from engine.core.progress import Progress
from engine.core.record import Channel, Record
from engine.io.export.blocks import blocks_of, metadata_json
from engine.io.export.cells import TableCells
from engine.io.formats.native import FORMAT_NAME, FORMAT_VERSION
from engine.io.headings import unique_names

_LONGEST_CHUNK = 1 << 15
_SAMPLES_AT_ONCE = 1 << 21


def start_record(file: h5py.File, metadata: Mapping[str, Any]) -> None:
    file.attrs["format"] = FORMAT_NAME
    file.attrs["format_version"] = FORMAT_VERSION
    file.attrs["metadata"] = metadata_json(metadata)


def add_block(file: h5py.File, channels: Sequence[Channel], *, chunk: int) -> h5py.Dataset:
    """Describe channels that share a time base. Returns their samples: empty, and free to grow on axis 1."""
    group = file.create_group(f"block{len(file) + 1}")
    group.attrs["sample_rate_hz"] = float(channels[0].sample_rate or np.nan)
    group.attrs["start_time_s"] = float(channels[0].start_time)
    _add_texts(group, "names", [channel.name for channel in channels])
    _add_texts(group, "units", [channel.unit or "" for channel in channels])
    rows = len(channels)
    return group.create_dataset(
        "samples", (rows, 0), np.float64, maxshape=(rows, None), chunks=(1, chunk), fillvalue=np.nan
    )


def write_record(record: Record, path: Path, progress: Progress) -> None:
    total, done = max(sum(len(channel) for channel in record.channels), 1), 0
    with h5py.File(path, "w", locking=False) as file:
        start_record(file, record.metadata)
        for block in blocks_of(record):
            # Chunks of equal length leave next to no unused space in the last one.
            chunks = block.length // _LONGEST_CHUNK + 1
            samples = add_block(file, block.channels, chunk=block.length // chunks + 1)
            samples.resize(block.length, axis=1)
            for row, channel in enumerate(block.channels):
                for start in range(0, block.length, _SAMPLES_AT_ONCE):
                    progress.update(done / total, "Writing")
                    values = channel.read(start, start + _SAMPLES_AT_ONCE)
                    samples[row, start : start + len(values)] = values
                    done += len(values)


def write_table(table: TableCells, path: Path) -> None:
    names = unique_names(column.label.replace("/", "∕").strip(".\0") or "column" for column in table.columns)
    with h5py.File(path, "w", locking=False, track_order=True) as file:
        file.attrs["title"] = _storable(table.title)
        for name, column in zip(names, table.columns, strict=True):
            if column.numeric:
                file[name] = column.numbers()
            else:
                _add_texts(file, name, column.texts())
            file[name].attrs["unit"] = column.unit or ""


def _add_texts(group: h5py.Group, name: str, texts: Sequence[str]) -> None:
    group.create_dataset(name, data=np.array(list(map(_storable, texts)), dtype=h5py.string_dtype()))


def _storable(text: str) -> str:
    return text.replace("\0", " ").encode("utf-8", "replace").decode("utf-8")
