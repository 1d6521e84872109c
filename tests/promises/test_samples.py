"""What users stored with a release opens whole in every later one.

listed/samples.txt pins the samples' bytes.
"""

import json
import re
import shutil
import tomllib
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np
import pytest

import engine
from engine.analyses.batch_options import saved_parameters
from engine.core import InputError
from engine.io import ReadOptions, read_record, read_setup
from engine.io.campaign_folder import read_index, read_run
from engine.io.project import open_project
from engine.io.remembered import remembered_options
from tests.promises.formats import MODULES, STORED
from tests.promises.surface import SAMPLES

KNOT = 1852 / 3600
IN_SI = {
    "28 mm": 0.028, "0.5 in": 0.0127, "5.88 MN": 5.88e6, "110 GPa": 110e9, "250 MPa": 250e6, "400 MPa": 400e6,
    "38.1 kN/m": 38100, "20 %": 0.2, "2 kt": 2 * KNOT, "25 mm": 0.025, "68 °F": 20.0, "12 mm": 0.012,
    "10 ft": 3.048, "1540.2 nm": 1540.2e-9, "30 ft": 9.144, "zero/run 0.csv": SAMPLES / "zero" / "run 0.csv",
}  # fmt: skip


def leaves(value, path=()):
    """{path: plain value}, of nested tables and lists."""
    if not isinstance(value, dict | list | tuple):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, item in items for place, leaf in leaves(item, (*path, key)).items()}


def assert_holds(opened, written):
    """Every value of the file is in what was opened, which may have more."""
    opened = leaves(opened)
    for place, value in leaves(written).items():
        value = IN_SI.get(value, value)
        assert opened[place] == (pytest.approx(value, rel=1e-12, abs=0) if type(value) is float else value), (
            place
        )


def as_written(name):
    text = (SAMPLES / name).read_text(encoding="utf-8")
    return tomllib.loads(text) if name.endswith(".toml") else json.loads(text)


def test_every_versioned_format_has_a_sample_of_each_version():
    sources = Path(engine.__file__).parent
    versioned = {
        path
        for path in (*sources.rglob("*.py"), *sources.with_name("gui").rglob("*.py"))
        if re.search(r"(?m)^\w*FORMAT_VERSIONS?\b", path.read_text(encoding="utf-8"))
    }
    assert versioned == {Path(module.__file__) for module in MODULES}
    for stored in STORED.values():
        assert all((SAMPLES / stored.sample.format(n)).exists() for n in range(1, stored.version + 1))


@pytest.mark.parametrize("name", [name for name, stored in STORED.items() if stored.open])
def test_a_newer_version_is_refused_by_its_number_and_left_alone(name, tmp_path):
    stored = STORED[name]
    sample, newer = SAMPLES / stored.sample.format(stored.version), stored.version + 1
    copy = (shutil.copytree if sample.is_dir() else shutil.copy)(sample, tmp_path / sample.name)
    if (file := copy / stored.inside).suffix == ".h5":
        with h5py.File(file, "r+") as record:
            record.attrs["format_version"] = newer
    else:
        file.write_bytes(re.sub(rb'(format_version"? ?[=:] ?)\d+', rb"\g<1>%d" % newer, file.read_bytes()))
    before = file.read_bytes()
    with pytest.raises(InputError, match=rf"format version {newer}\b.*newer RiserScope"):
        stored.open(copy)
    assert file.read_bytes() == before


@pytest.mark.parametrize("name", ["setup_v1.toml", "setup-catenary_v1.toml"])
def test_setups(name):
    assert_holds(read_setup(SAMPLES / name).model_dump(), as_written(name))


def test_a_record():
    record = read_record(SAMPLES / "record_v1.h5")
    described = [("Tøyning", "µε", 50, -0.5), ("SG 2", "µε", 50, -0.5), ("Tension", None, None, 0)]
    assert [(c.name, c.unit, c.sample_rate, c.start_time) for c in record.channels] == described
    np.testing.assert_equal([list(c.read()) for c in record.channels], [[1, 2, 3], [4, np.nan, 6], [7, 8]])
    assert record.metadata == {"origin": "synthetic"}


def test_a_recording():
    record = read_record(SAMPLES / "recording_v1.h5")
    assert [(c.name, c.unit, c.sample_rate) for c in record.channels] == [
        ("ch1", "V", 100),
        ("ch2", "V", 100),
    ]
    ramps = np.arange(10.0, 40) + np.c_[[0, 0.01]]
    ramps[:, 10:15] = np.nan
    np.testing.assert_array_equal([channel.read() for channel in record.channels], ramps)
    written = {"source": "fed", "start_datetime": "2026-12-21T10:00:46.646+00:00", "run": 1, "note": "Sample"}
    written |= {"tow_speed_m_s": 1.5, "zero": {"file": "zero-001.h5", "means": [4.5, 4.51]}}
    assert_holds(
        dict(record.metadata), written | {"events": [{"time_s": 0.3, "sample": 30, "event": "stop"}]}
    )


