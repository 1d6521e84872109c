import time

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from engine.analyses import load
from engine.core.record import Record
from engine.core.setup import Setup
from engine.io import write_record
from gui.pages.live import source_panel
from tests.acquire.instruments import Fed, Port, events_in, lines_of, ramp, values_in

RATE = 100.0
PLACES = np.arange(1, 9) * 1.1
SETUP = Setup.create(
    {
        "riser": {
            "length": 10,
            "outer_diameter": 0.02,
            "mass": 2.5,
            "top_tension": 1000,
            "bending_stiffness": 1,
            "youngs_modulus": "200 GPa",
        },
        "water": {"density": 0},
        "fatigue": {"curve": "D-free"},
        "sensor": [{"channel": n, "kind": "strain", "position": z} for n, z in enumerate(PLACES, 1)],
    }
)


def third_mode(start, stop):
    time = np.arange(start * RATE, stop * RATE) / RATE
    noise = np.random.default_rng(start).normal(0, 2, (8, len(time)))
    return np.outer(np.sin(3 * np.pi * PLACES / 10), 200 * np.sin(2 * np.pi * 3 * time)) + 40 + noise


def until(user, condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        user.qtbot.wait(1)
        time.sleep(0.02)


@pytest.fixture
def page(user):
    user.window.files.connect_live()
    page = user.window.page("Live")
    yield page
    if watch := page.watch:
        watch.close()
        assert watch.wait(120)


@pytest.fixture
def fed(user, page, monkeypatch):
    """Connect to a source that the test feeds."""

    def connect(setup=SETUP, channels=8, unit="microstrain", modes=False):
        source = Fed(channels, RATE, unit)
        monkeypatch.setattr(source_panel, "source_at", lambda *_, **__: source)
        user.workspace.set_setup(setup)
        user.workspace.store_settings("live analysis", {"identify_modes": modes})
        user.click(page.connect_button, wait=False)
        return source

    return connect


def feed(user, page, source, values):
    history = page.watch.session.history
    count = (history.count if history else 0) + values.shape[1]
    source.feed(values)
    until(user, lambda: page.watch.session.history and page.watch.session.history.count == count)


def test_the_simulator_needs_nothing_and_its_run_is_ready_to_analyse(user, page):
    user.screenshot("live-empty")
    user.type(page.panel.source.form.editors["pace"].line, "4")
    page.panel.tabs.setCurrentIndex(1)
    for name, text in {"note": "Bare <b>pipe", "duration": "6", "pre_trigger": "2"}.items():
        user.type(page.panel.run_form.editors[name].line, text)
    user.click(page.empty.buttons[1], wait=False)
    until(user, lambda: "Dominant frequency" in page.answer.headline.text())
    user.click(page.record_button, wait=False)
    until(user, lambda: user.workspace.record is not None)
    record = user.workspace.record
    assert (record.name, record.metadata["note"]) == ("run-001.h5", "Bare <b>pipe")
    assert len(record.channels[0]) == 8 * record.channels[0].sample_rate
    user.click(page.connect_button, wait=False)
    until(user, lambda: not page.is_connected)
    user.screenshot("live-simulator")
    offline = load("fatigue").run(user.workspace.inputs).values()["damage_per_year"]
    assert page.watch.readings.fatigue.per_year[:19] == pytest.approx(offline[:19], rel=1e-9)


def test_traces_spectra_strip_and_modes_follow_the_stream(user, page, fed):
    source, display = fed(modes=True), page.display
    feed(user, page, source, third_mode(0, 20))
    until(user, lambda: "Dominant frequency 3.00 Hz, mode 3" in page.answer.headline.text())
    until(
        user,
        lambda: len(display.sensors.table) and display.spectrum.figure and display.spectrum.figure.layers,
    )
    rms = next(column.values for column in display.sensors.table.columns if column.label == "RMS")
    assert rms == pytest.approx(np.hypot(141.4 * np.sin(3 * np.pi * PLACES / 10), 2), rel=0.02)
    lit = (display.traces.image.image > 0).any(axis=1)
    heights = [part.mean() for part in np.array_split(lit, 8)]
    assert heights == pytest.approx(0.8 * np.abs(np.sin(3 * np.pi * PLACES / 10)), abs=0.12)

    lane = display.traces.view.mapViewToScene(QPointF(-2, 4))
    user.click(display.traces.canvas.viewport(), display.traces.canvas.mapFromScene(lane))
    assert (user.workspace.picked_sensor, display.spectrum.figure.title) == (4, "Spectrum of ch5")
    user.choose(display.group, "Picked sensor")
    user.choose(display.span, "2 s")
    low, high = display.traces.view.viewRange()[1]
    assert -300 <= low <= -138 and 218 <= high <= 400
    assert max(display.traces.data_table().columns[2].values) == pytest.approx(218e-6, rel=0.05)
    display.tabs.setCurrentIndex(2)
    assert "3.00 Hz" in display.reviews["modes"].answer.headline.text()
    user.screenshot("live-one-sensor")


def test_pausing_and_a_stalled_window_lose_nothing(user, page, fed):
    source = fed()
    user.click(page.record_button, wait=False)
    feed(user, page, source, first := third_mode(0, 5))
    until(user, lambda: page.display.traces.sweep and page.display.traces.sweep.count == 500)
    user.click(page.pause_button)
    feed(user, page, source, second := third_mode(5, 10))
    user.type(page.mark_text, "carriage stops")
    assert page.display.traces.sweep.count == 500

    recorder = page.watch.session.recorder
    source.feed(third := third_mode(10, 15))
    deadline = time.monotonic() + 120
    while recorder.writer.samples < 1500 and time.monotonic() < deadline:
        time.sleep(0.01)
    path = recorder.destination.run
    assert np.array_equal(values_in(path), np.hstack([first, second, third]))
    assert [(e["time_s"], e["text"]) for e in events_in(path) if e["event"] == "mark"] == [
        (10, "carriage stops")
    ]
    user.click(page.pause_button)
    until(user, lambda: page.display.traces.sweep.count == 1500)


def test_closing_while_recording_asks_first(user, page, fed):
    source = fed()
    user.click(page.record_button, wait=False)
    feed(user, page, source, third_mode(0, 2))
    until(user, lambda: page.alarms.badge.text() == "Recording run-001.h5, 0:02")
    user.answers[:] = ["Keep recording"]
    assert not user.window.close()
    assert page.watch.session.is_recording
    feed(user, page, source, third_mode(2, 4))
    user.answers[:] = ["Stop and close", "Cancel"]
    assert not user.window.close()
    assert not user.answers
    assert values_in(user.workspace.project.record.path).shape == (8, 400)


def test_a_zero_and_a_trigger_that_is_overridden(user, page, fed, tmp_path):
    source = fed()
    page.panel.tabs.setCurrentIndex(1)
    user.paths.append(tmp_path)
    user.click(page.panel.folder_button)
    user.click(page.zero_button, wait=False)
    feed(user, page, source, 40 + np.random.default_rng(0).normal(size=(8, 400)))
    until(user, lambda: "Zeroed by zero-001.h5" in page.answer.notes.text() and page.zero_button.isEnabled())
    user.type(page.panel.run_form.editors["trigger_level"].line, "9000")
    until(user, lambda: page.record_button.text() == "Arm")
    user.click(page.record_button, wait=False)
    feed(user, page, source, third_mode(4, 8))
    until(user, page.now_button.isVisible)
    until(user, lambda: np.abs(page.watch.readings.vitals.mean).max() < 1e-6)
    user.click(page.now_button, wait=False)
    feed(user, page, source, third_mode(8, 9))
    user.click(page.record_button, wait=False)
    until(user, lambda: user.workspace.record is not None)
    assert np.array_equal(values_in(tmp_path / "run-001.h5"), third_mode(8, 9))
    assert user.workspace.record.metadata["zero"]["means"] == pytest.approx([40] * 8, abs=0.3)


def test_alarms_are_set_raised_acknowledged_and_logged(user, page, fed):
    source = fed()
    page.panel.tabs.setCurrentIndex(3)
    entries = page.panel.alarm_form.content.editors["alarm"]
    user.click(entries.add_button)
    user.choose(entries.forms[0].editors["on"].combo, "rms")
    user.type(entries.forms[0].editors["unit"].line, "microstrain")
    user.type(entries.forms[0].editors["limit"].line, "125")
    assert user.workspace.setup.acquisition.alarm[0].limit == 125
    values = third_mode(0, 12)
    values[6] = 0.0
    feed(user, page, source, values)
    until(user, lambda: page.alarms.text.text().startswith("3 alarms"))
    assert "ch7: dead" in page.alarms.text.text()
    assert page.alarms.badge.text().endswith("3 alarms")
    page.display.tabs.setCurrentWidget(page.display.log)
    user.click(page.alarms.button)
    until(user, lambda: len(page.display.log.table) == 4)
    assert list(page.display.log.table.columns[1].values) == ["acknowledged"] * 2 + ["alarm"] * 2
    assert not page.alarms.button.isEnabled()
    user.screenshot("live-alarms")


def test_a_crew_s_scan_shows_flux_along_the_distance(user, page, fed):
    sensors = [{"channel": n, "kind": "flux_axial", "unit": "G"} for n in range(1, 13)]
    setup = Setup.create({"sensor": [*sensors, {"channel": 13, "kind": "odometer", "unit": "m"}]})
    distance = np.arange(1000) * 0.003
    pit = np.outer(np.exp(-((np.arange(12) - 4) ** 2) / 3), 60 * np.exp(-(((distance - 2) / 0.05) ** 2)))
    flux = 900 + pit + np.random.default_rng(0).normal(0, 2, pit.shape)
    feed(user, page, fed(setup, 13, None), np.vstack([flux, distance]))
    until(user, lambda: page.display.flux.figure is not None)
    user.choose(page.display.span, "10 s")
    assert (page.display.flux.isVisible(), page.display.flux.figure.x.label) == (True, "Distance")
    assert page.display.traces.lanes == list(range(12))
    user.screenshot("live-flux")


def test_a_serial_port_shows_its_raw_lines_and_its_troubles(user, page, tmp_path, monkeypatch):
    port = Port(tmp_path)
    monkeypatch.setattr(source_panel, "serial_ports", lambda: [(str(port.path), "USB <i>logger")])
    panel = page.panel.source
    user.choose(panel.kind, "Serial port or TCP")
    assert (panel.place.currentText(), panel.found.text()) == (str(port.path), "USB <i>logger")
    user.type(panel.form.editors["sample_rate"].line, "20")
    user.type(panel.instruments["serial"].content.editors["baud_rate"].line, "9600")
    assert user.workspace.setup.acquisition.serial.baud_rate == 9600
    user.click(page.connect_button, wait=False)
    until(user, lambda: "Waiting for the first sample" in page.answer.headline.text())
    port.send(
        b"<b>bow;stern\n" + lines_of(ramp(0, 90), ";") + b"<b>\xff\n" * 9 + lines_of(ramp(99, 120), ";")
    )
    page.display.tabs.setCurrentWidget(page.display.raw)
    until(user, lambda: "9 samples lost, 9 bad lines" in page.answer.notes.text())
    until(user, lambda: "<b>\\xff" in page.display.raw.toPlainText())
    port.unplug()
    until(user, lambda: "is disconnected" in page.answer.headline.text() and page.alarms.isVisible())
    user.screenshot("live-serial")


def test_a_replay_ends_by_itself_and_a_bad_source_says_why(user, page, tmp_path):
    panel = page.panel.source
    user.choose(panel.kind, "Replay a record")
    user.click(page.connect_button)
    assert "needs a file" in user.messages.pop()
    user.paths.append(tmp_path / "in.h5")
    user.click(panel.find_button)
    user.click(page.connect_button, wait=False)
    until(user, lambda: "does not exist" in page.empty.message.text())
    write_record(Record.from_array(ramp(0, 30), sample_rate=RATE), tmp_path / "in.h5")
    user.click(page.connect_button, wait=False)
    until(user, lambda: page.answer.headline.text() == "replay:in.h5 has ended")
    until(user, lambda: page.connect_button.text() == "Connect")
    assert page.display.traces.sweep.count == 30
