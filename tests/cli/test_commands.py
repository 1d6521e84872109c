import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from engine.analyses import catalog, info

ROOT = Path(__file__).resolve().parents[2]
SETUP = """
[riser]
length = 10
youngs_modulus = "200 GPa"
[fatigue]
curve = "D-air"
[[sensor]]
channel = "gauge"
kind = "strain"
position = 4
unit = "microstrain"
"""


@pytest.fixture
def files(tmp_path):
    time = np.arange(1000) / 100
    np.savetxt(
        tmp_path / "run.csv",
        np.c_[time, 5 + 300 * np.sin(2 * np.pi * 2 * time)],
        delimiter=",",
        header="time,gauge",
        comments="",
    )
    (tmp_path / "setup.toml").write_text(SETUP, encoding="utf-8")
    return tmp_path / "run.csv", tmp_path / "setup.toml"


def program(*arguments, **environment):
    inherited = {
        k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command,
        cwd=ROOT,
        env=inherited | environment,
        capture_output=True,
        text=True,
        timeout=200,
        check=False,
    )


def test_info_is_in_the_files_own_units(cli, files):
    (channel,) = cli("info", files[0], "--setup", files[1], "--json").json["channels"]
    assert (channel["name"], channel["unit"], channel["samples"], channel["status"]) == (
        "gauge",
        "microstrain",
        1000,
        "ok",
    )
    assert (channel["sample_rate_hz"], channel["mean"], channel["std"]) == pytest.approx(
        (100, 5, 300 / 2**0.5)
    )


def test_a_result_names_its_inputs(cli, files):
    provenance = cli("fatigue", files[0], "--setup", files[1], "--scf", 2, "--end", 5, "--json").json[
        "provenance"
    ]
    assert [(source["role"], len(source["sha256"])) for source in provenance["inputs"]] == [
        ("record", 64),
        ("setup", 64),
    ]
    assert (provenance["parameters"]["scf"], provenance["selection"]["end"]) == (2, 5)


def test_the_readable_output_leads_with_the_answer(cli, files):
    assert cli("spectrum", files[0]).out.startswith("Dominant frequency 2.00 Hz")
    assert "at 13.1 ft" in cli("fatigue", files[0], "--setup", files[1], "--units", "us").out.splitlines()[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("length", "lenght", "'lenght' is unknown. Did you mean 'length'?"),
        ("position = 4", "position = 14", "14 m is beyond the riser's end"),
        ('"gauge"', '"gauge7"', "has no channel 'gauge7'"),
        ('"gauge"', "2", "has no channel 2"),
        ('"microstrain"', '"wobbles"', "the unit 'wobbles' is unknown"),
        ("GPa", "GPaa", "the unit 'GPaa' is unknown"),
    ],
)
def test_a_bad_setup_gets_one_message(cli, files, old, new, cause):
    files[1].write_text(SETUP.replace(old, new), encoding="utf-8")
    outcome = cli("fatigue", files[0], "--setup", files[1], "--json")
    assert cause in outcome.refusal
    assert outcome.err.count("\n") == 1


def test_bad_arguments_get_one_message(cli, files):
    assert "nowhere.csv: the file does not exist" in cli("info", "nowhere.csv").refusal
    assert "nowhere.toml: the file does not exist" in cli("info", files[0], "--setup", "nowhere.toml").refusal
    assert "folder" in cli("info", files[0].parent).refusal
    assert "needs a setup" in cli("fatigue", files[0]).refusal
    assert "Did you mean 'fatigue'?" in cli("fatige").refusal
    assert "--sample-rate: it must be above 0" in cli("info", files[0], "--sample-rate", "-5").refusal
    assert "--bogus" in cli("info", files[0], "--bogus").refusal


def test_a_fault_of_the_program_is_status_1(cli, files, monkeypatch):
    monkeypatch.setattr(info, "fault_details", lambda trace: 1 / 0)
    outcome = cli("info", files[0], "--json")
    assert (outcome.status, outcome.out) == (1, "")
    assert "ZeroDivisionError" in outcome.err


@pytest.mark.parametrize("name", catalog.SUMMARIES)
def test_every_command_has_help_for_every_parameter(cli, name):
    assert cli(*name.split(), "--help").status == 0
    assert catalog.load(name).name == name
    assert all(spec.help for spec in catalog.load(name).parameters.specs().values())


def test_help_loads_nothing_slow():
    script = (
        "import sys, main; from engine.analyses.catalog import SUMMARIES\n"
        "def loaded(*names): print(sorted(set(names) & set(sys.modules)), file=sys.stderr)\n"
        "main.main(['--help']); loaded('numpy', 'pydantic')\n"
        "for name in SUMMARIES: main.main([*name.split(), '--help'])\n"
        "loaded('scipy', 'numba', 'pandas', 'pint', 'h5py', 'PySide6')"
    )
    assert program("-c", script).stderr.split() == ["[]", "[]"]


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="other systems always have a display")
def test_without_a_display_the_demo_is_printed_even_to_an_ascii_console():
    done = program("main.py", "demo", PYTHONIOENCODING="ascii")
    assert done.returncode == 0
    assert "synthetic" in done.stdout
    assert "Shortest life" in done.stdout
    assert "there is no display" in done.stderr
