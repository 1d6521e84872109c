import shutil
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication

from engine.io import read_setup
from gui.pages.setup.preview import ConditioningPreview

SAMPLE = Path(__file__).parents[1] / "samples" / "setup_v1.toml"
CONTROL = Qt.KeyboardModifier.ControlModifier
TIME = np.arange(4001) / 200


@pytest.fixture
def daq_file(tmp_path):
    """Five gauges at 2 Hz, the third the largest at 100 µε, and a load cell."""
    gauges = [size * np.cos(4 * np.pi * TIME) for size in (30, 70, 100, 70, 30)]
    header = ",".join(["Time (s)", "Load (N)", *(f"SG_0{n} (µε)" for n in range(1, 6))])
    table = np.column_stack([TIME, 400 + np.sin(TIME), *gauges])
    np.savetxt(tmp_path / "run.csv", table, delimiter=",", header=header, comments="", encoding="utf-8")
    return tmp_path / "run.csv"


@pytest.fixture
def sample(user, tmp_path):
    """The page, on a copy of the hand-written sample."""
    user.drop(shutil.copy(SAMPLE, tmp_path / "riser.toml"))
    return open_page(user, "Setup")


def open_page(user, title):
    user.menu(title)
    return user.window.page(title)


def open_tab(user, page, title):
    bar = page.tabs.tabBar()
    index = next(n for n in range(bar.count()) if bar.tabText(n).startswith(title))
    user.click(bar, bar.tabRect(index).center(), wait=False)


def click_cell(user, table, row, key, modifier=Qt.KeyboardModifier.NoModifier):
    index = table.model.index(row, table.column_of(key))
    table.view.setFocus()
    user.qtbot.mouseClick(
        table.view.viewport(), Qt.MouseButton.LeftButton, modifier, table.view.visualRect(index).center()
    )
    return index


def start_typing(user, table, row, key, text):
    index = click_cell(user, table, row, key)
    user.qtbot.keyClick(table.view, text[0])
    editor = table.view.indexWidget(index)
    user.qtbot.keyClicks(editor, text[1:])
    return editor


def type_cell(user, table, row, key, text):
    user.qtbot.keyClick(start_typing(user, table, row, key, text), Qt.Key.Key_Return)
    user.settle()


def cell(table, row, key, role=Qt.ItemDataRole.DisplayRole):
    return table.model.index(row, table.column_of(key)).data(role)


def follow(user, page, text):
    user.click(next(link for link in page.links if link.text() == text))


def field(page, form, key):
    return page.part(form).form.editors[key]


def paste(user, table, text):
    QApplication.clipboard().setText(text)
    user.click(table.paste_button, wait=False)


def test_from_a_daq_file_to_a_fatigue_life_without_toml(user, daq_file):
    user.drop(daq_file)
    page = open_page(user, "Setup")
    user.screenshot("setup-empty")
    user.type(page.sensors.filler.editors["first"].line, "2")
    user.type(page.sensors.filler.editors["last"].line, "10")
    user.click(page.sensors.apply_button)
    user.screenshot("setup-filled")
    follow(user, page, "Young's modulus")
    user.type(QApplication.focusWidget(), "200")
    follow(user, page, "an S-N curve")
    user.choose(QApplication.focusWidget(), "D-free")
    follow(user, page, "Fatigue life →")
    result = user.window.page("Fatigue").result.to_json()
    assert result["positions_m"] == [2, 4, 6, 8, 10]
    assert result["worst_position_m"] == 6
    # 2 Hz of a 40 MPa range on curve D in free corrosion.
    assert result["life_years"] == pytest.approx(10**11.687 / 40**3 / 2 / (365.25 * 86400), rel=1e-3)


def test_saving_keeps_comments_and_us_units_are_typed_as_shown(user, sample, tmp_path):
    for title in ("Sensors", "Sections", "Current", "Conditioning", "Riser"):
        open_tab(user, sample, title)
        user.screenshot(f"setup-{title.lower()}")
    user.menu("US units")
    assert field(sample, "pipe", "inner_diameter").line.text() == "0.5"
    user.type(field(sample, "pipe", "inner_diameter").line, "0.75")
    open_tab(user, sample, "Sensors")
    assert cell(sample.sensors, 1, "position") == "10"
    type_cell(user, sample.sensors, 1, "position", "12")
    user.menu("SI units")
    user.click(sample.save_button)
    expected = (
        SAMPLE.read_text(encoding="utf-8").replace('"0.5 in"', '"0.75 in"').replace('"10 ft"', '"12 ft"')
    )
    assert (tmp_path / "riser.toml").read_text(encoding="utf-8") == expected


