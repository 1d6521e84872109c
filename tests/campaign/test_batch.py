import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from multiprocessing import active_children
from pathlib import Path

import numpy as np
import pytest

from engine.analyses import Inputs, batch_plan, batch_task, catalog, load
from engine.campaign.workers import Lost, Processes
from engine.core.errors import InputError
from engine.core.progress import Cancelled, Progress
from engine.io import write_setup
from engine.io.campaign_folder import read_index
from tests.campaign.runs import SETUP, sine_damage, write_sine, write_strain

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def tank(tmp_path):
    """Runs 1, 2 and 10 of noise, in tank/, beside a setup."""
    (folder := tmp_path / "tank").mkdir()
    for number in (1, 2, 10):
        noise = np.random.default_rng(number).normal(0, 30 * number, (4, 2400))
        write_strain(folder / f"run{number}.h5", noise + 90 * np.sin(np.arange(2400) / 7))
    write_setup(SETUP, tmp_path / "setup.toml")
    return folder


@pytest.fixture
def batch(cli, tank):
    def run(*flags, analysis="fatigue,spectrum", workers=0):
        places = ["--setup", tank.parent / "setup.toml", "--out", tank.parent / "out"]
        return cli("batch", tank, "--analysis", analysis, "--workers", workers, *places, "--json", *flags)

    return run


def run_in_process(tank, progress=None, **values):
    analysis = load("batch")
    values = {"folder": tank, "out": tank.parent / "out", "analysis": "fatigue", "workers": 0} | values
    return analysis.run(Inputs(setup=SETUP), analysis.parameters.create(values), progress=progress)


def assert_equal_to_single_runs(cli, tank, runs, names, *flags):
    assert [run["file"] for run in runs] == ["run1.h5", "run2.h5", "run10.h5"]
    for run in runs:
        assert (run["status"], run["error"]) == ("ok", None)
        for name in names:
            single = cli(name, tank / run["file"], "--setup", tank.parent / "setup.toml", "--json", *flags)
            assert run[name] == single.json


def test_results_from_worker_processes_equal_single_runs_exactly(cli, tank, batch):
    found = batch("--start", 2, analysis="fatigue,spectrum,info,harmonics", workers=2).json
    assert_equal_to_single_runs(
        cli, tank, found["runs"], ("fatigue", "spectrum", "info", "harmonics"), "--start", 2
    )
    assert not active_children()
    assert (tank.parent / "out" / "campaign.csv").read_text().count("\n") == 4


def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed(cli, tank, batch):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50, "scheduler_port": 0}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        victims = [worker.pid for worker in cluster.workers.values()]

        def kill_after_the_first(fraction, message):
            if fraction and victims:
                os.kill(victims.pop(), signal.SIGTERM)

        address = cluster.scheduler_address
        run_in_process(tank, Progress(kill_after_the_first), scheduler=address, analysis="fatigue,spectrum")
        assert not victims
        found = batch("--scheduler", address).json
    assert (found["computed"], found["reused"]) == (0, 3)
    assert_equal_to_single_runs(cli, tank, found["runs"], ("fatigue", "spectrum"))


def test_a_wrong_scheduler_address_is_refused(batch):
    assert "No Dask scheduler answers at nonsense://here" in batch("--scheduler", "nonsense://here").refusal


def test_a_broken_file_is_reported_and_the_rest_are_done(batch, tank):
    (tank / "run3.csv").write_bytes(b"")
    write_strain(tank / "run4.h5", np.zeros((4, 100)))
    (tank / "notes.md").write_text("not a record")
    (tank / "run5.raw").write_text("1,2,3,4\n2,3,4,5\n")
    outcome = batch(analysis="info,fatigue")
    found = json.loads(outcome.out)
    assert outcome.status == 2
    assert "2 of 5 runs failed" in outcome.err
    assert [run["status"] for run in found["runs"]] == ["ok", "ok", "failed", "failed", "ok"]
    empty, dead = found["runs"][2:4]
    assert "the file is empty" in empty["error"]
    assert empty["fatigue"] is None
    assert dead["error"].startswith("fatigue: ")
    assert dead["info"]["channels"][0]["status"] == "dead"
    assert any("run5.raw" in warning for warning in found["warnings"])


