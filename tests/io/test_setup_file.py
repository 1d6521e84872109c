import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import InputError, Sensor, Setup
from engine.io import read_setup, write_setup
from engine.io.setup_file import LARGEST_SETUP, parse_setup, read_setup_text, setup_text
from engine.io.toml_layout import parse_document

SAMPLE = Path(__file__).parents[1] / "samples" / "setup_v1.toml"
TEXT = SAMPLE.read_text(encoding="utf-8")
INLINE = """\
riser.length = 30   # dotted
riser.outer_diameter = "1 in"
sensor = [  # one a line
  # the first
  { channel = "a,#]", kind = "strain", position = "3 ft" },  # glued
  { channel = 'b', kind = "strain", position = 2 }
]

[current]
position = [
    0,   # sea bed
    "30 ft",
]
speed = [0.1, "1 kt"]

[fatigue.curve]
m = 3
log_a = 12
# the end"""


def edited(text, **tables):
    """The text after some tables' keys, or the whole list of sensors, have been changed."""
    setup = parse_setup(text)
    for name, change in tables.items():
        setup = setup.changed(
            **{name: getattr(setup, name).changed(**change) if type(change) is dict else change}
        )
    result = setup_text(setup, original=text)
    assert parse_setup(result) == setup
    return result


def all_keys(model):
    for name, spec in model.specs().items():
        yield name
        if spec.model and name != "acquisition":
            yield from all_keys(spec.model)


def test_the_sample_of_version_1_opens_whole():
    setup = read_setup(SAMPLE)
    assert setup.riser.name == "Basin model Ø28"
    assert setup.riser.inner_diameter == pytest.approx(0.0127)
    assert setup.riser.top_stiffness == pytest.approx(38100)
    assert setup.riser.wall_loss[0].depth_fraction == pytest.approx(0.2)
    assert setup.current.speed == pytest.approx([2 * 1852 / 3600] * 2 + [0, 0])
    assert setup.fatigue.curve.log_a2 == 15.606
    assert setup.conditioning.reference_temperature == pytest.approx(20)
    assert setup.conditioning.zero_file == SAMPLE.parent / "zero" / "run 0.csv"
    assert setup.sensor[1].position == pytest.approx(3.048)
    assert setup.sensor[1].rest_wavelength == pytest.approx(1540.2e-9)
    assert setup.acquisition.serial.frame.field[0].count == 5
    assert [sensor.enabled for sensor in setup.sensor] == [True, True, False]


def test_the_manual_lists_every_key_and_its_example_reads():
    manual = (Path(__file__).parents[2] / "docs" / "setup-file.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    assert set(all_keys(Setup)) - listed == set()
    assert parse_setup(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1]).sensor


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_usual_encoding(tmp_path, encoding, newline):
    text = (
        '[riser]\nname = "Stigerør på dekk"\n[[sensor]]\nchannel=1\nkind="strain"\nposition=1\nunit="µm/m"\n'
    )
    (tmp_path / "s.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    assert read_setup(tmp_path / "s.toml") == parse_setup(text)


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "cp949"])
def test_a_code_page_is_told_by_its_units(tmp_path, encoding):
    text = '# Датчик\n[conditioning]\nreference_temperature = "68 °F"\n'
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert read_setup(tmp_path / "s.toml").conditioning.reference_temperature == pytest.approx(20)


