import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from engine.core.presentation import Image
from gui.widgets import time_traces

TIME = np.arange(4000) / 100


@pytest.fixture
def page(user, tmp_path):
    """Two channels at 2 Hz for 20 s, then more weakly at 7 Hz."""
    values = np.where(TIME < 20, 3 * np.sin(2 * np.pi * 2 * TIME), np.sin(2 * np.pi * 7 * TIME))
    np.savetxt(
        tmp_path / "run.csv",
        np.c_[TIME, values, -values / 2],
        delimiter=",",
        header="time,<b>a</b>,R&D {0}",
        comments="",
    )
    user.drop(tmp_path / "run.csv")
    return user.window.page("Signals")


def drag(user, plot, first, last):
    start, end = (plot.canvas.mapFromScene(plot.view.mapViewToScene(QPointF(x, 0.5))) for x in (first, last))
    viewport = plot.canvas.viewport()
    user.qtbot.mouseMove(viewport, start)
    user.qtbot.mousePress(viewport, Qt.MouseButton.LeftButton, pos=start)
    for point in ((start + end) / 2, end):
        # The scene drops moves that come too quickly after each other.
        user.qtbot.wait(30)
        user.qtbot.mouseMove(viewport, point)
    user.qtbot.mouseRelease(viewport, Qt.MouseButton.LeftButton, pos=end)
    user.settle()


def test_a_dragged_range_is_the_range_that_the_analyses_use(user, page):
    assert page.answer.headline.text().startswith("Dominant frequency 2.00 Hz")
    drag(user, page.time_traces, 24, 36)
    selection = user.workspace.selection
    assert (selection.start, selection.end) == pytest.approx((24, 36), abs=0.1)
    assert page.answer.headline.text() == "Dominant frequency 7.00 Hz"
    assert page.tables.views[0].table.columns[1].values[0] == pytest.approx(1200, abs=15)
    assert float(user.window.selection_bar.editors["start"].line.text()) == selection.start
    user.screenshot("range")
    drag(user, page.time_traces, selection.start, 4)
    assert (user.workspace.selection.start, user.workspace.selection.end) == pytest.approx(
        (4, selection.end), abs=0.1
    )
    user.click(user.window.selection_bar.whole_button)
    assert page.answer.headline.text().startswith("Dominant frequency 2.00 Hz")


def test_a_range_with_no_answer_keeps_the_traces_to_drag_another(user, page):
    user.type(user.window.selection_bar.editors["start"].line, "500")
    assert "holds 0 samples" in page.answer.notes.text()
    assert page.time_traces.isVisible()
    assert page.spectrum.figure is None
    drag(user, page.time_traces, 2, 12)
    assert page.answer.headline.text() == "Dominant frequency 2.00 Hz"


def test_the_maps(user, page):
    images = {}
    for view in (page.spectrogram, page.scalogram, page.time_map, page.frequency_map):
        page.views.setCurrentWidget(view)
        user.settle()
        images[view] = next(layer for layer in view.figure.layers if isinstance(layer, Image))
    for view in (page.spectrogram, page.scalogram):
        image = images[view]
        ridge = [image.y[np.nanargmax(image.values[:, np.searchsorted(image.x, time)])] for time in (10, 30)]
        assert ridge == pytest.approx([2, 7], rel=0.05)
    np.testing.assert_allclose(
        images[page.time_map].values[1], -images[page.time_map].values[0] / 2, atol=1e-9
    )
    image = images[page.frequency_map]
    assert image.x[image.values.argmax(axis=1)] == pytest.approx([2, 2], abs=0.1)


def test_names_stay_text(user, page):
    assert "&lt;b&gt;a&lt;/b&gt;" in page.spectrum.legend.text()
    user.click(page.only_picked)
    assert page.time_traces.title.text() == "<b>a</b>"
    assert page.time_traces.title.textFormat() == Qt.TextFormat.PlainText


def test_zooming_into_a_long_record_reaches_its_samples(user, page, monkeypatch):
    monkeypatch.setattr(time_traces, "_CELLS", 1)
    values = np.random.default_rng(0).standard_normal(300_000)
    np.save(path := user.workspace.record.path.with_name("long.npy"), values)
    user.drop(path)
    assert "sample rate" in page.answer.notes.text()
    user.type(user.window.selection_bar.editors["sample_rate"].line, "1 kHz")
    page.time_traces.view.setXRange(100, 100.1, padding=0)
    user.qtbot.wait(200)
    user.settle()
    time, drawn = (column.values for column in page.time_traces.data_table().columns[1:3])
    assert len(time) > 100
    assert drawn == pytest.approx(values[np.rint(time * 1000).astype(int)], abs=1e-5)


def test_plots_and_tables_export(user, page, tmp_path):
    user.paths = [tmp_path / name for name in ("a.png", "a.svg", "a.csv", "table.csv")]
    plot = page.spectrum
    for action in (
        plot.picture_action,
        plot.picture_action,
        plot.data_action,
        page.tables.views[1].export_action,
    ):
        action.trigger()
        user.settle()
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "Frequency (Hz)" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert (tmp_path / "a.csv").read_text(encoding="utf-8-sig").startswith("Series,Frequency [Hz],Density")
    assert float(
        (tmp_path / "table.csv").read_text(encoding="utf-8").splitlines()[1].split(",")[0]
    ) == pytest.approx(2, abs=0.01)
    user.paths = [tmp_path / "nowhere" / "a.png"]
    plot.picture_action.trigger()
    assert "folder does not exist" in user.messages[-1]


def test_the_cursor_reads_out_in_the_axes_units(user, page):
    plot = page.spectrum
    user.qtbot.mouseMove(
        plot.canvas.viewport(), plot.canvas.mapFromScene(plot.view.mapViewToScene(QPointF(5, -1)))
    )
    frequency, density = plot.readout.text().split(", ")
    assert float(frequency.removesuffix(" Hz")) == pytest.approx(5, abs=0.05)
    assert float(density.split()[0]) == pytest.approx(0.1, rel=0.15)


def test_the_gulf_stream_record_with_the_setup_beside_it(user, shared):
    user.drop(shared / "data" / "gulf-stream" / "strain.csv")
    page = user.window.page("Signals")
    assert page.result.dominant_frequency == pytest.approx(2.25, abs=0.1)
    assert page.rms.figure.along_riser
    user.screenshot("signals")
    for index in range(1, page.views.count() - len(page.harmonics.tabs)):
        page.views.setCurrentIndex(index)
        user.settle()
        assert page.views.currentWidget().figure.layers
        user.screenshot(f"signals-{index}")
