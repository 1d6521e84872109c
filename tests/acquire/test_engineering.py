import numpy as np
import pytest
import rainflow

from engine.acquire.alarms import Alarms
from engine.acquire.binding import Binding
from engine.acquire.history import History
from engine.acquire.plan import RunPlan
from engine.acquire.running_spectra import RunningSpectra
from engine.acquire.session import Session
from engine.acquire.source import Block, Disconnected
from engine.acquire.vitals import RunningVitals, Vitals
from engine.analyses import Inputs, load
from engine.analyses.record_fatigue import LiveFatigue
from engine.analyses.record_figures import flux_figure
from engine.analyses.record_review import WatchParameters
from engine.analyses.record_status import notes_and_warnings
from engine.analyses.record_watch import Watch
from engine.core.dimensions import SECONDS_PER_YEAR
from engine.core.progress import Progress
from engine.core.record import Record
from engine.core.setup import Setup
from engine.io import read_record, write_record
from tests.acquire.instruments import Fed, events_in, pieces, until, values_in

RATE = 100.0
RISER = {"length": 10, "outer_diameter": 0.05, "youngs_modulus": "200 GPa"}


def gauges(count, alarms=(), **sensor):
    sensors = [{"channel": n + 1, "kind": "strain", "position": n + 1.0, **sensor} for n in range(count)]
    tables = {"riser": RISER, "fatigue": {"curve": {"m": 3, "log_a": 12}}, "acquisition": {"alarm": alarms}}
    return Setup.create({**tables, "sensor": sensors})


def sine(amplitude, frequency, seconds):
    return amplitude * np.sin(2 * np.pi * frequency * np.arange(round(seconds * RATE)) / RATE)


def bound(values, setup=None, unit="microstrain"):
    stream = Fed(len(values), RATE, unit).stream
    return History(stream), Binding(stream, setup or Setup(), values[:, :256])


def watching(setup, channels=2):
    watch = Watch(Session(Fed(channels, RATE, "microstrain")), setup, WatchParameters())
    return watch, watch.session.source


def test_live_fatigue_equals_the_offline_result_and_a_peer_s(tmp_path):
    rng = np.random.default_rng(5)
    values = 200 * rng.normal(size=(3, 9000)) + sine(300, 1.3, 90)
    values[0, :3000] = rng.normal(size=3000)
    values[1, 5000] = 9.9e37
    setup = gauges(3, radius=0.02)
    watch, source = watching(setup, 3)
    watch.record(
        tmp_path / "run.h5", RunPlan(trigger_level=50, trigger_channel=1, pre_trigger=4, duration=50)
    )
    watch.start()
    source.feed(*pieces(values[:, :4000], 33), Block(values[:, 4100:6000], 100, "counter"))
    until(lambda: watch.readings and watch.readings.fatigue)
    source.feed(*pieces(values[:, 6000:], 171), None)
    assert watch.wait(90)
    live, offline = (
        watch.readings.fatigue,
        load("fatigue").run(Inputs(read_record(tmp_path / "run.h5"), setup)),
    )
    np.testing.assert_allclose(live.per_year, offline.values()["damage_per_year"], rtol=1e-12)
    stress = values_in(tmp_path / "run.h5")[2] * 0.2 * 1.25
    assert len(stress) == 5400
    gap = np.flatnonzero(np.isnan(stress))
    cycles = rainflow.count_cycles(stress[: gap[0]]) + rainflow.count_cycles(stress[gap[-1] + 1 :])
    assert live.damage[2] == pytest.approx(sum(count * size**3 for size, count in cycles) / 1e12, rel=1e-9)


@pytest.mark.parametrize(
    "steps", [{"high_pass": 0.5, "low_pass": 8, "mains": 30}, {"strain_part": "bending", "despike": True}]
)
def test_live_fatigue_follows_the_setup_s_conditioning(tmp_path, steps):
    wave, shared = sine(100, 2.3, 60), sine(300, 0.11, 60) + sine(60, 30, 60)
    values = np.array([shared + wave, shared - wave]) + np.random.default_rng(1).normal(size=(2, 6000))
    sensors = [each.changed(position=1, angle=a) for each, a in zip(gauges(2).sensor, (90, 270), strict=True)]
    setup = gauges(2).changed(sensor=sensors, conditioning=steps)
    watch, source = watching(setup, 2)
    watch.record(tmp_path / "run.h5", RunPlan())
    watch.start()
    source.feed(*pieces(values[:, :3000], 70), Block(values[:, 3100:3500], 100, "counter"))
    until(lambda: watch.readings and watch.readings.fatigue and watch.readings.fatigue.worst is not None)
    source.feed(*pieces(values[:, 3500:], 70), None)
    assert watch.wait(90)
    offline = load("fatigue").run(Inputs(read_record(tmp_path / "run.h5"), setup)).values()
    np.testing.assert_allclose(watch.readings.fatigue.per_year, offline["damage_per_year"], rtol=1e-3)
    # The wave alone: 2.3 cycles a second of 40 MPa.
    assert watch.readings.fatigue.per_year == pytest.approx([2.3 * 40**3 / 1e12 * 31557600] * 2, rel=0.05)
    assert not watch.warnings()


