"""A file for HDF5 to write through, which is whole on disk at every moment.

HDF5 updates its index in place and in no safe order, so a kill or a full disk during a flush can ruin all
that was recorded. Here its writes wait in memory, and `commit` applies them so that nothing on disk ever
points to what is not there yet. That holds for appending to chunked data sets in HDF5's earliest format.
"""

from __future__ import annotations

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_NODE_SIGNATURE = b"TREE"
_NODE_LEVEL = 5


class OrderedFile:
    def __init__(self, path: Path) -> None:
        self._file = path.open("xb+", buffering=0)
        self._waiting: dict[int, bytes] = {}
        self._nodes: set[int] = set()
        self._headers: set[int] = set()
        self._place = self._size = self._stored_size = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._place, os.SEEK_END: self._size}[whence]
        return self._place

    def tell(self) -> int:
        return self._place

    def write(self, data: Any) -> int:
        data = bytes(data)
        earlier = self._waiting.pop(self._place, b"")
        self._waiting[self._place] = data + earlier[len(data) :]
        self._place += len(data)
        self._size = max(self._size, self._place)
        return len(data)

    def read(self, size: int) -> bytes:
        start, self._place = self._place, self._place + size
        self._file.seek(start)
        data = bytearray(self._file.read(size).ljust(size, b"\0"))
        for offset, piece in self._waiting.items():
            first, after = max(offset, start), min(offset + len(piece), start + size)
            if first < after:
                data[first - start : after - start] = piece[first - offset : after - offset]
        return bytes(data)

    def truncate(self, size: int) -> int:
        self._size = size
        return size

    def flush(self) -> None:
        """HDF5 calls this, but only `commit` writes."""

    def note_headers(self) -> None:
        """Call once the objects exist and before they hold data: what is waiting is then their headers."""
        self._headers = set(self._waiting)

    def commit(self) -> None:
        """New data and index nodes; the file's length; old nodes, parents first; the data sets' sizes."""
        waiting, self._waiting = self._waiting, {}
        nodes = [at for at in waiting if at in self._nodes]
        late = {*nodes, *self._headers}
        self._store_together([(at, waiting[at]) for at in sorted(waiting) if at not in late])
        if self._size > self._stored_size:
            self._stored_size = self._file.truncate(self._size)
        superblock, headers = [0] * (0 in waiting), [at for at in waiting if at and at in self._headers]
        for at in (*superblock, *sorted(nodes, key=lambda at: -waiting[at][_NODE_LEVEL]), *headers):
            self._store(at, waiting[at])
        self._nodes.update(at for at, data in waiting.items() if data.startswith(_NODE_SIGNATURE))

    def move(self, temporary: Path, names: Iterable[Path]) -> Path:
        """Give the file the first of these names that is free. Windows cannot rename an open file."""
        self._file.close()
        path = next(name for name in names if _renamed(temporary, name))
        self._file = io.FileIO(path, "r+")
        return path

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _store_together(self, pieces: list[tuple[int, bytes]]) -> None:
        """Neighbours go in one call, as each call has to wait for the interpreter afterwards."""
        start, end, run = 0, -1, list[bytes]()
        for at, data in (*pieces, (-2, b"")):
            if at != end:
                self._store(start, b"".join(run))
                start, run = at, []
            run.append(data)
            end = at + len(data)

    def _store(self, at: int, data: bytes) -> None:
        rest = memoryview(data)
        if rest:
            self._file.seek(at)
        while rest:
            rest = rest[self._file.write(rest) :]


def _renamed(temporary: Path, path: Path) -> bool:
    """Linking fails where the name is taken, whereas renaming would replace the other file."""
    try:
        os.link(temporary, path)
    except OSError:
        # Memory sticks have no links.
        if os.path.lexists(path):
            return False
        temporary.rename(path)
    temporary.unlink(missing_ok=True)
    return True
