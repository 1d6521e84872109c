import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from engine.core import Channel, InputError, Record, Setup
from engine.signals import measure
from engine.signals.conditioning import blocks, filters


def wave(time, *frequencies):
    return sum(np.sin(2 * np.pi * f * time + f) for f in frequencies)


def noise(count, size=1.0):
    return size * np.random.default_rng(1).standard_normal(count)


def measured(values, rate, kind="displacement", **conditioning):
    unit = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s²", "tension": "N"}[kind]
    sensor = {"channel": 1, "kind": kind, "position": 1}
    setup = Setup.create({"sensor": [sensor], "conditioning": conditioning})
    return measure(Record.from_array(values, sample_rate=rate, unit=unit), setup)


def conditioned(values, rate, **conditioning):
    return measured(values, rate, **conditioning).traces[0].read()


def rms(values):
    return np.sqrt(np.nanmean(values**2))


TIME = np.arange(12000) / 400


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
    assert np.abs(error[3000:-3000]).max() < 1e-6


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
    assert np.abs(conditioned(vibration + nuisance, 400, **conditioning) - vibration).max() < 0.005


@pytest.mark.parametrize("gap", [slice(5000, 5001), slice(5000, 5400), slice(3000, 9000), slice(0, 700)])
def test_a_gap_stays_and_nothing_rings_beside_it(gap):
    vibration = wave(TIME, 2.3, 6.9)
    values = vibration + 40 + 5 * wave(TIME, 50)
    values[gap] = np.nan
    result = measured(values, 400, high_pass=0.5, low_pass=80, mains=50)
    assert np.array_equal(np.isnan(result.traces[0].read()), np.isnan(values))
    assert np.nanmax(np.abs(result.traces[0].read() - vibration)) < 0.03
    assert any("filtered across gaps" in warning for warning in result.warnings)


