"""Text as people save it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import InputError
from engine.io import read_record
from engine.io.decoding import decode_text
from engine.io.headings import split_unit
from engine.io.text.numbers import NumberStyle

VALUES = np.round(np.random.default_rng(3).normal(size=(2, 30)) * [[10], [3000]], 3)
HEAD = "Time [s],Strain [µε],Load [N]\n"
ROWS = [f"{n / 50:.2f},{a:.3f},{b:.3f}" for n, (a, b) in enumerate(VALUES.T)]
BODY = "\n".join(ROWS) + "\n"
PLAIN = HEAD + BODY
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def each_row(change):
    return "".join(change(number, row) + "\n" for number, row in enumerate(ROWS))


def with_numbers(layout, separator=","):
    rows = (separator.join([f"{n / 50:.2f}", *map(layout, row)]) for n, row in enumerate(VALUES.T))
    return HEAD.replace(",", separator) + "\n".join(rows)


def values_of(record):
    return np.array([channel.read() for channel in record.channels])


def said(record):
    return " ".join(record.warnings)


SAME = {
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "doubled cr": PLAIN.replace("\n", "\r\r\n"),
    "no final newline": PLAIN.rstrip(),
    "end-of-file mark and zeros": PLAIN + "\x1a" + "\0" * 300,
    **{
        f"separator {sign!r}": PLAIN.replace(",", sign)
        for sign in (";", "\t", "|", " ", "    ", ", ", " ; ", ",\t")
    },
    "decimal comma": GERMAN,
    "decimal comma, tabs": GERMAN.replace(";", "\t"),
    "decimal comma, spaces": GERMAN.replace(";", "  "),
    "decimal comma, quoted": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "thousands commas": with_numbers(lambda value: f'"{value:,.3f}"'),
    "thousands points": with_numbers(lambda v: f"{v:_.3f}", ";").replace(".", ",").replace("_", "."),
    "thousands spaces": with_numbers(lambda v: f"{v:_.3f}", ";").replace(".", ",").replace("_", "\xa0"),
    "fortran exponents": with_numbers(lambda value: f"{value:.8E}".replace("E", "D")),
    "typographic minus": PLAIN.replace("-", "−"),
    "titles": "Riser test 12\nOperator,Kari\nChannels,2\n\n" + PLAIN,
    "titles padded by a spreadsheet": "Riser test 12,,\nGain,2.5,\n,,\n" + PLAIN,
    "numbers above the header": "50\n2 30\n1,1,1\n" + PLAIN,
    "long header": "".join(f"Setting {n}: some value of it\n" for n in range(4000)) + PLAIN,
    "comments": "# made by a logger, 5,6\n% and so on\n"
    + HEAD
    + each_row(lambda n, row: row + "\n# ok" * (n == 4)),
    "commented header": "# " + PLAIN,
    "commented header over spaces": "# " + HEAD + BODY.replace(",", " "),
    "excel's separator line": "sep=;\n" + GERMAN,
    "units row": "Time,Strain,Load\ns,µε,N\n" + BODY,
    "bracketed units row": "Time Strain Load\n(s) (µε) (N)\n" + BODY.replace(",", " "),
    "units in parentheses": PLAIN.replace("[", "(").replace("]", ")"),
    "units after a slash": "Time / s,Strain / µε,Load / N\n" + BODY,
    "units in cells": "Time,Strain,Load\n"
    + each_row(lambda _, row: "{} s,{} µε,{} N".format(*row.split(","))),
    "line break in a heading": 'Time [s],"Strain\n[µε]","Load\r\n[N]"\n' + BODY,
    "group names above": ",Riser,\n" + PLAIN,
    "rule under the header": HEAD + "-----,-----,-----\n" + BODY,
    "unnamed index": "," + HEAD + each_row(lambda n, row: f"{n},{row}"),
    "named index": "Sample," + HEAD + each_row(lambda n, row: f"{n + 1},{row}"),
    "time last": "Strain [µε],Load [N],Time [s]\n" + each_row(lambda _, row: f"{row[5:]},{row[:4]}"),
    "milliseconds": HEAD.replace("Time [s]", "time_ms") + each_row(lambda n, row: f"{20 * n}{row[4:]}"),
    "blank rows": HEAD
    + "\n"
    + each_row(lambda n, row: row + {3: "\n", 9: "\n  ", 15: "\n,,"}.get(n, ""))
    + ",,\n\n",
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "trailing separators in rows only": HEAD + BODY.replace("\n", ",\n"),
    "leading separators": "".join(f",{line}\n" for line in PLAIN.splitlines()),
    "date beside seconds": "Date," + HEAD + each_row(lambda _, row: f"2024-03-05 10:00,{row}"),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_record_however_it_was_saved(read, name, storage):
    record = read(SAME[name])
    np.testing.assert_allclose(values_of(record), VALUES, rtol=1e-14)
    assert [(c.name, c.unit, c.sample_rate, c.start_time) for c in record.channels] == [
        ("Strain", "µε", 50, 0),
        ("Load", "N", 50, 0),
    ]
    assert not record.warnings


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", "Tøyning [µm/m];Temperatur [°C]"),
        ("cp850", "Dehnung [µm/m];Länge [mm];Temperatur [°C]"),
        ("mac_roman", "Déformation;Température [°C]"),
        ("cp1251", "Время;Деформация;Натяжение верхнего конца"),
        ("cp932", "時間;ひずみゲージ;張力の測定値"),
        ("gb18030", "时间;应变传感器;顶部张力测量值"),
    ],
)
def test_legacy_code_pages(encoding, text):
    decoded = decode_text(f"{text}\r\n{BODY}".encode(encoding))
    assert decoded.text == f"{text}\n{BODY}"
    assert encoding in decoded.warnings[0]


def test_a_wrong_guess_at_the_encoding_can_be_corrected(read):
    assert read("t,Šíře\n0,1\n1,5\n".encode("cp1250"), encoding="cp1250").channels[0].name == "Šíře"
    with pytest.raises(InputError, match="'klingon' is unknown"):
        read(PLAIN, encoding="klingon")


@pytest.mark.parametrize("missing", ["", "NaN", "NAN", "n/a", "#N/A", "null", "-", "#DIV/0!"])
def test_missing_values_keep_their_place(read, missing, storage):
    record = read(
        HEAD + each_row(lambda n, row: f"{row[:4]},{missing},{row.split(',')[2]}" if n in (0, 7) else row)
    )
    assert np.flatnonzero(np.isnan(values_of(record))).tolist() == [0, 7]
    assert not record.warnings


def test_with_no_time_column_empty_cells_are_missing_and_an_empty_line_is_nothing(read, storage):
    record = read("a,b\n1.5,2\n,\n3.5,1\n\n0.5,7\n,\n")
    np.testing.assert_array_equal(values_of(record), [[1.5, np.nan, 3.5, 0.5], [2, np.nan, 1, 7]])


@pytest.mark.parametrize(
    ("row", "words", "missing"),
    [
        ("0.14,OVER,1.0", "'OVER' in row 9, column 2", [7]),
        ("0.14,1.0", "too few values", [37]),
        ("0.14,1.0,20.16,3.0,4.0", "wrong number of values", [7, 37]),
        ('0.14,"1.0,1.0', "", []),
    ],
)
def test_a_spoilt_row_is_reported_and_spoils_no_other(read, row, words, missing, storage):
    record = read(HEAD + each_row(lambda n, whole: row if n == 7 else whole))
    np.testing.assert_allclose(np.delete(values_of(record), 7, axis=1), np.delete(VALUES, 7, axis=1))
    assert words in said(record)
    assert not missing or np.flatnonzero(np.isnan(values_of(record))).tolist() == missing


def test_a_short_row_between_spaces_does_not_shift_its_values(read, storage):
    record = read((HEAD + each_row(lambda n, row: "0.14,99.0" if n == 7 else row)).replace(",", " "))
    assert np.isnan(values_of(record)[:, 7]).all()


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("extra", ["Total,1.5,2.5", "End of data", HEAD.strip()])
def test_totals_footers_and_repeated_headers_are_not_samples(read, extra, timed, storage):
    head = HEAD if timed else HEAD.replace("Time [s]", "Odometer [m]")
    record = read(head + each_row(lambda n, row: row + f"\n{extra}" * (n in (10, 29))))
    np.testing.assert_allclose(values_of(record)[-2:], VALUES)
    assert "2 rows of text" in said(record)


@pytest.mark.parametrize("lost", range(2, len(ROWS[-1]) + 1))
def test_a_last_line_cut_anywhere_is_left_out(read, lost):
    record = read(PLAIN[:-lost])
    np.testing.assert_allclose(values_of(record), VALUES[:, :-1])
    assert "cut off" in said(record)


def test_a_text_column_is_named_and_left_out(read, storage):
    record = read(HEAD.replace("\n", ",State\n") + each_row(lambda _, row: f'{row},"run, steady"'))
    np.testing.assert_allclose(values_of(record), VALUES)
    assert record.warnings == ("Left out: State (text).",)


def test_an_empty_column_keeps_the_numbers_of_those_after_it(read):
    record = read("t,a,b,c\n" + each_row(lambda _, row: row.replace(",", ",,", 1)))
    assert [channel.name for channel in record.channels] == ["a", "b", "c"]


def test_duplicate_names_are_numbered(read):
    record = read("t,SG,SG,SG (2)\n0,1,2,3\n1,5,6,7\n")
    assert [channel.name for channel in record.channels] == ["SG", "SG (3)", "SG (2)"]
    assert "share a name" in said(record)


@pytest.mark.parametrize("head", ["", "# a note\n", "0,1,2\n", "Var1,Var2,Var3\n"])
def test_an_unnamed_time_column_is_no_channel(read, head):
    record = read(head + BODY)
    np.testing.assert_allclose(values_of(record), VALUES)
    assert record.channels[0].sample_rate == 50 and "taken for time" in said(record)
    assert len(read(head + BODY, time_column="none").channels) == 3


@pytest.mark.parametrize(
    "first",
    [
        VALUES[0],
        np.zeros(30),
        np.sin(np.arange(30) / 20),
        np.cumsum(np.random.default_rng(1).uniform(0, 1, 30) ** 4),
        np.round(20 + np.arange(30) ** 2 / 900, 1),
    ],
)
def test_an_unnamed_signal_is_never_taken_for_time(read, first):
    record = read("".join(f"{a:.5f},{b}\n" for a, b in zip(first, VALUES[1], strict=True)))
    assert [channel.sample_rate for channel in record.channels] == [None, None]


@pytest.mark.parametrize(
    "heading", ["Odometer", "Position [m]", "distance_mm", "x", "T", "T [°C]", "Time delay [V]"]
)
@pytest.mark.parametrize("step", [1, 0.002])
def test_a_rising_measurement_is_data(read, heading, step):
    record = read(f"{heading},Bx,Time [s]\n" + "".join(f"{n * step},{n % 3},{n / 10}\n" for n in range(30)))
    assert [channel.sample_rate for channel in record.channels] == [10, 10]
    if heading != "T":
        assert (
            len(read(f"{heading},Bx\n" + "".join(f"{n * step},{n % 3}\n" for n in range(30))).channels) == 2
        )


def test_unnamed_row_numbers_give_no_rate(read):
    record = read(each_row(lambda n, row: f"{n + 1}{row[4:]}"))
    assert [channel.sample_rate for channel in record.channels] == [None, None]
    assert "row numbers" in said(record)
    assert read(each_row(lambda n, row: f"{n},{row}")).channels[0].sample_rate == 50


def test_lost_rows_show_in_an_index(read):
    record = read("Sample,a\n1,5.5\n2,6.5\n3,1.5\n5,7.5\n6,0.5\n")
    np.testing.assert_array_equal(values_of(record), [[5.5, 6.5, 1.5, np.nan, 7.5, 0.5]])


@pytest.mark.parametrize(
    ("title", "rate"),
    [("# Sample rate: 1.2 kHz", 1200), ("Sampling frequency [Hz],50", 50), ("% dt = 4 ms", 250)],
)
def test_a_rate_in_the_titles_is_used(read, title, rate):
    assert read(f"{title}\na,b\n" + each_row(lambda _, row: row[5:])).channels[0].sample_rate == rate


def test_positions_as_headings(read):
    record = read("time,0.5,1.5\n" + BODY)
    assert [(c.name, len(c)) for c in record.channels] == [("0.5", 30), ("1.5", 30)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [("Load\n1,5\n-2,25\n3,5\n", [1.5, -2.25, 3.5]), ("1.5\n2.5\n3.5\n", [1.5, 2.5, 3.5])],
)
def test_one_column(read, text, expected):
    np.testing.assert_array_equal(values_of(read(text)), [expected])


def test_a_comma_that_could_be_either_is_reported_and_can_be_corrected(read):
    text = "a;b\n1,250;7\n3,500;8\n2,125;6\n"
    assert values_of(read(text))[0, 0] == 1.25 and "1,250" in said(read(text))
    assert values_of(read(text, decimal_mark="."))[0, 0] == 1250


def test_decimal_commas_that_first_show_far_down(read, storage):
    record = read("a;b\n" + "0;0\n" * 20000 + "1,5;2,125\n")
    assert values_of(record)[:, -1].tolist() == [1.5, 2.125]


def test_each_correction(read):
    text = "x|y|z\nm|V|A\n9|9|9\n" + each_row(lambda n, row: f"{row[5:]},{4 * n}".replace(",", "|"))
    record = read(
        text, separator="|", header_rows=3, names_row=1, units_row=2, time_column="z", time_unit="ms"
    )
    np.testing.assert_allclose(values_of(record), VALUES)
    assert [(c.name, c.unit, c.sample_rate) for c in record.channels] == [("x", "m", 250), ("y", "V", 250)]
    with pytest.raises(InputError, match="Did you mean 'Time'"):
        read(PLAIN, time_column="Tme")


def test_channels_in_rows(read):
    turned = "\n".join(map(",".join, zip(*(line.split(",") for line in PLAIN.splitlines()), strict=True)))
    record = read(turned, channels_in="rows")
    np.testing.assert_allclose(values_of(record), VALUES)
    assert (record.channels[1].name, record.channels[1].sample_rate) == ("Load", 50)


@pytest.mark.parametrize(
    ("heading", "parts"),
    [
        ("Acc-X[m/s^2]", ("Acc-X", "m/s^2")),
        ("Gauge (top)", ("Gauge (top)", None)),
        ("AirT_C(42)", ("AirT_C(42)", None)),
        ("Temp[3]", ("Temp[3]", None)),
        ("SG (3) (microstrain)", ("SG (3)", "microstrain")),
        ("Kraft in kN", ("Kraft", "kN")),
    ],
)
def test_units_in_headings(heading, parts):
    assert split_unit(heading) == parts


@given(st.floats(-1e9, 1e9), st.sampled_from([".,", ",.", ", ", ".'"]), st.integers(1, 6))
def test_numbers_in_any_style(value, marks, decimals):
    text = f"{value:_.{decimals}f}".translate(str.maketrans("._", marks))
    style = NumberStyle("point" if marks[0] == "." else "comma", grouped=True)
    assert style.value(text) == float(f"{value:.{decimals}f}")


@given(
    st.integers(0, 1000),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(["%.3f", "%g", "%.18e", "%d"]),
    st.integers(2, 6),
    st.booleans(),
    st.booleans(),
)
def test_what_numpy_writes_is_what_numpy_reads(tmp_path_factory, seed, sign, layout, width, named, ended):
    path = tmp_path_factory.getbasetemp() / "saved.txt"
    values = np.random.default_rng(seed).normal(size=(25, width)) * 100
    np.savetxt(path, values, layout, sign, header=sign.join("abcdef"[:width]) * named)
    expected = np.loadtxt(path, delimiter=sign).T
    path.write_bytes(path.read_bytes() if ended else path.read_bytes().rstrip())
    np.testing.assert_array_equal(values_of(read_record(path)), expected)