def test_spaces_from_a_web_page_count_only_outside_text():
    assert parse_setup('[riser]\n\u00a0name\u00a0=\u202f"a\u00a0b"').riser.name == "a\u00a0b"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("outer_diameter = 1.43 in", 'Write outer_diameter = "1.43 in"'),
        ("mass = 0,76  # with water", "decimal point"),
        ("mass = .76", "0.5"),
        ("mass =", "mass has no value"),
        ("datum = top", 'Write datum = "top"'),
        ("name = “Riser”", "curly quotes"),
        ('name = "Riser', "not closed"),
        ('name = "C:\\Users\\x"', "Write name = 'C:\\Users\\x'"),
        ("mass: 3", "Write mass = 3"),
        ("// note", "with #"),
        ("length = 11", "length is given twice"),
        ("[riser]", "stands twice"),
        ("lenght = 3", "Did you mean 'length'?"),
        ("mass = -1", "(riser.mass): it must be above 0"),
        ('mass = "3 m"', "not a unit of mass per length"),
        ("mass = nan", "not a finite number"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(tmp_path, line, expected):
    (tmp_path / "s.toml").write_text(f"# top\n[riser]\nlength = 10\n{line}\n\n[water]\n", encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        read_setup(tmp_path / "s.toml")
    assert "s.toml, line 4" in str(refusal.value)
    assert expected in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "wrong", "line"),
    [
        (TEXT, ('position = "10 ft"', "position = 99"), "position = 99"),
        (TEXT, ("end = 10", "end = 7"), "[[riser.section]]"),
        (TEXT, ('unit = "nm"', 'unit = "kg"'), 'unit = "kg"'),
        (INLINE, ("position = 2 }", "position = -2 }"), "position = -2"),
        (INLINE, ("log_a = 12", "log_a = 0"), "log_a = 0"),
    ],
)
def test_lines_are_found_in_lists_and_subtables(text, wrong, line):
    text = text.replace(*wrong)
    with pytest.raises(InputError) as refusal:
        parse_setup(text)
    assert line in text.splitlines()[int(refusal.value.place.split()[1]) - 1]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"#" * (LARGEST_SETUP + 1), "too large"),
        (b"", "is empty"),
        (b"t,a\n0,1\n1,2\n", "not a setup"),
        (b"a = " + b"[" * 5000, "nests too deeply"),
        (b"a = " + b"1" * 5000, "endless number"),
        (b"format_version = 2\nnew_key = 1", "format version 2"),
    ],
    ids=range(6),
)
def test_what_is_no_setup_is_refused(tmp_path, content, expected):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(InputError, match=expected):
        read_setup(tmp_path / "s.toml")


def test_a_changed_value_changes_its_own_line_only_and_keeps_its_unit():
    assert edited(TEXT) == TEXT
    assert edited(TEXT, riser={"outer_diameter": 0.03}) == TEXT.replace('"28 mm"', '"30 mm"')
    assert edited(TEXT, riser={"inner_diameter": "0.75 in"}) == TEXT.replace('"0.5 in"', '"0.75 in"')
    assert edited(TEXT, riser={"top_tension": None}) == TEXT.replace("top_tension = 405\n", "")
    assert edited(TEXT, current={"speed": ["2 kt", "2 kt", 0.5, 0]}) == TEXT.replace(
        'kt", 0, 0]', 'kt", 0.5, 0]'
    )
    curve = parse_setup(TEXT).fatigue.curve.changed(m=3.5)
    assert edited(TEXT, fatigue={"curve": curve}) == TEXT.replace("{ m = 3,", "{ m = 3.5,")


def test_comments_follow_their_sensors():
    gauge, grating, load = parse_setup(TEXT).sensor
    new = Sensor(channel="new", kind="strain", position=1.0)
    text = edited(TEXT, sensor=(new, grating.changed(channel=7), load, gauge.changed(position=2.5)))
    assert '# --- Lower station ---\n\n[[sensor]]\nchannel = "new"' in text
    assert 'channel = 7\nkind = "wavelength"\nposition = "10 ft"' in text
    assert '# --- Top ---\n\n[[sensor]]\nchannel = "Load"' in text
    assert text.endswith(
        TEXT[TEXT.index("\n# Re-glued") : TEXT.index("\n[[sensor]]\nchannel = 2")].replace("n = 2", "n = 2.5")
    )


def test_a_removed_sensor_takes_its_own_comment_but_not_a_heading():
    text = edited(TEXT, sensor=parse_setup(TEXT).sensor[1:])
    assert "Re-glued" not in text
    assert "# --- Lower station ---\n\n[[sensor]]\nchannel = 2" in text
    assert "# --- Lower station ---" in edited(TEXT, sensor=())


def test_inline_tables_and_dotted_keys_keep_their_style():
    first, second = parse_setup(INLINE).sensor
    text = edited(
        INLINE,
        sensor=(second, first.changed(angle=0)),
        riser={"mass": 2},
        current={"position": [0, 3, "30 ft"], "speed": [0.1, 0.2, "1 kt"]},
        fatigue={"curve": "D"},
    )
    assert "\"1 in\"\nsensor = [  # one a line\n  { channel = 'b'" in text
    assert (
        '  # the first\n  { channel = "a,#]", kind = "strain", position = "3 ft", angle = 0 },  # glued'
        in text
    )
    assert "riser.mass = 2\n" in text
    assert '    0,   # sea bed\n    3,\n    "30 ft",\n' in text
    assert tomllib.loads(text)["fatigue"] == {"curve": "D"}


def test_a_new_table_goes_under_the_heading_and_before_the_sensors():
    text = '# My rig\n\n[[sensor]]\nchannel = 1\nkind = "tension"\n'
    assert edited(text, water={"density": 0}) == text.replace("\n\n", "\n\n[water]\ndensity = 0\n\n")


