"""The manual's Python runs, and its guide to adding a reader and an analysis works."""

import shutil
import struct
import sys
from types import ModuleType

import numpy as np
import pytest

from engine.analyses import Inputs, catalog
from engine.io import read_record, read_setup, write_record
from engine.io.formats import catalog as formats
from gui import pages
from gui.workspace import Workspace
from tests.docs.manual import PAGES, blocks

WITH_SCRIPTS = [page for page in PAGES if blocks(page, "python") and page != "architecture"]


@pytest.fixture(scope="module")
def made_files(tmp_path_factory):
    """What the first example of the scripting page writes, under each name that the examples use."""
    folder = tmp_path_factory.mktemp("examples")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        exec(blocks("scripting", "python")[0], {})
    shutil.copy(folder / "setup.toml", folder / "riser.toml")
    write_record(read_record(folder / "run.csv"), folder / "run.h5")
    return folder


@pytest.fixture
def among_files(made_files, tmp_path, monkeypatch):
    shutil.copytree(made_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("among_files")
@pytest.mark.parametrize("page", WITH_SCRIPTS)
def test_the_examples_run(page, cli, capsys):
    names = {}
    for code in blocks(page, "python"):
        exec(compile(code, f"{page}.md", "exec"), names)
    if page == "scripting":
        assert capsys.readouterr().out.endswith("Stopped\n")
        flags = "--setup", "setup.toml", "--start", 2, "--scf", 1.2, "--thickness", "1.5 in", "--json"
        assert cli("fatigue", "run.csv", *flags).json["life_years"] == names["life"]


@pytest.fixture
def guide(monkeypatch):
    """The guide's modules, where their first lines say that they go."""
    for code in blocks("architecture", "python"):
        module = ModuleType(code.split()[1].removesuffix(".py").replace("/", "."))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(code, vars(module))


@pytest.mark.usefixtures("guide")
def test_the_guides_reader(monkeypatch, tmp_path):
    monkeypatch.setitem(formats.FORMATS, "logger", formats.Format("Logger", "logger.read", (".log",)))
    monkeypatch.setitem(formats._SIGNATURES, rb"LOG1", "logger")
    values = np.random.default_rng(0).standard_normal((50, 3)).astype("<f4")
    (path := tmp_path / "run.log").write_bytes(b"LOG1" + struct.pack("<Id", 3, 200.0) + values.tobytes())
    record = read_record(path)
    assert (record.format, record.channels[0].sample_rate) == ("Logger", 200)
    np.testing.assert_array_equal([channel.read() for channel in record.channels], values.T)


@pytest.mark.usefixtures("guide", "among_files")
def test_the_guides_analysis_as_a_command_and_a_page(monkeypatch, cli, qtbot):
    monkeypatch.setitem(catalog.SUMMARIES, "peak-strain", "The largest strain")
    monkeypatch.setitem(pages.MODULES, "Peak strain", "peak_strain")
    largest = 1e-6 * max(np.abs(channel.read()).max() for channel in read_record("run.csv").channels)
    found = cli("peak-strain", "run.csv", "--setup", "setup.toml", "--scf", 2, "--json").json
    assert found["peak_strain"] == pytest.approx(2 * largest)

    qtbot.addWidget(page := pages.create_page("Peak strain", Workspace()))
    page.set_result(page.analysis.run(Inputs(read_record("run.csv"), read_setup("setup.toml"))))
    assert page.answer.headline.text().startswith("Largest strain")
