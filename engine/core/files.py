"""Writing a file whole or not at all, and identifying a file by its content."""

from __future__ import annotations

import errno
import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from engine.core.errors import file_errors
from engine.core.progress import Progress

_HASH_BLOCK = 1 << 22


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path to write, with the same suffix. It becomes `path` only if the block succeeds."""
    path = Path(path)
    temporary = _temporary_beside(path)
    try:
        with file_errors(path, writing=True):
            _refuse_protected(path)
            temporary.touch()
            yield temporary
            with temporary.open("rb+") as stream:
                os.fsync(stream.fileno())
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)


def check_writable(path: str | Path) -> None:
    """Refuse now what `replacing` would refuse only after long work."""
    path = Path(path)
    with file_errors(path, writing=True):
        _refuse_protected(path)
        (temporary := _temporary_beside(path)).touch()
        temporary.unlink()


def _temporary_beside(path: Path) -> Path:
    return path.parent / f".{secrets.token_hex(4)}.partial{path.suffix}"


def _refuse_protected(path: Path) -> None:
    """Renaming would get past a read-only file's protection, and on Windows finds a lock only at the end."""
    if path.exists():
        if not path.is_file():
            raise PermissionError(errno.EACCES, "it is not an ordinary file")
        if not path.stat().st_mode & 0o222:
            raise PermissionError(errno.EACCES, "it is read-only")
        path.open("rb+").close()


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode("utf-8"))


def file_stamp(status: os.stat_result) -> str:
    """Changes whenever the file does, even where a copy keeps its size and its date."""
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def file_hash(path: str | Path, progress: Progress | None = None) -> str:
    """SHA-256 of a file, remembered for as long as its stamp stays the same."""
    path = Path(path).resolve()
    with file_errors(path):
        status = path.stat()
        remembered = _hash_slot(path, file_stamp(status))
        if not remembered:
            digest = hashlib.sha256()
            with path.open("rb") as stream:
                while block := stream.read(_HASH_BLOCK):
                    digest.update(block)
                    if progress:
                        progress.update(stream.tell() / max(status.st_size, 1), "Identifying the file")
            remembered.append(digest.hexdigest())
    return remembered[0]


@lru_cache(maxsize=1024)
def _hash_slot(path: Path, stamp: str) -> list[str]:
    return []
