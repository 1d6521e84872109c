"""A project: a folder that keeps a setup, links to records, the analyses' settings and their results."""

from __future__ import annotations

import hashlib
import json
import math
import os
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from engine import __version__
from engine.core.errors import InputError, file_errors
from engine.core.files import write_text
from engine.core.record import Record
from engine.core.run_conditions import RunConditions
from engine.core.setup import Setup
from engine.io.options import ReadOptions
from engine.io.setup_file import read_setup, read_setup_text, setup_text

FORMAT = "riserscope-project"
FORMAT_VERSION = 1
RESULT_FORMAT_VERSION = 1
MANIFEST = "project.json"
SETUP = "setup.toml"

_LARGEST_MANIFEST = 1 << 27
_FINGERPRINT_BYTES = 1 << 20


@dataclass(frozen=True)
class RecordLink:
    """A raw file, which the project never alters, with how to read it and which part of it to use."""

    path: Path
    fingerprint: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    selection: Mapping[str, Any] = field(default_factory=dict)
    results: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The latest of each analysis: its "headline", and its JSON under "result"."""
    conditions: Mapping[str, Any] = field(default_factory=dict)
    """Values of `RunConditions`, where this record's run differs from the setup."""

    @classmethod
    def to(cls, path: str | Path, *, options: ReadOptions | None = None) -> RecordLink:
        corrections = options.model_dump(mode="json", exclude_defaults=True) if options else {}
        return cls(Path(path).resolve(), fingerprint(path), corrections)


@dataclass(frozen=True)
class Project:
    folder: Path | None = None
    setup: Setup = field(default_factory=Setup)
    setup_text: str = ""
    """The setup as it was last read or written, whose comments and units saving keeps."""
    records: tuple[RecordLink, ...] = ()
    current: int = 0
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Parameter values by the analysis's name: what JSON can hold, and `Path`s."""
    page: str = ""

    @property
    def record(self) -> RecordLink | None:
        return self.records[self.current] if self.records else None

    def setup_of(self, link: RecordLink | None, record: Record | None = None) -> Setup:
        """The setup as it was during a record's run, at the tow speed that was recorded with it."""
        conditions = conditions_of(link, record)
        return RunConditions.create(conditions).applied_to(self.setup) if conditions else self.setup


def conditions_of(link: RecordLink | None, record: Record | None) -> Mapping[str, Any]:
    own = link.conditions if link else {}
    speed = record.metadata.get("tow_speed_m_s") if record else None
    if isinstance(speed, int | float) and math.isfinite(speed) and not {"speed", "current"} & set(own):
        return {**own, "speed": abs(speed)}
    return own


def fingerprint(path: str | Path) -> str:
    """The size and a hash of both ends: enough to know a file again, and quick however large it is."""
    with file_errors(path), Path(path).open("rb") as stream:
        digest = hashlib.sha256(stream.read(_FINGERPRINT_BYTES))
        size = stream.seek(0, os.SEEK_END)
        stream.seek(max(size - _FINGERPRINT_BYTES, 0))
        digest.update(stream.read())
    return f"{size}:{digest.hexdigest()[:32]}"


def is_project(path: str | Path) -> bool:
    path = Path(path)
    return (path / MANIFEST).is_file() or (path.name == MANIFEST and path.is_file())


def open_project(path: str | Path) -> Project:
    """Read a project from its folder or its project.json. Nothing is written, and no record is read."""
    folder = Path(path).resolve()
    folder = folder.parent if folder.name == MANIFEST and folder.is_file() else folder
    if not is_project(folder):
        raise InputError(f"this is not a project: it has no {MANIFEST}", file=path)
    manifest = _read_manifest(folder)
    try:
        # A save that was cut short after its manifest leaves the new setup under its interim name.
        setups = (folder / Path(_interim_setup(manifest["save"])).name, folder / SETUP)
        setup_file = next((path for path in setups if path.is_file()), None)
        project = Project(
            folder=folder,
            setup=read_setup(setup_file) if setup_file else Setup(),
            setup_text=read_setup_text(setup_file) if setup_file else "",
            records=tuple(_link(entry, folder) for entry in manifest["records"]),
            current=int(manifest["current"]),
            settings={name: dict(_decoded(values, folder)) for name, values in manifest["settings"].items()},
            page=str(manifest["page"]),
        )
        if not 0 <= project.current < max(len(project.records), 1):
            raise ValueError("the current record is not one of its records")
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise _damaged(folder, f"{type(error).__name__}: {error}") from None
    return project


