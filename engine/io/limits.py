"""The stated limits on files. Past them a file is refused before the memory is asked for."""

from __future__ import annotations

from engine.core.errors import InputError

CHANNELS = 4096
COLUMNS = 2 * CHANNELS + 2
"""Of a table, in which each channel may have its own time."""
LINE_LENGTH = 1 << 20
"""Characters."""
HEADER_LINES = 10_000
NESTING = 32
"""Levels of groups, structs and cells."""
OBJECTS = 50_000
"""Groups, variables and data sets in one file."""
UNPACKED_BYTES = 4 << 30
"""Of a file that has to be read into memory whole."""
PACKING_RATIO = 200
"""How many times its own size a file may unpack to, beyond the first `FREE_BYTES`."""
FREE_BYTES = 256 << 20
TABLE_BYTES = 64 << 20
"""Of a table or a setup, as opposed to a record."""
IN_MEMORY_BYTES = 64 << 20
"""Larger records stay on disk, where their format allows it."""


def check_channels(count: int) -> None:
    if count > CHANNELS:
        raise InputError(
            f"the file has {count:,} channels or more, and the limit is {CHANNELS:,}",
            remedy="If each row is a channel, say so with --channels-in rows; otherwise split the file",
        )


def check_columns(count: int) -> None:
    if count > COLUMNS:
        check_channels(count)


def check_nesting(depth: int) -> None:
    if depth > NESTING:
        raise InputError(
            f"the data are nested more than {NESTING} levels deep", remedy="Save them in a flatter form"
        )


def check_objects(count: int) -> None:
    if count > OBJECTS:
        raise InputError(
            f"the file holds more than {OBJECTS:,} objects", remedy="Save the time series on their own"
        )


def unpacked_limit(file_size: int, *, in_memory: bool = True) -> int:
    limit = max(FREE_BYTES, PACKING_RATIO * file_size)
    return min(limit, UNPACKED_BYTES) if in_memory else limit


def check_unpacked(size: int, file_size: int, *, in_memory: bool = True) -> None:
    limit = unpacked_limit(file_size, in_memory=in_memory)
    if size > limit:
        raise InputError(
            f"the file would unpack to {size / 2**20:,.0f} MB or more, and the limit for a file of its size "
            f"and kind is {limit / 2**20:,.0f} MB",
            remedy="It may be damaged. If it is not, save it as uncompressed HDF5 or TDMS, or in parts",
        )