def test_live_fatigue_equals_the_offline_result_on_measured_data(cli, shared, tmp_path):
    folder = shared / "data" / "gulf-stream"
    record = folder / "strain.csv"
    setup = ("--setup", folder / "setup.toml", "--json")
    live = cli(
        "record", "--source", f"replay:{record}", "--pace", 500, "--out", tmp_path / "a.h5", *setup
    ).json
    offline = cli("fatigue", tmp_path / "a.h5", *setup).json["damage_per_year"]
    assert sum(value is not None for value in offline) > 50
    np.testing.assert_allclose(np.array(live["damage_per_year"], float), np.array(offline, float), rtol=1e-12)


def test_gratings_give_strain_and_a_lost_peak_gives_none():
    values = 1540 * (1 + 0.78e-6 * sine(100, 2, 5))[None]
    values[0, 300] = 0
    _, binding = bound(values, gauges(1, kind="wavelength", rest_wavelength="1540 nm"), "nm")
    expected = sine(100e-6, 2, 5)
    expected[300] = np.nan
    np.testing.assert_allclose(binding.in_si(values)[0], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "unit", "expected", "counts"),
    [
        ({"fatigue": {}}, "microstrain", "needs an S-N curve", False),
        ({}, None, "has no unit", False),
        ({"conditioning": {"high_pass": 1e-5}}, "microstrain", "without its conditioning", True),
        ({"conditioning": {"resample": 50}}, "microstrain", "resampling exactly", True),
    ],
)
def test_live_fatigue_says_where_it_cannot_be_trusted(changes, unit, expected, counts):
    values = sine(100, 2, 5)[None]
    _, binding = bound(values, gauges(1).changed(**changes), unit)
    fatigue = LiveFatigue(binding)
    fatigue.add(values, last=True)
    assert (fatigue.accumulated(RATE).worst is not None) == counts
    assert expected in fatigue.warnings[0]


def test_the_damage_rate_follows_the_last_half_minute():
    values = np.append(sine(400, 2.5, 60), sine(100, 2.5, 60))[None]
    _, binding = bound(values, gauges(1))
    fatigue = LiveFatigue(binding)
    rates = [fatigue.add(part) or fatigue.recent_rate(RATE)[0] for part in pieces(values, 100)]
    assert np.isnan(rates[0])
    expected = [2.5 * size**3 / 1e12 * SECONDS_PER_YEAR for size in (160, 40)]
    assert [rates[59], rates[-1]] == pytest.approx(expected, rel=1e-6)


def test_spectra_give_a_sine_s_amplitude_and_hold_its_peak():
    values = np.array([np.append(sine(3, 6.25, 40), sine(1, 12.6, 120))] * 2)
    values += np.random.default_rng(0).normal(0, 0.01, values.shape) + 50
    history, binding = bound(values)
    running, found = RunningSpectra(history, binding, resolution=0.25, averages=4), []
    for part in pieces(values, 100):
        history.add(Block(part))
        found.append(running.update(RATE, [0, 1]))
    early, late = found[39], found[-1]
    assert early.dominant_frequency == pytest.approx(6.25, abs=0.005)
    assert early.amplitude[:, 25] == pytest.approx([3, 3], rel=0.005)
    assert late.dominant_frequency == pytest.approx(12.6, abs=0.005)
    assert late.amplitude[0, 25] < 0.01
    assert late.peak_hold[0, 25] == pytest.approx(3, rel=0.005)
    assert late.waterfall[-1].argmax() == 50
    running.reset()
    history.add(Block(values[:, -100:]))
    assert running.update(RATE, [0, 1]).peak_hold[0, 25] < 0.1


def test_noise_has_no_dominant_frequency():
    values = np.random.default_rng(1).normal(size=(4, 6000))
    history, binding = bound(values)
    running, found = RunningSpectra(history, binding, resolution=None, averages=8), []
    for part in pieces(values, 128):
        history.add(Block(part))
        found.append(running.update(RATE, [0, 1, 2, 3]))
    assert {spectra.dominant_frequency for spectra in found if spectra} == {None}


