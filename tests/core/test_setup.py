import pytest

from engine.core import InputError, Sensor, Setup

RISER = {
    "length": 100,
    "outer_diameter": "10 in",
    "inner_diameter": 0.2,
    "mass": 90,
    "section": [
        {"start": 10, "end": 40, "hydrodynamic_diameter": 0.8, "mass": 200},
        {"start": 30, "end": 50, "outer_diameter": 0.3, "mass": 120},
    ],
}
GAUGE = {"channel": 1, "kind": "strain", "position": 1}


def test_properties_along_the_riser():
    setup = Setup.create({"riser": RISER})
    places = [5, 20, 35, 45]
    assert setup.profile("mass", places, "x").tolist() == [90, 200, 120, 120]
    assert setup.profile("hydrodynamic_diameter", places, "x") == pytest.approx([0.254, 0.8, 0.8, 0.3])
    assert setup.riser.wall_thickness_at(45) == pytest.approx(0.05)
    assert setup.require("submerged_weight", "x") == 0


def test_a_missing_value_is_named():
    with pytest.raises(InputError, match="Simulating needs the riser's top_tension"):
        Setup.create({"riser": RISER}).require("top_tension", "simulating")


@pytest.mark.parametrize("order", [1, -1])
def test_the_current_is_linear_and_holds_its_ends(order):
    current = {"position": [10, 20][::order], "speed": [1, 2][::order]}
    assert Setup.create({"current": current}).current.speed_at([0, 15, 30]).tolist() == [1, 1.5, 2]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"riser": RISER | {"inner_diameter": 0.26}}, "riser, inner_diameter: .*less than the outer"),
        ({"riser": RISER | {"length": 45}}, "riser.section 2, end: 50 m is beyond"),
        ({"riser": {"section": [{"start": 2, "end": 1}]}}, "must lie beyond its start"),
        ({"riser": RISER, "sensor": [GAUGE, GAUGE | {"position": 101}]}, "sensor 2.*beyond the riser's end"),
        ({"current": {"position": [0, 1], "speed": [1]}}, "the same number"),
        ({"current": {"position": [0, 2, 1], "speed": [1, 1, 1]}}, "in order"),
        ({"fatigue": {"curve": 3}}, "give a name"),
        ({"fatigue": {"curve": {"m": 3, "log_a": 12, "m2": 5}}}, "a second slope needs"),
        ({"sensor": [GAUGE | {"channel": 0}]}, "counted from 1"),
        ({"sensor": [GAUGE | {"channel": True}]}, "counted from 1"),
        ({"sensor": [GAUGE | {"kind": "strian"}]}, "Did you mean 'strain'"),
        ({"sensor": [{"channel": 1, "kind": "strain"}]}, "needs a position"),
        ({"sensor": [GAUGE | {"unit": "mV/V"}]}, "Give the sensor a gain"),
        ({"sensor": [GAUGE | {"gain": 0}]}, "leaves no signal"),
        ({"sensor": [GAUGE | {"gauge_factor": 2.1}]}, "scale one of strain with gain"),
        ({"sensor": [GAUGE | {"kind": "wavelength", "rest_wavelength": 1550}]}, "at most 2.5e-06 m"),
        ({"conditioning": {"high_pass": 5, "low_pass": 2}}, "nothing is left"),
        ({"conditioning": {"high_pass": 5, "resample": 8}}, "half of resample"),
        ({"conditioning": {"zero_file": "C:\new\test.csv"}}, "not a file's name"),
        ({"format_version": 0}, "at least 1"),
    ],
)
def test_mistakes_are_named(values, expected):
    with pytest.raises(InputError, match=expected):
        Setup.create(values)


@pytest.mark.parametrize(
    ("angle", "cross_flow", "in_line"), [(90, 1, 0), (270, -1, 0), (0, 0, 1), (150, 0.5, -(3**0.5) / 2)]
)
def test_a_sensor_faces_the_nearer_plane(angle, cross_flow, in_line):
    sensor = Sensor.create(GAUGE | {"angle": angle})
    assert (sensor.projection("cross-flow"), sensor.projection("in-line")) == pytest.approx(
        (cross_flow, in_line)
    )
    assert sensor.faces("cross-flow") == (abs(cross_flow) == 1) != sensor.faces("in-line")
