import re
from contextlib import suppress
from datetime import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.analyses.campaign_table import filtered
from engine.core.errors import InputError
from engine.io.campaign_folder import Run
from engine.io.current_classes import read_classes
from engine.io.run_sheet import read_run_sheet


def sheet_of(tmp_path, text):
    (path := tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
    return read_run_sheet(path)


@pytest.mark.parametrize(
    "text",
    [
        "file,speed_m_s,tension_n,zero_file,start_s,end_s\n007.csv,0.3048,2000,z.csv,30,90",
        "File name;Tow speed [ft/s];Top tension (kN);Zero;Time range\n007.csv;1,0;2;z.csv;30-90",
        "Run\tCurrent\tPretension\tTare file\tWindow\n007.csv\t30.48 cm/s\t2 kN\tz.csv\t0.5 to 1.5 min",
        "Tank log\n\nFILE,U,T,ZERO FILE,FROM,TO\n,m/s,N,,s,s\n007.csv,0.3048,2000,z.csv,30,90\n,,,,,\n",
    ],
)
def test_a_sheet_reads_the_same_however_it_is_headed(tmp_path, text):
    (row,) = sheet_of(tmp_path, text).rows
    assert (row.file, row.zero_file, row.extras) == ("007.csv", "z.csv", {})
    assert (row.speed, row.top_tension, row.start, row.end) == pytest.approx((0.3048, 2000, 30, 90))


def test_a_workbook_gives_run_numbers_and_dates(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Run", "Date", "Speed (m/s)"], [1010, datetime(1970, 1, 2, 0, 1), 0.5]):
        book.active.append(row)
    book.save(tmp_path / "sheet.xlsx")
    (row,) = read_run_sheet(tmp_path / "sheet.xlsx").rows
    assert (row.file, row.date, row.speed) == ("1010", 86460, 0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("speed,tension\n1,2", "needs a column headed 'file'"),
        ("file,speed\na.csv,fast", "row 2"),
        ("file,start,end\na.csv,9,3", r"ends \(3 s\) before it starts"),
        ("file,speed (kg)\na.csv,1", "speed"),
        ("file,tow speed,flow speed\na.csv,1,2", "could each be the speed"),
    ],
)
def test_a_mistake_in_a_sheet_is_named(tmp_path, text, words):
    with pytest.raises(InputError) as refusal:
        sheet_of(tmp_path, text)
    assert re.search(words, str(refusal.value), re.IGNORECASE)


def test_a_column_that_looks_like_a_condition_and_sets_nothing_is_pointed_out(tmp_path):
    sheet = sheet_of(tmp_path, "file,nominal speed,speed\na.csv,1,2")
    assert any("'nominal speed'" in warning for warning in sheet.warnings)
    assert any("m/s is assumed" in warning for warning in sheet.warnings)


HEADINGS = st.sampled_from(
    ["file", "speed", "date", "time", "range", "start", "probability", "to", "from", ""]
)
CELLS = st.sampled_from(
    ["a.csv", "1", "-1", "1e999", "nan", "", "1-2", "2026-03-01 10:00", "10:00", "5 kN", "%"]
)


@given(
    st.lists(HEADINGS, min_size=1, max_size=4), st.lists(st.lists(CELLS, min_size=1, max_size=4), max_size=3)
)
def test_any_table_is_read_or_refused(tmp_path_factory, headings, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(",".join(row) for row in (headings, *rows)))
    with suppress(InputError):
        assert all(row.file for row in read_run_sheet(path).rows)
    with suppress(InputError):
        assert sum(each.probability for each in read_classes(path)[0]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "units", "names"),
    [
        ("speed >= 0.6096", None, "bc"),
        ("Speed = 2", "us", "b"),
        ("speed > 2 ft/s; ok", "si", "c"),
        ("STRAKES, pitch<10", None, "a"),
        ("speed != 0,3048", None, "bc"),
        ("failed", None, "d"),
    ],
)
def test_the_filter(text, units, names):
    extras = {"a": {"Pitch": 5.0, "Cover": "strakes"}, "b": {"Pitch": 17.0, "Cover": "strakes"}, "c": {}}
    runs = [
        Run(name, name, name, "ok", values={"speed_m_per_s": 0.3048 * number}, extras=own)
        for number, (name, own) in enumerate(extras.items(), 1)
    ]
    assert "".join(run.name for run in filtered([*runs, Run("d", "d", "d", "failed")], text, units)) == names


def test_what_a_spreadsheet_leaves_in_a_sheet(tmp_path):
    sheet = sheet_of(tmp_path, "file,date,speed (m/s)\na.csv,25570.5,1\nb.csv,25571,#N/A\nTotal,,1")
    assert [(row.file, row.date, row.speed) for row in sheet.rows] == [
        ("a.csv", 129600, 1),
        ("b.csv", 172800, None),
    ]
    assert "sheet.csv has no speed in row 3, so the setup's counts." in sheet.warnings
    (path := tmp_path / "classes.csv").write_text("class,probability\ncalm,0.75\nstorm,0.25\nTotal,1")
    assert [each.probability for each in read_classes(path)[0]] == [0.75, 0.25]
