"""A project's raw files: adding them, finding them after a move, and copying them into the project."""

from __future__ import annotations

import glob
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.core.errors import InputError, file_errors
from engine.core.files import file_hash, replacing
from engine.core.progress import Progress
from engine.io.project import Project, RecordLink, fingerprint

_COPY_BLOCK = 1 << 22
# SINTEF's formats keep their channel names in a second file.
COMPANIONS = {".ts": ".key", ".tda": ".txt"}


class MissingRecord(InputError):
    """A linked file is not where it was. The window offers to find it."""


def with_record(project: Project, link: RecordLink) -> Project:
    """The project with this record as its current one. A file that is already there keeps its time range."""
    records = list(project.records)
    place = next((index for index, old in enumerate(records) if old.path == link.path), len(records))
    if place == len(records):
        records.append(link)
    elif records[place].fingerprint == link.fingerprint:
        records[place] = replace(records[place], options=link.options)
    else:
        records[place] = link
    return replace(project, records=tuple(records), current=place)


def locate(link: RecordLink, folder: Path | None) -> Path:
    """The linked file, or the same file in or beside the project's folder."""
    # A file that was never linked is left to its reader, which says best what is wrong with it.
    if link.path.is_file() or not link.fingerprint:
        return link.path
    for place in (folder, folder / "records", folder.parent) if folder else ():
        if _is_same(place / link.path.name, link):
            return place / link.path.name
    raise MissingRecord(
        "the project's record is no longer here",
        file=link.path,
        remedy="Find it with Relink in the window, or with: riserscope project FOLDER --relink FILE",
    )


def relinked(project: Project, moved: str | Path) -> Project:
    """The project with every missing record pointed at its match in a folder, or at or beside a file.

    Files are matched by content, so a renamed one is found and a different one of the same name is not.
    """
    moved = Path(moved).resolve()
    with file_errors(moved):
        moved.stat()
        candidates = [
            path for path in (moved if moved.is_dir() else moved.parent).iterdir() if path.is_file()
        ]
    records = []
    for link in project.records:
        nearest_first = sorted(candidates, key=lambda path: (path != moved, path.name != link.path.name))
        match = None if link.path.is_file() else next((p for p in nearest_first if _is_same(p, link)), None)
        records.append(replace(link, path=match) if match else link)
    if tuple(records) == project.records:
        raise InputError(
            "nothing here has the content of a record that the project is missing",
            file=moved,
            remedy="To use a different file, add it as a new record",
        )
    return replace(project, records=tuple(records))


def gathered(project: Project, folder: Path, progress: Progress | None = None) -> Project:
    """The project with every file that it uses copied into `folder`, so that it can be moved or zipped."""
    folder, progress = folder.resolve(), progress or Progress()

    def inside(value: Any) -> Any:
        if isinstance(value, Path) and value.is_file() and not value.resolve().is_relative_to(folder):
            return _copied(value, folder / "records", progress)
        if isinstance(value, Mapping):
            return {key: inside(item) for key, item in value.items()}
        return [inside(item) for item in value] if isinstance(value, list | tuple) else value

    setup = project.setup
    if setup.conditioning.zero_file:
        setup = setup.changed(
            conditioning=setup.conditioning.changed(zero_file=inside(setup.conditioning.zero_file))
        )
    records = tuple(
        replace(link, path=inside(locate(link, project.folder)), conditions=inside(link.conditions))
        for link in project.records
    )
    return replace(project, setup=setup, records=records, settings=inside(project.settings))


def companions_of(record: Path) -> list[Path]:
    """The other files that are part of a record."""
    suffix = COMPANIONS.get(record.suffix.lower())
    beside = record.parent.glob(f"{glob.escape(record.stem)}.*") if suffix else ()
    return [path for path in beside if path.suffix.lower() == suffix]


def _is_same(path: Path, link: RecordLink) -> bool:
    size = link.fingerprint.partition(":")[0]
    return path.is_file() and str(path.stat().st_size) == size and fingerprint(path) == link.fingerprint


def _copied(source: Path, folder: Path, progress: Progress) -> Path:
    target, number = folder / source.name, 1
    while target.exists() and file_hash(target, progress) != file_hash(source, progress):
        number += 1
        target = folder / f"{source.stem}-{number}{source.suffix}"
    with file_errors(target, writing=True):
        folder.mkdir(parents=True, exist_ok=True)
    for companion in companions_of(source):
        _copy(companion, target.with_suffix(companion.suffix), progress)
    if not target.exists():
        _copy(source, target, progress)
    return target


def _copy(source: Path, target: Path, progress: Progress) -> None:
    with file_errors(source), source.open("rb") as reader, replacing(target) as temporary:
        size = max(source.stat().st_size, 1)
        with temporary.open("wb") as writer:
            while block := reader.read(_COPY_BLOCK):
                writer.write(block)
                progress.update(reader.tell() / size, f"Copying {source.name}")
