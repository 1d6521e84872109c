"""The Wall thickness page, driven as a crew would: calibrate, inspect, review, assess and compare."""

import shutil

import pytest
from PySide6.QtCore import QPointF, Qt

from engine.analyses.demo import demo_folder, demo_project
from engine.analyses.mfl_inputs import read_calibration, read_inspection
from engine.io.project import open_project, save_project


@pytest.fixture(scope="module")
def demo_files(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RISERSCOPE_HOME", str(tmp_path_factory.mktemp("demo")))
        demo_project("wall-thickness")
        return demo_folder("wall-thickness")


@pytest.fixture
def folder(demo_files):
    return shutil.copytree(demo_files, demo_folder("wall-thickness"), dirs_exist_ok=True)


@pytest.fixture
def page(user, folder):
    user.window.files.open_demo("wall-thickness")
    user.settle()
    return user.window.page("Wall thickness")


def open_step(user, page, title):
    user.open_tab(title)
    return page.tab(title)


def click_plot(user, plot, x, y):
    user.click(plot.canvas.viewport(), plot.canvas.mapFromScene(plot.view.mapViewToScene(QPointF(x, y))))


def press(user, step, text):
    user.click(next(button for button in step.empty.buttons if button.text() == text))


def test_the_demo_from_inspection_to_growth(user, page):
    inspect = page.tab("Inspect")
    assert inspect.answer.headline.text().startswith("8 defects; the deepest is 5")
    assert [flag.kind for flag in inspect.result.inspection.flagged] == ["weld", "coupling"]
    user.screenshot("wall-inspect")
    click_plot(user, inspect.map, 3.25, 180)
    assert inspect.review.title.text() == "Defect 2: unreviewed"
    assert inspect.traces.title.text() == "Field at 6:00 (axial9)"
    inspect.map.show_span(8.0, 10.0)
    user.qtbot.keyClick(inspect.map.canvas, Qt.Key.Key_Right)
    assert inspect.traces.span == pytest.approx((8.2, 10.2))
    assert inspect.map.describe_point(8.6, 202).endswith(("55%", "56%", "57%"))

    assess = open_step(user, page, "Assess")
    assert assess.answer.headline.text().startswith("Repair 1 of 8 features")
    assert assess.tables.views[0].table.columns[1].values[0] == "defect 4"
    user.screenshot("wall-assess")

    growth = open_step(user, page, "Growth")
    assert growth.result.growth.states.count("new") == 1
    # The deepest defect was made to lose 18% of 4 mm in three years.
    assert growth.result.to_json()["defects"][3]["rate_m_per_year"] == pytest.approx(0.24e-3, rel=0.1)
    user.screenshot("wall-growth")


def test_edits_reach_the_assessment_and_stay_with_their_scan(user, page, tmp_path):
    inspect = page.tab("Inspect")
    measured = inspect.result.inspection.calls
    user.type(inspect.review.form.editors["depth_fraction"].line, "30")
    user.type(inspect.review.form.editors["comment"].line, "<b>ultrasound</b>")
    user.click(inspect.review.accept_button)
    click_plot(user, inspect.map, 1.86, 90)
    user.click(inspect.review.reject_button)
    assert inspect.answer.headline.text().startswith("7 defects; the deepest is 4")
    assert inspect.result.inspection.calls == measured
    assert open_step(user, page, "Assess").answer.headline.text().startswith("Repair none of 7")

    open_step(user, page, "Inspect")
    user.paths.append(tmp_path / "run.json")
    user.click(inspect.save_button)
    assert [edit.status for edit in read_inspection(tmp_path / "run.json").edits] == ["accepted", "rejected"]
    user.workspace.choose_record(1)
    user.settle()
    assert (inspect.result.inspection.edits, inspect.result.inspection.date) == ((), "2021-06-14")
    user.workspace.choose_record(0)
    save_project(user.workspace.project, tmp_path / "project")
    user.workspace.set_project(open_project(tmp_path / "project"))
    user.settle()
    assert [entry.status for entry in inspect.result.reviewed][:4] == [
        "rejected",
        "unreviewed",
        "unreviewed",
        "edited",
    ]
    user.click(inspect.review.accept_button)
    user.click(inspect.review.reset_button)
    assert len(inspect.result.inspection.edits) == 2


def test_from_a_damage_finding_to_wall_loss_in_the_setup(user, page):
    inspect = page.tab("Inspect")
    open_step(user, page, "Assess")
    user.workspace.inspect_stretch(16.0, 20.0)
    user.settle()
    assert "covers only 50% of it, and finds 1 defect" in inspect.stretch_text.text()
    user.click(inspect.stretch_button)
    assert inspect.map.span == pytest.approx((16, 20))
    assert not inspect.setup_button.isEnabled()
    user.click(inspect.review.accept_button)
    user.click(inspect.setup_button)
    (loss,) = user.workspace.setup.riser.wall_loss
    assert (loss.start, loss.end, loss.depth_fraction) == pytest.approx((8.4, 8.85, 0.56), abs=0.025)
    user.click(inspect.accept_all_button)
    user.click(inspect.setup_button)
    assert len(user.workspace.setup.riser.wall_loss) == 8
    inspect.pick(3)
    user.screenshot("wall-stretch")


def test_the_guided_calibration(user, folder, tmp_path):
    user.window.files.open_paths([folder / "setup.toml", folder / "reference pipe.h5"])
    user.settle()
    page = user.go_to("Wall thickness")
    press(user, page.tab("Inspect"), "Calibrate")
    step = page.tab("Calibrate")
    assert step.answer.headline.text().startswith("Mark or import")
    assert not step.save_button.isEnabled()
    for middle, depth in ((0.95, "25"), (1.85, "60")):
        click_plot(user, step.trace, middle, 250)
        user.type(step.mark_form.editors["depth_fraction"].line, depth)
        user.click(step.add_button)
        if depth == "25":
            assert step.answer.headline.text().startswith("One calibration point is not enough")
            user.screenshot("wall-marking")
    assert step.answer.headline.text().startswith("A line through 2 known defects")

    user.paths.append(folder / "known defects.csv")
    user.answers.append("Replace")
    user.click(step.import_button)
    user.click(step.table.viewport(), step.table.visualRect(step.table.model().index(1, 0)).center())
    user.click(step.remove_button)
    assert step.answer.headline.text().startswith("A curve through 5 known defects")
    user.type(step.form.editors["tool"].line, "Crawler 2")
    user.screenshot("wall-calibrate")
    user.paths.append(tmp_path / "tool.json")
    user.click(step.save_button)
    assert read_calibration(tmp_path / "tool.json").tool == "Crawler 2"
    assert open_step(user, page, "Inspect").answer.headline.text().startswith("6 defects; the deepest is 60%")


def test_a_vendors_list_with_a_doubtful_column(user, folder, tmp_path):
    path = tmp_path / "list.csv"
    path.write_text("Depth A [%],Depth B [%],Length [mm]\n20,70,300\n", encoding="utf-8")
    user.window.files.open_paths([folder / "setup.toml"])
    user.settle()
    page = user.go_to("Wall thickness")
    assess = open_step(user, page, "Assess")
    user.paths.append(path)
    press(user, assess, "Open a list…")
    press(user, assess, "Depth B [%]")
    assert assess.answer.headline.text().startswith("Repair 1 of 1 feature")
    user.paths.append(tmp_path / "repairs.csv")
    user.click(assess.export_button)
    assert "row 2,repair" in (tmp_path / "repairs.csv").read_text(encoding="utf-8")
