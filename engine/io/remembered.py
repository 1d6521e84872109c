"""Import corrections, remembered by the shape of the file that they were made for."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from engine.core.errors import InputError
from engine.core.files import write_text
from engine.core.folders import user_folder
from engine.io.options import ReadOptions

FORMAT_VERSION = 1


def _file() -> Path:
    return user_folder() / "import-options.json"


def _stored() -> dict[str, Any]:
    try:
        return dict(json.loads(_file().read_bytes())["shapes"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def remembered_options(path: Path) -> ReadOptions | None:
    """What the user last corrected for a file of this one's shape."""
    from engine.io.preview import preview_record

    try:
        corrections = (shapes := _stored()) and shapes.get(preview_record(path).shape)
        return ReadOptions.create(corrections) if corrections else None
    except InputError:
        return None


def remember_options(shape: str, options: ReadOptions) -> None:
    """Options that correct nothing forget the shape."""
    shapes = _stored() | {shape: options.model_dump(mode="json", exclude_defaults=True)}
    kept = {key: corrections for key, corrections in shapes.items() if corrections}
    write_text(_file(), json.dumps({"format_version": FORMAT_VERSION, "shapes": kept}, indent=1))
