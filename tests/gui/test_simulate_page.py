import time

import numpy as np
import pytest

from engine.analyses.demo import all_demos
from engine.core import Progress
from engine.io import read_record, write_setup
from tests.simulate.risers import delta_flume, gulf_stream


def still_page(user):
    """An animation would keep a loaded machine from ever settling."""
    page = user.go_to("Simulate")
    page.animate.setChecked(False)
    return page


def open_page(user, tmp_path, setup):
    write_setup(setup, tmp_path / "setup.toml")
    user.drop(tmp_path / "setup.toml")
    return still_page(user)


def show_tab(user, page, title):
    (index,) = (index for index in range(page.tabs.count()) if page.tabs.tabText(index) == title)
    user.click(page.tabs, page.tabs.tabRect(index).center())
    assert page.tabs.currentIndex() == index


def test_forecast_then_run_then_open_the_record(user, tmp_path):
    page = open_page(user, tmp_path, delta_flume())
    assert "mode 6" in page.answer.headline.text()
    assert not page.save_button.isEnabled()
    modes = page.tables.views[0]
    user.click(modes.viewport(), modes.visualRect(modes.model().index(1, 0)).center())
    assert page.shape.figure.title.startswith("Mode 2")
    user.screenshot("simulate-forecast")

    page.set_values(speed=0.31, duration=20.0)
    user.settle()
    assert "mode 3" in page.answer.headline.text()
    user.click(page.run_button)
    assert "Cross-flow vibration in mode 3" in page.answer.headline.text()
    user.click(page.animate, wait=False)
    sway = page.strip._pipe.getData()[0].copy()
    user.qtbot.waitUntil(lambda: not np.array_equal(page.strip._pipe.getData()[0], sway), timeout=60_000)
    user.click(page.animate)
    page.cross_flow.clicked.emit(0.0, 6.56)
    assert page.orbit.figure.title == "Orbit at 6.56 m"

    user.paths.append(tmp_path / "run.h5")
    user.click(page.open_button)
    assert user.workspace.record.metadata["origin"] == "simulated"
    assert len(user.workspace.setup.sensor) == len(read_record(tmp_path / "run.h5").channels)
    assert all(trace.status == "ok" for trace in user.workspace.traces)


def test_demo_record_is_overlaid(user, tmp_path):
    files = all_demos()["towing-tank"].build(tmp_path, Progress())
    user.drop(files.setup, files.records[0])
    page = still_page(user)
    user.click(page.run_button)
    user.screenshot("simulate-motion")
    show_tab(user, page, "Offset and modes")
    user.screenshot("simulate-offset")
    show_tab(user, page, "Against the record")
    assert page.overlay.rms_ratio == pytest.approx(1, abs=0.1)
    assert page.tables.views[0].table.title == "Against the record"
    user.screenshot("simulate-overlay")


def test_cancel_keeps_what_was_computed(user, tmp_path):
    page = open_page(user, tmp_path, gulf_stream())
    user.screenshot("simulate-forecast-shear")
    page.set_values(duration=50_000.0, stations=4)
    frames = []
    page.runner.previewed.connect(frames.append)
    user.click(page.run_button, wait=False)
    # Sleeping lets the job have the interpreter, which Qt's own wait does not.
    user.qtbot.waitUntil(lambda: time.sleep(0.05) or any(f.times[-1] > 2 for f in frames), timeout=120_000)
    user.qtbot.waitUntil(
        lambda: "Cross-flow at" in getattr(page.cross_flow.figure, "title", ""), timeout=120_000
    )
    page.runner.cancel()
    user.settle()
    assert 2 < page.result.run.duration < 50_000
    assert "Cancelled" in page.answer.warnings[0]
    assert page.save_button.isEnabled()
    user.screenshot("simulate-cancelled")


def test_a_riser_that_buckles_is_explained(user, tmp_path):
    page = open_page(user, tmp_path, delta_flume(top_tension=50))
    assert "compression" in page.answer.notes.text()
    user.screenshot("simulate-buckled")
