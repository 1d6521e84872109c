import gc
import shutil

import pytest


@pytest.fixture
def quick_demos(tmp_path_factory, monkeypatch):
    """Each demo is generated once, and later tests get a copy."""
    from engine.analyses.demo import demo_folder, demo_project
    from gui import file_actions

    def from_copy(name, progress):
        if name == "campaign":
            # Its batch's results lie outside its folder.
            return demo_project(name, progress)
        kept = tmp_path_factory.getbasetemp() / "demos" / name
        if kept.is_dir() and not any(demo_folder(name).iterdir()):
            shutil.copytree(kept, demo_folder(name), dirs_exist_ok=True)
        project = demo_project(name, progress)
        if not kept.is_dir():
            shutil.copytree(demo_folder(name), kept)
        return project

    monkeypatch.setattr(file_actions, "demo_project", from_copy)


@pytest.fixture
def user(qtbot, qapp, monkeypatch, quick_demos):
    """A person at a fresh 1366 by 768 window, which shows the start screen."""
    from PySide6.QtCore import QEvent

    from gui import jobs
    from gui.window import Window
    from tests.gui.user import User

    # As in the program, Qt's objects must not be collected on a job's thread.
    gc.disable()
    if qapp.style().name() != "fusion":
        qapp.setStyle("Fusion")
    window = Window()
    person = User(window, monkeypatch.setattr)
    person.qtbot = qtbot
    window.show()
    qtbot.waitExposed(window)
    window.activateWindow()
    yield person
    person.answers[:] = ["Discard"]
    window.close()
    jobs.stop_all()
    window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.enable()
