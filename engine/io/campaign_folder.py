"""The folder of a batch's results: a JSON file for each run, and an index with a line for each."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from engine import __version__
from engine.core.errors import InputError, file_errors
from engine.core.files import replacing, write_text

FORMAT = "riserscope-campaign"
FORMAT_VERSION = 1
INDEX = "campaign.jsonl"
TABLE = "campaign.csv"
RUNS = "runs"

Status = Literal["ok", "failed", "waiting"]


@dataclass(frozen=True, slots=True)
class Run:
    """A line of the index."""

    name: str
    """The file's name below the folder. A file that is several runs has a number after it."""
    file: str
    path: str
    status: Status
    error: str = ""
    recipe: str = ""
    """A hash of all that decided its results, but the record's content."""
    state: str = ""
    """The record's size and date."""
    link: Mapping[str, Any] = field(default_factory=dict)
    """Its "options", "selection" and "conditions", where it has any."""
    values: Mapping[str, float] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    extras: Mapping[str, float | str] = field(default_factory=dict)
    """The run sheet's other columns."""
    faults: Mapping[str, str] = field(default_factory=dict)
    """The status of each sensor that was not sound, by its name."""
    done: tuple[str, ...] = ()
    """The analyses that gave a result."""


@dataclass(frozen=True)
class Campaign:
    folder: Path
    analyses: tuple[str, ...]
    runs: tuple[Run, ...]
    riser: Mapping[str, Any] = field(default_factory=dict)
    """Its "name", "length" and "datum"."""
    warnings: tuple[str, ...] = ()
    written_in: Path | None = None
    """Where the folder was when the index was written."""

    def located(self, path: str) -> Path:
        """A file that the index names: where it was, or where it is if it has moved with the results."""
        if self.written_in and self.written_in != self.folder:
            # Windows has no relative path between two drives.
            with suppress(ValueError):
                moved = Path(os.path.normpath(self.folder / os.path.relpath(path, self.written_in)))
                if moved.is_file():
                    return moved
        return Path(path)


def is_campaign(folder: Path) -> bool:
    return (folder / INDEX).is_file()


def prepare(folder: Path) -> None:
    """Make the folder, unless that would overwrite what is not ours or what a newer program wrote."""
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, and the results need a folder", file=folder)
    if is_campaign(folder):
        with file_errors(folder / INDEX), (folder / INDEX).open("rb") as stream, suppress(ValueError):
            _check_version(json.loads(stream.readline()), folder)
    elif (folder / TABLE).exists():
        raise InputError(f"this folder has another {TABLE}", file=folder, remedy="Choose a new or empty one")
    with file_errors(folder / INDEX, writing=True):
        (folder / RUNS).mkdir(parents=True, exist_ok=True)


def write_index(campaign: Campaign) -> None:
    head = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "folder": campaign.folder.as_posix(),
        "analyses": campaign.analyses,
        "riser": campaign.riser,
        "warnings": campaign.warnings,
    }
    rows = ({name: getattr(run, name) for name in Run.__slots__} for run in campaign.runs)
    with replacing(campaign.folder / INDEX) as temporary, temporary.open("w", encoding="utf-8") as stream:
        stream.write(json.dumps(head) + "\n")
        stream.writelines(json.dumps(row, allow_nan=False) + "\n" for row in rows)


def read_index(folder: str | Path) -> Campaign:
    folder = Path(folder).resolve()
    if not is_campaign(folder):
        raise InputError(
            "there are no results of a batch here",
            file=folder,
            remedy="Name the folder that batch --out wrote",
        )
    with file_errors(folder / INDEX), (folder / INDEX).open("rb") as stream:
        try:
            _check_version(head := json.loads(stream.readline()), folder)
            runs = tuple(_runs(stream))
            analyses, warnings = (tuple(map(str, head[key])) for key in ("analyses", "warnings"))
            return Campaign(folder, analyses, runs, dict(head["riser"]), warnings, Path(head["folder"]))
        except (KeyError, TypeError, ValueError, RecursionError) as error:
            raise InputError(
                f"the index is damaged ({error})", remedy="Run the batch again: it keeps the finished runs"
            ) from None


def write_run(folder: Path, name: str, document: Mapping[str, Any]) -> None:
    whole = {"format": f"{FORMAT}-run", "format_version": FORMAT_VERSION, **document, "name": name}
    write_text(_run_file(folder, name), json.dumps(whole, allow_nan=False))


def read_run(folder: Path, name: str) -> dict[str, Any] | None:
    """Its "sha256", "stamp" and "parts", or None where the file is missing or damaged."""
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        document = json.loads(_run_file(folder, name).read_bytes())
        _check_version(document, folder)
        if all(isinstance(part["recipe"], str) for part in dict(document["parts"]).values()):
            return {key: document[key] for key in ("sha256", "stamp", "parts")}
    return None


def _runs(lines: Iterable[bytes]) -> Iterable[Run]:
    for line in lines:
        row = json.loads(line)
        row["done"] = tuple(row["done"])
        yield Run(*(row[name] for name in Run.__slots__))


def _run_file(folder: Path, name: str) -> Path:
    """The hash keeps names apart that differ only in case, or in signs that a disk does not allow."""
    readable = re.sub(r"[^\w-]+", "_", name)[-50:]
    digest = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:10]
    return folder / RUNS / f"{readable}-{digest}.json"


def _check_version(head: Any, folder: Path) -> None:
    version = head.get("format_version") if isinstance(head, dict) else None
    if not isinstance(version, int):
        raise ValueError("it has no format version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"these results have format version {version}, and this program reads up to {FORMAT_VERSION}",
            file=folder,
            remedy="They were left untouched. Open them with a newer RiserScope",
        )
