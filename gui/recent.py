"""The projects and records that were opened last."""

from __future__ import annotations

import json
from pathlib import Path

from gui.preferences import settings

_MOST = 10


def recent_paths() -> list[Path]:
    """Newest first. They are not looked for, since a share that is gone can take long to say so."""
    try:
        return [Path(name) for name in json.loads(str(settings().value("recent", "[]")))]
    except (ValueError, TypeError):
        return []


def remember(path: Path) -> None:
    path = path.resolve()
    paths = [path, *(other for other in recent_paths() if other != path)]
    settings().setValue("recent", json.dumps([str(each) for each in paths[:_MOST]]))
