import time

import numpy as np
import pytest

from engine.io import read_record
from tests.acquire.instruments import until, values_in
from tests.acquire.ni_server import DEVICE, GAIN_ADJUST, INITIAL_VOLTAGE, OVERRUN, REMOVED, RESERVED, NiServer

MIXED = [
    {"physical": "ai0", "range": 10, "terminals": "differential"},
    {
        "physical": "ai1:2",
        "type": "strain",
        "bridge": "half-2",
        "gauge_factor": 2.1,
        "null": True,
        "shunt": 1e5,
    },
    {"physical": "ai3", "type": "iepe", "sensitivity": 10.2},
]


@pytest.fixture
def server():
    server = NiServer()
    yield server
    server.stop()


@pytest.fixture
def setup_file(server, tmp_path):
    path = tmp_path / "setup.toml"
    path.write_text(f'[acquisition.ni]\nserver = "{server.address}"\n')
    return path


@pytest.fixture
def session(server, recording):
    session = recording(
        f"ni:{DEVICE}", 2048.0, {"acquisition": {"ni": {"server": server.address, "channel": MIXED}}}
    )
    until(lambda: session.history)
    return session


def kept_time(session, cause):
    """Close once samples have come after a gap, and check the file against the device's own time."""
    until(lambda: session.gaps[cause])
    session.close()
    assert session.wait(60)
    (times, *_) = values_in(*session.recorder.writer.paths)
    lost = np.isnan(times)
    assert session.recorder.writer.lost == {cause: lost.sum()}
    errors = (times - times[0] - np.arange(len(times)) / 2048)[~lost]
    # Against a second or more if the gap were left out. A busy machine delays the clock's readings.
    assert lost.sum() > 0.6 * 2048
    assert np.abs(errors).max() < 0.4
    assert len(np.unique(errors.round(6))) <= 2


def test_devices_and_channels_are_listed(cli, setup_file):
    chassis, module = cli("sources", "--setup", setup_file, "--json").json["ni"]
    assert chassis["channels"] == []
    assert module == {
        "source": f"ni:{DEVICE}",
        "product": "NI 9234",
        "channels": [f"{DEVICE}/ai{n}" for n in range(4)],
    }


def test_the_rate_that_the_device_chose_is_the_one_recorded(cli, server, setup_file, tmp_path):
    flags = ("--setup", setup_file, "--out", tmp_path / "run.h5", "--sample-rate", 2000, "--duration", 0.5)
    answer = cli("record", "--source", f"ni:{DEVICE}", *flags, "--json").json
    assert (answer["samples"], answer["lost_samples"], answer["sample_rate_hz"]) == (1024, 0, 2048)
    assert any("chose 2048 Hz" in warning for warning in answer["warnings"])
    assert {(c.sample_rate, c.unit) for c in read_record(tmp_path / "run.h5").channels} == {(2048, "V")}
    values = values_in(tmp_path / "run.h5")
    np.testing.assert_allclose(
        values - values[0, 0], np.arange(1024) / 2048 + [[0], [1e3], [2e3], [3e3]], atol=1e-8
    )
    (timing,) = server.requests("CfgSampClkTiming")
    assert timing.sample_mode_raw == 10123  # continuous
    assert timing.samps_per_chan >= 5 * 2048
    assert server.open_tasks == 0


def test_voltage_strain_and_iepe_are_configured_and_bridges_calibrated_first(server, session):
    (voltage,), (accelerometer,) = (
        server.requests("CreateAIVoltageChan"),
        server.requests("CreateAIAccelChan"),
    )
    assert (voltage.max_val, voltage.terminal_config_raw) == (10, 10106)  # differential
    assert (accelerometer.sensitivity, accelerometer.current_excit_val) == (10.2, 0.002)
    gauges = server.requests("CreateAIStrainGageChan")
    assert [(g.physical_channel, g.gage_factor, g.strain_config_raw) for g in gauges] == [
        (f"{DEVICE}/ai{n}", 2.1, 10189) for n in (1, 2)
    ]
    assert server.requests("PerformBridgeOffsetNullingCalEx")[0].channel == f"{DEVICE}/ai1, {DEVICE}/ai2"
    assert [request.shunt_resistor_value for request in server.requests("PerformStrainShuntCalEx")] == [
        1e5
    ] * 2
    order = [name for name, _ in server.calls if name.startswith(("Perform", "Start"))]
    assert order == ["PerformBridgeOffsetNullingCalEx", *["PerformStrainShuntCalEx"] * 2, "StartTask"]
    assert session.source.stream.units == ("V", "strain", "strain", "g")


def test_an_overrun_is_counted_and_stored_as_a_gap(server, session, monkeypatch):
    read = server._read

    def fall_behind(count):
        time.sleep(1.5)
        server.failing["ReadAnalogF64"] = OVERRUN
        monkeypatch.undo()
        return read(count)

    until(lambda: session.history.count > 1000)
    monkeypatch.setattr(server, "_read", fall_behind)
    kept_time(session, "overrun")
    assert (session.gaps["overrun"], session.disconnections) == (1, 0)


def test_a_removed_device_is_taken_up_again_with_its_first_calibration(server, session):
    server.failing = dict.fromkeys(("ReadAnalogF64", "CreateAIVoltageChan"), REMOVED)
    until(lambda: session.state == "reconnecting")
    assert str(REMOVED) in session.detail
    time.sleep(1.5)
    server.failing = {}
    kept_time(session, "disconnection")
    assert (session.disconnections, server.open_tasks) == (1, 0)
    assert len(server.requests("PerformBridgeOffsetNullingCalEx")) == 1
    assert server.attributes[f"{DEVICE}/ai2", INITIAL_VOLTAGE] == 1.25e-4
    assert server.attributes[f"{DEVICE}/ai2", GAIN_ADJUST] == 1.02


def test_a_device_that_comes_back_at_another_rate_ends_the_run(server, session, monkeypatch):
    answer = server._answer
    changed = {"GetTimingAttributeDouble": {"value": 2000.0}}
    monkeypatch.setattr(server, "_answer", lambda name, request: changed.get(name) or answer(name, request))
    server.failing = {"ReadAnalogF64": REMOVED}
    assert session.wait(60)
    assert "2000 Hz instead of 2048 Hz" in str(session.error)
    assert not np.isnan(values_in(*session.recorder.writer.paths)).any()


@pytest.mark.parametrize(
    ("device", "flags", "failing", "expected"),
    [
        ("cdaq1mod2", ("--sample-rate", 100), {}, f"Did you mean '{DEVICE}'"),
        ("cDAQ1", ("--sample-rate", 100), {}, "no analogue input"),
        (DEVICE, (), {}, "needs a sample rate"),
        (DEVICE, ("--sample-rate", 100), {"StartTask": RESERVED}, "other program"),
    ],
)
def test_mistakes_are_named(cli, server, setup_file, tmp_path, device, flags, failing, expected):
    server.failing = failing
    outcome = cli(
        "record", "--source", f"ni:{device}", "--setup", setup_file, "--out", tmp_path / "a.h5", *flags
    )
    assert expected in outcome.refusal
    assert server.open_tasks == 0


def test_without_the_driver_it_says_what_to_install(cli, no_ni_driver, tmp_path):
    assert "Install NI-DAQmx" in cli("record", "--source", "ni:Dev1", "--out", tmp_path / "a.h5").refusal
    answer = cli("sources", "--json").json
    assert answer["ni"] == []
    assert "Install NI-DAQmx" in answer["warnings"][0]
