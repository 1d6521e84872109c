"""Calibrating and inspecting from the command line, and the files that they keep."""

import json
from pathlib import Path

import numpy as np
import pytest

from engine.io import read_setup, write_setup
from engine.mfl import Flaw
from tests.mfl.fields import REFERENCE_DEPTHS, Rig, reference_flaws

RIG = Rig(model="smoothed", channels=4, gain_spread=0.01, drift=1.0)
FLAWS = [Flaw(0.4, 0.5, 0.2), Flaw(1.0, 1.3, 0.5), Flaw(1.6, 1.66, 0.1)]
SAMPLES = Path(__file__).parents[1] / "samples"


def write_scan(path, flaws, sign=1):
    x = np.arange(0, 2.5, RIG.step)
    names = ",".join(["odometer [mm]", *(f"axial{n} [mT]" for n in range(1, 5))])
    columns = np.column_stack([1000 * x, sign * RIG.values(x, flaws).T / 10])
    np.savetxt(path, columns, "%.3f", ",", header=names, comments="")


def known_text(depths=REFERENCE_DEPTHS):
    rows = [
        f"{flaw.start:.3f},{flaw.end:.3f},{depth}\n"
        for flaw, depth in zip(reference_flaws(), depths, strict=False)
    ]
    return "start_m,end_m,depth_fraction\n" + "".join(rows)


