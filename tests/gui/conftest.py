import gc

import pytest


@pytest.fixture
def user(qtbot, qapp, monkeypatch):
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
