"""Binary frames of a fixed length, found by their sync bytes and checked by their checksum."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from engine.acquire.checksums import CHECKSUMS
from engine.acquire.decoded import RAW_LINES, Decoder, Rows
from engine.core.acquisition import Frame, FrameField
from engine.core.record import Floats

_BYTES_IN_A_LINE = 32


def _bits(field: FrameField) -> int:
    return int(field.type.lstrip("uintfloa"))


class FrameDecoder(Decoder):
    def __init__(self, frame: Frame) -> None:
        super().__init__()
        self._frame = frame
        self._sync, self._end = bytes.fromhex(frame.sync), bytes.fromhex(frame.end)
        self._checksum_size, self._checksum = CHECKSUMS[frame.checksum]
        self._checksum_at = len(self._sync) + sum(_bits(field) // 8 * field.count for field in frame.field)
        self._size = self._checksum_at + self._checksum_size + len(self._end)
        self.counter_wrap = next((2.0 ** _bits(f) for f in frame.field if f.role == "counter"), None)
        self._rest = b""
        self._skipped = 0
        self._locked = False

    def restart(self) -> None:
        self._rest, self._skipped, self._locked = b"", 0, False

    def feed(self, data: bytes) -> Rows | None:
        latest = data[-RAW_LINES * _BYTES_IN_A_LINE :]
        self._raw.extend(latest[at : at + _BYTES_IN_A_LINE] for at in range(0, len(latest), _BYTES_IN_A_LINE))
        return self._scan(self._rest + data, final=False)

    def flush(self) -> Rows | None:
        return self._scan(self._rest, final=self._locked)

    def raw_lines(self) -> list[str]:
        return [piece.hex(" ").upper() for piece in self._raw.copy()]

    def _scan(self, data: bytes, *, final: bool) -> Rows | None:
        size, sync = self._size, self._sync
        frames, missed, at = [], [], 0
        while True:
            start = data.find(sync, at)
            start = max(len(data) - len(sync) + 1, at) if start < 0 else start
            self._skipped += start - at
            at = start
            frame, following = data[at : at + size], data[at + size : at + size + len(sync)]
            # Sync bytes occur in data by chance, and so does a short checksum. The next frame confirms those.
            doubtful = self._checksum_size == 0 or (self._checksum_size == 1 and self._lost_step)
            if len(frame) < size or (doubtful and len(following) < len(sync) and not final):
                break
            if self._is_intact(frame) and (not doubtful or sync.startswith(following)):
                frames.append(frame)
                missed.append(self._account_for_skipped())
                at += size
            else:
                at += 1
                self._skipped += 1
        self._rest = data[at:]
        return self._rows(frames, missed) if frames else None

    @property
    def _lost_step(self) -> bool:
        return self._skipped > 0 or not self._locked

    def _is_intact(self, frame: bytes) -> bool:
        at = self._checksum_at
        stated = int.from_bytes(frame[at : at + self._checksum_size], self._frame.byte_order)
        covered = frame[0 if self._frame.checksum_covers_sync else len(self._sync) : at]
        return frame.endswith(self._end) and self._checksum(covered) == stated

    def _account_for_skipped(self) -> int:
        """How many frames the bytes before this one stand for. Joining a stream midway is no fault."""
        lost = int(self._skipped / self._size + 0.5) if self._locked else 0
        self.bad += max(lost, 1) if self._locked and self._skipped else self._skipped // self._size
        self._skipped, self._locked = 0, True
        return lost

    def _rows(self, frames: list[bytes], missed: list[int]) -> Rows:
        table = np.frombuffer(b"".join(frames), np.uint8).reshape(len(frames), self._size)
        channels, counters, at = [], None, len(self._sync)
        for field in self._frame.field:
            cells = table[:, at : (at := at + _bits(field) // 8 * field.count)]
            if field.role == "channel":
                channels.append(self._numbers(cells, field))
            elif field.role == "counter":
                counters = self._numbers(cells, field)[:, 0]
        return Rows(np.hstack(channels), np.array(missed), counters)

    def _numbers(self, cells: NDArray[np.uint8], field: FrameField) -> Floats:
        little = self._frame.byte_order == "little"
        if _bits(field) == 24:
            weights = 256.0 ** np.arange(3)[:: 1 if little else -1]
            values = cells.reshape(len(cells), -1, 3) @ weights
            return values - 2.0**24 * (values >= 2**23) if field.type == "int24" else values
        with np.errstate(invalid="ignore"):
            return cells.copy().view(np.dtype(field.type).newbyteorder("<" if little else ">")).astype(float)
