"""An analyst's day with the Gulf Stream record, from dropping it on the window to the report."""

import shutil
from pathlib import Path

GULF_STREAM = Path(__file__).resolve().parents[4] / "shared" / "data" / "gulf-stream"


def prepare(folder):
    for name in ("strain.csv", "setup.toml"):
        shutil.copyfile(GULF_STREAM / name, folder / name)


def work(user, folder):
    user.screenshot("analyst-0-start")
    user.drop(folder / "strain.csv")
    user.screenshot("analyst-1-signals")
    user.go_to("Fatigue")
    user.screenshot("analyst-2-fatigue")
    user.go_to("Signals")
    print(user.words())
    user.fill({"Start": "10", "End": "50"})
    user.screenshot("analyst-3-steady")
    user.go_to("Modes")
    user.screenshot("analyst-4-modes")
    user.go_to("Fatigue")
    user.pick("S-N curve", "F1-free")
    life = user.expect("Shortest life")
    user.screenshot("analyst-5-curve")

    user.paths.append(folder / "work")
    user.menu("Save project")
    user.menu("Copy records into the project")
    user.menu("Close project")
    (folder / "strain.csv").unlink()
    user.paths.append((folder / "work").rename(folder / "moved"))
    user.press("Open a project")
    assert user.expect("Shortest life") == life

    user.menu("Write a report…")
    user.screenshot("analyst-6-report")
    user.press("Write", folder / "report.pdf")
    user.expect("Wrote report.pdf")
    user.screenshot("analyst-7-written")
    user.press("Close")


def test_the_analysts_day(user, shared, tmp_path):
    prepare(tmp_path)
    work(user, tmp_path)
