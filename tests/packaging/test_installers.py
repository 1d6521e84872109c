"""The packing, on a stand-in for the frozen application, and the licences of what it would carry."""

import importlib
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from engine import __version__


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "packaging")
    return importlib.import_module


@pytest.fixture
def frozen(tmp_path):
    folder = tmp_path / "riserscope"
    (folder / "_internal").mkdir(parents=True)
    for name in ("riserscope", "THIRD-PARTY-LICENCES.txt", "_internal/library"):
        (folder / name).write_text(name, encoding="utf-8")
    (folder / "riserscope").chmod(0o700)
    return folder


def test_no_library_is_under_the_gpl_alone(load):
    third_party = load("third_party")
    names = {
        name: third_party.licence_name(found) for name, found in third_party.runtime_distributions().items()
    }
    assert {"numpy", "llvmlite", "shiboken6"} <= set(names)
    assert "pytest" not in names
    for name, licence in names.items():
        assert licence, name
        choices = licence.split(" OR ")
        assert not all(re.search(r"(?<!L)GPL|GNU General", choice) for choice in choices), name


def test_the_licences_name_every_library(load):
    third_party = load("third_party")
    text = third_party.licences([])
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text
    assert all(f"{each.name} {each.version}" in text for each in third_party.runtime_distributions().values())


@pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="dpkg-deb is not installed")
def test_the_deb_has_its_menu_entry_and_runs_no_script(load, frozen, tmp_path):
    package = load("installers").debian_package(frozen, tmp_path)
    listed = subprocess.check_output(["dpkg-deb", "-c", package], text=True)
    assert re.search(r"-rwxr-xr-x root/root .* \./opt/riserscope/riserscope\n", listed)
    for place in ("usr/bin/riserscope", "applications/riserscope.desktop", "mime/packages/riserscope.xml"):
        assert place in listed
    subprocess.run(["dpkg-deb", "-e", package, tmp_path / "control"], check=True)
    assert [path.name for path in (tmp_path / "control").iterdir()] == ["control"]
    assert f"Version: {__version__}\n" in (tmp_path / "control" / "control").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("makensis"), reason="NSIS is not installed")
def test_the_windows_installer_compiles(load, frozen, tmp_path, monkeypatch, qapp):
    build = load("build")
    monkeypatch.setattr(build, "MADE", tmp_path)
    build.make_icons()
    made = load("installers").windows_installer(frozen, tmp_path / "riserscope.ico", tmp_path / "a-setup.exe")
    assert made.read_bytes().startswith(b"MZ")
