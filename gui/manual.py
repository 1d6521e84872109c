"""The manual, in a window of its own. It needs no network."""

from __future__ import annotations

import re
from importlib.resources import files
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices, QTextBlock, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from gui.preferences import preferences
from gui.widgets.basics import column, row


def manual_pages() -> dict[str, str]:
    """Each page's Markdown by its name. An installation carries them, and a checkout has them in docs."""
    resources = Path(str(files("resources")))
    folder = next(place for place in (resources / "manual", resources.parent / "docs") if place.is_dir())
    # The pictures are of the window itself, which the reader has at hand.
    return {
        path.stem: re.sub(r"(?m)^!\[.*\n", "", path.read_text(encoding="utf-8"))
        for path in sorted(folder.glob("*.md"))
    }


def anchor_of(heading: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("RiserScope manual")
        self.pages = dict(sorted(manual_pages().items(), key=lambda page: page[1].casefold()))
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.contents = QListWidget()
        self.contents.setAccessibleName("Contents")
        self.contents.setWordWrap(True)
        self.contents.addItems([text.partition("\n")[0].lstrip("# ") for text in self.pages.values()])
        self.text = QTextBrowser(openLinks=False)
        self.text.document().setDocumentMargin(18)
        self.setLayout(row((column(self.search, self.contents), 1), (self.text, 4), margin=8))
        self.resize(1080, 680)
        self.contents.currentRowChanged.connect(self._show_chosen)
        self.text.anchorClicked.connect(self._follow)
        self.search.textChanged.connect(self._narrow)
        preferences().changed.connect(self._show_chosen)

    def show_page(self, name: str, anchor: str = "") -> None:
        self.search.clear()
        self.contents.setCurrentRow(list(self.pages).index(name))
        self.show()
        self.raise_()
        for block in self._blocks():
            if anchor and block.blockFormat().headingLevel() and anchor_of(block.text()) == anchor:
                top = self.text.document().documentLayout().blockBoundingRect(block).top()
                self.text.verticalScrollBar().setValue(round(top))

    def _show_chosen(self) -> None:
        document = self.text.document()
        dialect = (
            QTextDocument.MarkdownFeature.MarkdownDialectGitHub | QTextDocument.MarkdownFeature.MarkdownNoHTML
        )
        document.setMarkdown(list(self.pages.values())[self.contents.currentRow()], dialect)
        self._space_out()
        self.text.moveCursor(QTextCursor.MoveOperation.Start)
        self.text.find(self.search.text())

    def _blocks(self) -> list[QTextBlock]:
        document = self.text.document()
        return [document.findBlockByNumber(number) for number in range(document.blockCount())]

    def _space_out(self) -> None:
        """Qt sets Markdown tightly, and gives its tables heavy borders."""
        theme = preferences().theme
        for block in self._blocks():
            style = block.blockFormat()
            if style.headingLevel():
                style.setTopMargin(18)
                style.setBottomMargin(8)
            elif style.hasProperty(style.Property.BlockCodeFence):
                style.setBackground(theme.colour("muted", 28))
                style.setNonBreakableLines(False)
            QTextCursor(block).setBlockFormat(style)
        for table in self.text.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                look = table.format()
                look.setBorderCollapse(True)
                look.setBorderBrush(theme.colour("muted", 90))
                look.setCellPadding(4)
                look.setTopMargin(6)
                look.setBottomMargin(10)
                table.setFormat(look)

    def _follow(self, link: QUrl) -> None:
        name = Path(link.path()).stem or list(self.pages)[self.contents.currentRow()]
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        elif name in self.pages:
            self.show_page(name, link.fragment())

    def _narrow(self, words: str) -> None:
        found = [words.casefold() in text.casefold() for text in self.pages.values()]
        for number, shown in enumerate(found):
            self.contents.setRowHidden(number, not shown)
        if any(found) and not found[self.contents.currentRow()]:
            self.contents.setCurrentRow(found.index(True))
        else:
            self._show_chosen()
