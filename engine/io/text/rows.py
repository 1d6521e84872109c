"""Splitting lines of text into cells, and finding the separator that does it."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from engine.core.errors import InputError
from engine.io import limits
from engine.io.options import SEPARATORS, Separator
from engine.io.text.dates import stamp_kind
from engine.io.text.numbers import MISSING_WORDS, PLAIN_DECIMAL, Cell, NumberStyle

Kind = Literal["number", "stamp", "missing", "text"]

COMMENT = re.compile(r"\s*(?:#+|%+|//+|!|\*\*+|```)\s*")
STARTS_WITH_NUMBER = re.compile(r'[\s,;|"]*[-+]?[.,]?\d')
_ANY_STYLE = NumberStyle()
_LINES_IN_A_CELL = 20
_SAMPLE_CHARACTERS = 6000


class Row(NamedTuple):
    number: int
    """Of its first line or of its row in a sheet, from 1."""
    cells: Sequence[Cell]
    text: str = ""
    """As it stands in a text file."""

    @property
    def blank(self) -> bool:
        return not any(cell.strip() if isinstance(cell, str) else True for cell in self.cells)

    @property
    def comment(self) -> bool:
        first = self.cells[0] if self.cells else ""
        return isinstance(first, str) and bool(COMMENT.match(first)) and first.strip() not in MISSING_WORDS

    @property
    def width(self) -> int:
        """Without empty cells at the end."""
        count = len(self.cells)
        while count and isinstance(cell := self.cells[count - 1], str) and not cell.strip():
            count -= 1
        return count

    def texts(self) -> list[str]:
        return [cell.strip() if isinstance(cell, str) else f"{cell:.15g}" for cell in self.cells]


def kind_of(cell: Cell) -> Kind:
    if not isinstance(cell, str) or PLAIN_DECIMAL.fullmatch(cell):
        return "number"
    if cell.strip() in MISSING_WORDS:
        return "missing"
    if _ANY_STYLE.quantity(cell):
        return "number"
    return "stamp" if stamp_kind(cell) else "text"


def check_line_length(length: int, number: int | None = None) -> None:
    if length > limits.LINE_LENGTH:
        raise InputError(
            f"a line is longer than the limit of {limits.LINE_LENGTH:,} characters",
            place=f"line {number}" if number else None,
            remedy="Save the record with one sample of each channel on a line",
        )


def split_line(line: str, separator: Separator) -> list[str]:
    if '"' not in line:
        return line.split() if separator == "space" else line.split(SEPARATORS[separator])
    return _unquoted(line, separator) or split_line(line.replace('"', ""), separator)


def _unquoted(text: str, separator: Separator) -> list[str] | None:
    sign = SEPARATORS[separator]
    text = text.replace("\t", " ").strip() if separator == "space" else text
    try:
        rows = list(csv.reader([text], delimiter=sign, skipinitialspace=True))
    except csv.Error:
        return None
    return rows[0] if len(rows) == 1 else None


def split_rows(lines: Sequence[str], separator: Separator, first: int = 1) -> Iterator[Row]:
    """A quoted cell may hold line breaks. A quote that nothing closes spoils no other line."""
    opens = re.compile(rf'(?:^|{re.escape(SEPARATORS[separator])})"(?:[^"]|"")*+$')
    closes = re.compile(rf'(?:[^"]|"")*+"(?:{re.escape(SEPARATORS[separator])}|\s*$)')
    place = 0
    while place < len(lines):
        text, last = lines[place], place
        check_line_length(len(text), first + place)
        while text.count('"') % 2 and opens.search(text):
            ahead = range(last + 1, min(last + _LINES_IN_A_CELL, len(lines)))
            end = next((later for later in ahead if '"' in lines[later].replace('""', "")), None)
            if end is None or not closes.match(lines[end]) or len(text) > limits.LINE_LENGTH // 16:
                break
            text, last = "\n".join(lines[place : end + 1]), end
        yield Row(first + place, split_line(text, separator), text)
        place = last + 1


def detect_separator(lines: Sequence[str]) -> Separator:
    """The separator that leaves the least text that is neither a number nor a date."""
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0] if lines else "", re.IGNORECASE):
        for name, sign in SEPARATORS.items():
            if sign == declared[1]:
                return name
    filled = [line for line in lines if line.strip(" \t,;|") and not COMMENT.match(line)]
    numeric = [line for line in filled if re.search(r"\d", line)] or filled
    if any(STARTS_WITH_NUMBER.match(line) for line in numeric[-3:][: len(numeric) - 1]):
        numeric = [line for line in numeric if STARTS_WITH_NUMBER.match(line)]
    # From the second half, which is below any header, and spread out, so that no footer decides.
    sample = numeric[len(numeric) // 2 :]
    sample = sample[:: len(sample) // 12 + 1]
    sample = [line[: _SAMPLE_CHARACTERS // len(sample)] for line in sample]
    best = min(SEPARATORS, key=lambda separator: _misfit(sample, separator))
    if best == "comma" and _one_column_with_commas(filled):
        return "semicolon"
    return best


def _misfit(sample: Sequence[str], separator: Separator) -> tuple[float, bool]:
    rows = [split_line(line, separator) for line in sample]
    widths = Counter(map(len, rows))
    single = 2 * widths[1] > len(rows)
    unread = 0.0
    for cells in rows:
        # Spaces between thousands do not go with commas between cells, nor with a single column.
        spaced = single or separator == "comma"
        unread += sum(
            len(cell)
            for cell in cells
            if kind_of(cell) == "text" or (spaced and re.fullmatch(r"[-+\d.,]+ [\d., ]*\d", cell.strip()))
        )
        if separator == "space" and len(cells) != widths.most_common(1)[0][0]:
            unread += len(cells)
    return unread, single


def _one_column_with_commas(lines: Sequence[str]) -> bool:
    """1,25 on every line is one number if there is one heading, or if no whole number is written so."""
    pairs = [line for line in lines[:200] if re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", line)]
    above = lines[: lines.index(pairs[0])] if pairs else []
    if not pairs or len(above) + len(pairs) < 0.9 * len(lines[:200]) or (above and "," in above[-1]):
        return False
    one_word = bool(above) and bool(re.fullmatch(r"\S+( ?[\[(].*)?", above[-1].strip()))
    return one_word or any(re.search(r",0\d|-0,|[eE]", line) for line in pairs)
