"""A person at the real window. The tests and the benchmark of stalls share it."""

import os
import time
from pathlib import Path
from typing import get_args

from PySide6.QtCore import QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QCheckBox,
    QComboBox,
    QLabel,
    QLineEdit,
    QTabBar,
    QTableView,
)

from gui import dialogs, jobs
from gui.preferences import preferences

# Longer than any delay with which a page gathers a burst of edits into one run.
_QUIET_TURNS = 10


class User:
    """Drives the window's widgets, and answers its file dialogs and questions.

    `press`, `fill`, `pick`, `open_tab`, `reads` and `table` know only the words on the screen.
    """

    def __init__(self, window, patch):
        self.window, self.workspace = window, window.workspace
        self.paths = []
        """The answers to the next file dialogs, each a path or a list of paths."""
        self.answers = []
        """The answers to the next questions."""
        self.messages = []
        """What message boxes have said."""
        self.doing = "start"
        for chooser in ("choose_file", "choose_folder", "choose_target"):
            patch(dialogs, chooser, lambda *_, **__: self.paths.pop(0))
        patch(dialogs, "choose_files", lambda *_, **__: list(self.paths.pop(0)))
        patch(dialogs, "ask", lambda *_: self.answers.pop(0))
        patch(dialogs, "tell", lambda _, text, **__: self.messages.append(text))

    def wait(self, milliseconds=10):
        """In a true event loop. QTest's own wait would hold the interpreter, and starve the jobs."""
        loop = QEventLoop()
        QTimer.singleShot(milliseconds, loop.quit)
        loop.exec()

    def until(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, f"it never happened; the screen says {self.words()}"
            self.wait(30)
        return found

    def settle(self, seconds=120, turns=_QUIET_TURNS):
        """Wait until no job is running or about to start."""
        deadline, quiet = time.monotonic() + seconds, 0
        # Turns are counted, not seconds, since a busy machine may hold this process up for any time.
        while quiet < turns:
            assert time.monotonic() < deadline, "the window is still busy"
            self.wait(15)
            quiet = 0 if jobs.any_running() else quiet + 1

    def drop(self, *paths):
        self.doing = f"drop {Path(paths[0]).name}"
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        details = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
        for event in (QDragEnterEvent, QDropEvent):
            QApplication.sendEvent(self.window, event(QPointF(50, 50), *details))
        self.settle()

    def click(self, widget, position=None, *, wait=True):
        assert widget.isVisible()
        assert widget.isEnabled()
        if position is None and isinstance(widget, QCheckBox):
            position = QPoint(7, widget.height() // 2)
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=position or widget.rect().center())
        if wait:
            self.settle()

    def type(self, line, text, *, wait=True):
        """Replace a line edit's text and press Enter."""
        line.setFocus()
        line.selectAll()
        QTest.keyClick(line, Qt.Key.Key_Delete)
        for character in text:
            if character.isascii():
                QTest.keyClicks(line, character)
            else:
                line.insert(character)
            self.wait(0)
        QTest.keyClick(line, Qt.Key.Key_Return)
        self.settle() if wait else self.wait()

    def choose(self, combo, text):
        index = combo.findText(text)
        assert index >= 0, f"{text} is not among {[combo.itemText(n) for n in range(combo.count())]}"
        combo.setCurrentIndex(index)
        combo.activated.emit(index)
        self.settle()

    def menu(self, text):
        self.doing = f"menu {text}"
        action = self.window.actions_by_text[text]
        assert action.isEnabled()
        action.trigger()
        self.settle()

    def go_to(self, title):
        """Click a page in the sidebar, and return it."""
        self.doing = f"go to {title}"
        sidebar = self.window.sidebar
        (item,) = sidebar.findItems(title, Qt.MatchFlag.MatchExactly)
        self.click(sidebar.viewport(), sidebar.visualItemRect(item).center())
        return self.window.page(title)

    def shown(self, kind):
        """The widgets of a kind that are in view, on the dialog if one is open."""
        front = QApplication.activeModalWidget() or self.window
        return [w for each in get_args(kind) or [kind] for w in front.findChildren(each) if w.isVisible()]

    def words(self):
        return [
            widget.text()
            for kind in (QLabel, QAbstractButton)
            for widget in self.shown(kind)
            if widget.text()
        ]

    def reads(self, words):
        """The first text in view that holds these words, or ""."""
        return next((label.text() for label in self.shown(QLabel) if words in label.text()), "")

    def expect(self, words):
        text = self.reads(words)
        assert text, f"'{words}' is not among {self.words()}"
        return text

    def await_words(self, words):
        return self.until(lambda: self.reads(words), 40)

    def press(self, words, *paths, wait=True):
        """The button or tick box whose text starts so. `paths` answer its file dialogs."""
        self.doing = f"press {words}"
        self.paths += paths
        found = [each for each in self.shown(QAbstractButton) if each.text().startswith(words)]
        assert found, f"'{words}' is not among {self.words()}"
        self.click(min(found, key=lambda each: (len(each.text()), not each.isEnabled())), wait=wait)

    def field(self, kind, name):
        found = [widget for widget in self.shown(kind) if widget.accessibleName() == name]
        assert found, f"'{name}' is not among {[widget.accessibleName() for widget in self.shown(kind)]}"
        return sorted(found, key=lambda widget: widget.isEnabled())[-1]

    def fill(self, texts, *, wait=True):
        for name, text in texts.items():
            self.doing = f"fill {name}"
            field = self.field(QLineEdit | QComboBox, name)
            self.type(field.lineEdit() if isinstance(field, QComboBox) else field, text, wait=False)
        if wait:
            self.settle()

    def pick(self, name, text):
        self.doing = f"pick {name}"
        self.choose(self.field(QComboBox, name), text)

    def open_tab(self, title, *, wait=True):
        self.doing = f"tab {title}"
        tabs = [
            (bar, n) for bar in self.shown(QTabBar) for n in range(bar.count()) if bar.tabText(n) == title
        ]
        assert tabs, f"no tab is called '{title}'"
        bar, index = tabs[0]
        self.click(bar, bar.tabRect(index).center(), wait=wait)
        assert bar.currentIndex() == index

    def table(self, title):
        """The texts of a table in view, by their headings."""
        model = self.field(QTableView, title).model()
        return {
            model.headerData(column, Qt.Orientation.Horizontal): [
                model.index(row, column).data() for row in range(model.rowCount())
            ]
            for column in range(model.columnCount())
        }

    def screenshot(self, name, widget=None, *, settle=True):
        """Saves NAME.png where RISERSCOPE_SCREENSHOTS names a folder, in each of RISERSCOPE_THEMES."""
        if folder := os.environ.get("RISERSCOPE_SCREENSHOTS"):
            Path(folder).mkdir(parents=True, exist_ok=True)
            for theme in os.environ.get("RISERSCOPE_THEMES", "dark light").split():
                if preferences().theme.name != theme:
                    self.window.actions_by_text[f"{theme.capitalize()} theme"].trigger()
                self.settle(turns=3) if settle else self.wait(300)
                shown = widget or QApplication.activeModalWidget() or self.window
                shown.grab().save(str(Path(folder) / f"{name}-{theme}.png"))
