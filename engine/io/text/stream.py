"""A text file's head as lines, and the rest in blocks of whole lines."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from typing import IO

from engine.core.errors import InputError
from engine.io import limits
from engine.io.decoding import detect_encoding, looks_binary, plain_lines
from engine.io.options import Separator
from engine.io.source import Source
from engine.io.text.quick import count_byte
from engine.io.text.rows import STARTS_WITH_NUMBER, check_line_length, split_line

_HEAD_BYTES = 1 << 16
_LONGEST_HEAD = 4 << 20
_HEAD_LINES = 40
_BLOCK_BYTES = 4 << 20
_LINE_END = re.compile(rb"\r\r?\n|\r|\n")


class TextFile:
    def __init__(self, source: Source) -> None:
        self.source = source
        size = _HEAD_BYTES
        while True:
            head = source.head(size)
            self.encoding = detect_encoding(head, source.options.encoding)
            text = plain_lines(head.decode(self.encoding.name, "replace"))
            if looks_binary(text):
                raise InputError("this is not a text file", remedy="Check its format and its encoding")
            self.whole = len(head) >= source.size
            self.lines = text.rstrip("\0\x1a").split("\n")
            check_line_length(max(map(len, self.lines)))
            if self.whole or size >= _LONGEST_HEAD or self._shows_data():
                break
            size *= 4
        if not self.whole:
            self.lines.pop()
        del self.lines[limits.HEADER_LINES + _HEAD_LINES :]
        self._head_size = size
        self._wide = self.encoding.name.startswith(("utf-16", "utf-32"))
        self.block_encoding = "utf-8" if self._wide else self.encoding.name
        source.detected["encoding"] = self.encoding.name

    def _shows_data(self) -> bool:
        """Whether the second half of the head is below the header. Very long lines need only be a few."""
        late = self.lines[len(self.lines) // 2 :]
        enough = len(self.lines) > (_HEAD_LINES if len(late[0]) < 20_000 else 8)
        if len(self.lines) > limits.HEADER_LINES:
            return True
        return enough and 2 * sum(bool(STARTS_WITH_NUMBER.match(line)) for line in late) > len(late)

    def _pieces(self) -> Iterator[bytes]:
        source = self.source
        end = min(self._head_size, source.size) if source.head_only else source.size
        source.partial = end < source.size
        decoder = codecs.getincrementaldecoder(self.encoding.name)("replace")
        with source.path.open("rb") as stream:
            while piece := stream.read(self._next_size(stream, end)):
                source.progress.update(0.95 * (stream.tell() - len(piece)) / end, "Reading")
                if self._wide:
                    yield decoder.decode(piece).encode("utf-8", "replace")
                else:
                    yield piece.removeprefix(codecs.BOM_UTF8) if stream.tell() == len(piece) else piece

    def _next_size(self, stream: IO[bytes], end: int) -> int:
        """A piece that ends with a line need not be cut and joined to the next."""
        start = stream.tell()
        stream.seek(min(start + _BLOCK_BYTES, end))
        stream.readline(min(_HEAD_BYTES, end - stream.tell()))
        size = stream.tell() - start
        stream.seek(start)
        return size

    def blocks(self, skip: int, separator: Separator) -> Iterator[tuple[int, bytes]]:
        """Each block after the first `skip` lines, with the number of its first line."""
        line, held, pieces = 1, b"", self._pieces()
        piece = next(pieces, None)
        while piece is not None:
            data, piece = held + piece, next(pieces, None)
            if piece is None and not self.source.partial:
                block = self._without_ragged_end(data, separator)
            else:
                # A carriage return at the very end may have its line feed in the next piece.
                cut = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -2) + 1
                block, held = data[:cut], data[cut:]
                check_line_length(len(held))
            start = 0
            while line <= skip and (end := _LINE_END.search(block, start)):
                line, start = line + 1, end.end()
            if line > skip:
                block = block[start:]
                _check_lines(block)
                yield line, block
                line += count_byte(block, b"\n") or count_byte(block, b"\r")

    def _without_ragged_end(self, data: bytes, separator: Separator) -> bytes:
        """Drop the empty rows at the end, and a last line that was cut off as it was written."""
        data = data.rstrip(b"\0\x1a")
        tail = plain_lines(data[-(1 << 18) :].decode("latin-1")).split("\n")[-22:]
        if tail[-1].strip(" \t,;|") and _is_cut_off([split_line(line, separator) for line in tail[1:]]):
            self.source.warn("The last line is cut off, and was left out.")
            data = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
        end = _LINE_END.search(data, len(data.rstrip(b" \t,;|\r\n")))
        return data[: end.end()] if end else data


def _check_lines(block: bytes) -> None:
    """Any line past the limit covers one of these stretches whole."""
    half = limits.LINE_LENGTH // 2
    for start in range(0, len(block) - half, half):
        if block.find(b"\n", start, start + half) < 0 and block.find(b"\r", start, start + half) < 0:
            check_line_length(max(map(len, block.splitlines())))
            return


def _is_cut_off(rows: list[list[str]]) -> bool:
    """Whether the last row has fewer cells than those before it, or fewer digits in its last number."""
    earlier = [cells for cells in rows[:-1] if cells and re.search(r"\d", cells[0] + cells[-1])]
    if len(earlier) < 2 or not rows[-1] or not re.match(r'\s*"?[-+\d.]', "".join(rows[-1][:2])):
        return False
    if len(rows[-1]) != len(earlier[-1]):
        return len(rows[-1]) < len(earlier[-1]) == len(earlier[-2])
    last = rows[-1][-1].strip()
    if re.fullmatch(r"[-+]|[-+]?[\d.,]+[eE][-+]?", last):
        return True
    if not re.fullmatch(r"[-+\d.,eE]*", last):
        return False
    lengths = {len(re.sub(r"^[-+]?\d*", "", cells[-1].strip())) for cells in earlier}
    length = len(re.sub(r"^[-+]?\d*", "", last))
    if len(earlier) < 5 or (not last and min(lengths) == 0):
        return False
    # Numbers written to so many figures lose their trailing zeros, and then one digit fewer proves nothing.
    padded = len(lengths) == 1 and any(re.search(r"0$|[eE]", cells[-1].strip()) for cells in earlier)
    return length < min(lengths) - (0 if padded or not last else 2)
