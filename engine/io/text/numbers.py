"""Numbers as people and instruments write them in a cell."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from engine.io.headings import is_unit
from engine.io.options import DecimalMark

Cell = str | float

MISSING_WORDS = frozenset(
    spelling
    for word in (
        *(
            "",
            "-",
            "--",
            "---",
            "–",
            "—",
            "?",
            ".",
            "NaN",
            "-NaN",
            "NaT",
            "NA",
            "N/A",
            "n.a.",
            "<NA>",
            "Null",
        ),
        *("None", "Missing", "#N/A", "#NV", "#Value!", "#Div/0!", "#Num!", "#Ref!", "#Name?", "#Null!"),
        *("1.#QNAN", "-1.#QNAN", "1.#IND", "-1.#IND", "nan(ind)", "-nan(ind)"),
    )
    for spelling in (word, word.lower(), word.upper())
)
_LONGEST = 80
_NUMBER = re.compile(r"([-+]?) ?((?:\d|[.,]\d)(?:[\d.,]|[ '’]\d{3})*)(?:[eEdD]([-+]?\d+))?(-?) ?(.*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*")
# The usual cell, which needs no closer look: its point cannot stand between thousands.
PLAIN_DECIMAL = re.compile(r"-?(?:0\.\d+|\d+\.(?:\d\d?|\d{4,}))", re.ASCII)
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class NumberStyle:
    """How a file writes numbers. It matters only for such as 1,234, which could be read two ways."""

    decimal: DecimalMark | None = None
    """None until a cell shows it."""
    grouped: bool = False
    """The other mark stands between thousands."""
    doubtful: str = ""
    """A cell that could be read either way, where no other settles it."""

    def value(self, cell: Cell, unit: str | None = None) -> float | None:
        """NaN for a missing value, and None for text. A number may be followed by the column's `unit`."""
        found = self.quantity(cell)
        return found[0] if found and found[1] in (None, unit) else None

    def quantity(self, cell: Cell) -> tuple[float, str | None] | None:
        """A number and the unit written after it, if any."""
        if not isinstance(cell, str):
            return float(cell), None
        cell = cell.strip()
        if cell in MISSING_WORDS:
            return math.nan, None
        if "_" not in cell and not (self.grouped and self.decimal == "comma" and "." in cell):
            try:
                return float(cell), None
            except ValueError:
                pass
        match = _match(cell)
        digits = match and self._plain_digits(match[2])
        if not match or not digits or (match[1] and match[4]) or (match[5] and not _is_suffix(match[5])):
            return None
        unit = cell[-len(match[5]) :] if match[5] else None
        return float(f"{match[1] or match[4]}{digits}e{match[3] or 0}"), unit

    def _plain_digits(self, digits: str) -> str | None:
        place = max(digits.rfind("."), digits.rfind(","))
        if _EITHER_MARK.fullmatch(digits):
            thousands = self.grouped and digits[place] == ("." if self.decimal == "comma" else ",")
        else:
            thousands = place < 0 or digits.count(digits[place]) > 1
        whole, fraction = (digits, "0") if thousands else (digits[:place] or "0", digits[place + 1 :])
        if fraction.isdecimal() and (whole.isdecimal() or _GROUPED.fullmatch(whole)):
            return re.sub(r"\D", "", whole) + "." + fraction
        return None

    def warnings(self) -> list[str]:
        if not self.doubtful:
            return []
        mark = "separate thousands" if self.grouped else "be a decimal mark"
        return [f"The comma in numbers such as {self.doubtful} was taken to {mark}; check that it does."]


def _is_suffix(text: str) -> bool:
    return text[0] not in "1-" and is_unit(text)


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    if cell[:1] + cell[-1:] == "()":
        cell = "-" + cell[1:-1]
    return _NUMBER.fullmatch(cell)


def detect_style(
    cells: Iterable[Cell], given: DecimalMark | None = None, *, comma_separated: bool = False
) -> NumberStyle:
    """A cell such as 0,5 or 1.234,5 shows the decimal mark. 1,234 does not."""
    decimal: Counter[str] = Counter()
    grouping: set[str] = set()
    either: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and PLAIN_DECIMAL.fullmatch(cell):
            decimal["."] += 1
            continue
        match = _match(cell.strip()) if isinstance(cell, str) else None
        marks = re.sub(r"[^.,]", "", match[2]) if match and (not match[5] or _is_suffix(match[5])) else ""
        if not match or not marks:
            continue
        if _EITHER_MARK.fullmatch(match[2]) and not match[3]:
            either.setdefault(marks, match[0])
        elif NumberStyle().quantity(cell):
            grouping.update(marks[:-1])
            decimal.update(marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]])
    if given:
        return NumberStyle(given, grouped=True)
    if decimal[","] > decimal["."] or (decimal[","] and "," in either):
        # Where some points are decimal marks too, as in a time column from other software, all are.
        return NumberStyle("comma", grouped="." in grouping or ("." in either and not decimal["."]))
    if decimal["."] or "." in either:
        return NumberStyle("point", grouped=True, doubtful="" if "," in grouping else either.get(",", ""))
    if "," in either:
        return NumberStyle("point" if comma_separated else "comma", comma_separated, either[","])
    return NumberStyle()
