"""A tank operator's day: a riser is described, zeroed and towed three times, and a gauge dies on the way."""

import csv
import re
import threading
import time

import numpy as np
import pytest
from PySide6.QtWidgets import QComboBox

from tests.acquire.instruments import Port

LENGTH, DIAMETER, MASS, STIFFNESS, TENSION, DENSITY = 12.0, 0.03, 1.0, 1200.0, 2500.0, 1000.0
DRAG, ADDED_MASS = 1.6, 1.0
RATE = 100
STATIONS = np.arange(1.0, 12.0)
MODES = {0.6: 2, 0.95: 3, 1.4: 4}
"""The mode that each tow speed excites."""


def frequency(mode):
    k, mass = mode * np.pi / LENGTH, MASS + ADDED_MASS * DENSITY * np.pi * DIAMETER**2 / 4
    return np.sqrt((TENSION * k**2 + STIFFNESS * k**4) / mass) / (2 * np.pi)


def microstrain(speed, times):
    """Of a pinned, tensioned beam: one free mode across the flow, and a uniform drag along it."""
    curvature = np.zeros((len(times), len(STATIONS), 2))
    if speed:
        k, decay = MODES[speed] * np.pi / LENGTH, np.sqrt(TENSION / STIFFNESS)
        swing = 0.5 * DIAMETER * np.sin(2 * np.pi * frequency(MODES[speed]) * times)
        curvature[..., 0] = np.outer(swing, k**2 * np.sin(k * STATIONS))
        ends = np.cosh(decay * (STATIONS - LENGTH / 2)) / np.cosh(decay * LENGTH / 2)
        curvature[..., 1] = 0.5 * DENSITY * DIAMETER * DRAG * speed**2 / TENSION * (1 - ends)
    return 1e6 * DIAMETER / 2 * curvature.reshape(len(times), -1)


class Logger(threading.Thread):
    """Prints lines to a pty in real time, with an offset and noise on each gauge."""

    def __init__(self, folder):
        super().__init__(daemon=True)
        self.port, self.speed, self.dead, self.off = Port(folder), 0.0, [], threading.Event()

    def run(self):
        random, began, sent = np.random.default_rng(1), time.monotonic(), 0
        offsets = random.uniform(-80, 80, 2 * len(STATIONS))
        while not self.off.wait(0.05):
            samples = np.arange(sent, sent := int((time.monotonic() - began) * RATE))
            values = microstrain(self.speed, samples / RATE) + offsets
            values += random.normal(0, 0.5, values.shape)
            values[:, self.dead] = 0.0
            self.port.send("".join(",".join(f"{v:.2f}" for v in line) + "\n" for line in values).encode())

    def switch_off(self):
        self.off.set()
        self.join(10)


def prepare(folder):
    """The operator brings nothing but the model's drawing."""


def describe(user, folder):
    user.press("Describe a riser")
    user.screenshot("tank-0-empty")
    user.fill({"First position": "1", "Last position": "11", "Stations": "11"})
    user.pick("Kind", "strain")
    user.fill({"Unit": "microstrain", "Angles": "90; 0"})
    user.press("Add the sensors")
    user.screenshot("tank-1-sensors")
    user.open_tab("Riser and fatigue")
    user.fill({"Name": "Model 7", "Length": "12", "Top tension": "2500 N", "Sample rate": "100"})
    user.fill({"Outer diameter": "30 mm", "Mass": "1", "Bending stiffness": "1200 N m^2"})
    user.screenshot("tank-2-riser")
    user.open_tab("Current and water")
    user.fill({"Water density": "1000"})
    user.expect("Model 7, 12.00 m long, 22 sensors at 11 positions")
    user.paths.append(folder / "Model 7")
    user.menu("Save project")


def record(user, logger):
    user.press("or a live run")
    user.pick("Source", "Serial port or TCP")
    user.fill({"Port, device or file": str(logger.port.path)})
    assert user.field(QComboBox, "Port, device or file").currentText() == str(logger.port.path)
    user.screenshot("tank-3-source")
    user.press("Connect", wait=False)
    user.await_words("Waiting for the first sample")
    logger.start()
    user.await_words("22 channels")
    user.press("Zero", wait=False)
    user.await_words("Zeroed by zero-001.h5")
    user.screenshot("tank-4-zeroed")
    user.open_tab("Run")
    user.fill({"Duration": "4"})
    for number, speed in enumerate(MODES, 1):
        logger.speed, logger.dead = speed, [8] if number == 3 else []
        user.fill({"Tow speed": str(speed)})
        # The carriage gets up to speed first.
        user.wait(300)
        user.press("Record", wait=False)
        user.await_words(f"run-00{number}.h5 is in the project")
        user.screenshot(f"tank-5-run-{number}")
    user.await_words("1 alarm: ch9: stuck")
    user.press("Acknowledge")
    user.screenshot("tank-6-dead")
    logger.switch_off()
    user.press("Disconnect")
    user.await_words("Not connected")


def compare(user, folder):
    user.press("Look at the last run")
    user.expect("1 channel dead (ch9)")
    user.screenshot("tank-7-signals")
    user.go_to("Hydrodynamics")
    user.expect("Mean drag coefficient 1.")
    user.screenshot("tank-8-drag")
    user.open_tab("Force coefficients")
    user.press("Export the coefficients", folder / "run 3.csv")
    # Mode 4 has its nodes at three of the stations.
    assert read(folder / "run 3.csv")["Added mass"] == pytest.approx([ADDED_MASS] * 8, abs=0.03)

    user.go_to("Campaign")
    user.press("Drag")
    user.press("Forces")
    user.press("Run the batch")
    user.expect("3 runs")
    user.screenshot("tank-9-campaign")
    user.press("Export the table", folder / "runs.csv")
    runs = read(folder / "runs.csv")
    assert runs["Speed [m/s]"] == list(MODES)
    assert runs["Frequency [Hz]"] == pytest.approx(list(map(frequency, MODES.values())), rel=0.01)
    assert runs["Drag coefficient"] == pytest.approx([DRAG] * 3, rel=0.03)
    assert runs["Added-mass coefficient"] == pytest.approx([ADDED_MASS] * 3, abs=0.03)
    assert runs["Faulty sensors"] == [0, 0, 1]


def read(path):
    """The numbers in each column."""
    with path.open(encoding="utf-8-sig") as lines:
        columns = zip(*csv.reader(lines), strict=True)
    return {
        name: [float(c) for c in cells if re.fullmatch(r"-?\d[\d.]*(e-\d+)?", c)] for name, *cells in columns
    }


def work(user, folder):
    describe(user, folder)
    logger = Logger(folder)
    try:
        record(user, logger)
    finally:
        logger.off.set()
        logger.port.unplug()
    compare(user, folder)
    assert user.messages == []


def test_the_operators_day(user, tmp_path):
    work(user, tmp_path)
