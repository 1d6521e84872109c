"""Which files of a folder are records, and which of them have stopped growing."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from time import monotonic

from engine.core.errors import InputError
from engine.io import campaign_folder
from engine.io.formats.catalog import RECORD_SUFFIXES
from engine.io.project_files import COMPANIONS

# Nobody expects these to be analysed, so they are passed over without a word.
_NEVER_RECORDS = re.compile(
    r".*\.(?:toml|jsonl?|md|pdf|html?|docx?|png|jpe?g|svg|py|m|key|log|ini|db|\w+_index)"
)


def natural_order(name: str) -> list[str | int]:
    """A sorting key that puts run2 before run10."""
    parts = re.split(r"(\d{1,18})", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def records_in(
    folder: Path, patterns: Sequence[str] = (), *, recursive: bool = False
) -> tuple[list[str], list[str]]:
    """The records' names below the folder, in order, and those of the files whose kind is unknown."""
    if not folder.is_dir():
        cause = "this is a file, and a batch needs a folder" if folder.exists() else "there is no such folder"
        raise InputError(cause, file=folder, remedy="Name the folder of the records, or a project")
    records, unknown = [], []
    for name in _files(folder, recursive):
        base = name.rpartition("/")[2].casefold()
        if patterns:
            if any(
                fnmatchcase(text, each.casefold()) for each in patterns for text in (base, name.casefold())
            ):
                records.append(name)
        elif base.endswith(RECORD_SUFFIXES):
            records.append(name)
        elif not _NEVER_RECORDS.fullmatch(base):
            unknown.append(name)
    return sorted(records, key=natural_order), sorted(unknown, key=natural_order)


def _files(folder: Path, recursive: bool) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"the folder cannot be listed ({error.strerror})", file=error.filename)

    for place, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if recursive and not name.startswith(".")]
        below = "".join(f"{part}/" for part in Path(place).relative_to(folder).parts)
        parts = (name.casefold().rpartition(".") for name in files)
        aside = {stem + COMPANIONS[f".{end}"] for stem, _, end in parts if f".{end}" in COMPANIONS}
        if campaign_folder.INDEX in files:
            aside.add(campaign_folder.TABLE)
        for name in files:
            if not name.startswith((".", "~$")) and name.casefold() not in aside:
                yield below + name


class Settling:
    """A file has settled once it has been seen unchanged for a while. Its own date may be another clock's."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._seen: dict[str, tuple[str, float]] = {}

    def settled(self, name: str, stamp: str) -> bool:
        if name not in self._seen or self._seen[name][0] != stamp:
            self._seen[name] = stamp, monotonic()
        return monotonic() - self._seen[name][1] >= self._seconds
