"""Failure pressures against published cases and a vendor's report."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.mfl import Pipe, failure_pressure, safe_pressure
from engine.mfl.strength import METHOD_NAMES, allowable_depth, allowable_length

INCH, PSI = 0.0254, 6894.757293168


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_f101_example():
    pipe = Pipe(0.8128, 0.0191, tensile_strength=530.9e6)
    assert failure_pressure("dnv-f101", pipe, 13.4 / 19.1, 0.2032) == pytest.approx(15.866e6, rel=1e-4)


def test_the_twelve_worked_cases_of_b31g(shared):
    cases = rows_of(shared / "data/corrosion/b31g_1991_appendixA.csv")
    assert len(cases) == 12
    for row in cases:
        case = {key: float(text) for key, text in row.items() if key != "pressure_exceeding"}
        pipe = Pipe(case["d"] * INCH, case["wth"] * INCH, case["smys"] * PSI)
        depth, length, factor = case["depth"] / case["wth"], case["l"] * INCH, {"design_factor": case["def"]}
        safe = safe_pressure("b31g", pipe, depth, length, extrapolate=True, **factor) / PSI
        assert pipe.design_pressure(case["def"]) / PSI == pytest.approx(case["design_pressure"], abs=0.51)
        assert safe == pytest.approx(case["safe_pressure"], abs=1.0)
        deepest = allowable_depth("b31g", pipe, length, case["maop"] * PSI, **factor) * case["wth"]
        assert deepest == pytest.approx(case["allowed_corrosion_depth"], abs=0.0015)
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
        vendor = [float(row[heading]) * PSI for row in rows]
        assert [feature[key] for feature in features] == pytest.approx(vendor, rel=0.002)


def test_long_loss_tends_to_a_thinner_pipe():
    pipe = Pipe(0.3, 0.01, 400e6, 500e6)
    assert failure_pressure("b31g", pipe, 0.4, 5.0) == pytest.approx(2 * 440e6 * 0.006 / 0.3)
    assert failure_pressure("dnv-f101", pipe, 0.4, 500.0) == pytest.approx(2 * 500e6 * 0.006 / 0.29, rel=1e-3)
    thinned = 2 * 468.95e6 * 0.01 * (1 - 0.85 * 0.4) / 0.3
    assert failure_pressure("modified-b31g", pipe, 0.4, 500.0) == pytest.approx(thinned, rel=1e-3)


@given(st.sampled_from(list(METHOD_NAMES)), st.floats(0, 0.75), st.floats(0.001, 3), st.floats(1.02, 1.06))
def test_more_loss_is_never_stronger(method, depth, length, factor):
    pipe = Pipe(0.3, 0.01, 400e6, 500e6)
    pressure = failure_pressure(method, pipe, depth, length)
    assert failure_pressure(method, pipe, depth * factor, length) <= pressure * (1 + 1e-12)
    assert failure_pressure(method, pipe, depth, length * factor) <= pressure * (1 + 1e-12)


def test_depths_beyond_a_method_get_no_pressure():
    pipe, depths = Pipe(0.3, 0.01, 400e6, 500e6), [0.8, 0.82, 0.86, -0.1]
    assert np.isnan(failure_pressure("b31g", pipe, depths, 0.1)).tolist() == [False, True, True, True]
    assert np.isnan(failure_pressure("dnv-f101", pipe, depths, 0.1)).tolist() == [False, False, True, True]
