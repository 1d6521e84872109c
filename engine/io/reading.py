"""Opening a record."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from engine.core.errors import file_errors
from engine.core.progress import Progress
from engine.core.record import Record
from engine.io.options import ReadOptions


def read_record(
    path: str | Path, *, options: ReadOptions | None = None, progress: Progress | None = None
) -> Record:
    """Read comma-separated columns of numbers."""
    with file_errors(path):
        values = np.loadtxt(path, delimiter=",", ndmin=2, encoding=options.encoding if options else None)
    return Record(Record.from_array(values.T.copy()).channels, Path(path), "text")
