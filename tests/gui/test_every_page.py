"""What the pages have in common: when they are empty, and with each demo."""

import os
import subprocess
import sys

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest

from engine.analyses.demo import all_demos
from gui import pages
from gui.manual import Manual, manual_pages
from gui.theme import THEMES
from gui.widgets.answer import Answer, EmptyState
from gui.widgets.parameter_form import ParameterForm
from tests.gui.audit import GENERAL_DEMO, faults_of, pages_of, views


def test_an_empty_page_says_what_it_needs_and_works_by_keyboard(user):
    user.press("Describe a riser")
    faults = []
    for title in pages.MODULES:
        page = user.go_to(title)
        for view in views(user, page, title):
            user.screenshot(f"empty-{view}")
            for form in user.shown(ParameterForm):
                form.show_advanced(True)
            user.wait(0)
            faults += [f"{view}: {fault}" for fault in faults_of(user)]
            if title != "Setup":
                (empty,) = user.shown(EmptyState)
                assert empty.title.text() and empty.message.text(), view
                assert any(button.isVisible() and button.isEnabled() for button in empty.buttons), view
    assert not faults, "\n".join(faults)


def test_f1_opens_each_page_s_chapter_and_keys_turn_the_pages(user):
    user.press("Describe a riser")
    QTest.keyClick(user.window, Qt.Key.Key_1, Qt.KeyboardModifier.ControlModifier)
    for title in pages.MODULES:
        assert user.window.sidebar.currentItem().text() == title
        QTest.keyClick(user.window, Qt.Key.Key_F1)
        manual = user.window.findChild(Manual)
        heading = manual_pages()[pages.manual_of(title)].partition("\n")[0].lstrip("# ")
        assert manual.isVisible() and manual.text.toPlainText().startswith(heading)
        manual.close()
        user.window.activateWindow()
        user.until(user.window.isActiveWindow)
        QTest.keyClick(user.window, Qt.Key.Key_PageDown, Qt.KeyboardModifier.ControlModifier)


def is_dark(user):
    """Whether nine tenths of the window is. A part that kept the other theme would be neither."""
    picture = user.window.grab().toImage()
    assert picture.width() == user.window.width() * float(os.environ.get("QT_SCALE_FACTOR", 1))
    small = picture.scaled(48, 27)
    colours = [small.pixelColor(x, y) for x in range(48) for y in range(27)]
    greys = [colour.lightnessF() < 0.5 for colour in colours if colour.toHsv().saturationF() < 0.45]
    share = sum(greys) / len(greys)
    assert not 0.1 < share < 0.9
    return share > 0.5


@pytest.mark.parametrize("demo", all_demos())
def test_a_demo_s_pages_lead_with_an_answer_in_both_themes(user, demo):
    user.press(all_demos()[demo].title)
    faults = []
    for title in pages_of(demo):
        page = user.go_to(title)
        if title == all_demos()[demo].page:
            assert user.shown(Answer)[0].headline.text()
        for view in views(user, page, title) if os.environ.get("RISERSCOPE_SCREENSHOTS") else [title]:
            user.screenshot(f"{demo}-{view}")
            faults += [f"{view}: {fault}" for fault in faults_of(user)]
        was_dark = is_dark(user)
        user.menu("Light theme" if was_dark else "Dark theme")
        assert is_dark(user) != was_dark
    assert not faults, "\n".join(faults)


def test_the_pages_at_200_percent():
    """Qt takes its scale once, as it starts."""
    test = f"{__file__}::test_a_demo_s_pages_lead_with_an_answer_in_both_themes[{GENERAL_DEMO}]"
    scaled = os.environ | {"QT_SCALE_FACTOR": "2", "QT_QPA_PLATFORM": "offscreen"}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test]
    outcome = subprocess.run(command, env=scaled, capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stdout


def luminance(name):
    parts = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in QColor(name).getRgbF()[:3]]
    return 0.2126 * parts[0] + 0.7152 * parts[1] + 0.0722 * parts[2]


@pytest.mark.parametrize("theme", THEMES.values(), ids=THEMES)
def test_text_has_the_contrast_that_wcag_asks_for(theme):
    texts = (theme.text, theme.muted, theme.accent, theme.good, theme.warning, theme.danger)
    pairs = [
        (text, ground) for text in texts for ground in (theme.window, theme.surface, theme.warning_surface)
    ]
    for pair in (*pairs, (theme.on_accent, theme.accent), (theme.text, theme.selection)):
        dim, bright = sorted(map(luminance, pair))
        assert (bright + 0.05) / (dim + 0.05) >= 4.5, pair
