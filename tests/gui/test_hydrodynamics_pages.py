import numpy as np
import pytest

from engine.analyses.demo import all_demos
from engine.core import Progress
from engine.io import read_record, write_setup
from engine.io.tables import read_table
from tests.hydro.moordyn_peer import WANG


def open_demo(user, tmp_path, name):
    demo = all_demos()[name]
    files = demo.build(tmp_path, Progress())
    user.drop(files.setup, files.records[0])
    return demo.page


def show_tab(user, bar, index):
    user.click(bar, bar.tabRect(index).center())
    assert bar.currentIndex() == index


def test_drag_forces_and_tow_of_the_demo(user, tmp_path):
    page = user.go_to(open_demo(user, tmp_path, "hydrodynamics"))
    straked, bare = page.tab("Drag").result.sections
    # At rest the coefficients are 1.6 and 1.2. The waves that run into the strakes raise theirs a little.
    assert 1.6 < straked.drag_coefficient < 1.9
    assert bare.drag_coefficient == pytest.approx(bare.amplified_drag_coefficient, rel=0.25)
    assert page.tab("Drag").result.twist[-1] == pytest.approx(35 * 29 / 30, abs=2)
    user.screenshot("drag")

    show_tab(user, page.tabBar(), 1)
    forces = page.tab("Force coefficients")
    assert "most power enters" in forces.answer.headline.text()
    assert (forces.result.means[0][forces.result.positions < 7] < 0).all()
    show_tab(user, forces.tabs, 1)
    assert forces.views[3].isVisible()
    assert forces.views[3].figure.layers[0].values.shape[0] == 29
    user.screenshot("forces")
    user.paths += [tmp_path / "coefficients.csv", tmp_path / "histories.h5"]
    user.click(forces.export_button)
    user.click(forces.saver.button)
    assert "Reduced velocity" in [column.name for column in read_table(tmp_path / "coefficients.csv").columns]
    assert len(read_record(tmp_path / "histories.h5").channels) == 3 * 29

    show_tab(user, page.tabBar(), 2)
    page.tab("Towed pipe").set_values(bottom_weight=900.0, top_angle=30.0)
    user.settle()
    assert "from a top angle of 30.0°" in page.tab("Towed pipe").answer.headline.text()
    user.screenshot("tow")

    setup_page = user.go_to("Setup")
    setup_page.go_to("current")
    (tmp_path / "adcp.csv").write_text("Depth (m),Speed (cm/s)\n0,90\n30,40\n", encoding="utf-8")
    user.paths.append(tmp_path / "adcp.csv")
    user.press("Import…")
    assert user.workspace.setup.current.speed_at([0, 30]) == pytest.approx([0.4, 0.9])
    assert "from the top of the riser" in user.messages[0]


def test_the_catenary_is_animated_and_its_motion_saved(user, tmp_path):
    page = user.window.page(open_demo(user, tmp_path, "catenary"))
    # An animation would keep a loaded machine from ever settling.
    page.animate.setChecked(False)
    user.go_to("Catenary")
    assert page.answer.headline.text().startswith("Largest amplitude 0.1")
    user.click(page.animate, wait=False)
    user.qtbot.waitUntil(lambda: len(page.plane.line.getData()[1]) > 0, timeout=60_000)
    heights = page.plane.line.getData()[1].copy()
    user.qtbot.waitUntil(lambda: not np.array_equal(page.plane.line.getData()[1], heights), timeout=60_000)
    user.click(page.animate)
    user.screenshot("catenary")
    show_tab(user, page.tabs.tabBar(), 1)
    user.screenshot("catenary-velocity")
    user.paths.append(tmp_path / "motion.csv")
    user.click(page.saver.button)
    assert len(read_record(tmp_path / "motion.csv").channels) == 4 * 25


def test_a_setup_alone_gives_the_shape_at_rest_or_says_why_not(user, tmp_path):
    write_setup(WANG.setup(), tmp_path / "setup.toml")
    user.drop(tmp_path / "setup.toml")
    page = user.go_to("Catenary")
    assert "touches down at 2.6" in page.answer.headline.text()
    assert not page.saver.button.isEnabled()
    user.screenshot("catenary-at-rest")
    setup = user.workspace.setup
    user.workspace.set_setup(setup.changed(riser=setup.riser.changed(length=22.85)))
    user.settle()
    assert page.result is None
    assert "too short to reach its anchor" in page.empty.message.text()
