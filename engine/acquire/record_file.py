"""One growing record in RiserScope's HDF5 format."""

from __future__ import annotations

import json
import math
import secrets
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from engine.acquire.ordered_file import OrderedFile
from engine.acquire.plan import beside
from engine.acquire.source import Block, Stream
from engine.io.export.hdf5_file import add_block, start_record

# An index node that lies within one page of the system's cache is written whole or not at all.
_PAGE = 4096
_LONGEST_CHUNK = 1 << 14
_CHUNK_COLUMN_BYTES = 8 << 20
_SYNC_SECONDS = 1.0


class RecordFile:
    """It appears with its first samples, under another `path` if a file has taken its name meanwhile.

    The methods raise `OSError`. After that only `close` may be called, and the file stays as last committed.
    """

    def __init__(
        self, path: Path, stream: Stream, metadata: Mapping[str, Any], start_time: float = 0.0
    ) -> None:
        self.path = path
        self.samples = 0
        self._temporary: Path | None = path.parent / f".{secrets.token_hex(4)}.partial"
        self._storage = OrderedFile(self._temporary)
        rows, per_page = len(stream.names), _PAGE // 8
        wanted = min(stream.sample_rate, _LONGEST_CHUNK, _CHUNK_COLUMN_BYTES / 8 / rows)
        chunk = per_page * math.ceil(wanted / per_page)
        self._file = h5py.File(
            self._storage,
            "w",
            libver="earliest",
            alignment_threshold=_PAGE // 2,
            alignment_interval=_PAGE,
            rdcc_nbytes=3 * 8 * rows * chunk,
            rdcc_nslots=100 * rows + 1,
        )
        _limit_index_cache(self._file, rows)
        start_record(self._file, metadata)
        self._data = add_block(self._file, stream.record(start_time=start_time).channels, chunk=chunk)
        self._events = self._file.create_dataset("events", (0,), np.uint8, maxshape=(None,), chunks=(_PAGE,))
        self._file.flush()
        self._storage.note_headers()
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_syncing, name="sync", daemon=True)

    def append(self, blocks: Sequence[Block]) -> None:
        self._data.resize(self.samples + sum(map(len, blocks)), axis=1)
        pieces: list[np.ndarray] = []
        for block in blocks:
            if block.gap > _LONGEST_CHUNK:
                # What is never written reads as NaN, and takes no room.
                self._write(pieces)
                self.samples += block.gap
            elif block.gap:
                pieces.append(np.full((len(block.values), block.gap), np.nan))
            pieces.append(block.values)
        self._write(pieces)

    def note(self, events: Sequence[Mapping[str, Any]]) -> None:
        """As plain bytes, because HDF5 rewrites its heap of strings in place."""
        if lines := "".join(json.dumps(event) + "\n" for event in events).encode():
            self._events.resize(len(self._events) + len(lines), axis=0)
            self._events[-len(lines) :] = np.frombuffer(lines, np.uint8)

    def set_rate(self, rate: float | None) -> None:
        self._data.parent.attrs.modify("sample_rate_hz", rate or math.nan)

    def commit(self) -> None:
        if not self.samples:
            return
        self._file.flush()
        self._storage.commit()
        if self._temporary:
            names = (beside(self.path, str(number)) for number in count(2))
            self.path = self._storage.move(self._temporary, chain([self.path], names))
            self._temporary = None
            self._syncer.start()

    def close(self) -> None:
        """What has not been committed is dropped."""
        self._closing.set()
        if self._syncer.is_alive():
            self._syncer.join()
        self._file.close()
        self._storage.close()
        if self._temporary:
            self._temporary.unlink(missing_ok=True)

    def _write(self, pieces: list[np.ndarray]) -> None:
        if length := sum(piece.shape[1] for piece in pieces):
            self._data[:, self.samples : self.samples + length] = np.hstack(pieces)
            self.samples += length
        pieces.clear()

    def _keep_syncing(self) -> None:
        """Against a power cut. It can take seconds on a busy disk, so it must not hold up the writing."""
        closing = False
        while not closing:
            closing = self._closing.wait(_SYNC_SECONDS)
            with suppress(OSError):
                self._storage.sync()


def _limit_index_cache(file: h5py.File, rows: int) -> None:
    """HDF5 counts an index node by its size on disk, an eighth of that in memory, so its own limit lets
    a recording grow by 18 MB. Only each channel's last node is in use."""
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.initial_size = config.min_size = config.max_size = _PAGE * (rows + 48)
    file.id.set_mdc_config(config)