def test_an_original_that_cannot_be_read_is_kept_as_comments():
    text = setup_text(Setup.create({"riser": {"length": 3}}), original="[riser\nlength = 2")
    assert "# [riser\n# length = 2\n" in text
    assert parse_setup(text).riser.length == 3


def test_a_zero_file_stays_the_same_file_wherever_the_setup_is_saved(tmp_path):
    setup, original = read_setup(SAMPLE), read_setup_text(SAMPLE)
    write_setup(setup, tmp_path / "copy.toml", original=original)
    assert read_setup(tmp_path / "copy.toml") == setup
    beside = setup.changed(conditioning={"zero_file": tmp_path / "zero.csv"})
    write_setup(beside, tmp_path / "copy.toml")
    assert 'zero_file = "zero.csv"' in read_setup_text(tmp_path / "copy.toml")


def test_the_gulf_stream_setup_survives_a_reversal_and_back(shared):
    text = read_setup_text(shared / "data" / "gulf-stream" / "setup.toml")
    sensors = parse_setup(text).sensor
    assert edited(edited(text, sensor=sensors[::-1]), sensor=sensors) == text


lengths = st.floats(0, 13)
sensors = st.fixed_dictionaries(
    {"channel": st.integers(1, 3) | st.text(min_size=1), "kind": st.just("strain"), "position": lengths},
    optional={"angle": st.floats(-1e20, 1e20), "name": st.text(), "enabled": st.booleans()},
)
profiles = st.lists(lengths, min_size=1, max_size=8).map(lambda z: {"position": sorted(z), "speed": z})
curves = st.sampled_from(
    [None, "D", {"m": 4, "log_a": 15}, {"m": 3, "log_a": 12, "m2": 5, "knee_cycles": 1e7}]
)
frames = st.none() | st.just(
    {"sync": "FF", "field": [{"type": "int8"}, {"type": "uint8", "role": "counter"}]}
)
acquisitions = st.fixed_dictionaries(
    {},
    optional={
        "serial": st.fixed_dictionaries(
            {"frame": frames}, optional={"names": st.lists(st.text(), max_size=2)}
        ),
        "ni": st.sampled_from([{}, {"server": "x"}, {"channel": [{"physical": "ai1"}]}]),
        "alarm": st.lists(st.just({"on": "health"}), max_size=2),
    },
)


@given(
    st.sampled_from(["", TEXT, INLINE, "riser = { length = 20 }\ncurrent.position=[0]\ncurrent.speed=[1]"]),
    st.data(),
)
def test_any_edit_reads_back_exactly(text, data):
    old = parse_setup(text)
    pool = [*old.sensor, *data.draw(st.lists(sensors, max_size=3))]
    edited(
        text,
        sensor=data.draw(st.permutations(pool))[: data.draw(st.integers(0, len(pool)))],
        current=data.draw(st.none() | profiles.map(lambda values: Setup.create({"current": values}).current)),
        fatigue={"curve": data.draw(curves)},
        acquisition=data.draw(acquisitions),
        riser={
            "outer_diameter": data.draw(st.none() | st.floats(0.02, 2)),
            "section": data.draw(st.lists(st.just({"start": 1, "end": 2, "mass": 3}), max_size=2)),
        },
    )


@given(st.data())
def test_damaged_text_is_read_or_refused_and_its_layout_is_lossless(data):
    text = data.draw(st.sampled_from([TEXT, INLINE + "\n"]))
    place = data.draw(st.integers(0, len(text) - 3))
    text = text[:place] + data.draw(st.text("\"'#[]{}=,.\n \\1e", max_size=3)) + text[place + 1 :]
    try:
        parse_setup(text)
    except InputError as error:
        assert error.place.startswith("line ")
    else:
        assert str(parse_document(text)) == text


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("Пигу Мирима", lambda text: text.encode("cp1251")),
        ("Mië Rôsâ", lambda text: text.encode().replace("ë".encode(), "ë".encode("cp1252"))),
    ],
    ids=["Cyrillic", "one Windows letter in UTF-8"],
)
def test_a_name_is_spelt_as_it_was_typed(tmp_path, name, saved):
    text = (
        f'[riser]\nname = "{name}"\n[[sensor]]\nchannel = 1\nkind = "strain"\nposition = 1\nunit = "µm/m"\n'
    )
    (tmp_path / "setup.toml").write_bytes(saved(text))
    assert read_setup(tmp_path / "setup.toml").riser.name == name
