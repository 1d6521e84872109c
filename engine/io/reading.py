"""Opening a record."""

from __future__ import annotations

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.core.errors import file_errors
from engine.core.progress import Progress
from engine.core.record import Channel, Record
from engine.io.headings import METADATA_MARK, split_unit
from engine.io.options import ReadOptions


def read_record(
    path: str | Path, *, options: ReadOptions | None = None, progress: Progress | None = None
) -> Record:
    """Read RiserScope's HDF5, or comma-separated columns of numbers."""
    path = Path(path)
    with file_errors(path):
        if path.read_bytes()[:4] == b"\x89HDF":
            import h5py

            from engine.io.formats import native

            with h5py.File(path) as file:
                return replace(native.read(file), path=path)
        lines = path.read_text("utf-8-sig").splitlines()
    metadata = json.loads(lines.pop(0)[len(METADATA_MARK) :]) if lines[0].startswith(METADATA_MARK) else {}
    headings = next(csv.reader([lines.pop(0)])) if lines[0][0] not in "-+.0123456789" else []
    values = np.loadtxt(lines, delimiter=",", ndmin=2).T.copy()
    names = [split_unit(h) for h in headings] or [(f"ch{n + 1}", None) for n in range(len(values))]
    timed = names[0][0].lower() in ("t", "time", "time_s")
    rate = float(f"{(values.shape[1] - 1) / (values[0, -1] - values[0, 0]):.12g}") if timed else None
    start = float(values[0, 0]) if timed else 0.0
    channels = [
        Channel(name, row, unit, rate, start) for (name, unit), row in zip(names, values, strict=True)
    ]
    return Record(tuple(channels[timed:]), path, "text", metadata=metadata)
