import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import Cancelled, Progress
from engine.signals.measurement import measure
from engine.simulate import Frame, Settings, simulate
from engine.simulate.store import PAGE, PagedSamples, Store
from tests.simulate.risers import delta_flume


def gauges(count=40, **more):
    return [{"channel": n + 1, "kind": "strain", "position": 0.5 + 0.3 * n, **more} for n in range(count)]


def values(sensors, **settings):
    run = simulate(
        delta_flume().changed(sensor=sensors), Settings(**{"duration": 8} | settings), summary=False
    )
    return np.array([channel.read() for channel in run.record.channels])


def test_a_seed_repeats_its_run_and_another_differs():
    faults = {"noise": 0.1, "dropouts": 0.02, "gain_error": 0.02}
    first = values(gauges(5), seed=3, **faults)
    np.testing.assert_array_equal(first, values(gauges(5), seed=3, **faults))
    assert not np.allclose(first, values(gauges(5), seed=4, **faults), equal_nan=True)


def test_noise_gain_errors_and_dropouts_have_the_sizes_asked_for():
    clean = values(gauges(), duration=60)
    noise = values(gauges(), duration=60, noise=0.05) - clean
    assert noise.std() == pytest.approx(0.05 * np.sqrt(clean.var(axis=1).mean()), rel=0.02)
    assert abs(np.corrcoef(noise[0], noise[1])[0, 1]) < 0.06
    assert np.isnan(values(gauges(), duration=60, dropouts=0.1)).mean() == pytest.approx(0.1, rel=0.1)
    gains = [
        values(gauges(), seed=s, gain_error=0.02)[:, -1] / values(gauges(), seed=s)[:, -1] for s in (1, 2)
    ]
    assert gains[0] == pytest.approx(gains[1])
    assert gains[0].std() == pytest.approx(0.02, rel=0.35)


def test_twist_turns_a_gauge_in_proportion_to_its_position():
    middle = {"kind": "strain", "position": 6.56}
    (twisted,) = values([{"channel": 1, **middle}], twist=60)
    in_line, across = values([{"channel": 1, "angle": 0, **middle}, {"channel": 2, **middle}])
    assert twisted == pytest.approx(in_line * np.cos(np.radians(120)) + across * np.sin(np.radians(120)))
    assert in_line.mean() > 0, "the downstream face of a bowed riser is stretched"


def test_channels_read_back_through_the_setup_whatever_their_numbers_and_units():
    place = {"position": 3.0}
    sensors = [
        {"channel": 6, "kind": "strain", **place},
        {"channel": "volts", "kind": "strain", "unit": "microstrain", "gain": 250, "offset": 12, **place},
        {"channel": "grating", "kind": "wavelength", "rest_wavelength": "1532 nm", **place},
        {"channel": 1, "kind": "acceleration", "unit": "g", **place},
        {"channel": "si", "kind": "acceleration", **place},
        {"channel": 9, "kind": "tension", "unit": "lbf"},
        {"channel": "probe", "kind": "flux_axial"},
    ]
    run = simulate(delta_flume().changed(sensor=sensors), Settings(duration=5), summary=False)
    strain, volts, grating, in_g, in_si, tension, _ = (
        t.read() for t in measure(run.record, run.setup).traces
    )
    assert strain.std() > 1e-4
    assert volts == pytest.approx(strain, abs=1e-12)
    assert grating == pytest.approx(strain, abs=1e-9)
    assert in_g == pytest.approx(in_si)
    assert tension == pytest.approx(670)
    assert any("flux_axial" in warning for warning in run.warnings)


def test_a_slow_sample_rate_is_honoured_and_warned_of():
    run = simulate(delta_flume().changed(record={"sample_rate": 6.3}), Settings(duration=20))
    assert (run.record.channels[0].sample_rate, len(run.record.channels[0])) == (6.3, 126)
    assert run.response.cross_flow.frequency == pytest.approx(3.7, rel=0.02)
    assert any("aliases" in warning for warning in run.warnings)


def test_cancel_keeps_the_start_of_the_same_record():
    frames = []
    progress = Progress(lambda fraction, _: fraction > 0.5 and progress.cancel(), preview=frames.append)
    kept = simulate(delta_flume(), Settings(duration=100, noise=0.1), progress=progress)
    assert kept.cancelled
    assert 20 < kept.duration < 70
    assert kept.warnings[0].startswith("Cancelled")
    assert kept.response.cross_flow.dominant_mode == 6
    assert isinstance(frames[0], Frame)
    part, whole = (
        kept.record.channels[3].read(),
        simulate(delta_flume(), Settings(duration=100)).record.channels[3],
    )
    assert np.corrcoef(part, whole.read(0, len(part)))[0, 1] > 0.98


def test_cancel_before_the_record_begins_leaves_nothing():
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        simulate(delta_flume(), progress=progress)


def test_memory_does_not_grow_with_duration():
    def peak(duration):
        tracemalloc.start()
        simulate(delta_flume(), Settings(duration=duration, stations=50))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    # The longer record alone is 51 MB.
    assert peak(1000) < peak(250) + 2e6


@given(st.lists(st.integers(0, 2 * PAGE), max_size=4), st.integers(0, 5 * PAGE), st.integers(0, 5 * PAGE))
def test_the_store_returns_any_slice_of_what_was_appended(lengths, start, stop):
    truth, store = np.arange(2.0 * sum(lengths)).reshape(2, -1), Store(2)
    for piece in np.split(truth, np.cumsum(lengths, dtype=int), axis=1):
        store.append(piece)
    samples = PagedSamples(lambda number: store.page(1, number), store.length)
    np.testing.assert_array_equal(samples[start:stop], truth[1, start:stop])