def test_only_what_is_missing_or_changed_is_computed(batch, tank, monkeypatch):
    def counts(*flags, **options):
        found = batch(*flags, **options).json
        return found["computed"], found["reused"]

    assert counts(analysis="fatigue") == (3, 0)
    assert counts(analysis="fatigue") == (0, 3)
    stored = sorted((tank.parent / "out" / "runs").iterdir())
    with monkeypatch.context() as patch:
        patch.setattr("engine.fatigue.tally.Tally.add", lambda *_: pytest.fail("counted again"))
        assert counts() == (3, 0)
    assert counts(analysis="spectrum") == counts(analysis="fatigue") == (0, 3)
    os.utime(tank / "run1.h5", (1, 1))
    assert counts() == (0, 3)
    stored[0].write_text("{")
    assert counts() == (1, 2)
    # The same size and date, as a careful copy would leave them.
    before = (tank / "run2.h5").stat()
    shutil.copyfile(tank / "run10.h5", tank / "run2.h5")
    os.utime(tank / "run2.h5", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert counts() == (1, 2)
    assert counts("--no-cache") == counts("--scf", 2) == counts("--scf", 2, "--end", 10) == (3, 0)
    assert counts() == (3, 0)
    monkeypatch.setattr(batch_plan, "__version__", "99")
    assert counts() == (3, 0)
    monkeypatch.setattr(batch_task, "__version__", "98")
    assert "A worker has RiserScope 98" in batch("--no-cache").err


def test_a_run_sheet_sets_each_runs_conditions(cli, tank, batch):
    write_strain(tank / "rest.h5", np.random.default_rng(0).normal(50, 1, (4, 240)))
    (tank / "flow.csv").write_text("position (m),speed (m/s)\n0,0.2\n10,0.6\n")
    (sheet := tank / "sheet.csv").write_text(
        "Run;Tow speed [knots];Tension (kN);Zero;Start (s);End (s);Current;Strakes\n"
        "RUN1;2;1,5;rest;2;12;;no\nrun1.h5;;;;12;;flow.csv;yes\nrun7;1;;;;;;\n"
    )
    outcome = batch("--run-sheet", sheet, analysis="drag,fatigue,spectrum", workers=0)
    found = json.loads(outcome.out)
    first, again, missing = found["runs"]
    assert (outcome.status, missing["status"]) == (2, "failed")
    assert "Row 4 of sheet.csv: The file 'run7' does not exist" in missing["error"]
    assert "2 files left out, for lack of a row in sheet.csv: run2.h5 and run10.h5." in found["warnings"]
    assert (again["name"], again["file"], again["sheet"]) == ("run1.h5 #2", "run1.h5", {"Strakes": "yes"})
    assert again["quantities"]["speed_m_per_s"] == 0.6

    speed = first["quantities"]["speed_m_per_s"]
    assert speed == pytest.approx(2 * 1852 / 3600)
    taut_string = np.sqrt(1500 / 1.0) / 20
    assert first["quantities"]["reduced_velocity"] == pytest.approx(speed / taut_string / 0.03, rel=1e-3)
    alike = SETUP.changed(
        riser=SETUP.riser.changed(top_tension=1500),
        current={"position": [0], "speed": [speed]},
        conditioning={"zero_file": tank / "rest.h5"},
    )
    write_setup(alike, setup := tank.parent / "alike.toml")
    single = cli("fatigue", tank / "run1.h5", "--setup", setup, "--start", 2, "--end", 12, "--json")
    assert first["fatigue"] == single.json


def test_a_recorded_tow_speed_holds_for_a_batch_and_a_single_run_alike(cli, tank, batch):
    write_sine(path := tank / "towed.h5", 100, tow_speed_m_s=-0.7)
    (run,) = batch("--pattern", "TOW*").json["runs"]
    assert run["quantities"]["speed_m_per_s"] == 0.7
    assert run["fatigue"] == cli("fatigue", path, "--setup", tank.parent / "setup.toml", "--json").json
    assert any("tow speed that was recorded" in warning for warning in run["fatigue"]["warnings"])


def test_a_flag_with_two_meanings_needs_its_analysis_named(batch):
    assert (
        "--fatigue.method or --modes.method" in batch("--method", "dirlik", analysis="fatigue,modes").refusal
    )
    found = batch("--fatigue.method", "dirlik", "--peaks", 1).json["runs"][0]
    assert (found["fatigue"]["method"], len(found["spectrum"]["peaks_hz"])) == ("dirlik", 1)


@pytest.mark.parametrize(
    ("flags", "analysis", "words"),
    [
        ((), "fatige", "no analysis 'fatige'"),
        ((), "simulate", "gives no result for each record"),
        ((), "damage", "no baseline is given"),
        (("--scf", -1), "fatigue", "must be above 0"),
        (("--pattern", "*.tdms"), "fatigue", "there is no record"),
    ],
)
def test_mistakes_are_refused_before_any_work(batch, tank, flags, analysis, words):
    assert words in batch(*flags, analysis=analysis).refusal
    assert not (tank.parent / "out").exists()


def test_every_analysis_of_a_record_that_needs_no_output_can_be_batched():
    def writes(analysis):
        return any(spec.output and spec.required for spec in analysis.parameters.specs().values())

    readers = {a.name for a in map(load, catalog.SUMMARIES) if a.record != "unused" and not writes(a)}
    assert readers - {"overview", "mfl calibrate"} == set(catalog.PER_RECORD)


def test_a_project_keeps_its_results_and_knows_when_they_are_out_of_date(cli, tank, tmp_path):
    project = tmp_path / "project"
    cli("project", project, "--setup", tmp_path / "setup.toml", "--add", *tank.iterdir(), "--gather")
    assert cli("batch", project, "--analysis", "fatigue", "--workers", 0, "--json").json["computed"] == 3
    moved = project.rename(tmp_path / "moved")
    found = cli("campaign", moved, "--json").json
    assert found["warnings"] == []
    assert all(Path(run["path"]).is_relative_to(moved) for run in found["runs"])
    assert cli("batch", moved, "--analysis", "fatigue", "--workers", 0, "--json").json["computed"] == 0
    write_setup(SETUP.changed(fatigue=SETUP.fatigue.changed(scf=2)), moved / "setup.toml")
    for command in ("campaign", "long-term", "trends"):
        assert "out of date: the setup" in cli(command, moved, "--json").json["warnings"][0]


def test_cancelling_keeps_the_finished_runs_and_tells_the_time_left(tank):
    said = []

    def stop_at_two(fraction, message):
        said.append(message)
        if fraction > 0.6:
            progress.cancel()

    with pytest.raises(Cancelled):
        run_in_process(tank, progress := Progress(stop_at_two))
    assert said[-1].startswith("2 of 3 runs, about")
    assert [run.status for run in read_index(tank.parent / "out").runs] == ["ok", "ok", "waiting"]
    assert run_in_process(tank).computed == 1


def test_killing_a_worker_loses_nothing(tank):
    killed = []

    def kill_one(fraction, message):
        if fraction and not killed:
            killed.append(active_children()[0].kill())

    result = run_in_process(tank, Progress(kill_one), workers=1)
    assert killed
    assert [run.status for run in result.runs] == ["ok"] * 3


def test_a_task_that_kills_every_worker_is_given_up():
    pool, done = Processes(os._exit, 1), []
    pool.submit(1)
    while not done:
        done = pool.collect(1)
    pool.close()
    assert isinstance(done[0][1], Lost)


def test_killing_the_batch_loses_no_finished_result(cli, tank, batch):
    for number in range(11, 60):
        shutil.copyfile(tank / "run1.h5", tank / f"run{number}.h5")
    out = tank.parent / "out"
    flags = ["--analysis", "fatigue", "--workers", "1", "--setup", tank.parent / "setup.toml", "--out", out]
    process = subprocess.Popen(
        [sys.executable, ROOT / "main.py", "batch", tank, *flags], stdout=subprocess.PIPE
    )
    while len(list(out.glob("runs/run*.json"))) < 3:
        assert process.poll() is None
        time.sleep(0.002)
    process.kill()
    # The worker shares this pipe, so it closes only when no orphan is left.
    process.communicate(timeout=60)
    finished = len(list(out.glob("runs/run*.json")))
    found = batch(analysis="fatigue").json
    assert (found["reused"], found["computed"]) == (finished, 52 - finished)


def test_a_watched_file_is_analysed_only_when_it_has_stopped_growing(tank, tmp_path, monkeypatch):
    clock, step = [0.0], threading.Event()
    monkeypatch.setattr("engine.campaign.listing.monotonic", lambda: clock[0])
    whole = write_sine(tmp_path / "whole.csv", 100).read_bytes()
    (folder := tmp_path / "incoming").mkdir()
    seen = []

    def show(campaign):
        seen.append([(run.status, run.values.get("duration_s")) for run in campaign.runs])
        step.set()

    progress, outcome = Progress(preview=show), []
    watcher = threading.Thread(
        target=lambda: outcome.append(run_in_process(folder, progress, watch=True, settle=0.05))
    )
    watcher.start()
    try:
        for share in (0.3, 0.6, 1.0):
            (folder / "run.csv").write_bytes(whole[: round(share * len(whole))])
            time.sleep(0.3)
            clock[0] += 0.04
        while not any(state and state[0][0] != "waiting" for state in seen):
            assert watcher.is_alive()
            step.wait(0.1)
            clock[0] += 0.04
    finally:
        progress.cancel()
        watcher.join()
    assert next(state[0][1] for state in seen if state and state[0][0] != "waiting") == pytest.approx(
        20, abs=0.01
    )
    assert outcome[0].computed == 1
    assert outcome[0].runs[0].values["damage_per_year"] == pytest.approx(sine_damage(100), rel=1e-3)


def test_only_a_folder_can_be_watched(tank):
    with pytest.raises(InputError, match="Only a folder can be watched"):
        run_in_process(tank, folder=None, watch=True)