@pytest.fixture
def calibrate(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    setup = RIG.setup()
    write_setup(setup.changed(riser=setup.riser.changed(length=50.0, yield_strength="52 ksi")), "setup.toml")

    def run(known=None, sign=1):
        write_scan("reference.csv", reference_flaws(), sign)
        Path("known.csv").write_text(known or known_text(), encoding="utf-8")
        files = ("--setup", "setup.toml", "--known", "known.csv", "--out", "tool.json")
        return cli("mfl", "calibrate", "reference.csv", *files, "--tool", "Crawler <1>", "--json")

    return run


@pytest.fixture
def inspect(cli, calibrate):
    """With the calibration that version 1 of the format stored."""
    write_scan("scan.csv", FLAWS)

    def run(*flags, calibration=SAMPLES / "mfl-calibration-v1.json"):
        return cli(
            "mfl", "inspect", "scan.csv", "--setup", "setup.toml", "--calibration", calibration, *flags
        )

    return run


def depths(found):
    return [defect["depth_fraction"] for defect in found["defects"]]


def test_calibrate_then_inspect(calibrate, inspect):
    fit = calibrate().json
    assert fit["intercept_gauss"] == pytest.approx(188.36, rel=0.01)
    assert fit["slope_gauss"] == pytest.approx(300, rel=0.01)
    assert (fit["tool"], fit["wall_m"], fit["warnings"]) == ("Crawler <1>", pytest.approx(0.004), [])
    found = inspect("--json", calibration="tool.json").json
    assert found["warnings"] == []
    for defect, flaw in zip(found["defects"], FLAWS, strict=True):
        assert (defect["start_m"], defect["end_m"]) == pytest.approx((flaw.start, flaw.end), abs=0.003)
        assert defect["remaining_wall_m"] == pytest.approx(0.004 * (1 - flaw.depth_fraction), abs=4e-5)
    assert "3 defects; the deepest is 50% at 1.000 m" in inspect().out


def test_known_depths_in_other_units(calibrate):
    rows = "".join(f"{1e3 * f.start:.0f};100;{4 * f.depth_fraction:.1f}\n" for f in reference_flaws())
    fit = calibrate("From (mm);Length (mm);Depth (mm)\n" + rows.replace(".", ",")).json
    assert fit["slope_gauss"] == pytest.approx(300, rel=0.01)


@pytest.mark.parametrize(
    ("known", "message"),
    [
        (known_text([0.05]), "one calibration point"),
        (known_text([0.2, 0.2]), "two known defects of different depths"),
        (known_text([1 - depth for depth in REFERENCE_DEPTHS]), "slope has the wrong sign"),
        (known_text([0.05, 0.45, 0.1, 0.3, 0.2, 0.6]), "does not follow the known depths"),
        (known_text([5, 10]), "row 2: a depth of 5 walls leaves no pipe"),
        (known_text() + "9,9.1,0.3\n", "lies outside the scan"),
        (known_text() + "0.35,0.45,0.3\n", "overlap"),
        (known_text() + "2.4,2.3,0.3\n", "row 8: its end (2.3 m) must lie beyond its start"),
        (known_text() + "2.3,2.4,\n", "row 8: the depth_fraction is missing"),
        ("a,b\n1,2\n", "needs the columns start_m, end_m and depth_fraction"),
    ],
)
def test_known_defects_that_cannot_calibrate(calibrate, known, message):
    assert message in calibrate(known).refusal
    assert not Path("tool.json").exists()


def test_a_falling_field_is_refused(calibrate):
    assert "slope has the wrong sign" in calibrate(sign=-1).refusal


def test_edits_are_kept_beside_the_measurements(inspect, cli):
    edits = ("--edit", "at=0.45,status=rejected,comment=clamp", "--edit", "at=1.1,depth_fraction=55%")
    first = inspect(*edits, "--out", "run.json", "--date", "2024-05-31", "--json").json
    assert depths(first) == pytest.approx([0.55, 0.1], abs=0.01)
    assert first["defects"][0]["measured"]["depth_fraction"] == pytest.approx(0.5, abs=0.01)
    assert first["rejected"][0]["comment"] == "clamp"
    again = inspect("--edits", "run.json", "--threshold", "15%", "--edit", "2.2,accepted", "--json").json
    assert depths(again) == [0.55]
    assert "No call lies at the edit made at 2.200 m" in again["warnings"][0]
    features = cli("mfl", "assess", "run.json", "--setup", "setup.toml", "--json").json["features"]
    assert [feature["label"] for feature in features] == ["defect 2", "defect 3"]
    # z is over 20, so B31G takes a pipe of the remaining 1.8 mm.
    assert features[0]["b31g_pa"] == pytest.approx(2 * 1.1 * 358.53e6 * 1.8 / 114.3, rel=1e-3)


def test_accepted_defects_go_into_the_setup_once(inspect):
    assert "No call has been accepted" in inspect("--add-to-setup", "setup.toml").refusal
    for _ in range(2):
        flags = ("--origin", "20", "--edit", "20.45,rejected", "--accept-all", "--add-to-setup", "setup.toml")
        assert inspect(*flags).status == 0
    losses = read_setup("setup.toml").riser.wall_loss
    assert [at for loss in losses for at in (loss.start, loss.depth_fraction)] == pytest.approx(
        [21, 0.5, 21.6, 0.1], abs=0.01
    )


def test_an_inspection_of_format_1_opens_whole(inspect, cli):
    assert depths(inspect("--edits", SAMPLES / "mfl-inspection-v1.json", "--json").json)[0] == 0.45
    assert inspect("--date", "2026-06-01", "--out", "now.json").status == 0
    found = cli("mfl", "growth", SAMPLES / "mfl-inspection-v1.json", "now.json", "--json").json
    assert [defect["state"] for defect in found["defects"]] == ["new", "growing", "within error"]
    assert found["defects"][1]["rate_m_per_year"] == pytest.approx(0.05 * 0.004 / 2, rel=0.15)


def test_what_an_inspection_could_not_see_is_told_again_later(inspect, cli):
    assert inspect("--date", "2026-06-01", "--out", "now.json").status == 0
    stored = json.loads(Path("now.json").read_text(encoding="utf-8"))
    blind = "No sensor works at 90°, so a narrow defect there would be missed."
    deep = {"kind": "saturation", "start": 1.0, "end": 1.3, "at_least": 0.6}
    stored["inspection"] |= {"calls": [], "flagged": [deep], "warnings": [blind]}
    Path("now.json").write_text(json.dumps(stored), encoding="utf-8")
    assert blind in cli("mfl", "assess", "now.json", "--setup", "setup.toml", "--json").json["warnings"]
    grown = cli("mfl", "growth", SAMPLES / "mfl-inspection-v1.json", "now.json").out
    assert "no sized wall loss; 1 place could not be sized and may be deep" in grown


def test_files_that_are_not_this_calibration(inspect):
    stored = json.loads((SAMPLES / "mfl-calibration-v1.json").read_text(encoding="utf-8"))
    contents = {
        "newer RiserScope": json.dumps(stored | {"format_version": 2}),
        "damaged": json.dumps(stored)[:200],
        "slope: it must be above 0": json.dumps(
            stored | {"calibration": stored["calibration"] | {"slope": -1}}
        ),
        "but a saved inspection": (SAMPLES / "mfl-inspection-v1.json").read_text(encoding="utf-8"),
        "not a RiserScope calibration": known_text(),
    }
    for message, text in contents.items():
        Path("bad.json").write_text(text, encoding="utf-8")
        assert message in inspect(calibration="bad.json").refusal


def test_an_input_is_never_overwritten(inspect):
    assert "would replace" in inspect("--out", "scan.csv").refusal


@pytest.mark.parametrize("layout", ["commented names", "no names", "speed channel"])
def test_position_however_the_file_gives_it(cli, calibrate, layout):
    sensors = [sensor.changed(unit="G") for sensor in RIG.setup().sensor[1:]]
    x = np.arange(0, 2.5, RIG.step)
    header, columns, first = "odometer,axial1,axial2,axial3,axial4", [x], {"kind": "odometer", "unit": "m"}
    if layout == "speed channel":
        time = np.arange(0, 10, 0.005)
        x = 0.25 * time + 0.1 * np.sin(time)
        header, columns = "time," + header, [time, 0.25 + 0.1 * np.cos(time)]
        first = {"kind": "tool_speed", "unit": "m/s"}
    if layout == "no names":
        header, sensors = "", [sensor.changed(channel=n) for n, sensor in enumerate(sensors, 2)]
    np.savetxt("scan.csv", np.column_stack([*columns, *RIG.values(x, FLAWS)]), "%.4f", ",", header=header)
    write_setup(RIG.setup().changed(sensor=[first | {"channel": 1}, *sensors]), "setup.toml")
    files = ("--setup", "setup.toml", "--calibration", SAMPLES / "mfl-calibration-v1.json")
    found = cli("mfl", "inspect", "scan.csv", *files, "--json").json
    assert depths(found) == pytest.approx([0.2, 0.5, 0.1], abs=0.01)
    assert [defect["start_m"] for defect in found["defects"]] == pytest.approx([0.4, 1.0, 1.6], abs=0.003)
    assert "taken for time" not in str(found["warnings"])


def test_measured_loss_shortens_the_fatigue_life_at_its_place(cli, inspect):
    strain = 100 * np.sin(np.arange(2001) * np.pi / 20)
    np.savetxt("strain.csv", strain)
    Path("riser.toml").write_text(
        "[riser]\nlength = 50\nouter_diameter = 0.1143\ninner_diameter = 0.1063\nyoungs_modulus = 2e11\n"
        '[record]\nsample_rate = 40\n[fatigue]\ncurve = "D-free"\n'
        '[[sensor]]\nchannel = 1\nkind = "strain"\nposition = 20\nunit = "microstrain"\n',
        encoding="utf-8",
    )
    sound = cli("fatigue", "strain.csv", "--setup", "riser.toml", "--json").json
    found = inspect("--origin", "19", "--accept-all", "--add-to-setup", "riser.toml", "--json").json
    thinned = cli("fatigue", "strain.csv", "--setup", "riser.toml", "--json").json
    outer = 0.1063 + 2 * found["defects"][1]["remaining_wall_m"]
    moduli = [(diameter**4 - 0.1063**4) / diameter for diameter in (outer, 0.1143)]
    assert thinned["life_years"] / sound["life_years"] == pytest.approx(
        (moduli[0] / moduli[1]) ** 3, rel=2e-3
    )
    assert thinned["worst_position_m"] == pytest.approx(20.15, abs=0.005)