def test_each_sensor_s_rms_and_health():
    values = sine(100, 2, 10) + np.random.default_rng(2).normal(0, 0.1, (7, 1000)) + 1e4
    values[1] = 3.0
    values[2] = np.minimum(values[2], 1e4 + 60)
    values[3, 900] = 9.9e37
    values[4, 850:] = values[4, 850]
    setup = gauges(8)
    setup = setup.changed(sensor=[s.changed(enabled=s.channel != 6) for s in setup.sensor if s.channel != 7])
    history, binding = bound(values, setup)
    running = RunningVitals(history, binding)
    for part in pieces(values, 25):
        history.add(Block(part))
        vitals = running.update(binding.in_si(part), None)
    assert vitals.statuses == ("ok", "dead", "clipped", "overload", "stuck", "off", "missing", "ok")
    assert (vitals.mean[0], vitals.rms[0]) == pytest.approx((0.01, 100e-6 / np.sqrt(2)), rel=1e-3)
    assert "no channel for 1 sensor" in binding.warnings[0]


def alarmed(setup):
    log = []
    alarms = Alarms(lambda kind, text: log.append((kind, text)))
    alarms.bind(bound(np.zeros((2, 9)), setup)[1], [0, 1])

    def step(value=0.0, status="ok", now=0.0):
        both = np.array([value, 0.0])
        alarms.update(Vitals(both, both, both, (status, "ok")), both, now)
        return [(raised.active, raised.acknowledged) for raised in alarms.raised]

    return alarms, step, log


@pytest.mark.parametrize(("on", "size"), [("level", 1e-6), ("rms", 1e-6), ("damage-rate", 1.0)])
def test_an_alarm_has_hysteresis_and_stays_until_it_is_acknowledged(on, size):
    alarms, step, log = alarmed(
        gauges(2, [{"on": on, "limit": 100, "unit": "microstrain", "hysteresis": 0.2}])
    )
    assert step(99 * size) == []
    assert [step(value * size) for value in (101, 85, np.nan, 101)] == [[(True, False)]] * 4
    assert step(79 * size) == [(False, False)]
    alarms.acknowledge()
    assert step(95 * size) == []
    step(120 * size)
    alarms.acknowledge()
    assert step(120 * size) == [(True, True)]
    assert step(0) == []
    assert [kind for kind, _ in log] == [
        "alarm",
        "cleared",
        "acknowledged",
        "alarm",
        "acknowledged",
        "cleared",
    ]
    assert "ch1: 101" in log[0][1]


def test_a_sensor_that_comes_and_goes_raises_one_alarm():
    _, step, log = alarmed(gauges(2))
    for now, status in enumerate(["gaps", "dead", "ok", "clipped", "ok", "ok"]):
        step(status=status, now=now)
    assert log == [("alarm", "Health of ch1: dead")]
    assert step(now=6) == [(False, False)]


@pytest.mark.parametrize("alarm", [{"unit": "kN"}, {"channel": "bow"}, {"kind": "tension"}])
def test_an_alarm_that_watches_nothing_says_so(alarm):
    alarms, step, _ = alarmed(gauges(2, [{"on": "rms", "limit": 1, **alarm}]))
    assert step(5.0) == []
    assert "watches nothing" in alarms.warnings[0]


def test_one_sample_over_a_level_and_a_pulled_cable_are_logged_in_the_run(tmp_path):
    watch, source = watching(gauges(2, [{"on": "level", "limit": 500, "unit": "µε", "channel": 2}]))
    values = sine(100, 2, 20) + np.random.default_rng(0).normal(size=(2, 2000))
    values[:, 77] = -501
    watch.record(tmp_path / "run.h5", RunPlan())
    watch.start()
    source.feed(values)
    until(lambda: watch.alarms.raised)
    assert [raised.text for raised in watch.alarms.raised] == ["ch2: 501 µε, over 500 µε"]

    def unplugged():
        raise Disconnected("gone")

    source.read = source.reopen = unplugged
    until(lambda: len(watch.session.log) == 3)
    watch.close()
    assert watch.wait(60)
    logged = [event["text"] for event in events_in(tmp_path / "run.h5") if event["event"] == "alarm"]
    assert logged == ["Level of ch2: 501 µε, over 500 µε", "Health of ch1: no data; ch2: no data"]


