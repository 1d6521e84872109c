"""Where RiserScope's exports keep what their format has no place for. Stored files depend on these words."""

import json
from contextlib import suppress

from engine.io.source import Source

# The metadata, as JSON: a line above a CSV file's headings, a sheet, a MATLAB variable.
METADATA_MARK = "# RiserScope metadata: "
METADATA_SHEET = "RiserScope metadata"
METADATA_VARIABLE = "riserscope_metadata"

# UFF's own fields keep six figures of the time step, so its free lines repeat it in full.
EXACT_TIME_MARK = "RiserScope rate and start:"
ORIGIN_MARK = "RiserScope origin:"


def read_metadata(source: Source, text: str) -> None:
    """What RiserScope wrote beside the samples of an export."""
    with suppress(ValueError, RecursionError):
        metadata = json.loads(text)
        if isinstance(metadata, dict):
            source.metadata |= metadata
            return
    source.warn("The file's RiserScope metadata cannot be read, so where the record came from is unknown.")
