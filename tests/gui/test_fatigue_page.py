import pytest
from PySide6.QtCore import QPointF, Qt


def cells(view):
    model = view.model()
    return [
        [model.index(row, c).data() for c in range(model.columnCount())] for row in range(model.rowCount())
    ]


@pytest.fixture
def gulf_stream(user, shared):
    folder = shared / "data" / "gulf-stream"
    user.paths = [[folder / "strain.csv", folder / "setup.toml"]]
    user.click(user.window.start_screen.open_button)
    return user.go_to("Fatigue")


@pytest.fixture
def demo(user):
    user.click(user.window.start_screen.demo_buttons["fatigue"])
    return user.window.page("Fatigue")


def test_the_gulf_stream_life(user, gulf_stream):
    page = gulf_stream
    assert page.answer.headline.text() == "Shortest life 2.7 days, at 90.2 m"
    assert any("8 channels dead" in warning for warning in page.answer.warnings)
    rows = cells(page.tables.views[0])
    assert rows[41][:3] == ["ch42", "90.165", "134.688"]
    assert [row[-1] for row in rows].count("dead") == 8
    assert list(page.strip.points.data["symbol"]).count("x") == 8
    assert page.life.view.viewRange()[1] == pytest.approx(page.strip.view.viewRange()[1])
    user.screenshot("fatigue")
    user.type(page.form.editors["scf"].line, "2")
    assert cells(page.tables.views[0])[41][2] == "1077.50"
    user.menu("US units")
    assert page.answer.headline.text() == "Shortest life 8.1 hours, at 296 ft"
    assert cells(page.tables.views[0])[41][1] == "295.82"


def test_the_demo_opens_on_its_life_and_says_that_it_is_synthetic(user, demo):
    assert demo.isVisible()
    assert demo.answer.headline.text().startswith("Shortest life")
    assert "This record is synthetic, not measured." in demo.answer.warnings
    user.screenshot("demo")
    demo.details.setCurrentWidget(demo.sn_curve)
    user.screenshot("sn-curve")


def test_picking_a_sensor_picks_it_everywhere(user, demo):
    strip = demo.strip
    place = strip.canvas.mapFromScene(
        strip.view.mapViewToScene(QPointF(0, user.workspace.setup.sensor[9].position))
    )
    user.click(strip.canvas.viewport(), place)
    assert demo.histogram.title.text() == "Cycles at SG10"
    assert demo.tables.views[0].currentIndex().row() == 9
    user.qtbot.keyClick(strip.canvas, Qt.Key.Key_Up)
    assert demo.sn_curve.title.text().endswith("SG11")
    table = demo.tables.views[0]
    table.sortByColumn(2, Qt.SortOrder.DescendingOrder)
    table.scrollToTop()
    user.click(table.viewport(), table.visualRect(table.model().index(0, 0)).center())
    assert user.workspace.picked_sensor == demo.result.worst_gauge.trace.index


def test_the_window_and_the_command_give_the_same_numbers(user, demo, cli):
    user.choose(demo.form.editors["curve"].combo, "F1-free")
    user.type(user.window.selection_bar.editors["end"].line, "1.5 min")
    record = user.workspace.record.path
    printed = cli(
        "fatigue",
        record,
        "--setup",
        record.with_name("setup.toml"),
        "--curve",
        "F1-free",
        "--end",
        90,
        "--json",
    ).json
    assert demo.result.to_json()["damage_per_year"] == printed["damage_per_year"]


def test_a_users_own_curve(user, demo):
    user.click(demo.form.advanced_button)
    own = demo.form.editors["custom_curve"]
    user.click(own.box)
    assert "Own S-N curve, m: a value is needed" in demo.empty.message.text()
    user.type(own.form.editors["m"].line, "4")
    user.type(own.form.editors["log_a"].line, "14,5")
    assert (demo.result.curve.m, demo.result.curve.log_a) == (4, 14.5)
    user.screenshot("own-curve")


def test_a_bad_entry_takes_the_answer_away_until_it_is_mended(user, demo):
    line = demo.form.editors["scf"].line
    for text, cause in (("-1", "SCF: it must be above 0"), ("abc", "SCF: 'abc' is not a number")):
        user.type(line, text)
        assert demo.result is None
        assert not demo.body.isVisible()
        assert cause in demo.form.error.text()
        assert line.text() == text
    user.type(line, "")
    assert demo.result.scf == 1.2


def test_an_empty_page_says_what_it_needs_and_has_the_button(user, tmp_path):
    (tmp_path / "run.csv").write_text("time,a\n0,1\n1,3\n2,0\n", encoding="utf-8")
    user.menu("Fatigue")
    page = user.window.page("Fatigue")
    assert page.empty.title.text() == "Open a record"
    user.screenshot("empty")
    user.paths = [[tmp_path / "run.csv"]]
    user.click(page.empty.buttons[0])
    user.go_to("Fatigue")
    assert page.empty.title.text() == "Describe the riser and its sensors"
