"""Reading and writing records, setups and projects."""

from engine.io.options import ReadOptions
from engine.io.preview import RECORD_SUFFIXES, preview_record
from engine.io.reading import read_record
from engine.io.setup_file import read_setup, write_setup
from engine.io.writing import EXPORT_FORMATS, write_record, write_table

__all__ = [
    "EXPORT_FORMATS",
    "RECORD_SUFFIXES",
    "ReadOptions",
    "preview_record",
    "read_record",
    "read_setup",
    "write_record",
    "write_setup",
    "write_table",
]
