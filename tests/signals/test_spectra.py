import numpy as np
import pytest
from scipy import signal

from engine.analyses import Inputs, load
from engine.core import Channel, InputError, Record
from engine.signals.spectra import find_peaks, welch

RATE = 100.0
TIME = np.arange(6000) / RATE


def tone(hertz, amplitude=1.0):
    return amplitude * np.sin(2 * np.pi * hertz * TIME + 0.4)


def noise(seed, shape=TIME.shape):
    return np.random.default_rng(seed).standard_normal(shape)


def analyse(rows, **parameters):
    analysis = load("spectrum")
    record = rows if isinstance(rows, Record) else Record.from_array(rows, sample_rate=RATE)
    return analysis.run(Inputs(record), analysis.parameters.create(parameters))


@pytest.mark.parametrize("missing", [slice(2000, 3500), slice(None, None, 37), (np.arange(6000) % 500) < 60])
def test_gaps_keep_the_variance_and_the_frequency(missing):
    values = tone(3.3, 2.0) + 50
    values[missing] = np.nan
    spectrum = welch(values, RATE, segment=1024)
    assert spectrum.density.sum() * spectrum.frequency[1] == pytest.approx(2.0, rel=0.02)
    assert find_peaks(spectrum)[0] == pytest.approx(3.3, abs=0.01)


def test_peaks_come_strongest_first():
    result = analyse([tone(9, 0.5) + tone(3) + 0.1 * noise(2), tone(15, 0.2) + 0.1 * noise(3)])
    assert result.to_json()["peaks_hz"] == pytest.approx([3, 9, 15], abs=0.01)
    assert result.dominant_frequency == pytest.approx(3, abs=0.01)
    assert analyse(tone(3, 0.5) + tone(9), max_frequency=5).peaks == pytest.approx([3], abs=0.01)


@pytest.mark.parametrize("channels", [1, 12])
def test_noise_has_no_dominant_frequency(channels):
    found = [analyse(noise(seed, (channels, 3000))).dominant_frequency for seed in range(25)]
    assert found == [None] * 25


def test_a_resonance_in_noise_is_one_peak():
    pole = 0.97 * np.exp(2j * np.pi * 8 / RATE)
    values = signal.lfilter([1], np.poly([pole, pole.conjugate()]).real, noise(4, 60_000))
    assert analyse(values).peaks == pytest.approx([8], rel=0.04)


def test_drift_is_not_a_peak():
    result = analyse(tone(4, 0.3) + 0.02 * TIME**2 + 0.01 * noise(5))
    assert result.dominant_frequency == pytest.approx(4, abs=0.01)


def test_units_and_rates_may_differ():
    strain = Channel("strain", 500 * tone(2) + noise(6), "microstrain", RATE)
    slow = Channel("acceleration", (0.01 * tone(6) + 1e-4 * noise(7))[::2], "g", RATE / 2)
    assert sorted(analyse(Record((strain, slow))).peaks) == pytest.approx([2, 6], abs=0.01)


def test_rms_is_about_the_mean():
    assert analyse(1e6 + tone(5, 2.0)).rms == pytest.approx([2**0.5])


def test_refusals():
    with pytest.raises(InputError, match="sample rate"):
        analyse(Record.from_array(tone(3)))
    with pytest.raises(InputError, match="at least 8 samples"):
        analyse([1.0, 2.0, 0.0])
