"""A catenary's shape, modes and motion, against Wang and others (2019), a closed form and MoorDyn."""

import numpy as np
import pytest

from engine.io import write_setup
from engine.structure import tension
from engine.structure.catenary import static_catenary, touchdown_zone
from engine.structure.catenary_modes import catenary_modes
from tests.hydro.closed_forms import hanging
from tests.hydro.moordyn_peer import WANG, reconstruct, stored_case
from tests.validation.evidence import Reference

MODEL = Reference("Catenary", "Wang's model riser at rest, described in four ways", "closed-form")
CABLE = Reference("Catenary", "A shallow inextensible cable", "closed-form")
MOORDYN = Reference(
    "Catenary", "Wang's three heave cases in MoorDyn 2.7.2, on which the constants were chosen", "simulated"
)


@pytest.mark.parametrize(
    "setup",
    [
        hanging(sag_length=21.0806),
        hanging(hang_off_angle=46.2386),
        hanging(span=23.71 - 21.0806 + 18.4175),
        hanging(riser={"top_tension": 2.33 * 29.188, "datum": "top"}),
    ],
)
def test_wangs_static_catenary(cli, tmp_path, setup):
    write_setup(setup, tmp_path / "setup.toml")
    found = cli("catenary", "--setup", tmp_path / "setup.toml", "--json").json
    MODEL.check("The parameter", found["catenary_parameter_m"], 20.188, within=4e-3, unit="m")
    MODEL.check("The sag's span", found["sag_span_m"], 18.4175, within=2e-3, unit="m")
    MODEL.check("The hang-off angle", found["hang_off_angle_deg"], 46.24, within=5e-3, unit="degrees")
    from_top = setup.riser.datum == "top"
    assert found["touchdown_position_m"] == pytest.approx(21.0806 if from_top else 2.6294, abs=2e-3)
    assert touchdown_zone(setup)[0] == found["touchdown_position_m"]
    ends = tension(setup, [23.71, 0] if from_top else [0, 23.71])
    assert ends == pytest.approx([2.33 * 20.188, 2.33 * 29.188], rel=1e-3)


def test_a_shallow_cable_has_the_frequencies_of_an_inextensible_one():
    """ω L / c is 2π, then the first root of tan(x/2) = x/2, then 4π."""
    riser = {"mass": 1.0, "bending_stiffness": 0.0}
    setup = hanging(100, riser, depth=1.0, sag_length=100.0).changed(water={"density": 0})
    shape = static_catenary(setup)
    found = catenary_modes(setup, shape, 3, start=0.0).frequencies
    speed = np.sqrt(2.33 * shape.parameter)
    CABLE.check("ω L / c", 2 * np.pi * found * 100 / speed, [2 * np.pi, 8.9868, 4 * np.pi], rel=1e-3)


@pytest.mark.parametrize("name", ["small", "medium", "large"])
@pytest.mark.parametrize(("noise", "tolerance"), [(0.0, 0.02), (0.1, 0.05)])
def test_wangs_heave_cases_from_moordyn(name, noise, tolerance):
    run = stored_case(name)
    found, true = reconstruct(name, run, noise=noise).values(), np.ptp(run["normal"], axis=1) / 2
    what = f"Largest amplitude from 25 stations, with {noise:.0%} noise"
    MOORDYN.check(what, found["max_amplitude_m"], true.max(), rel=tolerance, unit="m")
    assert found["displacement_amplitude_m"] == pytest.approx(true, abs=0.05 * true.max())
    assert found["trusted"]
    assert set(WANG.positions[:3]) <= set(found["left_out_m"])