def test_a_file_edited_meanwhile_is_not_overwritten_unasked(user, sample, tmp_path):
    path = tmp_path / "riser.toml"
    path.write_text(path.read_text(encoding="utf-8") + "# later\n", encoding="utf-8")
    type_cell(user, sample.sensors, 0, "angle", "80")
    user.click(sample.save_button)
    assert path.read_text(encoding="utf-8").endswith("# later\n")
    path.write_text("[riser]\nlength = 5\n", encoding="utf-8")
    user.answers.append("Cancel")
    user.click(sample.save_button)
    assert read_setup(path).riser.length == 5
    user.paths.append(tmp_path / "other.toml")
    user.click(sample.save_as_button)
    assert read_setup(tmp_path / "other.toml") == user.workspace.setup


def test_the_drawings_follow_the_typing_and_escape(user, sample):
    centre = sample.section.rect().center()
    editor = start_typing(user, sample.sensors, 0, "angle", "180")
    assert sample.section.markers()[0].x() < centre.x() - 10
    assert user.workspace.setup.sensor[0].angle == 90
    user.qtbot.keyClick(editor, Qt.Key.Key_Escape)
    assert sample.section.markers()[0].y() < centre.y() - 10
    start_typing(user, sample.sensors, 0, "position", "7")
    user.settle()
    assert sample.strip.points.getData()[1][0] == 7


def test_an_invalid_entry_is_shown_in_place_and_loses_nothing(user, sample, tmp_path):
    before = user.workspace.setup
    type_cell(user, sample.sensors, 0, "position", "3 kg")
    type_cell(user, sample.sensors, 1, "angle", "45")
    assert cell(sample.sensors, 0, "position") == "3 kg"
    assert "not a unit of length" in cell(sample.sensors, 0, "position", Qt.ItemDataRole.ToolTipRole)
    assert user.workspace.setup == before
    assert not sample.save_button.isEnabled()
    user.screenshot("setup-invalid")
    assert (
        "Sensor 1, Position" in open_page(user, "Fatigue").empty.title.text() + user.workspace.setup_problem
    )
    user.paths.append(tmp_path / "project")
    user.menu("Save project")
    user.menu("Close project")
    user.drop(user.workspace.project.folder or next(tmp_path.glob("project*")))
    page = open_page(user, "Setup")
    assert cell(page.sensors, 0, "position") == "3 kg"
    type_cell(user, page.sensors, 0, "position", "3")
    assert [(s.position, s.angle) for s in user.workspace.setup.sensor[:2]] == [(3, 90), (3.048, 45)]
    assert user.workspace.setup.conditioning == before.conditioning
    assert user.workspace.setup_problem == ""


def test_a_clash_between_parts_points_at_its_cell_and_undo_mends_it(user, sample):
    open_tab(user, sample, "Riser")
    line = field(sample, "riser", "length").line
    user.type(line, "9")
    assert sample.status.text().startswith("Section 1, End: 10 m is beyond the riser's end")
    user.qtbot.keyClick(line, Qt.Key.Key_Z, CONTROL)
    assert (line.text(), sample.problems) == ("13.12", [])
    user.click(sample.redo_button)
    follow(user, sample, "Show")
    assert sample.part("section").view.hasFocus()
    type_cell(user, sample.part("section"), 0, "end", "9")
    assert user.workspace.setup.riser.length == 9
    open_tab(user, sample, "Riser")
    user.type(field(sample, "pipe", "inner_diameter").line, "30")
    assert "less than the outer" in sample.part("pipe").form.error.text()
    user.screenshot("setup-invalid-form")


def test_pasting_copying_and_arranging_rows(user, sample):
    table, setup = sample.sensors, lambda: user.workspace.setup.sensor
    paste(user, table, "Position [ft]\tchannel\tKind\r\n1,5\t=1+1\tStrain\r\n2 m\t7\tvelocity\r\n\r\n")
    assert [(s.channel, s.kind, s.position) for s in setup()[3:]] == [
        ("=1+1", "strain", pytest.approx(0.4572)),
        (7, "velocity", 2),
    ]
    click_cell(user, table, 3, "position")
    paste(user, table, "4\t0\n5\t180\n")
    assert [(s.position, s.angle) for s in setup()[3:]] == [(4, 0), (5, 180)]
    numbers = table.view.verticalHeader()
    user.click(numbers.viewport(), QPoint(5, numbers.sectionViewportPosition(3) + 5), wait=False)
    user.qtbot.keyClick(table.view, Qt.Key.Key_C, CONTROL)
    assert QApplication.clipboard().text().splitlines()[1].startswith("'=1+1\tstrain\t4\t0")
    user.click(table.up_button)
    assert setup()[2].channel == "=1+1"
    user.click(table.remove_button)
    user.click(table.paste_button)
    assert [s.channel for s in setup()] == ["SG 1", 2, "Load", 7, "=1+1"]
    paste(user, table, "chanel\tkind\n1\tstrain\n")
    assert "Did you mean 'Channel'?" in user.messages[0]
    for _ in range(5):
        user.click(sample.undo_button, wait=False)
    assert setup() == read_setup(SAMPLE).sensor


