"""WAV files, as fractions of full scale."""

from __future__ import annotations

import struct
from functools import partial

import numpy as np

from engine.core.errors import InputError
from engine.core.record import Floats, Samples
from engine.io import limits
from engine.io.source import Series, Source
from engine.io.stored import Converted, StoredFile, StoredSamples, held

_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE
_MOST_CHUNKS = 1000


def read(source: Source) -> list[Series]:
    order = ">" if source.head(4) == b"RIFX" else "<"
    description, offset, size = _chunks(source, order)
    code, channels, rate, _, frame, _ = struct.unpack_from(order + "HHIIHH", description)
    if code == _EXTENSIBLE and len(description) >= 28:
        code = struct.unpack_from(order + "I", description, 24)[0]
    limits.check_channels(channels)
    width = frame // channels if channels else 0
    if width not in {_INTEGERS: (1, 2, 3, 4, 8), _FLOATS: (4, 8)}.get(code, ()):
        raise InputError("the WAV file is compressed or damaged", remedy="Save it as PCM or floating point")
    present = source.size - offset
    if not 0 < size <= present:
        source.warn("The file is cut off, or is still being written. What it holds was read.")
        size = present
    file, source.finished, series = StoredFile.of(source), True, []
    dtype = {1: "u1", 3: "V3"}.get(width, f"{order}{'f' if code == _FLOATS else 'i'}{width}")
    for channel in source.progress.each(range(channels), "Reading"):
        samples: Samples = StoredSamples.evenly(file, offset + channel * width, dtype, size // frame, frame)
        if code == _INTEGERS:
            samples = Converted(samples, partial(_of_full_scale, order))
        series.append(Series("", held(source, samples), sample_rate=rate))
    return series


def _chunks(source: Source, order: str) -> tuple[bytes, int, int]:
    """The format chunk, and the place and stated size of the samples."""
    description, long_size = b"", None
    with source.path.open("rb") as stream:
        stream.seek(12)
        for _ in range(_MOST_CHUNKS):
            if len(tag := stream.read(8)) < 8:
                break
            name, size = struct.unpack(order + "4sI", tag)
            start = stream.tell()
            if name == b"data" and len(description) >= 16:
                return description, start, size if long_size is None else long_size
            if name == b"fmt ":
                description = stream.read(min(size, 40))
            elif name == b"ds64":
                long_size = int.from_bytes(stream.read(16)[8:], "little")
            stream.seek(start + size + size % 2)
    raise InputError("the WAV file is damaged, or is cut off before its samples")


def _of_full_scale(order: str, raw: np.ndarray) -> Floats:
    if raw.itemsize == 1:
        return (raw - 128.0) / 128
    if raw.itemsize == 3:
        parts = raw.view(np.uint8).reshape(-1, 3)[:, :: 1 if order == "<" else -1]
        return (parts[:, 0] + parts[:, 1] * 256.0 + parts[:, 2].view(np.int8) * 65536.0) / 2**23
    return raw / 2.0 ** (8 * raw.itemsize - 1)
