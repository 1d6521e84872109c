import numpy as np
import pytest

from tests.signals.conditioning.stations import AXIAL, TIME, measured, reading


@pytest.mark.parametrize("angles", [(90, 270), (0, 90, 180, 270), (10, 130, 250), (0, 90, 180)])
def test_bending_and_tension_are_separated(angles):
    sensors = [{"position": 2, "angle": angle} for angle in angles]
    values = [reading(2, angle) for angle in angles]
    for trace, angle in zip(measured(sensors, values, strain_part="bending").traces, angles, strict=True):
        assert trace.read() == pytest.approx(reading(2, angle, axial=0), abs=1e-9)
    assert measured(sensors, values, strain_part="axial").traces[1].read() == pytest.approx(AXIAL)


def test_opposite_gauges_at_different_radii():
    sensors = [{"position": 2, "angle": 90}, {"position": 2, "angle": 270, "radius": 0.015}]
    result = measured(sensors, [reading(2, 90), reading(2, 270, 0.75)], strain_part="axial")
    assert result.traces[0].read() == pytest.approx(AXIAL)


def test_a_gap_reaches_only_the_opposite_gauge():
    values = np.array([reading(2, angle) for angle in (0, 90, 180, 270)])
    values[0, 100] = np.nan
    result = measured([{"position": 2, "angle": a} for a in (0, 90, 180, 270)], values, strain_part="bending")
    assert [bool(np.isnan(trace.read()).any()) for trace in result.traces] == [True, False, True, False]


def test_a_gauge_whose_opposite_is_dead_is_not_passed_off_as_separated():
    sensors, values = (
        [{"position": 2, "angle": 90}, {"position": 2, "angle": 270}],
        [reading(2, 90), 0 * TIME],
    )
    result = measured(sensors, values, strain_part="bending")
    assert np.array_equal(result.traces[0].read(), values[0])
    assert any("the tension stays in" in warning for warning in result.warnings)
    assert not measured(sensors, values, strain_part="axial").traces[0].usable


def test_in_shear_the_2x_of_the_slow_end_is_not_taken_for_the_1x_of_the_fast_end():
    places, values = [], []
    for z in range(1, 9):
        frequency, size = (2.3, 0.2) if z < 5 else (4.6, 1)
        cross_flow, in_line = (size * np.sin(2 * np.pi * n * frequency * TIME) for n in (1, 2))
        for angle in (0, 90):
            places.append({"position": z, "angle": angle})
            values.append(
                in_line * np.cos(np.radians(angle + 30)) + cross_flow * np.sin(np.radians(angle + 30))
            )
    result = measured(places, values, untwist=True)
    assert [twist.angle for twist in result.twists] == pytest.approx([30] * 8, abs=1)
    forced = measured(places, values, untwist=True, twist_frequency=4.6)
    assert any("may be exchanged" in warning for warning in forced.warnings)
    forced = measured(places[6:10], values[6:10], untwist=True, twist_frequency=4.6)
    assert any("The twist jumps" in warning for warning in forced.warnings)


def test_a_lone_gauge_gets_its_true_angle():
    places = [(1, 0), (1, 90), (2, 90), (3, 0), (3, 90)]
    values = [reading(z, angle + 60, axial=0) for z, angle in places]
    lone = measured([{"position": z, "angle": a} for z, a in places], values, untwist=True).traces[2]
    assert lone.sensor.angle == pytest.approx(150, abs=0.1)
    assert np.array_equal(lone.read(), values[2])


def test_a_round_orbit_gives_no_angle():
    values = [np.cos(14 * TIME), np.sin(14 * TIME)]
    result = measured([{"position": 1, "angle": 0}, {"position": 1}], values, untwist=True)
    assert result.twists == ()
    assert "no clear direction" in result.warnings[0]
    assert np.array_equal(result.traces[1].read(), values[1])