def test_matching_adding_and_spacing(user, daq_file):
    user.drop(daq_file)
    page = open_page(user, "Setup")
    table = page.sensors
    paste(user, table, "sg1\tstrain\t1\nsg 2\tstrain\t1\nsg9\tstrain\t1\nSG3\tstrain\t1\n")
    assert "lacks the channel of sensor 1, 2, 3 and 4" in page.status.text()
    user.click(table.match_button)
    assert [s.channel for s in user.workspace.setup.sensor] == ["SG_01", "SG_02", "sg9", "SG_03"]
    assert "No single channel fits sensor 3" in table.outcome.text()
    user.click(table.add_button)
    assert cell(table, 4, "channel") == "SG_04"
    type_cell(user, table, 4, "position", "9")
    click_cell(user, table, 0, "position", Qt.KeyboardModifier.ShiftModifier)
    user.click(table.space_button)
    assert [s.position for s in user.workspace.setup.sensor] == [1, 3, 5, 7, 9]


def test_filling_asks_for_a_unit_that_the_file_lacks(user, tmp_path):
    np.savetxt(tmp_path / "bare.csv", np.sin(np.outer(TIME, [9, 11])), delimiter=",")
    user.drop(tmp_path / "bare.csv")
    page = open_page(user, "Setup")
    filler = page.sensors.filler
    for key, text in (("first", "1"), ("last", "2")):
        user.type(filler.editors[key].line, text)
    user.click(page.sensors.apply_button)
    assert "Unit: the file gives no unit" in filler.error.text()
    user.type(QApplication.focusWidget(), "microstrain")
    user.click(page.sensors.apply_button)
    assert [(s.channel, s.unit) for s in user.workspace.setup.sensor] == [
        (1, "microstrain"),
        (2, "microstrain"),
    ]
    assert page.links[0].text() == "the sample rate"


def test_a_scans_sensors_go_round_the_pipe(user, tmp_path):
    header = "Odometer [mm],Bx1 [G],Br1 [G],Bx2 [G],Br2 [G],Bx3 [G],Br3 [G]"
    table = np.column_stack([1000 * TIME, np.sin(np.outer(TIME, range(9, 15)))])
    np.savetxt(tmp_path / "scan.csv", table, delimiter=",", header=header)
    user.drop(tmp_path / "scan.csv")
    page = open_page(user, "Setup")
    user.click(page.sensors.apply_button)
    odometer, *flux = user.workspace.setup.sensor
    assert (odometer.channel, odometer.kind) == ("Odometer", "odometer")
    kinds = ("flux_axial", "flux_radial")
    assert [(s.kind, s.angle) for s in flux] == [(kind, angle) for angle in (0, 120, 240) for kind in kinds]
    assert page.links[0].text() == "the diameters"
    user.screenshot("setup-scan")


def test_a_catenary_is_there_only_while_its_form_is_filled(user, sample):
    open_tab(user, sample, "Riser")
    user.type(field(sample, "catenary", "span").line, "9")
    assert [problem.key for problem in sample.problems] == ["depth"]
    user.type(field(sample, "catenary", "depth").line, "5")
    assert (user.workspace.setup.catenary.depth, user.workspace.setup.catenary.span) == (5, 9)
    user.screenshot("setup-catenary")
    for _ in range(2):
        user.click(sample.undo_button)
    assert user.workspace.setup.catenary is None and not sample.problems


def test_the_preview_shows_the_picked_sensor_before_and_after(user, daq_file, tmp_path):
    user.drop(daq_file)
    page = open_page(user, "Setup")
    paste(user, page.sensors, "SG_01\tstrain\t1\nSG_03\tstrain\t2\n")
    click_cell(user, page.sensors, 1, "channel")
    open_tab(user, page, "Conditioning")
    user.type(field(page, "conditioning", "low_pass").line, "2")
    before, after = (
        view.figure.layers[0].y
        for view in (page.findChild(ConditioningPreview).before, page.findChild(ConditioningPreview).after)
    )
    assert page.findChild(ConditioningPreview).sensors.currentText() == "SG_03"
    assert (before.max(), after.max()) == pytest.approx((100e-6, 50e-6), rel=1e-3)
    user.paths.append(tmp_path / "missing.csv")
    user.click(field(page, "conditioning", "zero_file").browse_button)
    assert "missing.csv: the file does not exist" in page.findChild(ConditioningPreview).empty.message.text()


def test_the_gulf_stream_setup(user, shared):
    user.drop(shared / "data" / "gulf-stream" / "strain.csv")
    page = open_page(user, "Setup")
    click_cell(user, page.sensors, 9, "channel")
    assert page.headline.text() == "Gulf Stream 2006, 152.5 m long, 70 sensors at 70 positions"
    assert page.section.position == user.workspace.setup.sensor[9].position
    user.screenshot("setup-gulf-stream")
    open_tab(user, page, "Conditioning")
    user.type(field(page, "conditioning", "low_pass").line, "4")
    assert "low-pass at 4 Hz" in page.findChild(ConditioningPreview).notices.warnings[0]
    user.screenshot("setup-gulf-stream-conditioning")
