"""Filters, resampling, integration and twist, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import signal

from engine.core import Channel, Record, Setup
from engine.signals import measure
from tests.signals.conditioning import stations
from tests.signals.conditioning.one_channel import TIME, conditioned, measured, noise, rms, wave
from tests.signals.conditioning.stations import AXIAL, reading
from tests.validation.evidence import Reference

SCIPY = Reference("Conditioning", "`scipy.signal.sosfiltfilt`, on noise of unit RMS", "published")
SINES = Reference("Conditioning", "Sums of sines", "closed-form")
GRATING = Reference("Conditioning", "A fibre Bragg grating on a steel pipe that warms by 5 °C", "closed-form")
TWISTED = Reference("Conditioning", "A twisted pipe's gauges or accelerometers, with noise", "closed-form")


@pytest.mark.parametrize(
    ("conditioning", "sections"),
    [
        ({"low_pass": 30}, signal.butter(4, 30, fs=400, output="sos")),
        ({"low_pass": 190, "filter_order": 7}, signal.butter(7, 190, fs=400, output="sos")),
        ({"high_pass": 2, "filter_order": 2}, signal.butter(2, 2, "high", fs=400, output="sos")),
        ({"mains": 60, "mains_harmonics": 1}, signal.tf2sos(*signal.iirnotch(60, 60, fs=400))),
    ],
)
def test_filters_match_scipy_away_from_the_ends(conditioning, sections):
    values = noise(len(TIME))
    error = conditioned(values, 400, **conditioning) - signal.sosfiltfilt(sections, values)
    SCIPY.check(
        "Largest difference of a filter or notch, away from the ends",
        np.abs(error[3000:-3000]).max(),
        0,
        at_most=1e-6,
    )


@pytest.mark.parametrize(
    ("conditioning", "nuisance"),
    [
        ({"low_pass": 20}, wave(TIME, 90)),
        ({"high_pass": 0.5}, 50 + 3 * TIME),
        ({"mains": 50}, 5 * wave(TIME, 50, 150)),
    ],
)
def test_filters_are_right_up_to_the_ends(conditioning, nuisance):
    vibration = wave(TIME, 2.3, 6.9)
    error = np.abs(conditioned(vibration + nuisance, 400, **conditioning) - vibration).max()
    SINES.check("Largest error of a filter, ends included, for unit sines", error, 0, at_most=0.005)


@pytest.mark.parametrize(("rate", "new_rate"), [(400, 50), (400, 37.77), (50.486, 200), (50.486, 51)])
def test_resampling_keeps_the_band_and_folds_nothing_into_it(rate, new_rate):
    time, top = np.arange(5000) / rate, 0.39 * min(rate, new_rate)
    too_fast = wave(time, 0.52 * new_rate) if new_rate < rate else 0
    trace = measured(3 + wave(time, 2.3, top) + too_fast, rate, resample=new_rate).traces[0]
    new_time = np.arange(len(trace)) / new_rate
    assert trace.rate == new_rate
    assert 0 <= time[-1] - new_time[-1] < 1 / new_rate
    error = np.abs(trace.read() - 3 - wave(new_time, 2.3, top)).max()
    SINES.check("Largest error of resampling, for unit sines", error, 0, at_most=2e-3)


@pytest.mark.parametrize(("kind", "order"), [("acceleration", 2), ("velocity", 1)])
@pytest.mark.parametrize("rate", [50, 1200])
def test_integration_does_not_drift(kind, order, rate):
    time = np.arange(40 * rate) / rate
    parts = [(2j * np.pi * f, a) for f, a in ((1.7, 0.02), (2.05, 0.008), (5.1, 0.004))]
    truth = sum(a * np.exp(s * time) for s, a in parts).imag
    values = sum(a * s**order * np.exp(s * time) for s, a in parts).imag
    values += values.std() * (5 + 0.01 * time + noise(len(time), 0.02))
    result = measured(values, rate, kind=kind, integrate=True)
    trace = result.traces[0]
    assert (trace.kind, trace.dimension.base) == ("displacement", "m")
    error = 100 * rms(trace.read() - truth) / rms(truth)
    SINES.check("RMS error of integration, with drift and 2% noise", error, 0, at_most=3, unit="%")
    assert np.abs(trace.read() - truth).max() < 0.15 * np.abs(truth).max()
    assert "integrated to displacement above 0." in result.warnings[-1]


@pytest.mark.parametrize(
    ("kind", "angles", "axial"), [("strain", (0, 90, 180, 270), AXIAL), ("acceleration", (0, 90), 0)]
)
def test_half_a_turn_of_twist_is_undone(kind, angles, axial):
    places = [(z, angle) for z in range(1, 10) for angle in angles]
    values = np.array([reading(z, angle + 22 * z, axial=axial) for z, angle in places])
    noise = 0.02 * np.random.default_rng(2).standard_normal(values.shape)
    result = stations.measured(
        [{"position": z, "angle": a} for z, a in places], values + noise, kind, untwist=True
    )
    found = [twist.angle for twist in result.twists]
    TWISTED.check("The twist", found, 22 * np.arange(1, 10), within=0.5, unit="degrees")
    assert [twist.position for twist in result.twists if not twist.measured] == [5]
    for trace, (z, angle) in zip(result.traces, places, strict=True):
        assert np.std(trace.read() - reading(z, angle, axial=axial)) < 0.03
    assert any("near 2.2" in warning or "near 2.3" in warning for warning in result.warnings)


def test_a_grating_with_a_thermometer():
    strain, warming = 300e-6 * np.sin(np.arange(2000) / 8) + 150e-6, np.linspace(0, 5, 2000)
    wavelength = 1540 * (1 + 0.78 * (strain + 12e-6 * warming) + 6.7e-6 * warming)
    record = Record((Channel("G", wavelength, "nm", 100.0), Channel("T", 12 + warming, "°C", 100.0)))
    sensor = {"channel": "G", "kind": "wavelength", "position": 1, "rest_wavelength": "1540 nm"}
    conditioning = {"temperature_channel": "T", "reference_temperature": 12, "thermal_expansion": 12e-6}
    found = measure(record, Setup.create({"sensor": [sensor], "conditioning": conditioning})).traces[0].read()
    GRATING.check(
        "Largest error of strain", round(1e6 * np.abs(found - strain).max(), 6), 0, at_most=1e-4, unit="µε"
    )
