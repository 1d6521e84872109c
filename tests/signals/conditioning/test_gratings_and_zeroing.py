import numpy as np
import pytest

from engine.core import Channel, InputError, Record, Setup
from engine.signals import Selection, measure

TIME = np.arange(2000) / 100
STRAIN = 300e-6 * np.sin(2 * np.pi * 2 * TIME + 1) + 150e-6
WARMING = 0.25 * TIME


def record(**channels):
    """Each channel is (values, unit) or (values, unit, rate)."""
    return Record(
        tuple(Channel(name, np.asarray(c[0], float), *(*c[1:], 100.0)[:2]) for name, c in channels.items())
    )


def setup(sensor=None, **conditioning):
    grating = {"channel": "G", "kind": "wavelength", "position": 1}
    return Setup.create({"sensor": [grating | (sensor or {})], "conditioning": conditioning})


def nanometres(strain, warming=0.0, expansion=0.0, rest=1540.0):
    return rest * (1 + 0.78 * (strain + expansion * warming) + 6.7e-6 * warming)


@pytest.mark.parametrize(("unit", "size"), [("nm", 1), (None, 1), ("pm", 1e3), (None, 1e-9)])
def test_a_grating_serves_as_a_gauge_with_nothing_declared(unit, size):
    measured = measure(record(G=(nanometres(STRAIN) * size, unit)), setup())
    [trace] = measured.select("x", kinds=["strain"], direction="cross-flow")
    assert trace.read() == pytest.approx(STRAIN - 150e-6, abs=1e-7)
    for assumed in ("mean strain is lost", "gauge factor of 0.78", "constant temperature"):
        assert assumed in measured.warnings[-1]


def test_a_rest_wavelength_gives_the_mean_strain():
    sensor = {"rest_wavelength": "1540 nm", "gauge_factor": 0.39}
    measured = measure(record(G=(nanometres(STRAIN), "nm")), setup(sensor))
    assert measured.traces[0].read() == pytest.approx(2 * STRAIN, abs=1e-12)
    assert measured.warnings == (
        "The wavelengths of 1 grating became strain, assuming: a constant temperature.",
    )


def test_shifts_are_told_from_wavelengths():
    shifts = (nanometres(STRAIN, rest=1550) - 1550) * 1e3
    measured = measure(record(G=(shifts, "pm")), setup())
    assert measured.traces[0].read() == pytest.approx(STRAIN, abs=1e-12)
    assert "shifts from 1550 nm" in measured.warnings[-1]
    with pytest.raises(InputError, match="Give the sensor its unit"):
        measure(record(G=(shifts, None)), setup())


def test_picometres_without_a_unit_do_not_pass_for_a_wavelength_in_nanometres():
    with pytest.raises(InputError, match="Give the sensor its unit"):
        measure(record(G=(1200 + 1.2e6 * STRAIN, None)), setup())


def test_a_lost_peak_is_a_gap():
    values = nanometres(STRAIN)
    values[[50, 51, 900]] = 0, -1, 9999
    trace = measure(record(G=(values, "nm")), setup({"rest_wavelength": 1540e-9})).traces[0]
    assert np.flatnonzero(np.isnan(trace.read())).tolist() == [50, 51, 900]
    assert trace.status == "gaps"


def test_a_slow_thermometer_compensates():
    run = record(
        G=(nanometres(STRAIN, WARMING, 12e-6), "nm"), T=((12 + 0.25 * np.arange(21)) * 1.8 + 32, "°F", 1.0)
    )
    declared = setup(
        {"rest_wavelength": "1540 nm"},
        temperature_channel="T",
        reference_temperature=12,
        thermal_expansion=12e-6,
    )
    trace = measure(run, declared, Selection(start=5)).traces[0]
    assert trace.read() == pytest.approx(STRAIN[500:], abs=1e-11)


def test_a_free_grating_compensates_and_a_zero_file_anchors_both():
    run = record(G=(nanometres(STRAIN, WARMING), "nm"), F=(nanometres(0, WARMING, rest=1560), "nm"))
    declared = setup({"temperature_channel": "F"})
    assert measure(run, declared).traces[0].read() == pytest.approx(STRAIN - 150e-6, abs=1e-7)
    zero = record(F=([1560] * 9, "nm"), G=([1540] * 9, None))
    assert measure(run, declared, zero=zero).traces[0].read() == pytest.approx(STRAIN, abs=1e-8)


def test_a_missing_temperature_channel_is_named():
    with pytest.raises(InputError, match=r"Sensor 1 \(G\): as its temperature channel.*no channel 'T'"):
        measure(record(G=(nanometres(STRAIN), "nm")), setup(temperature_channel="T"))


GAUGE = {"kind": "strain"}


def test_zeroing_takes_the_zero_files_own_unit_and_order():
    run = record(G=(STRAIN * 1e6 + 70, "µε"), other=(TIME, "V"))
    zero = record(other=([0, 0], "V"), G=([0.069, np.nan, 0.071], "millistrain"))
    measured = measure(run, setup(GAUGE | {"channel": 1}, zero_file="z.csv"), zero=zero)
    assert measured.traces[0].read() == pytest.approx(STRAIN, abs=1e-12)
    assert measured.unconditioned[0].read() == pytest.approx(STRAIN + 70e-6)
    assert measured.warnings == ("The setup conditions the signals: zeroed with z.csv.",)


def test_a_wrong_zero_file_does_not_pass_unnoticed():
    run, declared = record(G=(STRAIN, "strain")), setup(GAUGE, zero_file="z.csv")
    assert "made at rest" in measure(run, declared, zero=run).warnings[0]
    assert "not zeroed" in measure(run, declared, zero=record(G=([np.nan], None))).warnings[0]
    with pytest.raises(InputError, match="zero file"):
        measure(run, declared, zero=record(H=([0.0], None)))
    with pytest.raises(InputError, match="has not been read"):
        measure(run, declared)
