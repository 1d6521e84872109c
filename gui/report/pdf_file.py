"""A report as a PDF, with its text and its plots as vectors."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QGuiApplication, QImage, QPageSize, QPainter, QPdfWriter

from engine import __version__
from engine.analyses.report.blocks import Block, Caution, Figures, Grid, Heading, Paragraph, Report, Verdict
from engine.core.presentation import Figure
from engine.core.progress import Progress
from gui.report.pdf_table import add_table
from gui.report.pictures import GAP, WIDTH, paint_plot, plot_size
from gui.report.sheets import Sheets, Text, font
from gui.theme import LIGHT
from gui.widgets.figure_view import legend_of

_TOP, _BOTTOM = 56, 72
_LABEL_WIDTH = 150
_PAGE_WIDTH = 56


def write_pdf(report: Report, logo: QImage | None, path: Path, progress: Progress, *, paper: str) -> None:
    page = QPageSize(QPageSize.PageSizeId[paper])
    size = page.sizePixels(96)
    composer = _Composer(size.height() - _TOP - _BOTTOM)
    composer.masthead(report, logo)
    for block in progress.part(0.0, 0.2).each(report.blocks, "Laying out the pages"):
        composer.add(block)

    # Qt does not report a failed write, so the PDF is made in memory and written from there.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(report.title)
    writer.setCreator(f"RiserScope {__version__}")
    writer.setPageSize(page)
    writer.setPageMargins(QMarginsF())
    # The plots' axes are recorded at the screen's resolution, and are rescaled at any other.
    writer.setResolution(round(QGuiApplication.primaryScreen().logicalDotsPerInch()))
    pages = composer.sheets.pages
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        for number, strokes in enumerate(progress.part(0.2, 1.0).each(pages, "Drawing the pages"), 1):
            if number > 1:
                writer.newPage()
            painter.resetTransform()
            painter.scale(writer.resolution() / 96, writer.resolution() / 96)
            painter.translate((size.width() - WIDTH) / 2, _TOP)
            for stroke in strokes:
                stroke(painter)
            _footer(painter, report.title, f"Page {number} of {len(pages)}", composer.sheets.height + 22)
    path.write_bytes(buffer.data().data())


def _footer(painter: QPainter, title: str, page: str, y: float) -> None:
    painter.fillRect(QRectF(0, y - 4, WIDTH, 0.7), QColor(LIGHT.border))
    title = QFontMetricsF(font(10)).elidedText(
        " ".join(title.split()), Qt.TextElideMode.ElideRight, 0.75 * WIDTH
    )
    Text(title, WIDTH, 10, colour=LIGHT.muted).at(0, y)(painter)
    Text(page, WIDTH, 10, colour=LIGHT.muted, right=True).at(0, y)(painter)


class _Composer:
    def __init__(self, height: float) -> None:
        self.sheets = Sheets(height)
        self._section_pages: dict[int, int] = {}

    def masthead(self, report: Report, logo: QImage | None) -> None:
        sheets, width, least = self.sheets, float(WIDTH), 0.0
        if logo:
            area = QRectF(WIDTH - logo.width() / 4, 0, logo.width() / 4, logo.height() / 4)
            sheets.add(lambda painter: painter.drawImage(area, logo))
            width, least = area.left() - GAP, area.height()
        sheets.row([(0.0, Text(report.title, width, 24, bold=True))])
        sheets.row([(0.0, Text(report.byline, width, colour=LIGHT.muted))], padding=3)
        sheets.y = max(sheets.y, least) + 6
        sheets.fill(0, WIDTH, 2, LIGHT.accent)

    def add(self, block: Block) -> None:
        sheets = self.sheets
        match block:
            case Heading(text, None):
                sheets.skip(18)
                sheets.need(70)
                sheets.row([(0.0, Text(text, WIDTH, 14, bold=True))], padding=3)
            case Heading(text, int(number), new_page):
                sheets.skip(30)
                sheets.need(sheets.height if new_page else 260)
                self._section_pages[number] = len(sheets.pages)
                sheets.row([(0.0, Text(f"{number}   {text}", WIDTH, 17, bold=True))], padding=2)
                sheets.fill(0, WIDTH, 1, LIGHT.accent)
                sheets.y += 6
            case Paragraph(text, muted):
                size, colour = (10, LIGHT.muted) if muted else (11, LIGHT.text)
                sheets.row([(0.0, Text(text, WIDTH, size, colour=colour))], padding=3)
            case Caution(text):
                sheets.skip(2)
                backs = [(0.0, WIDTH, LIGHT.warning_surface)]
                sheets.row([(8.0, Text(text, WIDTH - 16, 10))], padding=3, backs=backs)
            case Verdict():
                self._verdict(block)
            case Grid():
                add_table(sheets, block)
            case Figures():
                self._figures(block)

    def _verdict(self, verdict: Verdict) -> None:
        sheets, section = self.sheets, verdict.section
        assessed = section is not None or not verdict.label
        hue = LIGHT.border if verdict.tone == "neutral" else getattr(LIGHT, verdict.tone)
        ink = hue if verdict.tone != "neutral" else LIGHT.text if assessed else LIGHT.muted
        x, margin = (12.0 + _LABEL_WIDTH, _PAGE_WIDTH) if verdict.label else (12.0, 8)
        cells = [
            (12.0, Text(verdict.label, _LABEL_WIDTH - 8)),
            (x, Text(verdict.text, WIDTH - x - margin, bold=assessed, colour=ink)),
        ]
        sheets.skip(4)
        sheets.row(cells, padding=6, backs=[(0.0, WIDTH, LIGHT.window), (0.0, 4.0, hue)])
        if section is not None:
            y = sheets.y - 6 - max(text.height for _, text in cells) + 2

            def point_to_page(painter: QPainter) -> None:
                page = f"p. {self._section_pages[section]}"
                Text(page, WIDTH - 8, 10, colour=LIGHT.muted, right=True).at(0, y)(painter)

            sheets.add(point_to_page)

    def _figures(self, row: Figures) -> None:
        sheets, size = self.sheets, plot_size(row)
        titles = [Text(figure.title, size.width(), 11, bold=True) for figure in row.figures]
        legends = [_legend(figure, size.width()) for figure in row.figures]
        above = max(t.height + (each.height if each else 0) for t, each in zip(titles, legends, strict=True))
        sheets.skip(12)
        sheets.need(above + size.height())
        for place, (figure, title, legend) in enumerate(zip(row.figures, titles, legends, strict=True)):
            x = place * (size.width() + GAP)
            area = QRectF(x, sheets.y + above, size.width(), size.height())
            sheets.add(partial(paint_plot, figure, target=area))
            sheets.add(title.at(x, sheets.y))
            if legend:
                sheets.add(legend.at(x, sheets.y + title.height))
        sheets.y += above + size.height()


def _legend(figure: Figure, width: float) -> Text | None:
    text, tints = "", []
    for symbol, label, colour in legend_of(figure):
        # Qt counts in UTF-16.
        tints.append((len(text.encode("utf-16-le", errors="replace")) // 2, 1, colour))
        text += f"{symbol} {label}".replace(" ", "\u00a0") + "    "
    return Text(text.rstrip(), width, 10, colour=LIGHT.muted, tints=tints) if text else None