def save_project(project: Project, folder: str | Path) -> None:
    """Write the project. Replacing project.json is the one step that turns the old project into the new."""
    folder = Path(folder).resolve()
    if is_project(folder):
        # What cannot be read as a project of this version must not be written over either.
        _read_manifest(folder)
    elif (folder / SETUP).is_file() and read_setup_text(folder / SETUP) != project.setup_text:
        raise InputError(
            f"this folder has another {SETUP}", file=folder, remedy="Choose a new or empty folder"
        )
    with file_errors(folder / MANIFEST, writing=True):
        (folder / "results").mkdir(parents=True, exist_ok=True)
    save = secrets.token_hex(6)
    records: list[dict[str, Any]] = [
        {
            "file": _encoded(link.path, folder),
            "fingerprint": link.fingerprint,
            "options": _encoded(link.options, folder),
            "selection": _encoded(link.selection, folder),
            "results": {name: _write_result(folder, result) for name, result in link.results.items()},
        }
        | ({"conditions": _encoded(link.conditions, folder)} if link.conditions else {})
        for link in project.records
    ]
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "save": save,
        "records": records,
        "current": project.current,
        "settings": _encoded(project.settings, folder),
        "page": project.page,
    }
    text = setup_text(project.setup, original=project.setup_text, folder=folder)
    write_text(folder / _interim_setup(save), text)
    write_text(folder / MANIFEST, json.dumps(manifest, indent=1, allow_nan=False))
    with file_errors(folder / SETUP, writing=True):
        (folder / _interim_setup(save)).replace(folder / SETUP)
    kept = {name for record in records for name in record["results"].values()}
    unused = [path for path in folder.glob("results/result-*.json") if path.name not in kept]
    for path in (*unused, *folder.glob(_interim_setup("*"))):
        with suppress(OSError):
            path.unlink()


def _interim_setup(save: str) -> str:
    return f".setup-{save}.toml"


def _damaged(folder: Path, detail: str) -> InputError:
    return InputError(
        f"the project is damaged ({detail})",
        file=folder / MANIFEST,
        remedy="Its setup.toml and its records can still be opened by themselves",
    )


def _read_manifest(folder: Path) -> dict[str, Any]:
    with file_errors(folder / MANIFEST):
        if (folder / MANIFEST).stat().st_size > _LARGEST_MANIFEST:
            raise _damaged(folder, "it is far too large")
        try:
            manifest = json.loads((folder / MANIFEST).read_bytes())
        except (ValueError, RecursionError) as error:
            raise _damaged(folder, str(error)) from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError("this is not a RiserScope project", file=folder / MANIFEST)
    version = manifest.get("format_version")
    if not isinstance(version, int):
        raise _damaged(folder, "it has no format version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"this project has format version {version}, from RiserScope {manifest.get('written_by', '?')}, "
            f"and this program reads up to version {FORMAT_VERSION}",
            file=folder,
            remedy="It was left untouched. Open it with a newer RiserScope",
        )
    return manifest


def _link(entry: Mapping[str, Any], folder: Path) -> RecordLink:
    results = {}
    for analysis, name in entry["results"].items():
        # A result can be computed again, so a missing one does not stop the project from opening.
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads((folder / "results" / Path(name).name).read_bytes())
            results[analysis] = {"headline": str(stored["headline"]), "result": dict(stored["result"])}
    options, selection = (dict(_decoded(entry[key], folder)) for key in ("options", "selection"))
    conditions = dict(_decoded(entry.get("conditions", {}), folder))
    path = _decoded(entry["file"], folder)
    if not isinstance(path, Path):
        raise TypeError("a record has no file")
    return RecordLink(path, str(entry["fingerprint"]), options, selection, results, conditions)


def _write_result(folder: Path, result: Mapping[str, Any]) -> str:
    """Named by its content, so that writing it cannot disturb the project that is already there."""
    text = json.dumps({"format_version": RESULT_FORMAT_VERSION, **result}, allow_nan=False)
    name = f"result-{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    if not (folder / "results" / name).is_file():
        write_text(folder / "results" / name, text)
    return name


def _encoded(value: Any, folder: Path) -> Any:
    """A path inside the project is relative. One outside is kept both ways, as either end may move."""
    if isinstance(value, Path):
        path = value.resolve()
        if path.is_relative_to(folder):
            return {"$path": path.relative_to(folder).as_posix()}
        # Windows has no relative path between two drives.
        relative = Path(os.path.relpath(path, folder)) if path.anchor == folder.anchor else path
        return {"$path": path.as_posix(), "or": relative.as_posix()}
    if isinstance(value, Mapping):
        return {key: _encoded(item, folder) for key, item in value.items()}
    return [_encoded(item, folder) for item in value] if isinstance(value, list | tuple) else value


def _joined(folder: Path, path: str) -> str:
    return os.path.normpath(os.path.join(folder, path))  # noqa: PTH118


def _located(stored: dict[str, str], folder: Path) -> str:
    """The absolute place, unless only the relative one exists."""
    # Plain strings: both were resolved when they were saved, and a project may have 10,000 of them.
    absolute = _joined(folder, stored["$path"])
    if os.path.exists(absolute) or "or" not in stored:  # noqa: PTH110
        return absolute
    relative = _joined(folder, stored["or"])
    return relative if os.path.exists(relative) else absolute  # noqa: PTH110


def _decoded(value: Any, folder: Path) -> Any:
    if isinstance(value, dict) and "$path" in value:
        return Path(_located(value, folder))
    if isinstance(value, dict):
        return {key: _decoded(item, folder) for key, item in value.items()}
    return [_decoded(item, folder) for item in value] if isinstance(value, list) else value
