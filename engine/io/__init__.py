"""Reading and writing records, setups and tables."""

from engine.io.formats.catalog import RECORD_SUFFIXES as RECORD_SUFFIXES
from engine.io.options import ReadOptions
from engine.io.reading import read_record
from engine.io.setup_file import read_setup, write_setup
from engine.io.writing import EXPORT_FORMATS as EXPORT_FORMATS
from engine.io.writing import write_record, write_table

__all__ = ["ReadOptions", "read_record", "read_setup", "write_record", "write_setup", "write_table"]