@pytest.mark.parametrize("detrend", ["mean", "linear"])
def test_detrending_is_least_squares_over_the_known_samples(detrend):
    values = noise(len(TIME)) + 7 - 0.3 * TIME
    values[100:3000] = np.nan
    known = ~np.isnan(values)
    fit = np.polyfit(TIME[known], values[known], int(detrend == "linear"))
    expected = values - np.polyval(fit, TIME)
    assert conditioned(values, 400, detrend=detrend) == pytest.approx(expected, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize(("rate", "new_rate"), [(400, 50), (400, 37.77), (50.486, 200), (50.486, 51)])
def test_resampling_keeps_the_band_and_folds_nothing_into_it(rate, new_rate):
    time, top = np.arange(5000) / rate, 0.39 * min(rate, new_rate)
    too_fast = wave(time, 0.52 * new_rate) if new_rate < rate else 0
    trace = measured(3 + wave(time, 2.3, top) + too_fast, rate, resample=new_rate).traces[0]
    new_time = np.arange(len(trace)) / new_rate
    assert trace.rate == new_rate
    assert 0 <= time[-1] - new_time[-1] < 1 / new_rate
    assert np.abs(trace.read() - 3 - wave(new_time, 2.3, top)).max() < 2e-3


@pytest.mark.parametrize(("new_rate", "missing"), [(40, [123]), (800, [2465, 2466, 2467])])
def test_resampling_loses_no_gap(new_rate, missing):
    values = wave(TIME, 2.3)
    values[1233] = np.nan
    assert np.flatnonzero(np.isnan(conditioned(values, 400, resample=new_rate))).tolist() == missing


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
    assert rms(trace.read() - truth) < 0.03 * rms(truth)
    assert np.abs(trace.read() - truth).max() < 0.15 * np.abs(truth).max()
    assert "integrated to displacement above 0." in result.warnings[-1]


def test_a_slow_wave_that_is_faint_in_acceleration_is_integrated_too():
    time = np.arange(30000) / 50
    truth = 0.3 * wave(time, 0.1) + 0.01 * wave(time, 4)
    values = -4 * np.pi**2 * (0.3 * 0.1**2 * wave(time, 0.1) + 0.01 * 16 * wave(time, 4))
    result = conditioned(values + noise(len(time), 0.002), 50, kind="acceleration", integrate=True)
    assert rms(result - truth) < 0.03 * rms(truth)


@pytest.mark.parametrize(("rate", "noise_share", "doubtful"), [(1200, 0.002, False), (40, 0.05, True)])
def test_broadband_motion_is_integrated_to_its_ends_or_the_noise_is_reported(rate, noise_share, doubtful):
    count = 30 * rate
    frequency = np.fft.rfftfreq(3 * count, 1 / rate)
    spectrum = np.fft.rfft(noise(3 * count)) * ((frequency > 1) & (frequency < 8))
    truth = np.fft.irfft(spectrum)[:count]
    values = np.fft.irfft(-spectrum * (2 * np.pi * frequency) ** 2)[:count]
    values += noise(2 * count, noise_share * values.std())[::-2]
    result = measured(values, rate, kind="acceleration", integrate=True)
    error = rms(result.traces[0].read() - truth) / rms(truth)
    assert (error > 0.1, "magnified noise" in result.warnings[0]) == (doubtful, doubtful)


def test_denoising_lowers_the_noise_and_keeps_the_amplitude():
    truth = wave(TIME, 2.3) + 0.3 * wave(TIME, 6.9)
    result = conditioned(truth + noise(len(TIME), 0.2), 400, denoise=True)
    assert rms(result - truth) < 0.35 * 0.2
    assert result @ truth / (truth @ truth) == pytest.approx(1, abs=0.01)


def test_denoising_spares_a_clean_fast_harmonic():
    truth = wave(TIME, 20) + 0.2 * wave(TIME, 140)
    assert rms(conditioned(truth + noise(len(TIME), 1e-3), 400, denoise=True) - truth) < 2e-3


def test_despiking_leaves_the_rest_alone():
    values = wave(TIME, 2.3)
    values[[500, 7000, 7001]] += 30
    result = conditioned(values, 400, despike=True)
    assert result == pytest.approx(wave(TIME, 2.3), abs=2e-3)
    assert np.count_nonzero(result != values) == 3


def test_a_tension_keeps_its_mean():
    values = 400 + wave(TIME, 2.3)
    assert np.array_equal(conditioned(values, 400, kind="tension", high_pass=1, detrend="mean"), values)


def test_settings_that_do_not_suit_the_rate():
    values = wave(TIME, 2.3)
    result = measured(values, 80, low_pass=45, mains=50)
    assert np.array_equal(result.traces[0].read(), values)
    assert "does nothing" in result.warnings[0]
    assert "would show at 30 Hz" in result.warnings[1]
    for conditioning in ({"high_pass": 40}, {"resample": 1e6}, {"resample": 1e-3}):
        with pytest.raises(InputError, match=r"^conditioning"):
            measured(values, 80, **conditioning)


@pytest.mark.parametrize("resample", [None, 93.0])
def test_blocks_join_without_a_seam(monkeypatch, resample):
    values = noise(len(TIME)) + 100 + TIME
    whole = conditioned(values, 400, high_pass=8, low_pass=40, resample=resample)
    monkeypatch.setattr(filters, "BLOCK", 1000)
    trace = measured(values, 400, high_pass=8, low_pass=40, resample=resample).traces[0]
    assert np.abs(trace.read() - whole)[200:-200].max() < 1e-6
    assert np.array_equal(trace.read(777, 2345), trace.read()[777:2345])


def test_a_long_channel_is_never_held_whole(monkeypatch):
    class Endless:
        def __len__(self):
            return 1 << 22

        def __getitem__(self, span):
            return np.sin(0.05 * np.arange(*span.indices(len(self))))

    monkeypatch.setattr(blocks, "_KEPT_BYTES", 1 << 22)
    setup = Setup.create({"conditioning": {"low_pass": 40, "denoise": True}})
    trace = measure(Record((Channel("long", Endless(), "m", 400.0),)), setup).traces[0]
    tracemalloc.start()
    try:
        assert trace.read(3_000_000, 3_000_100) == pytest.approx(Endless()[3_000_000:3_000_100], abs=1e-6)
        assert tracemalloc.get_traced_memory()[1] < 8 * len(trace)
    finally:
        tracemalloc.stop()


@given(
    st.integers(5, 400),
    st.lists(st.tuples(st.integers(0, 400), st.integers(1, 100)), max_size=5),
    st.fixed_dictionaries(
        {},
        optional={
            "high_pass": st.floats(1e-4, 9),
            "low_pass": st.floats(10, 60),
            "mains": st.just(25),
            "denoise": st.just(True),
            "detrend": st.just("linear"),
        },
    ),
)
def test_any_short_broken_channel_keeps_its_gaps_and_its_size(count, gaps, conditioning):
    values = noise(count)
    for start, length in gaps:
        values[start : start + length] = np.nan
    result = conditioned(values, 100, **conditioning)
    assert np.array_equal(np.isnan(result), np.isnan(values))
    assert np.abs(np.nan_to_num(result)).max() < 10
