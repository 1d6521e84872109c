"""Parsing clean blocks of rows all at once, and on several threads."""

from __future__ import annotations

import io
import warnings
from typing import Any

import numpy as np

from engine.io.text.layout import Layout
from engine.io.text.numbers import NumberStyle


def count_byte(block: bytes, byte: bytes) -> int:
    """Several times faster than `bytes.count`, in slices that stay in the processor's cache."""
    codes, step = np.frombuffer(block, np.uint8), 1 << 18
    return sum(int(np.count_nonzero(codes[at : at + step] == byte[0])) for at in range(0, len(codes), step))


def parse_block(
    block: bytes, layout: Layout, style: NumberStyle, sign: str, *, large: bool
) -> list[Any] | None:
    """The block's columns, or None if it must be read cell by cell. Only `large` files repay imports."""
    comma = style.decimal == "comma"
    if not block or block.isspace() or any(layout.cell_units) or b"\0" in block or (comma and sign == ","):
        return None
    if comma and style.grouped and b"." in block and "stamp" not in layout.kinds:
        return None
    texts = [column for column, kind in enumerate(layout.kinds) if kind in ("stamp", "text")]
    try:
        if large:
            decimal = "," if comma else "."
            return (not texts and _compiled(block, sign, decimal, layout)) or _with_pandas(
                block, sign, decimal, texts
            )
        return None if texts else _with_numpy(block.replace(b",", b".") if comma else block, sign)
    except ValueError:
        return None


def _with_numpy(block: bytes, sign: str) -> list[Any]:
    lines = block.decode("ascii").splitlines()
    with warnings.catch_warnings(action="ignore"):
        table = np.loadtxt(lines, delimiter=sign.strip(" ") or None, comments=None, ndmin=2)
    return list(np.ascontiguousarray(table.T))


def _compiled(block: bytes, sign: str, decimal: str, layout: Layout) -> list[Any]:
    from engine.io.text.plain_numbers import parse_numbers

    table = parse_numbers(block, sign, decimal, len(layout.kinds), count_byte(block, b"\n") + 1)
    return [] if table is None else list(table)


def _with_pandas(block: bytes, sign: str, decimal: str, texts: list[int]) -> list[Any]:
    import pandas as pd

    # Stating the type of the numbers, or skipping spaces that are not there, each slows pandas by a fifth.
    frame = pd.read_csv(
        io.BytesIO(block),
        sep=r"\s+" if sign == " " else sign,
        decimal=decimal,
        header=None,
        dtype=dict.fromkeys(texts, object) or None,
        skipinitialspace=b" " in block and f"{sign} ".encode() in block,
        na_values=["NAN", "NaT"],
        low_memory=False,
    )
    columns = [values.to_numpy() for _, values in frame.items()]
    if any(values.dtype.kind not in "fiu" for place, values in enumerate(columns) if place not in texts):
        raise ValueError("there is text among the numbers")
    # pandas fills short rows in without a word, and lets a stray quote swallow lines.
    short = pd.isna(columns[-1]).any()
    if sign == " ":
        whole = not short or len(block.split()) == frame.size
    else:
        signs = len(frame) * (len(columns) - 1)
        whole = not (short or b'"' in block) or count_byte(block, sign.encode()) == signs
    if not whole or not isinstance(frame.index, pd.RangeIndex):
        raise ValueError("the rows differ in length")
    return columns
