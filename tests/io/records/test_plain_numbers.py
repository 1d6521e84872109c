"""The compiled parser against Python's own."""

import random

import numpy as np
import pytest

from engine.io.text.plain_numbers import parse_numbers


def parsed(text, sign=",", decimal=".", columns=2):
    table = parse_numbers(text.encode(), sign, decimal, columns, text.count("\n") + 1)
    return None if table is None else table.T.tolist()


@pytest.mark.parametrize("style", ["{!r}", "{:.18e}", "{:+.6E}", "{:.3f}", "{:.15g}", "{:.0f}"])
def test_every_number_is_read_to_its_last_bit(style):
    chance = np.random.default_rng(0)
    values = chance.standard_normal(20_000) * 10.0 ** chance.integers(-25, 12, 20_000)
    cells = [style.format(value) for value in values.tolist()]
    assert parsed("\n".join(cells), columns=1) == [[float(cell)] for cell in cells]


@pytest.mark.parametrize(
    ("text", "sign", "decimal"),
    [
        ("1.5,-2\r\n\r\n NaN , .25e1\r\n", ",", "."),
        ("1,5;-2,\n;2,5", ";", ","),
        ("  1.5 \t-2 \nnan 25E-1\n", " ", "."),
    ],
)
def test_layouts(text, sign, decimal):
    np.testing.assert_array_equal(parsed(text, sign, decimal), [[1.5, -2], [np.nan, 2.5]])


@pytest.mark.parametrize(
    "row", ["1", "1,2,3", "1,2x", "1,-", "1,.", "1,2e", "1,1.2.3", "1,na", "1,2\r3,4", "1,1e999"]
)
def test_anything_else_is_left_to_the_other_parsers(row):
    assert parsed(f"1,2\n{row}") is None


@pytest.mark.parametrize("sign", ", ")
def test_whatever_is_accepted_is_what_python_reads(sign):
    chance, accepted = random.Random(0), 0
    for _ in range(20_000):
        text = "".join(chance.choices("01199,, .-+en\n\ra", k=chance.randint(1, 9)))
        if (rows := parsed(text, sign)) is not None:
            lines = [line.split(sign.strip() or None) for line in text.split("\n") if line.strip()]
            np.testing.assert_array_equal(rows, [[float(c.strip() or "nan") for c in line] for line in lines])
            accepted += 1
    assert accepted > 50
