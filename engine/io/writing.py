"""Saving a record or a table, in the format that the file's extension names."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

from engine.core.dimensions import UnitSystem
from engine.core.errors import InputError, listing
from engine.core.files import replacing
from engine.core.presentation import Table
from engine.core.progress import Progress
from engine.core.record import Record
from engine.io.export.cells import cells_of


@dataclass(frozen=True)
class ExportFormat:
    name: str
    suffix: str


_WRITERS = {
    ExportFormat("CSV", ".csv"): "csv_file",
    ExportFormat("Excel", ".xlsx"): "excel_file",
    ExportFormat("HDF5", ".h5"): "hdf5_file",
    ExportFormat("MATLAB", ".mat"): "matlab_file",
    ExportFormat("Universal File Format", ".uff"): "uff_file",
}
_OTHER_SUFFIXES = {".txt": ".csv", ".hdf5": ".h5", ".hdf": ".h5", ".unv": ".uff"}
EXPORT_FORMATS = tuple(_WRITERS)


def export_format(path: str | Path) -> ExportFormat:
    """The format that a file name asks for. Call it before long work, to refuse a wrong name early."""
    suffix = Path(path).suffix.lower()
    for candidate in EXPORT_FORMATS:
        if candidate.suffix == _OTHER_SUFFIXES.get(suffix, suffix):
            return candidate
    raise InputError(
        f"'{suffix}' is not a format that can be written" if suffix else "the name has no extension",
        file=path,
        remedy=f"The formats are {listing(candidate.suffix for candidate in EXPORT_FORMATS)}",
    )


def write_record(record: Record, path: str | Path, *, progress: Progress | None = None) -> None:
    """Write the file whole or not at all. `read_record` reads it back."""
    writer = _writer(path)
    if not record.channels:
        raise InputError("there are no channels to write", file=path)
    with replacing(path) as temporary:
        writer.write_record(record, temporary, progress or Progress())


def write_table(table: Table, path: str | Path, *, units: UnitSystem = "si") -> None:
    """Write the numbers in full precision, in the units that the table is shown in."""
    writer = _writer(path)
    if not table.columns:
        raise InputError("the table is empty", file=path)
    with replacing(path) as temporary:
        writer.write_table(cells_of(table, units), temporary)


def _writer(path: str | Path) -> ModuleType:
    return import_module(f"engine.io.export.{_WRITERS[export_format(path)]}")
