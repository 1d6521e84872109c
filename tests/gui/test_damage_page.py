import pytest

from engine.io import write_setup
from tests.damage import waves


def show_tab(user, tabs, index):
    bar = tabs.tabBar() if hasattr(tabs, "tabBar") else tabs
    user.click(bar, bar.tabRect(index).center())
    assert bar.currentIndex() == index


def press(user, step, text):
    from PySide6.QtWidgets import QPushButton

    (found,) = (each for each in step.findChildren(QPushButton) if each.text() == text and each.isVisible())
    user.click(found)


def test_the_demo_finds_its_flaw_and_hands_it_to_the_wall_thickness_page(user):
    user.click(user.window.start_screen.demo_buttons["hidden-flaw"])
    page = user.window.page("Damage")
    step = page.tab("Verdict")
    assert step.answer.headline.text().startswith("Damage at 9.")
    (finding,) = step.result.findings
    assert finding.start < 9.35 < finding.end
    assert finding.severity.low < 0.3 < finding.severity.high
    assert [point.verdict for point in step.result.trend] == ["no-damage", "no-damage", "damage", "damage"]
    assert all(view.isVisible() for view in (step.score, step.smallest, step.trend, step.severity))
    user.screenshot("damage-demo")
    show_tab(user, step.views, 1)
    assert [view.figure.title for view in step.index_row.views] == [
        "Curvature change",
        "DFC",
        "WDFC",
        "CDFC",
        "PAC",
    ]
    user.screenshot("damage-demo-indices")

    show_tab(user, page, 1)
    assert any(
        abs(spot.position - 9.35) < 0.33 for spot in page.tab("Published indices").result.comparison.spots
    )
    user.screenshot("damage-published")
    show_tab(user, page, 0)
    user.click(step.inspect_button)
    assert user.workspace.stretch == (finding.start, finding.end)
    assert user.window.page("Wall thickness").isVisible()


def test_choosing_saving_and_trending_a_baseline(user, tmp_path, cli):
    healthy = waves.healthy_files(tmp_path)
    sound = waves.written(tmp_path / "sound.h5", waves.strain(0.5))
    flawed = waves.written(tmp_path / "flawed.h5", waves.strain(0.58, {9: 1.3}))
    write_setup(waves.setup(), tmp_path / "setup.toml")
    user.drop(tmp_path / "setup.toml", healthy[0])
    step = user.go_to("Damage").tab("Verdict")
    assert step.empty.isVisible()
    press(user, step, "This record is healthy")
    assert "This record is itself part of the baseline, which is taken to be healthy." in step.answer.warnings
    assert not step.add_button.isEnabled()

    user.paths.append(healthy[1:])
    user.click(step.form.editors["baseline"].add_button)
    user.drop(sound)
    user.go_to("Damage")
    assert step.answer.headline.text().startswith("No damage found. A stiffness loss of")
    assert not step.inspect_button.isEnabled()
    user.screenshot("damage-none")

    user.paths.append(tmp_path / "saved.json")
    user.click(step.save_button)
    assert user.workspace.settings("damage")["baseline"] == (tmp_path / "saved.json",)
    user.drop(flawed)
    user.go_to("Damage")
    user.click(step.trend_button)
    assert [(p.name, p.verdict) for p in step.result.trend][1:] == [
        ("sound.h5", "no-damage"),
        ("flawed.h5", "damage"),
    ]
    printed = cli("damage", flawed, "--baseline", *healthy, "--setup", tmp_path / "setup.toml", "--json").json
    assert step.result.score == pytest.approx(printed["score"])


def test_imported_shapes_need_no_record(user, shared, tmp_path):
    write_setup(waves.setup(length=5.4, positions=()), tmp_path / "setup.toml")
    user.drop(tmp_path / "setup.toml")
    page = user.go_to("Damage")
    show_tab(user, page, 1)
    user.paths.append(shared / "data/damaged-beam/mode_shapes.csv")
    press(user, page.tab("Published indices"), "Import mode shapes…")
    assert page.tab("Published indices").result is None
    page.tab("Published indices").set_values(
        shape_kind="displacement", state="wcut", baseline_state="rein", severity=False
    )
    user.settle()
    assert page.tab("Published indices").answer.headline.text().endswith("at 2.02 m and 4.73 m")
    user.choose(page.tab("Published indices").mode, "mode 3")
    assert page.tab("Published indices").figures.views[0].figure.title == "Shape, mode 3"
    user.screenshot("damage-beam")
