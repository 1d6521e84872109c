"""Reconstruction on the Fatigue page, harmonics on the Signals page, and placement on the Setup page."""

import numpy as np
import pytest

from engine.core.presentation import Band
from engine.io import write_setup
from tests.reconstruct.risers import Waves, damage_per_year, watched

# Every gauge misses the antinodes, at 3.33 m, 10 m and 16.67 m.
TRUTH = Waves((3, 0.01, 3.04, 0.5), seconds=8)
PLACES = [1.2, 5.1, 8.0, 12.1, 14.6, 18.6]


def open_files(user, folder, values, setup):
    np.savetxt(folder / "run.csv", np.transpose(values), delimiter=",")
    write_setup(setup.changed(record={"sample_rate": 100}), folder / "setup.toml")
    user.drop(folder / "run.csv", folder / "setup.toml")


def test_the_fatigue_page_names_the_hot_spot_between_gauges_and_animates(user, tmp_path, cli):
    open_files(user, tmp_path, *watched(TRUTH, {"strain": PLACES}, noise=0.005))
    page = user.go_to("Fatigue")
    spot = page.result.hot_spot
    assert spot.damage_per_year == pytest.approx(
        damage_per_year(TRUTH.read("strain", [10]), 100)[0], rel=0.15
    )
    assert (
        f"away from the gauges, {spot.life:.2g} years at {spot.position:#.3g} m"
        in page.answer.headline.text()
    )
    assert any(isinstance(layer, Band) for layer in page.damage.figure.layers)
    printed = cli("reconstruct", tmp_path / "run.csv", "--setup", tmp_path / "setup.toml", "--json").json
    assert printed["damage_per_year"] == pytest.approx(page.result.between.damage_per_year)

    user.click(page.between.animate, wait=False)
    user.qtbot.waitUntil(lambda: np.ptp(page.strip.points.getData()[0]) > 0.3, timeout=60_000)
    user.click(page.between.animate)
    assert not page.strip.points.getData()[0].any()

    user.type(page.form.editors["scf"].line, "2")
    assert page.result.hot_spot.damage_per_year == pytest.approx(8 * spot.damage_per_year)
    user.choose(page.between.form.editors["method"].combo, "pod")
    assert page.damage.figure.layers[1].label == "POD"
    assert user.workspace.settings("reconstruct")["method"] == "pod"
    user.click(page.between.box)
    assert page.result.between is None
    assert not any("POD" in warning for warning in page.answer.warnings)


def test_accelerometers_alone_give_a_life(user, tmp_path):
    open_files(user, tmp_path, *watched(TRUTH, {"acceleration": PLACES}, noise=0.005))
    page = user.go_to("Fatigue")
    assert "90% band" in page.answer.headline.text()
    expected = damage_per_year(TRUTH.read("strain", [10]), 100)[0]
    assert page.result.damage_per_year.max() == pytest.approx(expected, rel=0.3)
    assert page.life.isVisible()


def test_the_signals_page_offers_the_steady_window_and_draws_orbits(user, tmp_path):
    time = np.arange(3000) / 100
    phase = 2 * np.pi * np.cumsum(np.interp(time, [0, 12], [1.5, 3.0])) / 100
    shape = 1e-4 * np.sin(3 * np.pi / 20 * np.array(PLACES))[:, None]
    values = np.vstack([shape * (np.sin(phase) + 0.5 * np.sin(3 * phase)), np.abs(shape) * np.cos(2 * phase)])
    setup = watched(TRUTH, {"strain": PLACES * 2})[1]
    sensors = [sensor.changed(angle=90 * (n < 6)) for n, sensor in enumerate(setup.sensor)]
    open_files(user, tmp_path, values, setup.changed(sensor=sensors))
    page = user.go_to("Signals")
    (offer,) = page.harmonics.offers
    user.click(offer)
    assert user.workspace.selection.start == pytest.approx(10, abs=1.5)
    assert page.harmonics.offers == []
    page.views.setCurrentWidget(page.harmonics.tabs["Harmonics"])
    user.settle()
    assert "3x reaches 0.50 times" in page.harmonics.summary.text()
    assert page.harmonics.in_line.figure.title == "In-line harmonics"
    assert page.tables.tabText(0) == "Harmonics"
    user.workspace.pick_sensor(2)
    assert page.harmonics.orbit.figure.title == "Orbit at ch3"
    assert page.harmonics.orbit.figure.layers[0].label == "90°: crescent, tips upstream"


def test_the_setup_page_plans_better_positions(user, tmp_path):
    write_setup(watched(TRUTH, {"strain": [5, 10, 15]})[1], tmp_path / "setup.toml")
    user.drop(tmp_path / "setup.toml")
    setup_page = user.go_to("Setup")
    user.open_tab("Placement")
    page = setup_page.tabs.currentWidget().content
    user.type(page.form.editors["last_mode"].line, "5")
    assert page.answer.headline.text().startswith("Modes 3 and 5 are 100% alike")
    user.type(page.form.editors["sensors"].line, "5")
    user.click(page.use_button)
    positions = [sensor.position for sensor in user.workspace.setup.sensor]
    assert positions == pytest.approx(np.arange(1, 6) * 20 / 6, abs=0.07)
    user.click(setup_page.undo_button)
    assert len(user.workspace.setup.sensor) == 3
