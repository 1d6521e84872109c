"""Jobs, projects, recovery and the import preview, through the window."""

import shutil
import threading
import time

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from engine.io.project import open_project
from gui.import_dialog import ImportDialog

SETUP = """# From the drawing.
[riser]
name = "Tank <i>riser</i>"
length = 10
youngs_modulus = 2e11
[fatigue]
curve = "D-air"
[[sensor]]
channel = "gauge"
kind = "strain"
position = 4
unit = "microstrain"
"""


def write_run(path, amplitude=300, heading="time"):
    seconds = np.arange(1000) / 100
    np.savetxt(
        path,
        np.c_[seconds, amplitude * np.sin(2 * np.pi * 2.1 * seconds)],
        delimiter=",",
        header=f"{heading},gauge",
        comments="",
    )
    return path


@pytest.fixture
def page(user, tmp_path):
    (tmp_path / "riser.toml").write_text(SETUP, encoding="utf-8")
    user.drop(write_run(tmp_path / "run 1.csv"), tmp_path / "riser.toml")
    return user.go_to("Fatigue")


@pytest.fixture
def endless(page, monkeypatch):
    """Makes the page's next run last until it is cancelled."""
    started, real = threading.Event(), page.compute

    def compute(inputs, parameters, progress):
        if started.is_set():
            return real(inputs, parameters, progress)
        started.set()
        while True:
            progress.update(0.5, "Counting")
            time.sleep(0.005)

    monkeypatch.setattr(page, "compute", compute)
    return started


def test_long_work_shows_progress_and_can_be_cancelled(user, page, endless):
    page.set_values(scf=2)
    user.qtbot.waitUntil(
        lambda: page.progress.isVisible() and page.progress.bar.value() == 50, timeout=20_000
    )
    assert page.answer.headline.text().startswith("Out of date: Shortest life")
    user.click(page.progress.cancel_button)
    assert not page.progress.isVisible()
    assert page.answer.headline.text().startswith("Out of date")
    user.click(page.run_button)
    assert (page.result.scf, page.out_of_date) == (2, False)


def test_changing_an_input_abandons_the_run(user, page, endless):
    page.set_values(scf=2)
    user.qtbot.waitUntil(endless.is_set, timeout=20_000)
    user.type(page.form.editors["scf"].line, "3")
    assert page.result.scf == 3


def test_closing_the_project_during_a_run(user, page, endless):
    page.set_values(scf=2)
    user.qtbot.waitUntil(endless.is_set, timeout=20_000)
    user.answers = ["Discard"]
    user.menu("Close project")
    assert user.window.start_screen.isVisible()
    assert page.result is None


