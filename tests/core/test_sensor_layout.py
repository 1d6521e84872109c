import numpy as np
import pytest

from engine.core import Channel, InputError, Record
from engine.core.sensor_layout import EvenLayout, even_sensors, guessed_kind, matching_channels


def record(*names):
    return Record(
        tuple(Channel(name.split("|")[0], np.zeros(2), name.partition("|")[2] or None) for name in names)
    )


def laid_out(source, taken=(), **layout):
    sensors = even_sensors(EvenLayout.create({"first": 1, "last": 3} | layout), source, taken)
    return [(sensor.channel, sensor.position, sensor.angle) for sensor in sensors]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("a|µm/m", "strain"),
        ("a|microstrain", "strain"),
        ("a|m/s^2", "acceleration"),
        ("a|nm", "wavelength"),
        ("Torque|Nm", None),
        ("Carriage speed|m/s", "current"),
        ("a|mm/s", "velocity"),
        ("a|kN", "tension"),
        ("a|mV/V", None),
    ],
)
def test_the_unit_tells_the_kind(name, kind):
    assert guessed_kind(record(name).channels[0]) == kind


def test_only_the_usual_kind_is_laid_out_and_names_tell_the_planes():
    source = record("Load|N", "CF1|µε", "IL1|µε", "CF2|µε", "CF3|µε", "IL2|µε", "A|g")
    assert laid_out(source) == [("CF1", 1, 90), ("IL1", 1, 0), ("CF2", 2, 90), ("CF3", 3, 90), ("IL2", 3, 0)]
    assert laid_out(source, kind="acceleration") == [("A", 1, 90)]


def test_both_channel_orders():
    assert laid_out(None, [4], stations=2, angles=[0, 90]) == [(5, 1, 0), (6, 1, 90), (7, 3, 0), (8, 3, 90)]
    source = record("ch1", "ch2", "ch3", "ch4", "ch5")
    by_angle = laid_out(source, [1], angles=[0, 90], order="by angle", unit="µε", first=3, last=1)
    assert by_angle == [(2, 3, 0), (3, 1, 0), (4, 3, 90), (5, 1, 90)]


@pytest.mark.parametrize(
    ("source", "layout", "place"),
    [
        (None, {}, "stations"),
        (record("a", "b"), {}, "unit"),
        (record("a|V"), {"unit": "µε"}, "gain"),
        (record("a|µε", "b|µε", "c|µε"), {"angles": [0, 90]}, "stations"),
        (record("a|µε"), {"stations": 2}, "stations"),
        (record("a|N"), {}, "kind"),
    ],
)
def test_what_cannot_be_known_is_asked_for(source, layout, place):
    with pytest.raises(InputError) as refusal:
        laid_out(source, **layout)
    assert refusal.value.place == place


def test_names_match_in_spelling_but_never_by_likeness():
    source = record("Rig/Strain SG_01", "Rig/Strain SG_10", "sg 2", "old SG2", "A x", "A y")
    names = [["sg1"], ["none", "SG-10"], ["SG02"], ["SG11"], ["A"], ["-"]]
    assert matching_channels(source, names) == [
        "Rig/Strain SG_01",
        "Rig/Strain SG_10",
        "sg 2",
        None,
        None,
        None,
    ]
    assert matching_channels(source, [["sg1"], ["SG01"]]) == [None, None]
