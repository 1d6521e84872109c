import numpy as np
import pytest

from engine.core import InputError, Record, Setup
from engine.signals import Selection, measure

TIME = np.arange(1000) / 100
WAVE = np.sin(2 * np.pi * 1.37 * TIME)


def record(unit="µε", rate=100.0):
    return Record.from_array(
        [WAVE, 2 * WAVE, 0 * WAVE], sample_rate=rate, names=["a", "b", "dead"], unit=unit
    )


def setup(*sensors, **tables):
    return Setup.create(
        {"sensor": [{"kind": "strain", "position": 1} | sensor for sensor in sensors], **tables}
    )


def warned(measurement, words):
    return any(words in warning for warning in measurement.warnings)


def test_traces_follow_the_setup_and_are_only_scaled():
    measured = measure(record(), setup({"channel": "b"}, {"channel": 1, "name": "Top"}))
    assert [trace.name for trace in measured.traces] == ["b", "Top"]
    assert np.array_equal(measured.traces[0].read(), 2 * WAVE * 1e-6)
    assert measured.warnings == ()


def test_without_sensors_channels_keep_their_unit():
    trace = measure(record()).traces[1]
    assert np.array_equal(trace.read(), 2 * WAVE)
    assert trace.dimension.base == "µε"


@pytest.mark.parametrize(
    ("in_file", "sensor", "scale", "warning"),
    [
        ("µε", {"unit": "millistrain"}, 1e-3, "the setup's millistrain is used"),
        (None, {}, 1.0, "not microstrain"),
        ("V", {"unit": "µε"}, 1e-6, "1 V is taken as 1 µε"),
        ("mV/V", {"unit": "µε", "gain": 2000}, 2e-3, None),
        ("µε", {"gain": -1}, -1e-6, None),
    ],
)
def test_units_and_gains(in_file, sensor, scale, warning):
    measured = measure(record(in_file), setup({"channel": 1} | sensor))
    assert measured.traces[0].read() == pytest.approx(scale * WAVE)
    assert warned(measured, warning) if warning else not measured.warnings


def test_the_offset_is_in_the_sensors_unit_and_the_health_in_the_files():
    thermometer = {"channel": 1, "kind": "temperature", "unit": "°F", "gain": 18, "offset": 50}
    trace = measure(record("V"), setup(thermometer)).traces[0]
    assert trace.read() == pytest.approx(10 + 10 * WAVE)
    assert (trace.sensor.unit, trace.health.std) == (None, pytest.approx(WAVE.std()))


def test_volts_without_a_gain_are_refused():
    with pytest.raises(InputError, match=r"Sensor 1 \(a\).*a gain and a unit"):
        measure(record("V"), setup({"channel": 1}))


def test_a_missing_channel_matters_only_if_its_sensor_is_used():
    with pytest.raises(InputError, match=r"Sensor 2.*no channel 'c'"):
        measure(record(), setup({"channel": "a"}, {"channel": "c"}))
    for kind in ("strain", "wavelength"):
        measured = measure(
            record(), setup({"channel": "a"}, {"channel": "c", "kind": kind, "enabled": False})
        )
        assert [trace.status for trace in measured.traces] == ["ok", "off"]


def test_a_channel_read_twice_is_reported():
    assert warned(measure(record(), setup({"channel": "a"}, {"channel": 1})), "Sensors 1 and 2 both read a")


def test_the_time_range_includes_both_ends():
    trace = measure(record(), selection=Selection(start=1, end=2)).traces[0]
    assert trace.start_time == 1
    assert np.array_equal(trace.read(), WAVE[100:201])


@pytest.mark.parametrize(
    ("rate", "selection", "expected"),
    [
        (100, {"start": 2, "end": 1}, "before it starts"),
        (100, {"start": 20}, "between 0 s and 10 s"),
        (None, {"start": 1}, "needs a sample rate"),
    ],
)
def test_impossible_time_ranges(rate, selection, expected):
    with pytest.raises(InputError, match=expected):
        measure(record(rate=rate), selection=Selection.create(selection))


def test_the_flag_beats_the_file_and_the_file_the_setup():
    stated = setup(record={"sample_rate": 50})
    assert measure(record(rate=None), stated).traces[0].rate == 50
    assert measure(record(), stated).traces[0].rate == 100
    assert warned(measure(record(), stated), "100 Hz is used")
    assert measure(record(), stated, Selection(sample_rate=20)).traces[0].rate == 20


def test_select_says_why_there_is_nothing():
    measured = measure(record(), setup({"channel": 1}, {"channel": 3, "angle": 0}))
    assert [t.name for t in measured.select("x", kinds=["strain"], direction="cross-flow")] == ["a"]
    with pytest.raises(InputError, match="dead or switched off"):
        measured.select("x", direction="in-line")
    with pytest.raises(InputError, match="needs sensors of acceleration"):
        measured.select("x", kinds=["acceleration"])