def test_a_fault_is_logged_and_shown_and_loses_nothing(user, page, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(page, "compute", lambda *_: 1 / 0)
        user.type(page.form.editors["scf"].line, "2")
    assert "A fault in RiserScope" in page.empty.message.text()
    assert "ZeroDivisionError" in caplog.text
    user.click(page.empty.buttons[0])
    assert page.result.scf == 2


def test_a_project_keeps_records_ranges_settings_and_results(user, page, tmp_path):
    user.type(page.form.editors["scf"].line, "1.5")
    user.type(user.window.selection_bar.editors["end"].line, "6")
    first = page.answer.headline.text()
    user.drop(write_run(tmp_path / "run 2.csv", 600))
    second = page.answer.headline.text()
    assert first != second
    assert first == "Shortest life 34 hours, at 4.00 m", "one gauge cannot place a hot spot elsewhere"
    assert user.window.isWindowModified()
    user.paths = [tmp_path / "work"]
    user.menu("Save project")
    assert not user.window.isWindowModified()
    assert [link.results["fatigue"]["headline"] for link in open_project(tmp_path / "work").records] == [
        first,
        second,
    ]
    assert (tmp_path / "work" / "setup.toml").read_text(encoding="utf-8") == SETUP
    user.menu("Close project")
    user.screenshot("start")
    user.click(user.window.start_screen.recent_buttons[0])
    assert page.isVisible()
    assert page.answer.headline.text() == second
    user.choose(user.window.selection_bar.records, "run 1.csv")
    assert page.answer.headline.text() == first


def test_closing_asks_about_unsaved_work(user, page, tmp_path):
    user.type(page.form.editors["scf"].line, "1.5")
    user.answers = ["Cancel"]
    assert not user.window.close()
    user.answers, user.paths = ["Save"], [None]
    assert not user.window.close()
    user.answers, user.paths = ["Save"], [tmp_path / "work"]
    assert user.window.close()
    assert open_project(tmp_path / "work").settings["fatigue"] == {"scf": 1.5}


def test_a_moved_record_is_relinked_and_then_copied_in(user, page, tmp_path):
    headline = page.answer.headline.text()
    user.paths = [tmp_path / "work"]
    user.menu("Save project")
    (tmp_path / "archive").mkdir()
    moved = (tmp_path / "run 1.csv").rename(tmp_path / "archive" / "first.csv")
    user.drop(tmp_path / "work")
    assert "no longer here" in page.empty.title.text()
    user.paths = [moved]
    user.click(page.empty.buttons[0])
    assert page.answer.headline.text() == headline
    user.menu("Copy records into the project")
    moved.unlink()
    user.drop(shutil.move(tmp_path / "work", tmp_path / "archive"))
    assert page.answer.headline.text() == headline


def test_work_is_recovered_after_a_crash(user, page, private_home):
    user.type(page.form.editors["scf"].line, "1.7")
    user.qtbot.waitUntil(lambda: any(private_home.glob("recovery/*/setup.toml")), timeout=30_000)
    user.settle()
    assert user.window.files.autosave.abandoned() == []
    # A crash leaves the folder behind with no living process to hold its lock.
    shutil.copytree(
        next(private_home.glob("recovery/*/setup.toml")).parent, private_home / "recovery" / "crashed"
    )
    user.answers = ["Discard"]
    user.menu("Close project")
    user.screenshot("recovery")
    (recover,) = user.window.start_screen.recovery_buttons
    user.click(recover)
    assert page.result.scf == 1.7
    assert user.window.isWindowModified()
    assert not (private_home / "recovery" / "crashed").exists()


def test_a_bad_file_changes_nothing(user, page, tmp_path):
    headline = page.answer.headline.text()
    (tmp_path / "bad.toml").write_text("[riser]\nlenght = 3\n", encoding="utf-8")
    user.drop(tmp_path / "bad.toml")
    user.drop(tmp_path / "absent.csv")
    user.drop(tmp_path)
    assert [
        cause in text
        for cause, text in zip(("lenght", "does not exist", "not a project"), user.messages, strict=True)
    ] == [True] * 3
    assert page.answer.headline.text() == headline


def test_an_import_correction_is_shown_applied_and_remembered(user, tmp_path):
    user.paths = [write_run(tmp_path / "a.csv")]
    user.menu("Import with preview…")
    dialog = user.window.findChild(ImportDialog)
    assert dialog.channels.table.columns[3].values == [pytest.approx(100)]
    user.choose(dialog.editors["time_unit"].combo, "ms")
    assert dialog.channels.table.columns[3].values == [pytest.approx(100_000)]
    assert dialog.flags.text().endswith("--time-unit ms")
    user.screenshot("import", dialog)
    user.click(dialog.open_button)
    assert user.workspace.record.channels[0].sample_rate == pytest.approx(100_000)
    user.drop(write_run(tmp_path / "b.csv", 5))
    assert (user.workspace.record.name, user.workspace.project.record.options) == (
        "b.csv",
        {"time_unit": "ms"},
    )
    assert any("import options" in warning for warning in user.window.page("Signals").answer.warnings)
    user.drop(write_run(tmp_path / "other.csv", heading="t"))
    assert user.workspace.record.channels[0].sample_rate == pytest.approx(100)


def test_an_ambiguous_file_opens_the_preview(user, tmp_path):
    (tmp_path / "days.csv").write_text(
        "date,level\n01/02/2024,1\n01/03/2024,5\n01/04/2024,2\n", encoding="utf-8"
    )
    user.drop(tmp_path / "days.csv")
    dialog = user.window.findChild(ImportDialog)
    assert not dialog.open_button.isEnabled()
    user.choose(dialog.editors["date_order"].combo, "mdy")
    user.click(dialog.open_button)
    assert user.workspace.record.channels[0].sample_rate == pytest.approx(1 / 86400)


def test_a_record_is_exported_and_a_table_copied(user, page, tmp_path, cli):
    user.paths = [tmp_path / "out.mat"]
    user.menu("Export this record…")
    assert cli("info", tmp_path / "out.mat", "--json").json["channels"][0]["samples"] == 1000
    page.tables.views[0].copy_action.trigger()
    assert QApplication.clipboard().text().splitlines()[1].startswith("gauge\t4.0\t")


def test_the_theme_and_units_are_remembered(user, page):
    from gui.preferences import Preferences

    user.menu("Dark theme")
    user.menu("US units")
    assert page.life.canvas.backgroundBrush().color().lightness() < 60
    fresh = Preferences()
    fresh.load()
    assert (fresh.theme.name, fresh.units) == ("dark", "us")


def test_every_page_fits_a_laptop_and_opens_no_stray_window(user, page):
    from gui import pages

    for title in pages.MODULES:
        user.go_to(title)
        assert user.window.minimumSizeHint().boundedTo(user.window.size()) == user.window.minimumSizeHint(), (
            title
        )
        assert (user.window.width(), user.window.height()) == (1366, 768)
    assert [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()] == [user.window]
