import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import Channel, InputError, Record, Setup
from engine.signals import measure
from engine.signals.conditioning import blocks, filters
from tests.signals.conditioning.one_channel import TIME, conditioned, measured, noise, rms, wave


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


@pytest.mark.parametrize(("new_rate", "missing"), [(40, [123]), (800, [2465, 2466, 2467])])
def test_resampling_loses_no_gap(new_rate, missing):
    values = wave(TIME, 2.3)
    values[1233] = np.nan
    assert np.flatnonzero(np.isnan(conditioned(values, 400, resample=new_rate))).tolist() == missing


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
