"""SINTEF Ocean's direct-access files: .ts with its .key, and .tda with its .txt.

Each is records of equal length in 32-bit floats: one of counts, one of times, then one for each series.
"""

from __future__ import annotations

from pathlib import Path

from engine.core.errors import InputError
from engine.io import limits
from engine.io.decoding import decode_text
from engine.io.formats.catalog import sintef_counts
from engine.io.headings import split_unit
from engine.io.source import Series, Source
from engine.io.stored import StoredFile, StoredSamples, held


def read(source: Source) -> list[Series]:
    counts = sintef_counts(source.head(64), source.size)
    if not counts:
        raise InputError("this is not a SINTEF direct-access file, or it is cut off before its first series")
    length, records, is_tda = counts
    key = _key_file(source.path, (".txt", ".key") if is_tda else (".key", ".txt"))
    names = _names(key)[1 + is_tda :] if key else []
    present = source.size // (4 * length) - 2
    # A .tda is padded with stale records, and some .ts files count one record too few.
    stated = len(names) or (records - 2 if is_tda else min(present, records - 1))
    limits.check_channels(min(stated, present))
    if not names:
        expected = source.path.with_suffix(".txt" if is_tda else ".key").name
        source.warn(
            f"The names are kept in {expected}, which is not beside the file, so the channels are numbered."
        )
    elif stated > present or not records - 2 <= stated <= records - 1:
        source.warn(
            f"{key and key.name} names {stated} series, and the file holds {min(present, records - 2)}."
        )
    file, source.tabular = StoredFile.of(source), True
    series = [Series("Time", StoredSamples.evenly(file, 4 * length, "<f4", length), "s", stamps=True)]
    for place in source.progress.each(range(min(stated, present)), "Reading"):
        name, unit = split_unit(names[place]) if names else ("", None)
        series.append(
            Series(
                name, held(source, StoredSamples.evenly(file, 4 * length * (place + 2), "<f4", length)), unit
            )
        )
    return series


def _key_file(path: Path, suffixes: tuple[str, ...]) -> Path | None:
    candidates = (path.with_suffix(spelling) for suffix in suffixes for spelling in (suffix, suffix.upper()))
    return next((other for other in candidates if other.is_file() and not other.samefile(path)), None)


def _names(key: Path) -> list[str]:
    with key.open("rb") as stream:
        data = stream.read(limits.TABLE_BYTES)
    try:
        lines = [line.strip() for line in decode_text(data).text.split("\n")]
    except InputError as error:
        error.file = str(key)
        raise
    return [line for line in lines if line and not line.startswith(("**", "'")) and line.upper() != "END"]
