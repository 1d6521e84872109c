"""Mean drag and a towed pipe's shape, against closed forms."""

import numpy as np
import pytest

from engine.hydro import towed_shape
from engine.io import write_record, write_setup
from tests.hydro.closed_forms import cable, drag_case
from tests.validation.evidence import Reference

GAUGES = Reference("Drag", "Four twisted gauges a station, over residual strains of ±600 µε", "closed-form")
CABLE = Reference("Drag", "A weightless towed cable", "closed-form")


@pytest.mark.parametrize("datum", ["top", "bottom"])
def test_four_twisted_gauges_over_residual_strain(cli, tmp_path, datum):
    setup, run, zero, true = drag_case(datum=datum)
    write_setup(setup, tmp_path / "setup.toml")
    write_record(run, tmp_path / "run.h5")
    write_record(zero, tmp_path / "zero.h5")
    found = cli(
        "drag",
        tmp_path / "run.h5",
        "--setup",
        tmp_path / "setup.toml",
        "--zero",
        tmp_path / "zero.h5",
        "--json",
    ).json
    assert found["positions_m"] == pytest.approx(np.linspace(4, 148, 25))
    GAUGES.check("Drag coefficient", found["drag_coefficient"], true, rel=0.01)
    twist = 200 * (np.linspace(4, 148, 25) / 152.5) ** 1.5
    GAUGES.check("Twist", found["twist_deg"], twist, within=1, unit="degrees")
    # 2% of the largest speed counts twice, and 2% of the tension once.
    assert found["drag_coefficient_std"][-1] / true[-1] == pytest.approx(np.hypot(0.04, 0.02), rel=0.1)
    bare, faired = found["sections"]
    assert (bare["covering"], faired["covering"]) == ("bare", "fairing")
    assert faired["drag_coefficient"] == pytest.approx(0.8, rel=0.01)
    assert faired["amplified_drag_coefficient"] is None
    # The cross-flow strain is a standing mode 14 of 150 microstrain.
    amplitude = (
        150e-6
        / 0.0169
        / (14 * np.pi / 152.5) ** 2
        * np.abs(np.sin(14 * np.pi * np.array(found["positions_m"]) / 152.5))
    )
    assert found["rms_over_d"] == pytest.approx(amplitude / np.sqrt(2) / 0.0363, abs=0.1)


@pytest.mark.parametrize("datum", ["top", "bottom"])
def test_a_weightless_towed_cable_is_a_catenary_on_its_side(datum):
    """tan φ = q s / T, apart from the little that tangential drag adds to the tension."""
    shape = towed_shape(cable(datum=datum), 4000, drag_coefficient=1.5)
    CABLE.check("Angle at the top", shape.top_angle, np.degrees(np.arctan(0.75)), rel=2e-3, unit="degrees")
    CABLE.check("Depth of its end", shape.depth.max(), 4000 / 30 * np.arcsinh(0.75), rel=1e-3, unit="m")
    assert shape.normal_speed[shape.top] == pytest.approx(0.8, rel=1e-3)
    assert shape.top == (0 if datum == "top" else 200)
    assert towed_shape(cable(datum=datum), 4000, top_angle=36.87).drag_coefficient == pytest.approx(
        1.5, rel=3e-3
    )
