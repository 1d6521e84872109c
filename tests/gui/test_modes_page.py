import csv

import numpy as np
import pytest
import pyuff
from PySide6.QtCore import Qt

from tests.modal import risers
from tests.modal.systems import vortex_wave, with_noise


def open_files(user, arguments):
    user.paths = [arguments[::2]]
    user.click(user.window.start_screen.open_button)
    return user.go_to("Modes")


def column(table, heading):
    model = table.model()
    headings = [model.headerData(c, Qt.Orientation.Horizontal) for c in range(model.columnCount())]
    return [model.index(row, headings.index(heading)).data() for row in range(model.rowCount())]


def click_cell(user, table, row, place):
    user.click(table.viewport(), table.visualRect(table.model().index(row, place)).center())


def open_tab(user, page, title):
    bar = page.views.tabBar()
    user.click(bar, bar.tabRect([bar.tabText(i) for i in range(bar.count())].index(title)).center())


def sway(page, phase):
    page.show_phase(phase)
    return page.strip.points.getData()[0].copy()


@pytest.fixture
def decay(user, tmp_path):
    values = risers.riser_modes([2, 3, 5, 7]).decay([40, 30, 100, 60j], 40, 25)
    values = with_noise(values, np.random.default_rng(0))
    return open_files(user, risers.write_files(tmp_path, values, 40, risers.setup_text()))


def test_a_decays_modes_are_numbered_picked_dropped_and_exported(user, decay, tmp_path):
    page = decay
    user.click(page.animate)
    assert page.answer.headline.text() == "4 modes; the strongest is at 3.98 Hz, mode 5, 1.0% damping"
    assert column(page.table, "Mode") == ["2", "3", "5", "7"]
    assert column(page.opinions, "ERA MAC") == ["1.000"] * 4
    user.screenshot("modes-decay")
    click_cell(user, page.table, 0, 1)
    assert page.amplitude.figure.title == "At 1.58 Hz"
    expected = risers.riser_modes([2]).shapes[0]
    assert abs(np.corrcoef(sway(page, 0), expected)[0, 1]) > 0.999
    assert np.abs(sway(page, np.pi / 2)).max() < 0.02
    page.spectrum.clicked.emit(5.5, 1.0)
    assert (page.picked, page.table.currentIndex().row()) == (3, 3)
    for title in ("Motion", "MAC", "Scalogram"):
        open_tab(user, page, title)
        user.screenshot(f"modes-{title.lower()}")
    assert page.scalogram.figure.title.startswith("Scalogram of s")
    open_tab(user, page, "Tracking")
    assert "free decay" in page.remark.text()

    open_tab(user, page, "MAC")
    click_cell(user, page.table, 1, 0)
    assert column(page.table, "Keep") == ["yes", "no", "yes", "yes"]
    assert page.answer.headline.text().startswith("3 modes")
    assert page.mac.figure.layers[0].values.shape == (3, 3)
    user.screenshot("modes-dropped")
    user.click(page.run_button)
    user.paths = [tmp_path / "modes.csv", tmp_path / "modes.uff"]
    user.click(page.export_button)
    user.click(page.export_button)
    with (tmp_path / "modes.csv").open(encoding="utf-8-sig") as stream:
        assert [row["Mode number"] for row in csv.DictReader(stream)] == ["2", "5", "7"]
    assert list(pyuff.UFF(str(tmp_path / "modes.uff")).get_set_types()) == [15, 55, 55, 55]
    click_cell(user, page.table, 1, 1)
    user.qtbot.keyClick(page.table, Qt.Key.Key_Space)
    assert column(page.table, "Keep") == ["yes"] * 4


def test_a_travelling_wave_is_seen_to_travel_and_is_tracked(user, tmp_path):
    rng = np.random.default_rng(1)
    positions = np.linspace(1, 39, 20)
    values = with_noise(100 * vortex_wave(rng, positions, 30, 100, 3.1, 4 * np.pi / 40), rng, 0.05)
    page = open_files(user, risers.write_files(tmp_path, values, 30, risers.setup_text(positions)))
    assert "travelling up" in page.answer.headline.text()
    wave = np.exp(-4j * np.pi * positions / 40)
    # The crests of cos(ωt − kz) move up by a quarter of a wavelength in a quarter of a cycle.
    assert np.angle((sway(page, np.pi / 2) @ wave) / (sway(page, 0) @ wave), deg=True) == pytest.approx(
        -90, abs=8
    )
    before = page.strip.points.getData()[0].copy()
    user.qtbot.waitUntil(lambda: not np.allclose(before, page.strip.points.getData()[0]))
    user.click(page.animate)
    still = page.strip.points.getData()[0].copy()
    open_tab(user, page, "Tracking")
    assert np.array_equal(still, page.strip.points.getData()[0])
    assert page.tracks.figure.layers[0].y == pytest.approx(3.1, rel=0.06)
    user.screenshot("modes-tracking")


def test_noise_without_a_setup_says_that_there_is_nothing(user, tmp_path):
    page = open_files(user, risers.write_files(tmp_path, np.random.default_rng(2).normal(size=(3, 2000)), 50))
    assert page.answer.headline.text() == "No mode can be told from this record"
    assert not page.export_button.isEnabled()
    assert not page.strip.isVisible()
    user.screenshot("modes-noise")


def test_the_gulf_stream_record(user, shared):
    folder = shared / "data" / "gulf-stream"
    page = open_files(user, [folder / "strain.csv", "", folder / "setup.toml"])
    user.click(page.animate)
    assert page.answer.headline.text().startswith("Vortex-induced vibration at 2.2")
    assert any(kind.startswith("3x harmonic") for kind in column(page.table, "Kind"))
    assert page.amplitude.view.viewRange()[1] == pytest.approx(page.strip.view.viewRange()[1])
    user.screenshot("modes-gulf-stream")
    open_tab(user, page, "Complexity")
    user.screenshot("modes-complexity")
