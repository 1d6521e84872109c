"""The manual, the self-test and the diagnostics."""

import re

from PySide6.QtCore import QUrl

from engine import __version__
from engine.analyses import catalog
from engine.analyses.known_answers import Comparison
from engine.core.folders import user_folder
from gui import pages, self_test
from gui.manual import Manual, anchor_of, manual_pages
from gui.start_screen import TUTORIALS
from gui.support import SelfTestDialog
from tests.docs.manual import ROOT


def test_the_self_test_passes_and_covers_every_analysis_and_page(user):
    user.window.actions_by_text["Self-test…"].trigger()
    user.settle(600)
    dialog = user.window.findChild(SelfTestDialog)
    user.screenshot("self-test", dialog)
    results, parts, checks, details = (column.values for column in dialog.table.table.columns)
    assert [row for row in zip(results, checks, details, strict=True) if row[0] != "passed"] == []
    assert "passed all" in dialog.answer.headline.text()
    # These two only list what is there.
    assert set(catalog.SUMMARIES) - set(parts) <= {"project", "sources"}
    assert {f"The {title} page opens" for title in pages.MODULES} <= set(checks)


def test_a_wrong_answer_or_a_fault_fails_the_self_test(cli, monkeypatch):
    def cases(folder):
        yield Comparison("fatigue", "Right", 1.005, 1.0, 0.01)
        yield Comparison("fatigue", "Wrong", 1.02, 1.0, 0.01)
        yield Comparison("fatigue", "Missing", float("nan"), 1.0, 0.01)
        raise ImportError("a library is gone")

    monkeypatch.setattr(self_test, "case_names", lambda: ["broken"])
    monkeypatch.setattr(self_test, "load_cases", lambda name: cases)
    for group in ("_libraries", "_window", "_reports"):
        monkeypatch.setattr(self_test, group, lambda folder: iter(()))
    outcome = cli("self-test")
    assert outcome.status == 1
    assert "failed 3 of 4 checks" in outcome.out
    assert "a library is gone" in outcome.out


def test_f1_opens_the_page_s_chapter_whose_links_and_search_work(user):
    user.menu("New project")
    user.go_to("Fatigue")
    user.menu("Manual")
    manual = user.window.findChild(Manual)
    user.screenshot("manual", manual)
    assert manual.text.toPlainText().startswith("Fatigue")
    manual.text.anchorClicked.emit(QUrl("signals.md#spectra"))
    assert manual.text.toPlainText().startswith("Signals")
    assert manual.text.verticalScrollBar().value() > 0
    manual.search.setText("compressive mean earns")
    assert manual.text.toPlainText().startswith("Fatigue")
    assert manual.text.textCursor().selectedText() == "compressive mean earns"


def test_every_link_in_the_manual_leads_somewhere():
    chapters = manual_pages()
    for name, text in chapters.items():
        for target, anchor in re.findall(r"\]\((?:([\w-]+)\.md)?(?:#([\w-]+))?\)", text):
            assert (target or name) in chapters, f"{name} links to {target}"
            headings = map(anchor_of, re.findall(r"^#+ (.*)", chapters[target or name], re.MULTILINE))
            assert not anchor or anchor in headings, f"{name} links to {target}#{anchor}"


def test_diagnostics_hold_the_versions_and_the_log(user, tmp_path):
    (user_folder("logs") / "riserscope.log").write_text("A fault at noon", encoding="utf-8")
    user.paths = [tmp_path / "d.txt"]
    user.menu("Save diagnostics…")
    text = (tmp_path / "d.txt").read_text(encoding="utf-8")
    assert all(part in text for part in (f"RiserScope {__version__}", "numpy ", "A fault at noon"))


def test_the_log_folder_is_opened_or_named(user, monkeypatch):
    from gui import support

    opened = []
    monkeypatch.setattr(
        support.QDesktopServices, "openUrl", lambda url: bool(opened.append(url.toLocalFile()))
    )
    user.menu("Open the log folder")
    assert opened == [user_folder("logs").as_posix()]
    assert str(user_folder("logs")) in user.messages[0]


def test_each_tutorial_opens_from_the_start_screen_and_names_only_words_that_the_program_has(user):
    code = [*ROOT.glob("gui/**/*.py"), *ROOT.glob("engine/**/*.py")]
    words = "".join(path.read_text(encoding="utf-8") for path in code).lower()
    for title, chapter in TUTORIALS.items():
        user.press(title.capitalize())
        manual = user.window.findChild(Manual)
        assert manual.text.toPlainText().startswith(f"Tutorial: {title}")
        assert "\N{OBJECT REPLACEMENT CHARACTER}" not in manual.text.toPlainText()
        user.screenshot(chapter, manual)
        manual.close()
        named = re.findall(r"\*\*(.+?)\*\*", manual_pages()[chapter])
        assert [name for name in named if f'"{name.lower()}' not in words] == []
