"""What every view of the window must meet, whatever it shows."""

import re

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QGraphicsView,
    QHeaderView,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QScrollArea,
    QTabBar,
    QToolButton,
)

from engine.analyses.demo import all_demos
from gui import pages
from gui.widgets.basics import ElidedLabel
from gui.widgets.editors import Editor

# What a laptop's 1366 by 768, or 2560 by 1440 at 200%, leaves beside the title bar and the task bar.
ROOM = (1280, 660)
# Pages that have no demo of their own are seen with this one.
GENERAL_DEMO = "fatigue"
FIELDS = QLineEdit | QComboBox | QAbstractItemView | QPlainTextEdit
# Flags, the setup file's tables, and numbers as Python prints them.
FOREIGN = re.compile(r" --[a-z]|\[\[|under \[|\bnan\b|\binf\b|\de[+-]0\d|\d %|\d\.\d{9}|\bNone\b|Traceback")


def pages_of(demo):
    own = {each.page for each in all_demos().values()}
    others = [title for title in pages.MODULES if title not in own] if demo == GENERAL_DEMO else []
    return [all_demos()[demo].page, *others]


def name_of(widget):
    text = widget.text() if isinstance(widget, QAbstractButton | QLabel) else ""
    return f"{type(widget).__name__} '{text or widget.accessibleName()}'"


def controls(user):
    inner = QComboBox | QAbstractItemView | QTabBar
    return [
        widget
        for widget in user.shown(FIELDS | QAbstractButton | QTabBar | QGraphicsView)
        if not isinstance(widget, QHeaderView | QToolButton) and not isinstance(widget.parent(), inner)
    ]


def reached_by_tab(user):
    reached = []
    user.window.sidebar.setFocus()
    while (focused := user.window.focusWidget()) not in reached:
        reached.append(focused)
        QTest.keyClick(focused, Qt.Key.Key_Tab)
    assert focused is user.window.sidebar, f"Tab goes round in {list(map(name_of, reached))}"
    return reached


def faults_of(user):
    """Of what is in view now."""
    window, reached = user.window, reached_by_tab(user)
    least = window.minimumSizeHint().toTuple()
    if least[0] > ROOM[0] or least[1] > ROOM[1]:
        yield f"the window cannot be smaller than {least}"
    for widget in controls(user):
        if widget.isEnabled() and widget not in reached:
            yield f"Tab does not reach {name_of(widget)}"
        if isinstance(widget, FIELDS) and not widget.accessibleName():
            yield f"{name_of(widget)} in {name_of(widget.parent())} has no name"
        if isinstance(widget, QAbstractButton) and widget.width() < widget.sizeHint().width() - 12:
            yield f"{name_of(widget)} is cut short"
        if isinstance(widget, QTabBar) and widget.width() < widget.sizeHint().width():
            yield f"the tabs beside '{widget.tabText(0)}' do not fit"
    for editor in user.shown(Editor):
        if not (editor.spec.help and editor.toolTip()):
            yield f"'{editor.spec.label}' has no help"
    for area in user.shown(QScrollArea):
        if area.widget().width() > area.viewport().width():
            yield f"the panel of {name_of(area.findChild(QLabel))} is cut off on the right"
    for text in user.shown(QLabel):
        if FOREIGN.search(text.text()):
            yield f"{name_of(text)} is not in the window's words"
        if (
            not isinstance(text, ElidedLabel)
            and not text.wordWrap()
            and text.width() < text.sizeHint().width()
        ):
            yield f"{name_of(text)} is cut short"


def views(user, page, prefix, seen=None):
    """Opens each of a page's tabs in turn, and the tabs on those, and yields a name for what is in view."""
    if seen is None:
        seen = set()
        yield prefix
    bars = [bar for bar in page.findChildren(QTabBar) if bar.isVisible() and bar not in seen]
    seen.update(bars)
    for bar in bars:
        first = bar.currentIndex()
        for index in range(bar.count()):
            if index != first and bar.isVisible() and bar.isTabEnabled(index) and bar.isTabVisible(index):
                bar.setCurrentIndex(index)
                user.settle(turns=3)
                yield (name := f"{prefix}-{bar.tabText(index)}")
                yield from views(user, page, name, seen)
        bar.setCurrentIndex(first)
        QApplication.processEvents()
