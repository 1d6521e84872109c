"""Where the program keeps what belongs to the user and not to a project."""

from __future__ import annotations

import os
from pathlib import Path

import platformdirs


def user_folder(*parts: str) -> Path:
    """A folder under the platform's place for application data, or under RISERSCOPE_HOME if that is set."""
    home = os.environ.get("RISERSCOPE_HOME") or platformdirs.user_data_dir("RiserScope", appauthor=False)
    folder = Path(home, *parts)
    folder.mkdir(parents=True, exist_ok=True)
    return folder
