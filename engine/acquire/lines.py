"""Lines of delimited text, with the separator and the number of fields detected."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from engine.acquire.decoded import Decoder, Rows
from engine.core.acquisition import SerialSettings
from engine.core.errors import InputError, counted
from engine.io import limits
from engine.io.decoding import decode_label

_SEPARATORS = {"tab": b"\t", "semicolon": b";", "bar": b"|", "comma": b",", "space": b" "}
_LINE_ENDS = re.compile(rb"[\r\n]")
_LONGEST_LINE = 1 << 17
_AGREEING_LINES = 5
_MOST_HELD = 1000


class _Layout(NamedTuple):
    separator: bytes
    fields: int


def _cells(line: bytes, separator: bytes) -> list[bytes]:
    return line.split() if separator == b" " else line.removesuffix(separator).split(separator)


def _numbers(line: bytes, separator: bytes) -> list[float] | None:
    # Python would read 1_0 as ten.
    if b"_" in line:
        return None
    try:
        return list(map(float, _cells(line, separator)))
    except ValueError:
        return None


class LineDecoder(Decoder):
    def __init__(self, settings: SerialSettings) -> None:
        super().__init__()
        self.counter_wrap = settings.counter_wrap
        self._settings = settings
        self._comment = settings.comment.encode()
        self._skipped = frozenset(number - 1 for number in settings.skip_fields)
        self._counter = settings.counter_field - 1 if settings.counter_field else None
        self._layout: _Layout | None = None
        self._channels: list[int] = []
        self._held: list[bytes] = []
        self._votes: Counter[_Layout] = Counter()
        self._heading = b""
        self._started = False
        self._missed = 0
        self._rest = b""
        self._in_first_line = True
        self._first_line = b""

    def restart(self) -> None:
        self._rest, self._in_first_line = b"", True

    def feed(self, data: bytes) -> Rows | None:
        *lines, self._rest = _LINE_ENDS.split(self._rest + data)
        if len(self._rest) > _LONGEST_LINE:
            self._raw.append(self._rest[:200])
            self.bad += 1
            self._rest = b"?"
        self._raw.extend(filter(None, lines))
        if lines and self._in_first_line:
            # Its beginning may have been sent before the port was open, and 12.5 would be read as 2.5.
            self._in_first_line, self._first_line = False, lines.pop(0).strip()
        lines = [line for line in map(bytes.strip, lines) if line]
        if self._comment:
            lines = [line for line in lines if not line.startswith(self._comment)]
        if self._layout:
            return self._rows(lines, self._layout)
        for place, line in enumerate(lines):
            self._held.append(line)
            if layout := self._layout_of(line):
                self._votes[layout] += 1
                if self._votes[layout] >= _AGREEING_LINES:
                    self._held += lines[place + 1 :]
                    return self.flush()
            if len(self._held) > _MOST_HELD:
                self.bad += 1
                del self._held[0]
        return None

    def flush(self) -> Rows | None:
        if self._layout or not self._votes:
            return None
        self._layout = layout = max(self._votes, key=lambda each: (self._votes[each], each.fields))
        self._choose_channels(layout)
        held, self._held = self._held, []
        self._take_heading(self._first_line, layout)
        return self._rows(held, layout)

    @property
    def unread(self) -> int:
        """Lines that have come while no layout is known."""
        return len(self._held)

    def raw_lines(self) -> list[str]:
        lines = (*self._raw.copy(), self._rest)
        return [ascii(line[:400].replace(b"\t", b"  ").decode("latin-1"))[1:-1] for line in lines if line]

    def _read(self, line: bytes, layout: _Layout) -> list[float] | None:
        if self._skipped:
            cells = _cells(line, layout.separator)
            line = layout.separator.join(b"0" if n in self._skipped else cell for n, cell in enumerate(cells))
        # With one field, a comma is more likely damage than a decimal mark.
        if layout.separator != b"," and (layout.fields > 1 or self._settings.separator):
            line = line.replace(b",", b".")
        numbers = _numbers(line, layout.separator)
        return numbers if numbers and len(numbers) == layout.fields else None

    def _layout_of(self, line: bytes) -> _Layout | None:
        if chosen := self._settings.separator:
            separators = [_SEPARATORS[chosen]]
        else:
            separators = [each for each in _SEPARATORS.values() if each in line] or [b","]
        layouts = (_Layout(each, len(_cells(line, each))) for each in separators)
        return next((layout for layout in layouts if self._read(line, layout)), None)

    def _choose_channels(self, layout: _Layout) -> None:
        others = self._skipped if self._counter is None else self._skipped | {self._counter}
        self._channels = [place for place in range(layout.fields) if place not in others]
        if max(others, default=0) >= layout.fields or not self._channels:
            raise InputError(
                f"the lines have {counted(layout.fields, 'field')}, too few for skip_fields or counter_field",
                place="acquisition.serial",
                remedy="Fields are counted from 1, and at least one must be left as a channel",
            )
        if len(self._channels) > limits.CHANNELS:
            raise InputError(f"the lines have {layout.fields:,} fields, and the limit is {limits.CHANNELS:,}")

    def _take_heading(self, line: bytes, layout: _Layout) -> bool:
        cells = [decode_label(cell).strip('" ') for cell in _cells(line.lstrip(b"# "), layout.separator)]
        names = [cells[place] for place in self._channels] if len(cells) == layout.fields else []
        # One word alone is as likely a greeting as a name.
        if len(cells) < 2 or not names or not all(n[:1].isalpha() and n.isprintable() for n in names):
            return False
        if any(_numbers(name.encode(), b",") for name in names):
            return False
        self.headings, self._heading = tuple(names), line
        return True

    def _rows(self, lines: list[bytes], layout: _Layout) -> Rows | None:
        rows, missed = [], []
        for line in lines:
            if numbers := self._read(line, layout):
                rows.append(numbers)
                missed.append(self._missed)
                self._started, self._missed = True, 0
            elif line != self._heading and (self._started or not self._take_heading(line, layout)):
                self.bad += 1
                self._missed += self._started
        if not rows:
            return None
        values = np.array(rows)
        counters = None if self._counter is None else values[:, self._counter]
        return Rows(values[:, self._channels], np.array(missed), counters)
