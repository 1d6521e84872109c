import json
import os
import random
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from engine.core import InputError, Setup
from engine.io.project import Project, RecordLink, open_project, save_project

TESTS = Path(__file__).resolve().parents[1]
SETUP = """# Measured on the quay.
[riser]
length = "30 ft"
youngs_modulus = 2e11
[record]
sample_rate = 100
[fatigue]
curve = "D-air"
[[sensor]]
channel = 1
kind = "strain"
position = 4
unit = "microstrain"
"""


@pytest.fixture
def folder(tmp_path, cli):
    (tmp_path / "raw").mkdir()
    for name, amplitude in (("één.csv", 100), ("two.csv", 200)):
        np.savetxt(tmp_path / "raw" / name, amplitude * np.sin(np.arange(900) / 7))
    (tmp_path / "riser.toml").write_text(SETUP, encoding="utf-8")
    records = (tmp_path / "raw" / name for name in ("één.csv", "two.csv"))
    assert (
        cli("project", tmp_path / "work", "--setup", tmp_path / "riser.toml", "--add", *records).status == 0
    )
    return tmp_path / "work"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def life(cli, *arguments):
    return cli("fatigue", *arguments, "--json").json["life_years"]


def test_a_project_gives_a_command_its_record_setup_and_settings(cli, folder):
    project = open_project(folder)
    link = replace(project.record, selection={"end": 5.0})
    save_project(
        replace(project, records=(project.records[0], link), settings={"fatigue": {"scf": 2.0}}), folder
    )
    alone = (folder.parent / "raw" / "two.csv", "--setup", folder / "setup.toml", "--end", 5)
    assert life(cli, folder) == life(cli, *alone, "--scf", 2)
    assert life(cli, folder / "project.json", "--scf", 3) == life(cli, *alone, "--scf", 3)
    assert (folder / "setup.toml").read_text(encoding="utf-8") == SETUP


def test_a_project_moves_alone_or_with_its_records(cli, folder, tmp_path_factory):
    before = life(cli, folder)
    alone = shutil.copytree(folder, tmp_path_factory.mktemp("alone") / "work")
    assert life(cli, alone) == before
    together = shutil.move(folder.parent, tmp_path_factory.mktemp("together") / "all")
    assert life(cli, together / "work") == before


def test_a_gathered_project_needs_nothing_else(cli, folder, tmp_path_factory):
    before = life(cli, folder)
    save_project(
        replace(open_project(folder), settings={"any": {"files": [folder.parent / "riser.toml"]}}), folder
    )
    assert cli("project", folder, "--gather").status == 0
    moved = shutil.move(folder, tmp_path_factory.mktemp("elsewhere") / "work")
    shutil.rmtree(folder.parent)
    assert life(cli, moved) == before
    assert open_project(moved).settings["any"]["files"][0].read_text(encoding="utf-8") == SETUP


def test_relinking_goes_by_content(cli, folder):
    before = life(cli, folder)
    archive = (folder.parent / "raw").rename(folder.parent / "archive")
    (archive / "two.csv").rename(archive / "renamed.csv")
    (archive / "two.csv").write_text("1\n2\n", encoding="utf-8")
    assert "no longer here" in cli("fatigue", folder).refusal
    assert [record["status"] for record in cli("project", folder, "--json").json["records"]] == [
        "missing"
    ] * 2
    assert "nothing here has the content" in cli("project", folder, "--relink", folder).refusal
    records = cli("project", folder, "--relink", archive, "--json").json["records"]
    assert [Path(record["file"]).name for record in records] == ["één.csv", "renamed.csv"]
    assert life(cli, folder) == before


def test_a_newer_project_is_refused_and_left_untouched(cli, folder):
    manifest = json.loads((folder / "project.json").read_bytes()) | {"format_version": 7, "written_by": "9.1"}
    (folder / "project.json").write_text(json.dumps(manifest), encoding="utf-8")
    before = contents(folder)
    assert "format version 7, from RiserScope 9.1" in cli("fatigue", folder).refusal
    with pytest.raises(InputError, match="format version 7"):
        save_project(Project(), folder)
    assert contents(folder) == before


@pytest.mark.parametrize(
    "text", ["", "{", "[]", '{"format": "riserscope-project", "format_version": 1}', "[" * 100_000]
)
def test_a_damaged_manifest_gets_a_message(folder, text):
    (folder / "project.json").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"damaged|not a RiserScope project"):
        open_project(folder)


def test_saving_does_not_overwrite_a_strangers_setup(tmp_path):
    (tmp_path / "setup.toml").write_text(SETUP, encoding="utf-8")
    with pytest.raises(InputError, match="another setup"):
        save_project(Project(), tmp_path)


def numbered(number):
    """A project whose setup, settings and result all carry the same number."""
    link = RecordLink(Path("run.csv"), results={"info": {"headline": str(number), "result": {}}})
    return Project(setup=Setup(riser={"length": number}), records=(link,), settings={"n": {"n": number}})


def number_of(folder):
    project = open_project(folder)
    (number,) = {
        project.setup.riser.length,
        project.settings["n"]["n"],
        int(project.record.results["info"]["headline"]),
    }
    return number


def test_stopping_a_save_at_every_step_leaves_the_old_project_or_the_new(tmp_path, monkeypatch):
    rename, outcomes = os.replace, []
    for allowed in range(5):
        save_project(numbered(1), tmp_path)
        steps = iter(range(allowed))

        def dying(source, target, steps=steps):
            if next(steps, None) is None:
                raise KeyboardInterrupt
            rename(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", dying)
            try:
                save_project(numbered(2), tmp_path)
            except KeyboardInterrupt:
                outcomes.append(number_of(tmp_path))
    assert outcomes == [1, 1, 1, 2]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["project.json", "results", "setup.toml"]


def test_killing_the_process_during_saves_leaves_a_whole_project(tmp_path):
    script = (
        "import itertools, sys; from tests.io.test_project import numbered, save_project\n"
        "for number in itertools.count(1): save_project(numbered(number), sys.argv[1]); print(flush=True)"
    )
    delays = random.Random(0)
    for _ in range(4):
        with subprocess.Popen(
            [sys.executable, "-c", script, tmp_path], cwd=TESTS.parent, stdout=subprocess.PIPE
        ) as child:
            assert child.stdout.readline()
            time.sleep(delays.uniform(0, 0.05))
            child.kill()
        assert number_of(tmp_path) >= 1


def test_the_stored_sample_of_version_1_opens_whole(cli):
    project = open_project(TESTS / "samples" / "project-v1")
    assert (project.page, project.settings, project.record.selection) == (
        "Fatigue",
        {"fatigue": {"scf": 1.5}},
        {"end": 0.5},
    )
    assert project.record.options == {"time_column": "none"}
    saved = project.record.results["fatigue"]["result"]
    assert life(cli, project.folder) == pytest.approx(saved["life_years"])
