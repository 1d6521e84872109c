from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from engine.analyses.demo import demo_project
from engine.io import write_setup
from engine.io.campaign_folder import read_index
from engine.io.project import RecordLink
from tests.campaign.runs import SETUP, sine_damage, write_sine


def test_a_folder_of_runs_is_analysed_compared_exported_and_opened(user, tmp_path):
    (folder := tmp_path / "tank").mkdir()
    for number, amplitude in enumerate((100, 200, 300), 1):
        write_sine(folder / f"run{number}.h5", amplitude, frequency=number)
    (folder / "<b>run4.csv").write_text("nothing")
    write_setup(SETUP, tmp_path / "setup.toml")
    user.drop(tmp_path / "setup.toml")
    page = user.go_to("Campaign").tab("Runs")
    user.press("Choose a folder", folder)
    user.expect("No batch has been run yet")

    user.press("Write a run sheet", sheet := tmp_path / "sheet.xlsx")
    book = openpyxl.load_workbook(sheet)
    assert [row[0].value for row in book.active][1:] == ["<b>run4.csv", "run1.h5", "run2.h5", "run3.h5"]
    for row, speed in zip(list(book.active)[2:], (0.4, 0.8, 1.2), strict=True):
        row[1].value = speed
    book.save(sheet)
    user.fill({"Run sheet": str(sheet)})
    user.press("Reconstruct")
    user.press("Run the batch")
    user.expect("4 runs, 1 failed; the shortest life is")
    user.expect("<b>run4.csv failed")
    assert user.table("Runs")["Frequency (Hz)"][1:] == ["1.000", "2.000", "3.000"]

    user.pick("Plot", "Damage against speed")
    curve = page.plot.plot.view.figure.layers[0]
    assert curve.x[1:].tolist() == [0.4, 0.8, 1.2]
    assert curve.y[1:] == pytest.approx([sine_damage(100 * n, n) for n in (1, 2, 3)], rel=0.02)
    user.pick("Plot", "Drag against amplitude")
    user.expect("This plot needs a result of the reconstruct analysis")
    user.pick("Up", "Frequency")
    assert page.plot.plot.view.figure.title == "Frequency against speed"

    user.fill({"Filter": "sped > 1"})
    user.expect("Did you mean 'Speed'?")
    user.fill({"Filter": "speed > 0.5"})
    user.expect("2 of 4 runs")
    page.table.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    page.table.selectAll()
    user.settle()
    spectra = page.overlay.plot.view.figure.layers
    assert {c.label: round(c.x[np.argmax(c.y)]) for c in spectra} == {"run3.h5": 3, "run2.h5": 2}
    user.press("Export the table", tmp_path / "runs.csv")
    assert [line.split(",")[0] for line in (tmp_path / "runs.csv").read_text().splitlines()[1:]] == [
        "run3.h5",
        "run2.h5",
    ]
    user.press("Export profiles", tmp_path / "profiles.xlsx")
    assert openpyxl.load_workbook(tmp_path / "profiles.xlsx").active.max_row == 1 + 2 * len(SETUP.sensor)

    page.table.selectRow(0)
    QTest.keyClick(page.table, Qt.Key.Key_Return)
    user.settle()
    assert user.workspace.record.name == "run3.h5"
    assert user.workspace.inputs.setup.current.speed == (1.2,)
    user.go_to("Campaign")
    assert not user.reads("Out of date")

    user.workspace.store_settings("fatigue", {"scf": 2.0})
    user.settle()
    user.expect("Out of date")
    user.paths.append(tmp_path / "project")
    user.menu("Save project")
    assert len(read_index(tmp_path / "project" / "campaign").runs) == 4
    user.press("Bring them up to date")
    assert not user.reads("Out of date")
    stored = read_index(tmp_path / "project" / "campaign").runs[-1]
    assert stored.values["damage_per_year"] == pytest.approx(8 * sine_damage(300, 3), rel=0.02)


def test_the_demo_gives_its_plots_its_life_its_trends_and_an_overview(user):
    user.window.files.open_demo("campaign")
    user.settle()
    user.expect("10 runs")
    assert not user.reads("Out of date")
    user.screenshot("campaign")
    user.open_tab("Long-term fatigue")
    life = user.expect("Remaining life")
    assert user.table("Most harmful events")["From run"][0] == "run08.h5"
    user.screenshot("long-term")
    user.open_tab("Trends")
    user.expect("faulty sensors (above)")
    user.screenshot("trends")

    page = user.go_to("Overview")
    assert page.cards["life"].text.text() == life
    user.expect("Dominant frequency 3.91 Hz")
    user.expect("No healthy records are chosen")
    user.screenshot("overview")
    user.press("Damage →")
    assert user.window.sidebar.currentItem().text() == "Damage"


def test_run_everything_finds_the_scan_among_a_projects_records(user, tmp_path):

    scans = demo_project("wall-thickness")
    write_sine(run := tmp_path / "run.h5", 100)
    setup = scans.setup.changed(
        sensor=[*scans.setup.sensor, *(s.changed(position=s.position / 10) for s in SETUP.sensor)],
        fatigue=SETUP.fatigue,
    )
    records = (RecordLink.to(run), scans.record)
    user.workspace.set_project(replace(scans, setup=setup, records=records, current=0))
    user.window.show_page("Overview")
    user.settle()
    user.expect("Shortest life")
    user.expect("No flux-leakage scan has been inspected")
    user.press("Run everything")
    wall = user.expect("the deepest is")
    others = dict(zip(*user.table("Also run").values(), strict=True))
    assert "Fundamental 2.00 Hz" in others["Harmonics"]
    assert "Cannot tell" not in others["Repair list"]
    user.expect("The life leaves out the scan's wall loss")
    user.expect("away from the gauges")
    user.screenshot("overview-everything")
    user.press("Wall thickness →")
    assert user.workspace.record.name == scans.record.path.name
    user.go_to("Overview")
    assert user.expect("the deepest is") == wall
    user.expect("Shortest life")
