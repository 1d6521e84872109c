"""Users' tables of text and numbers."""

import numpy as np
import openpyxl
import pytest

from engine.core import InputError
from engine.io.tables import read_table

ROWS = [
    ["Distance [ft]", "Event", "Wt (in)", "Depth [%]", "O'clock"],
    [9458.78, "girth weld", None, None, None],
    [9459.5, "metal loss, external", 0.344, 30, "08:05"],
    [10119.99, "cluster", 0.5, 23.5, "07:54"],
]


def lines(separator=",", decimal="."):
    def cell(value):
        return (
            f'"{value}"'
            if isinstance(value, str)
            else ""
            if value is None
            else str(value).replace(".", decimal)
        )

    return [separator.join(map(cell, row)) for row in ROWS]


SAVED = {
    "plain": ("\n".join(lines()).encode(), 2),
    "german": ("\r\n".join(lines(";", ",")).encode("cp1252"), 2),
    "unicode text": ("\r\n".join(lines("\t")).encode("utf-16"), 2),
    "titles": ("\n".join(["Line 24,,,,", "Year,2015,,,", "", *lines(), ",,,,", "# end"]).encode(), 5),
    "line breaks": ("\n".join(lines()).replace(" [", "\n[").encode(), 4),
    "units row": ("\n".join(["Distance,Event,Wt,Depth,O'clock", "ft,,in,%,", *lines()[1:]]).encode(), 3),
}


def check(table, first_row):
    assert [(column.name, column.unit) for column in table.columns] == [
        ("Distance", "ft"),
        ("Event", None),
        ("Wt", "in"),
        ("Depth", "%"),
        ("O'clock", None),
    ]
    assert table.columns[1].texts == ("girth weld", "metal loss, external", "cluster")
    np.testing.assert_array_equal(table.numbers(table.columns[3]), [np.nan, 30, 23.5])
    assert table.row_numbers == (first_row, first_row + 1, first_row + 2) and not table.warnings


@pytest.mark.parametrize("name", SAVED)
def test_the_same_table_however_it_was_saved(tmp_path, name):
    (tmp_path / "a.csv").write_bytes(SAVED[name][0])
    check(read_table(tmp_path / "a.csv"), SAVED[name][1])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [[], ["Feature list"], *ROWS]:
        book.active.append([None, *row])
    book.save(tmp_path / "a.xlsx")
    check(read_table(tmp_path / "a.xlsx"), 4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("start,depth\n1,0.2\n2,deep\n3,0.4\n", "row 3, column 'depth': 'deep' is not a number"),
        ("start,depth\n1,12 mm\n2,1 in\n3,4 mm\n", "row 3, column 'depth': '1 in' is not a number"),
        ("start,depth\n1,0.2\n2,0,3\n3,0.4\n", "row 3: there are 3 values here, under 2 headings"),
        ("start,depth\n", "no rows below"),
    ],
)
def test_faults_are_refused_by_their_place(tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        table = read_table(tmp_path / "a.csv")
        table.numbers(table.columns[1])
