"""Where the frozen application keeps its compiled kernels.

The install folder may be read-only, so each user has a copy of the kernels that came with the build.
"""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs
from frozen_settings import BUILD_ID, COMPILE_INTO
from numba.core.caching import UserWideCacheLocator


@cache
def _folder() -> Path:
    if building := os.environ.get(COMPILE_INTO):
        return Path(building)
    shipped = Path(__file__).parent / "compiled"
    caches = Path(platformdirs.user_cache_dir("RiserScope", appauthor=False))
    own = caches / (shipped / BUILD_ID).read_text(encoding="ascii")
    if not own.is_dir():
        # Two programs may start at once, so the copy takes its name only when it is whole.
        with suppress(OSError):
            caches.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=caches) as scratch:
                _copy(shipped, Path(scratch, "copy")).rename(own)
    if os.access(own, os.W_OK):
        return own
    scratch = tempfile.mkdtemp(prefix="riserscope-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return _copy(shipped, Path(scratch, "copy"))


def _copy(source: Path, target: Path) -> Path:
    """Without the source's permissions."""
    for path in source.rglob("*.nb?"):
        copy = target / path.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    return target


class Locator(UserWideCacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        self._module = str(function.__module__)

    def get_cache_path(self) -> str:
        return str(_folder() / self._module)

    def get_source_stamp(self) -> str:
        """The folder belongs to one build, so nothing in it is ever stale."""
        return ""
