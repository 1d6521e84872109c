import gc
import os
import time
from pathlib import Path

import pytest


class User:
    """Drives the real window as a person would, and answers its file dialogs and questions."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.workspace = qtbot, window, window.workspace
        self.paths = []
        """The answers to the next file dialogs, each a path or a list of paths."""
        self.answers = []
        """The answers to the next questions."""
        self.messages = []
        """What message boxes have said."""

    def settle(self, seconds=120):
        """Wait until no job is running or about to start."""
        from gui import jobs

        deadline, quiet_since = time.monotonic() + seconds, time.monotonic()
        while time.monotonic() - quiet_since < 0.15:
            assert time.monotonic() < deadline, "the window is still busy"
            before = time.monotonic()
            self.qtbot.wait(1)
            # Qt's own wait would hold the interpreter, and starve the jobs.
            time.sleep(0.01)
            if jobs.any_running() or time.monotonic() - before > 0.06:
                quiet_since = time.monotonic()

    def drop(self, *paths):
        from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
        from PySide6.QtGui import QDragEnterEvent, QDropEvent
        from PySide6.QtWidgets import QApplication

        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        details = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
        for event in (QDragEnterEvent, QDropEvent):
            QApplication.sendEvent(self.window, event(QPointF(50, 50), *details))
        self.settle()

    def click(self, widget, position=None, *, wait=True):
        from PySide6.QtCore import QPoint, Qt
        from PySide6.QtWidgets import QCheckBox

        assert widget.isVisible()
        assert widget.isEnabled()
        if position is None and isinstance(widget, QCheckBox):
            position = QPoint(7, widget.height() // 2)
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=position or widget.rect().center())
        if wait:
            self.settle()

    def type(self, line, text):
        """Replace a line edit's text and press Enter."""
        from PySide6.QtCore import Qt

        line.setFocus()
        line.selectAll()
        self.qtbot.keyClick(line, Qt.Key.Key_Delete)
        if text.isascii():
            self.qtbot.keyClicks(line, text)
        else:
            line.insert(text)
        self.qtbot.keyClick(line, Qt.Key.Key_Return)
        self.settle()

    def choose(self, combo, text):
        index = combo.findText(text)
        assert index >= 0, text
        combo.setCurrentIndex(index)
        combo.activated.emit(index)
        self.settle()

    def menu(self, text):
        action = self.window.actions_by_text[text]
        assert action.isEnabled()
        action.trigger()
        self.settle()

    def go_to(self, title):
        """Click a page in the sidebar, and return it."""
        from PySide6.QtCore import Qt

        sidebar = self.window.sidebar
        (item,) = sidebar.findItems(title, Qt.MatchFlag.MatchExactly)
        self.click(sidebar.viewport(), sidebar.visualItemRect(item).center())
        return self.window.page(title)

    def screenshot(self, name, widget=None):
        """Saves NAME-light.png and NAME-dark.png, where RISERSCOPE_SCREENSHOTS names a folder."""
        if folder := os.environ.get("RISERSCOPE_SCREENSHOTS"):
            Path(folder).mkdir(parents=True, exist_ok=True)
            for theme in ("dark", "light"):
                self.menu(f"{theme.capitalize()} theme")
                (widget or self.window).grab().save(str(Path(folder) / f"{name}-{theme}.png"))


@pytest.fixture
def user(qtbot, qapp, monkeypatch):
    """A person at a fresh 1366 by 768 window, which shows the start screen."""
    from PySide6.QtCore import QEvent

    from gui import dialogs, jobs
    from gui.window import Window

    # As in the program, Qt's objects must not be collected on a job's thread.
    gc.disable()
    if not qapp.styleSheet():
        qapp.setStyle("Fusion")
    window = Window()
    person = User(qtbot, window)
    for chooser in ("choose_file", "choose_folder", "choose_target"):
        monkeypatch.setattr(dialogs, chooser, lambda *_, **__: person.paths.pop(0))
    monkeypatch.setattr(dialogs, "choose_files", lambda *_, **__: list(person.paths.pop(0)))
    monkeypatch.setattr(dialogs, "ask", lambda *_: person.answers.pop(0))
    monkeypatch.setattr(dialogs, "tell", lambda _, text, **__: person.messages.append(text))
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
