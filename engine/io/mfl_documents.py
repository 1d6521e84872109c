"""The versioned JSON files that hold calibrations and inspections, as plain data."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from engine import __version__
from engine.core.errors import InputError, file_errors
from engine.core.files import write_text
from engine.io import limits
from engine.io.decoding import decode_text

Kind = Literal["calibration", "inspection"]

FORMAT_VERSIONS: dict[Kind, int] = {"calibration": 1, "inspection": 1}
_PREFIX = "riserscope-mfl-"
_MADE_BY = {"calibration": "mfl calibrate", "inspection": "mfl inspect"}


def write_document(path: Path, kind: Kind, content: Mapping[str, Any]) -> None:
    head = {"format": _PREFIX + kind, "format_version": FORMAT_VERSIONS[kind], "written_by": __version__}
    write_text(
        path, json.dumps({**head, kind: content}, indent=1, allow_nan=False, ensure_ascii=False) + "\n"
    )


def is_document(path: Path) -> bool:
    """Whether a file is JSON and not a table, whatever its name."""
    with file_errors(path), path.open("rb") as stream:
        return stream.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{")


def read_document(path: Path, kind: Kind) -> dict[str, Any]:
    remedy = f"Use a file that {_MADE_BY[kind]} wrote with --out, or that the window saved"
    with file_errors(path):
        if path.stat().st_size > limits.TABLE_BYTES or not is_document(path):
            raise InputError(f"this is not a RiserScope {kind}", remedy=remedy)
        try:
            document = json.loads(decode_text(path.read_bytes()).text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this {kind} is damaged ({error})", remedy=remedy) from None
        found = str(document.get("format"))
        if found != _PREFIX + kind:
            other = f", but a saved {found.removeprefix(_PREFIX)}" if found.startswith(_PREFIX) else ""
            raise InputError(f"this is not a RiserScope {kind}{other}", remedy=remedy)
        version = document.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSIONS[kind]:
            raise InputError(
                f"this {kind} has format version {version}, "
                f"and this program reads up to {FORMAT_VERSIONS[kind]}",
                remedy="Open it with a newer RiserScope",
            )
        if not isinstance(version, int) or not isinstance(document.get(kind), dict):
            raise InputError(f"this {kind} is damaged (its version or its content is missing)", remedy=remedy)
        return dict(document[kind])
