import numpy as np
import pytest

from engine.signals.health import CHUNK, assess

RATE = 200.0
TIME = np.arange(6000) / RATE


def vibration(seed=0):
    random = np.random.default_rng(seed)
    return 100 * np.sin(2 * np.pi * 2.13 * TIME) * (1 + 0.3 * np.sin(TIME)) + random.normal(0, 2, len(TIME))


def check(values):
    return assess(np.asarray(values, float), sample_rate=RATE)


HEALTHY = {
    "vibration": vibration(),
    "white noise": np.random.default_rng(1).standard_normal(200_000),
    "a sine on its samples": np.sin(2 * np.pi * 5 * TIME),
    "a sine in single precision": np.sin(np.float32(np.pi / 10) * np.arange(250, dtype=np.float32)).astype(
        float
    ),
    "a sine with two equal samples at each peak": np.sin(2 * np.pi * 5 * (TIME + 0.5 / RATE)).round(6),
    "a slow sine, rounded": (100 * np.sin(2 * np.pi * 0.23 * TIME)).round(),
    "a sine to five figures": np.sin(2 * np.pi * 0.1 * TIME).round(4),
    "coarse counts": np.rint(vibration() / 20),
    "a decay into the last bit": np.rint(500 * np.exp(-TIME / 2) * np.sin(2 * np.pi * 3 * TIME)),
    "a hammer blow": np.exp(-np.abs(TIME - 9)) * np.sin(2 * np.pi * 40 * TIME) * (TIME > 9)
    + vibration() * 1e-5,
    "a large offset": 1550 + 1e-6 * vibration(),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_signals_raise_no_alarm(name):
    health = check(HEALTHY[name])
    assert health.faults == ()
    assert (health.mean, health.std) == pytest.approx((HEALTHY[name].mean(), HEALTHY[name].std()))


@pytest.mark.parametrize("value", [0.0, 0.1, np.nan])
def test_dead(value):
    assert check(np.full(500, value)).status == "dead"


def test_only_overloads():
    health = check(np.full(50, 9.9e37))
    assert (health.status, health.dead) == ("overload", True)


@pytest.mark.parametrize("quantised", [False, True])
@pytest.mark.parametrize("span", [(2000, 2400), (3000, 6000), (300, 6000), (0, 900)])
def test_stuck(span, quantised):
    values = vibration().round(0 if quantised else 9)
    values[span[0] : span[1]] = 17.0
    health = check(values)
    assert health.status == "stuck"
    assert health.stuck.tolist() == [pytest.approx(span, abs=2)]


def test_a_slow_channel_logged_at_a_high_rate_is_not_stuck():
    assert "stuck" not in check(np.repeat(vibration()[::100], 100)).faults


@pytest.mark.parametrize(
    "values",
    [vibration(), np.rint(vibration()), 100 * np.sin(2 * np.pi * 8 * TIME), 60 * HEALTHY["white noise"]],
)
@pytest.mark.parametrize("limits", [(-70, 70), (None, 70)])
def test_clipped(values, limits):
    clipped = np.clip(values, *limits)
    health = check(clipped)
    assert health.faults == ("clipped",)
    assert health.clipped >= np.count_nonzero(clipped != values)


def test_gaps_and_overloads_stay_out_of_the_statistics():
    values = vibration()
    values[100:150], values[900], values[2000:2003] = np.nan, np.nan, [9.9e37, -9.9e37, np.inf]
    health = check(values)
    assert (health.gaps, health.missing, health.overloads) == (2, 51, 3)
    assert health.std == pytest.approx(values[np.abs(values) < 1e3].std())


@pytest.mark.parametrize("width", [1, 2, 3])
def test_spikes(width):
    values = vibration()
    values[1000 : 1000 + width] += 400
    values[1010] -= 300
    values[4000] += 1e6
    assert check(values).spikes.tolist() == [[1000, 1000 + width], [1010, 1011], [4000, 4001]]


def test_an_odometer_may_rest():
    assert assess(np.r_[np.zeros(500), np.arange(500.0)], vibrating=False).status == "ok"


def test_chunks_join_up():
    values = 1e6 + np.random.default_rng(3).standard_normal(CHUNK + 1000)
    middle = len(values) // 2
    values[middle - 5 : middle + 5] = np.nan
    health = check(values)
    assert (health.gaps, health.missing) == (1, 10)
    assert (health.mean, health.std) == pytest.approx((np.nanmean(values), np.nanstd(values)), rel=1e-9)


def test_a_few_ties_at_the_end_of_rounded_noise_are_no_clipping():
    noise = np.random.default_rng(0).normal(0, 0.5, 400)
    noise[[50, 150, 250, 350]] = np.abs(noise).max() + 0.02
    assert assess(noise.round(2)).status == "ok"
    assert assess(noise).status == "clipped"