def test_a_project_still_gives_its_saved_result(cli):
    project = open_project(SAMPLES / "project-v1")
    assert (project.page, project.settings) == ("Fatigue", {"fatigue": {"scf": 1.5}})
    (link,) = project.records
    assert link.path == SAMPLES.resolve() / "project-v1" / "records" / "run.csv"
    assert (link.options, link.selection) == ({"time_column": "none"}, {"end": 0.5})
    assert_holds(project.setup.model_dump(), as_written("project-v1/setup.toml"))
    assert project.setup_text.startswith("# Measured on the quay.")
    saved = as_written("project-v1/results/result-fe81a3986b0e48a7.json")
    assert link.results["fatigue"] == {"headline": saved["headline"], "result": saved["result"]}
    assert cli("fatigue", project.folder, "--json").json["life_years"] == pytest.approx(0.0039039365)


def test_a_project_with_a_runs_conditions_and_a_batchs_settings():
    project = open_project(folder := SAMPLES.resolve() / "project-campaign-v1")
    (link,) = project.records
    assert link.conditions == {"speed": 0.5, "top_tension": 2000, "zero_file": folder / "records/zero.csv"}
    batch = saved_parameters(project)
    assert (batch.folder, batch.run_sheet) == (folder / "records", folder / "runs.csv")
    assert batch.analysis == ("fatigue",)


def test_a_campaign_that_has_moved_still_gives_its_runs_and_its_life(cli):
    folder = SAMPLES.resolve() / "project-campaign-v1" / "campaign"
    head, *lines = map(json.loads, (folder / "campaign.jsonl").read_text(encoding="utf-8").splitlines())
    campaign = read_index(folder)
    assert_holds(asdict(campaign), {key: head[key] for key in ("analyses", "riser", "warnings")})
    assert_holds([asdict(run) for run in campaign.runs], lines)
    assert campaign.located(campaign.runs[1].path) == folder.parent / "records" / "run2.csv"
    first, second = (json.loads(path.read_bytes()) for path in sorted((folder / "runs").iterdir()))
    for written in (first, second):
        assert_holds(read_run(folder, written["name"])["parts"], written["parts"])
    assert [run["status"] for run in cli("campaign", folder, "--json").json["runs"]] == ["ok", "ok", "failed"]
    # Ten cycles of 40 MPa and five of 80 MPa, on log a = 11.687 and m = 3.
    damage = (10 * 40**3 + 5 * 80**3) / 10**11.687
    assert cli("long-term", folder, "--json").json["damage"] == [pytest.approx(damage), None]


def test_a_baseline():
    baseline, written = STORED["Baseline"].open(SAMPLES / "baseline-v1.json"), as_written("baseline-v1.json")
    assert_holds(dict(baseline.riser), written["riser"])
    assert_holds([[vars(gauge) for gauge in line.gauges] for line in baseline.lines], written["lines"])
    assert len(written["records"]) == 4
    for read, entry in zip(baseline.observations, written["records"], strict=True):
        assert (read.name, read.channels, read.duration) == (
            entry["name"],
            entry["channels"],
            entry["duration_s"],
        )
        for part, line in zip(read.components, entry["lines"], strict=True):
            np.testing.assert_array_equal(part.frequencies, line["frequencies_hz"])
            np.testing.assert_array_equal(
                part.shapes, line["shapes_real"] + 1j * np.array(line["shapes_imag"])
            )
            np.testing.assert_array_equal(part.noise, line["noise"])


@pytest.mark.parametrize("kind", ["calibration", "inspection"])
def test_a_calibration_and_an_inspection(kind):
    opened = STORED[kind.capitalize()].open(SAMPLES / f"mfl-{kind}-v1.json")
    written = as_written(f"mfl-{kind}-v1.json")[kind]
    assert len(leaves(written)) > 40
    assert_holds(opened.model_dump(mode="json"), written)


def test_remembered_corrections_still_find_their_file(private_home):
    shutil.copy(SAMPLES / "import-options-v1.json", private_home / "import-options.json")
    found = remembered_options(SAMPLES / "project-v1" / "records" / "run.csv")
    assert found == ReadOptions(time_column="none", decimal_mark="point")
