"""The cells of the setup's tables as text: typed, copied, or pasted from a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Sequence
from typing import Any

from engine.core.errors import InputError, suggestion
from engine.core.parameters import FieldSpec
from gui.pages.setup.draft import Values
from gui.preferences import preferences
from gui.widgets.editors import parse_text, value_text

MOST_ROWS = 4096
_ANSWERS = dict.fromkeys(("yes", "true", "1", "x"), True) | dict.fromkeys(("no", "false", "0"), False)
_FORMULA_STARTS = ("=", "+", "-", "@")


def heading(spec: FieldSpec) -> str:
    symbol = spec.dimension.shown_in(preferences().units).symbol
    return f"{spec.label} ({symbol})" if symbol else spec.label


def with_text(
    values: Values, spec: FieldSpec, text: str, channels: Collection[str], unit: str = ""
) -> Values:
    """A row with one cell typed in. `unit` is that of a bare number, if it is not the preferred one."""
    value: Any = text.strip()
    if not value:
        value = spec.default
    elif spec.kind == "bool":
        value = _ANSWERS.get(value.casefold(), value)
    elif spec.kind == "choice":
        value = next((choice for choice in spec.choices if choice == value.casefold()), value)
    elif spec.name.endswith("channel"):
        value = int(value) if re.fullmatch(r"[0-9]{1,9}", value) and value not in channels else value
    else:
        try:
            value = parse_text(spec, f"{value} {unit}" if unit and value[-1] in "0123456789." else value)
        except InputError:
            # Kept as typed, with its unit, which the check of the draft then explains.
            value = f"{value} {unit}".strip()
    others = {key: old for key, old in values.items() if key != spec.name}
    return others if value == spec.default else others | {spec.name: value}


def copied(rows: Sequence[Values], specs: Sequence[FieldSpec], *, headed: bool) -> str:
    def text(values: Values, spec: FieldSpec) -> str:
        value = values.get(spec.name, spec.default)
        if spec.kind == "bool":
            return "yes" if value is True else "no"
        is_formula = isinstance(value, str) and value.startswith(_FORMULA_STARTS)
        return "'" * is_formula + value_text(spec, value)

    stream = io.StringIO()
    lines = [[heading(spec) for spec in specs]] * headed + [
        [text(row, spec) for spec in specs] for row in rows
    ]
    csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(lines)
    return stream.getvalue()


def grid(text: str) -> list[list[str]]:
    """The cells of some pasted text. Commas separate only under a row of headings: they may be decimal."""
    first = text.lstrip().partition("\n")[0]
    separator = (
        "\t" if "\t" in text else ";" if ";" in first else "," if re.search(r",\s*[^\d\s]", first) else "\t"
    )
    try:
        lines = list(csv.reader(io.StringIO(text.lstrip("\ufeff"), newline=""), delimiter=separator))
    except csv.Error:
        raise InputError("the clipboard holds no table") from None
    while lines and not "".join(lines[-1]).strip():
        lines.pop()
    unguard = re.compile(rf"^'(?=[{re.escape(''.join(_FORMULA_STARTS))}])")
    return [[unguard.sub("", cell.strip()) for cell in line] or [""] for line in lines]


def _headed_columns(
    line: Sequence[str], specs: Sequence[FieldSpec]
) -> list[tuple[FieldSpec | None, str]] | None:
    """The field and unit of each column, where `line` is a row of headings."""
    by_name = {name.casefold(): spec for spec in specs for name in (spec.name.replace("_", " "), spec.label)}
    parts = [re.fullmatch(r"(.*?)\s*(?:[(\[](.*)[)\]])?", cell, re.DOTALL) for cell in line]
    names = [(part[1].replace("_", " ").casefold(), part[2] or "") for part in parts if part]
    if not any(name in by_name for name, _ in names):
        return None
    for name, _ in names:
        if name and name not in by_name:
            remedy = suggestion(name, [spec.label for spec in specs])
            raise InputError(f"the pasted column '{name}' is unknown", remedy=remedy)
    return [
        (spec := by_name.get(name), unit if spec and spec.kind == "float" else "") for name, unit in names
    ]


def pasted(
    rows: Sequence[Values],
    lines: list[list[str]],
    first_row: int,
    onward: Sequence[FieldSpec],
    specs: Sequence[FieldSpec],
    channels: Collection[str],
) -> list[Values]:
    """`rows` with `lines` from `first_row` on: under their headings, or in the `onward` columns."""
    columns = _headed_columns(lines[0], specs) if len(lines) > 1 else None
    lines = lines[1:] if columns else lines
    columns = columns or [(spec, "") for spec in onward]
    if any("".join(line[len(columns) :]) for line in lines):
        raise InputError(
            f"the pasted table is wider than the {len(columns)} columns that there is room for",
            remedy="Start further left, or copy it with a row of headings",
        )
    if first_row + len(lines) > MOST_ROWS:
        raise InputError(f"a table holds at most {MOST_ROWS:,} rows")
    result = [*rows, *({} for _ in range(first_row + len(lines) - len(rows)))]
    for row, line in enumerate(lines, first_row):
        for (spec, unit), text in zip(columns, line, strict=False):
            if spec:
                result[row] = with_text(result[row], spec, text, channels, unit)
    return [*result[: len(rows)], *filter(None, result[len(rows) :])]
