"""Sizing against scans from unlike field models, and failure pressures against published cases."""

import csv

import numpy as np
import pytest

from engine.mfl import Pipe, failure_pressure, safe_pressure
from engine.mfl.strength import allowable_depth, allowable_length
from tests.mfl.fields import MODELS, errors, trial
from tests.validation.evidence import Reference

SCANS = Reference("Wall-loss sizing", "Random tools under six field models, on a 4 mm wall", "simulated")
F101 = Reference("Wall-loss assessment", "The example of DNV-RP-F101", "published")
B31G = Reference("Wall-loss assessment", "The twelve worked cases of B31G (1991), appendix A", "published")
VENDOR = Reference("Wall-loss assessment", "A vendor's report of a 24 in pipeline", "published")
INCH, PSI = 0.0254, 6894.757293168


@pytest.mark.parametrize("model", MODELS)
def test_random_tools_meet_the_targets(model):
    _, flaws, corroded, sound = trial(model, 101)
    wrong, false_calls = errors(flaws, corroded.calls)
    SCANS.check("Defects missed, and false calls", np.isnan(wrong[:, 0]).sum() + false_calls, 0)
    SCANS.check("Error of depth", 1e3 * wrong[:, 0], 0, within=0.1, unit="mm")
    SCANS.check("Error of the ends", 1e3 * wrong[:, 1], 0, at_most=10, unit="mm")
    SCANS.check("Calls on a sound pipe", len(sound.calls), 0)
    assert sound.flagged == corroded.flagged == ()


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_f101_example():
    pipe = Pipe(0.8128, 0.0191, tensile_strength=530.9e6)
    found = failure_pressure("dnv-f101", pipe, 13.4 / 19.1, 0.2032)
    F101.check("Failure pressure", found / 1e6, 15.866, rel=1e-4, unit="MPa")


def test_the_twelve_worked_cases_of_b31g(shared):
    cases = rows_of(shared / "data/corrosion/b31g_1991_appendixA.csv")
    assert len(cases) == 12
    for row in cases:
        case = {key: float(text) for key, text in row.items() if key != "pressure_exceeding"}
        pipe = Pipe(case["d"] * INCH, case["wth"] * INCH, case["smys"] * PSI)
        depth, length, factor = case["depth"] / case["wth"], case["l"] * INCH, {"design_factor": case["def"]}
        safe = safe_pressure("b31g", pipe, depth, length, extrapolate=True, **factor) / PSI
        assert pipe.design_pressure(case["def"]) / PSI == pytest.approx(case["design_pressure"], abs=0.51)
        B31G.check("Safe pressure", safe, case["safe_pressure"], within=1.0, unit="psi")
        deepest = allowable_depth("b31g", pipe, length, case["maop"] * PSI, **factor) * case["wth"]
        B31G.check("Allowed depth", deepest, case["allowed_corrosion_depth"], within=0.0015, unit="in")
        if depth <= 0.8:
            longest = allowable_length("b31g", pipe, depth, case["maop"] * PSI, **factor) / INCH
            assert longest == pytest.approx(case["allowed_corrosion_length"], rel=0.01)


def test_all_501_features_match_the_vendor(shared, cli, tmp_path):
    path = shared / "data/corrosion/features_2015.csv"
    (tmp_path / "setup.toml").write_text('[riser]\nouter_diameter = "24 in"\n', encoding="utf-8")
    features = cli("mfl", "assess", path, "--setup", tmp_path / "setup.toml", "--json").json["features"]
    rows = rows_of(path)
    assert len(features) == len(rows) == 501
    for key, heading in (("b31g_pa", "B31G Pburst [PSI]"), ("modified_b31g_pa", "Mod B31G Pburst [PSI]")):
        ours, vendor = [feature[key] / PSI for feature in features], [float(row[heading]) for row in rows]
        what = f"Failure pressure by {'B31G' if key == 'b31g_pa' else 'modified B31G'}"
        VENDOR.check(what, ours, vendor, rel=0.002, unit="psi")
