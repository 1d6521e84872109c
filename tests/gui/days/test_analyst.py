"""An analyst's day with the Gulf Stream record, from dropping it on the window to the report."""

import shutil
from pathlib import Path

import pytest

from engine.core.dimensions import MISSING

GULF_STREAM = Path(__file__).resolve().parents[4] / "shared" / "data" / "gulf-stream"


def prepare(folder):
    for name in ("strain.csv", "setup.toml"):
        shutil.copyfile(GULF_STREAM / name, folder / name)


def work(user, folder):
    user.screenshot("analyst-0-start")
    user.drop(folder / "strain.csv")
    user.expect("Dominant frequency 2.19 Hz")
    user.expect("8 channels dead")
    user.screenshot("analyst-1-signals")
    user.fill({"Start": "1", "End": "19"})
    user.expect("This range is steady throughout")
    user.go_to("Modes")
    user.expect("Vortex-induced vibration at 2.")
    user.screenshot("analyst-2-modes")
    user.go_to("Fatigue")
    assert user.expect("Shortest life").endswith("days, at 90.2 m")
    user.expect("Reconstructed hot spot")
    user.screenshot("analyst-3-fatigue")
    before = max(damages(user))
    user.pick("S-N curve", "F1-free")
    # Both curves have a slope of 3, so only their intercepts count.
    assert max(damages(user)) == pytest.approx(before * 10 ** (12.164 - 11.222), rel=1e-3)
    life = user.expect("Shortest life")

    user.paths.append(folder / "work")
    user.menu("Save project")
    user.menu("Copy records into the project")
    user.menu("Close project")
    (folder / "strain.csv").unlink()
    user.press("Open a project", (folder / "work").rename(folder / "moved"))
    assert user.expect("Shortest life") == life

    user.menu("Write a report…")
    user.fill({"Title": "Gulf Stream"})
    user.press("Write", folder / "report.html")
    user.expect("Wrote report.html")
    user.screenshot("analyst-4-report")
    user.press("Close")
    assert life in (folder / "report.html").read_text(encoding="utf-8")
    assert user.messages == []


def damages(user):
    return [float(text) for text in user.table("Gauges")["Damage (1/year)"] if text != MISSING]


def test_the_analysts_day(user, shared, tmp_path):
    prepare(tmp_path)
    work(user, tmp_path)