def test_a_fault_in_the_readings_does_not_stop_the_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(RunningVitals, "update", lambda *_: 1 / 0)
    watch, source = watching(gauges(2))
    watch.record(tmp_path / "run.h5", RunPlan())
    watch.start()
    source.feed(np.ones((2, 50)))
    until(watch.warnings)
    source.feed(np.ones((2, 50)), None)
    assert watch.wait(60)
    assert "ZeroDivisionError" in watch.warnings()[0]
    assert values_in(tmp_path / "run.h5").shape == (2, 100)


def test_the_flux_map_puts_a_narrow_pit_at_its_distance():
    distance = np.arange(4000) / 1000
    values = np.vstack([np.full((3, 4000), 900.0), distance])
    values[1, 2500] += 40
    sensors = [{"channel": n, "kind": "flux_axial", "unit": "G"} for n in (1, 2, 3)]
    setup = Setup.create({"sensor": [*sensors, {"channel": 4, "kind": "odometer", "unit": "m"}]})
    history, binding = bound(values, setup, None)
    history.add(Block(values))
    (image,) = flux_figure(history, binding, 60.0, RATE).layers
    row, column = np.unravel_index(image.values.argmax(), image.values.shape)
    assert (image.y[row], image.x[column], image.values.max()) == pytest.approx((2, 2.5, 40e-4), rel=0.003)


def test_the_command_names_the_dominant_mode_of_a_taut_string(cli, tmp_path):
    """Mode 3 of 10 m at 1,000 N and 2.5 kg/m in air is at 3/(2·10)·√(1000/2.5) = 3 Hz."""
    places = np.arange(1, 9) * 1.1
    values = np.outer(np.sin(3 * np.pi * places / 10), sine(200, 3.0, 30))
    values += np.random.default_rng(0).normal(size=values.shape)
    write_record(Record.from_array(values, sample_rate=RATE, unit="microstrain"), tmp_path / "in.h5")
    sensors = "".join(
        f'[[sensor]]\nchannel = {n}\nkind = "strain"\nposition = {z}\n' for n, z in enumerate(places, 1)
    )
    riser = "length = 10\nouter_diameter = 0.02\nmass = 2.5\ntop_tension = 1000\nbending_stiffness = 1\n"
    (tmp_path / "setup.toml").write_text(f"[riser]\n{riser}[water]\ndensity = 0\n{sensors}")
    source = ("--source", f"replay:{tmp_path / 'in.h5'}", "--pace", 100, "--setup", tmp_path / "setup.toml")
    answer = cli("record", *source, "--out", tmp_path / "run.h5", "--identify-modes", "--json").json
    assert answer["dominant_frequency_hz"] == pytest.approx(3.0, abs=0.01)
    assert answer["dominant_mode"] == 3
    assert answer["modes"]["modes"][0]["frequency_hz"] == pytest.approx(3.0, abs=0.01)


def test_the_verdict_against_a_saved_baseline_changes_when_a_flaw_appears(tmp_path):
    places = np.arange(0.5, 24.0)

    def waves(wavenumber, seed, rise=0.0):
        strain = 100 * np.cos(
            2 * np.pi * 5 * wavenumber * np.arange(2000) / RATE - wavenumber * places[:, None]
        )
        strain[9] *= 1 + rise
        return strain + np.random.default_rng(seed).normal(0, 2, strain.shape)

    sensors = [{"channel": n, "kind": "strain", "position": z} for n, z in enumerate(places, 1)]
    setup, saving = Setup.create({"riser": {"length": 24}, "sensor": sensors}), load("baseline")
    healthy = [tmp_path / f"{number}.h5" for number in range(3)]
    for seed, path in enumerate(healthy):
        write_record(
            Record.from_array(waves(0.4 + seed / 10, seed), sample_rate=RATE, unit="microstrain"), path
        )
    saving.run(Inputs(setup=setup), saving.parameters(records=healthy, out=tmp_path / "baseline.json"))
    watch, source = watching(setup, 24)
    watch.configure(setup, WatchParameters(baseline=[tmp_path / "baseline.json"], window=20, refresh=0.1))
    watch.start()
    source.feed(waves(0.45, 7))
    assert until(lambda: watch.reviews.get("damage")).result.verdict != "damage"
    source.feed(waves(0.55, 8, 0.25), None)
    assert watch.wait(90)
    watch.review_once_more(Progress())
    result = watch.reviews["damage"].result
    assert [finding.position for finding in result.findings] == pytest.approx([9.5], abs=0.3)
    assert notes_and_warnings(watch)[1][0] == result.headline() == watch.session.log[-1].text
