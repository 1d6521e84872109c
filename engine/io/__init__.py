"""Reading and writing records, setups and projects."""

from engine.io.options import ReadOptions
from engine.io.reading import read_record
from engine.io.setup_file import read_setup, write_setup

__all__ = ["ReadOptions", "read_record", "read_setup", "write_setup"]
